"""Telling a gas band from a fringe by the line that it lacks between its two branches.

At low resolution, the lines of a gas like HCl are as regular and as round as a film's fringes.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ftirlab.core.arrays import SIGMA_PER_MAD, Array

# Of a band whose lines are so far apart that they can pass for a film's fringes.
_MOST_LINES = 60
# The gap rises by a whole swing or more. An absorption band on a film can only lower a minimum.
_RISE = 0.6  # of the swing
_REAL = 4.0  # sigma
_NEIGHBOURS = 2  # on either side


def lacks_a_line(x: Array, y: Array, minima: Array, amplitude: float) -> bool:
    """Whether the spectrum stays high at one of a fringe's ``minima``, which are wavenumbers."""
    if not 2 * _NEIGHBOURS + 2 < minima.size <= _MOST_LINES:
        return False
    lows, highs = (np.interp(each, x, y) for each in (minima, (minima[1:] + minima[:-1]) / 2))
    around = sliding_window_view(lows, 2 * _NEIGHBOURS + 1)
    middle, others = around[:, _NEIGHBOURS], np.delete(around, _NEIGHBOURS, axis=1)
    noise = SIGMA_PER_MAD * np.median(np.abs(np.diff(highs, 2))) / np.sqrt(6)
    least = np.maximum(_RISE * 2 * amplitude * middle, _REAL * noise)
    return bool(np.any(middle - others.max(axis=1) > least))
