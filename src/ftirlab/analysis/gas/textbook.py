"""Runs a Beer-Lambert method on every pair, and gives its mean an uncertainty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ftirlab.analysis.gas import beer_lambert
from ftirlab.analysis.gas.absorber import GasModel, shapes_of
from ftirlab.analysis.gas.beer_lambert import Absorbance, Reading
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import Pair, add_errors
from ftirlab.analysis.gas.result import GasCurve, GasResult
from ftirlab.analysis.gas.search import noise_floor
from ftirlab.analysis.gas.uncertainty import STRENGTH_UNCERTAINTY
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.physics.absorption import number_density
from ftirlab.physics.radiation import planck_slope

_ASSUMED_TEMPERATURE = Estimate(ROOM_TEMPERATURE, 2.0, "K")
_AMMONIA_POINTS = (932.0, 967.0)
_AMMONIA_RIDGE: Band = (900.0, 1000.0)
_M2_PER_CM2 = 1e-4
_SATURATED = 1.0  # optical depth


def retrieve_by_beer_lambert(
    method: str,
    pairs: Sequence[Pair],
    gas: GasModel,
    interferents: Mapping[str, GasModel],
    options: GasOptions,
    fitted: GasResult,
) -> GasResult:
    """``fitted`` lends only its line shape, its noise, and whether the lines are saturated."""
    temperature = _ASSUMED_TEMPERATURE
    if options.gas_temperature is not None:
        temperature = Estimate(options.gas_temperature, options.gas_temperature_uncertainty, "K")
    per_density = 1e6 * options.path_length / number_density(temperature.value, options.pressure)
    warnings: list[str] = []
    readings, curves, calibration, contrasts = [], [], [], []
    noise = by_temperature = 0.0
    for pair, curve in zip(pairs, fitted.curves, strict=True):
        if method == "ridge" and (band := _ridge_band(options, fitted.gas)):
            pair = Pair.within(pair.sample, pair.background, band)
        absorbance = Absorbance.of(pair, temperature.value)
        sigma = gas.as_seen(fitted.line_shape, temperature.value, pair.wavenumber) * _M2_PER_CM2
        if method == "ridge":
            others = shapes_of(interferents, fitted.line_shape, pair.wavenumber)
            sigmas = np.array([sigma, *others.values()])
            reading = beer_lambert.read_ridge(
                absorbance, sigmas, options.path_length, options.penalty
            )
            reading.details["gases"] = [fitted.gas, *others]
            touched = absorbance.opaque
        else:
            points = _points(pair, sigma, options, fitted.gas)
            read = beer_lambert.read_pointwise if method == "pointwise" else beer_lambert.read_ratio
            reading = read(absorbance, sigma, points, options.path_length)
            reading.details["wavenumbers"] = pair.wavenumber[points].tolist()
            touched = absorbance.opaque[points]
        if touched.any():
            warnings.append(_opaque(pair, method, int(touched.sum())))
        readings.append(reading)
        kelvin = np.abs(absorbance.by_background * planck_slope(pair.wavenumber, temperature.value))
        contrasts.append(float(np.average(1 / kelvin, weights=np.abs(sigma))))
        curves.append(GasCurve(pair.name, pair.wavenumber, absorbance.values, reading.model))

        slope = reading.slope * per_density / len(pairs)
        by_sample = slope * absorbance.by_sample
        noise += _noise_variance(by_sample, pair, curve)
        # Where the gas is opaque, t was set and not measured, so its slope says nothing.
        by_temperature += float(slope @ (absorbance.by_temperature * ~absorbance.opaque))
        if pair.calibration_errors is not None:
            of_sample, of_background = pair.calibration_errors
            calibration.append(
                of_sample @ by_sample + of_background @ (slope * absorbance.by_background)
            )

    columns = np.concatenate([reading.concentrations for reading in readings]) * per_density
    column = float(columns.mean())
    budget = {
        "noise": math.sqrt(noise),
        "temperature": abs(by_temperature) * temperature.uncertainty,
        "calibration": math.sqrt(add_errors(calibration)),
        "spectroscopy": STRENGTH_UNCERTAINTY * abs(column),
        "scatter": float(np.std(columns, ddof=1) / np.sqrt(columns.size))
        if columns.size > 1
        else 0.0,
    }
    if fitted.peak_optical_depth > _SATURATED:
        warnings.append(
            Notice(
                f"The lines are saturated (optical depth {fitted.peak_optical_depth:.0f} at their "
                f"centres) and narrower than the instrument shows them, so '{method}' reads low, "
                "by more than its uncertainty says. Use the method 'fit'.",
                code="reads-low",
                source="gas",
            )
        )
    return replace(
        fitted,
        method=method,
        column=Estimate(column, math.hypot(*budget.values()), "ppm m"),
        gas_temperature=temperature,
        temperature_fitted=False,
        detection_limit=3 * (budget["noise"] if fitted.detected else math.hypot(*budget.values())),
        curves=tuple(curves),
        thermal_contrast=tuple(contrasts),
        details={"uncertainty_budget": budget, **_details(pairs, readings, per_density)},
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _details(
    pairs: Sequence[Pair], readings: list[Reading], per_density: float
) -> dict[str, object]:
    rows = [
        {
            "name": pair.name,
            "columns": [c * per_density for c in each.concentrations],
            **each.details,
        }
        for pair, each in zip(pairs, readings, strict=True)
    ]
    r2 = [reading.details["r2"] for reading in readings if "r2" in reading.details]
    return {"pairs": rows, **({"r2": float(np.mean(r2))} if r2 else {})}


def _noise_variance(by_sample: Array, pair: Pair, fitted: GasCurve) -> float:
    """The fit's residual holds the noise of both spectra, on the fit's wider range."""
    sensitivity = np.zeros(fitted.wavenumber.size)
    first = int(np.searchsorted(fitted.wavenumber, pair.wavenumber[0]))
    sensitivity[first : first + by_sample.size] = by_sample
    floor = noise_floor(pair.sample.values) ** 2 * (by_sample @ by_sample)
    return float(correlated_variance(sensitivity, fitted.residual) + floor)


def _ridge_band(options: GasOptions, gas: str) -> Band | None:
    return options.ridge_range or (_AMMONIA_RIDGE if gas == "NH3" and not options.range else None)


def _points(pair: Pair, sigma: Array, options: GasOptions, gas: str) -> Array:
    wanted = options.wavenumbers
    low, high = pair.sample.band
    if wanted is None and gas == "NH3" and low < _AMMONIA_POINTS[0] and high > _AMMONIA_POINTS[1]:
        wanted = _AMMONIA_POINTS
    if wanted is None:
        # The highest point, and a peak (or failing that, any point) well below it.
        is_peak = np.r_[False, (sigma[1:-1] >= sigma[:-2]) & (sigma[1:-1] >= sigma[2:]), False]
        weaker = sigma * (sigma < 0.8 * sigma.max())
        second = weaker * is_peak if (weaker * is_peak).max() > 0.2 * sigma.max() else weaker
        return np.sort([np.argmax(sigma), np.argmax(second)])
    points = np.array([np.argmin(np.abs(pair.wavenumber - each)) for each in wanted], dtype=int)
    for each, point in zip(wanted, points, strict=True):
        if abs(pair.wavenumber[point] - each) > 2 * pair.sample.step:
            raise InputError(f"{pair.name} has no usable point at {each:g} cm-1 in the range.")
        if sigma[point] < 0.01 * sigma.max():
            raise InputError(f"{gas} hardly absorbs at {each:g} cm-1. Choose one of its peaks.")
    return points


def _opaque(pair: Pair, method: str, count: int) -> str:
    lowest = beer_lambert.LOWEST_TRANSMITTANCE
    handling = "were left out" if method == "ridge" else f"were set to {lowest:g}"
    return Notice(
        f"{pair.name}: {count} transmittances are below {lowest:g} or negative, and {handling}. "
        "The gas is opaque there, or is not at the assumed temperature.",
        code="opaque",
        source="gas",
    )
