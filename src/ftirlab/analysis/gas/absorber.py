"""A gas as the retrievals see it: a cross-section, from lines or from a reference spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.absorption import WING, cross_section, line_widths, molecules_per_ppm_m
from ftirlab.physics.constants import ATMOSPHERE
from ftirlab.physics.line_shape import Convolver, LineShape
from ftirlab.physics.lines import REFERENCE_TEMPERATURE, LineList

Absorber: TypeAlias = LineList | Spectrum
"""Lines, or a spectrum: a cross-section in cm2/molecule, or a mere shape for an interferent."""

_MARGIN = 25.0  # cm-1 beyond the fitted range, from where the line shape's wings reach in
_COARSEST_STEP = 0.02  # cm-1
_MOST_POINTS = 4_000_000
_TEMPERATURE_STEP = 10.0  # K
_FRACTION_STEP = 0.01
_NEGLIGIBLE = 1e-4  # of the summed strength
_PRESSURE_CHANGE = 0.02
_LONGEST_NAME = 60


def gas_name(absorber: Absorber) -> str:
    """A spectrum's title, or failing that its file's name."""
    if isinstance(absorber, LineList):
        return absorber.name
    title = " ".join(str(absorber.metadata.get("title", "")).split())
    return title[:_LONGEST_NAME] or PurePath(absorber.name).name


def coverage(absorber: Absorber) -> Band:
    if isinstance(absorber, Spectrum):
        return absorber.band
    return float(absorber.position.min()) - WING, float(absorber.position.max()) + WING


def strength_per_bin(absorber: Absorber, edges: Array) -> Array:
    """The integrated cross-section between each two edges."""
    if isinstance(absorber, LineList):
        return np.histogram(absorber.position, edges, weights=absorber.strength)[0]
    areas = np.nan_to_num(absorber.values) * np.gradient(absorber.wavenumber)
    return np.histogram(absorber.wavenumber, edges, weights=areas)[0]


@dataclass(frozen=True)
class Cell:
    """What holds the gas: path in m, total pressure in Pa."""

    path_length: float
    pressure: float = ATMOSPHERE


class GasModel:
    """The optical depth of one gas over a band, on a grid that resolves its lines.

    Cross-sections are computed at nodes of temperature and mole fraction as a fit reaches them,
    and interpolated between.
    """

    def __init__(self, absorber: Absorber, band: Band, cell: Cell) -> None:
        self.cell = cell
        self.resolves_lines = isinstance(absorber, LineList)
        low, high = max(band[0] - _MARGIN, 1.0), band[1] + _MARGIN
        step = _COARSEST_STEP
        if isinstance(absorber, LineList):
            absorber = _significant(absorber, low - WING, high + WING)
            if len(absorber):
                lorentz, doppler = line_widths(absorber, REFERENCE_TEMPERATURE, cell.pressure)
                step = min(step, float(np.quantile(np.hypot(lorentz, doppler), 0.1)) / 2)
        if (high - low) / step > _MOST_POINTS:
            raise InputError(
                f"At {cell.pressure:g} Pa the lines are too narrow to model over "
                f"{band[0]:g}:{band[1]:g} cm-1. Choose a narrower range. (Pressure is in pascal.)"
            )
        self._absorber = absorber
        self.wavenumber = np.arange(low, high, step)
        self.convolver = Convolver(self.wavenumber)
        self._nodes: dict[tuple[int, int, float], Array] = {}

    def cross_section(self, temperature: float, mole_fraction: float = 0.0) -> Array:
        if not self.resolves_lines:
            return self._node(0, 0)
        t, t_part = divmod((temperature - REFERENCE_TEMPERATURE) / _TEMPERATURE_STEP + 0.5, 1)
        x, x_part = divmod(min(max(mole_fraction, 0), 1) / _FRACTION_STEP, 1)
        section, *others = [
            weight * self._node(int(t) + i, int(x) + j)
            for i, t_weight in enumerate((1 - t_part, t_part))
            for j, x_weight in enumerate((1 - x_part, x_part))
            if (weight := t_weight * x_weight)
        ]
        for other in others:
            section += other
        return np.asarray(section)

    def optical_depth(self, column: float, temperature: float) -> Array:
        """Of ``column`` ppm m, self-broadened by the mole fraction that this means in the cell."""
        section = self.cross_section(temperature, column / self.cell.path_length * 1e-6)
        return section * (column * molecules_per_ppm_m(temperature, self.cell.pressure))

    def broadening(self) -> Array:
        """Relative change of the cross-section per relative change of all line widths."""
        usual, broader = self._node(0, 0), self._node(0, 0, 1 + _PRESSURE_CHANGE)
        relative = (broader - usual) / np.maximum(usual, 1e-6 * usual.max())
        return np.asarray(relative / _PRESSURE_CHANGE)

    def as_seen(self, shape: LineShape, temperature: float, wavenumber: Array) -> Array:
        """The cross-section at the instrument's resolution."""
        return self.convolver(self.cross_section(temperature), shape, wavenumber)

    def _node(self, t: int, x: int, pressure_factor: float = 1.0) -> Array:
        key = (t, x, pressure_factor)
        if key not in self._nodes:
            gas = self._absorber
            if isinstance(gas, Spectrum):
                known = gas.valid
                section = np.interp(self.wavenumber, gas.wavenumber[known], gas.values[known], 0, 0)
            else:
                temperature = REFERENCE_TEMPERATURE + (t - 0.5) * _TEMPERATURE_STEP
                pressure = self.cell.pressure * pressure_factor
                fraction = min(x * _FRACTION_STEP, 1)
                section = cross_section(gas, self.wavenumber, temperature, pressure, fraction)
            self._nodes[key] = section
        return self._nodes[key]


def shapes_of(
    gases: Mapping[str, GasModel], shape: LineShape, wavenumber: Array
) -> dict[str, Array]:
    """As the instrument shows them at room temperature, for those that absorb here at all."""
    ends = wavenumber[[0, -1]]
    return {
        name: gas.as_seen(shape, ROOM_TEMPERATURE, wavenumber)
        for name, gas in gases.items()
        if gas.cross_section(ROOM_TEMPERATURE)[slice(*np.searchsorted(gas.wavenumber, ends))].any()
    }


def _significant(lines: LineList, low: float, high: float) -> LineList:
    """The lines of a range, less the weakest, which together hold nothing worth their time."""
    lines = lines.select((lines.position > low) & (lines.position < high))
    # Judged when warm too, since hot bands gain on the rest.
    strength = np.maximum(lines.strength, lines.strength_at(400.0))
    order = np.argsort(strength)
    keep = np.cumsum(strength[order]) > _NEGLIGIBLE * strength.sum()
    return lines.select(np.sort(order[keep]))
