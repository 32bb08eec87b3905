"""Making a calibration, with its error budget and its leave-one-out table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np

from ftirlab.analysis.calibration.model import BlackbodyCheck, Calibration
from ftirlab.analysis.calibration.response import (
    LARGEST_NONLINEARITY,
    Response,
    average_pairs,
    fit_line,
    fit_nonlinearity,
)
from ftirlab.analysis.calibration.views import DISTINCT, Views, count_distinct, emitted, stack_views
from ftirlab.analysis.noise import moving_average
from ftirlab.analysis.temperature import (
    SURROUNDINGS_UNCERTAINTY,
    check_surroundings,
    fit_temperature,
)
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import BlackbodyState
from ftirlab.core.interferogram import Measurement
from ftirlab.core.quantities import ROOM_TEMPERATURE, parse_temperature
from ftirlab.physics.radiation import planck_slope

BlackbodyView: TypeAlias = tuple[Measurement, BlackbodyState | float | str]
Method: TypeAlias = Literal["least-squares", "pairs"]

_PAIRS_SMOOTHING = 10.0  # cm-1
_MISFIT_SMOOTHING = 40.0  # cm-1
_FEWEST_TO_BLAME = 5  # with fewer, a wrong label cannot be told from the others
_WARM_INSTRUMENT = 270.0  # K
_SIGNIFICANT = 2.0  # sigma
_DOUBTFUL_MISFIT = 0.3  # K
_IMPOSSIBLE_MISFIT = 5.0  # K


@dataclass(frozen=True)
class _Recipe:
    method: Method
    smoothing: float
    pairs: Sequence[tuple[int, int]] | None
    surroundings: float
    nonlinear: bool
    known_k: Estimate | None = None


def calibrate(
    blackbodies: Sequence[BlackbodyView],
    *,
    method: Method = "least-squares",
    linear: bool = False,
    smoothing: float | None = None,
    pairs: Sequence[tuple[int, int]] | None = None,
    surroundings: float = ROOM_TEMPERATURE,
    nonlinearity: Estimate | None = None,
) -> Calibration:
    """Calibrate from two or more (measurement, temperature in K or `BlackbodyState`).

    Interferograms give a complex calibration. With three or more temperatures the detector's
    non-linearity is corrected if it is significant, unless ``linear`` is set.

    Parameters
    ----------
    method
        ``least-squares``, which is the two-point calibration for two views, or ``pairs``, which
        averages the two-point calibrations of ``pairs`` (positions in the list; default all).
    smoothing
        Width of a moving average over the raw spectra, cm-1. Default: 10 for ``pairs``, else 0.
    surroundings
        Temperature of what a blackbody reflects if its emissivity is below 1.
    nonlinearity
        That of an earlier calibration, used if there are too few temperatures to fit one.
    """
    if method not in ("least-squares", "pairs"):
        raise InputError(f"Unknown calibration method '{method}': use least-squares or pairs.")
    check_surroundings(surroundings)
    states = [
        state if isinstance(state, BlackbodyState) else BlackbodyState(_kelvin(state))
        for _, state in blackbodies
    ]
    views = stack_views([data for data, _ in blackbodies], states, surroundings)
    if smoothing is None:
        smoothing = _PAIRS_SMOOTHING if method == "pairs" else 0.0
    if pairs and (method != "pairs" or not set(pairs) <= set(_all_pairs(states))):
        raise InputError("Pairs need the method 'pairs', and two different temperatures in each.")
    recipe = _Recipe(method, smoothing, pairs, surroundings, nonlinear=False)
    warnings = list(views.warnings)
    if not linear and nonlinearity and count_distinct(states) < 3:
        recipe = replace(recipe, known_k=nonlinearity)
    elif not linear:
        recipe, doubts = _consider_nonlinearity(views, recipe)
        warnings += doubts
    calibration, misfit = _build(views, recipe)
    checks = tuple(_leave_out(index, views, recipe) for index in range(len(states)))
    warnings += _judge(views, misfit, recipe, linear) + _blind_to_cold(calibration)
    return replace(calibration, blackbodies=checks, warnings=tuple(warnings))


def _kelvin(temperature: float | str) -> float:
    return parse_temperature(temperature) if isinstance(temperature, str) else float(temperature)


def _all_pairs(states: Sequence[BlackbodyState]) -> list[tuple[int, int]]:
    """Both orders of every two views that differ in temperature."""
    return [
        pair
        for a, b in combinations(range(len(states)), 2)
        for pair in ((a, b), (b, a))
        if abs(states[a].temperature - states[b].temperature) >= DISTINCT
    ]


class _Solver:
    """Finds the response of fixed signals, for whatever the blackbodies are taken to emit."""

    def __init__(self, views: Views, recipe: _Recipe) -> None:
        self._views, self._recipe = views, recipe
        self.radiances = emitted(views.points, views.states, recipe.surroundings)
        gain, _ = fit_line(views.signals, self.radiances)
        self._step = step = float(np.median(np.diff(views.wavenumber)))
        self.level_weights = np.conj(gain) / np.abs(gain) * step / len(gain)
        self.levels = (views.signals * self.level_weights).real.sum(axis=(1, 2))
        self._smoothed = moving_average(views.signals, round(recipe.smoothing / step))

    def k(self, radiances: Array) -> float:
        core = self._views.core
        return fit_nonlinearity(self._views.signals[..., core], self.levels, radiances[:, core])

    def response(self, radiances: Array, k_error: float = 0.0) -> Response:
        known = self._recipe.known_k.value if self._recipe.known_k else 0.0
        k = self.k(radiances) if self._recipe.nonlinear else known + k_error
        signals = self._smoothed * (1 + k * self.levels)[:, None, None]
        if self._recipe.method == "pairs":
            pairs = self._recipe.pairs or _all_pairs(self._views.states)
            return Response(*average_pairs(signals, radiances, pairs), k)
        return Response(*fit_line(signals, radiances), k)

    def gain_loss(self, k: float) -> float:
        coldest, hottest = 1 + k * self.levels.min(), 1 + k * self.levels.max()
        return float(1 - coldest / hottest) if min(coldest, hottest) > 0 else math.inf

    def residuals(self, response: Response) -> Array:
        """Each view's calibrated radiance, less what it emits."""
        views = zip(self._views.signals, self.levels, strict=True)
        return np.asarray([response.radiance(*view) for view in views] - self.radiances)

    def misfit(self, residuals: Array) -> Array:
        """By how many kelvin each view reads too warm, over the core of the band."""
        core = self._views.core
        # A view at 77 K would turn any small error in radiance into many kelvin.
        kelvin = [[max(state.temperature, 250.0)] for state in self._views.states]
        slopes = planck_slope(self._views.points[core], kelvin)
        return np.asarray(residuals[:, core].sum(axis=1) / slopes.sum(axis=1))

    def local_misfit(self, residuals: Array, spare: int) -> Array:
        """The radiance by which the views disagree at each wavenumber, beyond the core's level."""
        smooth = moving_average(residuals, round(_MISFIT_SMOOTHING / self._step))
        variance = np.sum(smooth**2, axis=0) / spare
        return np.asarray(np.sqrt(np.maximum(variance - variance[self._views.core].mean(), 0)))

    def perturbed(self, least_scatter: float = 0.0) -> Iterator[Array]:
        """What the blackbodies emit if each independent error in turn is one sigma."""
        states, points = self._views.states, self._views.points
        surroundings = self._recipe.surroundings
        slopes = np.array([planck_slope(points, state.temperature) for state in states])
        shares = np.array([state.uncertainty for state in states]) / math.sqrt(2)
        for own in np.diag(np.maximum(shares, least_scatter)):
            yield self.radiances + own[:, None] * slopes
        for source in dict.fromkeys(state.source for state in states):
            same = np.array([state.source == source for state in states])
            yield self.radiances + (same * shares)[:, None] * slopes
            duller = [
                replace(state, emissivity=state.emissivity - state.emissivity_uncertainty * is_same)
                for state, is_same in zip(states, same, strict=True)
            ]
            if duller != list(states):
                yield emitted(points, duller, surroundings)
        if any(state.emissivity < 1 for state in states):
            yield emitted(points, states, surroundings + SURROUNDINGS_UNCERTAINTY)


def _consider_nonlinearity(views: Views, recipe: _Recipe) -> tuple[_Recipe, list[str]]:
    if count_distinct(views.states) < 3:
        return recipe, [
            "Two temperatures cannot reveal a detector's non-linearity, which can cost a kelvin "
            "or two and is not in the uncertainties. Add a third blackbody to correct it."
        ]
    solver = _Solver(views, recipe)
    k = solver.k(solver.radiances)
    sigma = math.hypot(*(solver.k(radiances) - k for radiances in solver.perturbed()))
    loss = solver.gain_loss(k)
    if not abs(k) > _SIGNIFICANT * sigma or not -0.2 < loss < LARGEST_NONLINEARITY:
        return recipe, []
    doubts = []
    if not -0.03 < loss < 0.3:
        doubts.append(
            f"The fitted non-linearity is unusual: the detector's sensitivity changes by "
            f"{-loss:+.0%} over the range. Check the blackbodies' temperatures."
        )
    elif count_distinct(views.states) == 3:
        doubts.append(
            f"The non-linearity ({loss:.0%}) rests on three blackbodies, so nothing checks it, and "
            "a wrong temperature would go unnoticed. Add a fourth."
        )
    return replace(recipe, nonlinear=True), doubts


def _build(views: Views, recipe: _Recipe) -> tuple[Calibration, Array]:
    solver = _Solver(views, recipe)
    response = solver.response(solver.radiances)
    residuals = solver.residuals(response)
    misfit = solver.misfit(residuals)
    spare = len(views.states) - 2 - recipe.nonlinear
    # Blackbodies that disagree by more than their stated uncertainty widen it.
    scatter = math.sqrt(np.sum(misfit**2) / spare) if spare else 0.0
    others = [solver.response(radiances) for radiances in solver.perturbed(scatter)]
    if recipe.known_k:
        others.append(solver.response(solver.radiances, recipe.known_k.uncertainty))
    errors = [
        [
            response.combine((response.offset - other.offset) / other.gain),
            response.combine(response.gain / other.gain) - 1,
        ]
        for other in others
    ]
    k_errors = [other.k - response.k for other in others]
    if spare:
        errors.append([solver.local_misfit(residuals, spare), np.zeros(views.points.size)])
        k_errors.append(0.0)
    k = Estimate(response.k, math.hypot(*k_errors), "cm/signal")
    calibration = Calibration(
        wavenumber=views.wavenumber,
        responsive=views.responsive,
        response=response,
        level_weights=solver.level_weights,
        nesr=views.noise / np.linalg.norm(response.gain, axis=0),
        errors=np.array(errors),
        k_errors=np.array(k_errors),
        method="two-point" if len(views.states) == 2 else recipe.method,
        nonlinearity=k if recipe.nonlinear or recipe.known_k else None,
        gain_loss=solver.gain_loss(response.k),
        blackbodies=(),
        scan=views.scan,
    )
    return calibration, misfit


def _leave_out(index: int, views: Views, recipe: _Recipe) -> BlackbodyCheck:
    name, state, others = views.names[index], views.states[index], views.without(index)
    distinct = count_distinct(others.states)
    if distinct < 2:
        return BlackbodyCheck(name, state)
    recipe = replace(recipe, pairs=None, nonlinear=recipe.nonlinear and distinct >= 3)
    radiance = _build(others, recipe)[0].radiance_of(views.signals[index], name)
    try:
        fit = fit_temperature(
            radiance, emissivity=state.emissivity, surroundings=recipe.surroundings
        )
    except InputError:  # liquid nitrogen, say, emits too little to show its temperature
        return BlackbodyCheck(name, state)
    kelvin = [other.temperature for other in others.states]
    extrapolated = not min(kelvin) <= state.temperature <= max(kelvin)
    return BlackbodyCheck(name, state, fit.temperature, extrapolated, not recipe.nonlinear)


def _misfit_without(index: int, views: Views, recipe: _Recipe) -> Array:
    """With the non-linearity free, since the wrong label may have hidden or faked it."""
    solver = _Solver(views.without(index), replace(recipe, pairs=None, nonlinear=True))
    return solver.misfit(solver.residuals(solver.response(solver.radiances)))


def _judge(views: Views, misfit: Array, recipe: _Recipe, linear: bool) -> list[str]:
    size = float(np.abs(misfit).max())
    if size < max(_DOUBTFUL_MISFIT, 3 * max(state.uncertainty for state in views.states)):
        return []
    advice = "Check the temperatures, and that each blackbody had settled."
    if linear:
        advice = "The detector may be non-linear: calibrate without 'linear'."
    elif count_distinct(views.states) >= _FEWEST_TO_BLAME:
        worst = int(
            np.argmin(
                [
                    np.linalg.norm(_misfit_without(index, views, recipe))
                    for index in range(len(views.names))
                ]
            )
        )
        advice = f"The rest agree best without {views.names[worst]}. {advice}"
    message = f"The blackbodies ({', '.join(views.names)}) disagree by up to {size:.2f} K. {advice}"
    if size > _IMPOSSIBLE_MISFIT and not linear:
        raise InputError(message)
    return [message]


def _blind_to_cold(calibration: Calibration) -> list[str]:
    if calibration.is_complex or not (kelvin := calibration.own_emission) > _WARM_INSTRUMENT:
        return []
    return [
        f"The instrument's own emission is like a scene at {kelvin:.0f} K. Spectra have no sign, "
        "so any colder scene will read too warm, unnoticed. Use interferograms for those."
    ]
