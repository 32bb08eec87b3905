"""Axes through peak pairs: polynomials, and a penalized spline."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import eigh

from ftirlab.core.arrays import SIGMA_PER_MAD, Array, rms
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.result import Model, ModelFit

PAIRS_NEEDED: dict[Model, int] = {"linear": 2, "quadratic": 3, "cubic": 4, "flexible": 3}
# All were chosen by trial, on the spectra that docs/figures.md scores. The knots need only be close
# enough, since the penalty decides how smooth the axis is.
_KNOT_SPACING, _MOST_KNOTS = 1.5, 100  # cm-1
_MEMORY, _TREND = 2.0, 15.0  # cm-1: how far a local speed lasts, and what gives the mean one
_FOLDS = 10
_STIFFNESS = 0.01  # the weight of curvature beside that of its change
_OUTLIER = 2.5  # sigmas at which a pair's weight is halved


@dataclass(frozen=True, eq=False)
class Curve:
    """A model that is linear in its coefficients; ``basis`` gives one row for each position."""

    basis: Callable[[Array], Array]
    coefficients: Array
    covariance: Array
    parameters: float

    def __call__(self, position: Array) -> Array:
        return np.asarray(self.basis(position) @ self.coefficients)

    def sigma(self, position: Array) -> Array:
        rows = self.basis(position)
        return np.asarray(np.sqrt(np.abs(((rows @ self.covariance) * rows).sum(axis=1))))


def fit_curve(pairs: Pairs, model: Model) -> Curve:
    if model != "flexible":
        return _polynomial(pairs, PAIRS_NEEDED[model] - 1)
    # Three pairs cannot tell how smooth the axis is.
    return _spline(pairs) if len(pairs) > 3 else _polynomial(pairs, 1)


def held_out_residuals(pairs: Pairs, model: Model) -> Array:
    """Each pair against a fit without it, for which the smoothness is chosen anew."""
    residuals = np.full(len(pairs), np.nan)
    if len(pairs) > PAIRS_NEEDED[model]:
        fold = np.arange(len(pairs)) % _FOLDS
        for number in np.unique(fold):
            out = fold == number
            curve = fit_curve(pairs.select(~out), model)
            residuals[out] = pairs.wavenumber[out] - curve(pairs.position[out])
    return residuals


def describe_fit(pairs: Pairs, model: Model, curve: Curve, held_out: Array) -> ModelFit:
    residuals = pairs.wavenumber - curve(pairs.position)
    chi_square, spread = float(residuals @ residuals), float(residuals.std())
    return ModelFit(model, curve.parameters, chi_square, spread, rms(held_out))


def _polynomial(pairs: Pairs, degree: int) -> Curve:
    """Unweighted least squares, as in the paper."""
    middle, half = pairs.position.mean(), np.ptp(pairs.position) / 2

    def basis(position: Array) -> Array:
        return np.vander((position - middle) / half, degree + 1)

    rows = basis(pairs.position)
    coefficients = np.linalg.lstsq(rows, pairs.wavenumber)[0]
    misses = pairs.wavenumber - rows @ coefficients
    spare = len(pairs) - degree - 1
    variance = max(float(misses @ misses) / max(spare, 1), float(np.median(pairs.sigma)) ** 2)
    return Curve(basis, coefficients, variance * np.linalg.pinv(rows.T @ rows), degree + 1)


def _spline(pairs: Pairs) -> Curve:
    """Pairs that stand apart lose weight. Beyond the last pair the mean speed takes over."""
    first, last = pairs.position.min(), pairs.position.max()
    pieces = int(np.clip(np.ptp(pairs.wavenumber) / _KNOT_SPACING, 3, _MOST_KNOTS))
    knots = first + (last - first) / pieces * np.arange(-3, pieces + 4)
    splines = BSpline(knots, np.eye(pieces + 3), 3)
    per_wavenumber = (last - first) / np.ptp(pairs.wavenumber)
    memory, trend = _MEMORY * per_wavenumber, min(_TREND * per_wavenumber, last - first)

    def basis(position: Array) -> Array:
        inside = np.clip(position, first, last)
        rows = splines(inside)
        for end, inward in ((first, trend), (last, -trend)):
            outside = (inside == end) & (position != end)
            beyond = (position[outside] - end)[:, None]
            mean_slope = (splines(end + inward) - splines(end)) / inward
            carried = memory * np.tanh(beyond / memory)
            rows[outside] += carried * splines(end, 1) + (beyond - carried) * mean_slope
        return np.asarray(rows)

    rows = basis(pairs.position)
    straight = np.polynomial.Polynomial.fit(pairs.position, pairs.wavenumber, 1)
    bend = pairs.wavenumber - straight(pairs.position)
    weights = pairs.sigma**-2.0
    for _ in range(3):
        coefficients, inverse, parameters, left_out = _cross_validated(rows, bend, weights)
        scale = max(SIGMA_PER_MAD * float(np.median(np.abs(left_out / pairs.sigma))), 0.5)
        weights = pairs.sigma**-2.0 / (1 + (left_out / pairs.sigma / scale / _OUTLIER) ** 2)
    coefficients = coefficients + straight(knots[2:-2])
    return Curve(basis, coefficients, inverse * scale**2, parameters)


def _cross_validated(
    rows: Array, values: Array, weights: Array
) -> tuple[Array, Array, float, Array]:
    """The fit whose smoothness best predicts each pair from the others.

    Returns the coefficients, their covariance and effective number, and the predictions' errors.
    """
    size = rows.shape[1]
    second, third = (np.diff(np.eye(size), order, axis=0) for order in (2, 3))
    # Paper speed changes smoothly; the small share of curvature keeps the ends from running away.
    penalty = (third.T @ third + _STIFFNESS * second.T @ second) * weights.mean()
    normal = rows.T @ (weights[:, None] * rows)
    share, vectors = eigh(normal, normal + penalty)
    share = np.clip(share, 0, 1)
    gains = 1 / (share + np.logspace(-1, 8, 37)[:, None] * (1 - share))
    modes = rows @ vectors
    amplitudes = gains * (modes.T @ (weights * values))
    leverage = gains @ (modes**2).T * weights
    left_out = (values - amplitudes @ modes.T) / np.maximum(1 - leverage, 1e-9)
    best = int((left_out**2 @ weights).argmin())
    covariance = (vectors * gains[best]) @ vectors.T
    return vectors @ amplitudes[best], covariance, float(leverage[best].sum()), left_out[best]
