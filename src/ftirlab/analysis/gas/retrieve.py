"""The way into the gas retrievals: checks, defaults and the order of the steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ftirlab.analysis.channeling.budget import PROFFIT_AMPLITUDE, PROFFIT_PERIODS
from ftirlab.analysis.gas import doubts, reference_doubts
from ftirlab.analysis.gas.absorber import Absorber, Cell
from ftirlab.analysis.gas.axis import AxisCorrection, find_axis
from ftirlab.analysis.gas.faint import Trace, find_trace
from ftirlab.analysis.gas.fit import fit_alignment, fit_gases, refit_gases
from ftirlab.analysis.gas.forward import ForwardModel, State
from ftirlab.analysis.gas.fringes import assumed_cost, with_fringes
from ftirlab.analysis.gas.mixture import Gases
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import Pair, View
from ftirlab.analysis.gas.path_difference import path_difference
from ftirlab.analysis.gas.problem import Fit
from ftirlab.analysis.gas.result import GasResult
from ftirlab.analysis.gas.summary import result_of
from ftirlab.analysis.gas.textbook import retrieve_by_beer_lambert
from ftirlab.analysis.gas.windows import windows_for
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.keywords import fields_among, refusing_misspelt
from ftirlab.core.notice import Advice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import validate
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.constants import ATMOSPHERE

METHODS = ("fit", "pointwise", "ratio", "ridge")

_UNKNOWN_TEMPERATURE = Estimate(ROOM_TEMPERATURE, 10.0, "K")  # any room, and most days outside
_FAR = 1.0  # cm-1; a smaller error of the axis stays well within the fine grid's margin


@refusing_misspelt
def retrieve_gas(
    pairs: Sequence[View] | Spectrum,
    path_length: float,
    *,
    method: str = "fit",
    reference: Absorber | Sequence[Absorber] | None = None,
    interferents: Sequence[Absorber] = (),
    pressure: float = ATMOSPHERE,
    range: Band | None = None,
    gas_temperature: float | None = None,
    gas_temperature_uncertainty: float = 0.5,
    line_shape: str | None = None,
    baseline_degree: int = 4,
    wavenumbers: Sequence[float] | None = None,
    ridge_range: Band | None = None,
    penalty: float | None = None,
    alignment: bool = False,
    field_of_view: float = 0.0,
    fit_channeling: bool = False,
    channeling_periods: Sequence[float] = PROFFIT_PERIODS,
    channeling_amplitudes: Sequence[float] = (PROFFIT_AMPLITUDE,),
    channeling_systematic: float = 0.5,
) -> GasResult:
    """Find the amounts of one or more gases in a cell, in emission or in transmission.

    Parameters
    ----------
    pairs : list of (Spectrum, Spectrum), Spectrum, or list of Spectrum
        In emission, a list of (sample, background) radiances. In transmission, one absorbance or
        transmittance, or a list of several of the same filling.
    path_length : float
        Through the gas, m.
    method : str
        ``"fit"`` models the lines before the instrument blurs them. ``"pointwise"``, ``"ratio"``
        and ``"ridge"`` apply Beer and Lambert's law to the blurred spectrum, and read low unless
        the gas is thin.
    reference : LineList, Spectrum or a list of such, optional
        Lines, or a spectrum that states its amount (see `absorber_from`). Default: built-in NH3.
    interferents : list of LineList or Spectrum
        Further gases, for ``"fit"`` and ``"ridge"``. They do not choose the range, and need not
        state an amount.
    pressure : float
        The total pressure in the cell, Pa.
    range : (float, float), optional
        Of the fit, cm-1. Default: 800 to 1200 for NH3, else each gas's strongest band.
    gas_temperature : float, optional
        In K, if it was measured. Otherwise ``"fit"`` finds it, and the others assume 293.15 K.
    gas_temperature_uncertainty : float
        Of a temperature that is given, K. With 0 it is held exactly.
    line_shape : str, optional
        The apodization of the spectra. Default: the one that fits best.
    baseline_degree : int
        Of the polynomial that takes up the windows' emission and the background's drift.
    wavenumbers : list of float, optional
        Where ``"pointwise"`` and ``"ratio"`` read the spectrum, cm-1. Default for NH3: 932, 967.
    ridge_range : (float, float), optional
        Of ``"ridge"``, cm-1. Default: ``range`` if that is given, else 900 to 1000 for NH3.
    penalty : float, optional
        Of ``"ridge"``. Default: chosen by cross-validation.
    alignment : bool
        From a cell in transmission, also find modulation efficiency, phase error and zero offset.
    field_of_view : float
        Half the angle in the interferometer, mrad, so that it is not counted as misalignment.
    fit_channeling : bool
        Look for fringes in the residual, and fit them together with the gas.
    channeling_periods : list of float
        Of the fringes whose cost is stated, cm-1.
    channeling_amplitudes : list of float
        As fractions of the signal: their total, which they share equally in quadrature, or one for
        each period.
    channeling_systematic : float
        The share of their variance that is the same in every spectrum, from 0 to 1.

    Returns
    -------
    GasResult
        With the first gas's ``column`` (ppm m) and ``mole_fraction`` (ppm), every gas under
        ``gases``, the ``gas_temperature`` (K), and ``warnings``.

    References
    ----------
    Gordon et al. (2022), The HITRAN2020 molecular spectroscopic database. J. Quant. Spectrosc.
    Radiat. Transfer 277, 107949. https://doi.org/10.1016/j.jqsrt.2021.107949

    Reis, La Barbera, Dhelipan and Sarla (2025), a lab report on an FTIR practical.

    Examples
    --------
    A cell of 0.25 m holds 400 ppm of ammonia, and is seen at low resolution:

    >>> x = np.arange(900, 1000, 0.02)
    >>> molecules = 100 * 2.48e15  # per cm2, in 100 ppm m at 296 K
    >>> passed = np.exp(-molecules * ftirlab.cross_section(ftirlab.ammonia_lines(), x))
    >>> blur = np.blackman(101) / np.blackman(101).sum()
    >>> seen = np.convolve(passed, blur, "valid")[::10]
    >>> seen += np.random.default_rng(1).normal(0, 2e-4, seen.size)
    >>> cell = ftirlab.Spectrum(x[50:-50:10], seen, "transmittance")
    >>> result = ftirlab.retrieve_gas(cell, 0.25, gas_temperature=296, range=(905, 995))
    >>> print(result.gas, round(result.mole_fraction.value, -1), result.mole_fraction.unit)
    NH3 400.0 ppm
    """
    options = fields_among(locals(), GasOptions)
    return Retrieval(pairs, path_length, Gases(reference, interferents), options).by(method)


@refusing_misspelt
def compare_gas_methods(
    pairs: Sequence[View] | Spectrum,
    path_length: float,
    *,
    reference: Absorber | Sequence[Absorber] | None = None,
    interferents: Sequence[Absorber] = (),
    pressure: float = ATMOSPHERE,
    range: Band | None = None,
    gas_temperature: float | None = None,
    gas_temperature_uncertainty: float = 0.5,
    line_shape: str | None = None,
    baseline_degree: int = 4,
    wavenumbers: Sequence[float] | None = None,
    ridge_range: Band | None = None,
    penalty: float | None = None,
    alignment: bool = False,
    field_of_view: float = 0.0,
    fit_channeling: bool = False,
    channeling_periods: Sequence[float] = PROFFIT_PERIODS,
    channeling_amplitudes: Sequence[float] = (PROFFIT_AMPLITUDE,),
    channeling_systematic: float = 0.5,
) -> dict[str, GasResult]:
    """Run `retrieve_gas` by each of its four methods, in the time of one.

    Parameters
    ----------
    pairs, path_length, reference, interferents, pressure, range : object
        The spectra, the cell and the gases, as for `retrieve_gas`.
    gas_temperature, gas_temperature_uncertainty, line_shape, baseline_degree : object
        The model, likewise.
    wavenumbers, ridge_range, penalty : object
        The choices of the three simple methods, likewise.
    alignment, field_of_view, fit_channeling : object
        What else to fit, likewise.
    channeling_periods, channeling_amplitudes, channeling_systematic : object
        The fringes whose cost is stated, likewise.

    Returns
    -------
    dict of str to GasResult
        By ``"fit"``, ``"pointwise"``, ``"ratio"`` and ``"ridge"``. Columns are in ppm m.

    References
    ----------
    Reis, La Barbera, Dhelipan and Sarla (2025), a lab report on an FTIR practical.

    Examples
    --------
    The simple methods read low, since the lines are deeper than the instrument shows:

    >>> x = np.arange(900, 1000, 0.02)
    >>> molecules = 100 * 2.48e15  # per cm2, in 100 ppm m at 296 K
    >>> passed = np.exp(-molecules * ftirlab.cross_section(ftirlab.ammonia_lines(), x))
    >>> blur = np.blackman(101) / np.blackman(101).sum()
    >>> seen = np.convolve(passed, blur, "valid")[::10]
    >>> seen += np.random.default_rng(1).normal(0, 2e-4, seen.size)
    >>> cell = ftirlab.Spectrum(x[50:-50:10], seen, "transmittance")
    >>> results = ftirlab.compare_gas_methods(cell, 0.25, gas_temperature=296, range=(905, 995))
    >>> results["pointwise"].column.value < results["fit"].column.value
    True
    """
    options = fields_among(locals(), GasOptions)
    retrieval = Retrieval(pairs, path_length, Gases(reference, interferents), options)
    return {method: retrieval.by(method) for method in METHODS}


@dataclass(frozen=True, eq=False)
class Solution:
    """What a later fit can start from. The points are those of ``windows``, as ``moved`` shows.

    ``trust`` is that of each pair's points.
    """

    state: State
    windows: tuple[Band, ...]
    moved: AxisCorrection
    trust: list[Array | float]


class Retrieval:
    """One set of spectra, to be read by any of the methods.

    ``start`` is the ``solution`` of one like this, with the same gases and options, which makes
    it many times faster.
    """

    def __init__(
        self,
        views: Sequence[View] | Spectrum,
        path_length: float,
        gases: Gases,
        options: dict[str, Any],
        start: Solution | None = None,
    ) -> None:
        self._whole = _pairs_of(views)
        self._options = given = validate(GasOptions, {"path_length": path_length, **options}, "gas")
        if given.alignment and not self._whole[0].transmission:
            raise InputError(
                "The alignment is found from a cell in transmission.",
                advice=Advice("Use --beams or --transmission.", "Switch on Absorbance."),
            )
        self._gases, self._start = gases, start
        self._expected = _UNKNOWN_TEMPERATURE
        if given.gas_temperature is not None:
            self._expected = Estimate(given.gas_temperature, given.gas_temperature_uncertainty, "K")
        self._shared_doubts: list[str] = []
        self._trace: Trace | None = None  # one that no fit could confirm
        self.solution: Solution | None = None

    def by(self, method: str) -> GasResult:
        if method not in METHODS:
            raise InputError(f"Unknown method '{method}'. Choose one of: {', '.join(METHODS)}.")
        result, model = self._fitted
        if method != "fit":
            sought = [name for name in self._gases.sought if name in result.gases]
            result = retrieve_by_beer_lambert(method, model, sought, self._options, result)
        warnings = [
            *doubts.about_inputs(model.pairs),
            *self._gases.notices,
            *reference_doubts.about_references(self._gases, model, result),
            *self._shared_doubts,
            *doubts.about_any_method(result, model.pairs),
            *result.warnings,
        ]
        return replace(result, warnings=tuple(dict.fromkeys(warnings)))

    @cached_property
    def _fitted(self) -> tuple[GasResult, ForwardModel]:
        options, expected = self._options, self._expected
        fit, moved = self._warm_fit() or self._cold_fit()
        model = fit.model
        if fit.lines_seen:
            trust = [pair.trust for pair in model.pairs]
            self.solution = Solution(fit.state, model.mixture.windows, moved, trust)
        warnings: list[str] = [*doubts.about_backgrounds(model, fit.state, expected.value)]
        fringes: dict[str, Any] = {}
        if options.fit_channeling:
            plain = fit
            fit, fringes = with_fringes(plain, lambda each: self._anew(each, plain))
            warnings += fringes.pop("warnings")
        if options.alignment and fit.lines_seen:
            fit = fit_alignment(fit, expected, self._path, options.field_of_view / 1e3)
        several = model.pairs if len(model.pairs) > 1 else []
        alone = [self._alone(model.of_one(pair), fit) for pair in several]
        result = result_of(fit, alone, temperature_free=expected.uncertainty > 0)
        if self._trace and not result.unexplained:
            warnings.append(doubts.about_trace(self._trace))
            gases = {
                name: replace(each, clean_residual=False) for name, each in result.gases.items()
            }
            result = replace(result, gases=gases)
        self._shared_doubts = [
            *warnings,
            *doubts.about_pairs(model, alone),
            *doubts.about_likeness(model, fit),
            *doubts.about_axis(result),
            *doubts.about_residual(result),
        ]
        details = {
            **result.details,
            "channeling": assumed_cost(fit, model.pairs, options) | fringes,
        }
        own = tuple(doubts.about_fit(result, fit, model, options))
        return replace(result, details=details, warnings=own), model

    def _warm_fit(self) -> tuple[Fit, AxisCorrection] | None:
        if (start := self._start) is None:
            return None
        model = self._model(start.windows, start.moved)
        if len(model.mixture) != len(start.state.columns):
            return None
        if [np.size(each) for each in start.trust] == [len(pair.sample) for pair in model.pairs]:
            model = model.with_trust(start.trust)
        fit = refit_gases(model, self._expected, start.state)
        return (fit, start.moved) if fit else None

    def _cold_fit(self) -> tuple[Fit, AxisCorrection]:
        """If the axis is far off, the windows are chosen again, as if it were right."""
        sought, sample, wanted = self._gases.sought, self._whole[0].sample, self._options.range
        expected, form, none = self._expected, self._options.line_shape, AxisCorrection()
        model = self._model(windows_for(sought, sample, wanted), none)
        match, band = (
            find_axis(model.mixture, self._whole, expected.value),
            model.pairs[0].sample.band,
        )

        def fit_on(axis: AxisCorrection) -> tuple[Fit, AxisCorrection]:
            if max(abs(a - b) for a, b in zip(axis.shown(band), band, strict=True)) < _FAR:
                return fit_gases(model, expected, form, axis, self._path), none
            moved = self._model(windows_for(sought, axis.apply(sample), wanted), axis)
            return fit_gases(moved, expected, form, axis, self._path), axis

        if match.sure and (found := fit_on(match.axis))[0].lines_seen:
            return found
        plain = fit_on(none)
        if plain[0].lines_seen:
            return plain
        trace = find_trace(plain[0])
        guesses = [trace.axis] if trace else []
        if not match.sure and match.axis != none:
            guesses.append(match.axis)
        # A faint gas is believed elsewhere on the axis only if it leaves nothing but noise.
        for fit, axis in map(fit_on, guesses):
            if fit.lines_seen and not result_of(fit, [], temperature_free=False).unexplained:
                return fit, axis
        self._trace = trace
        return plain

    def _anew(self, model: ForwardModel, like: Fit, form: str | None = None) -> Fit:
        axis = AxisCorrection(like.state.shape.stretch, like.state.shape.offset)
        return fit_gases(model, self._expected, form or self._options.line_shape, axis, self._path)

    def _alone(self, model: ForwardModel, joint: Fit) -> Fit:
        near = refit_gases(model, self._expected, joint.state) if joint.lines_seen else None
        return near or self._anew(model, joint, joint.state.shape.form)

    def _model(self, windows: tuple[Band, ...], moved: AxisCorrection) -> ForwardModel:
        pairs = [each.within([*map(moved.shown, windows)]) for each in self._whole]
        cell = Cell(self._options.path_length, self._options.pressure)
        # Rounded, so that a masked point or a drifting laser needs no new cross-sections.
        step = float(f"{min(pair.step for pair in pairs):.2g}")
        mixture = self._gases.mixture(windows, step, cell)
        return ForwardModel(mixture, pairs, self._options.baseline_degree)

    @cached_property
    def _path(self) -> float | None:
        return path_difference(self._whole[0].sample)


def _pairs_of(views: Sequence[View] | Spectrum) -> list[Pair]:
    listed = [views] if isinstance(views, Spectrum) else views
    singles = [view for view in listed if isinstance(view, Spectrum)]
    doubles = [view for view in listed if not isinstance(view, Spectrum) and len(view) == 2]
    # Two bare spectra of no unit are more likely a pair that lacks its brackets.
    unclear = len(singles) > 1 and not all(each.unit for each in singles)
    if not listed or unclear or len(listed) not in (len(singles), len(doubles)):
        raise InputError(
            "A gas retrieval needs at least one pair of radiances, [(sample, background)], or "
            "else spectra of absorbance or transmittance."
        )
    return [Pair.of(view) for view in listed]
