"""The fine wavenumber grid, and the air: made-up lines where the real gases have their bands."""

from functools import cache

import numpy as np
from scipy import fft

from ftirlab.core.arrays import Array
from ftirlab.physics.radiation import planck

LASER = 15798.0
"""The reference laser's wavenumber, cm-1."""

FINE_STEP = LASER / 2**19
FIRST_BIN = round(500 / FINE_STEP)
WAVENUMBER = np.arange(FIRST_BIN, round(2400 / FINE_STEP)) * FINE_STEP

_HALF_WIDTH = 0.09  # cm-1


def band(centre: float, width: float) -> Array:
    return np.asarray(np.exp(-(((WAVENUMBER - centre) / width) ** 2)))


def _lorentzians(positions: Array, peaks: Array) -> Array:
    sticks = np.zeros(WAVENUMBER.size)
    np.add.at(sticks, np.searchsorted(WAVENUMBER, positions), peaks)
    size = fft.next_fast_len(2 * sticks.size, real=True)
    decay = np.exp(-2 * np.pi * _HALF_WIDTH * fft.rfftfreq(size, FINE_STEP))
    shape = fft.irfft(fft.rfft(sticks, size) * decay, size)[: sticks.size]
    return np.asarray(np.maximum(shape, 0) * np.pi * _HALF_WIDTH / FINE_STEP)


@cache
def _optical_depth_per_metre() -> Array:
    random = np.random.default_rng(0)  # the same air for every seed
    water = random.uniform(520, 2150, 700)
    envelope = sum(np.exp(-(((water - centre) / 110) ** 2)) for centre in (1510, 1690))
    envelope = envelope + 0.02 * np.exp(-(water - 500) / 70) + 3e-5
    carbon_dioxide = np.r_[np.arange(620, 760, 1.56), np.arange(2290, 2385, 1.6)]
    from_centre = np.minimum(np.abs(carbon_dioxide - 667.4), np.abs(carbon_dioxide - 2349))
    rotation = from_centre / 15 * np.exp(-((from_centre / 24) ** 2)) + 2e-3
    peaks = np.r_[envelope * random.lognormal(-0.7, 1.2, water.size), 0.35 * rotation]
    return _lorentzians(np.r_[water, carbon_dioxide], peaks) + 1.2 * band(667.6, 0.7)


@cache
def lab_air_transmittance() -> Array:
    """Of the metre or so between a scene and the detector."""
    return np.asarray(np.exp(-_optical_depth_per_metre()))


def through_humid_air(radiance: Array, metres: float, air_temperature: float) -> Array:
    """Air twice as humid as the lab's, whose continuum takes about 0.03 % a metre in the window."""
    continuum = 3e-4 * (1 + 2 * band(600, 220) + 8 * band(1550, 230))
    transmittance = np.exp(-metres * (continuum + 2 * _optical_depth_per_metre()))
    air = planck(WAVENUMBER, air_temperature)
    return np.asarray(air + (radiance - air) * transmittance)


def sky_radiance(air_temperature: float, humidity: float) -> Array:
    """Opaque in the gases' bands, cold in the window between, with ozone high above."""
    continuum = humidity * (0.25 + 0.5 * band(600, 220) + 2 * band(1550, 230))
    transmittance = np.exp(-continuum - 3000 * _optical_depth_per_metre())
    ozone = 0.6 * (band(1032, 16) + band(1056, 9)) * planck(WAVENUMBER, 235.0)
    low_air = (1 - transmittance) * planck(WAVENUMBER, air_temperature)
    return np.asarray(low_air + transmittance * ozone)
