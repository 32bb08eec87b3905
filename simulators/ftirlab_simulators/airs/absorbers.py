"""Optical depths at AIRS's resolution. Bands lie where real ones do; only NH3 has real lines."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from ftirlab.core.arrays import Array
from ftirlab.physics.absorption import cross_section
from ftirlab.physics.airs_channels import RESOLVING_POWER
from ftirlab.physics.ammonia import ammonia_lines
from ftirlab.physics.constants import ATMOSPHERE

LOWEST, HIGHEST = 500.0, 3000.0
_PLUME_COLUMN = 2.5e17  # molecules/cm2

_POINTS_PER_WIDTH = 12
_FWHM_PER_SIGMA = 2.3548
# Even in log(wavenumber), so that one kernel gives a constant resolving power.
_GRID = np.exp(np.arange(np.log(490), np.log(3050), 1 / (RESOLVING_POWER * _POINTS_PER_WIDTH)))

# Wavenumber: log10 of the depth of a typical whole atmosphere between the lines.
_CO2 = {
    490: -3.5, 580: -0.9, 620: 0.9, 645: 1.9, 667: 2.1, 685: 1.85, 700: 1.2, 710: 0.55,
    718: 0.1, 726: -0.15, 736: -0.15, 746: -0.55, 756: -0.9, 770: -1.6, 800: -2.5, 860: -4,
    945: -2.5, 1000: -3.2, 1060: -2.5, 1130: -5, 2000: -5, 2180: -2, 2225: -0.6, 2248: 0.55,
    2270: 1.4, 2295: 2.3, 2320: 3.1, 2338: 3.45, 2349: 3.2, 2361: 3.5, 2373: 3.0, 2381: 1.7,
    2387: 0.35, 2393: -0.55, 2410: -0.95, 2450: -1.3, 2510: -2, 2650: -3.5, 3050: -5,
}  # fmt: skip
_WATER = {
    490: 0.2, 600: -0.8, 700: -1.5, 800: -2, 900: -2.6, 1000: -2.9, 1100: -2.3, 1200: -1.5,
    1250: -0.9, 1300: 0, 1350: 0.6, 1400: 1.2, 1450: 1.5, 1515: 2.2, 1560: 2.3, 1595: 1.5,
    1650: 2.3, 1700: 2.3, 1800: 1.4, 1900: 0.5, 2000: -0.4, 2100: -1.2, 2200: -1.9,
    2400: -4, 2550: -3.2, 2660: -2, 2800: -1.8, 3050: -0.5,
}  # fmt: skip
_CONTINUUM = {490: 0.4, 800: -0.5, 1000: -0.95, 1200: -1, 1600: 0, 2100: -1.4, 2600: -2, 3050: -1.3}
_ICE = {490: 0, 800: 0.06, 880: 0.03, 960: -0.1, 1100: -0.07, 1600: -0.04, 2600: -0.22, 3050: 0}
_DROPLETS = {490: 0.05, 800: 0.04, 950: -0.1, 1200: -0.08, 1640: 0, 2600: -0.35, 3050: -0.1}


def optical_depths(names: list[str], wavenumber: Array) -> Array:
    """(absorber, channel), each for a unit amount."""
    depths = [_ammonia() if name == "ammonia" else _made_up()[name] for name in names]
    return np.array([np.exp(depth(wavenumber)) for depth in depths], np.float32)


@cache
def _made_up() -> dict[str, CubicSpline]:
    rng = np.random.default_rng(0)
    q_branches = 150 * _bell(667.9, 0.8) + 22 * _bell(720.3, 1) + 4 * _bell(741.3, 0.8)
    q_branches += 40 * _bell(791.6, 0.5) + 4 * _bell(662.5, 0.6)
    co2 = _envelope(_CO2) * (1 + q_branches) * _comb(1.56, 1.7)
    hot_share = 0.05 + 0.3 * _bell(740, 40) + 0.9 * _bell(950, 130) + 0.4 * _bell(2388, 8)
    ozone = 1.1 * _bell(1031, 17) + 0.7 * _bell(1039, 3) + 1.5 * _bell(1055, 7.5)
    ozone += 0.06 * _bell(1125, 35) + 0.12 * _bell(715, 45) + 0.15 * _bell(2115, 15)
    methane = 9 * _bell(1305, 2.5) + (0.25 * _bell(1300, 45) * (0.3 + _lines(rng, 0.4, 0.8)))
    nitrous = 1.3 * _bell(2211, 13) + 1.6 * _bell(2237, 8)
    nitrous += 0.5 * _bell(1272, 9) + 0.6 * _bell(1298, 8) + 0.04 * _bell(2565, 20)
    depths = {
        "co2": co2 * (1 - hot_share),
        "hot_co2": co2 * hot_share,
        "water": _envelope(_WATER) * (0.4 + _lines(rng, 0.16, 1.3)),
        "hot_water": (0.4 * _envelope(_WATER) + 0.03 * _bell(950, 300)) * _lines(rng, 0.12, 1.4),
        "continuum": _envelope(_CONTINUUM),
        "ozone": ozone * (0.6 + 0.025 * _lines(rng, 1.2, 0.3)),
        "methane": methane,
        "nitrous_oxide": nitrous * _comb(0.84, 0.5),
        "carbon_monoxide": 0.04 * (_bell(2172, 20) + _bell(2115, 20)) * _comb(3.7, 2),
        "ice": _envelope(_ICE),
        "droplets": _envelope(_DROPLETS),
        "opaque": np.ones(_GRID.size),
    }
    # Smoothing the logarithm stands in for the saturation of unresolved line centres.
    return {name: CubicSpline(_GRID, _blur(np.log(each + 1e-7))) for name, each in depths.items()}


@cache
def _ammonia() -> CubicSpline:
    """The depth that gives the plume's transmittance as AIRS sees it."""
    step = 0.02
    fine = np.arange(700, 1250, step)
    depth = _PLUME_COLUMN * cross_section(ammonia_lines(), fine, 265.0, 0.55 * ATMOSPHERE)
    # Averaged over each grid cell, which is wider than the lines.
    absorbed = np.interp(_GRID, fine + step / 2, np.cumsum(-np.expm1(-depth)) * step)
    seen = _blur(np.gradient(absorbed, _GRID))
    return CubicSpline(_GRID, np.log(1e-7 - np.log1p(-seen)))


def _blur(values: Array) -> Array:
    return np.asarray(gaussian_filter1d(values, _POINTS_PER_WIDTH / _FWHM_PER_SIGMA, truncate=6))


def _envelope(knots: Mapping[int, float]) -> Array:
    return np.asarray(10 ** PchipInterpolator(list(knots), list(knots.values()))(_GRID))


def _bell(centre: float, width: float) -> Array:
    return np.asarray(np.exp(-np.square((_GRID - centre) / width)))


def _comb(spacing: float, contrast: float) -> Array:
    """The evenly spaced lines of a linear molecule, as a factor."""
    return np.asarray(np.exp(contrast * np.cos(np.pi * (_GRID - 667.9) / spacing) ** 4))


def _lines(rng: np.random.Generator, density: float, spread: float) -> Array:
    """Lorentz lines at random places, ``density`` to the cm-1, with log-normal strengths."""
    total = np.zeros(_GRID.size)
    for centre in rng.uniform(_GRID[0], _GRID[-1], int(density * np.ptp(_GRID))):
        near = slice(*np.searchsorted(_GRID, [centre - 15, centre + 15]))
        shape = 1 / (1 + np.square((_GRID[near] - centre) / 0.25)) - 1 / (1 + (15 / 0.25) ** 2)
        total[near] += 8 * rng.lognormal(0, spread) * shape
    return total
