"""The textbook retrievals, which apply Beer and Lambert's law to the spectrum as measured.

All three are weighted sums of the absorbance -ln t. The plain formulas come first; they take
cross-sections in m2, paths in m, and give molecules/m3.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ftirlab.analysis.gas.pair import Pair
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError

LOWEST_TRANSMITTANCE = 0.01
"""Below this, errors in the gas's own radiance decide the measured transmittance."""

_FOLDS = 5  # each then leaves most of a band to fit
_PENALTIES = np.logspace(-4, 3, 29)  # from no effect on shapes of height one, to flattening them


def cloud_transmittance(sample: ArrayLike, background: ArrayLike, emitted: ArrayLike) -> Array:
    """t = (I - B) / (I_background - B), from radiances; NaN where there is no contrast."""
    contrast = np.subtract(background, emitted)
    return np.asarray(np.subtract(sample, emitted) / np.where(contrast == 0, np.nan, contrast))


def pointwise_concentration(transmittance: ArrayLike, sigma: ArrayLike, path: float) -> Array:
    """c = -ln t / (sigma x)."""
    return np.asarray(-np.log(transmittance) / np.multiply(sigma, path))


def ratio_concentration(
    transmittance: Sequence[float], sigma: Sequence[float], path: float
) -> float:
    """c = -ln(t1 / t2) / ((sigma1 - sigma2) x)."""
    return -math.log(transmittance[0] / transmittance[1]) / ((sigma[0] - sigma[1]) * path)


def ridge_concentration(weight: float, peak_sigma: float, path: float) -> float:
    """c = weight / (sigma_max x), from the weight of the peak-normalized cross-section."""
    return weight / (peak_sigma * path)


@dataclass(frozen=True, eq=False)
class Absorbance:
    """-ln t of one pair, and how it depends on the two radiances and the gas temperature."""

    values: Array
    opaque: Array
    by_sample: Array
    by_background: Array
    by_temperature: Array

    @classmethod
    def of(cls, pair: Pair, temperature: float) -> "Absorbance":
        emitted = pair.emitted(temperature)
        contrast = pair.background.values - emitted
        contrast = np.where(contrast == 0, 1e-12, contrast)
        measured = cloud_transmittance(pair.sample.values, pair.background.values, emitted)
        t = np.maximum(np.nan_to_num(measured, nan=1), LOWEST_TRANSMITTANCE)
        by_sample, by_background = -1 / (t * contrast), 1 / contrast
        by_temperature = -(by_sample + by_background) * pair.emitted_slope(temperature)
        opaque = measured < LOWEST_TRANSMITTANCE
        return cls(-np.log(t), opaque, by_sample, by_background, by_temperature)


@dataclass(frozen=True, eq=False)
class Reading:
    """One pair's concentrations (molecules/m3), and their mean's slope by each absorbance."""

    concentrations: list[float]
    slope: Array
    model: Array
    details: dict[str, Any] = field(default_factory=dict)


def read_pointwise(absorbance: Absorbance, sigma: Array, points: Array, path: float) -> Reading:
    t = np.exp(-absorbance.values[points])
    concentrations = pointwise_concentration(t, sigma[points], path)
    slope = np.zeros(sigma.size)
    slope[points] = 1 / (sigma[points] * path * points.size)
    model = sigma * path * concentrations.mean()
    return Reading(concentrations.tolist(), slope, model, {"transmittance": t.tolist()})


def read_ratio(absorbance: Absorbance, sigma: Array, points: Array, path: float) -> Reading:
    if points.size != 2 or abs(np.diff(sigma[points])[0]) < 0.02 * sigma[points].max():
        raise InputError("The ratio method needs two wavenumbers whose cross-sections differ.")
    t = np.exp(-absorbance.values[points]).tolist()
    concentration = ratio_concentration(t, sigma[points].tolist(), path)
    slope = np.zeros(sigma.size)
    slope[points] = np.array([-1, 1]) / (np.diff(sigma[points]) * path)
    return Reading([concentration], slope, sigma * path * concentration, {"transmittance": t})


def read_ridge(
    absorbance: Absorbance, sigmas: Array, path: float, penalty: float | None
) -> list[Reading]:
    """Regress on the peak-normalized rows of ``sigmas``, and give a reading for each.

    The intercept is free. With no ``penalty``, one is chosen by cross-validation.
    """
    peaks = np.abs(sigmas).max(axis=1) + 1e-300
    shapes = sigmas / peaks[:, None]
    used = ~absorbance.opaque
    if used.sum() < 2 * _FOLDS + len(shapes):
        raise InputError("The gas is opaque over nearly all of the range, so ridge cannot be used.")
    x, y = shapes[:, used], absorbance.values[used]
    if penalty is None:
        penalty = float(min(_PENALTIES, key=lambda each: _held_out_error(x, y, each)))
    operator = _ridge_operator(x, penalty)
    weights = operator @ y
    model = weights @ (shapes - x.mean(axis=1, keepdims=True)) + y.mean()
    spread = float(np.sum((y - y.mean()) ** 2))
    slopes = np.zeros(sigmas.shape)
    slopes[:, used] = operator / (peaks[:, None] * path)
    details = {
        "r2": 1 - float(np.sum((y - model[used]) ** 2)) / spread if spread else 0.0,
        "penalty": penalty,
        "weights": weights.tolist(),
    }
    return [
        Reading([ridge_concentration(weight, peak, path)], slope, model, details)
        for weight, peak, slope in zip(weights, peaks, slopes, strict=True)
    ]


def _ridge_operator(x: Array, penalty: float) -> Array:
    centred = x - x.mean(axis=1, keepdims=True)
    return np.asarray(np.linalg.pinv(centred @ centred.T + penalty * np.eye(len(x))) @ centred)


def _held_out_error(x: Array, y: Array, penalty: float) -> float:
    """Whole stretches are held out, because neighbouring points share their errors."""
    error = 0.0
    for held in np.array_split(np.arange(y.size), _FOLDS):
        rest_x, rest_y = np.delete(x, held, axis=1), np.delete(y, held)
        weights = _ridge_operator(rest_x, penalty) @ rest_y
        predicted = weights @ (x[:, held] - rest_x.mean(axis=1, keepdims=True)) + rest_y.mean()
        error += float(np.sum((y[held] - predicted) ** 2))
    return error
