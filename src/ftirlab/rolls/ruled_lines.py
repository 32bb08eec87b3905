"""The centre of the printed line that a click was meant for.

With a whole chart in view, one pixel of the screen is several of the scan. That is too coarse for a
tick or a level.
"""

import math

import numpy as np
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array
from ftirlab.rolls.sheet import Sheet

_FAINTEST = 12.0  # of 255, below the paper; the grain of a scan is less, in the median of a line
_LEAST_REACH = 4.0  # px, so that a whole line is seen even when the view is enlarged


def upright_line_near(sheet: Sheet, column: float, row: float, reach: float) -> float:
    """The column of the nearest line within ``reach`` pixels, or else that of the click."""
    left, _, darkness = _around(sheet, column, row, reach)
    return left + _nearest_ridge(darkness, column - left, reach)


def level_line_near(sheet: Sheet, column: float, row: float, reach: float) -> float:
    """The row of the nearest line within ``reach`` pixels, or else that of the click."""
    _, top, darkness = _around(sheet, column, row, reach)
    return top + _nearest_ridge(darkness.T, row - top, reach)


def _around(sheet: Sheet, column: float, row: float, reach: float) -> tuple[int, int, Array]:
    """The left and top of a square, and the darkness of its pixels. Ink of any colour is dark."""
    half = math.ceil(2 * max(reach, _LEAST_REACH))
    left, top = max(round(column) - half, 0), max(round(row) - half, 0)
    pixels = sheet.read(left, min(round(column) + half + 1, sheet.width))
    return left, top, 255.0 - pixels[top : round(row) + half + 1].mean(axis=2)


def _nearest_ridge(darkness: Array, clicked: float, reach: float) -> float:
    """Of those that run down the rows.

    A tick mark may end at the click, so a third of the rows is enough. A line that only crosses the
    square covers fewer.
    """
    profile = np.quantile(darkness, 2 / 3, axis=0)
    _, ridges = find_peaks(profile, prominence=_FAINTEST, width=0)
    centres = (ridges["left_ips"] + ridges["right_ips"]) / 2
    near = centres[np.abs(centres - clicked) <= max(reach, _LEAST_REACH)]
    return float(min(near, key=lambda centre: abs(centre - clicked), default=clicked))
