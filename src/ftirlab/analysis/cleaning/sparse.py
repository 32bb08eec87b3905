"""Outliers on channels so far apart that a line need not touch two, and so has no shoulders."""

from functools import lru_cache

import numpy as np
from scipy.special import bdtrc

from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.core.arrays import Array

# Two steps span a line's width at half height, so a channel further off than this sees none of it.
_FAR = 3.0  # times the step where the channels are dense
# Second differences over first: the root of 3 for unrelated channels, near 1 if lines span two.
_UNRELATED = 1.5

# A gas has a band of lines. These were chosen by trial, on the sets that docs/figures.md scores.
_BAND = 6  # channels to either side
_COMPANION_SIGMAS, _COMPANION_SHARE = 3.5, 0.05  # of the scatter, and of the outlier's height
# A plume spans many spectra, and spikes strike at random.
_FEWEST_REPEATS, _BY_CHANCE = 3, 1e-3


def far_apart(wavenumber: Array) -> Array:
    """For each of these ascending channels, whether both neighbours are beyond a line's width."""
    steps = np.diff(wavenumber)
    nearest = np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf])
    # A Fourier spectrometer's steps are constant, and a grating's grow with the wavenumber.
    apart = [each > _FAR * np.percentile(each, 10) for each in (nearest, nearest / wavenumber)]
    return np.asarray(apart[0] & apart[1])


@lru_cache(maxsize=1)
def sparse_channels(model: CleaningModel) -> Array:
    """Those that are far apart, or all if the lines of the training set had no shoulders."""
    mean = model.basis.mean[model.order[model.channels.measured[model.order]]]
    first, second = (np.median(np.abs(np.diff(mean, each))) for each in (1, 2))
    sparse = np.full(model.order.size, second > _UNRELATED * first)
    sparse[model.order] |= far_apart(model.wavenumber[model.order])
    return sparse


def has_companion(
    residual: Array, rows: Array, channels: Array, scatter: Array, order: Array
) -> Array:
    """For each of these outliers, whether a channel nearby is off in the same direction.

    ``scatter`` is each channel's, and ``order`` lists the channels with residuals, by wavenumber.
    """
    place = np.zeros(residual.shape[1], int)
    place[order] = np.arange(order.size)
    near = place[channels] + np.r_[-_BAND:0, 1 : _BAND + 1][:, None]
    inside = (near >= 0) & (near < order.size)
    others, own = order[np.clip(near, 0, order.size - 1)], residual[rows, channels]
    least = np.maximum(_COMPANION_SIGMAS * scatter[others], _COMPANION_SHARE * np.abs(own))
    offset = np.where(inside, residual[rows, others] * np.sign(own), 0)
    # A single one that is about as tall may be a second spike.
    weight = np.where(offset > np.abs(own) / 2, 0.5, 1)
    return np.asarray((weight * (offset > least)).sum(axis=0) >= 1)


def is_repeated(residual: Array, rows: Array, channels: Array) -> Array:
    """For each outlier, whether more spectra have it than spikes at their usual rate would give."""
    kind = 2 * channels + (residual[rows, channels] > 0)
    repeats = np.bincount(kind)[kind]
    rate = (rows.size - repeats + 1) / (2 * residual.size)
    chance = bdtrc(repeats - 2, len(residual) - 1, rate)  # of as many others, or more
    return np.asarray((repeats >= _FEWEST_REPEATS) & (chance < _BY_CHANCE))
