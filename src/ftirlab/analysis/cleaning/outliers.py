"""Outliers: how far a good value may stray, and telling a spike from a real line."""

import numpy as np
from scipy.special import stdtrit

from ftirlab.analysis.cleaning.scale import TemperatureScale
from ftirlab.analysis.cleaning.screening import column_spread
from ftirlab.core.arrays import Array

TEMPERATURES = np.arange(175.0, 420.0, 10.0)
"""The middles of the ranges, K. The first and last range are open."""

# The rule of the AIRS Level 1C algorithm document.
SIGMAS = 1.25 * 3.29
"""A quarter more than the level that one in a thousand Gaussian values exceeds."""
# The share of sound spectra in which noise alone may make an outlier.
_FALSE_ALARMS = 0.01

# A range of temperature with few spectra leans on the scatter of all ranges, as if that were so
# many spectra more. That scatter is scaled up for cold scenes, within a bound. Chosen by trial.
_PRIOR_SPECTRA = 30
_MOST_EXTRAPOLATED = 5.0

# No line is narrower than the instrument's line shape, so a line lifts its neighbours and a spike
# does not. These were chosen by trial, on the sets that docs/figures.md scores.
_REACH = 20  # channels to either side
_SHOULDER_OF_PEAK = 0.15
_SHOULDER_OF_THRESHOLD = 0.45
_FLANK_OF_PAIR = 0.12
TOWERING = 1.5
"""Among new lines, only a spike that is this much taller than they are is still taken for one."""


def outlier_level(channels: int, spectra: int) -> float:
    """In standard deviations that were estimated from so many training spectra.

    The more channels, the further the worst of them strays by chance: `SIGMAS` alone would find
    an outlier in every third spectrum of IASI.
    """
    freedom = max(spectra, _PRIOR_SPECTRA)
    return max(SIGMAS, -float(stdtrit(freedom, _FALSE_ALARMS / (2 * max(channels, 1)))))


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


def spikes_and_lines(
    residual: Array, rows: Array, channels: Array, threshold: Array, order: Array
) -> tuple[Array, Array]:
    """Which of these residuals are spikes, and which belong to a wider feature.

    Nothing in a scene is narrower than the instrument's line, so a real line has shoulders.
    The rest lie within their ``threshold``, or within the noise around them. ``order`` lists the
    channels with residuals, by wavenumber.
    """
    place = np.zeros(residual.shape[1], int)
    place[order] = np.arange(order.size)
    near = place[channels] + np.arange(-_REACH, _REACH + 1)[:, None]
    around = residual[rows, order[np.clip(near, 0, order.size - 1)]]
    around[(near < 0) | (near >= order.size)] = np.nan
    around *= np.sign(around[_REACH])

    # From differences, so that a broad feature does not pass for noise.
    noise = column_spread(np.diff(around, axis=0)) / np.sqrt(2)
    threshold = np.fmax(threshold, SIGMAS * noise)
    far_left, left, peak, right, far_right = around[_REACH - 2 : _REACH + 3]
    shoulder = _mean_of(left, right)
    wide = shoulder > np.maximum(_SHOULDER_OF_PEAK * peak, _SHOULDER_OF_THRESHOLD * threshold)
    for twin, flank in ((left, _mean_of(far_left, right)), (right, _mean_of(left, far_right))):
        both_tall = np.minimum(peak, twin) > 2 * threshold
        wide &= ~(both_tall & (flank < _FLANK_OF_PAIR * np.maximum(peak, twin)))
    beyond = peak > threshold
    return beyond & ~wide, beyond & wide


def _mean_of(first: Array, second: Array) -> Array:
    """Or the one that is not NaN."""
    return np.asarray((np.fmin(first, second) + np.fmax(first, second)) / 2)
