"""Which way the pen went where a hand has drawn across its trace.

A route never turns back and has no loose end. Of all routes, the pen's is the one that goes
straight on at each crossing, lets the other strokes go straight on too, keeps the pen's width and
density, stays beneath the continuum, and accounts for the tall strokes, which a hand seldom draws.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.pen.runs import Runs
from ftirlab.rolls.pen.strands import Strands, find_strands
from ftirlab.rolls.pen.web import Web, web_around

# Costs are roughly natural logarithms of odds, and lengths are in pen widths. All were chosen on
# the tuning rolls of benchmarks/roll_ink.py. A kink is a change of the slope's inverse hyperbolic
# sine, so that it tells steep strokes apart as well as flat ones.
_KINK, _SHARPEST = 1.5, 3.0  # the cost levels off, since the tip of a line may be hidden
_STRAIGHT = 0.7  # the kink up to which a stroke counts as going straight on
_PARTING = 2.5  # for taking an arm from a stroke that goes straight on, and so making it end
_ODD_WIDTH, _ODD_DENSITY = 2.0, 2.2
_OVERSHOOT, _MOST_OVERSHOOT = 0.4, 30.0  # lines point down, and nothing outshines the continuum
_TRAVEL, _CLIMB = 0.35, 0.14  # gains for moving up or down: in the clear, and beneath other ink
_TALL, _HAND_SIZE = 0.2, 4.0  # the gain for what a strand spans beyond that size
_LEVEL = 0.3  # for running level, as baselines and underlines do
_MOST_GAIN = 25.0  # of one strand, so that no height outweighs all other evidence
_JUMP, _JUMP_LENGTH = 4.0, 2.0
_MEMORY = 4.0  # beneath more ink than this, the direction before says little about that after
_LATE_START, _LATEST_START = 1.5, 20.0  # likewise for an early end
_PLAUSIBLE = 6.0  # the handicap up to which a detour counts although it crosses bare paper


@dataclass(frozen=True, eq=False)
class Route:
    """Indices of runs from left to right, and whether each may hold other ink as well.

    A detour's ``handicap`` is how much more it costs than the part of the route that it replaces.
    """

    path: Array
    shared: Array
    handicap: float = 0.0


@dataclass(frozen=True, eq=False)
class _Passages:
    """Ways from one clear strand to the next, sorted by origin. -1 is the start, or the end."""

    origin: Array
    target: Array
    via: list[tuple[int, ...]]
    jump_cost: Array


def untangle(runs: Runs, path: Array, pen: float) -> tuple[Route, list[Route]]:
    """The best route through the ink around a rough path, and the detours that rejoin it."""
    web = web_around(runs, path, pen)
    strands = find_strands(web)
    ways = _passages(web, strands)
    cost = _costs(ways, strands, pen)
    arrival, came_by = _cheapest(ways.origin, ways.target, cost, np.argsort(ways.origin), len(web))
    backward = np.argsort(-(ways.target % (len(web) + 1)))
    remainder, goes_by = _cheapest(ways.target, ways.origin, cost, backward, len(web))

    def route(passages: list[int], handicap: float) -> Route:
        links = [link for way in passages for link in (*ways.via[way], ways.target[way])][:-1]
        places = web.along(links) if links else np.arange(0)
        return Route(web.index[places], strands.shared[places], handicap)

    def followed(way: int, until: set[int]) -> list[int]:
        """The best passages before and after this one, up to one of these strands."""
        before, after = [way], [way]
        while ways.origin[before[-1]] not in until:
            before.append(came_by[ways.origin[before[-1]]])
        while ways.target[after[-1]] not in until:
            after.append(goes_by[ways.target[after[-1]]])
        return before[:0:-1] + after

    total = cost + np.r_[arrival[:-1], 0][ways.origin] + np.r_[remainder[:-1], 0][ways.target]
    best = followed(came_by[-1], {-1})
    taken = set(ways.target[best].tolist())
    detours, covered = [], set(taken)
    for way in np.argsort(total)[: np.isfinite(total).sum()].tolist():
        if ways.target[way] not in covered:
            passages, handicap = followed(way, taken), float(total[way] - arrival[-1])
            if handicap < _PLAUSIBLE or not ways.jump_cost[passages].any():
                covered.update(ways.target[passages].tolist())
                detours.append(route(passages, handicap))
    return route(best, 0.0), detours


def _cheapest(
    origin: Array, target: Array, cost: Array, order: Array, count: int
) -> tuple[Array, list[int]]:
    """The least cost of reaching each link, and by which passage. The last entry is the far end."""
    least, by = [np.inf] * (count + 1), [-1] * (count + 1)
    for way, start, end, price in zip(
        *(each.tolist() for each in (order, origin[order], target[order], cost[order])), strict=True
    ):
        if (offer := price + (least[start] if start >= 0 else 0)) < least[end]:
            least[end], by[end] = offer, way
    return np.array(least), by


def _passages(web: Web, strands: Strands) -> _Passages:
    onward: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for left, right in web.joints.tolist():
        onward[left].append((right, 0.0))
    # A long gap is the only way on, so its length need not count in full.
    prices = _JUMP + _JUMP_LENGTH * np.minimum(web.jump_length, _LATEST_START)
    for (left, right), price in zip(web.jumps.tolist(), prices.tolist(), strict=True):
        onward[left].append((right, price))
    column, rough = web.runs.column, np.flatnonzero(web.on_path)
    late = (column[web.first] - column.min()) / web.pen
    early = (column.max() - column[web.last]) / web.pen
    # The rough path may have begun or ended on a note, so a loose end beside it is on offer too.
    starts = np.setdiff1d(np.flatnonzero(late < _LATEST_START), [*web.joints[:, 1], *rough])
    ends = np.setdiff1d(np.flatnonzero(early < _LATEST_START), [*web.joints[:, 0], *rough])
    for link in [int(rough[0]), *starts.tolist()]:
        onward[-1].append((link, _LATE_START * late[link]))
    for link in [int(rough[-1]), *ends.tolist()]:
        onward[link].append((len(web), _LATE_START * early[link]))

    # Between ways that the strands cannot tell apart, the one that moves least is taken.
    head, tail = web.runs.middle[web.first].tolist(), web.runs.middle[web.last].tolist()
    stops = [*strands.clear.tolist(), True]
    found = []
    for origin in [-1, *np.flatnonzero(strands.clear).tolist()]:
        reached: dict[int, tuple[float, float, tuple[int, ...]]] = {origin: (0.0, 0.0, ())}
        waiting = [origin]
        while waiting:
            link = heapq.heappop(waiting)
            paid, moved, via = reached[link]
            if link != origin and stops[link]:
                found.append((origin, link if link < len(web) else -1, via[:-1], paid))
                continue
            for following, price in onward[link]:
                move = abs(head[following] - tail[link]) if -1 < link < following < len(web) else 0
                offer = (paid + price, moved + move, (*via, following))
                if following not in reached:
                    heapq.heappush(waiting, following)
                reached[following] = min(offer, reached.get(following, offer))
    origins, targets, vias, paid_for = zip(*found, strict=True)
    return _Passages(np.array(origins), np.array(targets), list(vias), np.array(paid_for))


def _costs(ways: _Passages, strands: Strands, pen: float) -> Array:
    """Of each passage, together with the strand that it leads to."""
    origin, target, tail, head = ways.origin, ways.target, strands.tail, strands.head
    inner = (origin >= 0) & (target >= 0)
    across = np.maximum(head.column[target] - tail.column[origin], 1)
    climb = head.row[target] - tail.row[origin]

    def kink(bending: float) -> Array:
        """With the slopes carried on to the middle of the passage by this much of their bend."""
        before = tail.slope[origin] + bending * tail.curvature[origin] * (
            tail.lag[origin] + across / 2
        )
        after = head.slope[target] - bending * head.curvature[target] * (
            head.lag[target] + across / 2
        )
        return np.asarray(
            np.abs(np.diff(np.arcsinh([before, climb / across, after]), axis=0)).sum(0)
        )

    kinks = np.min([kink(bending) for bending in (0, 0.5, 1)], axis=0)
    memory = inner / (1 + (across / (_MEMORY * pen)) ** 2)
    straightness = memory * np.exp(-((kinks / _STRAIGHT) ** 2)) * (ways.jump_cost == 0)
    parted = sum(_straightest(end, straightness) - straightness for end in (origin, target))
    moving = _TRAVEL * strands.travel + _TALL * np.maximum(strands.extent - _HAND_SIZE, 0)
    strand = (
        _ODD_WIDTH * strands.odd_width
        + _ODD_DENSITY * strands.odd_density
        + _OVERSHOOT * np.minimum(strands.overshoot, _MOST_OVERSHOOT)
        + _LEVEL * np.maximum(strands.columns - strands.travel, 0)
        - _MOST_GAIN * np.tanh(moving / _MOST_GAIN)
    )
    return np.asarray(
        ways.jump_cost
        + _KINK * _SHARPEST * np.tanh(kinks / _SHARPEST) * np.sqrt(memory)
        + _PARTING * inner * parted
        - _CLIMB * inner * (ways.jump_cost == 0) * np.abs(climb) / pen
        + (target >= 0) * strand[target]
    )


def _straightest(end: Array, straightness: Array) -> Array:
    """For each passage, the best ``straightness`` of all that share this end with it."""
    best = np.zeros(end.max() + 2)
    np.maximum.at(best, end, straightness)
    return np.asarray(best[end])
