"""The way into the gas retrievals: checks, defaults and warnings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ftirlab.analysis.gas import doubts
from ftirlab.analysis.gas.absorber import (
    Absorber,
    Cell,
    GasModel,
    coverage,
    gas_name,
    shapes_of,
    strength_per_bin,
)
from ftirlab.analysis.gas.fit import fit_radiance, nominal_shape
from ftirlab.analysis.gas.forward import ForwardModel, State, thermal_contrast
from ftirlab.analysis.gas.fringes import assumed_cost, with_fringes
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.gas.reference import absorber_from, is_same_gas
from ftirlab.analysis.gas.result import GasCurve, GasResult
from ftirlab.analysis.gas.textbook import retrieve_by_beer_lambert
from ftirlab.analysis.radiance import ATMOSPHERIC_WINDOW
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import validate
from ftirlab.core.spectrum import CROSS_SECTION, Spectrum, require_spectrum
from ftirlab.physics.ammonia import ammonia_lines
from ftirlab.physics.radiation import planck_slope

METHODS = ("fit", "pointwise", "ratio", "ridge")

_UNKNOWN_TEMPERATURE = Estimate(ROOM_TEMPERATURE, 10.0, "K")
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
        Lines, or a spectrum that states its amount (see `absorber_from`). Default: built-in NH3.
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

    ``previous`` is an earlier retrieval with the same settings, which lends its cross-sections.
    ``start`` is the ``solution`` of one like this. Together they make it several times faster.
    """

    def __init__(
        self,
        pairs: Sequence[tuple[Spectrum, Spectrum]],
        path_length: float,
        reference: Absorber | None,
        interferents: Sequence[Absorber],
        options: dict[str, Any],
        previous: "Retrieval | None" = None,
        start: State | None = None,
    ) -> None:
        if not pairs or any(isinstance(pair, Spectrum) or len(pair) != 2 for pair in pairs):
            raise InputError("A gas retrieval needs at least one pair: [(sample, background)].")
        for spectrum in (each for pair in pairs for each in pair):
            require_spectrum(spectrum)
        self._options = validate(GasOptions, {"path_length": path_length, **options}, "gas")
        absorber = ammonia_lines() if reference is None else absorber_from(reference)
        if isinstance(absorber, Spectrum) and absorber.unit != CROSS_SECTION:
            raise InputError(
                f"{absorber.name} does not state how much gas it shows. Use it as an interferent, "
                "or give its amount in ppm m",
                advice=Advice(
                    "(--reference-amount, or reference_amount in a file).", "in Settings."
                ),
            )
        self._absorber, self._name = absorber, gas_name(absorber)
        self._notes = [
            warning
            for each in (absorber, *interferents)
            if isinstance(each, Spectrum)
            for warning in each.warnings
        ]
        band = self._band(absorber, pairs[0][0])
        self._pairs = [Pair.within(sample, background, band) for sample, background in pairs]
        ends = [end for pair in self._pairs for end in pair.sample.band]
        cell = Cell(self._options.path_length, self._options.pressure)
        self._span = (min(ends), max(ends))
        self._shared_doubts: list[str] = []
        self._start = start
        self.solution: State | None = None
        if previous and previous._span == self._span:
            self._gas: GasModel = previous._gas
            self._interferents: dict[str, GasModel] = previous._interferents
            self._notes = previous._notes
        else:
            self._gas = GasModel(absorber, self._span, cell)
            self._interferents = {}
            for other in interferents:
                self._add_interferent(absorber_from(other))
        inside = np.searchsorted(self._gas.wavenumber, self._span)
        if not self._gas.cross_section(ROOM_TEMPERATURE)[slice(*inside)].max() > 0:
            raise InputError(f"{self._name} does not absorb in {band[0]:g}:{band[1]:g} cm-1.")

    def _add_interferent(self, other: Absorber) -> None:
        if is_same_gas(self._absorber, other):
            self._notes.append(
                Notice(
                    f"The interferent {other.name} is {self._name} itself, and was not used.",
                    code="interferent-unused",
                    source="gas",
                )
            )
            return
        name = gas_name(other)
        while name in self._interferents:
            name += "'"
        self._interferents[name] = GasModel(other, self._span, self._gas.cell)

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
        warnings = [
            *inherited,
            *self._notes,
            *doubts.about_reference(self._absorber, result, self._pairs[0].sample),
            *self._shared_doubts,
            *doubts.about_any_method(result, self._pairs),
            *result.warnings,
        ]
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
        model = self._model(self._pairs)
        warnings = list(doubts.about_backgrounds(model, self._name, expected.value))
        fit = fit_radiance(model, expected, options.line_shape, self._start)
        fringes: dict[str, Any] = {}
        if options.fit_channeling:
            fit, fringes = with_fringes(fit, self._pairs, self._model, expected, options.line_shape)
            warnings += fringes.pop("warnings")
        self.solution = fit.state if fit.lines_seen else None
        column, budget = fit.column, fit.budget
        if len(self._pairs) > 1:
            form = fit.state.shape.form
            alone = [
                fit_radiance(self._model([pair]), expected, form, self.solution)
                for pair in self._pairs
            ]
            if warning := doubts.disagreement(self._pairs, alone):
                warnings.append(warning)
                budget = budget | {
                    "scatter": rms([each.column.value - column.value for each in alone])
                }
                column = replace(column, uncertainty=math.hypot(*budget.values()))
        depth = self._gas.optical_depth(max(column.value, 0), fit.state.temperature)
        result = GasResult(
            method="fit",
            gas=self._name,
            column=column,
            gas_temperature=fit.temperature,
            temperature_fitted=fit.lines_seen and expected.uncertainty > 0,
            detection_limit=fit.detection_limit,
            peak_optical_depth=float(depth.max()),
            thermal_contrast=thermal_contrast(model, fit.state, fit.solved),
            line_shape=fit.state.shape,
            cell=self._gas.cell,
            curves=tuple(
                GasCurve(
                    pair.name,
                    pair.wavenumber,
                    pair.sample.values,
                    each.model,
                    pair.background.values,
                )
                for pair, each in zip(self._pairs, fit.solved, strict=True)
            ),
            details={
                "range": list(self._pairs[0].sample.band),
                "uncertainty_budget": budget,
                "channeling": assumed_cost(fit, self._pairs, options) | fringes,
            },
        )
        self._shared_doubts = [
            *warnings,
            *doubts.about_interferents(self._interferents, model, self._name),
        ]
        return replace(result, warnings=tuple(doubts.about_fit(result, fit, model, options)))

    def _shapes(self, pair: Pair) -> dict[str, Array]:
        return shapes_of(self._interferents, nominal_shape(pair.sample), pair.wavenumber)

    def _model(self, pairs: Sequence[Pair], ripples: Sequence[Array] | None = None) -> ForwardModel:
        rows = [
            np.reshape([*self._shapes(pair).values()], (-1, len(pair.sample))) for pair in pairs
        ]
        return ForwardModel(self._gas, pairs, self._options.baseline_degree, rows, ripples)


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
