"""Cross-sections of 10 000 and 100 000 lines, beside RADIS for speed and HAPI for accuracy.

Timed: the processor's time from lines in memory to the spectrum, at 1 atm, in steps of 0.01 cm-1,
with wings of 25 cm-1. Both have run once before. The lines are methane's, repeated along the axis
to make up their number. RADIS reads them from a local file, so it downloads nothing; its home is
an empty folder, and its updates are off. HAPI is slow, so it computes 40 cm-1 around the peak.
"""

import gzip
import os
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

from measuring import Row  # isort: skip

import numpy as np
from support import real_data

import ftirlab
from comparisons.lines import by_hapi, load_into_hapi
from ftirlab.physics.absorption import WING

_SPAN = 413  # cm-1, of the list


def records_of(count):
    listed = gzip.decompress(real_data("linelists/CH4_2833-3246.par.gz").read_bytes()).splitlines()
    repeated = [
        b"%s%12.6f%s" % (each[:3], float(each[3:15]) + turn * _SPAN, each[15:])
        for turn in range(-(-count // len(listed)))
        for each in listed
    ]
    return [repeated[place] for place in np.linspace(0, len(repeated) - 1, count).astype(int)]


def warm_radis(path, axis):
    import radis

    radis.config.update(AUTO_UPDATE_DATABASE=False, AUTO_UPDATE_SPEC=False)
    factory = radis.SpectrumFactory(
        axis[0], axis[-1], wstep=0.01, molecule="CH4", isotope="1", mole_fraction=1e-6,
        truncation=WING, verbose=0, warnings=False,
    )  # fmt: skip
    factory.load_databank(path=str(path), format="hitran", db_use_cached=False)
    return lambda: factory.eq_spectrum(Tgas=300)


def least_times(*rivals):
    times = np.empty((6, len(rivals)))
    for turn, place in np.ndindex(times.shape):
        start = time.process_time()
        rivals[place]()
        times[turn, place] = time.process_time() - start
    return times[1:].min(axis=0)


def compared(count, folder):
    records, path = records_of(count), folder / f"{count}.par"
    path.write_bytes(b"\n".join(records) + b"\n")
    lines = ftirlab.read_reference(path)
    axis = np.arange(round(lines.position[0]), lines.position[-1], 0.01)

    def ours():
        return ftirlab.cross_section(lines, axis, 300)

    mine, theirs = least_times(ours, warm_radis(path, axis))
    yield Row(
        f"Cross-section of {count} lines at {axis.size} points",
        f"{1e3 * mine:.0f} ms",
        f"RADIS, warm: {1e3 * theirs:.0f} ms",
        f"{theirs / mine:.1f} times as fast",
        "2",
        theirs >= 2 * mine,
    )
    section = ours()
    peak = axis[np.argmax(section)]
    load_into_hapi(b"\n".join(r for r in records if abs(float(r[3:15]) - peak) < 21 + WING))
    near = np.abs(axis - peak) < 20
    expected = by_hapi(axis[near], 300, 1.0)
    error = np.abs(section[near] - expected).max() / expected.max()
    yield Row(
        "Its largest difference", f"{error:.4%} of the peak", "HAPI", "", "0.1 %", error <= 1e-3
    )


def rows():
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, HOME=folder, USERPROFILE=folder),
        warnings.catch_warnings(action="ignore"),
    ):
        return [row for count in (10_000, 100_000) for row in compared(count, Path(folder))]
