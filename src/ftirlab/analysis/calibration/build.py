"""Making a calibration, with its error budget and its leave-one-out table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ftirlab.analysis.calibration.checks import (
    blind_to_cold,
    consider_nonlinearity,
    contradicted_labels,
    judge_misfit,
)
from ftirlab.analysis.calibration.drift import Change, Drift
from ftirlab.analysis.calibration.instrument import (
    common_instrument,
    mean_time,
    require_stated_temperature,
    stated_time,
)
from ftirlab.analysis.calibration.model import BlackbodyCheck, Calibration
from ftirlab.analysis.calibration.solver import Method, Recipe, Solver, all_pairs
from ftirlab.analysis.calibration.succession import changes_between
from ftirlab.analysis.calibration.views import Views, count_distinct, emitted, stack_views
from ftirlab.analysis.surroundings import check_surroundings
from ftirlab.analysis.temperature import fit_temperature
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import BlackbodyState
from ftirlab.core.interferogram import Measurement
from ftirlab.core.quantities import ROOM_TEMPERATURE, parse_temperature

BlackbodyView: TypeAlias = Measurement | tuple[Measurement, BlackbodyState | float | str]

_PAIRS_SMOOTHING = 10.0  # cm-1: pairs of close temperatures are too noisy to average without it


def calibrate(
    blackbodies: Sequence[BlackbodyView],
    *,
    method: Method = "least-squares",
    linear: bool = False,
    smoothing: float | None = None,
    pairs: Sequence[tuple[int, int]] | None = None,
    surroundings: float = ROOM_TEMPERATURE,
    nonlinearity: Estimate | None = None,
    earlier: Calibration | None = None,
) -> Calibration:
    """Find how an instrument's signal depends on radiance, from views of blackbodies.

    Interferograms give a complex calibration, which also holds for scenes colder than the
    instrument. With three or more temperatures, a significant non-linearity is corrected.

    Parameters
    ----------
    blackbodies : sequence of (Spectrum or Interferogram, float or BlackbodyState)
        Two or more raw measurements, each with its blackbody's temperature in K. A measurement
        whose file states that temperature may be given alone.
    method : str
        ``"least-squares"``, which is the two-point calibration for two views, or ``"pairs"``,
        which averages the two-point calibrations of ``pairs``.
    linear : bool
        Take the detector as linear, whatever the blackbodies show.
    smoothing : float, optional
        Width of a moving average over the raw spectra, cm-1. Default: 10 for ``"pairs"``, else 0.
    pairs : sequence of (int, int), optional
        Positions in ``blackbodies``, counted from 0. By default every pair is used.
    surroundings : float
        Temperature of what a blackbody reflects if its emissivity is below 1, K.
    nonlinearity : Estimate, optional
        That of an earlier calibration, used if there are too few temperatures to fit one.
    earlier : Calibration, optional
        A calibration of the same instrument, to see how fast it drifts. A blackbody that is
        viewed twice at one temperature shows that too. Both need files that state their time.

    Returns
    -------
    Calibration
        Its ``apply`` gives radiance in mW/(m2 sr cm-1). Look at its ``warnings``.

    References
    ----------
    Reis, La Barbera, Dhelipan and Sarla (2025), a lab report on an FTIR practical.

    Examples
    --------
    >>> x = np.arange(700.0, 1400)
    >>> def view(kelvin):  # by an instrument with a gain of 3 and an offset of 50
    ...     return ftirlab.Spectrum(x, 3 * ftirlab.planck(x, kelvin) + 50)
    >>> calibration = ftirlab.calibrate([(view(280), 280), (view(350), 350)])
    >>> radiance = calibration.apply(view(305))
    >>> print(f"{ftirlab.fit_temperature(radiance).temperature.value:.2f} K")
    305.00 K
    """
    if method not in ("least-squares", "pairs"):
        raise InputError(f"Unknown calibration method '{method}': use least-squares or pairs.")
    check_surroundings(surroundings)
    given = [_with_state(view) for view in blackbodies]
    measurements, states = [data for data, _ in given], [state for _, state in given]
    instrument, unlike = common_instrument(measurements)
    try:
        views = stack_views(measurements, states, surroundings)
    except InputError as error:
        if not unlike:
            raise
        raise InputError(f"{unlike[0]} That may be why they cannot be used: {error}") from None
    if smoothing is None:
        smoothing = _PAIRS_SMOOTHING if method == "pairs" else 0.0
    if pairs and (method != "pairs" or not set(pairs) <= set(all_pairs(states))):
        raise InputError("Pairs need the method 'pairs', and two different temperatures in each.")
    recipe = Recipe(method, smoothing, pairs, surroundings, nonlinear=False)
    warnings = [*unlike, *contradicted_labels(measurements, states), *views.warnings]
    if not linear and nonlinearity and count_distinct(states) < 3:
        recipe = replace(recipe, known_k=nonlinearity)
    elif not linear:
        recipe, doubts = consider_nonlinearity(views, recipe)
        warnings += doubts
    calibration, misfit = _build(views, recipe)
    checks = tuple(_leave_out(index, views, recipe) for index in range(len(states)))
    warnings += judge_misfit(views, misfit, recipe, linear) + blind_to_cold(calibration)
    calibration = replace(
        calibration,
        blackbodies=checks,
        warnings=tuple(warnings),
        instrument=instrument,
        time=mean_time(measurements),
    )
    since = changes_between(earlier, calibration, measurements) if earlier else []
    within = _changes_within(calibration, views, measurements, surroundings)
    drifts = (Drift.seen_in(each, views.points, calibration.nesr) for each in (since, within))
    return replace(
        calibration,
        drift=next(filter(None, drifts), None),
        drift_checked=any(change.is_telling for change in since + within),
    )


def _with_state(view: BlackbodyView) -> tuple[Measurement, BlackbodyState]:
    if isinstance(view, Measurement):
        how = "Give it as (measurement, kelvin)."
        return view, BlackbodyState(require_stated_temperature(view, how))
    if not (isinstance(view, tuple | list) and len(view) == 2 and isinstance(view[0], Measurement)):
        raise InputError(
            "Give the blackbodies as a list of (measurement, kelvin), like "
            "[(ftirlab.read('cold.dpt'), 275.15), (ftirlab.read('hot.dpt'), 353.15)]."
        )
    data, state = view
    if isinstance(state, BlackbodyState):
        return data, state
    kelvin = parse_temperature(state) if isinstance(state, str) else float(state)
    return data, BlackbodyState(kelvin)


def _changes_within(
    calibration: Calibration, views: Views, measurements: Sequence[Measurement], surroundings: float
) -> list[Change]:
    """From the first and the last view of each blackbody that was seen twice at one temperature."""
    times = [stated_time(data.metadata) for data in measurements]
    timed = sorted((time, index) for index, time in enumerate(times) if time is not None)
    known = emitted(views.points, views.states, surroundings)

    def excess(index: int) -> Array:
        radiance = calibration.radiance_of(views.signals[index], views.names[index])
        return np.asarray(radiance.values[views.responsive] - known[index])

    changes = []
    while timed:
        (start, first), *others = timed
        again = [
            each for each in others if _is_repeated(views.states[first], views.states[each[1]])
        ]
        timed = [each for each in others if each not in again]
        for end, last in again[-1:]:
            changes.append(Change(known[last], excess(last) - excess(first), end - start))
    return changes


def _is_repeated(first: BlackbodyState, second: BlackbodyState) -> bool:
    return first.source == second.source and count_distinct([first, second]) == 1


def _build(views: Views, recipe: Recipe) -> tuple[Calibration, Array]:
    solver = Solver(views, recipe)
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


def _leave_out(index: int, views: Views, recipe: Recipe) -> BlackbodyCheck:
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
