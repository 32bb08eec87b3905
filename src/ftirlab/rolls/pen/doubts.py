"""Whether a path is a pen's, and what about it needs a look."""

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.path import best_path, without_strays
from ftirlab.rolls.pen.runs import Runs
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Flag, Trace

WHAT_HELPS = (
    "Give the colour of the ink, mask what is not the trace, scan at 300 dpi or more, "
    "or trace it by hand."
)
# The end of a stroke is loose if it lies this far from the trace, and from the next stroke.
_LOOSE = 4.0  # pen widths
_WHOLE = 0.4  # of the trace's length; shorter strokes are notes, however many there are


class SeveralTracesError(InputError):
    """There is no telling which of them is meant."""


def require_ink(columns: int, sheet: Sheet) -> None:
    if columns < max(16, 0.05 * sheet.width):
        raise InputError(
            f"No pen line was found on {sheet.name}: the page is blank, or holds only ruling and "
            "notes, or the ink is too faint. Check that the written side was scanned and is not "
            "masked, or give the colour of the ink."
        )


def refuse_ruling(runs: Runs, path: Array, pen: float, sheet: Sheet) -> None:
    """A pen may rest on one level for long, but then it draws its way there and back."""
    chosen = runs[path]
    row, lag = chosen.middle, max(1, min(int(20 * pen), len(path) // 4))
    level = np.mean(np.abs(row[lag:] - row[:-lag]) < pen / 2 + 1)
    leaps = np.maximum(chosen.leaps, 0)
    breaks = np.count_nonzero((leaps > 1) | (np.diff(chosen.column) > 1))
    among_others = len(runs) > 3 * len(path)
    straight = np.ptp(row) < (15 if level > 0.85 or among_others else 5) * pen
    one_of_many = runs.ruled.sum() > 3 * len(path) and chosen.ruled.mean() > 0.7
    pieced = level > 0.5 and (leaps.max() > 0.7 * np.ptp(row) or breaks > len(path) / 150)
    if straight or one_of_many or pieced:
        raise InputError(
            f"Only level lines, like ruling, were found on {sheet.name}: the page is blank or "
            "the pen too faint. Check the scan, or give the colour of the ink."
        )


def rivals(runs: Runs, path: Array, pen: float, sheet: Sheet) -> list[str]:
    """Look for a second trace in the ink that the first leaves over."""
    spare = ~runs.ruled & (runs.strength > 0.5 * np.median(runs.strength[path]))
    spare[path] = False
    if len(np.unique(runs.column[spare])) < 0.3 * len(path):
        return []
    rest = runs[spare]
    second = without_strays(rest, best_path(rest, pen), pen)
    if len(second) < 0.3 * len(path) or len(second) < 0.7 * np.ptp(rest.column[second]):
        return []
    if len(second) > 0.7 * len(path) and _longest_stroke(rest[second], runs[path], pen) > _WHOLE:
        raise SeveralTracesError(
            f"{sheet.name} holds more than one trace in the same ink, or ruling that looks like "
            "the pen. Crop the picture to one trace, or mask the others."
        )
    return [
        Notice(
            f"A second line in the pen's colour runs from column {rest.column[second[0]]} to "
            f"{rest.column[second[-1]]}. Check that the right one was followed, and mask the "
            "other.",
            code="second-line",
            source="roll",
        )
    ]


def _longest_stroke(second: Runs, first: Runs, pen: float) -> float:
    """As a share of the first trace. Notes have loose ends; a pen has gaps only at crossings."""
    top, bottom = (
        np.interp(second.column, first.column, edge) for edge in (first.top, first.bottom)
    )
    clear = np.maximum(second.top - bottom, top - second.bottom) > _LOOSE * pen
    ends = (second.leaps > _LOOSE * pen) & (clear[:-1] | clear[1:])
    cuts = np.r_[0, np.flatnonzero(ends) + 1, len(second)]
    return float(np.diff(cuts).max() / len(first))


def doubts_about(trace: Trace, chosen: Runs, sheet: Sheet) -> list[str]:
    column, pen, uncertainty = trace.column, trace.pen_width, trace.uncertainty
    unseen = trace.flag == Flag.BRIDGED
    if unseen.mean() > 0.5:
        raise InputError(
            f"The pen on {sheet.name} is lost in {unseen.mean():.0%} of its columns: it is too "
            f"faint, broken or hidden by other marks, or the page is blank. {WHAT_HELPS}"
        )
    doubts: list[str] = []
    if unseen.mean() > 0.1:
        doubts.append(
            Notice(
                f"The pen is not seen clearly in {unseen.mean():.0%} of its columns, so the trace "
                "may be wrong. Compare all of it with the scan.",
                code="pen-unseen",
                source="roll",
            )
        )
    edges = np.flatnonzero(np.diff(unseen, prepend=False, append=False)).reshape(-1, 2)
    gaps = edges[np.diff(edges)[:, 0] > 10 * pen]
    if len(gaps):
        first, end = gaps[np.argmax(np.diff(gaps))]
        doubts.append(
            Notice(
                f"The trace is bridged over {len(gaps)} long gap(s), the longest from column "
                f"{column[first]} to {column[end - 1]}. Lines may be missing there.",
                code="bridged",
                source="roll",
            )
        )
    leap = chosen.leaps * (trace.flag[chosen.column[1:] - column[0]] != Flag.SHUTTER)
    if leap.max() > max(10 * pen, 0.1 * np.ptp(chosen.middle)):
        doubts.append(
            Notice(
                f"The trace leaps {leap.max():.0f} px without ink at column "
                f"{chosen.column[leap.argmax()]}. Check it there.",
                code="leap",
                source="roll",
            )
        )
    if len(column) < 0.8 * sheet.width:
        doubts.append(
            Notice(
                f"The pen was found only from column {column[0]} to {column[-1]} of {sheet.width}. "
                "If the trace goes on, give the colour of the ink.",
                code="partial-trace",
                source="roll",
            )
        )
    if np.median(chosen.strength) < 1.5:
        doubts.append(
            Notice(
                "The ink barely stands out from the paper. Check the whole trace.",
                code="faint-ink",
                source="roll",
            )
        )
    # Ink from edge to edge is a ruled line.
    at_edge = chosen.column[(chosen.top <= 1) != (chosen.bottom >= sheet.height - 2)]
    if len(at_edge) > 1:
        doubts.append(
            Notice(
                f"The trace touches the edge of the picture, first at column {at_edge[0]}, and "
                "may be cut off there. Leave a margin above and below it.",
                code="cut-off",
                source="roll",
            )
        )
    vague = unseen & (uncertainty > max(0.03 * np.ptp(trace.row), 3 * pen))
    if vague.sum() > 2:
        worst = np.argmax(uncertainty * vague)
        doubts.append(
            Notice(
                f"In {vague.sum()} columns the trace is a rough guess; at column {column[worst]} "
                f"it is uncertain by {uncertainty[worst]:.0f} px. Check it there.",
                code="rough-trace",
                source="roll",
            )
        )
    return doubts
