"""The stretches of a web where one stroke runs alone, and how much each looks like the pen's."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from ftirlab.core.arrays import Array, robust_sigma
from ftirlab.rolls.pen.web import Web

# Lengths are in pen widths. All were chosen on the tuning rolls of benchmarks/roll_ink.py.
_LEAST_OVERLAP, _MOST_OVERLAP = 1.0, 4.0  # of two strokes, beyond the fork where they meet
_OVERLAP_SHARE = 0.6  # of a whole crossing, counted from either of its ends
_SHORTEST, _HEADING = 1.5, 1.5  # a strand; the stretch that gives its direction
_STEADIEST_WIDTH, _STEADIEST_DENSITY = 0.08, 0.05  # no pen is taken to be more even than this
_CEILING_REACH = 150.0  # on either side; wider than a group of lines
_FEWEST_ALIKE = 12  # runs at one speed, to learn from


@dataclass(frozen=True, eq=False)
class Ends:
    """One end of each strand. Slope and curvature are per column, ``lag`` columns inward."""

    column: Array
    row: Array
    slope: Array
    curvature: Array
    lag: Array


@dataclass(frozen=True, eq=False)
class Strands:
    """One entry for each link. Those that are not ``clear`` are all overlap, or too short to judge.

    Attributes
    ----------
    shared
        For each run of the web, whether it may hold the ink of two strokes.
    odd_width, odd_density
        The evidence that this is not the pen, from what the pen leaves elsewhere at that speed.
    overshoot
        In pen widths, how far it rises above all that is surely the pen's nearby.
    extent, travel, columns
        In pen widths: the rows that it spans, how far it moves up and down, and its breadth.
    """

    clear: Array
    shared: Array
    head: Ends
    tail: Ends
    odd_width: Array
    odd_density: Array
    overshoot: Array
    extent: Array
    travel: Array
    columns: Array


def find_strands(web: Web) -> Strands:
    runs, pen = web.runs, web.pen
    first, last = web.first + _overlap(web, 1), web.last - _overlap(web, 0)
    place = np.arange(len(runs))
    alone = (place >= first[web.link]) & (place <= last[web.link])
    step = np.hypot(1, web.slope)
    length = np.bincount(web.link, step * alone) / pen
    clear = (last - first >= 2) & (length >= _SHORTEST)
    first, last = np.where(clear, first, web.first), np.where(clear, last, web.last)
    alone &= clear[web.link]

    # The pen is surely the only ink where the path has no neighbour of its web in the column.
    only = np.bincount(runs.column)[runs.column] == 1
    sure = alone & web.on_path[web.link] & only
    speed = np.arcsinh(np.abs(web.slope))
    odd = [
        np.sqrt(length) * _oddness(np.log(np.maximum(looks, 0.1)), speed, sure, alone, web, least)
        for looks, least in (
            (runs.length / step, _STEADIEST_WIDTH),
            (runs.strength, _STEADIEST_DENSITY),
        )
    ]
    rows = runs.middle[np.clip(place, first[web.link], last[web.link])]
    extent = np.maximum.reduceat(rows, web.first) - np.minimum.reduceat(rows, web.first)
    arms = [np.bincount(side, minlength=len(web))[side] for side in web.joints.T]
    forked = np.isin(np.arange(len(web)), web.joints[np.maximum(*arms) > 1])
    return Strands(
        clear,
        ~alone & forked[web.link],
        _ends(web, first, last),
        _ends(web, last, first),
        odd[0],
        odd[1],
        clear * np.maximum.reduceat(_ceiling(web, sure) - rows, web.first).clip(0) / pen,
        clear * extent / pen,
        np.bincount(web.link, np.abs(web.slope) * alone) / pen,
        (last - first) / pen,
    )


def _ceiling(web: Web, sure: Array) -> Array:
    """For each run, the highest row that the pen surely reaches nearby: the continuum."""
    column = web.runs.column
    highest = np.full(column.max() + 1, np.inf)
    highest[column[sure]] = web.runs.middle[sure]
    nearby = minimum_filter1d(highest, int(2 * _CEILING_REACH * web.pen))[column]
    return np.where(np.isfinite(nearby), nearby, 0)


def _overlap(web: Web, side: int) -> Array:
    """For how many columns at its head (1) or tail (0) each link holds two strokes that meet."""
    trunk, arm = web.joints[:, side], web.joints[:, 1 - side]
    end = (web.last if side else web.first)[arm]
    thickness = np.bincount(trunk, web.runs.length[end], len(web))
    steepest, flattest = np.full(len(web), -np.inf), np.full(len(web), np.inf)
    np.maximum.at(steepest, trunk, web.slope[end])
    np.minimum.at(flattest, trunk, web.slope[end])
    crossing = thickness / np.maximum(steepest - flattest, 1e-3)
    columns = np.clip(_OVERLAP_SHARE * crossing, _LEAST_OVERLAP * web.pen, _MOST_OVERLAP * web.pen)
    return np.where(np.bincount(trunk, minlength=len(web)) > 1, np.ceil(columns), 0).astype(int)


def _ends(web: Web, end: Array, other: Array) -> Ends:
    row, inward, room = web.runs.middle, np.sign(other - end), np.abs(other - end)
    reach = np.minimum(
        max(2, round(_HEADING * web.pen)), np.maximum(room // 2, np.minimum(room, 2))
    )
    step = inward * reach
    span = np.where(step == 0, 1, step)
    slope = (row[end + step] - row[end]) / span
    bent = room >= 2 * reach
    further = (row[end + step + step * bent] - row[end + step]) / span
    return Ends(web.runs.column[end], row[end], slope, bent * (further - slope) / span, reach / 2)


def _oddness(
    looks: Array, speed: Array, sure: Array, alone: Array, web: Web, least: float
) -> Array:
    """How far each link's ``looks`` are from the pen's at the same speed. It levels off at one."""
    grade = np.rint(2 * speed).astype(int)
    grades = np.flatnonzero(np.bincount(grade[sure], minlength=1) >= _FEWEST_ALIKE)
    if not len(grades):
        return np.zeros(len(web))
    alike = [looks[sure & (grade == each)] for each in grades]
    usual = np.interp(2 * speed, grades, [np.median(each) for each in alike])
    scatter = np.interp(2 * speed, grades, [robust_sigma(each) for each in alike])
    # Nothing is known of a pen that is faster than it is anywhere else.
    scatter = np.hypot(scatter, least * (1 + np.maximum(2 * speed - grades[-1], 0)))
    departure = np.clip((looks - usual) / scatter, -6, 6)
    mean = np.bincount(web.link, departure * alone) / np.maximum(np.bincount(web.link, alone), 1)
    return np.asarray(mean**2 / (mean**2 + 3**2))
