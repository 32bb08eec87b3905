"""Judging the views: whether they show a non-linearity, and whether they agree."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ftirlab.analysis.calibration.instrument import stated_temperature
from ftirlab.analysis.calibration.model import Calibration
from ftirlab.analysis.calibration.response import (
    LARGEST_NONLINEARITY,
)
from ftirlab.analysis.calibration.solver import Recipe, Solver
from ftirlab.analysis.calibration.views import DISTINCT, Views, count_distinct
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.frame import BlackbodyState
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice
from ftirlab.physics.radiation import planck_slope

_FEWEST_TO_BLAME = 5  # with fewer, a wrong label cannot be told from the others
_WARM_INSTRUMENT = 270.0  # K: below it, few scenes indoors are colder still
_SIGNIFICANT = 2.0  # sigma; low, since a correction that was not needed costs little
_THERMOMETER_OFF = 2.5  # sigma, which one sound calibration in eighty reaches
_LEAST_UNNAMED_ERROR = 0.5  # K: many splits are tried, so one may stand out a little by chance
_DOUBTFUL_MISFIT = 0.3  # K: three times a usual thermometer's uncertainty
_IMPOSSIBLE_MISFIT = 5.0  # K: no thermometer or detector is so far off, but a wrong label is
_USUAL_LOSS = (-0.03, 0.3)  # detectors lose sensitivity with flux; a small gain is label error
_LARGEST_GAIN = 0.2  # of sensitivity with flux, beyond which only wrong labels can be the cause


def consider_nonlinearity(views: Views, recipe: Recipe) -> tuple[Recipe, list[str]]:
    if count_distinct(views.states) < 3:
        return recipe, [
            Notice(
                "Two temperatures cannot reveal a detector's non-linearity, which can cost a "
                "kelvin or two and is not in the uncertainties. Add a third blackbody to correct "
                "it.",
                code="two-temperatures",
                source="calibration",
            )
        ]
    solver = Solver(views, recipe)
    k = solver.k(solver.radiances)
    sigma = math.hypot(*(solver.k(radiances) - k for radiances in solver.perturbed()))
    loss = solver.gain_loss(k)
    if not abs(k) > _SIGNIFICANT * sigma or not -_LARGEST_GAIN < loss < LARGEST_NONLINEARITY:
        return recipe, []
    doubts: list[str] = []
    if not _USUAL_LOSS[0] < loss < _USUAL_LOSS[1]:
        doubts.append(
            Notice(
                f"The fitted non-linearity is unusual: the detector's sensitivity changes by "
                f"{-loss:+.0%} over the range. Check the blackbodies' temperatures.",
                code="unusual-nonlinearity",
                source="calibration",
            )
        )
    elif count_distinct(views.states) == 3:
        doubts.append(
            Notice(
                f"The non-linearity ({loss:.0%}) rests on three blackbodies, so nothing checks "
                "it, and a wrong temperature would go unnoticed. Add a fourth.",
                code="unchecked-nonlinearity",
                source="calibration",
            )
        )
    return replace(recipe, nonlinear=True), doubts


def _misfit_without(index: int, views: Views, recipe: Recipe) -> Array:
    """With the non-linearity free, since the wrong label may have hidden or faked it."""
    solver = Solver(views.without(index), replace(recipe, pairs=None, nonlinear=True))
    return solver.misfit(solver.residuals(solver.response(solver.radiances)))


def judge_misfit(views: Views, misfit: Array, recipe: Recipe, linear: bool) -> list[str]:
    size = float(np.abs(misfit).max())
    if size < max(_DOUBTFUL_MISFIT, 3 * max(state.uncertainty for state in views.states)):
        return _thermometers_differ(views, misfit, recipe)
    advice = "Check the temperatures, and that each blackbody had settled."
    if linear:
        advice = "The detector may be non-linear: calibrate without 'linear'."
    elif count_distinct(views.states) >= _FEWEST_TO_BLAME:
        rest = [_misfit_without(index, views, recipe) for index in range(len(views.names))]
        worst = int(np.argmin(np.linalg.norm(rest, axis=1)))
        advice = f"The rest agree best without {views.names[worst]}. {advice}"
    message = Notice(
        f"The blackbodies ({', '.join(views.names)}) disagree by up to {size:.2f} K. {advice}",
        code="blackbodies-disagree",
        source="calibration",
    )
    if size > _IMPOSSIBLE_MISFIT and not linear:
        raise InputError(message)
    return [message]


def _thermometers_differ(views: Views, misfit: Array, recipe: Recipe) -> list[str]:
    """One source's error moves all its views alike, so the fit hides most of it from the misfit."""
    if count_distinct(views.states) <= 2 + recipe.nonlinear:
        return []
    solver = Solver(views, recipe)
    slopes = np.array([planck_slope(views.points, state.temperature) for state in views.states])
    own_error = max(state.uncertainty for state in views.states) / math.sqrt(2)
    suspects, least = _sharing_a_thermometer(views)
    found = []
    for title, members in suspects.items():
        shift = slopes * members[:, None]
        residuals = solver.residuals(solver.response(solver.radiances + shift)) - shift
        per_kelvin = solver.misfit(residuals) - misfit
        size = float(np.linalg.norm(per_kelvin))
        kelvin = float(misfit @ per_kelvin) / size**2
        limit = _THERMOMETER_OFF * own_error * math.hypot(1 / size, 2**0.5)
        if own_error and abs(kelvin) > max(limit, least):
            found.append(
                f"{title} read about {abs(kelvin):.1f} K too {'high' if kelvin > 0 else 'low'}"
            )
    if not found:
        return []
    text = (
        f"The blackbodies disagree as if the thermometer of {found[0]} against the rest. The "
        "fault may as well lie with another. Compare them at one temperature."
    )
    return [Notice(text, code="blackbodies-disagree", source="calibration")]


def _sharing_a_thermometer(views: Views) -> tuple[dict[str, Array], float]:
    """Groups of views by their titles, and the least error in kelvin that is worth naming.

    Files do not say which blackbody they show. Then the colder views may be of one, and the
    hotter of another; the most even split is the likeliest, and comes first.
    """
    sources = np.array([state.source for state in views.states])
    if len(set(sources)) > 1:
        return {f"'{each}'": sources == each for each in dict.fromkeys(sources)}, 0.0
    kelvin = np.array([state.temperature for state in views.states])
    ordered = np.sort(kelvin)
    splits = [kelvin <= highest for highest in ordered[:-1][np.diff(ordered) >= DISTINCT]]
    splits.sort(key=lambda colder: abs(colder.mean() - 0.5))
    titled = {" and ".join(compress(views.names, colder)): colder for colder in splits}
    return titled, _LEAST_UNNAMED_ERROR


def contradicted_labels(
    measurements: Sequence[Measurement], states: Sequence[BlackbodyState]
) -> list[str]:
    return [
        Notice(
            f"{data.name} is given as {state.temperature:.2f} K, which was used, but its file "
            f"states {kelvin:.2f} K.",
            code="label-differs",
            source="calibration",
        )
        for data, state in zip(measurements, states, strict=True)
        if (kelvin := stated_temperature(data))
        and abs(kelvin - state.temperature) > max(_DOUBTFUL_MISFIT, 3 * state.uncertainty)
    ]


def blind_to_cold(calibration: Calibration) -> list[str]:
    if calibration.is_complex or not (kelvin := calibration.own_emission) > _WARM_INSTRUMENT:
        return []
    return [
        Notice(
            f"The instrument's own emission is like a scene at {kelvin:.0f} K. Spectra have no "
            "sign, so any colder scene will read too warm, unnoticed. Use interferograms for "
            "those.",
            code="blind-to-cold",
            source="calibration",
        )
    ]
