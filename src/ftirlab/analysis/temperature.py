"""The temperature of a surface, by fitting Planck's law to its radiance."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from ftirlab.analysis.noise import correlated_variance, relative_weights, white_noise
from ftirlab.analysis.radiance import default_band, usable_radiance
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Advice, Notice, warnings_to_json
from ftirlab.core.quantities import ROOM_TEMPERATURE, parse_band
from ftirlab.core.spectrum import UNSTATED, Spectrum, require_spectrum
from ftirlab.physics.radiation import brightness_temperature, planck_and_slope

SURROUNDINGS_UNCERTAINTY = 1.0
"""How well the temperature of the reflected surroundings is taken to be known, K."""

_BLACKBODY_TOLERANCE = 0.5  # K rms, beyond the noise
_COLDEST_SURROUNDINGS = 70.0  # K
_COLDER_THAN_ANY_SKY = 190.0  # K
_MOST_ITERATIONS = 60
_FITTED_EMISSIVITY = (0.02, 2.0)


@dataclass(frozen=True, eq=False)
class TemperatureFit:
    """A Planck fit.

    Attributes
    ----------
    temperature
        Its uncertainty includes the calibration's.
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
            "is_blackbody": self.is_blackbody,
            "departure": self.departure,
            "brightness_temperature": float(np.nanmedian(self.brightness_temperature)),
            "range": list(self.radiance.band),
            "residual_rms": rms(self.residual),
            **warnings_to_json(self.warnings),
        }


def check_surroundings(kelvin: float) -> None:
    if not kelvin >= _COLDEST_SURROUNDINGS:
        raise InputError(f"The surroundings cannot be at {kelvin:g} K. Is that in Celsius?")


def fit_temperature(
    radiance: Spectrum,
    range: Band | str | None = None,
    *,
    emissivity: float | Literal["fit"] = 1.0,
    surroundings: float = ROOM_TEMPERATURE,
) -> TemperatureFit:
    """Fit e B(T) + (1 - e) B(surroundings), by default over 800 to 1200 cm-1.

    ``emissivity`` is a known value, or ``"fit"`` for a grey one found from the curve's shape.
    """
    if emissivity != "fit" and not (isinstance(emissivity, Real) and 0 < emissivity <= 1):
        raise InputError(f"An emissivity lies above 0 and up to 1, which {emissivity!r} does not.")
    require_spectrum(radiance)
    check_surroundings(surroundings)
    spectrum = usable_radiance(radiance, parse_band(range) if range else default_band(radiance))
    wavenumber, weights = spectrum.wavenumber, relative_weights(spectrum)
    ambient, ambient_slope = planck_and_slope(wavenumber, surroundings)
    kelvin, grey, sensitivity = _solve(spectrum, weights, emissivity, ambient)
    emitted, slope = planck_and_slope(wavenumber, kelvin)
    model = grey * emitted + (1 - grey) * ambient
    residual = (spectrum.values - model) * weights

    variance = correlated_variance(sensitivity, residual)
    per_radiance = sensitivity * weights
    variance += ((1 - grey) * SURROUNDINGS_UNCERTAINTY * (per_radiance @ ambient_slope)) ** 2
    if spectrum.calibration_errors is not None:
        variance += ((spectrum.calibration_errors @ per_radiance.T) ** 2).sum(axis=0)
    sigma = [*np.sqrt(variance), 0.0]

    per_kelvin, scatter = grey * rms(slope * weights), rms(residual)
    if spectrum.noise is None or scatter > _BLACKBODY_TOLERANCE * per_kelvin:
        noise = white_noise(residual)  # the scene may have had fewer scans than the blackbodies
    else:
        noise = rms(spectrum.noise * weights)
    departure = math.sqrt(max(scatter**2 - noise**2, 0)) / per_kelvin
    is_blackbody = departure < max(_BLACKBODY_TOLERANCE, noise / per_kelvin)
    warnings = [] if is_blackbody else [_not_a_blackbody(spectrum, residual, kelvin)]
    if emissivity == "fit" and (sigma[1] > 0.05 or grey > 1 + 3 * sigma[1] + 1e-6):
        warnings.append(
            Notice(
                f"{spectrum.name}: the fitted emissivity, {grey:.2f}, cannot be trusted. The "
                "surface must be grey and differ clearly from its surroundings. Give the "
                "emissivity instead.",
                code="untrusted-emissivity",
                source="temperature",
            )
        )
    return TemperatureFit(
        temperature=Estimate(kelvin, sigma[0], "K"),
        emissivity=Estimate(grey, sigma[1], ""),
        departure=departure,
        is_blackbody=is_blackbody,
        radiance=spectrum,
        model=model,
        warnings=spectrum.warnings + tuple(warnings),
    )


def _solve(
    spectrum: Spectrum, weights: Array, emissivity: float | Literal["fit"], ambient: Array
) -> tuple[float, float, Array]:
    """Temperature, emissivity, and how each free one depends on the weighted data.

    Gauss-Newton steps from the brightness temperature: it runs on every live frame, and
    converges in less time than a general fitting library takes to start.
    """
    wavenumber, values = spectrum.wavenumber, spectrum.values
    if values @ weights**2 <= 0:
        raise InputError(f"{spectrum.name}: the radiance is not positive. Check the calibration.")
    grey = 1.0 if emissivity == "fit" else emissivity
    above_ambient = values - ambient
    kelvin = _first_guess(wavenumber, ambient + above_ambient / grey)
    for _ in range(_MOST_ITERATIONS):
        emitted, slope = planck_and_slope(wavenumber, kelvin)
        contrast = emitted - ambient
        jacobian = np.array([grey * slope, contrast][: 1 + (emissivity == "fit")]) * weights
        sensitivity = _inverse(jacobian @ jacobian.T) @ jacobian
        step = [*(sensitivity @ ((above_ambient - grey * contrast) * weights)).tolist(), 0.0]
        damping = max(1.0, abs(step[0]) / (0.2 * kelvin), abs(step[1]) / (0.3 * grey))
        kelvin, grey = kelvin + step[0] / damping, grey + step[1] / damping
        if abs(step[0]) < 1e-4:
            # Beside surroundings of its own temperature, any emissivity fits as well.
            if emissivity != "fit" or _FITTED_EMISSIVITY[0] < grey < _FITTED_EMISSIVITY[1]:
                return kelvin, grey, sensitivity
            break
        if kelvin < 20:
            break
    advice = (
        "The surface may be too like its surroundings for its emissivity to be fitted: give it."
        if emissivity == "fit"
        else "Check the emissivity, the surroundings' temperature and the range."
    )
    raise InputError(f"{spectrum.name}: no temperature fits this spectrum. {advice}")


def _first_guess(wavenumber: Array, emitted: Array) -> float:
    """The middle brightness temperature; where the radiance is not positive, that is very cold."""
    some = slice(None, None, max(1, emitted.size // 200))
    brightness = np.sort(np.fmax(brightness_temperature(wavenumber[some], emitted[some]), 100.0))
    return float(brightness[brightness.size // 2])


def _inverse(normal: Array) -> Array:
    if normal.size == 1 and normal.item() > 0:
        return np.asarray(1 / normal)
    return np.linalg.pinv(normal, hermitian=True)


def _not_a_blackbody(spectrum: Spectrum, residual: Array, kelvin: float) -> str:
    largest = np.sort(residual**2)[-max(1, residual.size // 100) :]
    if largest.sum() > 0.9 * (residual @ residual):
        where = spectrum.wavenumber[np.argmax(np.abs(residual))]
        return Notice(
            f"{spectrum.name} is not a blackbody: a few points stand far out, most of all at "
            f"{where:.1f} cm-1. Remove them, or choose a range without them.",
            code="not-a-blackbody",
            source="temperature",
        )
    brightness = brightness_temperature(spectrum.wavenumber, spectrum.values)
    low, high = np.nanquantile(brightness, [0.02, 0.98])
    instead = "Look at the brightness temperature instead."
    advice = Advice(instead, instead)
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
