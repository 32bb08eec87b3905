"""What the residual of a Planck fit says about the emissivity that was assumed for it."""

from typing import NamedTuple

import numpy as np

from ftirlab.core.arrays import Array, robust_sigma
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import UNSTATED, Spectrum
from ftirlab.physics.radiation import brightness_temperature

FIND_THE_EMISSIVITY = Advice(
    "'ftirlab emissivity' finds a surface's emissivity, and the temperature that goes with it.",
    "A surface's true temperature needs its emissivity, which the Emissivity view finds.",
)

_COLDER_THAN_ANY_SKY = 190.0  # K: a raw spectrum that is taken for radiance fits far below this
_BANDS = 8  # of the usual range, each is as wide as a mineral's bands
_PARTS_OF_A_BAND = 4  # their scatter is the noise, however far zero filling has spread it
_FEWEST_POINTS = 64  # two to a part
# The noise is estimated from only 30 differences, and the worst of 8 bands is taken. At this
# limit, noise alone passes about once in 300 spectra.
_NOISE_LIMIT = 5.0  # sigma
_SYSTEMATIC_LIMIT = 3.0  # sigma
# Both were chosen on one real lab. Its blackbodies and skin swing by up to 0.1 K, and its wall by
# 0.3 K, though at the temperature of its surroundings no emissivity could do that.
_LEAST_SWING = 0.2  # K
_LEAST_SWING_WITHOUT_CONTRAST = 0.5  # K
_NO_CONTRAST = 2.0  # K: twice what the surroundings are known to


class Misfit(NamedTuple):
    """All in radiance, at each point of the fit.

    Attributes
    ----------
    errors
        One row for each way in which the calibration or the surroundings could cause a residual.
    slope, contrast
        The model's change with the temperature, and with the emissivity.
    """

    residual: Array
    errors: Array
    slope: Array
    contrast: Array


def brightness_range(spectrum: Spectrum) -> tuple[float, float]:
    """Without the few points that noise takes farthest."""
    brightness = brightness_temperature(spectrum.wavenumber, spectrum.values)
    low, high = np.nanquantile(brightness, [0.02, 0.98])
    return float(low), float(high)


def not_grey(spectrum: Spectrum, misfit: Misfit, temperature: Estimate) -> list[Notice]:
    """For a fit that looks good: whether broad bands disagree by more than its uncertainty.

    Shallow bands and a reflected sky hide in the noise of single points, yet cost kelvins.
    """
    if len(spectrum) < _FEWEST_POINTS:
        return []
    parts = _means(misfit.residual / misfit.slope, _BANDS * _PARTS_OF_A_BAND)
    bands = parts.reshape(_BANDS, -1).mean(axis=1)
    contrast = misfit.contrast.sum() / misfit.slope.sum()
    least = _LEAST_SWING if abs(contrast) > _NO_CONTRAST else _LEAST_SWING_WITHOUT_CONTRAST
    large = np.abs(bands) > max(least, temperature.uncertainty)
    if not large.any():
        return []
    noise = robust_sigma(np.diff(parts, 2)) / np.sqrt(6 * _PARTS_OF_A_BAND)
    systematic = np.linalg.norm(_means(misfit.errors / misfit.slope, _BANDS), axis=0)
    limit = np.hypot(_NOISE_LIMIT * noise, _SYSTEMATIC_LIMIT * systematic)
    if not (large & (np.abs(bands) > limit)).any():
        return []
    side = "warmer" if contrast > -_NO_CONTRAST else "colder, or under a clear sky warmer,"
    text = (
        f"{spectrum.name} is not grey, or not of the emissivity that was assumed: parts of its "
        f"spectrum give {temperature.value + bands.min():.1f} to "
        f"{temperature.value + bands.max():.1f} K. Unless the calibration is at fault, it is "
        f"probably {side} than the fit says, and perhaps by several kelvin."
    )
    return [Notice(text, code="not-grey", source="temperature", advice=FIND_THE_EMISSIVITY)]


def _means(values: Array, count: int) -> Array:
    """Of so many stretches along the last axis."""
    edges = np.arange(count + 1) * values.shape[-1] // count
    return np.asarray(np.add.reduceat(values, edges[:-1], axis=-1) / np.diff(edges))


def not_a_blackbody(spectrum: Spectrum, residual: Array, kelvin: float) -> Notice:
    """For a fit that is plainly bad."""
    largest = np.sort(residual**2)[-max(1, residual.size // 100) :]
    if largest.sum() > 0.9 * (residual @ residual):  # no band or line is as narrow as that
        where = spectrum.wavenumber[np.argmax(np.abs(residual))]
        return Notice(
            f"{spectrum.name} is not a blackbody: a few points stand far out, most of all at "
            f"{where:.1f} cm-1. Remove them, or choose a range without them.",
            code="not-a-blackbody",
            source="temperature",
        )
    low, high = brightness_range(spectrum)
    instead = "Look at the brightness temperature instead."
    if spectrum.unit == UNSTATED:
        instead += " It states no unit, so make sure that it is not a raw spectrum."
    advice = Advice(*(f"{instead} {each}" for each in FIND_THE_EMISSIVITY))
    if spectrum.unit == UNSTATED and kelvin < _COLDER_THAN_ANY_SKY:
        advice = Advice(
            "Is it a raw spectrum, which needs a calibration (-c), or in another unit?",
            "Is it a raw spectrum, which needs a calibration, or in another unit?",
        )
    return Notice(
        f"{spectrum.name} is not a blackbody: its brightness temperature runs from {low:.1f} to "
        f"{high:.1f} K, so one fitted temperature means little.",
        code="not-a-blackbody",
        source="temperature",
        advice=advice,
    )
