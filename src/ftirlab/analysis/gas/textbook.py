"""Runs a Beer-Lambert method on every pair, and gives its mean an uncertainty."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ftirlab.analysis.gas import beer_lambert
from ftirlab.analysis.gas.absorber import STRENGTH_UNCERTAINTY
from ftirlab.analysis.gas.beer_lambert import Absorbance, Reading
from ftirlab.analysis.gas.forward import ForwardModel, noise_floor
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import Pair, add_errors
from ftirlab.analysis.gas.result import GasAmount, GasCurve, GasResult
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.physics.absorption import number_density

_ASSUMED_TEMPERATURE = Estimate(ROOM_TEMPERATURE, 2.0, "K")  # a heated or cooled room
_AMMONIA_POINTS, _AMMONIA_RIDGE = (932.0, 967.0), (900.0, 1000.0)  # the lab report's choices
_M2_PER_CM2 = 1e-4
_SATURATED = 1.0  # optical depth, at which a narrow line already absorbs a fifth too little


@dataclass(frozen=True, eq=False)
class _Read:
    """One pair, as a method has read it. ``fitted`` is the fit's curve, on a range no narrower."""

    pair: Pair
    fitted: GasCurve
    absorbance: Absorbance
    readings: dict[str, Reading]
    sigma: Array
    opaque: int


def retrieve_by_beer_lambert(
    method: str, model: ForwardModel, sought: Sequence[str], options: GasOptions, fitted: GasResult
) -> GasResult:
    """``fitted`` lends its line shape, its axis, its noise and in transmission its baseline.

    Ridge reads every gas. The other two read each that is sought, at peaks of its own.
    """
    temperature = _ASSUMED_TEMPERATURE
    if options.gas_temperature is not None:
        temperature = Estimate(options.gas_temperature, options.gas_temperature_uncertainty, "K")
    reader = _Reader(method, model, sought, options, fitted, temperature)
    reads = [reader.read(*each) for each in zip(model.pairs, fitted.curves, strict=True)]
    names = [name for name in fitted.gases if all(name in each.readings for each in reads)]
    amounts = {name: reader.amount(name, reads) for name in names}
    firsts = [each.readings[fitted.gas] for each in reads]
    rows = [
        {
            "name": each.pair.name,
            "columns": [c * reader.per_density for c in first.concentrations],
            **first.details,
        }
        for each, first in zip(reads, firsts, strict=True)
    ]
    details: dict[str, object] = {"uncertainty_budget": amounts[fitted.gas].budget, "pairs": rows}
    if method == "ridge":
        details["r2"] = float(np.mean([first.details["r2"] for first in firsts]))
    return replace(
        fitted,
        method=method,
        gases=amounts,
        gas_temperature=temperature,
        temperature_fitted=False,
        curves=tuple(
            GasCurve(each.pair.name, each.pair.wavenumber, each.absorbance.values, first.model)
            for each, first in zip(reads, firsts, strict=True)
        ),
        thermal_contrast=()
        if fitted.transmission
        else tuple(_thermal_contrast(each, temperature.value) for each in reads),
        details=details,
        warnings=tuple(dict.fromkeys(_doubts(method, reads, amounts, fitted))),
    )


@dataclass(frozen=True, eq=False)
class _Reader:
    method: str
    model: ForwardModel
    sought: Sequence[str]
    options: GasOptions
    fitted: GasResult
    temperature: Estimate

    @property
    def per_density(self) -> float:
        """The column in ppm m of one molecule per m3."""
        density = number_density(self.temperature.value, self.options.pressure)
        return 1e6 * self.options.path_length / density

    def read(self, pair: Pair, curve: GasCurve) -> _Read:
        options, mixture, kelvin = self.options, self.model.mixture, self.temperature.value
        if pair.transmission and curve.background is not None:
            pair = replace(pair, background=replace(pair.background, values=curve.background))
        usual = _AMMONIA_RIDGE if [*self.sought] == ["NH3"] and not options.range else None
        if self.method == "ridge" and (band := options.ridge_range or usual):
            pair = pair.within([self.fitted.axis.shown(band)])
        absorbance = Absorbance.of(pair, kelvin)
        seen = mixture.as_seen(self.fitted.line_shape, kelvin, pair.wavenumber) * _M2_PER_CM2
        sigmas = dict(zip(mixture.names, seen, strict=True))
        if self.method == "ridge":
            found = beer_lambert.read_ridge(absorbance, seen, options.path_length, options.penalty)
            readings, opaque = dict(zip(sigmas, found, strict=True)), absorbance.opaque.sum()
            found[0].details["gases"] = list(sigmas)
        else:
            ratio = self.method == "ratio"
            read = beer_lambert.read_ratio if ratio else beer_lambert.read_pointwise
            readings, opaque = {}, 0
            for name in self.sought:
                points = self._points(pair, sigmas[name], name)
                readings[name] = read(absorbance, sigmas[name], points, options.path_length)
                readings[name].details["wavenumbers"] = pair.wavenumber[points].tolist()
                opaque += absorbance.opaque[points].sum()
        return _Read(pair, curve, absorbance, readings, seen[0], int(opaque))

    def amount(self, name: str, reads: Sequence[_Read]) -> GasAmount:
        found = [each.readings[name].concentrations for each in reads]
        columns = np.concatenate(found) * self.per_density
        column, calibration = float(columns.mean()), []
        noise, by_temperature = 0.0, column / self.temperature.value * self.fitted.transmission
        for each in reads:
            absorbance = each.absorbance
            slope = each.readings[name].slope * self.per_density / len(reads)
            by_sample = slope * absorbance.by_sample
            noise += _noise_variance(by_sample, each)
            # Where the gas is opaque, t was set and not measured, so its slope says nothing.
            by_temperature += float(slope @ (absorbance.by_temperature * ~absorbance.opaque))
            if each.pair.calibration_errors is not None:
                of_sample, of_background = each.pair.calibration_errors
                by_background = slope * absorbance.by_background
                calibration.append(of_sample @ by_sample + of_background @ by_background)
        scatter = np.std(columns, ddof=1) / np.sqrt(columns.size) if columns.size > 1 else 0.0
        budget = {
            "noise": math.sqrt(noise),
            "temperature": abs(by_temperature) * self.temperature.uncertainty,
            "calibration": math.sqrt(add_errors(calibration)),
            "spectroscopy": STRENGTH_UNCERTAINTY * abs(column),
            "scatter": float(scatter),
        }
        by_fit, sigma = self.fitted.gases[name], math.hypot(*budget.values())
        return replace(
            by_fit,
            column=Estimate(column, sigma, "ppm m"),
            detection_limit=3 * (budget["noise"] if by_fit.detected else sigma),
            budget=budget,
        )

    def _points(self, pair: Pair, sigma: Array, gas: str) -> Array:
        wanted = self.options.wavenumbers if gas == self.fitted.gas else None
        true = self.fitted.axis.apply(pair.sample).wavenumber
        # The report's points lie on steep flanks, so a shift within a line is not followed.
        if np.abs(true - pair.wavenumber).max() < self.fitted.line_shape.width:
            true = pair.wavenumber
        usual = _AMMONIA_POINTS
        if wanted is None and gas == "NH3" and true[0] < usual[0] and true[-1] > usual[1]:
            wanted = usual
        if wanted is None:
            return _own_peaks(sigma)
        points = np.array([np.argmin(np.abs(true - each)) for each in wanted], dtype=int)
        for each, point in zip(wanted, points, strict=True):
            if abs(true[point] - each) > 2 * pair.step:
                raise InputError(f"{pair.name} has no usable point at {each:g} cm-1 in the range.")
            if sigma[point] < 0.01 * sigma.max():
                raise InputError(f"{gas} hardly absorbs at {each:g} cm-1. Choose one of its peaks.")
        return points


def _own_peaks(sigma: Array) -> Array:
    """The highest point, and a peak (or failing that, any point) well below it."""
    is_peak = np.r_[False, (sigma[1:-1] >= sigma[:-2]) & (sigma[1:-1] >= sigma[2:]), False]
    weaker = sigma * (sigma < 0.8 * sigma.max())
    second = weaker * is_peak if (weaker * is_peak).max() > 0.2 * sigma.max() else weaker
    return np.sort([np.argmax(sigma), np.argmax(second)])


def _noise_variance(by_sample: Array, read: _Read) -> float:
    """The fit's residual holds the noise of both spectra, on the fit's wider range."""
    sensitivity = np.zeros(read.fitted.wavenumber.size)
    sensitivity[np.searchsorted(read.fitted.wavenumber, read.pair.wavenumber)] = by_sample
    floor = noise_floor(read.pair.sample.values) ** 2 * (by_sample @ by_sample)
    return float(correlated_variance(sensitivity, read.fitted.residual) + floor)


def _thermal_contrast(read: _Read, temperature: float) -> float:
    per_kelvin = np.abs(read.absorbance.by_background * read.pair.emitted_slope(temperature))
    return float(np.average(1 / per_kelvin, weights=np.abs(read.sigma)))


def _doubts(
    method: str, reads: Sequence[_Read], amounts: dict[str, GasAmount], fitted: GasResult
) -> Iterator[Notice]:
    lowest = beer_lambert.LOWEST_TRANSMITTANCE
    handling = "were left out" if method == "ridge" else f"were set to {lowest:g}"
    for each in reads:
        if each.opaque:
            yield Notice(
                f"{each.pair.name}: {each.opaque} transmittances are below {lowest:g} or negative, "
                f"and {handling}. The gas is opaque there, or is not at the assumed temperature.",
                code="opaque",
                source="gas",
            )
    for name, amount in amounts.items():
        ours, by_fit = amount.column, fitted.gases[name].column
        saturated = amount.peak_optical_depth > _SATURATED and fitted.gases[name].detected
        if saturated and ours.value < by_fit.value + 2 * by_fit.uncertainty:
            yield Notice(
                f"The lines of {name} are saturated (optical depth {amount.peak_optical_depth:.0f} "
                f"at their centres) and narrower than the instrument shows them, so '{method}' "
                "reads low, by more than its uncertainty says. Use the method 'fit'.",
                code="reads-low",
                source="gas",
            )
        # Both rest on the same data, so their difference is a bias, and counts from two sigma.
        elif saturated or abs(ours.value - by_fit.value) > 2 * max(
            ours.uncertainty, by_fit.uncertainty
        ):
            yield Notice(
                f"'{method}' reads {ours} of {name}, where 'fit' finds {by_fit}. Only 'fit' allows "
                "fully for other gases, for the baseline and for the gas's temperature.",
                code="methods-differ",
                source="gas",
            )
