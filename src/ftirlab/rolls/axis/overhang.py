"""A first guess for a picture that goes on beyond the range that is printed on it."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from ftirlab.core.arrays import Array, Band
from ftirlab.rolls.axis.profiles import STEP, Profile

_SLACK = 3.0  # cm-1 by which the range itself may be off
# A block of 6 cm-1 stays within a third of a line's width if the scale is off by half a step.
_BLOCK, _SPAN_STEP = 150, 1.02
_WOBBLE, _BOW = 0.4, 0.01  # how far a block may lie from a straight axis: cm-1, or of the span


def ends_beyond(
    trace_over: Callable[[float], Profile],
    references: Sequence[Profile],
    rough: Band,
    overhang: float,
    either_direction: bool,
) -> tuple[float, float]:
    """The wavenumbers of the first and the last position on the likeliest straight axis.

    That axis holds the rough range, and is at most ``overhang`` cm-1 longer. ``trace_over`` gives
    the trace's profile for a span. The guess is no evidence: it must still be matched.
    """
    low, high = rough
    steps = np.log1p(overhang / (high - low)) / np.log(_SPAN_STEP)
    best, ends = -np.inf, rough
    for span in (high - low) * _SPAN_STEP ** np.arange(np.ceil(steps) + 1):
        pattern = trace_over(span).pattern
        starts = np.arange(high - _SLACK - span, low + _SLACK, STEP)
        places = starts[0] + STEP * np.arange(starts.size + pattern.size - 1)
        tolerance = round(max(_WOBBLE, _BOW * span) / STEP)
        for reference in references:
            for order in (1, -1)[: 1 + either_direction]:
                scores = _scores(pattern[::order], reference.pattern_at(places), tolerance)
                if scores.max() > best:
                    start = float(starts[scores.argmax()])
                    best = scores.max()
                    ends = (start, start + span) if order > 0 else (start + span, start)
    return ends


def _scores(pattern: Array, other: Array, tolerance: int) -> Array:
    """For each offset, the mean likeness of the blocks, each at its best place nearby."""
    total = np.zeros(other.size - pattern.size + 1)
    for block in np.array_split(np.arange(pattern.size), max(pattern.size // _BLOCK, 1)):
        likeness = np.correlate(other[block[0] : block[-1] + total.size], pattern[block])
        total += maximum_filter1d(likeness, 2 * tolerance + 1)
    return total / pattern.size
