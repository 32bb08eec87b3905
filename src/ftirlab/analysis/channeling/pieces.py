"""Searching a wide range piece by piece, since real fringes fade and drift along it."""

import math
from dataclasses import replace
from itertools import pairwise, starmap

import numpy as np

from ftirlab.analysis.channeling.fit import Solution
from ftirlab.analysis.channeling.periodogram import Periodogram
from ftirlab.analysis.channeling.search import (
    Found,
    add_beams,
    begin,
    candidates,
    fits_better,
    is_hopeless,
    search,
)
from ftirlab.analysis.channeling.window import Window, has_continuum
from ftirlab.core.arrays import Array

# The real fringes at hand keep their period over about this width, and a narrower piece shows less.
_PIECE_WIDTH = 125.0  # cm-1
# A piece must still fix a period and the noise by itself.
_FEWEST_POINTS, _FEWEST_SWINGS = 1000, 25
# Below this share of the brightest piece, a detector's own artefacts outweigh the light.
_DARK = 0.01
# Where more is masked as lines, the whole range's residual is too rough to judge its pieces by.
FEW_LINES = 0.05
_SAME_PERIOD = 0.012  # a real cell's periods differ by 0.8 % from one range to another


def tiles(x: Array, width: float = _PIECE_WIDTH, shift: float = 0.0) -> list[slice]:
    """Adjoining pieces that cover the axis. ``shift`` moves their borders, by a share of one."""
    count = int(min(np.ptp(x) / width, x.size / _FEWEST_POINTS))
    borders = x[0] + np.ptp(x) * (np.arange(1, count + (shift > 0)) - shift) / max(count, 1)
    edges = [0]
    for edge in np.searchsorted(x, borders).tolist():
        if min(edge - edges[-1], x.size - edge) >= _FEWEST_POINTS / 3:
            edges.append(edge)
    return list(starmap(slice, pairwise([*edges, x.size])))


def views_of(found: Found) -> list[tuple[Window, Periodogram]]:
    """What a fit leaves in each piece of its window that has light."""
    solution = found.solution
    window, parts = solution.window, tiles(solution.window.x)
    if len(parts) == 1:
        return [(window, found.periodogram())]
    return [
        (
            _part(window, part),
            Periodogram(window.x[part], solution.residual[part], solution.carrier[part]),
        )
        for part, is_lit in zip(parts, _lit(window, parts), strict=True)
        if is_lit and solution.carrier[part].any()
    ]


def search_range(start: Found, false_alarm: float, most: int) -> list[Found]:
    """One result, or several side by side. Pieces are used only where they show more."""
    window = start.solution.window
    if len(tiles(window.x)) == 1 or not most:
        return search(start, false_alarm, most)
    share = false_alarm / 3  # for the whole range, and for each of two sets of pieces
    whole = add_beams(start, share, most)
    if not _may_hide_more(whole, share):
        return [whole]
    periods = [beam.period for beam in whole.solution.beams]
    width = max(_PIECE_WIDTH, _FEWEST_SWINGS * max(periods, default=0))
    if len(tiles(window.x, width)) == 1:
        return search(start, false_alarm, most)
    # A weak fringe that a border cuts in two may be missed, so the borders are moved once.
    for shift in (0.0, 0.5):
        pieces = _in_pieces(whole, tiles(window.x, width, shift), share, most)
        found = [beam.period for piece in pieces for beam in piece.solution.beams]
        if found:
            is_new = any(all(abs(new / old - 1) > _SAME_PERIOD for old in periods) for new in found)
            return pieces if is_new or is_hopeless(whole) or fits_better(pieces, whole) else [whole]
    return [whole] if periods else pieces


def _may_hide_more(whole: Found, false_alarm: float) -> bool:
    masked = np.mean(whole.solution.window.weights == 0)
    if masked > FEW_LINES or whole.drifting or is_hopeless(whole):
        return True
    views = views_of(whole)
    for window, left in views:
        within = replace(whole, solution=replace(whole.solution, window=window))
        threshold = left.threshold(false_alarm / len(views))
        places = candidates(within, left, false_alarm / len(views), math.inf)
        if any(left.amplitude[place] > threshold[place] for place in places):
            return True
    return False


def _in_pieces(whole: Found, parts: list[slice], false_alarm: float, most: int) -> list[Found]:
    window, pieces = whole.solution.window, []
    lit = _lit(window, parts)
    for part, is_lit in zip(parts, lit, strict=True):
        own = _part(window, part)
        if is_lit:
            start = begin(own, (), whole.zero_sigma, whole.solution.zero, whole.removed)
            pieces += search(start, false_alarm / sum(lit), most)
        else:
            pieces.append(Found(Solution(own), (), 0.0, removed=whole.removed, is_dark=True))
    return pieces


def _part(window: Window, part: slice) -> Window:
    return window.part(part, math.ceil(window.intervals * np.ptp(window.x[part]) / window.width))


def _lit(window: Window, parts: list[slice]) -> list[bool]:
    levels = [float(window.y[part].mean()) for part in parts]
    return [
        level == max(levels) or (level > _DARK * max(levels) and has_continuum(window.y[part]))
        for level, part in zip(levels, parts, strict=True)
    ]
