"""The temperature of a surface, by fitting Planck's law to its radiance."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ftirlab.analysis import greyness
from ftirlab.analysis.air_path import air_in_path
from ftirlab.analysis.noise import correlated_variance, relative_weights, white_noise
from ftirlab.analysis.radiance import default_band, usable_radiance
from ftirlab.analysis.surroundings import (
    Surroundings,
    known_at,
    shared_errors,
    under,
)
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Notice, has_code, warnings_to_json
from ftirlab.core.plots import RADIANCE_AXIS, Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.quantities import ROOM_TEMPERATURE, parse_band
from ftirlab.core.spectrum import EMISSIVITY, UNSTATED, Spectrum, require_spectrum
from ftirlab.physics.radiation import brightness_temperature, planck_and_slope

StatedEmissivity: TypeAlias = float | Literal["fit"] | Spectrum

LESS_EMISSIVE = 0.02
"""Tables of emissivity differ by about this much for one material, so its cost is stated."""

# K rms, beyond the noise. Real blackbodies, skin and walls stray by up to 0.25 K, rocks by several.
_BLACKBODY_TOLERANCE = 0.5
_SURFACE_AT_MOST = 3.0  # K rms; the sky strays by far more, and is all air anyway
_MOST_ITERATIONS = 60  # enough for damped steps to cross from any first guess to any result
_FITTED_EMISSIVITY = (0.02, 2.0)  # beyond these the fit has run along its valley, not converged
_USEFUL_EMISSIVITY = 0.05  # with a larger uncertainty, any table would give a better value
# Nothing is quite grey. A fitted emissivity takes a slope for a change of temperature and leaves
# no residual, so this much slope, from end to end, is allowed for. It is typical of paints.
_UNSEEN_SLOPE = 0.01
_HIGHEST_MEASURED_EMISSIVITY = 1.2  # noise takes a spectrum above 1, but only percent this far


class _Solution(NamedTuple):
    """``sensitivity`` has a row for each free quantity: how it depends on the weighted data."""

    kelvin: float
    emissivity: float | Array
    sensitivity: Array


@dataclass(frozen=True, eq=False, repr=False)
class TemperatureFit(Presentable):
    """A Planck fit.

    Attributes
    ----------
    temperature
        Its uncertainty includes the calibration's and the surroundings'.
    emissivity
        As stated or fitted; of a spectrum, its mean.
    departure
        How far the spectrum strays from the fitted curve beyond its noise, in K rms.
    radiance, model
        The points that were fitted, and the curve at those points.
    """

    temperature: Estimate
    emissivity: Estimate
    departure: float
    is_blackbody: bool
    radiance: Spectrum
    model: Array
    warnings: tuple[str, ...]
    _assumed: tuple[float | Array, Array] | None = field(default=None, repr=False)

    @cached_property
    def if_less_emissive(self) -> float | None:
        """By how many kelvin the temperature would change with an emissivity of 0.02 less.

        None if the emissivity was fitted, or if then no temperature would fit.
        """
        if self._assumed is None:
            return None
        emissivity, falling = self._assumed
        if np.mean(emissivity) <= LESS_EMISSIVE:
            return None
        other = _solve(self.radiance, emissivity - LESS_EMISSIVE, falling)
        return None if other is None else other.kelvin - self.temperature.value

    @property
    def residual(self) -> Array:
        return np.asarray(self.radiance.values - self.model)

    @property
    def brightness_temperature(self) -> Array:
        return brightness_temperature(self.radiance.wavenumber, self.radiance.values)

    def to_json(self) -> dict[str, Any]:
        return {
            "temperature": self.temperature.to_json(),
            "emissivity": self.emissivity.to_json(),
            "if_less_emissive": self.if_less_emissive,
            "is_blackbody": self.is_blackbody,
            "departure": self.departure,
            "brightness_temperature": float(np.nanmedian(self.brightness_temperature)),
            "range": list(self.radiance.band),
            "residual_rms": rms(self.residual),
            **warnings_to_json(self.warnings),
        }

    def as_plot(self) -> Plot:
        wavenumber = self.radiance.wavenumber
        curves = (
            Curve("Measured", wavenumber, self.radiance.values),
            Curve(f"Planck, {self.temperature}", wavenumber, self.model, "model"),
        )
        residual = Curve("Residual", wavenumber, self.residual)
        return Plot(f"Planck fit: {self.radiance.name}", RADIANCE_AXIS, curves, residual=residual)

    def _summary(self) -> dict[str, object]:
        fitted = self._assumed is None
        emissivity = f"{self.emissivity}, fitted" if fitted else f"{self.emissivity.value:.3g}"
        if self.if_less_emissive is not None:
            emissivity += f"; {LESS_EMISSIVE:g} less gives {self.if_less_emissive:+z.2f} K"
        return {"Of": self.radiance.name, "Temperature": self.temperature, "Emissivity": emissivity}


def fit_temperature(
    radiance: Spectrum,
    range: Band | str | None = None,
    *,
    emissivity: StatedEmissivity = 1.0,
    surroundings: Surroundings = ROOM_TEMPERATURE,
) -> TemperatureFit:
    """Find a surface's temperature, by fitting Planck's law to its radiance.

    The model is e B(T) + (1 - e) D, where e is the emissivity and B is `planck`.

    Parameters
    ----------
    radiance : Spectrum
        Of the surface, mW/(m2 sr cm-1).
    range : (float, float) or str, optional
        Of the fit, cm-1: a pair, or a text such as ``"800:1200"``, which is the default.
    emissivity : float, Spectrum or "fit"
        A known value, a spectrum, or ``"fit"`` for a grey one found from the curve's shape.
    surroundings : float or Spectrum
        What the surface reflects, D: a temperature in K, or the radiance of the sky.

    Returns
    -------
    TemperatureFit
        Its ``temperature`` is in K, and takes a stated emissivity as exact. Its
        ``if_less_emissive`` says what 0.02 less would change.

    References
    ----------
    Reis, La Barbera, Dhelipan and Sarla (2025), a lab report on an FTIR practical.

    Examples
    --------
    >>> x = np.arange(800.0, 1200.0)
    >>> seen = 0.98 * ftirlab.planck(x, 306) + 0.02 * ftirlab.planck(x, 293)
    >>> skin = ftirlab.Spectrum(x, seen, ftirlab.RADIANCE)
    >>> fit = ftirlab.fit_temperature(skin, emissivity=0.98, surroundings=293)
    >>> print(f"{fit.temperature.value:.2f} K, or {fit.if_less_emissive:+.2f} K")
    306.00 K, or +0.26 K
    """
    _check_emissivity(emissivity)
    require_spectrum(radiance)
    spectrum = usable_radiance(radiance, parse_band(range) if range else default_band(radiance))
    of_its_file = emissivity.warnings if isinstance(emissivity, Spectrum) else ()
    if isinstance(emissivity, Spectrum):
        spectrum = spectrum.select(known_at(spectrum, emissivity))
    spectrum, falling = under(spectrum, surroundings)
    stated, stated_error = _at_the_points(emissivity, spectrum)
    if (solution := _solve(spectrum, stated, falling.values)) is None:
        raise _why_nothing_fits(spectrum, surroundings, fitted=stated is None)
    kelvin, grey, sensitivity = solution
    weights = relative_weights(spectrum)
    emitted, slope = planck_and_slope(spectrum.wavenumber, kelvin)
    contrast = emitted - falling.values
    model = falling.values + grey * contrast
    residual = (spectrum.values - model) * weights

    errors = shared_errors(spectrum, falling, grey)
    per_radiance = sensitivity * weights
    variance = correlated_variance(sensitivity, residual)
    variance += ((errors @ per_radiance.T) ** 2).sum(axis=0)
    by_emissivity = per_radiance @ (stated_error * contrast)
    sigma = np.sqrt(variance + by_emissivity**2)

    departure, noise = _departure_and_noise(spectrum, residual, rms(grey * slope * weights))
    is_blackbody = departure < max(_BLACKBODY_TOLERANCE, noise)
    if is_blackbody:
        # What a change of temperature can take up of an error leaves no trace in the residual.
        unabsorbed = errors - np.outer(errors @ per_radiance[0], grey * slope)
        misfit = greyness.Misfit(spectrum.values - model, unabsorbed, grey * slope, contrast)
        warnings = greyness.not_grey(spectrum, misfit, Estimate(kelvin, sigma[0], "K"))
    else:
        warnings = [greyness.not_a_blackbody(spectrum, residual, kelvin)]
    if departure < _SURFACE_AT_MOST:
        warnings += air_in_path(radiance, kelvin, float(np.mean(grey)), falling.air_temperature)
    if stated is None:
        found = Estimate(float(grey), sigma[1], "")
        warnings += _untrusted(spectrum, found, math.sqrt(variance[1]), is_grey=not warnings)
    else:
        found = Estimate(float(np.mean(grey)), float(np.mean(stated_error)), "")
    return TemperatureFit(
        temperature=Estimate(kelvin, sigma[0], "K"),
        emissivity=found,
        departure=departure,
        is_blackbody=is_blackbody,
        radiance=spectrum,
        model=model,
        warnings=(*spectrum.warnings, *falling.warnings, *of_its_file, *warnings),
        _assumed=None if stated is None else (stated, falling.values),
    )


def _check_emissivity(emissivity: StatedEmissivity) -> None:
    if isinstance(emissivity, Spectrum):
        require_spectrum(emissivity)
        if emissivity.unit not in (EMISSIVITY, UNSTATED):
            raise InputError(f"{emissivity.name} holds {emissivity.unit}, not an emissivity.")
    elif emissivity != "fit" and not (isinstance(emissivity, Real) and 0 < emissivity <= 1):
        raise InputError(f"An emissivity lies above 0 and up to 1, which {emissivity!r} does not.")


def _at_the_points(
    emissivity: StatedEmissivity, radiance: Spectrum
) -> tuple[float | Array | None, float | Array]:
    """The emissivity, or None if it is to be fitted, and one error that its points may share."""
    x = radiance.wavenumber
    if isinstance(emissivity, str):
        return None, _UNSEEN_SLOPE * (x - x.mean()) / np.ptp(x)
    if not isinstance(emissivity, Spectrum):
        return emissivity, 0.0
    known = emissivity.select(emissivity.valid)
    values = np.interp(x, known.wavenumber, known.values)
    if not 0 < (typical := np.median(values)) <= _HIGHEST_MEASURED_EMISSIVITY:
        raise InputError(
            f"{emissivity.name}: an emissivity lies above 0 and up to 1, but its values are "
            f"around {typical:.3g}. If they are percent, divide them by 100."
        )
    if known.noise is None:
        return values, 0.0
    return values, np.interp(x, known.wavenumber, np.nan_to_num(known.noise))


def _solve(spectrum: Spectrum, stated: float | Array | None, falling: Array) -> _Solution | None:
    """With no ``stated`` emissivity, a grey one is fitted too. None if nothing fits.

    Gauss-Newton steps from the brightness temperature: it runs on every live frame, and
    converges in less time than a general fitting library takes to start.
    """
    wavenumber, values, weights = spectrum.wavenumber, spectrum.values, relative_weights(spectrum)
    if values @ weights**2 <= 0:
        raise InputError(f"{spectrum.name}: the radiance is not positive. Check the calibration.")
    fitted, excess = 1.0, values - falling
    grey = fitted if stated is None else stated
    kelvin = _first_guess(wavenumber, falling + excess / np.maximum(grey, 1e-3))
    for _ in range(_MOST_ITERATIONS):
        emitted, slope = planck_and_slope(wavenumber, kelvin)
        contrast = emitted - falling
        jacobian = (
            np.array([grey * slope, contrast] if stated is None else [grey * slope]) * weights
        )
        sensitivity = _inverse(jacobian @ jacobian.T) @ jacobian
        step = [*(sensitivity @ ((excess - grey * contrast) * weights)).tolist(), 0.0]
        # No step may carry either quantity below zero, or far past the curve's bend.
        damping = max(1.0, abs(step[0]) / (0.2 * kelvin), abs(step[1]) / (0.3 * fitted))
        kelvin, fitted = kelvin + step[0] / damping, fitted + step[1] / damping
        grey = fitted if stated is None else stated
        if abs(step[0]) < 1e-4:
            converged = _FITTED_EMISSIVITY[0] < fitted < _FITTED_EMISSIVITY[1]
            return _Solution(kelvin, grey, sensitivity) if converged else None
        if kelvin < 20:  # such a body emits nothing here, so no further step can change the fit
            break
    return None


def _departure_and_noise(
    spectrum: Spectrum, residual: Array, per_kelvin: float
) -> tuple[float, float]:
    """Both in K rms."""
    scatter = rms(residual)
    if spectrum.noise is None or scatter > _BLACKBODY_TOLERANCE * per_kelvin:
        noise = white_noise(residual)  # the scene may have had fewer scans than the blackbodies
    else:
        noise = rms(spectrum.noise * relative_weights(spectrum))
    return math.sqrt(max(scatter**2 - noise**2, 0)) / per_kelvin, noise / per_kelvin


def _untrusted(
    spectrum: Spectrum, emissivity: Estimate, by_the_data: float, *, is_grey: bool
) -> list[Notice]:
    lead = f"{spectrum.name}: the fitted emissivity, {emissivity.value:.2f}, cannot be trusted."
    if not is_grey:
        reason = "The surface is not grey: its emissivity changes with the wavenumber."
    elif emissivity.value > 1 + 3 * by_the_data + 1e-6:
        reason = "It is above 1, so the surface is not grey, or its surroundings are misstated."
    elif by_the_data > _USEFUL_EMISSIVITY:
        reason = "The surface differs too little from its surroundings, or the range is too narrow."
    else:
        return []
    text = f"{lead} {reason} Give the emissivity instead."
    return [Notice(text, code="untrusted-emissivity", source="temperature")]


def _why_nothing_fits(
    spectrum: Spectrum, surroundings: Surroundings, *, fitted: bool
) -> InputError:
    lead = f"{spectrum.name}: no temperature fits this spectrum"
    if not fitted:
        return InputError(f"{lead}. Check the emissivity, the surroundings and the range.")
    lead += " with one emissivity."
    black = fit_temperature(spectrum, spectrum.band, surroundings=surroundings)
    if has_code(black.warnings, "not-a-blackbody") or has_code(black.warnings, "not-grey"):
        low, high = greyness.brightness_range(spectrum)
        return InputError(
            f"{lead} The surface is not grey: its brightness temperature runs from {low:.1f} to "
            f"{high:.1f} K.",
            advice=greyness.FIND_THE_EMISSIVITY,
        )
    return InputError(
        f"{lead} The surface is too like its surroundings for its emissivity to be fitted, or the "
        "range is too narrow. Give the emissivity."
    )


def _first_guess(wavenumber: Array, emitted: Array) -> float:
    """The middle brightness temperature; where the radiance is not positive, that is very cold."""
    some = slice(None, None, max(1, emitted.size // 200))
    brightness = np.sort(np.fmax(brightness_temperature(wavenumber[some], emitted[some]), 100.0))
    return float(brightness[brightness.size // 2])


def _inverse(normal: Array) -> Array:
    if normal.size == 1 and normal.item() > 0:
        return np.asarray(1 / normal)
    return np.linalg.pinv(normal, hermitian=True)
