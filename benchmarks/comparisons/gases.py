"""A warm fit of five gases, beside one of NH3 alone.

Timed: the processor's time for one frame of a series, from its spectrum to its result. If the
variable FTIRLAB_OLD names a folder that holds version 0.1.0, the NH3 fit is that version's.
"""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent))

from measuring import Row  # isort: skip

import numpy as np

import ftirlab

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
FOUR_SPECTRA = (
    "references/sulphur_hexafluoride.jdx",
    "references/dichlorodifluoromethane.jdx",
    "other_labs/mixture/butadiene.jdx",
    "other_labs/mixture/isopropyl_alcohol.jdx",
)


def median_time(settings, sample, noise, background=None):
    pipeline = ftirlab.Pipeline({"temperature": {"enabled": False}, **settings}, strict=True)
    if background:
        pipeline.process(ftirlab.Frame(background, "empty", "background", "cell"))
    random, times = np.random.default_rng(0), []
    for _ in range(16):
        noisy = replace(sample, values=sample.values + random.normal(0, noise, len(sample)))
        start = time.process_time()
        outcome = pipeline.process(ftirlab.Frame(noisy, "full", "sample", "cell"))[-1]
        times.append(time.process_time() - start)
        assert outcome.products["gas"].detected
    return float(np.median(times[1:]))


def in_emission(x, passed, references):
    behind, own = ftirlab.planck(x, 330), ftirlab.planck(x, 296)
    sample, background = (
        ftirlab.Spectrum(x, values, ftirlab.RADIANCE)
        for values in (own + (behind - own) * passed, behind)
    )
    return median_time({"gas": {"path_length": 1, **references}}, sample, 0.02, background)


def ammonia():
    """The measured spectrum that is also part of the mixture."""
    measured = ftirlab.read(DATA / "emission/lab/EANZNH3100ppmm1cm-1.dpt").crop((760, 1240))
    return in_emission(measured.wavenumber, 10**-measured.values, {})


def rows():
    mixture = ftirlab.read(DATA / "other_labs/mixture/five_gases_x1.csv")
    five = {"reference": ["NH3", *(str(DATA / name) for name in FOUR_SPECTRA)]}
    settings = {"absorbance": {"enabled": True}, "gas": {"path_length": 1, **five}}
    times = {
        "transmission": median_time(settings, mixture, 3e-4),
        "emission": in_emission(mixture.wavenumber, mixture.values, five),
    }
    alone, whose = ammonia(), "NH3 alone"
    yield Row("A warm fit of NH3 alone", f"{1e3 * alone:.0f} ms", "")
    if old := os.environ.get("FTIRLAB_OLD"):
        printed = subprocess.check_output(
            [sys.executable, "-P", __file__], env={**os.environ, "PYTHONPATH": old}
        )
        version, seconds = printed.decode().rsplit(maxsplit=1)
        assert Path(old).resolve() in Path(version).resolve().parents
        alone, whose = float(seconds), "NH3 alone, in 0.1.0"
    for way, seconds in times.items():
        yield Row(
            f"A warm fit of five gases in {way}",
            f"{1e3 * seconds:.0f} ms",
            f"{whose}: {1e3 * alone:.0f} ms",
            f"{seconds / alone:.1f} times as long",
            "3",
            seconds <= 3 * alone,
        )


if __name__ == "__main__":
    print(ftirlab.__file__, ammonia())
