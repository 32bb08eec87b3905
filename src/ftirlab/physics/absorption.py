"""Absorption cross-sections, line by line, and the ideal gas that turns them into amounts."""

import math

import numpy as np
from scipy.special import voigt_profile

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.physics.constants import ATMOSPHERE, AVOGADRO, BOLTZMANN, LIGHT_SPEED
from ftirlab.physics.line_shape import interpolate_cubic
from ftirlab.physics.lines import REFERENCE_TEMPERATURE, LineList

WING = 25.0
"""Each line is cut this far from its centre, cm-1."""

_COARSE_POINTS_PER_CORE = 6
_VALUES_PER_BATCH = 60_000  # small enough to stay in the processor's cache


def number_density(temperature: float, pressure: float = ATMOSPHERE) -> float:
    """Molecules per m3 of an ideal gas, from kelvin and pascal."""
    return pressure / (BOLTZMANN * temperature)


def molecules_per_ppm_m(temperature: float, pressure: float = ATMOSPHERE) -> float:
    """Molecules per cm2 in a column of 1 ppm m."""
    return number_density(temperature, pressure) * 1e-6 * 1e-4


def lines_reaching(lines: LineList, band: Band) -> LineList:
    """Those inside the band, and those whose wings reach into it."""
    return lines.select((lines.position > band[0] - WING) & (lines.position < band[1] + WING))


def line_widths(
    lines: LineList, temperature: float, pressure: float, mole_fraction: float = 0.0
) -> tuple[Array, Array]:
    """Lorentz half widths and Doppler standard deviations, cm-1."""
    mixed = (1 - mole_fraction) * lines.air_width + mole_fraction * lines.self_width
    cooling = (REFERENCE_TEMPERATURE / temperature) ** lines.width_exponent
    speed = np.sqrt(BOLTZMANN * temperature * AVOGADRO * 1e3 / lines.mass)
    return mixed * cooling * pressure / ATMOSPHERE, lines.position * speed / LIGHT_SPEED


def cross_section(
    lines: LineList,
    wavenumber: Array,
    temperature: float = REFERENCE_TEMPERATURE,
    pressure: float = ATMOSPHERE,
    mole_fraction: float = 0.0,
) -> Array:
    """Voigt cross-section in cm2/molecule, on an evenly spaced axis.

    ``temperature`` is in kelvin and ``pressure`` in pascal; ``mole_fraction`` (0 to 1) sets the
    self-broadening. Each line is split into a narrow core, summed on the given axis, and a smooth
    rest, summed on a coarse one.
    """
    if not (0 < temperature < math.inf and 0 <= pressure < math.inf and 0 <= mole_fraction <= 1):
        raise InputError(
            f"No gas has {temperature:g} K, {pressure:g} Pa and a mole fraction of "
            f"{mole_fraction:g}. Give kelvin, pascal, and a fraction from 0 to 1."
        )
    wavenumber = np.asarray(wavenumber, dtype=float)
    start, step = _start_and_step(wavenumber)
    lines = lines_reaching(lines, (start, wavenumber[-1]))
    if not len(lines):
        return np.zeros(wavenumber.size)
    centre = lines.position + lines.air_shift * (1 - mole_fraction) * pressure / ATMOSPHERE
    strength = lines.strength_at(temperature)
    lorentz, doppler = line_widths(lines, temperature, pressure, mole_fraction)
    core = max(math.sqrt(_COARSE_POINTS_PER_CORE * WING * step), 60 * float(doppler.max()))

    coarse_step = core / _COARSE_POINTS_PER_CORE
    coarse_start = start - 2 * coarse_step
    position = (wavenumber - coarse_start) / coarse_step
    cores = _Accumulator(start, step, wavenumber.size, core)
    wings = _Accumulator(coarse_start, coarse_step, int(position[-1]) + 4, WING)
    batch = max(1, _VALUES_PER_BATCH // max(cores.span, wings.span))
    for first in range(0, len(lines), batch):
        at, area, gamma, sigma = (
            column[first : first + batch, None] for column in (centre, strength, lorentz, doppler)
        )
        index, offset = cores.around(at)
        rest = _smooth_rest(offset, gamma, core)
        cores.add(index, area * (_voigt(offset, gamma, sigma) - rest))
        index, offset = wings.around(at)
        wings.add(index, area * _smooth_rest(offset, gamma, core) * (np.abs(offset) <= WING))
    return np.asarray(np.maximum(cores.total + interpolate_cubic(wings.total, position), 0))


def _start_and_step(wavenumber: Array) -> tuple[float, float]:
    if wavenumber.ndim == 1 and wavenumber.size > 1:
        step = (wavenumber[-1] - wavenumber[0]) / (wavenumber.size - 1)
        if step > 0 and np.abs(np.diff(wavenumber) - step).max() <= 1e-3 * step:
            return wavenumber[0], step
    raise InputError("A cross-section needs two or more ascending, evenly spaced wavenumbers.")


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
