"""Ruling that was printed evenly but crowds towards one edge, as in a photograph taken askew."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array
from ftirlab.rolls.straighten.ridges import summit

_FEWEST_LINES = 10
_IN_STEP = 0.15  # of the spacing; a line that is further off was drawn, and not printed
_MOSTLY = 0.75  # a logarithmic ruling has fewer of its lines in step
_LEAST_SAG = 0.001  # of the height; less may be the printer's


def evening_out(pattern: Array) -> Polynomial | None:
    """What to add to a row so that the lines are evenly spaced, if they are meant to be."""
    peaks, found = find_peaks(pattern, prominence=2)
    if len(peaks) < _FEWEST_LINES:
        return None
    peaks = peaks[found["prominences"] > 0.3 * np.median(found["prominences"])]
    rows = summit(np.broadcast_to(pattern, (len(peaks), len(pattern))), peaks)[0]
    gaps = np.diff(rows)
    spacing = float(np.median(gaps))
    regular = np.abs(gaps / spacing - 1) < _IN_STEP
    if regular.mean() < _MOSTLY:
        return None
    # The spacings give a first count of the lines, which drawn and missing lines cannot upset.
    count = Polynomial.fit((rows[1:] - gaps / 2)[regular], 1 / gaps[regular], 1).integ()
    for _ in range(3):
        phase = np.angle(np.exp(2j * np.pi * count(rows)).sum()) / (2 * np.pi)
        numbers = np.rint(count(rows) - phase)
        in_step = np.abs(count(rows) - phase - numbers) < _IN_STEP
        if in_step.mean() < _MOSTLY:
            return None
        count = Polynomial.fit(rows[in_step], numbers[in_step], 2)
    curvature = float(count.deriv(2)(0) / count.deriv()(len(pattern) / 2)) / 2
    if abs(curvature) * len(pattern) / 4 < _LEAST_SAG:
        return None
    return curvature * Polynomial.fromroots([0, len(pattern)])
