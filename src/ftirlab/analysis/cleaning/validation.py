"""Predicting each training value from spectra and channels other than its own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np

from ftirlab.analysis.cleaning.basis import Basis, inflation, principal_components
from ftirlab.analysis.cleaning.scale import ever
from ftirlab.core.arrays import Array

# From here on, half of the spectra are enough to train on, and two folds save time.
_MANY_SPECTRA = 1000
# This only bounds the time and the memory.
_MOST_COMPARED = 2_000_000  # values
# Errors within a hundredth of the least count as equal. Chosen by trial.
_AS_GOOD = 1.01


@dataclass(frozen=True, eq=False)
class Validation:
    """How many components the spectra support, and each value less its prediction, K."""

    components: int
    residual: Array


def cross_validate(
    temperature: Array, known: Array, uncertainty: Array, most: int, left: float
) -> Validation:
    """``known`` marks the values that were measured; the others are fills.

    Spectra are left out in runs, since neighbours in time resemble each other.
    """
    count = len(temperature)
    runs, folds = (min(count, 10), 10) if count < _MANY_SPECTRA else (32, 2)
    fold = np.arange(count) * runs // count % folds
    measured = ever(known)
    parts = [
        (
            own,
            _NestedFits(principal_components(temperature[~own], uncertainty, most, left), measured),
        )
        for own in (fold == each for each in np.unique(fold))
    ]
    components = _supported(temperature, known, uncertainty, parts, most)
    residual = np.empty_like(temperature)
    for own, fits in parts:
        (residual[own],) = fits.residuals(temperature[own], [components])
    return Validation(components, residual)


class _NestedFits:
    """The fits by the first few components of a basis, for any number of them.

    Cholesky's factor of the normal equations turns the components into shapes that are fitted
    each by itself, so one more component only adds one more term.
    """

    def __init__(self, basis: Basis, measured: Array) -> None:
        weight, components = measured / basis.uncertainty**2, basis.components.astype(float)
        normal = (components * weight) @ components.T + np.diag(1 / basis.variance)
        shapes = np.linalg.inv(np.linalg.cholesky(normal)) @ components
        self._mean, self._shapes = basis.mean, shapes.astype(np.float32)
        self._gain = (shapes * weight).astype(np.float32)

    def __len__(self) -> int:
        return len(self._shapes)

    def residuals(self, temperature: Array, counts: Iterable[int]) -> Iterator[Array]:
        """For each rising count, as if each value had been left out of its spectrum's fit."""
        rest, leverage = temperature - self._mean, np.zeros(self._mean.size)
        scores = rest @ self._gain.T
        for added in starmap(slice, pairwise([0, *counts])):
            rest -= scores[:, added] @ self._shapes[added]
            leverage += np.einsum("ij,ij->j", self._gain[added], self._shapes[added], dtype=float)
            yield rest * inflation(leverage)


def _supported(
    temperature: Array,
    known: Array,
    uncertainty: Array,
    parts: list[tuple[Array, _NestedFits]],
    most: int,
) -> int:
    """The most components that predict about as well as the best number."""
    compared = np.arange(len(temperature)) % -(-temperature.size // _MOST_COMPARED) == 0
    available = max(len(fits) for _, fits in parts)
    counts = np.unique(np.geomspace(1, max(available, 1), 12).round().astype(int))
    errors = np.zeros(counts.size)
    for own, fits in parts:
        rows = own & compared
        weight = known[rows] / uncertainty
        errors += [
            (np.abs(each) * weight).sum() for each in fits.residuals(temperature[rows], counts)
        ]
    count = int(counts[errors <= _AS_GOOD * errors.min()][-1])
    return most if count == counts[-1] else count
