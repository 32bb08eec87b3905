"""The channels of AIRS, the grating spectrometer on Aqua. Indices count from zero."""

from functools import cache
from importlib.resources import files

import numpy as np

from ftirlab.core.arrays import Array

DETECTORS = 2378
L1C_CHANNELS = 2645
RESOLVING_POWER = 1200.0

MODULES = {
    "M-12": slice(0, 130), "M-11": slice(130, 274), "M-10": slice(274, 441),
    "M-09": slice(441, 608), "M-08": slice(608, 769), "M-07": slice(769, 936),
    "M-06": slice(936, 1103), "M-05": slice(1103, 1262), "M-04d": slice(1262, 1368),
    "M-04c": slice(1368, 1462), "M-03": slice(1462, 1654), "M-04b": slice(1654, 1760),
    "M-04a": slice(1760, 1864), "M-02b": slice(1864, 2014), "M-01b": slice(2014, 2144),
    "M-02a": slice(2144, 2260), "M-01a": slice(2260, 2378),
}  # fmt: skip
"""The detector arrays. Wavenumbers ascend within each, and some overlap the next."""

_OVERLAPS = np.r_[274:276, 607:611, 936:938, 1460:1462, 1998:2025, 2249:2276]


def l1b_wavenumbers() -> Array:
    return _wavenumbers()[:DETECTORS]


def gap_wavenumbers() -> Array:
    """The channels that Level 1C adds between the modules."""
    return _wavenumbers()[DETECTORS:]


def l1c_wavenumbers() -> Array:
    return np.asarray(_wavenumbers()[l1c_sources()])


@cache
def l1c_sources() -> Array:
    """For each Level 1C channel, its place among the detectors followed by the gap channels."""
    kept = np.delete(np.arange(_wavenumbers().size), _OVERLAPS)
    return _frozen(kept[np.argsort(_wavenumbers()[kept])])


def module_numbers() -> Array:
    """For each detector, the place of its module in `MODULES`."""
    return np.repeat(np.arange(len(MODULES)), [each.stop - each.start for each in MODULES.values()])


@cache
def _wavenumbers() -> Array:
    lines = (files("ftirlab.physics") / "data/airs_wavenumbers.txt").read_text("ascii").splitlines()
    return _frozen(np.array(" ".join(line for line in lines if line[0] != "#").split(), float))


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
