"""How far a good value strays from its reconstruction, by channel and temperature."""

import numpy as np

from ftirlab.analysis.cleaning.scale import TemperatureScale
from ftirlab.core.arrays import Array

TEMPERATURES = np.arange(175.0, 420.0, 10.0)
"""The middles of the ranges, K. The first and last range are open."""

SIGMAS = 1.25 * 3.29
"""A quarter more than the level that one in a thousand Gaussian values exceeds."""

_PRIOR_SPECTRA = 30
_MOST_EXTRAPOLATED = 5.0


def temperature_range(temperature: Array) -> Array:
    place = (temperature - (TEMPERATURES[0] - 5)) / 10
    return np.asarray(np.clip(place, 0, TEMPERATURES.size - 1).astype(int))


def train_scatter(residual: Array, temperature: Array, scale: TemperatureScale) -> Array:
    """(range, channel) rms in kelvin, from residuals that are NaN where there are none.

    A range with few spectra leans on the channel's overall scatter, raised toward cold scenes as
    a constant noise in radiance would be.
    """
    shape = (TEMPERATURES.size, residual.shape[1])
    count, squares = np.zeros(shape), np.zeros(shape)
    for own, scene in zip(residual, temperature, strict=True):
        channels = np.flatnonzero(~np.isnan(own))
        cells = temperature_range(scene[channels]), channels
        count[cells] += 1
        squares[cells] += own[channels] ** 2
    total = np.maximum(count.sum(0), 1)
    per_radiance = scale.slope(TEMPERATURES[:, None]) ** -2
    usual = np.maximum((count * per_radiance).sum(0) / total, per_radiance.min(0))
    prior = squares.sum(0) / total * np.clip(per_radiance / usual, 1, _MOST_EXTRAPOLATED**2)
    variance = (squares + _PRIOR_SPECTRA * prior) / (count + _PRIOR_SPECTRA)
    return np.asarray(np.sqrt(variance), np.float32)
