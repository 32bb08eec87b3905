"""The best way through a table of scores, which may leap where the paper is torn."""

import numpy as np

from ftirlab.core.arrays import Array

# Costs are in units of one strip's correlation. A leap must be borne out by several strips, and
# of two leaps that fit alike the shorter is taken.
_SLIDE, _LEAP, _LEAP_PER_ROW = 0.1, 1.2, 0.004
LONGEST_SLIDE = 2  # rows from one strip to the next


def best_ridges(scores: Array) -> Array:
    """For scores as (table, strip, shift): the index of the best shift, as (table, strip)."""
    shifts = np.arange(scores.shape[2])
    toll = (_LEAP_PER_ROW * shifts).astype(np.float32)
    total = scores.astype(np.float32).transpose(1, 0, 2).copy()
    for strip in range(1, len(total)):
        before = total[strip - 1]
        from_above = np.maximum.accumulate(before + toll, axis=1) - toll
        from_below = np.maximum.accumulate((before - toll)[:, ::-1], axis=1)[:, ::-1] + toll
        best = np.maximum(before, np.maximum(from_above, from_below) - _LEAP)
        for rows in range(1, LONGEST_SLIDE + 1):
            slid = before - _SLIDE * rows**2
            np.maximum(best[:, rows:], slid[:, :-rows], out=best[:, rows:])
            np.maximum(best[:, :-rows], slid[:, rows:], out=best[:, :-rows])
        total[strip] += best - best.max(axis=1, keepdims=True)
    cost = np.where(shifts <= LONGEST_SLIDE, _SLIDE * shifts**2, _LEAP + toll)
    path = [total[-1].argmax(axis=1)]
    for before in total[-2::-1]:
        path.append((before - cost[np.abs(shifts - path[-1][:, None])]).argmax(axis=1))
    return np.array(path[::-1]).T


def summit(scores: Array, index: Array) -> tuple[Array, Array]:
    """Place and height of the maximum at or next to an index of the last axis, by a parabola."""

    def around(middle: Array) -> Array:
        return np.take_along_axis(scores, middle[..., None] + np.arange(-1, 2), axis=-1)

    last = scores.shape[-1] - 2
    index = np.clip(index, 1, last)
    index = np.clip(index + around(index).argmax(axis=-1) - 1, 1, last)
    before, at, after = np.moveaxis(around(index), -1, 0)
    offset = np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-9), -1, 1)
    return index + offset, at + (after - before) * offset / 4


def with_true_summits(scores: Array) -> Array:
    """A peak that falls between two rows must not lose to its twin that falls on one."""
    before, at, after = scores[..., :-2], scores[..., 1:-1], scores[..., 2:]
    peaks = (at > before) & (at >= after)
    rise, bend = (after - before)[peaks], (2 * at[peaks] - before[peaks] - after[peaks])
    result = scores.copy()
    result[..., 1:-1][peaks] += rise**2 / np.maximum(8 * bend, 1e-9)
    return result
