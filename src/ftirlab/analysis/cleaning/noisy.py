"""How a very noisy channel follows the components.

Its brightness temperatures are biased in cold scenes, and its share in a weak component is mostly
chance. So it is fitted anew, in radiance, starting from what its neighbours do.
"""

from dataclasses import replace

import numpy as np

from ftirlab.analysis.cleaning.basis import Basis
from ftirlab.analysis.cleaning.scale import TemperatureScale
from ftirlab.core.arrays import Array, rms

_NEARBY = 20  # channels to either side
_STEPS = 5
_LARGEST_STEP = 15.0  # K
_LEAST_SPREAD = 1e-4  # K


def refit_noisy(
    basis: Basis,
    scale: TemperatureScale,
    temperature: Array,
    known: Array,
    noisy: Array,
    quiet: Array,
) -> Basis:
    """``noisy`` and ``quiet`` list channels, the second by wavenumber."""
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
