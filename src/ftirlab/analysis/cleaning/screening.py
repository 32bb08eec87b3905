"""Bad and suspect channels, as far as they are known before a spectrum is reconstructed."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from ftirlab.analysis.cleaning.flags import Reason
from ftirlab.analysis.cleaning.limits import CleaningLimits
from ftirlab.analysis.cleaning.scale import is_missing, nan_for_missing
from ftirlab.core.arrays import SIGMA_PER_MAD, Array
from ftirlab.core.errors import InputError
from ftirlab.physics.radiation import planck

# As in the AIRS Level 1C algorithm document.
_RANGE_MARGIN = 5.0  # times the noise
# A median of so many is not moved by a run of ten bad channels.
_NEIGHBOURHOOD = 21  # channels
# With its noise, no detector gives one number so many times running.
_FEWEST_STUCK = 10  # spectra


@dataclass(frozen=True, eq=False)
class Health:
    """For each channel: why it is bad (or zero), whether it is suspect, its noise in radiance."""

    reason: Array
    suspect: Array
    noise: Array


def judge_channels(nedt: Array, baseline: Array, slope: Array, limits: CleaningLimits) -> Health:
    """``nedt`` and its ``baseline`` are in kelvin, and ``slope`` turns them into radiance."""

    def beyond(most: float | None, ratio: float) -> Array:
        unusual = nedt > np.maximum(ratio * baseline, limits.quiet_noise)
        return np.asarray(unusual | (nedt > (most or np.inf)))

    if (last := max(limits.bad_channels, default=0)) > nedt.size:
        raise InputError(f"Channel {last} is listed as bad, but there are only {nedt.size}.")
    reason = np.zeros(nedt.size, np.uint8)
    reason[beyond(limits.bad_noise, limits.bad_ratio)] = Reason.NOISY
    reason[~(nedt > 0)] = Reason.NOISE_UNKNOWN
    reason[np.array(limits.bad_channels, int) - 1] = Reason.LISTED_AS_BAD
    suspect = beyond(limits.suspect_noise, limits.suspect_ratio)
    return Health(reason, suspect, np.fmax(nedt, 0) * slope)


def judge_values(
    wavenumber: Array, radiance: Array, health: Health, limits: CleaningLimits
) -> Array:
    """For each (spectrum, channel), why the value must be replaced, or zero."""
    reason = np.tile(health.reason, (len(radiance), 1))
    for limit, side, code in (
        (limits.hottest, 1, Reason.TOO_HOT),
        (limits.coldest, -1, Reason.TOO_COLD),
    ):
        if limit:
            # In radiance, since a negative one has no temperature.
            edge = planck(wavenumber, limit) + side * _RANGE_MARGIN * health.noise
            edge = np.where(health.reason == 0, edge, side * np.inf).astype(radiance.dtype)
            reason[radiance > edge if side > 0 else radiance < edge] = code
    reason[is_missing(radiance) & (health.reason != Reason.LISTED_AS_BAD)] = Reason.MISSING
    return reason


def stuck_channels(radiance: Array) -> Array:
    """Those that hold one number in all these spectra, while most other channels change."""
    values = nan_for_missing(radiance)
    counted = np.count_nonzero(~np.isnan(values), axis=0) >= _FEWEST_STUCK
    stuck = counted & (
        np.fmax.reduce(values, initial=-np.inf) == np.fmin.reduce(values, initial=np.inf)
    )
    return np.asarray(stuck & (stuck.sum() < counted.sum() / 2))


def own_noise(residual: Array, order: Array) -> Array:
    """Each channel's scatter that it shares with neither neighbour; NaN if it has no residuals.

    What the components fail to describe, such as a gas, moves adjacent channels together.
    """
    residual = residual[:, order]
    residual = residual - column_median(residual)
    spread = column_spread(residual)
    tame = np.nan_to_num(np.clip(residual, -3 * spread, 3 * spread))
    power = np.einsum("ij,ij->j", tame, tame).astype(float) + 1e-12
    shared = np.einsum("ij,ij->j", tame[:, 1:], tame[:, :-1]) ** 2 / (power[1:] * power[:-1])
    share = np.maximum(np.r_[0, shared], np.r_[shared, 0])
    noise = np.empty(order.size)
    noise[order] = spread * np.sqrt(np.clip(1 - share, 0, 1))
    return noise


def typical_nearby(values: Array, order: Array) -> Array:
    """A running median along ``order``, which bridges NaN. Other channels keep their values."""
    known, typical = np.flatnonzero(np.isfinite(values[order])), values.astype(float)
    if known.size:
        smooth = median_filter(typical[order[known]], _NEIGHBOURHOOD, mode="mirror")
        typical[order] = np.interp(np.arange(order.size), known, smooth)
    return typical


def column_spread(residual: Array) -> Array:
    """The standard deviation about zero of each column, whatever its outliers and NaN."""
    return SIGMA_PER_MAD * column_median(np.abs(residual))


def column_median(values: Array) -> Array:
    """As `numpy.nanmedian` along the first axis, but quick, and silent about an empty column."""
    ordered = np.sort(values, axis=0)
    count = np.count_nonzero(~np.isnan(values), axis=0)
    middle = np.stack([np.maximum(count - 1, 0) // 2, count // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))
