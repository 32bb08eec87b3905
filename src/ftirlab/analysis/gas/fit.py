"""The default retrieval: a line-by-line fit of all gases, in radiance or in transmittance."""

import math
from dataclasses import replace

import numpy as np

from ftirlab.analysis.gas.axis import AxisCorrection
from ftirlab.analysis.gas.forward import (
    EFFICIENCY,
    OFFSET,
    PHASE,
    SHIFT,
    TEMPERATURE,
    WIDTH,
    ZERO_OFFSET,
    ForwardModel,
    State,
)
from ftirlab.analysis.gas.problem import Fit, Problem
from ftirlab.analysis.gas.residual import trust_in
from ftirlab.analysis.gas.search import find_start
from ftirlab.core.estimate import Estimate
from ftirlab.core.interferogram import RESOLUTION_TIMES_PATH
from ftirlab.physics.apodization import WINDOWS, width_times_path
from ftirlab.physics.line_shape import LineShape

_USUAL_FORM = "norton-beer-medium"
_COARSE_SCANS, _FINE_SCANS = (1.3, 1.07, 1.02), (1.02, 1.005, 1.001)  # each spans the last's step
_FORMS_TO_POLISH = 3  # a first-order ranking can swap neighbours, but no more
_WIDEST_LINES = 12.0  # cm-1: wider than the search starts from
_MOSTLY_CLEAR = 0.6  # mean transmittance; by trial on real scenes without gas
_NEARLY = 0.9  # of the path; lines that are wider still have another cause than misalignment
_RUN_AWAY = 1.2  # of the path; an apodization that fades into the noise hides less of it
_SAME_WIDTH = 0.1  # in the logarithm: less than between two settings of the resolution


def fit_gases(
    model: ForwardModel,
    expected: Estimate,
    form: str | None,
    axis: AxisCorrection,
    path: float | None = None,
) -> Fit:
    """Fit all pairs at once. The gas temperature is held near ``expected`` by its uncertainty.

    ``axis`` is the search's estimate, and ``path`` the path difference that the data show.
    """
    also = _usually_free(model, expected)
    none = (0.0,) * len(model.mixture)
    empty = State(none, none, expected.value, _nominal(model, form, axis, path))
    start = find_start(
        model, empty, hold_temperature=model.transmission or not expected.uncertainty
    )
    state = start and start.with_shape(form or _USUAL_FORM)
    for _ in range(2):  # the residuals set each pair's weight, and the priors' against them
        state = state and Problem(model, state, expected, also).minimize(state)
    if state is None or not _shows_lines(model, state):
        problem = Problem(model, empty, expected, also=[])
        return problem.conclude([problem.step_from(empty)], lines_seen=False)

    problem = Problem(model, state, expected, also)
    scanned = []
    for each in [form] if form else WINDOWS:
        trials = [problem.scan_width(state.with_shape(each), _COARSE_SCANS)]
        if path:
            ideal = state.with_shape(each, width_times_path(each) / path)
            trials.append(problem.scan_width(ideal, _FINE_SCANS[1:2]))
        scanned.append(min(trials, key=lambda trial: trial[0]))
    candidates = [each for _, each in sorted(scanned, key=lambda trial: trial[0])]
    for place, candidate in enumerate(candidates[:_FORMS_TO_POLISH]):
        candidates[place] = problem.minimize(problem.minimize(candidate, hold=WIDTH))
    candidates.sort(key=problem.cost)
    if (trusting := _reweighted(model, candidates[0])) is not model:
        model, problem = trusting, Problem(trusting, candidates[0], expected, also)
        best = [problem.minimize(each) for each in candidates[:_FORMS_TO_POLISH]]
        candidates = sorted(best, key=problem.cost)
    problem = Problem(model, candidates[0], expected, also)
    state = candidates[0] = problem.minimize(problem.scan_width(candidates[0], _FINE_SCANS)[1])
    if path and model.transmission and state.shape.path > _NEARLY * path:
        return _fit_flaws(model, expected, state, path, [EFFICIENCY, PHASE])
    return problem.conclude(candidates, lines_seen=True)


def refit_gases(model: ForwardModel, expected: Estimate, near: State) -> Fit | None:
    """From the solution of a moment ago, with its apodization. None if too much has changed."""
    also = _usually_free(model, expected)
    if near.shape.phase:  # that fit knew the path
        also = [*(place for place in also if place != WIDTH), EFFICIENCY, PHASE]
    moved = Problem(model, near, expected, also).minimize(near)
    if (trusting := _reweighted(model, moved)) is not model:
        model, moved = trusting, Problem(trusting, moved, expected, also).minimize(moved)
    fit = Problem(model, moved, expected, also).conclude([moved], lines_seen=True)
    same_lines = (
        abs(math.log(moved.shape.width / near.shape.width)) < _SAME_WIDTH
        and abs(moved.shape.shift - near.shape.shift) < near.shape.width / 2
    )
    now, before = np.array(moved.columns), np.array(near.columns)
    clear = now > 2 * fit.detection_limits
    # In emission, much more or less gas can also be met by a wrong temperature.
    steady = model.transmission or ((before < 2 * now) & (now < 2 * before))
    return fit if same_lines and (clear & steady).any() else None


def fit_alignment(plain: Fit, expected: Estimate, path: float | None, half_angle: float) -> Fit:
    """Also the efficiency, the phase and the zero offset. The field of view is in rad."""
    state = plain.state
    state = replace(state, shape=replace(state.shape, smear=state.shape.pivot * half_angle**2 / 2))
    return _fit_flaws(plain.model, expected, state, path, [EFFICIENCY, PHASE, ZERO_OFFSET])


def _fit_flaws(
    model: ForwardModel, expected: Estimate, state: State, path: float | None, flaws: list[int]
) -> Fit:
    """With these flaws of the instrument, which widen lines as a shorter path would.

    Only they keep the lines' wings, which hold much of the area. Where the gas's own lines are too
    wide to show the path, it is held at what the spectrum's transform shows.
    """
    also = [*_usually_free(model, expected), *flaws]
    if path and state.shape.path > _RUN_AWAY * path:
        state = state.with_shape(state.shape.form, width_times_path(state.shape.form) / path)
        also.remove(WIDTH)
    state = Problem(model, state, expected, also).minimize(state)
    model = _reweighted(model, state)  # the flaws explain some of what was distrusted
    state = Problem(model, state, expected, also).minimize(state)
    return Problem(model, state, expected, also).conclude([state], lines_seen=True)


def _reweighted(model: ForwardModel, state: State) -> ForwardModel:
    """In transmission, noise is so low that the misfit of a few lines would decide the amounts.

    It is the same model unless a weight changes by more than mere noise would change it.
    """
    if not model.transmission:
        return model
    both = zip(model.pairs, model.solve(state), strict=True)
    trust = [trust_in(pair, solved, state.shape.width) for pair, solved in both]
    changes = (
        np.abs(np.log(new / pair.trust)) for new, pair in zip(trust, model.pairs, strict=True)
    )
    return model.with_trust(trust) if max(each.max() for each in changes) > 0.35 else model


def _usually_free(model: ForwardModel, expected: Estimate) -> list[int]:
    """In emission, lines keep their widths, which the spectra cannot tell from the temperature."""
    gases = model.mixture.gases
    widths = [
        len(gases) + place
        for place, gas in enumerate(gases)
        if model.transmission or not gas.resolves_lines
    ]
    return [*widths, SHIFT, OFFSET, WIDTH, *([TEMPERATURE] if expected.uncertainty > 0 else [])]


def _shows_lines(model: ForwardModel, state: State) -> bool:
    """A smooth change of scene can pass for a gas that is blurred beyond recognition, or opaque."""
    if state.shape.width > max(_WIDEST_LINES, 6 * model.pairs[0].step):
        return False
    if min(float(each.mean()) for each in model.transmittances(state)) > _MOSTLY_CLEAR:
        return True
    seen = [model.lines_in(i, pair.sample.values, state) for i, pair in enumerate(model.pairs)]
    return any(size > 5 * sigma for size, sigma in seen)


def _nominal(
    model: ForwardModel, form: str | None, axis: AxisCorrection, path: float | None
) -> LineShape:
    """The line shape that the spectra state or show, or else a likely one."""
    pair, pivot = model.pairs[0], model.mixture.pivot
    stated = pair.sample.metadata
    form = form or stated.get("apodization", _USUAL_FORM)
    # Few spectra are zero-filled more than eightfold.
    resolution = stated.get("resolution") or max(min(1.0, 16 * pair.step), 2 * pair.step)
    if path is None or "resolution" in stated:
        path = RESOLUTION_TIMES_PATH / resolution
    shape = LineShape.of_path(form if form in WINDOWS else _USUAL_FORM, path)
    shift = axis.offset + axis.stretch * pivot
    return replace(shape, shift=shift, stretch=axis.stretch, pivot=pivot)
