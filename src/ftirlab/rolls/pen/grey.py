"""A scan without colour, on which only their shape tells the ruling from the pen."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.ndimage import (
    binary_closing,
    binary_dilation,
    binary_opening,
    median_filter,
    uniform_filter1d,
)
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.ink import sample_strips
from ftirlab.rolls.pen.runs import Ink, Runs
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Colour, Flag, Trace

_PAPER, _FULL_INK = 240, 150  # the level of bare paper once it is even, and how far ink is below

# These were chosen on a grey copy of the one real scan, and on drawn rolls.
_TINT = 12  # RGB levels of colour that a grey scan may have from JPEG's noise
_CELL = 8  # px along a ruled line that are averaged
_LEVEL_CELLS, _UPRIGHT_SHARE = 21, 0.4  # how long a line must be to be ruling; of the height
_UNEVEN = 1.6  # printed ruling is in places this much darker than on average
_FAINTEST_RULING = 6  # levels
_SHADE, _SHADE_ROWS = 15, 500  # stains and shadows are wider than 15 in 500 of the height
_THRESHOLDS = (6, 10, 30)  # levels: from the palest flank to a pen far darker than all else
_GREY_EDGE = 0.2  # pen widths
_LEAST_SWING = 5  # pen widths
_LEAP, _LONGEST_END = 10, 0.2  # pen widths without ink; of the path
_SCRAP = 5  # pen widths; a gap of twice this is long
_AGREEING = 0.9  # of the columns
_AS_COMPLETE = 0.98  # of the columns that the most complete trace saw
# A border is this dark, and stays within this share of the height over this share of the columns.
_BORDER_DARKNESS, _BORDER_BAND, _BORDER_LENGTH = 30, 0.012, 0.8


def is_grey(sheet: Sheet) -> bool:
    """Also if the whole picture has one tint."""
    pixels = sample_strips(sheet)[:, ::8].astype(np.int16)
    tint = pixels[..., ::2] - pixels[..., 1:2]
    tint = np.abs(tint - np.median(tint[::16], axis=(0, 1)).astype(np.int16))
    # By columns, since a thin pen is a tiny share of the pixels but crosses every column.
    return bool(np.median(tint.max(axis=(0, 2))) < _TINT)


def grey_inks() -> list[Ink]:
    """Every dark mark on an `UnruledSheet`, at several thresholds."""
    level, weights = _PAPER - _FULL_INK, np.full(3, -1 / (3 * _FULL_INK))
    paper = np.full(3, float(_PAPER))
    return [Ink((level, level, level), paper, weights, each / _FULL_INK) for each in _THRESHOLDS]


def without_borders(runs: Runs, ink: Ink, sheet: Sheet) -> Runs:
    """Without the heavy lines that run the length of the sheet. A stroke across one stays."""
    dark = runs.strength * ink.threshold * _FULL_INK > _BORDER_DARKNESS
    row = np.clip(np.rint(runs.middle).astype(int), 0, sheet.height - 1)
    band = int(_BORDER_BAND * sheet.height) | 1
    count = np.bincount(row[dark], minlength=sheet.height).astype(float)
    covered = band * uniform_filter1d(count, band, mode="constant")
    border = np.zeros(len(runs), dtype=bool)
    for middle in find_peaks(covered, height=_BORDER_LENGTH * sheet.width, distance=band)[0]:
        near = np.flatnonzero(dark & (np.abs(row - middle) <= band))
        thickness = np.median(runs.length[near])
        course = median_filter(row[near], min(sheet.height, len(near)) | 1, mode="mirror")
        near = near[np.lexsort((np.abs(row[near] - course), runs.column[near]))]
        nearest = near[np.unique(runs.column[near], return_index=True)[1]]
        border[nearest] |= runs.length[nearest] < 1.5 * thickness
    return runs[~border]


def without_ruled_ends(runs: Runs, path: Array, pen: float) -> Array:
    """Where the pen is lost near an end, the path leaps to a ruled line and goes on along it.

    A pen that a shutter throws down leaps too, but comes to rest below all else.
    """
    chosen = runs[path]
    row, leaps = chosen.middle, np.flatnonzero(chosen.leaps > _LEAP * pen) + 1

    def is_ruling(piece: Array) -> bool:
        is_level = np.ptp(np.percentile(piece, [10, 90])) < 2 * pen
        is_at_rest = np.median(piece) > row.max() - _LEAP * pen
        return bool(is_level and not is_at_rest and piece.size < _LONGEST_END * row.size)

    first = max((at for at in leaps if is_ruling(row[:at])), default=0)
    end = min((at for at in leaps if is_ruling(row[at:])), default=row.size)
    return path[first:end]


def columns_seen(trace: Trace) -> int:
    return int(np.count_nonzero(trace.flag != Flag.BRIDGED))


def is_the_pen(darkest: Trace, found_by_shape: Sequence[Trace]) -> bool:
    """The darkest long line of a grey scan may as well be its zero line, or a border."""
    row, pen = darkest.row, darkest.pen_width
    if not found_by_shape:
        return bool(np.ptp(np.percentile(row, [2, 98])) > _LEAST_SWING * pen)
    others = (np.interp(darkest.column, other.column, other.row) for other in found_by_shape)
    return any(np.mean(np.abs(other - row) < 2 * pen) > _AGREEING for other in others)


def best_of_grey(traces: Sequence[Trace]) -> Trace:
    """The first that saw about as much of the pen as any. The next best adds to its uncertainty."""
    enough = _AS_COMPLETE * max(map(columns_seen, traces))
    best, *others = sorted(traces, key=lambda trace: -min(columns_seen(trace), enough))
    # Pencil and ruling that touch the stroke move its edges, at every threshold alike.
    uncertainty = np.hypot(best.uncertainty, _GREY_EDGE * best.pen_width)
    for other in others[:1]:
        seen = np.interp(best.column, other.column, other.flag != Flag.BRIDGED, 0, 0)
        apart = np.abs(np.interp(best.column, other.column, other.row) - best.row)
        uncertainty = np.hypot(uncertainty, seen * apart / 2)
    notice = Notice(
        "The scan is grey, so pencil and print cannot be told from the pen by their colour. "
        "Compare the trace with the scan. Scan in colour if you can, and else at 300 dpi or more.",
        code="grey-scan",
        source="roll",
    )
    best = replace(best, uncertainty=uncertainty, warnings=(*best.warnings, notice))
    return _doubted_beside_gaps(best)


def _doubted_beside_gaps(trace: Trace) -> Trace:
    """What is seen beside a long gap, or briefly between two gaps, is often a scrap of pencil."""
    reach = round(_SCRAP * trace.pen_width)
    lost = trace.flag == Flag.BRIDGED
    beside = binary_dilation(binary_opening(lost, np.ones(2 * reach, bool)), iterations=reach)
    after_a_gap = binary_dilation(binary_opening(lost, np.ones(reach, bool)), iterations=reach // 2)
    beside |= after_a_gap & binary_closing(lost, np.ones(reach // 2, bool))
    beside &= np.isin(trace.flag, (Flag.SEEN, Flag.UPTICK))
    return replace(
        trace,
        flag=np.where(beside, Flag.BRIDGED, trace.flag).astype(trace.flag.dtype),
        uncertainty=np.hypot(trace.uncertainty, reach * beside),
    )


def colour_along(trace: Trace, sheet: Sheet) -> Colour:
    """That of the scan beneath the middle part of the trace."""
    first = max(len(trace.column) // 2 - 256, 0)
    column, row = trace.column[first : first + 512], trace.row[first : first + 512]
    pixels = sheet.read(int(column[0]), int(column[-1]) + 1)
    beneath = pixels[np.clip(np.rint(row).astype(int), 0, sheet.height - 1), column - column[0]]
    red, green, blue = (int(level) for level in np.median(beneath, axis=0))
    return red, green, blue


class UnruledSheet:
    """A grey sheet with even paper, and without the thin lines that run along or across it."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.name, self.width, self.height = sheet.name, sheet.width, sheet.height
        middle = max(sheet.width // 2 - 1024, 0)
        darkness = self._darkness(middle, min(middle + 2048, sheet.width))
        self._level = _thickness(np.median(darkness[:, : _CELL * _LEVEL_CELLS], axis=1))
        self._upright = _thickness(np.median(darkness[: self.height // 2], axis=0))

    def read(self, left: int, right: int, step: int = 1) -> Array:
        margin = _CELL * _LEVEL_CELLS // 2
        start = max(left - margin, 0)
        darkness = self._darkness(start, min(right + margin, self.width))
        darkness = _without_level_lines(darkness, self._level, _LEVEL_CELLS)
        cells = int(_UPRIGHT_SHARE * self.height / _CELL) | 1
        darkness = _without_level_lines(cv2.transpose(darkness), self._upright, cells).T
        grey = _PAPER - np.minimum(darkness[::step, left - start : right - start : step], _PAPER)
        return np.asarray(cv2.cvtColor(np.ascontiguousarray(grey), cv2.COLOR_GRAY2RGB))

    def _darkness(self, left: int, right: int) -> Array:
        """Below the paper nearby."""
        pixels = np.ascontiguousarray(self._sheet.read(left, right))
        grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
        stride = max(round(self.height / _SHADE_ROWS), 2)
        paper = cv2.medianBlur(np.ascontiguousarray(grey[::stride, ::stride]), _SHADE)
        return np.asarray(cv2.subtract(cv2.resize(paper, grey.shape[::-1]), grey))


def _thickness(profile: Array) -> int:
    """A little more than that of the ruled lines in a cut across them, in pixels; or 0."""
    widths = find_peaks(profile, prominence=_FAINTEST_RULING, width=0)[1]["widths"]
    return int(np.percentile(widths, 70) + 2) | 1 if len(widths) > 2 else 0


def _without_level_lines(darkness: Array, thickness: int, cells: int) -> Array:
    """What is thicker or darker than the ruling stays, so that a stroke is not cut by it."""
    if not thickness:
        return darkness
    height, width = darkness.shape
    across = np.ones((thickness, 1), np.uint8)
    coarse = cv2.resize(darkness, (max(width // _CELL, 1), height), interpolation=cv2.INTER_AREA)
    skip = max(cells // _LEVEL_CELLS, 1)
    lines = median_filter(coarse[:, ::skip], (1, cells // skip | 1), mode="mirror")
    broad = cv2.morphologyEx(lines, cv2.MORPH_OPEN, across)
    thin = cv2.dilate(lines - broad, across[:3])
    # A ruled line has a blurred foot. A resting pen is broad too, but has no thin ridge on top.
    foot = np.minimum(broad, cv2.dilate(thin, across))
    ruling, feet = (
        cv2.convertScaleAbs(cv2.resize(part, (width, height)), alpha=_UNEVEN)
        for part in (cv2.add(thin, foot), foot)
    )
    thick = cv2.morphologyEx(darkness, cv2.MORPH_OPEN, across)
    return np.asarray(np.maximum(cv2.subtract(thick, feet), cv2.subtract(darkness, ruling)))
