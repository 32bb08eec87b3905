"""The ink that hangs together with a path, as links that meet at forks.

The paper moves one way, so the pen alone leaves one run in each column. A fork is therefore always
the mark of other ink.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ftirlab.core.arrays import Array
from ftirlab.rolls.pen.runs import Runs, touching

# In pen widths. Ruling, pencil and the glare of darker ink cut gaps of about this size.
_WIDEST_GAP = 3.0
# In squared pen widths of the pen's own ink. Less is a frayed edge or JPEG's halo, and no stroke.
_FRAY, _SMALLEST_MARK = 0.4, 0.8  # for one dead end; for all that hangs together beside the path


@dataclass(frozen=True, eq=False)
class Web:
    """Links are unforked chains of runs, numbered from left to right by their first column.

    Attributes
    ----------
    runs, index
        The runs, link after link, and the place of each among all the runs of the sheet.
    first, last
        Where in ``runs`` each link begins and ends.
    joints
        Pairs of links that touch, left one first.
    jumps, jump_length
        Pairs that the pen could join only across bare paper, and how many pen widths of it.
    on_path
        Which links the first, rough path took.
    """

    runs: Runs
    index: Array
    first: Array
    last: Array
    joints: Array
    jumps: Array
    jump_length: Array
    on_path: Array
    pen: float

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def link(self) -> Array:
        """That of each run."""
        return np.repeat(np.arange(len(self)), self.last - self.first + 1)

    @cached_property
    def slope(self) -> Array:
        """Of each run's link at that run, in rows per column."""
        here, reach = np.arange(len(self.runs)), max(1, round(self.pen / 3))
        left = np.maximum(here - reach, self.first[self.link])
        right = np.minimum(here + reach, self.last[self.link])
        middle = self.runs.middle
        return np.asarray((middle[right] - middle[left]) / np.maximum(right - left, 1))

    def along(self, links: list[int]) -> Array:
        """The places in ``runs`` of these links, one after the other."""
        return np.concatenate([np.arange(self.first[k], self.last[k] + 1) for k in links])


def web_around(runs: Runs, path: Array, pen: float) -> Web:
    """Ruling, frayed edges, and ink that the pen cannot reach from the path are left out."""
    on_path = np.zeros(len(runs), dtype=bool)
    on_path[path] = True
    column = runs.column
    kept = on_path | (~runs.ruled & (column >= column[path[0]]) & (column <= column[path[-1]]))
    web = _woven(runs, np.flatnonzero(kept), path, pen)
    density = np.minimum(web.runs.strength / np.median(runs.strength[path]), 1)
    ink = np.add.reduceat(web.runs.length * density, web.first) / pen**2
    through = np.isin(np.arange(len(web)), np.intersect1d(*web.joints.T))
    mark = _groups(web.joints, ~web.on_path)
    solid = (np.bincount(mark, ink)[mark] > _SMALLEST_MARK) & (through | (ink > _FRAY))
    group = _groups(np.concatenate([web.joints, web.jumps]), web.on_path | solid)
    within_reach = np.isin(group, group[web.on_path])
    return _woven(runs, np.sort(web.index[within_reach[web.link]]), path, pen)


def _groups(pairs: Array, included: Array) -> Array:
    """A number for each link, shared by the included links that the pairs connect."""
    pairs, count = pairs[included[pairs].all(axis=1)], len(included)
    graph = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _woven(all_runs: Runs, index: Array, path: Array, pen: float) -> Web:
    runs, path = all_runs[index], np.searchsorted(index, path)
    (previous, behind), (following, ahead) = touching(runs, -1), touching(runs, 1)
    previous = np.minimum(previous, len(runs) - 1)
    follows = (behind == 1) & (ahead[previous] == 1)
    # Wherever the rough path jumps, links must end and begin, so that it stays one of the routes.
    jumped = (path[1:] < following[path[:-1]]) | (path[1:] >= (following + ahead)[path[:-1]])
    take_off, landing = path[:-1][jumped], path[1:][jumped]
    follows &= ~np.isin(previous, [*take_off, path[-1]])
    follows[[path[0], *landing]] = False
    root = np.where(follows, previous, np.arange(len(runs)))
    for _ in range(len(runs).bit_length()):
        root = root[root]
    heads, link = np.unique(root, return_inverse=True)
    order = np.argsort(link, kind="stable")
    first = np.searchsorted(link[order], np.arange(len(heads)))
    last = np.r_[first[1:], len(runs)] - 1
    tails = order[last]

    left, right = _each_with(following[tails], ahead[tails])
    joints = np.column_stack([left, link[right]])
    column = runs.column
    nearest = np.searchsorted(column[heads], column[tails], "right")
    farthest = np.searchsorted(column[heads], column[tails] + _WIDEST_GAP * pen, "right")
    left, right = _each_with(nearest, farthest - nearest)
    loose_ends = (ahead[tails[left]] == 0).astype(int) + (behind[heads[right]] == 0)
    bare = _bare_paper(runs, tails[left], heads[right]) / pen
    near = (loose_ends > 0) & (bare < _WIDEST_GAP * loose_ends / 2)
    jumps = np.unique(
        np.column_stack([np.r_[left[near], link[take_off]], np.r_[right[near], link[landing]]]),
        axis=0,
    )
    return Web(
        runs[order],
        index[order],
        first,
        last,
        joints,
        jumps,
        _bare_paper(runs, tails[jumps[:, 0]], heads[jumps[:, 1]]) / pen,
        np.isin(np.arange(len(heads)), link[path]),
        pen,
    )


def _each_with(start: Array, count: Array) -> tuple[Array, Array]:
    """All pairs of a place k and one of the ``count[k]`` numbers from ``start[k]`` on."""
    place = np.repeat(np.arange(len(start)), count)
    return place, start[place] + np.arange(len(place)) - (np.cumsum(count) - count)[place]


def _bare_paper(runs: Runs, left: Array, right: Array) -> Array:
    """Between two runs, in pixels. A steep stroke that is cut loses rows as long as its runs."""
    blank = runs.column[right] - runs.column[left] - 1
    leap = np.maximum(runs.top[right] - runs.bottom[left], runs.top[left] - runs.bottom[right])
    steep = np.minimum(runs.length[left], runs.length[right])
    return np.asarray(np.hypot(blank, np.maximum(leap - steep / 2, 0)))
