"""Following the pen across a sheet."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
from scipy.ndimage import grey_closing, grey_opening

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.branches import with_branches
from ftirlab.rolls.pen.crossings import Route, untangle
from ftirlab.rolls.pen.doubts import (
    WHAT_HELPS,
    SeveralTracesError,
    doubts_about,
    refuse_ruling,
    require_ink,
    rivals,
)
from ftirlab.rolls.pen.grey import (
    UnruledSheet,
    best_of_grey,
    colour_along,
    columns_seen,
    grey_inks,
    is_grey,
    is_the_pen,
    without_borders,
    without_ruled_ends,
)
from ftirlab.rolls.pen.ink import find_ink, second_pen
from ftirlab.rolls.pen.path import best_path, entangled, without_strays
from ftirlab.rolls.pen.runs import Runs, mend, read_runs
from ftirlab.rolls.pen.shutter import flag_shutter
from ftirlab.rolls.pen.stroke import Stroke, centre_line
from ftirlab.rolls.pen.upticks import find_upticks
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Branch, Colour, Flag, Region, Trace

# A smaller picture is only a few pen widths across.
_SMALLEST = 32  # px
# With more strokes than this, it is print or noise that was taken for ink. Chosen by trial.
_MOST_RUNS = 150  # in the mean column
# In grey, scraps of ruling and pencil can be pieced together to a path, but only with many gaps.
_LEAST_SEEN_IN_GREY = 0.8
# So much of the route on either side of a detour settles the detour's ends.
_LEAD_IN = 6  # pen widths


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
    follow = _follow_in_grey if is_grey(sheet) else _follow_by_colour
    return follow(sheet, ink, masks, remove_upticks)


def _follow_in_grey(
    sheet: Sheet, ink: Colour | None, masks: Sequence[Region], remove_upticks: bool
) -> Trace:
    traces = _follow_by_shape(sheet, masks, remove_upticks)
    try:
        # A pen far darker than the ruling is best read from the picture as it is.
        darkest = _follow_by_colour(sheet, ink, masks, remove_upticks)
        if is_the_pen(darkest, traces):
            traces.insert(0, darkest)
    except InputError as refusal:
        if isinstance(refusal, SeveralTracesError) and not traces:
            raise
    if not traces:
        raise InputError(
            f"The pen on {sheet.name} cannot be told from ruling and pencil in grey, or the page "
            "is blank. Scan it in colour, mask what is not the trace, or trace it by hand."
        )
    trace = best_of_grey(traces)
    return replace(trace, ink=ink or colour_along(trace, sheet))


def _follow_by_colour(
    sheet: Sheet, ink: Colour | None, masks: Sequence[Region], remove_upticks: bool
) -> Trace:
    found = find_ink(sheet, ink, masks)
    (runs,) = read_runs(sheet, [found], masks)
    trace = _follow(sheet, found.colour, runs, remove_upticks)
    if ink is None and (other := second_pen(sheet, found, masks)):
        notice = Notice(
            f"There are two pens. The one of colour {bytes(found.colour).hex()} was followed. If "
            f"you want the other, give {bytes(other).hex()} as the colour of the ink.",
            code="second-pen",
            source="roll",
        )
        return replace(trace, warnings=(*trace.warnings, notice))
    return trace


def _follow_by_shape(sheet: Sheet, masks: Sequence[Region], remove_upticks: bool) -> list[Trace]:
    """No threshold is right for all of a grey scan, so each that finds a pen gives a trace."""
    inks, traces = grey_inks(), []
    readings = read_runs(UnruledSheet(sheet), inks, masks)
    # A pen that is level nearly everywhere passes for a border, and gets the second turn.
    for drop_borders in (True, False):
        for ink, runs in zip(inks, readings, strict=True):
            kept = without_borders(runs, ink, sheet) if drop_borders else runs
            try:
                trace = _follow(sheet, ink.colour, kept, remove_upticks, in_grey=True)
            except InputError as error:
                # Faint ruling may pass for a second trace, but not at the highest threshold.
                if isinstance(error, SeveralTracesError) and drop_borders and ink is inks[-1]:
                    raise
                continue
            expected = max(len(trace.column), sheet.width / 2)
            if columns_seen(trace) > _LEAST_SEEN_IN_GREY * expected:
                traces.append(trace)
        if traces:
            break
    return traces


def _follow(
    sheet: Sheet, ink: Colour, runs: Runs, remove_upticks: bool, in_grey: bool = False
) -> Trace:
    require_ink(len(runs), sheet)
    if len(runs) > _MOST_RUNS * sheet.width:
        raise InputError(f"The pen on {sheet.name} cannot be told from the paper. {WHAT_HELPS}")
    rough_pen = max(
        float(np.percentile(runs.length[runs.strength >= np.median(runs.strength)], 25)), 2
    )
    runs = mend(runs, rough_pen)
    path = without_strays(runs, best_path(runs, rough_pen), rough_pen)
    require_ink(len(path), sheet)
    if in_grey:
        path = without_ruled_ends(runs, path, rough_pen)

    stroke = _stroke(runs, Route(path, np.zeros(len(path), bool)), rough_pen, sheet.height)
    require_ink(int(stroke.seen.sum()), sheet)
    pen = stroke.pen_width()
    warnings = rivals(runs, path, rough_pen, sheet)
    refuse_ruling(runs, path, pen, sheet)
    route, detours = untangle(runs, path, pen)
    path, stroke = route.path, _stroke(runs, route, pen, sheet.height)
    column, pen = _columns(runs, path), stroke.pen_width()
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
        ink=ink,
        pen_width=pen,
        upticks=tuple(upticks.tolist()),
    )
    trace = flag_shutter(trace)  # first, since a pen that the shutter throws down is no doubt
    doubts = doubts_about(trace, runs[path], sheet)
    trace = replace(trace, warnings=(*doubts, *warnings, *trace.warnings))
    return with_branches(trace, _branches(runs, route, detours, pen, sheet.height))


def _columns(runs: Runs, path: Array) -> Array:
    return np.arange(runs.column[path[0]], runs.column[path[-1]] + 1)


def _branches(
    runs: Runs, route: Route, detours: Sequence[Route], pen: float, height: int
) -> list[Branch]:
    """The centre of each detour, within the columns of the route."""
    if not detours:
        return []
    on_route, margin = runs.column[route.path], int(_LEAD_IN * pen)
    strokes, columns = [], []
    for detour in detours:
        first, end = np.searchsorted(on_route, runs.column[detour.path[[0, -1]]] + [0, 1])
        before, after = slice(max(first - margin, 0), first), slice(end, end + margin)
        path = np.r_[route.path[before], detour.path, route.path[after]]
        shared = np.r_[route.shared[before], detour.shared, route.shared[after]]
        strokes.append(_stroke(runs, Route(path, shared), pen, height))
        columns.append(_columns(runs, path))
    # One long stroke is measured much faster than many short ones.
    joined = Stroke(
        *(np.concatenate([getattr(s, f.name) for s in strokes]) for f in fields(Stroke))
    )
    rows = centre_line(joined, pen, np.zeros(len(joined.top), dtype=bool))[0]
    pieces = np.split(rows, np.cumsum([len(column) for column in columns])[:-1])
    branches = []
    for detour, column, row in zip(detours, columns, pieces, strict=True):
        first, last = np.clip(runs.column[detour.path[[0, -1]]] + [-pen, pen], *on_route[[0, -1]])
        own = (column >= first) & (column <= last)
        branches.append(Branch(column[own], row[own], detour.handicap))
    return branches


def _stroke(runs: Runs, route: Route, pen: float, height: int) -> Stroke:
    chosen, column = runs[route.path], _columns(runs, route.path)
    among_others, shared = np.zeros((2, len(column)), dtype=bool)
    among_others[chosen.column - column[0]] = entangled(runs, route.path, pen)
    shared[chosen.column - column[0]] = route.shared
    # Ink from edge to edge is a ruled line, and says nothing about where the pen is.
    chosen = chosen[(chosen.length < 0.97 * height) | (chosen.length == chosen.length.min())]
    # A notch one column wide is a dropout.
    return Stroke(
        grey_opening(np.interp(column, chosen.column, chosen.top), (2,)),
        grey_closing(np.interp(column, chosen.column, chosen.bottom), (2,)),
        np.isin(column, chosen.column),
        among_others,
        shared,
    )


def _ink_above(runs: Runs, path: Array, column: Array, pen: float) -> Array:
    """In each column, the top of an upright stroke that stands just above the path."""
    chosen, above = runs[path], runs[np.maximum(path - 1, 0)]
    upright = (above.column == chosen.column) & (above.length > 2 * pen)
    upright &= chosen.top - above.bottom < above.length
    top = np.full(len(column), np.inf)
    top[above.column[upright] - column[0]] = above.top[upright]
    return top
