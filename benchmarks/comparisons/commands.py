"""Whole commands, each in a fresh process, beside the import of the libraries that any such needs.

`gas` is of one pair of the students' files, with a saved calibration. `channeling` is of the
example in the manual, 6000 points. `replay` is of the demo's recording. None writes a report.
The rivals take turns, and the least time of each counts. Python may keep its compiled modules, as
it does for a user.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import Row
from support import real_data

import ftirlab

ROUNDS = 7
LIBRARIES = "import numpy, scipy.optimize, h5py"
FTIRLAB = [sys.executable, "-m", "ftirlab"]
BLACKBODIES = {"274_5K": "274.5K", "293K": "293K", "343_07K": "343.07K", "355_00K": "355K"}


def timed(command):
    """Seconds by the clock, and of the processor. Windows does not tell the second, and gives 0."""
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    start, before = time.perf_counter(), os.times()
    subprocess.run(command, check=True, capture_output=True, env=variables)
    clock, after = time.perf_counter() - start, os.times()
    user = after.children_user - before.children_user
    return clock, user + after.children_system - before.children_system


def gas(folder):
    lab, calibration = real_data("emission/lab"), folder / "cal.h5"
    views = [f"{lab / f'G4_{name}_BB.0.dpt'}={kelvin}" for name, kelvin in BLACKBODIES.items()]
    timed([*FTIRLAB, "calibrate", *views, "-o", calibration])
    pair = [lab / f"G4_STOMACH_{name}.0.dpt" for name in ("AMMONIA", "EMPTYBUCKET")]
    return [*FTIRLAB, "gas", "--pair", *pair, "-c", calibration, "--path-length", "26cm"]


def channeling(folder):
    x, path = np.arange(700, 1300, 0.1), folder / "rippled.csv"
    ripple = 0.002 * np.cos(2 * np.pi * x / 1.5) + np.random.default_rng(0).normal(0, 0.001, x.size)
    ftirlab.write(path, ftirlab.Spectrum(x, ftirlab.planck(x, 330) * (1 + ripple)))
    return [*FTIRLAB, "channeling", path, "--range", "800:1200"]


def replay(folder):
    timed([*FTIRLAB, "demo", "-o", folder / "demo"])
    return [*FTIRLAB, "replay", folder / "demo" / "run.h5"]


WORK = {
    "`ftirlab gas` on the students' files": (gas, 1.5),
    "`ftirlab channeling` of a small file": (channeling, 1.5),
    "`ftirlab replay` of the demo": (replay, 2.5),
}


def in_words(pair, form):
    clock, processor = (format(each, form) for each in pair)
    return f"{clock} ({processor} of the processor)" if pair[1] > 0 else clock


def rows():
    with tempfile.TemporaryDirectory() as folder:
        commands = [[sys.executable, "-c", LIBRARIES]]
        commands += [prepare(Path(folder)) for prepare, _ in WORK.values()]
        bare, *ours = np.min([[*map(timed, commands)] for _ in range(ROUNDS)], axis=0)
    for (work, (_, target)), seconds in zip(WORK.items(), ours, strict=True):
        ratios = seconds / np.where(bare > 0, bare, np.inf)
        yield Row(
            f"{work}, in seconds",
            in_words(seconds, ".2f"),
            f"`{LIBRARIES}`: {in_words(bare, '.2f')}",
            in_words(ratios, ".1f"),
            f"{target} at most",
            bool(ratios.max() <= target),
        )
