"""Sunlight through a layered atmosphere, line by line.

Temperature and pressure are those of the U.S. Standard Atmosphere 1976. The ray is straight and
the layers are spherical. The gas profiles are rough shapes of our own, not a climatology.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import TRANSMITTANCE, Spectrum
from ftirlab.physics.absorption import cross_section, line_widths, lines_reaching
from ftirlab.physics.constants import ATMOSPHERE, BOLTZMANN
from ftirlab.physics.lines import LineList

_PPM_AT_KM: dict[str, Callable[[Array], Array | float]] = {
    "H2O": lambda km: 4 + 8000 * np.exp(-km / 2.4 - (km / 9) ** 2),
    "CO2": lambda km: 420.0,
    "O3": lambda km: 0.035 + 7.5 * np.exp(-(((km - 35) / 12.5) ** 2)),
    "N2O": lambda km: 0.335 * np.exp(-((np.maximum(km - 14, 0) / 17) ** 1.5)),
    "CO": lambda km: 0.02 + 0.09 * np.exp(-((km / 11) ** 2)),
    "CH4": lambda km: 1.9 * np.exp(-np.maximum(km - 14, 0) / 28),
    "O2": lambda km: 209500.0,
    "N2": lambda km: 780800.0,
}
GASES = tuple(_PPM_AT_KM)
"""Those with a built-in profile."""

_EARTH_RADIUS = 6371e3  # m
_GEOPOTENTIAL_RADIUS = 6356766.0  # m
_HYDROSTATIC = 0.0341632  # g M / R of dry air, K/m
_STANDARD_HEIGHTS = 1e3 * np.array([-1, 11, 20, 32, 47, 51, 71, 84.852])  # geopotential
_STANDARD_TEMPERATURES = (294.65, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65, 186.946)
_TOP = 85e3
_LAYER_BOTTOMS = 1e3 * np.array([0, 0.5, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20, 25, 30, 36, 44, 54])
_SLICES_PER_LAYER = 50
_PIECE = 100.0  # cm-1 computed at a time
_COLDEST = min(_STANDARD_TEMPERATURES)
_WEAKEST = 1e-9  # equivalent width of a line in one layer, cm-1


@dataclass(frozen=True)
class Layer:
    """One gas in one layer: molecules per cm2 along the ray, and means weighted by them."""

    column: float
    temperature: float
    pressure: float
    mole_fraction: float


def standard_atmosphere(altitude: Array) -> tuple[Array, Array]:
    """Temperature (K) and pressure (Pa) at altitudes from -1 to 86 km, given in m."""
    height = altitude * _GEOPOTENTIAL_RADIUS / (_GEOPOTENTIAL_RADIUS + altitude)
    levels = np.arange(_STANDARD_HEIGHTS[0], _STANDARD_HEIGHTS[-1], 20.0)
    temperature = np.interp(levels, _STANDARD_HEIGHTS, _STANDARD_TEMPERATURES)
    fall = cumulative_trapezoid(_HYDROSTATIC / temperature, levels, initial=0)
    pressure = ATMOSPHERE * np.exp(np.interp(0, levels, fall) - np.interp(height, levels, fall))
    return np.interp(height, levels, temperature), pressure


def typical_ppm(gas: str, altitude: float) -> float:
    """The built-in profile's share of all the air above an altitude."""
    if gas not in GASES:
        raise InputError(f"There is no built-in amount of {gas}. Give one, like {gas}=0.001 (ppm).")
    middle, air, _ = _slices(altitude, 0.0)
    return float(np.average(_profile(gas, middle), weights=air))


def layers(gas: str, altitude: float, zenith_angle: float, ppm: float | None = None) -> list[Layer]:
    """The layers from a site to the Sun. ``ppm`` is the gas's share of all the air above it."""
    if ppm is None:
        ppm = typical_ppm(gas, altitude)
    middle, air, lengthening = _slices(altitude, zenith_angle)
    profile = _profile(gas, middle)
    fraction = 1e-6 * ppm * profile / np.average(profile, weights=air)
    if not (ppm > 0 and fraction.max() <= 1 + 1e-9):
        raise InputError(f"The air cannot hold {ppm:g} ppm of {gas}.")
    column = air * lengthening * fraction
    means = [np.average(each, 1, column) for each in (*standard_atmosphere(middle), fraction)]
    return [Layer(*map(float, row)) for row in zip(column.sum(axis=1), *means, strict=True)]


def solar_transmittance(
    gases: Sequence[LineList],
    band: Band,
    altitude: float,
    zenith_angle: float,
    ppm: Mapping[str, float] | None = None,
) -> Spectrum:
    """The fully resolved transmittance, on an axis whose step follows the narrowest lines."""
    low, high = band
    if not 50 <= low < high <= 15000:
        raise InputError(f"The range must lie within 50:15000 cm-1, not {low:g}:{high:g}.")
    paths = [layers(gas.name, altitude, zenith_angle, (ppm or {}).get(gas.name)) for gas in gases]
    axes, depths = [], []
    for start, end in pairwise(np.linspace(low, high, math.ceil((high - low) / _PIECE) + 1)):
        near = [lines_reaching(gas, (start, end)) for gas in gases]
        doppler = [line_widths(lines, _COLDEST, 0.0)[1].min() for lines in near if len(lines)]
        axis = np.linspace(start, end, math.ceil((end - start) / min([0.005, *doppler])) + 1)
        depth = np.zeros(axis.size)
        for lines, path in zip(near, paths, strict=True):
            for layer in path:
                depth += _optical_depth(lines, axis, layer)
        keep = slice(None if end == high else -1)
        axes.append(axis[keep])
        depths.append(depth[keep])
    values = np.exp(-np.concatenate(depths))
    return Spectrum(np.concatenate(axes), values, TRANSMITTANCE, "solar reference")


def _optical_depth(lines: LineList, axis: Array, layer: Layer) -> Array:
    lines = lines.select(lines.strength_at(layer.temperature) * layer.column > _WEAKEST)
    return layer.column * cross_section(
        lines, axis, layer.temperature, layer.pressure, min(layer.mole_fraction, 1)
    )


def _slices(altitude: float, zenith_angle: float) -> tuple[Array, Array, Array]:
    """Thin slices, a row per layer: altitude, air per cm2 straight up, and slant over vertical."""
    if not -500 <= altitude <= 25000:
        raise InputError(f"The altitude must be -500 to 25000 m, not {altitude:g}.")
    if not 0 <= zenith_angle < 90:
        raise InputError(f"The zenith angle must be 0 to under 90 degrees, not {zenith_angle:g}.")
    levels = np.append(altitude + _LAYER_BOTTOMS, _TOP)
    edges = np.linspace(levels[:-1], levels[1:], _SLICES_PER_LAYER + 1, axis=1)
    middle, thickness = (edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges)
    closest = (_EARTH_RADIUS + altitude) * math.sin(math.radians(zenith_angle))
    along = np.sqrt((_EARTH_RADIUS + edges) ** 2 - closest**2)
    temperature, pressure = standard_atmosphere(middle)
    air = pressure / (BOLTZMANN * temperature) * thickness * 1e-4
    return middle, air, np.diff(along) / thickness


def _profile(gas: str, altitude: Array) -> Array:
    """In ppm. A gas without a profile is evenly mixed."""
    return np.full(altitude.shape, _PPM_AT_KM[gas](altitude / 1e3) if gas in GASES else 1.0)
