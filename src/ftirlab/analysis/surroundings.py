"""What falls on a surface and is reflected by it: a room at one temperature, or a measured sky."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ftirlab.analysis.radiance import usable_radiance
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import RADIANCE, Spectrum, require_spectrum
from ftirlab.physics.radiation import brightness_temperature, planck, planck_and_slope

Surroundings: TypeAlias = float | Spectrum
"""A temperature in K, the radiance of the sky, or that of a plate whose file describes it."""

SURROUNDINGS_UNCERTAINTY = 1.0
"""How well the temperature of a room's walls is taken to be known, K."""

SKY_UNCERTAINTY = 0.05
"""How well a measured sky is known, as a share of its contrast with the air near the ground.

Clouds move between the two views, and a plate is neither perfectly diffuse nor exactly of its
stated emissivity. With this value, real field spectra get the 1 to 2 K by which the temperatures
from different spectral windows differ.
"""

_SKY_OFFSET = 0.3  # K: what is left of a plate's emission, if it has 0.05 and is 6 K off
_SAME_SKY = 900.0  # s: field crews allow a few minutes, and clouds cross the sky in less than this
_SAME_RESOLUTION = 0.05  # relative; the lines' depths differ by as much, and the sky is no surer
_COLDEST_SURROUNDINGS = 70.0  # K: below liquid nitrogen, the number was meant as Celsius
_BLACKEST_PLATE = 0.5  # a plate that emits more than it reflects is no view of the sky
_WITH_OPAQUE_AIR = (600.0, 1450.0)  # cm-1: the window, and the bands of CO2 and water beside it
_SAME_POINT = 0.05  # of a step, as between any two spectra: exports round their axes
_PLATE_TEMPERATURE, _PLATE_EMISSIVITY = "plate_temperature", "plate_emissivity"


@dataclass(frozen=True, eq=False)
class Downwelling:
    """The radiance that falls on a surface, at the wavenumbers of that surface's spectrum.

    Attributes
    ----------
    errors
        One row for each way to misjudge the surroundings: how all of it moves for one sigma.
    air_temperature
        Near the surface, K: that of the room, or of the sky where it is opaque.
    noise, calibration_errors
        As in a `Spectrum`. A temperature has neither.
    """

    values: Array
    errors: Array
    air_temperature: float
    noise: Array | None = None
    calibration_errors: Array | None = None
    warnings: tuple[str, ...] = ()
    is_measured: bool = False


def check_surroundings(kelvin: float) -> None:
    if not kelvin >= _COLDEST_SURROUNDINGS:
        raise InputError(f"The surroundings cannot be at {kelvin:g} K. Is that in Celsius?")


def sky_from_plate(
    plate: Spectrum, temperature: float | None = None, emissivity: float | None = None
) -> Spectrum:
    """Find the sky's radiance from that of a diffuse plate under it.

    Parameters
    ----------
    plate : Spectrum
        The plate's radiance, mW/(m2 sr cm-1).
    temperature : float, optional
        Of the plate, K. Default: what its file states.
    emissivity : float, optional
        Of the plate, about 0.05 for rough gold. Default: what its file states.

    Returns
    -------
    Spectrum
        The radiance less the plate's own emission, (L - e B(T)) / (1 - e), in mW/(m2 sr cm-1). If
        neither fact is known, the spectrum is taken to be the sky itself, and is returned as it is.

    References
    ----------
    The manual's page *Emissivity*.

    Examples
    --------
    >>> x = np.arange(800.0, 1200.0)
    >>> seen = 0.05 * ftirlab.planck(x, 300) + 0.95 * ftirlab.planck(x, 250)
    >>> sky = ftirlab.sky_from_plate(ftirlab.Spectrum(x, seen, ftirlab.RADIANCE), 300, 0.05)
    >>> bool(np.allclose(sky.values, ftirlab.planck(x, 250)))
    True
    """
    require_spectrum(plate)
    metadata = dict(plate.metadata)
    stated = metadata.pop(_PLATE_TEMPERATURE, None), metadata.pop(_PLATE_EMISSIVITY, None)
    temperature = stated[0] if temperature is None else temperature
    emissivity = stated[1] if emissivity is None else emissivity
    if temperature is None and not emissivity:
        return plate
    if temperature is None or emissivity is None:
        missing = "temperature" if temperature is None else "emissivity"
        raise InputError(
            f"{plate.name}: to remove the plate's own emission, its {missing} is needed too.",
            advice=Advice(f"Give --plate-{missing}.", "Give it in Settings."),
        )
    if not 0 <= emissivity <= _BLACKEST_PLATE:
        raise InputError(
            f"{plate.name}: a reflecting plate has an emissivity of about 0.05, not "
            f"{emissivity:g}. Is that its reflectance?"
        )
    if not temperature >= _COLDEST_SURROUNDINGS:
        raise InputError(f"{plate.name}: the plate cannot be at {temperature:g} K. Is it Celsius?")
    usable_radiance(plate, plate.band)
    reflectance, errors = 1 - emissivity, plate.calibration_errors
    return replace(
        plate,
        values=(plate.values - emissivity * planck(plate.wavenumber, temperature)) / reflectance,
        unit=RADIANCE,
        noise=None if plate.noise is None else plate.noise / reflectance,
        calibration_errors=None if errors is None else errors / reflectance,
        metadata=metadata,
        history=(*plate.history, f"plate removed: {temperature:.2f} K, emissivity {emissivity:g}"),
    )


def under(radiance: Spectrum, surroundings: Surroundings) -> tuple[Spectrum, Downwelling]:
    """The points of a surface's radiance at which the surroundings are known, and those there."""
    if not isinstance(surroundings, Spectrum):
        check_surroundings(surroundings)
        values, slope = planck_and_slope(radiance.wavenumber, surroundings)
        return radiance, Downwelling(values, SURROUNDINGS_UNCERTAINTY * slope[None], surroundings)
    sky = sky_from_plate(surroundings)
    usable_radiance(sky, radiance.band)
    radiance = radiance.select(known_at(radiance, sky))
    x, errors = radiance.wavenumber, sky.calibration_errors

    def resampled(values: Array) -> Array:
        return np.asarray(np.interp(x, sky.wavenumber[sky.valid], values[sky.valid]))

    values, air = resampled(sky.values), _air_temperature(sky)
    of_air, slope = planck_and_slope(x, air)
    return radiance, Downwelling(
        values=values,
        errors=np.array([SKY_UNCERTAINTY * (of_air - values), _SKY_OFFSET * slope]),
        air_temperature=air,
        noise=None if sky.noise is None else resampled(sky.noise),
        calibration_errors=None if errors is None else np.array([*map(resampled, errors)]),
        warnings=(*sky.warnings, *_about_the_grid(radiance, sky), *_about_the_time(radiance, sky)),
        is_measured=True,
    )


def known_at(radiance: Spectrum, other: Spectrum) -> Array:
    """True at the points of the radiance that the other spectrum covers and does not mask."""
    reach = _SAME_POINT * other.step
    low, high = other.band
    x = radiance.wavenumber
    known = (x > low - reach) & (x < high + reach)
    known &= np.interp(x, other.wavenumber, other.valid) > 1 - _SAME_POINT
    if known.sum() < 8:  # as few as any fit accepts
        raise InputError(
            f"{other.name} has no values in {x[0]:.0f}:{x[-1]:.0f} cm-1, where {radiance.name} is "
            "analysed. Choose a range that both cover."
        )
    return np.asarray(known)


def shared_errors(radiance: Spectrum, falling: Downwelling, emissivity: Array | float) -> Array:
    """One row for each error that the points share: how it moves what the surface seems to emit.

    That is the radiance less its reflected part. Errors of the calibration are in both, and so
    partly cancel.
    """
    reflectance = 1 - emissivity
    rows = [] if radiance.calibration_errors is None else [radiance.calibration_errors]
    if falling.calibration_errors is not None:
        reflected = -reflectance * falling.calibration_errors
        same_calibration = rows and rows[0].shape == reflected.shape
        rows = [rows[0] + reflected] if same_calibration else [*rows, reflected]
    return np.vstack([*rows, reflectance * falling.errors])


def _air_temperature(sky: Spectrum) -> float:
    """Where the air is opaque the sky is warmest, and has the temperature near the ground."""
    low, high = _WITH_OPAQUE_AIR
    inside = sky.valid & (sky.wavenumber > low) & (sky.wavenumber < high)
    points = inside if inside.any() else sky.valid
    kelvin = brightness_temperature(sky.wavenumber[points], sky.values[points])
    return float(np.quantile(np.fmax(kelvin, _COLDEST_SURROUNDINGS), 0.9))  # noise sets the top


def _about_the_grid(radiance: Spectrum, sky: Spectrum) -> list[Notice]:
    own, skys = (each.metadata.get("resolution") for each in (radiance, sky))
    stated = isinstance(own, int | float) and isinstance(skys, int | float)
    if stated and own and skys and not math.isclose(own, skys, rel_tol=_SAME_RESOLUTION):
        text = (
            f"{sky.name} has a resolution of {skys:.3g} cm-1, and {radiance.name} of {own:.3g}. "
            "The sky's lines therefore do not cancel. Measure both alike."
        )
        return [Notice(text, code="sky-on-another-grid", source="surroundings")]
    place = np.interp(radiance.wavenumber, sky.wavenumber, np.arange(len(sky)))
    on_its_points = np.abs(place - place.round()).max() < _SAME_POINT
    if on_its_points and np.diff(place.round()).min() == 1:
        return []
    text = (
        f"{sky.name} is on another wavenumber grid than {radiance.name}, and was interpolated. "
        "If their resolutions differ, the sky's lines do not cancel. Measure both alike."
    )
    return [Notice(text, code="sky-on-another-grid", source="surroundings")]


def _about_the_time(radiance: Spectrum, sky: Spectrum) -> list[Notice]:
    from ftirlab.analysis.calibration.instrument import stated_time  # which imports this module

    own, skys = stated_time(radiance.metadata), stated_time(sky.metadata)
    if own is None or skys is None:
        return []
    return sky_at_another_time(radiance.name, sky.name, own - skys)


def sky_at_another_time(surface: str, sky: str, seconds_earlier: float) -> list[Notice]:
    """More or less cloud looks just like another emissivity, so only the clock can tell."""
    if abs(seconds_earlier) <= _SAME_SKY:
        return []
    minutes = abs(seconds_earlier) / 60
    apart = f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:.0f} hours"
    text = (
        f"{sky} was measured {apart} {'before' if seconds_earlier > 0 else 'after'} {surface}. "
        "If the cloud or the humidity changed meanwhile, the result is off by more than it "
        "states. Measure the sky within a few minutes of the surface."
    )
    return [Notice(text, code="sky-at-another-time", source="surroundings")]
