"""The zero level and the axis of a trace whose paper is not flat.

Both are found on the flat paper. What the user sees and picks stays in pixels of the sheet.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.rolls.axis import Axis, printed_axis
from ftirlab.rolls.pen import ZeroLevel, find_zero
from ftirlab.rolls.pen.shutter import flag_shutter
from ftirlab.rolls.pen.zero import zero_after_change
from ftirlab.rolls.project_keys import AxisKeys
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.straighten import FlatSheet, PaperShape
from ftirlab.rolls.trace import Trace


def found_zero(trace: Trace, sheet: Sheet, paper: PaperShape) -> ZeroLevel:
    """Its row is that of the sheet where the trace is lowest."""
    lowest = paper.flat_row(trace.column, trace.row).argmax()
    paper = paper.anchored(trace.column[lowest], trace.row[lowest])
    return replace(find_zero(_flat(trace, paper), FlatSheet(sheet, paper)), paper=paper)


def zero_for_changed(trace: Trace, sheet: Sheet, zero: ZeroLevel) -> ZeroLevel:
    return zero_after_change(zero, _flat(trace, zero.paper), FlatSheet(sheet, zero.paper))


def with_level_shutter(trace: Trace, paper: PaperShape) -> Trace:
    """On wandering paper, a pen at rest draws a level line only once that is straightened."""
    if not paper.moves_rows:
        return trace
    return replace(flag_shutter(_flat(trace, paper)), row=trace.row)


def _flat(trace: Trace, paper: PaperShape) -> Trace:
    return replace(trace, row=paper.flat_row(trace.column, trace.row))


def given_zero(trace: Trace, row: float, paper: PaperShape) -> ZeroLevel:
    """A row alone does not say where along a wandering roll it was read.

    It is taken where the trace is lowest, if the pen gets there. Otherwise it is taken for the
    middle of the wander, which then counts as its uncertainty.
    """
    lowest = paper.flat_row(trace.column, trace.row).argmax()
    uncertainty = trace.pen_width / 2
    if abs(trace.row[lowest] - row) < 0.02 * np.ptp(trace.row) + trace.pen_width:
        column = trace.column[lowest]
    else:
        levels = paper.flat_row(trace.column, row)
        column = trace.column[levels.argsort()[len(levels) // 2]]
        uncertainty = float(np.hypot(uncertainty, levels.std()))
    return ZeroLevel(row, uncertainty, "set by hand", paper=paper.anchored(column, row))


class FlatColumns:
    """``position`` is that of each point of a trace along the flat paper."""

    def __init__(self, trace: Trace, paper: PaperShape) -> None:
        self.position, self._doubt = paper.positions(trace)
        self._column, self._shift = trace.column, self.position - trace.column

    def pairs(self, picked: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
        """Pairs of column and wavenumber, as position and wavenumber."""
        return [
            (column + float(np.interp(column, self._column, self._shift)), wavenumber)
            for column, wavenumber in picked
        ]

    def on_sheet(self, axis: Axis) -> Axis:
        """An axis over the positions, with its lines in columns and with the paper's doubt."""
        shifts = np.interp([line.position for line in axis.lines], self.position, self._shift)
        lines = tuple(
            replace(line, position=line.position - float(shift))
            for line, shift in zip(axis.lines, shifts, strict=True)
        )
        return replace(_doubted(axis, self.position, self._doubt), lines=lines)


def axis_from_ticks(trace: Trace, zero: ZeroLevel, keys: AxisKeys) -> Axis:
    """A change of scale can look like a fold, so the ticks judge whether paper is missing."""
    axes, refusals = [], []
    for slips in dict.fromkeys([zero.paper.slips, ()]):
        try:
            axes.append(_by_ticks(trace, zero, replace(zero.paper, slips=slips), keys))
        except InputError as refusal:
            refusals.append(refusal)
    if not axes:
        raise refusals[-1]  # which quotes the ticks as they were given
    return min(axes, key=lambda axis: (-len(axis.lines), axis.held_out_rms))


def _by_ticks(trace: Trace, zero: ZeroLevel, paper: PaperShape, keys: AxisKeys) -> Axis:
    """A tick is a column alone. It is taken at the foot of the chart, where scales are printed."""
    columns, values = np.array(keys.ticks, float).T
    places = columns + paper.missing(columns)
    position, doubt = paper.positions(trace, zero.row)
    ticks = list(zip(places.tolist(), values.tolist(), strict=True))
    axis = printed_axis(position, ticks, keys.tick_unit, keys.scale_changes)
    # It may have been read higher up.
    unknown_row = paper.leaning(trace.column, zero.on_sheet(trace.column), trace.row.min()) / 3
    axis = _doubted(axis, position, np.hypot(doubt, unknown_row))
    column_of = dict(zip(places.tolist(), columns.tolist(), strict=True))
    lines = tuple(replace(line, position=column_of[line.position]) for line in axis.lines)
    return replace(axis, lines=lines, combined_error=rms(axis.uncertainty))


def _doubted(axis: Axis, position: Array, columns: Array) -> Axis:
    """With each position uncertain by so many columns more."""
    per_column = np.abs(np.gradient(axis.wavenumber, position))
    return replace(axis, uncertainty=np.hypot(axis.uncertainty, per_column * columns))
