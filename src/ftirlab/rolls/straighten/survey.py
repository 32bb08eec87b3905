"""Measuring the paper by its ruling, and saying what was found."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.straighten.across import Slip, find_cross_lines
from ftirlab.rolls.straighten.along import Wander, follow_ruling
from ftirlab.rolls.straighten.shape import UNSEEN_WANDER, PaperShape
from ftirlab.rolls.straighten.spacing import evening_out
from ftirlab.rolls.straighten.strips import STRIP, is_measurable, read_strips
from ftirlab.rolls.trace import Trace

_LEAST_ROWS = 0.6  # samples; a smaller correction would add as much noise as it takes out
# Of the height. Less may be the printer's: the lines across the one real roll at hand lean by
# 0.2 %, and its trace matches the reference no better when that is taken out.
_LEAST_LEANING = 0.003
_WORTH_TELLING = 0.003  # of the height: about 0.4 % of full scale


def survey_paper(sheet: Sheet, trace: Trace | None = None) -> PaperShape:
    """The trace, if there is one yet, says what is not ruling and where the shape matters."""
    if not is_measurable(sheet):
        return _unruled(sheet)
    strips = read_strips(sheet, trace)
    if (wander := follow_ruling(strips.along)) is None:
        return _unruled(sheet)
    lines = find_cross_lines(strips.across, strips.band_height)
    slips = tuple(_narrowed(slip, wander) for slip in lines.slips) if lines else ()
    if trace:
        column, row = trace.column, trace.row
    else:
        column = np.arange(0, sheet.width, STRIP)
        row = np.resize([0.2, 0.2, 0.8], len(column)) * sheet.height
    shape = PaperShape(strips.step, wander, None, lines, slips)
    shape = _needed_only(shape, column, row, sheet.height)
    shape = replace(shape, evening=evening_out(wander.pattern))
    findings = _findings(shape, wander, column, row, _WORTH_TELLING * sheet.height)
    return replace(shape, warnings=tuple(Notice(text, code, "roll") for code, text in findings))


def _unruled(sheet: Sheet) -> PaperShape:
    notice = Notice(
        "No ruling was found, so a tilt or a wander of the paper cannot be corrected. The "
        f"uncertainty allows {100 * UNSEEN_WANDER:g} % of the paper's height for that, and more "
        "far from the zero.",
        code="no-ruling",
        source="roll",
    )
    return PaperShape(unruled_height=sheet.height, warnings=(notice,))


def _narrowed(slip: Slip, wander: Wander) -> Slip:
    """Paper is missing where the ruling breaks, if it does so between the same two lines."""
    margin = STRIP + max(-slip.columns, 0)
    for each in wander.breaks:
        left, right = each.first * STRIP - margin, (each.last + 1) * STRIP + margin
        if left < slip.right and right > slip.left:
            return Slip(left, right, slip.columns)
    return slip


def _needed_only(shape: PaperShape, column: Array, row: Array, height: int) -> PaperShape:
    assert shape.wander
    leaning = shape.leaning(column, row, shape.usual_level(column, row))
    if np.percentile(np.abs(leaning), 99) < _LEAST_LEANING * height:
        shape = replace(shape, cross_lines=None)
    moved = shape.flat_row(column, row) - row
    is_sure = shape.wander and shape.wander.doubt.max() < _LEAST_ROWS
    if is_sure and np.abs(moved - np.median(moved)).max() < _LEAST_ROWS * shape.step:
        shape = replace(shape, wander=None)
    return shape


def _findings(
    shape: PaperShape, wander: Wander, column: Array, row: Array, least: float
) -> Iterator[tuple[str, str]]:
    """The code and the text of each notice. ``least`` is the fewest pixels worth one."""
    step = shape.step

    def between(first: float, last: float) -> str:
        return f"between columns {max(first, 0) * step:.0f} and {last * step:.0f}"

    rows = np.ptp(shape.flat_row(column, row) - row)
    columns = np.abs(shape.leaning(column, row, shape.usual_level(column, row))).max()
    if max(rows, columns) > least:
        yield (
            "paper-straightened",
            "The paper does not lie flat and straight in the picture. The trace was straightened "
            f"by the ruling, which moved it by up to {rows:.0f} rows and {columns:.0f} columns.",
        )
    for each in wander.breaks:
        if abs(each.rows) * step > least:
            yield (
                "paper-broken",
                f"The ruling leaps by {abs(each.rows) * step:.0f} rows "
                f"{between(each.first * STRIP, (each.last + 1) * STRIP)}, as at a fold, a mended "
                "tear or a poor join. The leap was taken out, and the uncertainty is larger there.",
            )
    if wander.ambiguity:
        yield (
            "ruling-ambiguous",
            "The ruled lines are all alike, so the paper beyond a break may lie a whole line "
            f"({wander.ambiguity * step:.0f} rows) higher or lower. The uncertainty allows for it.",
        )
    for slip in shape.slips:
        what = "missing, as in a fold" if slip.columns > 0 else "too many, as in an open tear"
        yield (
            "paper-slipped",
            f"By the lines across the roll, {abs(slip.columns) * step:.0f} columns are {what}, "
            f"{between(slip.left, slip.right)}. The axis allows for them, and is less sure there.",
        )
    for (part,) in ndimage.find_objects(ndimage.label(wander.hidden)[0]):
        first, last = part.start * STRIP, part.stop * STRIP
        traced = first * step < column[-1] and last * step > column[0]
        told = any(b.first <= part.start and part.stop <= b.last + 1 for b in wander.breaks)
        if traced and not told and 3 * wander.doubt[:, part].min(axis=0).max() * step > least:
            yield (
                "ruling-hidden",
                f"No ruling can be seen {between(first, last)}, so the paper is not straightened "
                "there. The uncertainty allows for that.",
            )
