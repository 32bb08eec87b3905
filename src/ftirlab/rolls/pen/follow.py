"""Following the pen across a sheet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import grey_closing, grey_opening

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.crossings import untangle
from ftirlab.rolls.pen.doubts import WHAT_HELPS, doubts_about, refuse_ruling, require_ink, rivals
from ftirlab.rolls.pen.ink import find_ink
from ftirlab.rolls.pen.path import best_path, entangled, without_strays
from ftirlab.rolls.pen.runs import Runs, mend, read_runs
from ftirlab.rolls.pen.stroke import Stroke, centre_line
from ftirlab.rolls.pen.upticks import find_upticks
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Colour, Flag, Region, Trace

# A smaller picture is only a few pen widths across.
_SMALLEST = 32  # px
# With more strokes than this, it is print or noise that was taken for ink. Chosen by trial.
_MOST_RUNS = 150  # in the mean column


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
    require_ink(len(runs), sheet)
    if len(runs) > _MOST_RUNS * sheet.width:
        raise InputError(f"The pen on {sheet.name} cannot be told from the paper. {WHAT_HELPS}")
    rough_pen = max(
        float(np.percentile(runs.length[runs.strength >= np.median(runs.strength)], 25)), 2
    )
    runs = mend(runs, rough_pen)
    path = without_strays(runs, best_path(runs, rough_pen), rough_pen)
    require_ink(len(path), sheet)

    column = np.arange(runs.column[path[0]], runs.column[path[-1]] + 1)
    stroke = _stroke(runs, path, column, rough_pen, sheet.height)
    require_ink(int(stroke.seen.sum()), sheet)
    pen = stroke.pen_width()
    warnings = rivals(runs, path, rough_pen, sheet)
    refuse_ruling(runs, path, pen, sheet)
    path = untangle(runs, path, pen)
    stroke = _stroke(runs, path, column, pen, sheet.height)
    hidden, upticks = np.zeros(len(column), dtype=bool), column[:0]
    if remove_upticks:
        ticks = find_upticks(stroke, pen, _ink_above(runs, path, column, pen))
        hidden, upticks = ticks.hidden, column[ticks.places]
        if ticks.irregular:
            warnings.append(
                Notice(
                    f"{ticks.irregular} of the {len(upticks)} upticks that were removed fit no "
                    "even spacing. If they are signal, keep the upticks.",
                    code="uneven-upticks",
                    source="roll",
                )
            )
    row, uncertainty, measured = centre_line(stroke, pen, hidden)
    flag = np.select([hidden, measured], [Flag.UPTICK, Flag.SEEN], Flag.BRIDGED).astype(np.uint8)
    trace = Trace(
        column=column,
        row=row,
        uncertainty=uncertainty,
        flag=flag,
        ink=found.colour,
        pen_width=pen,
        upticks=tuple(upticks.tolist()),
    )
    return replace(trace, warnings=(*doubts_about(trace, runs[path], sheet), *warnings))


def _stroke(runs: Runs, path: Array, column: Array, pen: float, height: int) -> Stroke:
    chosen = runs[path]
    among_others = np.zeros(len(column), dtype=bool)
    among_others[chosen.column - column[0]] = entangled(runs, path, pen)
    # Ink from edge to edge is a ruled line, and says nothing about where the pen is.
    chosen = chosen[(chosen.length < 0.97 * height) | (chosen.length == chosen.length.min())]
    # A notch one column wide is a dropout.
    return Stroke(
        grey_opening(np.interp(column, chosen.column, chosen.top), (2,)),
        grey_closing(np.interp(column, chosen.column, chosen.bottom), (2,)),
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
