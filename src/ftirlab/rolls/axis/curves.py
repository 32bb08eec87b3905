"""Axes through peak pairs: the paper's polynomials, and a line that wanders as a drive does."""

from dataclasses import replace
from itertools import product

import numpy as np

from ftirlab.core.arrays import Array, Band, rms
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.result import Model, ModelFit
from ftirlab.rolls.axis.wander import Bumps, Curve, Prior, fit_wandering

PAIRS_NEEDED: dict[Model, int] = {"linear": 2, "quadratic": 3, "cubic": 4, "flexible": 2}

# How the axes of the tuning half of the drafts (see docs/figures.md) stray from a straight line, in
# cm-1: a quick wobble, probably of the drive's screw, and a slow bow with a share of medium bends.
_WOBBLE_WIDTH, _BEND_WIDTH, _BOW_WIDTH = 1.7, 6.0, 20.0
_USUAL_WOBBLE, _USUAL_BOW, _BEND_SHARE = 0.035, 0.8, 0.2
_USUAL_SPAN = 80.0  # cm-1. The bow of a longer roll is wider and larger in proportion.
# Other rolls may differ, so sizes from a twentieth to seven times the usual ones are tried.
_LOG_SIZES = np.arange(-3.0, 3.0)
_MOST_BUMPS = 300  # of one width; this bounds the time
_FREE = 1e3  # cm-1: the prior sigma of the straight line's two coefficients
_CHANCE_PAIR = 0.1  # the share of found pairs that join two different lines or blends
_FOLDS = 10


def fit_curve(pairs: Pairs, model: Model, extent: Band) -> Curve:
    """``extent`` is the first and the last position at which the curve will be used."""
    if model == "flexible":
        return _flexible(pairs, extent)
    return polynomial(pairs, PAIRS_NEEDED[model] - 1)


def held_out_residuals(pairs: Pairs, model: Model, curve: Curve) -> Array:
    """Each pair against a fit without it. NaN if no pair can be spared."""
    residuals = np.full(len(pairs), np.nan)
    if len(pairs) <= PAIRS_NEEDED[model]:
        return residuals
    if curve.held_out is not None:
        return curve.held_out
    fold = np.arange(len(pairs)) % _FOLDS
    for number in np.unique(fold):
        out = fold == number
        without = polynomial(pairs.select(~out), PAIRS_NEEDED[model] - 1)
        residuals[out] = pairs.wavenumber[out] - without(pairs.position[out])
    return residuals


def describe_fit(pairs: Pairs, model: Model, curve: Curve, held_out: Array) -> ModelFit:
    residuals = pairs.wavenumber - curve(pairs.position)
    chi_square, spread = float(residuals @ residuals), float(residuals.std())
    return ModelFit(model, curve.parameters, chi_square, spread, rms(held_out))


def polynomial(pairs: Pairs, degree: int) -> Curve:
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


def _flexible(pairs: Pairs, extent: Band) -> Curve:
    line = polynomial(pairs, 1)
    low, high = np.sort(line(np.array(extent)))
    longer = max(1.0, (high - low) / _USUAL_SPAN)
    wobble_width = max(_WOBBLE_WIDTH, (high - low) / _MOST_BUMPS)
    widths = (wobble_width, _BEND_WIDTH * np.sqrt(longer), _BOW_WIDTH * longer)
    bumps = [Bumps.over(low, high, width) for width in widths]
    counts = [2, *(each.centres.size for each in bumps)]

    def basis(position: Array) -> Array:
        straight = line(position)
        return np.hstack([line.basis(position), *(each(straight) for each in bumps)])

    priors = []
    for quick, slow in product(_LOG_SIZES, _LOG_SIZES):
        wobble, bow = _USUAL_WOBBLE * np.exp(quick), _USUAL_BOW * np.exp(slow)
        bend = _BEND_SHARE * bow * np.sqrt(longer)
        sigmas = np.repeat([_FREE, wobble, bend, bow * longer], counts)
        priors.append(Prior(sigmas, -(quick**2 + slow**2) / 2))
    straying = pairs.wavenumber - line(pairs.position)
    chance = np.where(pairs.picked, 0.0, _CHANCE_PAIR)
    curve = fit_wandering(basis, priors, pairs.position, straying, pairs.sigma, chance)
    trend = np.pad(line.coefficients, (0, sum(counts) - 2))
    return replace(curve, coefficients=curve.coefficients + trend)
