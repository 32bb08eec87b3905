"""A gas cell with foil windows, which the operator puts in the beam and fills with ammonia."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.absorption import cross_section, molecules_per_ppm_m
from ftirlab.physics.ammonia import ammonia_lines
from ftirlab.physics.radiation import planck
from ftirlab_simulators.world.air import WAVENUMBER, band

# Real ammonia is not the built-in model, so the simulated gas departs from it too.
STRENGTH_ERROR, _WIDTH_ERROR, _LINE_TO_LINE_ERROR = 0.02, 0.03, 0.02


class Cell:
    def __init__(
        self, random: np.random.Generator, column: float, temperature: float, path_length: float
    ) -> None:
        self.column, self.temperature, self._path_length = column, temperature, path_length
        self._random = random
        self._fringe_phase = random.uniform(0, 2 * np.pi)
        self.in_beam = self.filled = False
        self.mixture: Callable[[], Array] | None = None
        """Gives the transmittance of what it is filled with, if that is not ammonia alone."""

    def seen_through(self, background: Array) -> Array:
        """Windows and gas are at one temperature, and emit what they absorb."""
        if not self.in_beam:
            return background
        transmittance = self._windows * self._gas if self.filled else self._windows
        own = planck(WAVENUMBER, self.temperature)
        return np.asarray(own + (background - own) * transmittance)

    @cached_property
    def _windows(self) -> Array:
        foil = 0.02 * np.cos(2 * np.pi * WAVENUMBER / 130 + self._fringe_phase)
        return np.asarray(0.9 * (1 + foil) * (1 - 0.4 * band(725, 8) - 0.6 * band(1467, 12)))

    @cached_property
    def _gas(self) -> Array:
        if self.mixture:
            return self.mixture()
        depth = ammonia_depth(self._random, self.column, self.temperature, self._path_length)
        return np.asarray(np.exp(-depth))


def ammonia_depth(
    random: np.random.Generator, column: float, temperature: float, path_length: float
) -> Array:
    lines, normal = ammonia_lines(), random.normal
    strength = 1 + STRENGTH_ERROR * normal() + _LINE_TO_LINE_ERROR * normal(size=len(lines))
    width = 1 + _WIDTH_ERROR * normal()
    lines = replace(
        lines,
        strength=lines.strength * strength,
        air_width=lines.air_width * width,
        self_width=lines.self_width * width,
    )
    fraction = min(1.0, column / path_length * 1e-6)
    section = cross_section(lines, WAVENUMBER, temperature, mole_fraction=fraction)
    return section * column * molecules_per_ppm_m(temperature)
