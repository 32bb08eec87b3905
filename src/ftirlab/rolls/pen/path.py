"""The one path through the runs, from left to right, that the ink supports best."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ftirlab.core.arrays import Array
from ftirlab.rolls.pen.runs import Runs, touching

# Gains and costs are in columns of clear ink; distances are in pen widths.
_RULED_GAIN = 0.75  # not less, for a pen may rest on one level too
_TRAVEL_COST = 0.02  # small: it only settles ties
# These, down to the reach, were chosen by trial. A lift and a leap must cost more than a short note
# in the same ink can gain.
_LIFT_COST, _BLANK_COLUMN_COST, _LEAP_COST = 2.0, 0.1, 0.6
_DESERTION_COST = 6  # pen widths of ink, for leaping off or onto a stroke that goes on
_REACH = 30
_LONGEST_LINK = 32  # columns; the path can change strokes only between links


def best_path(runs: Runs, pen: float) -> Array:
    """Indices of the chosen runs, at most one in a column, by dynamic programming.

    It is a rough path: of two unbroken strokes it takes the one that travels least.
    """
    order, starts, behind, ahead = _links(runs)
    ends = np.r_[starts[1:], len(order)]
    middle = runs.middle
    travel = np.abs(np.diff(middle[order], prepend=0))
    travel[starts] = 0
    gain = np.clip(runs.strength / 1.6, 0, 1) * np.where(runs.ruled, _RULED_GAIN, 1)
    gain *= np.clip(runs.length / (0.4 * pen), 0, 1)  # slivers fray the edge of a pale stroke
    worth = np.add.reduceat(gain[order] - _TRAVEL_COST * travel / pen, starts)

    by_end = np.argsort(runs.column[order[ends - 1]], kind="stable")
    starts, ends, worth = starts[by_end], ends[by_end], worth[by_end]
    head, tail = runs[order[starts]], runs[order[ends - 1]]
    joining = _DESERTION_COST * pen * (behind[order[starts]] > 0)
    leaving = _DESERTION_COST * pen * (ahead[order[ends - 1]] > 0) + _LIFT_COST
    head_middle, tail_middle = head.middle, tail.middle
    total, before = worth.astype(float), np.full(len(worth), -1)
    by_start = np.argsort(head.column, kind="stable")
    columns, firsts = np.unique(head.column[by_start], return_index=True)
    nearest = np.searchsorted(tail.column, columns - _REACH * pen).tolist()
    finished = np.searchsorted(tail.column, columns).tolist()
    leader, counted = 0, 0
    groups = np.split(by_start, firsts[1:])
    for column, links, low, high in zip(columns.tolist(), groups, nearest, finished, strict=True):
        if high == 0:
            continue
        if high > counted:
            rival = counted + int(total[counted:high].argmax())
            leader, counted = (rival if total[rival] > total[leader] else leader), high
        # The best path so far stays in reach, so that a gap of any length can be crossed.
        earlier = np.arange(max(low, high - 300) - 1, high)
        earlier[0] = leader
        blank = column - 1 - tail.column[earlier]
        leap = np.maximum(
            head.top[links, None] - tail.bottom[earlier],
            tail.top[earlier] - head.bottom[links, None],
        )
        rise = np.abs(head_middle[links, None] - tail_middle[earlier])
        offers = (
            total[earlier]
            - _BLANK_COLUMN_COST * blank
            - (leaving[earlier] + joining[links, None]) * ((blank > 0) | (leap > 1))
            - (_LEAP_COST * np.maximum(leap, 0) + _TRAVEL_COST * rise) / pen
        )
        offer = offers.max(axis=1)
        total[links] += np.maximum(offer, 0)
        before[links] = np.where(offer > 0, earlier[offers.argmax(axis=1)], -1)

    pieces, link = [], int(total.argmax())
    while link >= 0:
        pieces.append(order[starts[link] : ends[link]])
        link = int(before[link])
    return np.concatenate(pieces[::-1])


def crowded(runs: Runs, path: Array, pen: float) -> Array:
    """For each run of the path, whether another stroke of the same ink lies close by."""
    chosen, near = runs[path], np.zeros(len(path), dtype=bool)
    for side in (-1, 1):
        other = runs[np.clip(path + side, 0, len(runs) - 1)]
        gap = np.maximum(other.top - chosen.bottom, chosen.top - other.bottom)
        near |= (
            (other.column == chosen.column)
            & (gap > 0)
            & (gap < 12 * pen)
            & (other.length > 0.6 * pen)
            & (other.strength > 1.5)
        )
    return near


def entangled(runs: Runs, path: Array, pen: float) -> Array:
    """Like ``crowded``, but only near a place where the other stroke touches the path."""
    chosen, fork = runs[path], np.zeros(len(path), dtype=bool)
    for side in (-1, 1):
        other = runs[np.clip(path + side, 0, len(runs) - 1)]
        beside = (other.column == chosen.column) & (other.top != chosen.top)
        for step in (-1, 1):
            top, bottom = np.roll(chosen.top, step), np.roll(chosen.bottom, step)
            fork |= beside & (other.top < bottom + 1) & (other.bottom > top - 1)
    return np.asarray(crowded(runs, path, pen) & maximum_filter1d(fork, int(12 * pen)))


def without_strays(runs: Runs, path: Array, pen: float) -> Array:
    """Drop the specks, writing and ruling that the path took where the pen was not to be seen."""
    chosen, among_others = runs[path], crowded(runs, path, pen)
    breaks = np.flatnonzero((chosen.leaps > 3 * pen) | (np.diff(chosen.column) > 3 * pen)) + 1
    keep = np.ones(len(path), dtype=bool)
    for piece in np.split(np.arange(len(path)), breaks):
        speck = len(piece) < 2 * pen and chosen.length[piece].max() < 4 * pen
        writing = len(piece) < len(path) / 4 and among_others[piece].mean() > 0.4
        keep[piece] = not (speck or writing)

    # A level stretch is ruling, not a resting pen, if its line goes on where the pen is elsewhere.
    elsewhere = runs.ruled.copy()
    elsewhere[path] = False
    rows = np.sort(runs.middle[elsewhere])
    beside = np.searchsorted(rows, chosen.middle + pen / 2)
    beside -= np.searchsorted(rows, chosen.middle - pen / 2)
    ruling = chosen.ruled & (beside > 0.3 * len(path))
    for piece in np.split(np.arange(len(path)), np.flatnonzero(np.diff(ruling)) + 1):
        if ruling[piece[0]] and len(piece) > 3 * pen:
            keep[piece] = False
    return _without_outposts(runs, path[keep], pen)


def _without_outposts(runs: Runs, path: Array, pen: float) -> Array:
    """A scrap at either end is not worth a bridge that is longer than itself."""
    blank = np.diff(runs.column[path])
    gaps = np.flatnonzero(blank > _REACH * pen / 3)
    beyond_left, beyond_right = gaps + 1, len(path) - 1 - gaps
    first = max(beyond_left[beyond_left < np.minimum(blank[gaps], len(path) / 10)], default=0)
    last = max(beyond_right[beyond_right < np.minimum(blank[gaps], len(path) / 10)], default=0)
    return np.asarray(path[first : len(path) - last])


def _links(runs: Runs) -> tuple[Array, Array, Array, Array]:
    """Group runs that follow each other without a fork.

    Gives an order of the runs, where in it each group starts, and how many runs each run touches
    on its left and on its right.
    """
    (previous, behind), (_, ahead) = touching(runs, -1), touching(runs, 1)
    previous = np.minimum(previous, len(runs) - 1)
    follows = (behind == 1) & (ahead[previous] == 1) & (runs.column % _LONGEST_LINK > 0)
    root = np.where(follows, previous, np.arange(len(runs)))
    for _ in range(_LONGEST_LINK.bit_length()):
        root = root[root]
    order = np.argsort(root, kind="stable")
    return order, np.flatnonzero(np.diff(root[order], prepend=-1)), behind, ahead
