"""Corrections by hand, and the places that may need them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftirlab.rolls.project import Segment
from ftirlab.rolls.trace import Flag, Trace

# Both were chosen by trial. They decide only which places the user is asked to look at.
_DOUBTFUL = 2.0  # pen widths, of uncertainty or of a gap's length
_ONE_PLACE = 10.0  # pen widths


def corrected(trace: Trace, segments: Sequence[Segment]) -> Trace:
    """Each straight segment replaces the trace between its ends. Later ones win."""
    row, uncertainty, flag = trace.row.copy(), trace.uncertainty.copy(), trace.flag.copy()
    for segment in segments:
        columns, rows = zip(*sorted([segment[:2], segment[2:]]), strict=True)
        inside = (trace.column >= columns[0]) & (trace.column <= columns[1])
        row[inside] = np.interp(trace.column[inside], columns, rows)
        uncertainty[inside], flag[inside] = trace.pen_width / 2, Flag.EDITED
    return replace(trace, row=row, uncertainty=uncertainty, flag=flag)


def doubtful_places(trace: Trace) -> list[tuple[int, int]]:
    """First and last column of each long gap or very uncertain stretch, from left to right."""
    uncertain = trace.uncertainty > _DOUBTFUL * trace.pen_width
    points = np.flatnonzero(
        (uncertain | (trace.flag == Flag.BRIDGED)) & (trace.flag != Flag.EDITED)
    )
    breaks = np.flatnonzero(np.diff(points) > _ONE_PLACE * trace.pen_width) + 1
    return [
        (int(trace.column[place[0]]), int(trace.column[place[-1]]))
        for place in np.split(points, breaks)
        if place.size > _DOUBTFUL * trace.pen_width or uncertain[place].any()
    ]
