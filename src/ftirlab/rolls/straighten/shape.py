"""The shape of the paper under a trace, and what that means for the trace."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy import ndimage

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.straighten.across import CrossLines, Slip, find_cross_lines
from ftirlab.rolls.straighten.along import Wander, follow_ruling
from ftirlab.rolls.straighten.spacing import evening_out
from ftirlab.rolls.straighten.strips import STRIP, read_strips
from ftirlab.rolls.trace import Trace

# A smaller correction would add as much noise as it takes out. In samples.
_LEAST_ROWS, _LEAST_COLUMNS = 0.6, 2.0
_WORTH_TELLING = 0.003  # of the height: about 0.4 % of full scale
_LEFT_OVER = 0.02  # of a correction: what the ruling, read at intervals, does not show
# What is allowed for without a ruling, as standard uncertainties. The wander is 1.2 mm on a roll
# of 25 cm, and no more than the last figure fits on a scanner's glass. They are judgements.
_UNSEEN_WANDER, _UNSEEN_TILT, _MOST_UNSEEN = 0.005, math.radians(0.2), 0.03
_LEAST_ADVANCE = 0.05  # columns from one point to the next, since the paper never ran backward


@dataclass(frozen=True, eq=False)
class Flattened:
    """The points of a trace on flat paper, in their order and in pixels.

    Attributes
    ----------
    trace
        With the rows on flat paper, and the paper's share in their uncertainty. Its columns are
        still those of the sheet.
    position, position_uncertainty
        The column of each point on flat paper. It rises throughout.
    """

    trace: Trace
    position: Array
    position_uncertainty: Array


@dataclass(frozen=True, eq=False)
class PaperShape:
    """Takes pixels of the sheet to flat paper. What needs no correction is None.

    ``wander``, ``evening`` and ``cross_lines`` are in samples of ``step`` pixels.
    """

    height: int
    step: int = 1
    is_ruled: bool = True
    wander: Wander | None = None
    evening: Polynomial | None = None
    cross_lines: CrossLines | None = None
    slips: tuple[Slip, ...] = ()
    warnings: tuple[str, ...] = ()

    def flat_row(self, column: Array, row: Array) -> Array:
        flat = seen = np.asarray(row) / self.step
        if self.wander:
            for _ in range(3):
                flat = seen - self._at(self.wander.shift, column, flat)
        if self.evening is not None:
            flat = flat + self.evening(flat)
        return np.asarray(flat * self.step)

    def sheet_row(self, column: Array, flat_row: float) -> Array:
        """Where a level line of the flat paper, such as the zero, runs on the sheet."""
        row = np.full(np.shape(column), flat_row, dtype=float)
        for _ in range(4):
            row += flat_row - self.flat_row(column, row)
        return row

    def flatten(self, trace: Trace) -> Flattened:
        row = self.flat_row(trace.column, trace.row)
        uncertainty = np.hypot(trace.uncertainty, self._row_doubt(trace, row))
        position, doubt = trace.column - self._leaning(trace), np.zeros(len(row))
        for slip in self.slips:
            left, right, missing = (self.step * x for x in (slip.left, slip.right, slip.columns))
            position = position + np.interp(trace.column, (left, right), (0, missing))
            doubt[(trace.column > left) & (trace.column < right)] = abs(missing) / 2
        rising = _rising(position)
        flat = replace(trace, row=row, uncertainty=uncertainty)
        return Flattened(flat, rising, np.hypot(doubt, rising - position))

    def _at(self, table: Array, column: Array, flat_row: Array) -> Array:
        """A value for each zone and strip, between their middles and on to the paper's edges."""
        assert self.wander
        rows = self.wander.rows
        wider = np.pad(table, 1, mode="reflect", reflect_type="odd")
        zone = (flat_row - rows[0]) / (rows[-1] - rows[0]) * (len(rows) - 1)
        strip = (np.asarray(column) / self.step - (STRIP - 1) / 2) / STRIP
        places = np.array(np.broadcast_arrays(zone + 1, strip + 1))
        return np.asarray(ndimage.map_coordinates(wider, places, order=1, mode="nearest"))

    def _row_doubt(self, trace: Trace, flat_row: Array) -> Array:
        if not self.is_ruled:
            from_zero = np.abs(trace.column - trace.column[trace.row.argmax()])
            unseen = np.hypot(_UNSEEN_WANDER * self.height, _UNSEEN_TILT * from_zero)
            return np.asarray(np.minimum(unseen, _MOST_UNSEEN * self.height))
        doubt = _LEFT_OVER * np.full(len(flat_row), np.std(flat_row - trace.row))
        if self.wander:
            local = self._at(self.wander.doubt, trace.column, flat_row / self.step)
            doubt = np.hypot(doubt, self.step * np.hypot(local, self.wander.ambiguity / 2))
        return doubt

    def _leaning(self, trace: Trace) -> Array:
        """How far to the right each point lies for being below the trace's usual level."""
        if (lines := self.cross_lines) is None:
            return np.zeros(len(trace.row))
        lean = np.interp(trace.column / self.step, lines.columns, lines.lean)
        level = self.sheet_row(
            trace.column, float(np.median(self.flat_row(trace.column, trace.row)))
        )
        return np.asarray(lean * (trace.row - level))


def survey_paper(sheet: Sheet, trace: Trace) -> PaperShape:
    """Measure the paper by its ruling. The trace only says what is not ruling."""
    if sheet.width < 2 * STRIP * (1 + sheet.height // 1000):
        return _unruled(sheet)
    strips = read_strips(sheet, trace)
    wander = follow_ruling(strips.along)
    if wander is None:
        return _unruled(sheet)
    lines = find_cross_lines(strips.across, strips.band_height)
    slips = tuple(_narrowed(slip, wander) for slip in lines.slips) if lines else ()
    shape = PaperShape(
        sheet.height, strips.step, True, wander, evening_out(wander.pattern), lines, slips
    )
    shape = _without_needless(shape, trace)
    return replace(shape, warnings=_notices(shape, trace))


def _unruled(sheet: Sheet) -> PaperShape:
    notice = Notice(
        "No ruling was found, so a tilt or a wander of the paper cannot be corrected. The "
        f"uncertainty allows {_UNSEEN_WANDER:.1%} of the paper's height for that, and more far "
        "from the zero.",
        code="no-ruling",
        source="roll",
    )
    return PaperShape(sheet.height, is_ruled=False, warnings=(notice,))


def _narrowed(slip: Slip, wander: Wander) -> Slip:
    """Paper is missing where the ruling breaks, if it does so between the same two lines."""
    margin = STRIP + max(-slip.columns, 0)
    for each in wander.breaks:
        left, right = each.first * STRIP - margin, (each.last + 1) * STRIP + margin
        if left < slip.right and right > slip.left:
            return Slip(left, right, slip.columns)
    return slip


def _without_needless(shape: PaperShape, trace: Trace) -> PaperShape:
    assert shape.wander
    if np.percentile(np.abs(shape._leaning(trace)), 99) < _LEAST_COLUMNS * shape.step:
        shape = replace(shape, cross_lines=None)
    moved = replace(shape, evening=None).flat_row(trace.column, trace.row) - trace.row
    if np.abs(moved - np.median(moved)).max() < _LEAST_ROWS * shape.step:
        wander = shape.wander
        shape = replace(shape, wander=wander and replace(wander, shift=0 * wander.shift))
    return shape


def _rising(position: Array) -> Array:
    advance = _LEAST_ADVANCE * np.arange(len(position))
    if (np.diff(position) >= _LEAST_ADVANCE).all():
        return position
    level = position - advance
    upper, lower = np.maximum.accumulate(level), np.minimum.accumulate(level[::-1])[::-1]
    return np.asarray((upper + lower) / 2 + advance)


def _notices(shape: PaperShape, trace: Trace) -> tuple[str, ...]:
    assert shape.wander
    wander, step, least = shape.wander, shape.step, _WORTH_TELLING * shape.height
    texts = []

    def columns(first: float, last: float) -> str:
        return f"between columns {max(first, 0) * step:.0f} and {last * step:.0f}"

    rows = np.ptp(shape.flat_row(trace.column, trace.row) - trace.row)
    leaning = np.abs(shape._leaning(trace)).max()
    if max(rows, leaning) > least:
        text = (
            "The paper does not lie flat and straight in the picture. The trace was straightened "
            f"by the ruling, which moved it by up to {rows:.0f} rows and {leaning:.0f} columns."
        )
        texts.append((text, "paper-straightened"))
    for each in wander.breaks:
        if abs(each.rows) * step > least:
            text = (
                f"The ruling leaps by {abs(each.rows) * step:.0f} rows "
                f"{columns(each.first * STRIP, (each.last + 1) * STRIP)}, as at a fold, a mended "
                "tear or a poor join. The leap was taken out, and the uncertainty is larger there."
            )
            texts.append((text, "paper-broken"))
    if wander.ambiguity:
        text = (
            "The ruled lines are all alike, so the paper beyond a break may lie a whole line "
            f"({wander.ambiguity * step:.0f} rows) higher or lower. The uncertainty allows for it."
        )
        texts.append((text, "ruling-ambiguous"))
    for slip in shape.slips:
        what = "missing, as in a fold" if slip.columns > 0 else "too many, as in an open tear"
        text = (
            f"By the lines across the roll, {abs(slip.columns) * step:.0f} columns are {what}, "
            f"{columns(slip.left, slip.right)}. The axis allows for them, and is less sure there."
        )
        texts.append((text, "paper-slipped"))
    for (part,) in ndimage.find_objects(ndimage.label(wander.hidden)[0]):
        first, last = part.start * STRIP, part.stop * STRIP
        traced = first * step < trace.column[-1] and last * step > trace.column[0]
        told = any(
            each.first <= part.start and part.stop <= each.last + 1 for each in wander.breaks
        )
        if traced and not told and 3 * wander.doubt[:, part].min(axis=0).max() * step > least:
            text = (
                f"No ruling can be seen {columns(first, last)}, so the paper is not straightened "
                "there. The uncertainty allows for that."
            )
            texts.append((text, "ruling-hidden"))
    return tuple(Notice(text, code, "roll") for text, code in texts)
