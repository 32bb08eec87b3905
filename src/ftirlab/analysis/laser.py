"""From a detector signal against time to one against path, by the reference laser's fringes."""

import numpy as np

from ftirlab.analysis.noise import moving_average
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError

_HYSTERESIS = 0.3  # of the fringes' standard deviation
_FEWEST_SAMPLES_PER_CROSSING = 2.0
_GREATEST_JERK = 1.8  # ratio of neighbouring fringes' lengths
_SLOWEST = 4.0  # times the usual length of a fringe


def zero_crossings(laser: Array) -> Array:
    """The fractional sample at which each fringe crosses its mean. Noise adds none."""
    rough = _crossings(laser - laser.mean())
    # The laser's brightness varies along the sweep, so its mean is followed over many fringes.
    fringes = 40 * laser.size / max(rough.size, 1)
    crossings = _crossings(laser - moving_average(laser, int(fringes)))
    if crossings.size < 64:
        raise InputError("There are no laser fringes. Check the laser and its channel.")
    periods = crossings[2:] - crossings[:-2]
    if periods.min() < 2 * _FEWEST_SAMPLES_PER_CROSSING:
        raise InputError(
            "The laser's fringes are sampled too coarsely, or are mere noise. Raise the "
            "oscilloscope's memory depth, or slow the mirror."
        )
    jerk = np.exp(np.abs(np.log(periods[2:] / periods[:-2])).max())
    if jerk > _GREATEST_JERK or periods.max() > _SLOWEST * np.median(periods):
        raise InputError(
            "The laser's fringes are interrupted: the mirror turned or stalled within the record. "
            "Capture one sweep only."
        )
    return crossings


def resample(detector: Array, crossings: Array) -> Array:
    """The detector's mean around each crossing: one value per half laser wavelength of path."""
    edges = (crossings[1:] + crossings[:-1]) / 2
    area = np.interp(edges, np.arange(detector.size) + 0.5, np.cumsum(detector))
    return np.asarray(np.diff(area) / np.diff(edges))


def _crossings(fringes: Array) -> Array:
    side = np.sign(fringes) * (np.abs(fringes) > _HYSTERESIS * fringes.std())
    clear = np.flatnonzero(side)
    turns = np.flatnonzero(np.diff(side[clear]))
    before, after = clear[turns], clear[turns + 1]
    part = fringes[before] / (fringes[before] - fringes[after])
    return np.asarray(before + part * (after - before))
