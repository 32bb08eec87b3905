"""Following a fringe along the spectrum, from a stretch where it is certain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ftirlab.analysis.channeling.etalon.stretch import FEWEST_POINTS, Stretch, fit_stretch
from ftirlab.core.arrays import Array, Band

# Short stretches follow fading and dodge bands. Shorter ones cannot tell a fringe from a band.
_SWINGS = 6.0
_MOST_STRETCHES = 200  # only bounds the work
# These say when a stretch continues its neighbour, and were chosen by trial.
_VISIBLE, _UNMISTAKABLE = 4.0, 10.0  # sigma
_LEAST_PLAIN = 0.3  # of its swings
_PERIOD_STEP = 0.06  # of the period
_ANGLE_STEP = 0.7  # radians
_FEWEST_IN_A_RUN = 3  # two stretches overlap, so one band can make them agree


@dataclass(frozen=True, eq=False)
class Track:
    """``stretches`` overlap by half and cover the range. Within a run, no swing is lost."""

    stretches: tuple[Stretch, ...]
    runs: tuple[tuple[Stretch, ...], ...]

    @property
    def seen(self) -> list[Stretch]:
        return [stretch for run in self.runs for stretch in run]

    @property
    def band(self) -> Band:
        return self.runs[0][0].band[0], self.runs[-1][-1].band[1]

    @property
    def extent(self) -> float:
        """Over how many wavenumbers the fringe is plain to see."""
        spans = [(run[0].band[0], run[-1].band[1]) for run in self.runs]
        gaps = sum(max(later[0] - earlier[1], 0) for earlier, later in pairwise(spans))
        plain = float(np.mean([stretch.plain for stretch in self.seen]))
        return plain * (self.band[1] - self.band[0] - gaps)


def stretch_in(x: Array, values: Array, band: Band, path: float) -> Stretch | None:
    """None where the points are too few or too far apart for this fringe."""
    slack = 1e-9 * (band[1] - band[0])
    points = slice(*np.searchsorted(x, [band[0] - slack, band[1] + slack]))
    count = points.stop - points.start
    if count < max(0.75 * FEWEST_POINTS, 2.2 * path * (band[1] - band[0])):
        return None
    if np.ptp(x[points]) < 0.75 * (band[1] - band[0]):
        return None
    return fit_stretch(x[points], values[points], path)


def angle_between(earlier: Stretch, later: Stretch) -> tuple[float, float]:
    """From centre to centre: the angle that their periods lead to, and what their phases add."""
    expected = math.pi * (earlier.path + later.path) * (later.centre - earlier.centre)
    return expected, math.remainder(later.angle - earlier.angle - expected, 2 * math.pi)


def follow(x: Array, values: Array, seed: Stretch) -> Track:
    width = float(x[-1] - x[0])
    step = seed.width / np.ptp(np.searchsorted(x, seed.band))
    length = min(max(_SWINGS / seed.path, FEWEST_POINTS * step), width)
    length = max(length, 2 * width / _MOST_STRETCHES)
    starts = np.linspace(x[0], x[-1] - length, math.ceil(2 * width / length - 1.001))
    bands = [(float(start), float(start + length)) for start in starts]
    first = int(np.abs(starts + length / 2 - seed.centre).argmin())
    below = list(_walk(x, values, bands[:first][::-1], seed))
    walked = [*below[::-1], *_walk(x, values, bands[first:], seed)]

    runs: list[list[Stretch]] = []
    for stretch, is_seen in walked:
        if is_seen and runs and _continues(runs[-1][-1], stretch):
            runs[-1].append(stretch)
        elif is_seen:
            runs.append([stretch])
    kept = tuple(
        tuple(run)
        for run in runs
        if len(run) >= _FEWEST_IN_A_RUN
        or any(seed.band[0] <= each.centre <= seed.band[1] for each in run)
        or any(each.size > _UNMISTAKABLE * each.noise for each in run)
    )
    stretches = tuple(stretch for stretch, _ in walked)
    return Track(stretches, kept) if kept else Track((*stretches, seed), ((seed,),))


def _walk(
    x: Array, values: Array, bands: list[Band], seed: Stretch
) -> Iterator[tuple[Stretch, bool]]:
    """Each stretch, and whether it shows the fringe. The period is handed on, as it may drift."""
    path, before = seed.path, None
    for band in bands:
        if stretch := stretch_in(x, values, band, path):
            is_seen = (
                stretch.size > _VISIBLE * stretch.noise
                and stretch.plain >= _LEAST_PLAIN
                and abs(stretch.path / path - 1) < _PERIOD_STEP
            )
            if is_seen and before and _continues(before, stretch):
                path = (before.path + stretch.path) / 2
            before = stretch if is_seen else None
            yield stretch, is_seen


def _continues(one: Stretch, other: Stretch) -> bool:
    are_neighbours = abs(one.centre - other.centre) < 0.75 * max(one.width, other.width)
    return are_neighbours and abs(angle_between(one, other)[1]) < _ANGLE_STEP
