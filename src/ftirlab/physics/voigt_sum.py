"""The sum of many Voigt profiles on an even axis, each cut at a fixed distance from its centre.

There are two ways. Line by line, the cost grows with the lines. By convolution it hardly does,
but that needs a grid which resolves them. Both are right to a few 1e-4 of a line's peak.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import voigt_profile

from ftirlab.core.arrays import Array
from ftirlab.physics.line_shape import interpolate_cubic

_COARSE_POINTS_PER_CORE = 6  # a cubic then follows the flattened profile to 1e-5 of the peak
_VALUES_PER_BATCH = 16_000  # so that the half dozen arrays in use stay in 1 MB of cache
_PLACES, _WIDTHS = 6, 4  # nodes among which a line is shared, in position and in width
_STEPS_PER_WIDTH = 4.5  # six nodes err by under 3.5 (step / half width)^6 of the peak: 4e-4
_WIDTH_RATIO = 1.25  # between nodes, of which four then err by 6e-5
_DOPPLER_SPREAD = 0.008  # of the squared width; the term left out is three times its square
_WINGS_PER_BLOCK = 6  # by trial: fewer waste time on margins, and more on the kernels
_VALUES_PER_POINT = 8  # measured: what a point of the grid costs, in values of a single profile
_MOST_REFINEMENT = 4  # beyond that, the grid's memory outweighs the gain


@dataclass(frozen=True, eq=False)
class Profiles:
    """Centres, areas, Lorentz half widths and Doppler standard deviations."""

    centre: Array
    area: Array
    lorentz: Array
    doppler: Array

    def __getitem__(self, keep: Array | slice) -> "Profiles":
        return Profiles(*(column[keep] for column in vars(self).values()))

    def __len__(self) -> int:
        return self.centre.size


@dataclass(frozen=True)
class EvenAxis:
    start: float
    step: float
    size: int


def voigt_sum(lines: Profiles, axis: EvenAxis, wing: float) -> Array:
    """Each profile is cut ``wing`` from its centre."""
    variance = float(np.min(lines.doppler) ** 2 + np.max(lines.doppler) ** 2) / 2
    alike = np.abs(lines.doppler**2 - variance) <= _DOPPLER_SPREAD * lines.lorentz**2
    needs = _STEPS_PER_WIDTH * axis.step / (lines.lorentz + 1e-30)  # of refinement of the grid
    per_line = 4 * math.sqrt(_COARSE_POINTS_PER_CORE * wing / axis.step)
    overhead = _VALUES_PER_POINT * _WINGS_PER_BLOCK * wing / axis.step
    slower = lines.doppler**2 < variance
    if np.count_nonzero(~alike & (needs <= _MOST_REFINEMENT)) * per_line > 4 * overhead:
        return voigt_sum(lines[slower], axis, wing) + voigt_sum(lines[~slower], axis, wing)
    needs[~alike] = np.inf
    per_refinement = overhead + _VALUES_PER_POINT * float(np.ptp(lines.centre)) / axis.step
    refinement = min(
        range(_MOST_REFINEMENT + 1),
        key=lambda each: each * per_refinement + np.count_nonzero(needs > each) * per_line,
    )
    if not refinement:
        return _line_by_line(lines, axis, wing)
    resolved = needs <= refinement
    fine = EvenAxis(axis.start, axis.step / refinement, (axis.size - 1) * refinement + 1)
    total = _by_convolution(lines[resolved], fine, wing, variance)[::refinement]
    return total if resolved.all() else total + _line_by_line(lines[~resolved], axis, wing)


def _by_convolution(lines: Profiles, axis: EvenAxis, wing: float, variance: float) -> Array:
    """Lines become sticks on a few grids, one for each width, and each is convolved once.

    The idea is that of van den Bekerom and Pannier, JQSRT 261, 107476 (2021), here with weights
    of higher order. All widths share one Doppler ``variance``; what a line's own differs by goes
    into its sticks, as a second difference. The axis is taken in blocks, which stay in the cache.
    """
    reach = int(wing / axis.step)
    margin = reach + _PLACES
    position = (lines.centre - axis.start) / axis.step
    first = math.floor(position.min())
    span = math.floor(position.max()) + 1 - first
    size = fft.next_fast_len(min(span, _WINGS_PER_BLOCK * margin) + 2 * margin, real=True)
    stride = size - 2 * margin

    narrowest = float(lines.lorentz.min()) / _WIDTH_RATIO**1.001
    rung = np.log(lines.lorentz / narrowest) / math.log(_WIDTH_RATIO)
    widths = narrowest * _WIDTH_RATIO ** np.arange(int(rung.max()) + _WIDTHS - 1)[:, None]
    offset = np.broadcast_to(np.arange(reach + 1) * axis.step, (widths.size, reach + 1))
    halves = _voigt(offset, widths, np.full_like(widths, math.sqrt(variance)))
    halves[:, 0] /= 2
    kernels = 2 * fft.rfft(halves, size).real

    blocks = ((position - first) // stride).astype(np.intp)
    total = np.zeros(axis.size)
    for block in np.flatnonzero(np.bincount(blocks)):
        own, start = np.flatnonzero(blocks == block), first + block * stride - margin
        excess = (lines.doppler[own] ** 2 - variance) / (2 * axis.step**2)
        sticks = np.zeros((widths.size, size))
        _add_sticks(sticks, position[own] - start, rung[own], lines.area[own], excess)
        spectra = fft.rfft(sticks, overwrite_x=True)
        spectra *= kernels
        summed = fft.irfft(spectra.sum(axis=0), size)
        summed[summed < 1e-14 * summed.max()] = 0  # the FFT's rounding, where no line reaches
        low, high = max(start, 0), min(start + size, axis.size)
        if low < high:
            total[low:high] += summed[low - start : high - start]
    return total


def _add_sticks(sticks: Array, position: Array, rung: Array, area: Array, excess: Array) -> None:
    """``rung`` and ``position`` are fractional rows and columns; ``excess`` blurs each line."""
    first_place, by_place = _lagrange(position, _PLACES)
    by_place[1:4] += np.outer([1, -2, 1], excess)
    by_place *= area
    first_width, by_width = _lagrange(rung, _WIDTHS)
    index = (first_width * sticks.shape[1] + first_place + np.arange(_PLACES)[:, None]).ravel()
    for node, share in enumerate(by_width):
        np.add.at(sticks[node:].reshape(-1), index, (by_place * share).ravel())


def _lagrange(position: Array, count: int) -> tuple[Array, Array]:
    """The first of the ``count`` whole numbers around each position, and the weight of each."""
    first = np.floor(position).astype(np.intp) - (count // 2 - 1)
    nodes = np.arange(count) - (count - 1) / 2
    powers = np.ones((count, position.size))
    powers[1] = position - first + nodes[0]
    for power in range(2, count):
        np.multiply(powers[power - 1], powers[1], powers[power])
    return first, np.linalg.inv(np.vander(nodes, increasing=True)).T @ powers


def _line_by_line(lines: Profiles, axis: EvenAxis, wing: float) -> Array:
    """Each line is a narrow core, summed on the axis, and a smooth rest, summed on a coarse one."""
    core = math.sqrt(_COARSE_POINTS_PER_CORE * wing * axis.step)
    core = max(core, 60 * float(lines.doppler.max()))
    coarse_step = core / _COARSE_POINTS_PER_CORE
    position = 2 + np.arange(axis.size) * (axis.step / coarse_step)
    cores = _Accumulator(axis.start, axis.step, axis.size, core)
    wings = _Accumulator(axis.start - 2 * coarse_step, coarse_step, int(position[-1]) + 4, wing)
    batch = max(1, _VALUES_PER_BATCH // max(cores.span, wings.span))
    for first in range(0, len(lines), batch):
        some = lines[first : first + batch]
        at, area, gamma, sigma = (column[:, None] for column in vars(some).values())
        index, offset = cores.around(at)
        rest = _smooth_rest(offset, gamma, core)
        cores.add(index, area * (_voigt(offset, gamma, sigma) - rest))
        index, offset = wings.around(at)
        wings.add(index, area * _smooth_rest(offset, gamma, core) * (np.abs(offset) <= wing))
    return np.asarray(np.maximum(cores.total + interpolate_cubic(wings.total, position), 0))


class _Accumulator:
    """Sums, on an even axis, profiles that reach a fixed distance from their centres."""

    def __init__(self, start: float, step: float, size: int, reach: float) -> None:
        self._start, self._step = start, step
        half = math.ceil(reach / step)
        self._around = np.arange(-half, half + 1)
        self._sums = np.zeros(size + 2)  # both ends collect what falls outside
        self.span = self._around.size

    def around(self, centre: Array) -> tuple[Array, Array]:
        """Indices near each centre, and their distances from it."""
        index = np.rint((centre - self._start) / self._step).astype(int) + self._around
        return index, index * self._step + (self._start - centre)

    def add(self, index: Array, values: Array) -> None:
        inside = np.clip(index + 1, 0, self._sums.size - 1).ravel()
        lowest = int(inside.min())
        sums = np.bincount(inside - lowest, values.ravel())
        self._sums[lowest : lowest + sums.size] += sums

    @property
    def total(self) -> Array:
        return self._sums[1:-1]


def _smooth_rest(offset: Array, gamma: Array, core: float) -> Array:
    """A Lorentz profile whose peak is flattened, joining smoothly at ``core`` from the centre."""
    squared = offset * offset
    inverse = 1 / (np.maximum(squared, core**2) + gamma**2)
    inside = np.maximum(core**2 - squared, 0) * inverse
    return np.asarray(gamma / np.pi * inverse * (1 + inside * (1 + inside)))


def _voigt(offset: Array, gamma: Array, sigma: Array) -> Array:
    """Lorentz with its first Doppler correction, and the exact profile where that is too rough."""
    squared = offset * offset
    distance = squared + gamma**2
    near = distance < (20 * sigma) ** 2
    inverse = 1 / np.where(near, 1, distance)
    profile = gamma / np.pi * inverse * (1 + sigma**2 * (3 * squared - gamma**2) * inverse**2)
    if near.any():
        line = np.nonzero(near)[0]
        profile[near] = voigt_profile(offset[near], sigma[line, 0], gamma[line, 0])
    return np.asarray(profile)
