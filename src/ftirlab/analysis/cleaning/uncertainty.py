"""How far a fill may lie from what a sound detector would have measured."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.analysis.cleaning.outliers import temperature_range
from ftirlab.analysis.cleaning.screening import typical_nearby
from ftirlab.core.arrays import Array, rms

# So many residuals give their rms to an eighth, and still lie within one band of a gas.
_NEIGHBOURHOOD = 32  # channels
# With fewer sound ones among them, they count as a hole.
_FEWEST_AROUND = 8
# Beyond this, the scatter of a channel tells of its detector and not of its fill.
_NOISIER = 1.5  # times the neighbours' noise


def fill_uncertainty(
    model: CleaningModel, residual: Array, sound: Array, fills: tuple[Array, Array], filled: Array
) -> Array:
    """One standard deviation, in kelvin, of the temperatures ``filled`` in at the places ``fills``.

    It is the channel's scatter in spectra left out of training. Where the ``sound`` values around
    it lie further from their own reconstruction, as in a new kind of scene, their rms counts.
    """
    rows, channels = fills
    trained = _trained_scatter(model)[temperature_range(filled), channels]
    part, starts, members = _neighbourhoods(model)
    squares = np.square(residual, out=np.zeros_like(residual), where=sound)
    sums = np.add.reduceat(squares, starts, axis=1) @ members
    counts = np.add.reduceat(sound, starts, axis=1, dtype=np.int16) @ members
    misfit = _across_holes(np.sqrt(sums / np.maximum(counts, 1)), counts < _FEWEST_AROUND)
    around = misfit[rows, part[channels]]
    # A channel that training never saw has the error of its estimate on top of the others'.
    measured = model.channels.measured[channels]
    return np.where(measured, np.maximum(trained, around), np.hypot(trained, around))


@lru_cache(maxsize=1)
def _neighbourhoods(model: CleaningModel) -> tuple[Array, Array, csr_array]:
    """Each channel's, counted by wavenumber. Then the runs of channels that share one, which sum
    far faster than sorted channels: where each starts, and a (run, neighbourhood) table of ones."""
    last = max(model.order.size - _NEIGHBOURHOOD // 2 - 1, 0) // _NEIGHBOURHOOD
    part = np.minimum(np.argsort(model.order) // _NEIGHBOURHOOD, last)
    starts = np.flatnonzero(np.diff(part, prepend=-1))
    ones = np.ones(starts.size, np.float32)
    return part, starts, csr_array((ones, (np.arange(starts.size), part[starts])))


def _across_holes(misfit: Array, hole: Array) -> Array:
    """In place. Where nothing is left to show a misfit, the worse of the two sides counts."""
    rows, places = np.flatnonzero(hole.any(axis=1)), np.arange(hole.shape[1])
    left = np.maximum.accumulate(np.where(hole[rows], 0, places), axis=1)
    right = np.minimum.accumulate(np.where(hole[rows], places[-1], places)[:, ::-1], axis=1)
    sides = (misfit[rows[:, None], each] for each in (left, right[:, ::-1]))
    misfit[rows] = np.maximum(misfit[rows], np.maximum(*sides))
    return misfit


@lru_cache(maxsize=1)
def _trained_scatter(model: CleaningModel) -> Array:
    """(temperature range, channel), K."""
    table, order = model.channels, model.order
    usual = typical_nearby(table.noise, order)
    # The noise of a channel reaches its fill only through the coefficients fitted to it.
    share = np.hypot(usual / table.noise, np.sqrt((len(model.basis) + 1) / model.spectra))
    scatter = table.scatter * np.where(table.noise > _NOISIER * usual, np.minimum(share, 1), 1)
    if (interpolated := np.flatnonzero(table.interpolated)).size:
        scatter[:, interpolated] = _interpolation_errors(model, interpolated)
    return np.asarray(scatter, np.float32)


def _interpolation_errors(model: CleaningModel, channels: Array) -> Array:
    """What a straight line across a hole as wide misses the measured channels around it by."""
    place = np.argsort(model.order)
    measured = np.flatnonzero(model.channels.measured[model.order])
    rows = model.basis.mean_and_variations(model.channels.measured)[:, model.order[measured]]
    errors = []
    for own in place[channels]:
        after = int(np.searchsorted(measured, own))
        # At an end of the spectrum, the last measured value is simply held.
        left = own - measured[after - 1] if after else 0
        right = measured[after] - own if after < measured.size else 0
        tried = np.arange(left, measured.size - right)
        tried = tried[np.argsort(np.abs(tried - after))[: _NEIGHBOURHOOD // 2]]
        share = left / (left + right) if left and right else float(not left)
        line = (1 - share) * rows[:, tried - left] + share * rows[:, tried + right]
        errors.append(rms(np.linalg.norm(rows[:, tried] - line, axis=0)))
    return np.array(errors)
