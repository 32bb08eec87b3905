"""Bringing a spectrum to the resolution of a roll.

A resolution r means triangular apodization up to a path difference of 0.9 / r, as in OPUS and in
the references of Makkor et al., Atmos. Meas. Tech. 18, 1105 (2025). The line shape is a sinc
squared, 0.98 r wide at half maximum.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal import detrend, spectrogram

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import (
    Spectrum,
)

# With triangular apodization, a line is 0.886 over the greatest path difference wide.
PATH_TIMES_RESOLUTION = 0.9

# So fine that interpolating adds nothing that shows.
_POINTS_PER_RESOLUTION = 16
# This bounds the memory: 160 MB for each array.
_MOST_POINTS = 20_000_000
# Lorentz lines 1.2 resolutions wide leave this share of their power beyond the greatest path.
_SHARP_POWER = 3e-3


def degrade(spectrum: Spectrum, resolution: float) -> Spectrum:
    """What a spectrometer of this resolution shows, on an even axis of 16 points per resolution.

    The spectrum counts as mirrored beyond its ends. Gaps wider than the resolution are masked in
    the result, and narrower ones are bridged.
    """
    check_resolution(resolution)
    known = valid_part(spectrum)
    axis = _even_axis(known, resolution / _POINTS_PER_RESOLUTION)
    values = _evenly_sampled(known, resolution)
    interferogram = fft.dct(values, 1, norm="forward")
    interferogram[-1] /= 2  # the last term counts twice once it is no longer the last
    path = np.arange(values.size) / (2 * (axis[-1] - axis[0]))
    interferogram *= np.maximum(1 - path * resolution / PATH_TIMES_RESOLUTION, 0)
    smooth = fft.idct(interferogram, 1, axis.size, norm="forward")
    for start, end in gaps(known, resolution):
        smooth[np.searchsorted(axis, start, "right") : np.searchsorted(axis, end)] = np.nan
    return with_values(known, axis, smooth, f"degraded to {resolution:g} cm-1, triangular")


def at_resolution(spectrum: Spectrum, resolution: float) -> Spectrum:
    """Degraded; or only resampled, if its lines are already as wide as the resolution."""
    if _is_sharper(spectrum, resolution):
        return degrade(spectrum, resolution)
    axis = _even_axis(spectrum, resolution / _POINTS_PER_RESOLUTION)
    values = CubicSpline(spectrum.wavenumber, spectrum.values)(axis)
    return with_values(spectrum, axis, values, "resampled: its lines are wide enough")


def valid_part(spectrum: Spectrum) -> Spectrum:
    if spectrum.valid.sum() < 2:
        raise InputError(f"{spectrum.name}: nearly every value is missing.")
    return spectrum.select(spectrum.valid)


def check_resolution(resolution: float) -> None:
    if not 0 < resolution < math.inf:
        raise InputError(f"The resolution must be above 0 cm-1, not {resolution:g}.")


def gaps(known: Spectrum, resolution: float) -> list[tuple[float, float]]:
    axis, steps = known.wavenumber, np.diff(known.wavenumber)
    wide = np.flatnonzero(steps > max(resolution, 4 * float(np.median(steps))))
    return [(float(axis[place]), float(axis[place + 1])) for place in wide]


def _even_axis(spectrum: Spectrum, greatest_step: float) -> Array:
    low, high = spectrum.band
    steps = math.ceil((high - low) / greatest_step)
    if steps > _MOST_POINTS:
        raise InputError(
            f"{spectrum.name}: {low:.0f}:{high:.0f} cm-1 at this resolution needs more than "
            f"{_MOST_POINTS} points. Choose a narrower range or a coarser resolution."
        )
    return np.linspace(low, high, fft.next_fast_len(max(steps, 2), real=True) + 1)


def _evenly_sampled(known: Spectrum, resolution: float) -> Array:
    axis = known.wavenumber
    if np.abs(axis - np.linspace(*known.band, axis.size)).max() < 1e-3 * resolution:
        return known.values
    step = np.clip(np.median(np.diff(axis)), resolution / 256, resolution / 64)
    even = _even_axis(known, float(step))
    edges = np.concatenate([even[:1], (even[1:] + even[:-1]) / 2, even[-1:]])
    # Straight across gaps, where a spline would swing far out.
    bridges = np.ravel([np.linspace(*gap, 200)[1:-1] for gap in gaps(known, resolution)])
    filled = np.union1d(axis, bridges)
    spline = CubicSpline(filled, np.interp(filled, axis, known.values))
    # Means over each step keep the area of lines that are narrower than it.
    return np.asarray(np.diff(spline.antiderivative()(edges)) / np.diff(edges))


def _is_sharper(spectrum: Spectrum, resolution: float) -> bool:
    """Whether the interferogram goes on beyond the greatest path of this resolution."""
    values = _evenly_sampled(spectrum, resolution)
    step = (spectrum.band[1] - spectrum.band[0]) / (values.size - 1)
    length = min(values.size, max(8, round(40 * resolution / step)))
    path, _, power = spectrogram(values, 1 / step, "hann", length, length // 2, detrend=detrend)
    share = path * resolution / PATH_TIMES_RESOLUTION
    within = power[(share > 0.3) & (share < 0.75)].sum(axis=0)
    beyond = power[(share > 1.15) & (share < 1.6)].sum(axis=0)
    # The median ignores seams in a pieced-together file; the sum ignores stretches of bare noise.
    typical = np.median(beyond - _SHARP_POWER * within) > 0
    return bool(typical and beyond.sum() > _SHARP_POWER * within.sum())


def with_values(spectrum: Spectrum, axis: Array, values: Array, step: str) -> Spectrum:
    return replace(
        spectrum,
        wavenumber=axis,
        values=values,
        noise=None,
        calibration_errors=None,
        history=(*spectrum.history, step),
    )
