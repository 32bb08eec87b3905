"""Telling a spike from a real line: nothing in a scene is narrower than the instrument's line."""

import numpy as np

from ftirlab.analysis.cleaning.screening import column_spread
from ftirlab.analysis.cleaning.thresholds import SIGMAS
from ftirlab.core.arrays import Array

_REACH = 20  # channels to either side
_SHOULDER_OF_PEAK = 0.15
_SHOULDER_OF_THRESHOLD = 0.45
_FLANK_OF_PAIR = 0.12


def spikes_and_lines(
    residual: Array, rows: Array, channels: Array, threshold: Array, order: Array
) -> tuple[Array, Array]:
    """Which of these residuals are spikes, and which belong to a wider feature.

    The rest lie within their ``threshold``, or within the noise around them. ``order`` lists the
    channels with residuals, by wavenumber.
    """
    place = np.zeros(residual.shape[1], int)
    place[order] = np.arange(order.size)
    near = place[channels] + np.arange(-_REACH, _REACH + 1)[:, None]
    around = residual[rows, order[np.clip(near, 0, order.size - 1)]]
    around[(near < 0) | (near >= order.size)] = np.nan
    around *= np.sign(around[_REACH])

    # From differences, so that a broad feature does not pass for noise.
    noise = column_spread(np.diff(around, axis=0)) / np.sqrt(2)
    threshold = np.fmax(threshold, SIGMAS * noise)
    far_left, left, peak, right, far_right = around[_REACH - 2 : _REACH + 3]
    shoulder = _mean_of(left, right)
    wide = shoulder > np.maximum(_SHOULDER_OF_PEAK * peak, _SHOULDER_OF_THRESHOLD * threshold)
    for twin, flank in ((left, _mean_of(far_left, right)), (right, _mean_of(left, far_right))):
        both_tall = np.minimum(peak, twin) > 2 * threshold
        wide &= ~(both_tall & (flank < _FLANK_OF_PAIR * np.maximum(peak, twin)))
    beyond = peak > threshold
    return beyond & ~wide, beyond & wide


def _mean_of(first: Array, second: Array) -> Array:
    """Or the one that is not NaN."""
    return np.asarray((np.fmin(first, second) + np.fmax(first, second)) / 2)
