"""A smooth curve through doubtful points, with an error that holds between and beyond them.

The curve is a trend plus a Gaussian process, written as a sum of bumps of several widths. How
large the bumps are is not known, so the fits for many sizes are averaged, each weighted by how well
it explains the points. Away from the points the bumps die out, and the curve returns to its trend.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv, dpotrs
from scipy.special import expit, softmax

from ftirlab.core.arrays import Array

# A chance point is taken to scatter this many times more widely than a true one.
_CHANCE_SPREAD = 4.0
# The stated sigmas count as much as this many points when the true scatter is estimated.
_TRUST_IN_SIGMAS = 4.0
_ROUNDS = 3
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Curve:
    """A model that is linear in its coefficients; ``basis`` gives one row for each position.

    ``parameters`` is their effective number. ``held_out`` is each fitted point minus the curve
    through the others, where the fit gives that for free.
    """

    basis: Callable[[Array], Array]
    coefficients: Array
    covariance: Array
    parameters: float
    held_out: Array | None = None

    def __call__(self, position: Array) -> Array:
        return np.asarray(self.basis(position) @ self.coefficients)

    def sigma(self, position: Array) -> Array:
        rows = self.basis(position)
        return np.asarray(np.sqrt(np.abs(((rows @ self.covariance) * rows).sum(axis=1))))


@dataclass(frozen=True, eq=False)
class Bumps:
    """Gaussians, one width apart. With coefficients of sigma 1, their sum has a sigma of 1."""

    centres: Array
    width: float

    @classmethod
    def over(cls, first: float, last: float, width: float) -> "Bumps":
        count = int(np.ceil((last - first) / width / 2)) + 2
        return cls((first + last) / 2 + width * np.arange(-count, count + 1), width)

    def __call__(self, position: Array) -> Array:
        # Far tails would be denormal numbers, which are slow to multiply.
        away = np.minimum(np.abs(position[:, None] - self.centres) / self.width, 9.0)
        return np.asarray(np.exp(-(away**2) / 2) / np.pi**0.25)


@dataclass(frozen=True, eq=False)
class Prior:
    """One guess at the sigma of every coefficient, and the logarithm of its weight."""

    sigmas: Array
    log_weight: float


def fit_wandering(
    basis: Callable[[Array], Array],
    priors: Sequence[Prior],
    position: Array,
    values: Array,
    sigma: Array,
    chance: Array,
) -> Curve:
    """``chance`` is each point's probability of being wrong altogether, before it is seen."""
    rows = basis(position)
    scale, doubt = 1.0, chance
    for _ in range(_ROUNDS):
        weights = np.maximum(1 - doubt, _NEGLIGIBLE) / (scale * sigma) ** 2
        coefficients, within, between = _averaged_fit(rows, values, weights, priors)
        pulls = rows @ within
        own_variance = (pulls * rows).sum(axis=1)
        free = np.maximum(1 - weights * own_variance, 1e-9)
        held_out = (values - rows @ coefficients) / free
        squares = held_out**2 / (own_variance / free + (scale * sigma) ** 2)
        odds = np.log(np.maximum(chance, 1e-300) / (1 - chance) / _CHANCE_SPREAD)
        doubt = np.where(chance > 0, expit(odds + squares / 2 * (1 - _CHANCE_SPREAD**-2)), 0)
        # Only a point that its neighbours can check says anything about the scatter.
        say = (1 - doubt) * free
        scatter = (_TRUST_IN_SIGMAS + scale**2 * say @ squares) / (_TRUST_IN_SIGMAS + say.sum())
        scale = float(np.sqrt(scatter))
    # If a point is wrong, the curve is where it would be without it, and as uncertain. This is what
    # keeps a lone point near an end from being believed.
    stakes = doubt * (weights**2 * held_out**2 + weights / free)
    covariance = within + between + pulls.T @ (stakes[:, None] * pulls)
    return Curve(basis, coefficients, covariance, float((1 - free).sum()), held_out)


def _averaged_fit(
    rows: Array, values: Array, weights: Array, priors: Sequence[Prior]
) -> tuple[Array, Array, Array]:
    """The coefficients, their mean covariance within a fit, and that between the fits."""
    normal, moment = rows.T @ (weights[:, None] * rows), rows.T @ (weights * values)
    factors, fits, evidence = [], [], []
    for prior in priors:
        # SciPy's own wrappers take longer than these small problems do.
        factor, fit, failed = dposv(normal + np.diag(prior.sigmas**-2.0), moment)
        if failed:  # so loose a prior is lost in the rounding errors
            continue
        misfit = weights @ (values - rows @ fit) ** 2 + ((fit / prior.sigmas) ** 2).sum()
        evidence.append(
            prior.log_weight - misfit / 2 - np.log(np.diag(factor) * prior.sigmas).sum()
        )
        factors.append(factor)
        fits.append(fit)
    shares = softmax(evidence)
    kept = np.flatnonzero(shares > _NEGLIGIBLE)
    shares, likely = shares[kept] / shares[kept].sum(), np.array(fits)[kept]
    within = np.zeros_like(normal)
    for share, which in zip(shares, kept, strict=True):
        within += share * dpotrs(factors[which], np.eye(len(normal)))[0]
    mean = shares @ likely
    return mean, within, (likely - mean).T @ (shares[:, None] * (likely - mean))
