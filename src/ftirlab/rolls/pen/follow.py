"""Following the pen across a sheet, and judging whether the result can be trusted."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import grey_closing, grey_opening

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.rolls.pen.crossings import untangle
from ftirlab.rolls.pen.ink import find_ink
from ftirlab.rolls.pen.path import best_path, entangled, without_strays
from ftirlab.rolls.pen.runs import Runs, mend, read_runs
from ftirlab.rolls.pen.stroke import Stroke, centre_line
from ftirlab.rolls.pen.upticks import find_upticks
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Colour, Flag, Region, Trace

_SMALLEST = 32  # px
_MOST_RUNS = 150  # in the mean column
_WHAT_HELPS = "Give the colour of the ink, mask what is not the trace, or scan at 300 dpi or more."


def follow_pen(
    sheet: Sheet,
    *,
    ink: Colour | None = None,
    masks: Sequence[Region] = (),
    remove_upticks: bool = True,
) -> Trace:
    """The centre of the pen in every column that it reached.

    Parameters
    ----------
    ink
        The pen's colour as RGB. Without it, the colour that draws one long wavy line is taken.
    masks
        Regions to ignore. Where one covers the trace, the trace is bridged.
    """
    if min(sheet.width, sheet.height) < _SMALLEST:
        raise InputError(
            f"{sheet.name} has only {sheet.width} x {sheet.height} pixels, too few to hold a "
            "trace. Scan it at a higher resolution."
        )
    found = find_ink(sheet, ink, masks)
    runs = read_runs(sheet, found, masks)
    _require_ink(len(runs), sheet)
    if len(runs) > _MOST_RUNS * sheet.width:
        raise InputError(f"The pen on {sheet.name} cannot be told from the paper. {_WHAT_HELPS}")
    rough_pen = max(
        float(np.percentile(runs.length[runs.strength >= np.median(runs.strength)], 25)), 2
    )
    runs = mend(runs, rough_pen)
    path = without_strays(runs, best_path(runs, rough_pen), rough_pen)
    _require_ink(len(path), sheet)

    column = np.arange(runs.column[path[0]], runs.column[path[-1]] + 1)
    stroke = _stroke(runs, path, column, rough_pen, sheet.height)
    _require_ink(int(stroke.seen.sum()), sheet)
    pen = stroke.pen_width()
    _refuse_ruling(runs, path, pen, sheet)
    warnings = _rivals(runs, path, rough_pen, sheet)
    path = untangle(runs, path, pen)
    stroke = _stroke(runs, path, column, pen, sheet.height)
    hidden, upticks = np.zeros(len(column), dtype=bool), column[:0]
    if remove_upticks:
        ticks = find_upticks(stroke, pen, _ink_above(runs, path, column, pen))
        hidden, upticks = ticks.hidden, column[ticks.places]
        if ticks.irregular:
            warnings.append(
                f"{ticks.irregular} of the {len(upticks)} upticks that were removed fit no even "
                "spacing. If they are signal, keep the upticks."
            )
    row, uncertainty, measured = centre_line(stroke, pen, hidden)
    flag = np.select([hidden, measured], [Flag.UPTICK, Flag.SEEN], Flag.BRIDGED).astype(np.uint8)
    warnings += _doubts(runs[path], flag, column, pen, sheet)
    vague = (flag == Flag.BRIDGED) & (uncertainty > max(0.03 * np.ptp(row), 3 * pen))
    if vague.any():
        worst = np.argmax(uncertainty * vague)
        warnings.append(
            f"In {vague.sum()} columns the trace is a rough guess; at column {column[worst]} it is "
            f"uncertain by {uncertainty[worst]:.0f} px. Check it there."
        )
    return Trace(
        column, row, uncertainty, flag, found.colour, pen, tuple(upticks.tolist()), tuple(warnings)
    )


def _require_ink(columns: int, sheet: Sheet) -> None:
    if columns < max(_SMALLEST / 2, 0.05 * sheet.width):
        raise InputError(
            f"No pen line was found on {sheet.name}: the page is blank, or holds only ruling and "
            "notes, or the ink is too faint. Check that the written side was scanned and is not "
            "masked, or give the colour of the ink."
        )


def _refuse_ruling(runs: Runs, path: Array, pen: float, sheet: Sheet) -> None:
    chosen = runs[path]
    straight = np.ptp(chosen.middle) < 2 * pen
    one_of_many = runs.ruled.sum() > 3 * len(path) and chosen.ruled.mean() > 0.7
    if straight or one_of_many:
        raise InputError(
            f"Only straight lines, like ruling, were found on {sheet.name}: the page is blank or "
            "the pen too faint. Check the scan, or give the colour of the ink."
        )


def _stroke(runs: Runs, path: Array, column: Array, pen: float, height: int) -> Stroke:
    chosen = runs[path]
    among_others = np.zeros(len(column), dtype=bool)
    among_others[chosen.column - column[0]] = entangled(runs, path, pen)
    # Ink from edge to edge is a ruled line, and says nothing about where the pen is.
    chosen = chosen[(chosen.length < 0.97 * height) | (chosen.length == chosen.length.min())]
    # A notch one column wide is a dropout.
    return Stroke(
        grey_opening(np.interp(column, chosen.column, chosen.top), 2),
        grey_closing(np.interp(column, chosen.column, chosen.bottom), 2),
        np.isin(column, chosen.column),
        among_others,
    )


def _ink_above(runs: Runs, path: Array, column: Array, pen: float) -> Array:
    """In each column, the top of an upright stroke that stands just above the path."""
    chosen, above = runs[path], runs[np.maximum(path - 1, 0)]
    upright = (above.column == chosen.column) & (above.length > 2 * pen)
    upright &= chosen.top - above.bottom < above.length
    top = np.full(len(column), np.inf)
    top[above.column[upright] - column[0]] = above.top[upright]
    return top


def _rivals(runs: Runs, path: Array, pen: float, sheet: Sheet) -> list[str]:
    """Look for a second trace in the ink that the first leaves over."""
    spare = ~runs.ruled & (runs.strength > 0.5 * np.median(runs.strength[path]))
    spare[path] = False
    if len(np.unique(runs.column[spare])) < 0.3 * len(path):
        return []
    rest = runs[spare]
    second = without_strays(rest, best_path(rest, pen), pen)
    if len(second) < 0.3 * len(path) or len(second) < 0.7 * np.ptp(rest.column[second]):
        return []
    if len(second) > 0.7 * len(path):
        raise InputError(
            f"{sheet.name} holds more than one trace in the same ink, or ruling that looks like "
            "the pen. Crop the picture to one trace, or mask the others."
        )
    return [
        f"A second line in the pen's colour runs from column {rest.column[second[0]]} to "
        f"{rest.column[second[-1]]}. Check that the right one was followed, and mask the other."
    ]


def _doubts(chosen: Runs, flag: Array, column: Array, pen: float, sheet: Sheet) -> list[str]:
    unseen = flag == Flag.BRIDGED
    if unseen.mean() > 0.5:
        raise InputError(
            f"The pen on {sheet.name} is lost in {unseen.mean():.0%} of its columns: it is too "
            f"faint, broken or hidden by other marks, or the page is blank. {_WHAT_HELPS}"
        )
    doubts = []
    if unseen.mean() > 0.1:
        doubts.append(
            f"The pen is not seen clearly in {unseen.mean():.0%} of its columns, so the trace may "
            "be wrong. Compare all of it with the scan."
        )
    edges = np.flatnonzero(np.diff(unseen, prepend=False, append=False)).reshape(-1, 2)
    gaps = edges[np.diff(edges)[:, 0] > 10 * pen]
    if len(gaps):
        first, end = gaps[np.argmax(np.diff(gaps))]
        doubts.append(
            f"The trace is bridged over {len(gaps)} long gap(s), the longest from column "
            f"{column[first]} to {column[end - 1]}. Lines may be missing there."
        )
    leap = np.maximum(chosen.top[1:] - chosen.bottom[:-1], chosen.top[:-1] - chosen.bottom[1:])
    if leap.max() > max(10 * pen, 0.1 * np.ptp(chosen.middle)):
        doubts.append(
            f"The trace leaps {leap.max():.0f} px without ink at column "
            f"{chosen.column[leap.argmax()]}. Check it there."
        )
    if len(column) < 0.8 * sheet.width:
        doubts.append(
            f"The pen was found only from column {column[0]} to {column[-1]} of {sheet.width}. "
            "If the trace goes on, give the colour of the ink."
        )
    if np.median(chosen.strength) < 1.5:
        doubts.append("The ink barely stands out from the paper. Check the whole trace.")
    if np.mean((chosen.top <= 0) | (chosen.bottom >= sheet.height - 1)) > 0.01:
        doubts.append("The trace touches the edge of the picture and may be cut off there.")
    return doubts
