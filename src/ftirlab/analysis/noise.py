"""Noise levels, and the uncertainty of fits whose residuals are correlated."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ftirlab.core.arrays import Array, robust_sigma
from ftirlab.core.spectrum import Spectrum

_PLATEAU = 0.8
_SEGMENTS = 12
_FEWEST_POINTS_PER_SEGMENT = 40
_LONGEST_CORRELATION = 1 / 8  # of the fitted range


def white_noise(values: Array) -> float:
    """Noise of a spectrum that is smooth in places, one sigma per point.

    Zero filling and apodization correlate neighbours, so fourth differences are taken between
    ever more distant points until the estimate levels off. The quiet parts of the spectrum
    decide, since absorption lines only ever add to it.
    """
    levels = noise_by_lag(values)
    for place, level in enumerate(levels):
        if level >= _PLATEAU * max(levels[place : place + 3]):
            return float(np.mean(levels[place : place + 2]))
    return 0.0


def noise_by_lag(values: Array) -> list[float]:
    """What differences show between points 1, 2, 4 and more apart, as far as there are enough."""
    values = values[np.isfinite(values)]
    return [_level_at(values, lag) for lag in (1, 2, 4, 8, 16, 32) if values.size >= 12 * lag]


def _level_at(values: Array, lag: int) -> float:
    for _ in range(4):
        values = values[lag:] - values[:-lag]
    count = int(np.clip(values.size // _FEWEST_POINTS_PER_SEGMENT, 1, _SEGMENTS))
    segments = [robust_sigma(segment) for segment in np.array_split(values, count)]
    return float(np.quantile(segments, 0.4) / np.sqrt(70))


def moving_average(values: Array, points: int) -> Array:
    """Centred mean along the last axis, over the points in reach that are not masked."""
    from scipy import ndimage

    half = points // 2
    if half < 1:
        return values
    finite = np.isfinite(values)
    total, share = (
        ndimage.uniform_filter1d(each, 2 * half + 1, mode="constant")
        for each in (np.where(finite, values, 0.0), finite.astype(float))
    )
    return np.where(finite, total / np.where(finite, share, 1), np.nan)


def relative_weights(spectrum: Spectrum) -> Array:
    """Inverse noise relative to the least; all ones if the noise is not known."""
    noise = spectrum.noise
    if noise is None or not (noise > 0).all():
        return np.ones(len(spectrum))
    return np.asarray(noise.min() / noise)


def correlated_variance(sensitivity: Array, residual: Array) -> Array:
    """Variance of ``sensitivity @ data``, if the data's errors are correlated like the residual.

    ``sensitivity`` has one row per result. The residual's autocovariance is tapered (Bohman's
    window), which keeps the variance positive.
    """
    count = residual.size
    taper = _bohman_taper(max(2, int(count * _LONGEST_CORRELATION)))
    size = fft.next_fast_len(count + taper.size, real=True)
    spectra = fft.rfft(np.vstack([residual, sensitivity]), size)
    lagged = fft.irfft(spectra.real**2 + spectra.imag**2, size)[:, : taper.size]
    variance = lagged[1:] @ (taper * lagged[0] / count)
    return np.asarray(np.maximum(variance, 0)).reshape(sensitivity.shape[:-1])


@lru_cache(maxsize=16)
def _bohman_taper(lags: int) -> Array:
    u = np.arange(lags) / lags
    taper = (1 - u) * np.cos(np.pi * u) + np.sin(np.pi * u) / np.pi
    taper[1:] *= 2  # negative lags
    return np.asarray(taper)
