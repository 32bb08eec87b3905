"""The way into the gas retrievals: checks, defaults and warnings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ftirlab.analysis.gas.absorber import (
    Absorber,
    Cell,
    GasModel,
    absorber_from,
    coverage,
    gas_name,
    shapes_of,
    strength_per_bin,
)
from ftirlab.analysis.gas.fit import Fit, fit_radiance, nominal_shape
from ftirlab.analysis.gas.forward import ForwardModel, State, thermal_contrast
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import POOR_CONTRAST, Pair
from ftirlab.analysis.gas.result import GasCurve, GasResult
from ftirlab.analysis.gas.textbook import retrieve_by_beer_lambert
from ftirlab.analysis.noise import white_noise
from ftirlab.analysis.radiance import ATMOSPHERIC_WINDOW
from ftirlab.core.arrays import Band, rms
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import validate
from ftirlab.core.spectrum import CROSS_SECTION, Spectrum
from ftirlab.physics.ammonia import ammonia_lines
from ftirlab.physics.radiation import planck_slope

METHODS = ("fit", "pointwise", "ratio", "ridge")

_UNKNOWN_TEMPERATURE = Estimate(ROOM_TEMPERATURE, 10.0, "K")
_DEEPLY_SATURATED = 5.0  # optical depth
_WIDEST_LINES = 20.0  # cm-1
_BIN = 20.0  # cm-1


def retrieve_gas(
    pairs: Sequence[tuple[Spectrum, Spectrum]],
    path_length: float,
    *,
    method: str = "fit",
    reference: Absorber | None = None,
    interferents: Sequence[Absorber] = (),
    **options: Any,
) -> GasResult:
    """The amount of one gas, from (sample, background) radiances of the same cell.

    Parameters
    ----------
    path_length
        Through the gas, m.
    method
        ``fit`` models the lines before the instrument blurs them. ``pointwise``, ``ratio`` and
        ``ridge`` apply Beer and Lambert's law to the blurred spectrum, and read low unless the
        gas is thin.
    reference
        Lines or a cross-section (see `absorber_from`). Default: the built-in NH3.
    interferents
        Other gases in the range, for ``fit`` and ``ridge``. Only their shapes count.
    options
        The fields of `GasOptions`.
    """
    return Retrieval(pairs, path_length, reference, interferents, options).by(method)


def compare_gas_methods(
    pairs: Sequence[tuple[Spectrum, Spectrum]],
    path_length: float,
    *,
    reference: Absorber | None = None,
    interferents: Sequence[Absorber] = (),
    **options: Any,
) -> dict[str, GasResult]:
    """`retrieve_gas` by each of the four methods, in the time of one."""
    retrieval = Retrieval(pairs, path_length, reference, interferents, options)
    return {method: retrieval.by(method) for method in METHODS}


class Retrieval:
    """One set of pairs, to be read by any of the methods.

    ``previous`` is the last retrieval of a series with the same settings. It lends its
    cross-sections and its solution, which makes this one several times faster.
    """

    def __init__(
        self,
        pairs: Sequence[tuple[Spectrum, Spectrum]],
        path_length: float,
        reference: Absorber | None,
        interferents: Sequence[Absorber],
        options: dict[str, Any],
        previous: "Retrieval | None" = None,
    ) -> None:
        if not pairs:
            raise InputError("A gas retrieval needs at least one sample with its background.")
        self._options = validate(GasOptions, {"path_length": path_length, **options}, "gas")
        absorber = ammonia_lines() if reference is None else reference
        if isinstance(absorber, Spectrum) and absorber.unit != CROSS_SECTION:
            raise InputError(
                f"{absorber.name} does not state how much gas it shows. Give its amount in ppm m "
                "(--reference-amount, or reference_amount in a file)."
            )
        self._name = gas_name(absorber)
        band = self._band(absorber, pairs[0][0])
        self._pairs = [Pair.within(sample, background, band) for sample, background in pairs]
        ends = [end for pair in self._pairs for end in pair.sample.band]
        cell = Cell(self._options.path_length, self._options.pressure)
        self._span = (min(ends), max(ends))
        self._start: State | None = None
        self._solution: State | None = None
        if previous and previous._span == self._span:
            self._gas: GasModel = previous._gas
            self._interferents: dict[str, GasModel] = previous._interferents
            self._start = previous._solution
        else:
            self._gas = GasModel(absorber, self._span, cell)
            self._interferents = {}
            for other in map(absorber_from, interferents):
                name = gas_name(other) + "'" * (gas_name(other) in self._interferents)
                self._interferents[name] = GasModel(other, self._span, cell)
        inside = np.searchsorted(self._gas.wavenumber, self._span)
        if not self._gas.cross_section(ROOM_TEMPERATURE)[slice(*inside)].max() > 0:
            raise InputError(f"{self._name} does not absorb in {band[0]:g}:{band[1]:g} cm-1.")

    def by(self, method: str) -> GasResult:
        if method not in METHODS:
            raise InputError(f"Unknown method '{method}'. Choose one of: {', '.join(METHODS)}.")
        result = self._fitted
        if method != "fit":
            result = retrieve_by_beer_lambert(
                method, self._pairs, self._gas, self._interferents, self._options, result
            )
        inherited = [
            warning
            for pair in self._pairs
            for warning in pair.sample.warnings + pair.background.warnings
        ]
        warnings = [*inherited, *self._doubts(result), *result.warnings]
        return replace(result, warnings=tuple(dict.fromkeys(warnings)))

    def _band(self, absorber: Absorber, sample: Spectrum) -> Band:
        wanted = self._options.range or (ATMOSPHERIC_WINDOW if self._name == "NH3" else None)
        low, high = coverage(absorber)
        if wanted and wanted[0] < high and wanted[1] > low:
            covered = (max(wanted[0], low), min(wanted[1], high))
            if self._options.range or (sample.band[0] < covered[1] and sample.band[1] > covered[0]):
                return covered
        if self._options.range:
            raise InputError(f"{absorber.name} covers only {low:.0f}:{high:.0f} cm-1.")
        return _strongest_band(absorber, sample)

    @cached_property
    def _fitted(self) -> GasResult:
        options, expected = self._options, _UNKNOWN_TEMPERATURE
        if options.gas_temperature is not None:
            expected = Estimate(options.gas_temperature, options.gas_temperature_uncertainty, "K")
        shapes = [
            shapes_of(self._interferents, nominal_shape(pair.sample), pair.wavenumber)
            for pair in self._pairs
        ]
        rows = [
            np.reshape([*each.values()], (-1, len(pair.sample)))
            for each, pair in zip(shapes, self._pairs, strict=True)
        ]
        model = ForwardModel(self._gas, self._pairs, options.baseline_degree, rows)
        tainted = self._check_backgrounds(model, expected.value) + [
            f"The interferent {name} has no data in the range, and was not used."
            for name in self._interferents
            if name not in shapes[0]
        ]
        fit = fit_radiance(model, expected, options.line_shape, self._start)
        self._solution = fit.state if fit.lines_seen else None
        curves = [
            GasCurve(
                pair.name, pair.wavenumber, pair.sample.values, each.model, pair.background.values
            )
            for pair, each in zip(self._pairs, fit.solved, strict=True)
        ]
        depth = float(
            self._gas.optical_depth(max(fit.state.column, 0), fit.state.temperature).max()
        )
        contrast = thermal_contrast(model, fit.state, fit.solved)
        return GasResult(
            method="fit",
            gas=self._name,
            column=fit.column,
            gas_temperature=fit.temperature,
            temperature_fitted=fit.lines_seen and expected.uncertainty > 0,
            detection_limit=fit.detection_limit,
            peak_optical_depth=depth,
            thermal_contrast=contrast,
            line_shape=fit.state.shape,
            cell=self._gas.cell,
            curves=tuple(curves),
            details={"range": list(self._pairs[0].sample.band), "uncertainty_budget": fit.budget},
            warnings=(*tainted, *self._fit_doubts(fit, depth, contrast, curves)),
        )

    def _check_backgrounds(self, model: ForwardModel, kelvin: float) -> list[str]:
        """Refuse a background with more of the gas than its sample; warn of one with any."""
        depth = float(self._gas.optical_depth(1.0, kelvin).max())
        state = State(_DEEPLY_SATURATED / depth, kelvin, nominal_shape(self._pairs[0].sample))
        doubts = []
        for index, pair in enumerate(self._pairs):
            in_sample, _ = model.lines_in(index, pair.sample.values, state)
            in_background, sigma = model.lines_in(index, pair.background.values, state)
            if in_background < 6 * sigma + 1e-4 * np.linalg.norm(pair.background.values):
                continue
            name = pair.background.name
            if in_background > 1.5 * in_sample:
                raise InputError(
                    f"The background {name} shows more {self._name} than the sample {pair.name}. "
                    "Are they swapped? The sample comes first."
                )
            doubts.append(f"The background {name} shows {self._name} too. Use one without it.")
        return doubts

    def _fit_doubts(
        self, fit: Fit, depth: float, contrast: tuple[float, ...], curves: list[GasCurve]
    ) -> list[str]:
        doubts = []
        shape = fit.state.shape
        if fit.lines_seen and (shape.width > _WIDEST_LINES or abs(shape.shift) > 1 + shape.width):
            doubts.append(
                f"The fit needs lines {shape.width:.1f} cm-1 wide, shifted by {shape.shift:.1f}, "
                f"so what it found may not be {self._name}. Look at the residual."
            )
        guessed = self._options.gas_temperature is None
        if not fit.lines_seen and guessed:
            doubts.append(
                f"No clear lines of {self._name} are seen, so its temperature could not be "
                f"fitted. The column and the detection limit assume {fit.state.temperature:g} K."
            )
        elif guessed and fit.temperature.uncertainty > 0.1 * max(contrast):
            doubts.append(
                "These weak lines cannot tell the amount of gas from its temperature. Give the "
                "gas temperature, or add a pair with a warmer or colder background."
            )
        if not self._gas.resolves_lines and depth > 0.3:
            doubts.append(
                "A reference spectrum cannot show how narrow lines saturate, so this much of a "
                "gas with such lines reads low. Use its HITRAN lines if there are any."
            )
        elif depth > _DEEPLY_SATURATED:
            doubts.append(
                f"The strongest lines are saturated (optical depth {depth:.0f}). The fit allows "
                "for that, but the amount then depends on the lines' widths: check the pressure."
            )
        for pair, curve in zip(self._pairs, curves, strict=True):
            change = curve.measured - pair.background.values
            unexplained = rms(curve.residual)
            lowest = max(5 * white_noise(change), 5e-3 * rms(curve.measured))
            if unexplained > max(0.4 * float(np.std(change)), lowest):
                doubts.append(
                    f"{pair.name}: {self._name} leaves much of the difference from the background "
                    "unexplained. Look at the residual: another gas, or a changed background?"
                )
        return doubts

    def _doubts(self, result: GasResult) -> list[str]:
        doubts = []
        for pair, contrast in zip(self._pairs, result.thermal_contrast, strict=True):
            if contrast < POOR_CONTRAST:
                doubts.append(
                    f"{pair.name}: poor thermal contrast. The background is within "
                    f"{contrast:.1f} K of the gas, which then emits what it absorbs. Use a warmer "
                    "or colder one."
                )
            if np.array_equal(pair.sample.values, pair.background.values):
                doubts.append(f"{pair.name} and its background are the same spectrum.")
        if result.column.value < -max(result.detection_limit, 3 * result.column.uncertainty):
            doubts.append(
                "The amount is negative. Check the gas temperature, and the pair's order."
            )
        if result.mole_fraction.value > 1e6:
            doubts.append("The amount exceeds the pure gas. Is the path length in metres?")
        if self._options.pressure < 2000:
            doubts.append(f"The pressure was taken as {self._options.pressure:g} Pa, not hPa.")
        return doubts


def _strongest_band(absorber: Absorber, sample: Spectrum) -> Band:
    """The unbroken stretch around the gas's most visible absorption, with a margin."""
    seen = sample.wavenumber[sample.valid]
    low, high = coverage(absorber)
    if seen.size < 2 or seen[0] >= high or seen[-1] <= low:
        raise InputError(
            f"{sample.name} has no data where {absorber.name} does, in {low:.0f}:{high:.0f} cm-1."
        )
    low, high = max(low, seen[0]), min(high, seen[-1])
    edges = np.linspace(low, high, max(2, round((high - low) / _BIN) + 1))
    visible = strength_per_bin(absorber, edges) * planck_slope(edges[1:], ROOM_TEMPERATURE)
    peak = int(np.argmax(visible))
    gaps = np.flatnonzero(visible < 0.02 * visible[peak])
    first, last = gaps[gaps < peak].max(initial=0), gaps[gaps > peak].min(initial=visible.size - 1)
    return float(edges[first]), float(edges[last + 1])
