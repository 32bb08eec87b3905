"""From a surface's radiance to its temperature, and from both to its emissivity."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from ftirlab.analysis.emissivity import doubts
from ftirlab.analysis.emissivity import highest as highest_method
from ftirlab.analysis.emissivity import smoothness as smoothness_method
from ftirlab.analysis.emissivity.air import Air, air_before
from ftirlab.analysis.emissivity.result import EmissivityResult, Method
from ftirlab.analysis.emissivity.surface import Finding, Surface
from ftirlab.analysis.noise import white_noise
from ftirlab.analysis.radiance import default_band, usable_radiance
from ftirlab.analysis.surroundings import Surroundings, under
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import notices
from ftirlab.core.quantities import parse_band
from ftirlab.core.spectrum import EMISSIVITY, Spectrum, require_spectrum
from ftirlab.physics.radiation import planck_slope

HIGHEST_UNCERTAINTY = 0.02
"""Rocks, soils, plants and paints reach between about 0.95 and 1 somewhere in the infrared."""

TEMPERATURE_UNCERTAINTY = 0.5
"""K. A contact thermometer does not read the very skin that radiates."""

_MEANINGLESS = 0.25  # two such sigma to either side span every emissivity there is
_COLDEST_SURFACE = 100.0  # K: anything colder emits too little, and was meant as Celsius


def retrieve_emissivity(
    radiance: Spectrum,
    surroundings: Surroundings,
    *,
    highest: float | Estimate | None = None,
    temperature: float | Estimate | None = None,
    range: Band | str | None = None,
) -> EmissivityResult:
    """Find the spectral emissivity of an opaque surface, and its temperature.

    With neither ``highest`` nor ``temperature``, a measured sky gives the temperature at which
    its lines vanish from the emissivity. In a room, ``highest`` is then 1, with a warning.

    Parameters
    ----------
    radiance : Spectrum
        Of the surface, mW/(m2 sr cm-1).
    surroundings : float or Spectrum
        What falls on the surface: a temperature in K, or the radiance of the sky. A diffuse
        plate's own emission is removed if its file states it; else see `sky_from_plate`.
    highest : float or Estimate, optional
        The emissivity that the surface reaches somewhere in the range. A bare number is taken
        to be uncertain by 0.02.
    temperature : float or Estimate, optional
        Of the surface, if it was measured, in K. A bare number is taken to be uncertain by 0.5 K.
    range : (float, float) or str, optional
        Where the temperature is looked for, cm-1. Default: 500 to 1700 for ``highest``, and
        else 780 to 1250. The emissivity is given wherever there are data.

    Returns
    -------
    EmissivityResult
        The spectrum with its uncertainty, the temperature in K, and what that rests on.

    Raises
    ------
    InputError
        If the data cannot tell, as for a shiny surface or one that is like its surroundings.

    References
    ----------
    ``highest`` is the normalized emissivity method, as in ``emcal`` of speclab, by Northern
    Arizona University: https://github.com/NAU-PIXEL/speclab

    Examples
    --------
    >>> x = np.arange(600.0, 1700.0, 2.0)
    >>> true = 1 - 0.3 * np.exp(-(((x - 1100) / 60) ** 2))
    >>> seen = true * ftirlab.planck(x, 350) + (1 - true) * ftirlab.planck(x, 285)
    >>> rock = ftirlab.Spectrum(x, seen, ftirlab.RADIANCE)
    >>> found = ftirlab.retrieve_emissivity(rock, 285, highest=1)
    >>> print(f"{found.temperature.value:.1f} K, down to {found.emissivity.values.min():.2f}")
    350.0 K, down to 0.70
    """
    require_spectrum(radiance)
    if highest is not None and temperature is not None:
        raise InputError("Give a highest emissivity or a temperature, not both.")
    usable_radiance(radiance, default_band(radiance))
    usable = radiance.select(radiance.valid & (radiance.wavenumber > 0))
    surface = Surface(*under(usable, surroundings))
    try:
        return _retrieve(radiance, surface, highest, temperature, range)
    except InputError as error:
        if doubted := notices([*surface.falling.warnings, *radiance.warnings]):
            # A refusal carries no warnings, yet a spoilt view is what most often leads to one.
            raise InputError(f"{error} The cause may also be this: {doubted[0]}") from error
        raise


def _retrieve(
    radiance: Spectrum,
    surface: Surface,
    highest: float | Estimate | None,
    temperature: float | Estimate | None,
    range: Band | str | None,
) -> EmissivityResult:
    has_sky = surface.falling.is_measured
    warnings = [*radiance.warnings, *surface.falling.warnings]
    if highest is None and temperature is None and not has_sky:
        highest = 1.0
        warnings.append(doubts.assumed_black(surface))
    usual = smoothness_method.USUAL_RANGE if highest is None else highest_method.USUAL_RANGE
    band = parse_band(range) if range else default_band(surface.radiance, usual)

    assumed = None if highest is None else _checked(highest)
    method: Method
    highest_at = spread = if_less_emissive = None
    if temperature is not None:
        method, finding = "measured", _as_measured(surface, temperature)
    elif assumed:
        method = "highest"
        finding, highest_at = highest_method.by_highest(surface, assumed, band)
        if_less_emissive = highest_method.if_less_emissive(
            surface, assumed.value, band, finding.kelvin
        )
    else:
        method = "smoothness"
        finding, spread = smoothness_method.by_smoothness(surface, band)
    air = air_before(surface, finding.kelvin)
    warnings += air.doubts(surface, band)
    if method != "measured":
        own = math.hypot(finding.own_uncertainty, air.cost_in_kelvin(surface, finding.kelvin))
        finding = replace(finding, own_uncertainty=own)
    kelvin = surface.temperature(finding)
    if method == "smoothness":
        doubts.require_determined(surface, kelvin)
    elif has_sky:
        warnings += doubts.against_the_lines(surface, kelvin, assumed)
    else:
        warnings += doubts.reflects_a_sky(surface, kelvin.value, air)
    emissivity = _on_the_axis_of(radiance, surface, *_emissivity(surface, finding, band, air))
    warnings += [*finding.warnings, *doubts.impossible(emissivity, band, method)]
    return EmissivityResult(
        emissivity=emissivity,
        temperature=kelvin,
        method=method,
        range=band,
        highest_at=highest_at,
        spread=spread,
        warnings=tuple(dict.fromkeys(warnings)),
        highest=assumed,
        if_less_emissive=if_less_emissive,
    )


def _with_uncertainty(given: float | Estimate, usual: float, unit: str) -> Estimate:
    if not isinstance(given, Estimate | Real):
        raise InputError(f"A number is needed, not {given!r}.")
    return given if isinstance(given, Estimate) else Estimate(given, usual, unit)


def _checked(highest: float | Estimate) -> Estimate:
    stated = _with_uncertainty(highest, HIGHEST_UNCERTAINTY, "")
    if not 0 < stated.value <= 1:
        raise InputError(
            f"An emissivity lies above 0 and up to 1, which {stated.value:g} does not."
        )
    return stated


def _as_measured(surface: Surface, temperature: float | Estimate) -> Finding:
    stated = _with_uncertainty(temperature, TEMPERATURE_UNCERTAINTY, "K")
    if not _COLDEST_SURFACE <= stated.value < np.inf:
        raise InputError(f"{surface.name} cannot be at {stated.value:g} K. Is that in Celsius?")
    return Finding(stated.value, stated.uncertainty, np.zeros(len(surface.radiance)))


def _emissivity(surface: Surface, finding: Finding, band: Band, air: Air) -> tuple[Array, Array]:
    """The values and their uncertainties, NaN where those leave nothing to say."""
    kelvin = finding.kelvin
    contrast, smooth = surface.contrast(kelvin), surface.emissivity(kelvin)
    per_kelvin = smooth * planck_slope(surface.wavenumber, kelvin)
    # An error that moves the radiance moves the temperature too, which takes part of it back.
    errors = surface.errors(kelvin)
    errors -= np.outer(errors @ finding.gain, per_kelvin)
    variance = np.sum(errors**2, axis=0) + (finding.own_uncertainty * per_kelvin) ** 2
    variance += _noise(surface, smooth, surface.excess - smooth * contrast) ** 2
    variance += (air.cost_in_emissivity(surface, smooth) * contrast) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        values, uncertainty = surface.excess / contrast, np.sqrt(variance) / np.abs(contrast)
    known = uncertainty < _MEANINGLESS
    inside = surface.within(band)
    if known[inside].sum() < max(2, 0.1 * inside.sum()):
        raise InputError(
            f"{surface.name}, at {kelvin:.1f} K, is too like its surroundings to show its "
            "emissivity: what it does not emit, it reflects. Warm it, or measure under a clear sky."
        )
    return np.where(known, values, np.nan), np.where(known, uncertainty, np.nan)


def _noise(surface: Surface, emissivity: Array, residual: Array) -> Array:
    """The stated noise, or what the spectrum shows if that is more, as in the air's lines."""
    stated = surface.radiance.noise
    noise = np.full(residual.size, white_noise(residual)) if stated is None else stated
    if surface.falling.noise is not None:
        noise = np.hypot(noise, (1 - emissivity) * surface.falling.noise)
    return np.asarray(np.fmax(noise, surface.scatter(residual)))


def _on_the_axis_of(
    radiance: Spectrum, surface: Surface, values: Array, uncertainty: Array
) -> Spectrum:
    columns = np.full((2, len(radiance)), np.nan)
    columns[:, radiance.wavenumber.searchsorted(surface.wavenumber)] = values, uncertainty
    return replace(
        radiance,
        values=columns[0],
        unit=EMISSIVITY,
        noise=columns[1],
        calibration_errors=None,
        history=(*radiance.history, "emissivity"),
        warnings=(),
    )
