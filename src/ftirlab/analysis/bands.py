"""Peaks, and the areas of bands."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from ftirlab.analysis.noise import white_noise
from ftirlab.core.arrays import Array, Band, block_means, robust_sigma
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import (
    ABSORBANCE,
    EMISSIVITY,
    PERCENT_TRANSMITTANCE,
    TRANSMITTANCE,
    Spectrum,
    require_spectrum,
)

BANDS_HANG_DOWN = (TRANSMITTANCE, PERCENT_TRANSMITTANCE, EMISSIVITY, "reflectance")
# Among 10 000 points of pure noise, the highest stands about 7.7 sigma above the lowest.
_LEAST_PROMINENCE = 9.0  # sigma
_NOISE_POINTS = 500  # give the noise to about a tenth, and still follow it along a spectrum
_MOST_PARTS = 50  # noise changes slowly, so a long spectrum needs no more estimates than this
_FEWEST_FOR_NOISE = 40  # points; fewer give it to no better than a third
_MOST_SMOOTHING = (
    3.0  # by which twofold zero filling and any apodization hide noise from neighbours
)
_CORRELATED_POINTS = 8  # as many as fourfold zero filling and a strong apodization tie together


@dataclass(frozen=True)
class Peak:
    """A maximum or a minimum as it is read off the curve: no line shape is fitted.

    Attributes
    ----------
    position, value
        Of the parabola through the three points at its tip. The position is in cm-1.
    prominence
        How far it stands out from the nearer of the valleys on its two sides.
    width
        At half of that, cm-1.
    """

    position: float
    value: float
    prominence: float
    width: float


@dataclass(frozen=True)
class BandArea:
    """The uncertainty is that of the noise and the calibration, and not of the baseline's shape."""

    area: Estimate
    baseline: tuple[float, float]
    """At the two ends of the band."""
    warnings: tuple[str, ...] = ()


def find_peaks(spectrum: Spectrum, least: float = 0.05, dips: bool | None = None) -> list[Peak]:
    """Those that stand out from the noise, and by ``least`` of the spectrum's whole height.

    By default, ``dips`` are sought in transmittance, reflectance and emissivity.
    """
    require_spectrum(spectrum)
    if not spectrum.valid.any():
        return []
    sign = -1.0 if (spectrum.unit in BANDS_HANG_DOWN if dips is None else dips) else 1.0
    values = sign * spectrum.values.real
    limit = np.fmax(
        least * (np.nanmax(values) - np.nanmin(values)), _LEAST_PROMINENCE * _noise_along(spectrum)
    )
    peaks = []
    for (unmasked,) in ndimage.find_objects(ndimage.label(spectrum.valid)[0]):
        x, y = spectrum.wavenumber[unmasked], values[unmasked]
        tips, found = signal.find_peaks(y, prominence=limit[unmasked], width=0)
        points = np.arange(x.size)
        widths = np.interp(found["right_ips"], points, x) - np.interp(found["left_ips"], points, x)
        for tip, prominence, width in zip(tips, found["prominences"], widths, strict=True):
            offset, height = _vertex(*y[tip - 1 : tip + 2])
            position = float(np.interp(tip + offset, points, x))
            peaks.append(Peak(position, sign * height, float(prominence), float(width)))
    return peaks


def band_area(spectrum: Spectrum, band: Band, *, baseline: bool = True) -> BandArea:
    """The integral over wavenumber, above the straight line between the band's ends or above 0."""
    require_spectrum(spectrum)
    (low, high), x = band, spectrum.wavenumber
    if not x[0] <= low < high <= x[-1]:
        raise InputError(
            f"{spectrum.name} covers {x[0]:.1f} to {x[-1]:.1f} cm-1, and not the whole band from "
            f"{low:g} to {high:g}."
        )
    part = spectrum.select(slice(x.searchsorted(low, "right") - 1, x.searchsorted(high) + 1))
    if not part.valid.all():
        raise InputError(f"{spectrum.name} has masked points within the band, so it has no area.")
    values, ends = part.values.real, np.array([_weights_at(part.wavenumber, end) for end in band])
    under_curve = _trapezoid_weights(part.wavenumber, band, ends)
    under_line = ends.sum(axis=0) * ((high - low) / 2 if baseline else 0.0)
    weights = under_curve - under_line

    around = _around(spectrum, band)
    noise = white_noise(around) if part.noise is None else part.noise
    variance = np.sum(noise**2 * (_correlation(around) * under_curve**2 + under_line**2))
    if part.calibration_errors is not None:
        variance += np.sum((part.calibration_errors @ weights) ** 2)
    unit = "cm-1" if spectrum.unit in (ABSORBANCE, "") else f"{spectrum.unit} cm-1"
    left, right = ends @ values if baseline else (0.0, 0.0)
    area = Estimate(weights @ values, np.sqrt(variance), unit)
    return BandArea(area, (float(left), float(right)), _doubts(spectrum))


def _doubts(spectrum: Spectrum) -> tuple[Notice, ...]:
    if spectrum.unit not in (TRANSMITTANCE, PERCENT_TRANSMITTANCE):
        return ()
    text = "An area in transmittance is not proportional to the amount. One in absorbance is."
    return (Notice(text, code="area-of-transmittance", source="bands"),)


def _vertex(before: float, tip: float, after: float) -> tuple[float, float]:
    """Its distance from the middle point, in points, and its height."""
    curvature = before - 2 * tip + after
    offset = (before - after) / (2 * curvature) if curvature else 0.0
    return offset, float(tip - (before - after) * offset / 4)


def _noise_along(spectrum: Spectrum) -> Array:
    if spectrum.noise is not None:
        return spectrum.noise
    parts = np.array_split(
        spectrum.values.real, np.clip(len(spectrum) // _NOISE_POINTS, 1, _MOST_PARTS)
    )
    return np.concatenate([np.full(part.size, _noise_of(part)) for part in parts])


def _noise_of(values: Array) -> float:
    """Where bands crowd, `white_noise` takes them for noise. Near neighbours set it a limit."""
    values = values[np.isfinite(values)]
    if values.size < _FEWEST_FOR_NOISE:
        return 0.0
    nearby = robust_sigma(np.diff(values[::2], 4)) / np.sqrt(70)  # 1 + 16 + 36 + 16 + 1
    return min(white_noise(values), _MOST_SMOOTHING * float(nearby))


def _around(spectrum: Spectrum, band: Band) -> Array:
    first, last = spectrum.wavenumber.searchsorted(band)
    return spectrum.values.real[max(first - _NOISE_POINTS, 0) : last + _NOISE_POINTS]


def _correlation(values: Array) -> float:
    """By how much the variance of a sum of many points exceeds that of independent ones."""
    count, single = _CORRELATED_POINTS, white_noise(values)
    means = block_means(values, count)
    return float(np.clip(count * (white_noise(means) / single) ** 2, 1, count)) if single else 1.0


def _weights_at(x: Array, position: float) -> Array:
    """What interpolates linearly at a position."""
    right = int(np.clip(x.searchsorted(position), 1, x.size - 1))
    share = (position - x[right - 1]) / (x[right] - x[right - 1])
    weights = np.zeros(x.size)
    weights[right - 1 : right + 1] = 1 - share, share
    return weights


def _trapezoid_weights(x: Array, band: Band, ends: Array) -> Array:
    """The first and the last point lie at or beyond the band's ends, which take their place."""
    steps = np.diff(np.clip(x, *band))
    of_nodes = (np.r_[steps, 0] + np.r_[0, steps]) / 2
    return np.asarray(np.r_[0, of_nodes[1:-1], 0] + of_nodes[[0, -1]] @ ends)
