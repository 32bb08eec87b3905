"""Fringe amplitude by path difference, and the level that noise alone reaches there."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy import fft, optimize

from ftirlab.core.arrays import Array
from ftirlab.physics.channeling import Beam

# A peak is then never more than an eighth of a cell from a point, and loses under 3 % there.
_OVERSAMPLING = 4
# A short taper damps a strong beam's far side lobes and costs little resolution. Chosen by trial.
_TAPERED = 0.1  # of the window, at each end
# A median of few cells is noisy, and one of many does not follow the floor. Chosen by trial.
_FEWEST_CELLS, _MOST_CELLS = 6, 128
_TRIALS_PER_CELL = 5.0  # a peak may lie anywhere between two independent points


def usual_step(x: Array) -> float:
    """The mean step, without the gaps. A median would be one of an export's rounded values."""
    steps = np.diff(x)
    return float(steps[steps < 1.75 * np.median(steps)].mean())


def even_places(x: Array) -> tuple[Array, float]:
    """Each point's place on an even grid, which is finer if the points lie on none."""
    steps = np.diff(x)
    count = np.rint(steps / usual_step(x)).sum()
    step = float(x[-1] - x[0]) / count
    places = (x - x[0]) / step
    if np.abs(places - np.rint(places)).max() > 0.2:
        step, places = step / 8, places * 8
    return np.rint(places).astype(int), step


class Periodogram:
    """Of a weighted ``residual``, in which a beam of amplitude one would swing by ``carrier``.

    Path difference, in cm, is one over the period. A cell is one over the window's width.
    """

    def __init__(self, x: Array, residual: Array, carrier: Array, fitted: Sequence[Beam] = ()):
        self._origin, self.width, self._fitted = float(x[0]), float(x[-1] - x[0]), fitted
        edge = np.minimum(x - x[0], x[-1] - x) / (_TAPERED * self.width)
        weight = carrier * np.sin(np.minimum(edge, 1) * math.pi / 2) ** 2
        places, step = even_places(x)
        size = fft.next_fast_len(_OVERSAMPLING * int(places[-1] + 1), real=True)
        transform = fft.rfft(np.bincount(places, residual * weight), size)
        count = min(int(size * step / (2 * usual_step(x))), transform.size)
        self.path = np.arange(count) / (size * step)
        self._complex = transform[:count] * 2 / max(float(weight @ carrier), 1e-300)
        self.amplitude = np.abs(self._complex)
        self._to_noise = (weight @ carrier) / (2 * np.linalg.norm(weight) + 1e-300)

    def at(self, period: float, origin: float) -> complex:
        """The amplitude and phase at ``origin``; zero beyond the sampling."""
        place = round(1 / period / self.path[1])
        if place >= self.path.size:
            return 0j
        turn = np.exp(2j * math.pi * self.path[place] * (origin - self._origin))
        return complex(self._complex[place] * turn)

    def beam_at(self, place: int) -> Beam:
        """Start values for a peak, with the maximum nearest to the window's centre."""
        centre = self._origin + self.width / 2
        before, peak, after = self.amplitude[place - 1 : place + 2]
        bend = before - 2 * peak + after
        between = np.clip((before - after) / (2 * bend), -0.5, 0.5) if bend < 0 else 0.0
        period = 1 / (self.path[1] * (place + between))
        angle = np.angle(self.at(1 / self.path[place], centre))
        return Beam(float(peak), float(period), float(centre - angle / (2 * math.pi) * period))

    @cached_property
    def _blocks(self) -> tuple[Array, Array, Array]:
        """First place, floor and number of cells that the floor rests on, block by block.

        The floor is the greatest median of three neighbouring blocks, since noise ends in a cliff
        where the interferogram does. Blocks are short at long periods, where it rises steeply.
        """
        per_cell = 1 / (self.width * self.path[1])
        cells = self.path.size / per_cell
        edges = [1.0]
        while edges[-1] < cells:
            wanted = min(edges[-1] / 2, _MOST_CELLS, cells / 8)
            edges.append(edges[-1] + max(wanted, _FEWEST_CELLS))
        edges = [*edges[: max(len(edges) - 2, 1)], cells]
        amplitude = self.amplitude.copy()
        for beam in self._fitted:  # a fit has emptied its own cell
            amplitude[np.abs(self.path - 1 / beam.period) * self.width < 1] = np.nan
        places = np.rint(np.array(edges) * per_cell).astype(int)
        blocks = [amplitude[first:end:2] for first, end in pairwise(places)]
        kept = [np.sort(block[np.isfinite(block)]) for block in blocks]
        medians = np.pad([block[block.size // 2] if block.size else 0 for block in kept], 1)
        counts = np.pad([block.size * 2 / per_cell for block in kept], 1)
        floor = np.maximum.reduce([medians[:-2], medians[1:-1], medians[2:]])
        return places[:-1], floor, counts[:-2] + counts[1:-1] + counts[2:]

    def _spread(self, per_block: Array) -> Array:
        lengths = np.diff([0, *self._blocks[0][1:], self.path.size])
        return np.repeat(per_block, lengths)

    @cached_property
    def floor(self) -> Array:
        """The median amplitude nearby."""
        return self._spread(self._blocks[1])

    def threshold(self, false_alarm: float) -> Array:
        """Noise passes this somewhere in one spectrum out of 1 / ``false_alarm``, or fewer."""
        chance = false_alarm / (_TRIALS_PER_CELL * self.path[-1] * self.width)
        ratios = [_ratio_to_median(max(round(cells), 2), chance) for cells in self._blocks[2]]
        return self._spread(self._blocks[1] * ratios)

    def place_of(self, period: float) -> int:
        return min(round(1 / abs(period) / self.path[1]), self.path.size - 1)

    def noise_near(self, period: float) -> float:
        """The white noise per weighted point that would give the floor found there."""
        return float(self.floor[self.place_of(period)] / math.sqrt(math.log(2)) * self._to_noise)


@cache
def _ratio_to_median(cells: int, chance: float) -> float:
    """Exact for Rayleigh noise and a median of so many cells (Rohling 1983, IEEE AES-19, 608)."""
    remaining = cells - np.arange((cells + 1) // 2)

    def excess(log_power: float) -> float:
        return float(np.log1p(math.exp(log_power) / remaining).sum() + math.log(chance))

    return math.exp(optimize.brentq(excess, -20, 80) / 2)
