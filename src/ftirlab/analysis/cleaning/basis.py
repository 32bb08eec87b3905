"""Principal components: finding them, and reconstructing a spectrum from its good channels."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr, svd

from ftirlab.analysis.cleaning.scale import TemperatureScale, where
from ftirlab.core.arrays import Array, rms

# A randomized SVD finds its last components well only with directions to spare and a few power
# steps (Halko et al. 2011). The numbers were chosen by trial.
_SPARE_DIRECTIONS = 30
_POWER_STEPS = 2
_LEAST_SHARE = 1e-5  # of the first singular value; single precision resolves no less
# These two only trade time against memory.
_MOST_SOLVED_TOGETHER = 64
_ROWS_AT_ONCE = 2000

# The neighbours that a very noisy channel's fit starts from, and the steps of that fit, which is
# not linear and so is kept from overshooting. Chosen by trial.
_NEARBY = 20  # channels to either side
_STEPS = 5
_LARGEST_STEP = 15.0  # K
# Far below any noise: it only keeps a weight finite.
_LEAST_SPREAD = 1e-4  # K

LEAST_UNCERTAINTY = 0.3
"""In kelvin, so that spectra without noise do not give a few channels all the weight."""


@dataclass(frozen=True, eq=False)
class Basis:
    """Anomalies are ``scores @ components``, in kelvin, give or take ``uncertainty``.

    Divided by ``uncertainty``, the components are orthonormal. ``variance`` is that of the scores,
    in units of the variance that the components leave.
    """

    mean: Array
    components: Array
    variance: Array
    uncertainty: Array

    def __len__(self) -> int:
        return len(self.components)

    def spread(self, measured: Array) -> Array:
        """The standard deviation of each score. Only ``measured`` channels have a scatter."""
        return np.asarray(np.sqrt(self.variance * share_left(self.uncertainty[measured])))

    def mean_and_variations(self, measured: Array) -> Array:
        """The mean, then each component at its usual size, in kelvin.

        The mean square of any sum over channels, in all scenes, is its square summed over these.
        """
        return np.vstack([self.mean, self.components * self.spread(measured)[:, None]])


def share_left(uncertainty: Array) -> float:
    """The variance that the components leave, in units of the squared ``uncertainty``."""
    return max(float(np.mean(1 - (LEAST_UNCERTAINTY / uncertainty.astype(float)) ** 2)), 1e-6)


def principal_components(temperature: Array, uncertainty: Array, most: int, left: float) -> Basis:
    """Of complete spectra. ``left`` is the mean square of residual over uncertainty."""
    mean = temperature.mean(0, dtype=float).astype(np.float32)
    scaled = temperature - mean
    scaled /= uncertainty
    across = _main_directions(scaled, min(most + _SPARE_DIRECTIONS, *scaled.shape))
    _, singular, rotation = svd((scaled @ across).astype(float), full_matrices=False)
    count = min(most, len(scaled) - 1, np.count_nonzero(singular > _LEAST_SHARE * singular[0]))
    components = (rotation[:count] @ across.T * uncertainty).astype(np.float32)
    return Basis(mean, components, singular[:count] ** 2 / (len(scaled) - 1) / left, uncertainty)


def _main_directions(rows: Array, count: int) -> Array:
    """As orthonormal columns, by subspace iteration (Halko, Martinsson and Tropp, 2011)."""
    if count == len(rows):
        return np.asarray(qr(rows.T, mode="economic")[0])
    across: Array = np.random.default_rng(0).standard_normal((rows.shape[1], count), np.float32)
    for _ in range(_POWER_STEPS):
        across = qr(rows.T @ qr(rows @ across, mode="economic")[0], mode="economic")[0]
    return across


def inflation(leverage: Array) -> Array:
    """Turns a residual into what it would be, had its channel been left out of the fit."""
    return np.asarray(1 / np.maximum(1 - leverage, 1e-3), np.float32)


class Fit:
    """Weighted least squares, with the scores' variance as a prior.

    The normal equations are solved once for the channels that are ``usable`` in general, and
    then corrected exactly for the few that each spectrum lacks.
    """

    def __init__(self, basis: Basis, usable: Array, noise: Array | float = 0.0) -> None:
        self._usable, self._components = usable, basis.components
        self._weight = usable / np.maximum(basis.uncertainty, noise) ** 2
        self._loadings = np.ascontiguousarray(basis.components.T, float)
        weighted = self._loadings * self._weight[:, None]
        self._normal = weighted.T @ self._loadings + np.diag(1 / basis.variance)
        self._gain = np.ascontiguousarray(weighted @ np.linalg.inv(self._normal))
        self._quick_gain = self._gain.astype(np.float32)
        leverage = np.einsum("ij,ij->i", self._gain, self._loadings)
        self.inflation = inflation(leverage)

    def scores(self, anomaly: Array) -> Array:
        """Of (spectrum, channel) anomalies that have all their values."""
        return np.asarray(anomaly @ self._quick_gain)

    def reconstruct(self, anomaly: Array, left_out: Array) -> Array:
        """All channels of (spectrum, channel) anomalies. NaN must be left out."""
        scores = self.scores(np.where(left_out, np.float32(0), anomaly))
        rows, channels = where(left_out & self._usable)
        count = np.bincount(rows, minlength=len(anomaly))
        start = np.cumsum(count) - count
        for size in np.unique(count[count > 0]):
            alike = np.flatnonzero(count == size)
            for first in range(0, alike.size, _ROWS_AT_ONCE):
                some = alike[first : first + _ROWS_AT_ONCE]
                lacking = channels[start[some, None] + np.arange(size)]
                scores[some] = self._without(scores[some], lacking)
        return np.asarray(scores @ self._components)

    def _without(self, scores: Array, lacking: Array) -> Array:
        """Scores that took the lacking channels for zero, as if those had no weight."""
        if lacking.shape[1] > _MOST_SOLVED_TOGETHER:
            return np.array(
                [self._solved_anew(*each) for each in zip(scores, lacking, strict=True)]
            )
        loadings, gain = self._loadings[lacking], self._gain[lacking]
        coupling = np.eye(lacking.shape[1]) - loadings @ gain.transpose(0, 2, 1)
        values = np.linalg.solve(coupling, loadings @ scores[:, :, None])
        return np.asarray(scores + (values.transpose(0, 2, 1) @ gain)[:, 0])

    def _solved_anew(self, scores: Array, lacking: Array) -> Array:
        lost = self._loadings[lacking] * np.sqrt(self._weight[lacking, None])
        return np.linalg.solve(self._normal - lost.T @ lost, self._normal @ scores)


def refit_noisy(
    basis: Basis,
    scale: TemperatureScale,
    temperature: Array,
    known: Array,
    noisy: Array,
    quiet: Array,
) -> Basis:
    """Fit anew how each very noisy channel follows the components.

    Its brightness temperatures are biased in cold scenes, and its share in a weak component is
    mostly chance. So it is fitted in radiance, starting from what its neighbours do. ``noisy``
    and ``quiet`` list channels, the second by wavenumber.
    """
    weighted = basis.components[:, quiet] / basis.uncertainty[quiet] ** 2
    anomaly = temperature[:, quiet] - basis.mean[quiet]
    scores = np.linalg.solve(weighted @ basis.components[:, quiet].T, weighted @ anomaly.T).T
    design = np.column_stack([np.ones(len(scores), np.float32), scores])
    table = np.vstack([basis.mean, basis.components])
    for channel in noisy:
        place = np.searchsorted(scale.wavenumber[quiet], scale.wavenumber[channel])
        around = table[:, quiet[max(place - _NEARBY, 0) : place + _NEARBY]]
        prior = table[:, quiet[max(place - 1, 0) : place + 1]].mean(axis=1)
        # Twice what a channel usually lies from the mean of its two neighbours.
        spread = np.sqrt(np.mean(np.diff(around, 2) ** 2, axis=1)) + _LEAST_SPREAD
        own = TemperatureScale(scale.wavenumber[[channel]], scale.knee[[channel]])
        rows = known[:, channel]
        measured = own.radiance(temperature[rows, channel])
        table[:, channel] = _fitted(design[rows], measured, own, prior, spread)
    return replace(basis, mean=table[0], components=table[1:])


def _fitted(
    design: Array, measured: Array, scale: TemperatureScale, prior: Array, spread: Array
) -> Array:
    """Gauss and Newton's method, for constant noise in radiance."""
    solution = prior.astype(float)
    for _ in range(_STEPS):
        expected = design @ solution
        miss = measured - scale.radiance(expected)
        noise = rms(miss)
        slope = design * (scale.slope(expected) / noise).astype(np.float32)[:, None]
        normal = slope.T @ slope + np.diag(spread**-2.0)
        step = np.linalg.solve(normal, (miss / noise) @ slope + (prior - solution) / spread**2)
        solution += step / max(1.0, rms(design @ step) / _LARGEST_STEP)
    return solution
