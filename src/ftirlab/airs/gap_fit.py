"""The choice of four detectors, and of their weights, for each channel of one gap.

With weights w that sum to 1, the mean squared error is w'Cw, where C holds the mean products of
the differences between the detectors and the gap channel. Its least value is 1 / sum(inverse of C).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.radiation import planck_slope

# As in the algorithm document.
BUDDIES = 4
# How often each buddy may give way to a better one. Chosen by trial.
_SWAP_ROUNDS = 2
_NEDT, _NEDT_SCENE = 0.2, 250.0  # K; the median detector

# Clouds and surfaces have spectra that a training set may lack, so distance counts as noise.
_PER_DISTANCE = 0.005  # K per cm-1


@dataclass(frozen=True, eq=False)
class Moments:
    """Means of brightness temperatures and of their products. Gap channels come first."""

    wavenumber: Array
    mean: Array
    products: Array
    targets: int

    @cached_property
    def noise(self) -> Array:
        """The variance that AIRS adds to each detector, in K2."""
        wavenumber, scene = self.wavenumber[self.targets :], self.mean[self.targets :]
        ratio = planck_slope(wavenumber, _NEDT_SCENE) / planck_slope(wavenumber, scene)
        return np.asarray((_NEDT * ratio) ** 2)

    def differences(self, first: Array, second: Array) -> Array:
        """C for each gap channel (axis 0), between two arrays of detectors that broadcast."""
        target = np.arange(self.targets)[:, None, None]
        first, second, products = first + self.targets, second + self.targets, self.products
        return np.asarray(
            products[first, second]
            - (products[target, first] - products[target, target])
            - products[target, second]
        )

    def differences_from_all(self, chosen: Array) -> Array:
        """The same between some detectors and every one, by whole rows, which is far faster."""
        count, products = self.targets, self.products
        own = np.take_along_axis(products[:count], chosen + count, axis=1)
        own -= products.diagonal()[:count, None]
        return np.asarray(
            products[chosen + count, count:] - own[:, :, None] - products[:count, None, count:]
        )


def fit_gap(moments: Moments, eligible: Array) -> tuple[Array, Array]:
    """Detectors and weights, (gap channel, 4). Each in turn is the best, given the others."""
    everyone = np.arange(eligible.size)[None, None]
    distance = moments.wavenumber[moments.targets :] - moments.wavenumber[: moments.targets, None]
    penalty = moments.noise + (_PER_DISTANCE * distance) ** 2
    alone = moments.differences(everyone, everyone)[:, 0] + penalty

    chosen = np.where(eligible, alone, np.inf).argmin(axis=1)[:, None]
    for _ in range(BUDDIES - 1 + _SWAP_ROUNDS * BUDDIES):
        kept = chosen[:, 1 - BUDDIES :]
        cross = moments.differences_from_all(kept)
        solved = _inverse(moments, kept, penalty) @ cross
        gain = (1 - solved.sum(axis=1)) ** 2 / (alone - (solved * cross).sum(axis=1))
        gain[:, ~eligible] = -1
        np.put_along_axis(gain, kept, -1, axis=1)
        chosen = np.c_[kept, gain.argmax(axis=1)]
    chosen.sort(axis=1)
    weights = _inverse(moments, chosen, penalty).sum(axis=2)
    return chosen, weights / weights.sum(axis=1, keepdims=True)


def squared_error(moments: Moments, chosen: Array, weights: Array) -> Array:
    """For each gap channel, the mean squared error on these spectra as AIRS would measure them."""
    matrix = moments.differences(chosen[:, :, None], chosen[:, None])
    misfit = np.einsum("gi,gij,gj->g", weights, matrix, weights)
    return np.asarray(misfit + (weights**2 * moments.noise[chosen]).sum(axis=1))


def _inverse(moments: Moments, chosen: Array, penalty: Array) -> Array:
    diagonal = np.take_along_axis(penalty, chosen, axis=1)[:, None] * np.eye(chosen.shape[1])
    return np.linalg.inv(moments.differences(chosen[:, :, None], chosen[:, None]) + diagonal)
