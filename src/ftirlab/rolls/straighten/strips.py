"""The ruled lines of a sheet, reduced to profiles in one pass over its pixels."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ftirlab.core.arrays import Array
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Trace

# Sizes in this package are in samples: every step-th pixel, with about so many down the sheet.
_ROWS = 2000
STRIP = 16  # columns; so narrow that a slope of one in ten hardly blurs a line
_BANDS = 32  # down the sheet, in which the lines across the roll are sought
_WIDEST_LINE = 15
_FEWEST_SAMPLES = 128  # each way: eight strips, and a few lines
_STRIPS_AT_ONCE = 64  # this only bounds the memory


@dataclass(frozen=True, eq=False)
class Strips:
    """How much darker than the paper the thin lines are, in grey levels.

    Attributes
    ----------
    along
        The lines along the roll, as (strip, row). Where the pen ran along them it is 0.
    across
        The lines across the roll, as (band, column). Where the pen crossed the band it is NaN.
    band_height, step
        Samples in a band, and pixels in a sample.
    """

    along: Array
    across: Array
    band_height: int
    step: int


def is_measurable(sheet: Sheet) -> bool:
    return min(sheet.width, sheet.height) >= _FEWEST_SAMPLES * _step(sheet)


def _step(sheet: Sheet) -> int:
    return max(1, round(sheet.height / _ROWS))


def read_strips(sheet: Sheet, trace: Trace | None) -> Strips:
    step = _step(sheet)
    rows, count = len(range(0, sheet.height, step)), sheet.width // (STRIP * step)
    band_height = max(1, rows // _BANDS)
    bands = rows // band_height
    along, across = np.empty((count, rows), np.uint8), np.empty((bands, count * STRIP), np.uint8)
    for first in range(0, count, _STRIPS_AT_ONCE):
        last = min(first + _STRIPS_AT_ONCE, count)
        colours = sheet.read(first * STRIP * step, last * STRIP * step, step)
        grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
        along[first:last] = _averaged(grey, last - first, rows).T
        across[:, first * STRIP : last * STRIP] = _averaged(
            grey[: bands * band_height], grey.shape[1], bands
        )
    strips = Strips(_thin_lines(along), _thin_lines(across), band_height, step)
    if trace:
        _hide_pen(strips, trace)
    return strips


def _averaged(grey: Array, columns: int, rows: int) -> Array:
    return np.asarray(cv2.resize(grey, (columns, rows), interpolation=cv2.INTER_AREA))


def _thin_lines(profiles: Array) -> Array:
    kernel = np.ones((1, _WIDEST_LINE), np.uint8)
    return np.asarray(cv2.morphologyEx(profiles, cv2.MORPH_BLACKHAT, kernel), dtype=np.float32)


def _hide_pen(strips: Strips, trace: Trace) -> None:
    """A level stretch of the trace, or a steep flank, would pass for a ruled line."""
    column, row = trace.column / strips.step, trace.row / strips.step
    reach = 2 * int(trace.pen_width / strips.step + 1) + 1
    count, rows = strips.along.shape
    dwelling = np.zeros((count + 1, rows), np.uint8)
    strip = np.minimum(column // STRIP, count).astype(int)
    np.add.at(dwelling, (strip, np.clip(row, 0, rows - 1).astype(int)), 1)
    near = cv2.boxFilter(dwelling[:count], -1, (reach, 1), normalize=False)
    strips.along[near >= STRIP * strips.step / 4] = 0

    columns = np.arange(strips.across.shape[1])
    band = np.interp(columns, column, row) // strips.band_height
    highest, lowest = ndimage.minimum_filter1d(band, reach), ndimage.maximum_filter1d(band, reach)
    bands = np.arange(len(strips.across))[:, None]
    strips.across[(bands >= highest) & (bands <= lowest)] = np.nan
