"""A gas as the retrievals see it: a cross-section, from lines or from a reference spectrum."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import TypeAlias

import numpy as np
from scipy import fft

from ftirlab.core.arrays import Array, Band
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import CROSS_SECTION, Spectrum
from ftirlab.physics.absorption import WING, cross_section, molecules_per_ppm_m
from ftirlab.physics.constants import ATMOSPHERE
from ftirlab.physics.lines import REFERENCE_TEMPERATURE, LineList

Absorber: TypeAlias = LineList | Spectrum
"""Lines, or a spectrum: a cross-section in cm2/molecule, or a mere shape for an interferent."""

STRENGTH_UNCERTAINTY = 0.02
WIDTH_UNCERTAINTY = 0.03
"""Of a band's strength and its lines' widths: the lower end of HITRAN's class of 2 to 5 %."""

_TEMPERATURE_STEP = 5.0  # K; interpolation then errs by 0.2 % for a lower level at 1500 cm-1
_WIDTH_STEP = 0.04  # between nodes of self-broadening, which errs by 0.04 % of a peak
_NEGLIGIBLE = 1e-4  # of the summed strength: a two-hundredth of its uncertainty
_SPACINGS_BEYOND = 10  # a gap this long is rare within a list, so beyond it the list has ended
_LONGEST_NAME = 60  # characters, to fit a table


def gas_name(absorber: Absorber) -> str:
    """A spectrum's title, or failing that its file's name."""
    if isinstance(absorber, LineList):
        return absorber.name
    title = " ".join(str(absorber.metadata.get("title", "")).split())
    return title[:_LONGEST_NAME] or PurePath(absorber.name).name


def states_amount(absorber: Absorber) -> bool:
    return isinstance(absorber, LineList) or absorber.unit == CROSS_SECTION


def resolution_of(reference: Spectrum) -> float:
    """As stated, or else the step."""
    return float(reference.metadata.get("resolution") or np.median(np.diff(reference.wavenumber)))


def coverage(absorber: Absorber, reach: float = WING) -> Band:
    """Where the gas is known: for lines, to at most ``reach`` beyond the outermost."""
    if isinstance(absorber, Spectrum):
        return max(absorber.band[0], 1.0), absorber.band[1]
    reach = min(reach, reach_beyond(absorber))
    return max(float(absorber.position.min()) - reach, 1.0), float(absorber.position.max()) + reach


def reach_beyond(lines: LineList) -> float:
    """A list may be cut inside a band, and says nothing of what lies further out than this."""
    return min(WING, _SPACINGS_BEYOND * float(np.ptp(lines.position)) / len(lines)) or WING


def strength_per_bin(absorber: Absorber, edges: Array) -> Array:
    """The integrated cross-section between each two edges."""
    if isinstance(absorber, LineList):
        return np.histogram(absorber.position, edges, weights=absorber.strength)[0]
    areas = np.nan_to_num(absorber.values) * np.gradient(absorber.wavenumber)
    return np.histogram(absorber.wavenumber, edges, weights=areas)[0]


def significant_lines(lines: LineList, band: Band) -> LineList:
    """Those that reach a band, less the weakest, which together hold nothing worth their time."""
    lines = lines.select((lines.position > band[0] - WING) & (lines.position < band[1] + WING))
    # Judged when warm too, since hot bands gain on the rest.
    strength = np.maximum(lines.strength, lines.strength_at(400.0))
    inside = (lines.position > band[0]) & (lines.position < band[1])
    order = np.argsort(strength)
    keep = np.cumsum(strength[order]) > _NEGLIGIBLE * strength[inside].sum()
    return lines.select(np.sort(order[keep]))


@dataclass(frozen=True)
class Cell:
    """What holds the gas: path in m, total pressure in Pa."""

    path_length: float
    pressure: float = ATMOSPHERE


class GasModel:
    """The optical depth of one gas, on a grid that resolves its lines.

    Cross-sections are computed at fixed nodes of temperature and mole fraction as a fit reaches
    them, and interpolated between, so no result depends on which were computed before. The
    column of a mere shape is its multiple.
    """

    def __init__(self, absorber: Absorber, wavenumber: Array, cell: Cell) -> None:
        self._absorber, self._wavenumber, self._cell = absorber, wavenumber, cell
        self.resolves_lines = isinstance(absorber, LineList)
        self.states_amount = states_amount(absorber)
        self._nodes: dict[tuple[int, int, float], Array] = {}
        self._self_broadening = _WIDTH_STEP
        if isinstance(absorber, LineList) and absorber.strength @ absorber.air_width > 0:
            excess = absorber.strength @ np.abs(absorber.self_width - absorber.air_width)
            self._self_broadening += float(excess / (absorber.strength @ absorber.air_width))

    def cross_section(self, temperature: float, mole_fraction: float = 0.0) -> Array:
        if not self.resolves_lines:
            return self._node(0, 0)
        t, t_part = divmod((temperature - REFERENCE_TEMPERATURE) / _TEMPERATURE_STEP, 1)
        fraction = min(max(mole_fraction, 0), 1)
        x = int(math.log1p(self._self_broadening * fraction) / _WIDTH_STEP)
        below, above = self._fraction_at(x), self._fraction_at(x + 1)
        x_part = (fraction - below) / (above - below) if above > below else 0.0
        section, *others = [
            weight * self._node(int(t) + i, x + j)
            for i, t_weight in enumerate((1 - t_part, t_part))
            for j, x_weight in enumerate((1 - x_part, x_part))
            if (weight := t_weight * x_weight)
        ]
        for other in others:
            section += other
        return np.asarray(section)

    def optical_depth(self, column: float, temperature: float, broadening: float = 0.0) -> Array:
        """Of ``column`` ppm m, self-broadened by the mole fraction that this means in the cell.

        ``broadening`` widens the gas's features, in standard uncertainties of their width.
        """
        section = self.cross_section(temperature, column / self._cell.path_length * 1e-6)
        if broadening:
            change = section * self._widening if self.resolves_lines else self._widening
            section = section + broadening * change
        return section * (column * molecules_per_ppm_m(temperature, self._cell.pressure))

    def thin_depth(self, temperature: float) -> Array:
        """Per ppm m of a trace."""
        molecules = molecules_per_ppm_m(temperature, self._cell.pressure)
        return self.cross_section(temperature) * molecules

    @cached_property
    def _widening(self) -> Array:
        """What one sigma more width does: for lines relatively, for a spectrum absolutely.

        A spectrum is already blurred by its own instrument, so its sigma is half its resolution.
        """
        usual = self._node(0, 0)
        if isinstance(self._absorber, LineList):
            broader = self._node(0, 0, 1 + WIDTH_UNCERTAINTY)
            return np.asarray((broader - usual) / np.maximum(usual, 1e-6 * usual.max()))
        mirrored = fft.dct(usual)  # so that neither end reaches the other
        path = np.arange(usual.size) / (2 * np.ptp(self._wavenumber))
        fading = np.expm1(-np.pi * resolution_of(self._absorber) * path)
        return np.asarray(fft.idct(mirrored * fading))

    def _fraction_at(self, node: int) -> float:
        return min(math.expm1(node * _WIDTH_STEP) / self._self_broadening, 1.0)

    def _node(self, t: int, x: int, pressure_factor: float = 1.0) -> Array:
        key = (t, x, pressure_factor)
        if key not in self._nodes:
            gas, grid = self._absorber, self._wavenumber
            if isinstance(gas, Spectrum):
                section = np.interp(grid, gas.wavenumber[gas.valid], gas.values[gas.valid], 0, 0)
                if not self.states_amount:
                    molecules = molecules_per_ppm_m(ROOM_TEMPERATURE, self._cell.pressure)
                    section *= math.log(10) / molecules
            else:
                temperature = REFERENCE_TEMPERATURE + t * _TEMPERATURE_STEP
                pressure = self._cell.pressure * pressure_factor
                section = cross_section(gas, grid, temperature, pressure, self._fraction_at(x))
            self._nodes[key] = section
        return self._nodes[key]
