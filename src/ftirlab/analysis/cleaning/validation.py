"""Predicting each training value from spectra and channels other than its own."""

from dataclasses import dataclass

import numpy as np

from ftirlab.analysis.cleaning.basis import Basis, Fit, principal_components
from ftirlab.analysis.cleaning.scale import ever
from ftirlab.core.arrays import Array

_MANY_SPECTRA = 1000
_MOST_COMPARED = 2_000_000  # values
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
    parts = [
        (own, principal_components(temperature[~own], uncertainty, most, left))
        for own in (fold == each for each in np.unique(fold))
    ]
    components = _supported(temperature, known, parts, most)
    residual = np.empty_like(temperature)
    for own, basis in parts:
        residual[own] = _residual(basis.first(components), temperature[own], known)
    return Validation(components, residual)


def _supported(
    temperature: Array, known: Array, parts: list[tuple[Array, Basis]], most: int
) -> int:
    """The most components that predict about as well as the best number."""
    compared = np.arange(len(temperature)) % -(-temperature.size // _MOST_COMPARED) == 0
    available = max(len(basis) for _, basis in parts)
    counts = np.unique(np.geomspace(1, max(available, 1), 12).round().astype(int))
    errors = np.zeros(counts.size)
    for own, basis in parts:
        rows = own & compared
        for place, count in enumerate(counts):
            residual = _residual(basis.first(count), temperature[rows], known)
            errors[place] += np.abs(residual / basis.uncertainty)[known[rows]].sum()
    count = int(counts[errors <= _AS_GOOD * errors.min()][-1])
    return most if count == counts[-1] else count


def _residual(basis: Basis, temperature: Array, known: Array) -> Array:
    measured = ever(known)
    fit, anomaly = Fit(basis, measured), temperature - basis.mean
    anomaly -= fit.reconstruct(anomaly, np.broadcast_to(~measured, anomaly.shape))
    anomaly *= fit.inflation
    return np.asarray(anomaly)
