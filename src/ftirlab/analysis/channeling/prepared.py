"""From any spectrum to the values in which fringes are fitted, and back."""

import math
from dataclasses import replace

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import (
    ABSORBANCE,
    ABSORBANCE_PER_PPM_M,
    CROSS_SECTION,
    TRANSMITTANCE,
    Spectrum,
)

_LOGARITHMIC = (ABSORBANCE, "log(1/r)")
_MOST_ABSORBANCE = 30.0  # an export may mark a black band with any large number
# Enough for a background, a beam and the noise; and a bound on memory where the axis is uneven.
_FEWEST_POINTS, _MOST_GRID_POINTS = 40, 4_000_000
# Rounding errors span one last digit, and a fitted line lies a little beside the true one.
_ROUNDING_SPAN = 1.25  # last digits


def as_intensity(spectrum: Spectrum) -> Spectrum:
    """Absorbance becomes transmittance, which a fringe multiplies."""
    if spectrum.unit in (ABSORBANCE_PER_PPM_M, CROSS_SECTION) or np.iscomplexobj(spectrum.values):
        kind = spectrum.unit if np.isrealobj(spectrum.values) else "a complex spectrum"
        raise InputError(
            f"{spectrum.name} is {kind}. Fringes are fitted in signal, transmittance or absorbance."
        )
    if spectrum.unit not in _LOGARITHMIC:
        return spectrum
    if np.all(spectrum.values[spectrum.valid] > _MOST_ABSORBANCE) and spectrum.valid.any():
        raise InputError(
            f"{spectrum.name} is taken as an absorbance, but is above {_MOST_ABSORBANCE:g} "
            "throughout. Is it a transmittance in percent?"
        )
    values = 10.0 ** -np.clip(spectrum.values, -_MOST_ABSORBANCE, _MOST_ABSORBANCE)
    return replace(spectrum, values=values, unit=TRANSMITTANCE, noise=None, calibration_errors=None)


def with_correction(spectrum: Spectrum, part: Spectrum, corrected: Array) -> Array:
    """All the spectrum's values in its own unit, with those of its intensity ``part`` replaced."""
    values, places = spectrum.values.copy(), np.searchsorted(spectrum.wavenumber, part.wavenumber)
    if spectrum.unit in _LOGARITHMIC:
        values[places] -= np.log10(np.where(corrected > 0, corrected / part.values, 1))
    else:
        values[places] = corrected
    return values


def usable_part(spectrum: Spectrum, transmittance: Spectrum | None, band: Band | None) -> Spectrum:
    """The points within the range that have a value."""
    name, part = spectrum.name, spectrum.crop(band) if band else spectrum
    if transmittance is not None:
        (low, high), slack = transmittance.band, transmittance.step
        if not band:
            part = part.crop((low - slack, high + slack))
        elif part.band[0] < low - slack or part.band[1] > high + slack:
            raise InputError(f"{transmittance.name} covers only {low:.2f}:{high:.2f} cm-1.")
    if part.valid.sum() < _FEWEST_POINTS:
        raise InputError(
            f"{name}: the range is too short, with {part.valid.sum()} usable points. "
            f"A search for fringes needs {_FEWEST_POINTS}."
        )
    part = part.select(part.valid)
    if np.ptp(part.wavenumber) / np.median(np.diff(part.wavenumber)) > _MOST_GRID_POINTS:
        raise InputError(f"{name}: the range spans over {_MOST_GRID_POINTS} steps. Narrow it.")
    return part


def true_axis(spectrum: Spectrum, part: Spectrum) -> Array:
    """The wavenumbers of a part, without the rounding of an export if the points are evenly spaced.

    Rounding errors repeat along the axis, so they would give ghosts of every fringe and slope.
    """
    x = spectrum.crop(part.band).wavenumber
    place = np.linspace(-1, 1, x.size)
    line = x.mean() + place * (place @ x) / (place @ place)
    spread, step = float(np.ptp(x - line)), float(line[1] - line[0])
    if spread > 1e-6 * step:
        digit = 10.0 ** math.ceil(math.log10(spread / _ROUNDING_SPAN))
        highest = x[-8:] / digit  # with an exponent, lower wavenumbers have more decimals
        if digit < 0.99 * step and np.abs(highest - np.rint(highest)).max() < 1e-3:
            return np.asarray(line[np.searchsorted(x, part.wavenumber)])
    return part.wavenumber
