"""How far a fill may lie from what a sound detector would have measured."""

from functools import lru_cache

import numpy as np

from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.analysis.cleaning.outliers import temperature_range
from ftirlab.analysis.cleaning.screening import typical_nearby
from ftirlab.core.arrays import Array, rms

# So many residuals give their rms to an eighth, and still lie within one band of a gas.
_NEIGHBOURHOOD = 32  # channels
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
    squares = np.take(np.square(np.where(sound, residual, np.float32(0))), model.order, axis=1)
    starts = np.arange(0, max(model.order.size - _NEIGHBOURHOOD // 2, 1), _NEIGHBOURHOOD)
    counts = np.add.reduceat(np.take(sound, model.order, axis=1), starts, axis=1, dtype=np.int16)
    misfit = np.sqrt(np.add.reduceat(squares, starts, axis=1) / np.maximum(counts, 1))
    part = np.minimum(np.argsort(model.order) // _NEIGHBOURHOOD, starts.size - 1)
    around = misfit[rows, part[channels]]
    # A channel that training never saw has the error of its estimate on top of the others'.
    measured = model.channels.measured[channels]
    return np.where(measured, np.maximum(trained, around), np.hypot(trained, around))


@lru_cache(maxsize=1)
def _trained_scatter(model: CleaningModel) -> Array:
    """(temperature range, channel), K."""
    table, order = model.channels, model.order
    usual = typical_nearby(table.noise, order)
    # The noise of a channel reaches its fill only through the coefficients fitted to it.
    share = np.hypot(usual / table.noise, np.sqrt((len(model.basis) + 1) / model.spectra))
    scatter = table.scatter * np.where(table.noise > _NOISIER * usual, np.minimum(share, 1), 1)
    if (interpolated := np.flatnonzero(table.interpolated & table.fillable)).size:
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
