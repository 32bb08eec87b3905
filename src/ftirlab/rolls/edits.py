"""Tracing and correcting by hand, and the places that may need it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.shutter import flag_shutter
from ftirlab.rolls.project import Segment
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import GUESSED, Flag, Trace

# Both were chosen by trial. They decide only which places the user is asked to look at.
_DOUBTFUL = 2.0  # pen widths, of uncertainty or of a gap's length
_ONE_PLACE = 10.0  # pen widths
# With no ink measured, the pen is taken to be that of the real roll: 9 px on 4000 rows.
_USUAL_PEN, _THINNEST_PEN = 9 / 4000, 2.0  # of the sheet's height; px
_FEWEST_COLUMNS = 16  # as for a trace that is found unaided
_NO_INK = (0, 0, 0)


def segments_through(points: Sequence[tuple[float, float]]) -> tuple[Segment, ...]:
    """The straight segments that join points, given as (column, row) in any order."""
    return tuple((*left, *right) for left, right in pairwise(sorted(points)))


def traced_by_hand(segments: Sequence[Segment], sheet: Sheet) -> Trace:
    """A trace from the user's segments alone, for a sheet on which the pen is not found.

    It runs from the first column of the sheet that a segment covers to the last. Covered columns
    are flagged as edited. Those between two segments are bridged, and are the more uncertain the
    farther they lie from either. No pixel is read. For single points, see `segments_through`.

    Raises
    ------
    InputError
        If the segments cover too few columns of the sheet.
    """
    column = _columns_spanned(segments, sheet.width)
    if len(column) < _FEWEST_COLUMNS:
        raise InputError(
            f"The segments drawn by hand span only {len(column)} of the {sheet.width} columns of "
            f"{sheet.name}. Draw along the whole trace, from left to right."
        )
    pen = max(_USUAL_PEN * sheet.height, _THINNEST_PEN)
    by_hand = Notice(
        "The trace was drawn by hand. Detail between the points that were given is missing.",
        code="traced-by-hand",
        source="roll",
    )
    unknown = np.full(len(column), np.nan)
    flag = np.full(len(column), Flag.BRIDGED, np.uint8)
    blank = Trace(column, unknown, unknown, flag, _NO_INK, pen, warnings=(by_hand,))
    return _drawn_on(blank, segments)


def corrected(trace: Trace, segments: Sequence[Segment], sheet: Sheet | None = None) -> Trace:
    """Each straight segment replaces the trace between its ends. Later ones win.

    Given the ``sheet``, segments also extend the trace beyond where the tracer stopped, as far as
    the sheet goes. Columns left open between the trace and such a segment are bridged.
    """
    if not segments:
        return trace
    if sheet is not None and len(spanned := _columns_spanned(segments, sheet.width)):
        margins = max(trace.column[0] - spanned[0], 0), max(spanned[-1] - trace.column[-1], 0)
        trace = replace(
            trace,
            column=np.arange(trace.column[0] - margins[0], trace.column[-1] + margins[1] + 1),
            row=np.pad(trace.row.astype(float), margins, constant_values=np.nan),
            uncertainty=np.pad(trace.uncertainty.astype(float), margins, constant_values=np.nan),
            flag=np.pad(trace.flag, margins, constant_values=Flag.BRIDGED),
        )
    return _drawn_on(trace, segments)


def doubtful_places(trace: Trace) -> list[tuple[int, int]]:
    """First and last column of each fork, long gap or very uncertain stretch, left to right."""
    uncertain = trace.uncertainty > _DOUBTFUL * trace.pen_width
    guessed = np.isin(trace.flag, GUESSED)
    settled = np.isin(trace.flag, (Flag.EDITED, Flag.SHUTTER))
    points = np.flatnonzero((uncertain | guessed) & ~settled)
    breaks = np.flatnonzero(np.diff(points) > _ONE_PLACE * trace.pen_width) + 1
    return [
        (int(trace.column[place[0]]), int(trace.column[place[-1]]))
        for place in np.split(points, breaks)
        if place.size > _DOUBTFUL * trace.pen_width or uncertain[place].any()
    ]


def _columns_spanned(segments: Sequence[Segment], width: int) -> Array:
    """From the first to the last column of the sheet that a segment covers."""
    ends = np.sort(np.reshape(segments, (-1, 4))[:, ::2])
    first, last = np.maximum(np.ceil(ends[:, 0]), 0), np.minimum(np.floor(ends[:, 1]), width - 1)
    if not (covers := first <= last).any():
        return np.arange(0)
    return np.arange(int(first[covers].min()), int(last[covers].max()) + 1)


def _drawn_on(trace: Trace, segments: Sequence[Segment]) -> Trace:
    """Rows of the trace that are not a number, and that no segment covers, are bridged."""
    column, pen = trace.column, trace.pen_width
    row, uncertainty, flag = trace.row.copy(), trace.uncertainty.copy(), trace.flag.copy()
    sag = _sag(segments, column, pen)
    for segment in segments:
        columns, rows = zip(*sorted([segment[:2], segment[2:]]), strict=True)
        inside = (column >= columns[0]) & (column <= columns[1])
        row[inside] = np.interp(column[inside], columns, rows)
        # A click misses by half a pen either way, and on a flank a miss sideways costs most.
        slope = (rows[1] - rows[0]) / max(columns[1] - columns[0], pen)
        uncertainty[inside] = np.hypot(pen / 2 * np.hypot(1, slope), sag[inside])
        flag[inside] = Flag.EDITED
    if (unknown := np.isnan(row)).any():
        known = column[~unknown]
        after = np.searchsorted(known, column[unknown])
        distance = np.minimum(known[after] - column[unknown], column[unknown] - known[after - 1])
        usual_slope = max(float(np.sqrt(np.nanmean(np.diff(row) ** 2))), 1.0)
        row[unknown] = np.interp(column[unknown], known, row[~unknown])
        uncertainty[unknown] = pen / 2 + np.minimum(usual_slope * distance, np.ptp(row) / 2)
    # The user has chosen at every fork that a segment touches.
    edited = column[flag == Flag.EDITED]
    branches = tuple(each for each in trace.branches if not np.isin(each.column, edited).any())
    drawn = replace(trace, row=row, uncertainty=uncertainty, flag=flag, branches=branches)
    return flag_shutter(drawn)


def _sag(segments: Sequence[Segment], column: Array, pen: float) -> Array:
    """How far a smooth curve through a chain of segments departs from them, in each column."""
    ordered = sorted(sorted([each[:2], each[2:]]) for each in segments if each[0] != each[2])
    chains: list[list[tuple[float, float]]] = []
    for left, right in ordered:
        if chains and np.allclose(chains[-1][-1], left, rtol=0, atol=pen):
            if right[0] > chains[-1][-1][0]:
                chains[-1].append(right)
        else:
            chains.append([left, right])
    sag = np.zeros(len(column))
    for columns, rows in (np.transpose(chain) for chain in chains if len(chain) > 2):
        inside = (column >= columns[0]) & (column <= columns[-1])
        curve = CubicSpline(columns, rows, bc_type="natural")(column[inside])
        sag[inside] = np.abs(curve - np.interp(column[inside], columns, rows))
    return sag
