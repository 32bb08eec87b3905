"""The default retrieval: a line-by-line fit in radiance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ftirlab.analysis.gas.forward import ForwardModel, Solved, State, project_out
from ftirlab.analysis.gas.search import find_start, noise_floor
from ftirlab.analysis.gas.uncertainty import (
    calibration_variance,
    detection_limit,
    spectroscopy_variance,
)
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array, rms
from ftirlab.core.estimate import Estimate
from ftirlab.core.interferogram import RESOLUTION_TIMES_PATH
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.apodization import WINDOWS
from ftirlab.physics.line_shape import LineShape

_TEMPERATURE_LIMITS = (120.0, 1500.0)
_WIDTH_LIMITS = (0.02, 64.0)
_WIDTH_SCANS = (1.3, 1.07, 1.02, 1.005, 1.001)
_FORMS_TO_POLISH = 3
_WIDEST_LINES = 12.0  # cm-1
_MOSTLY_CLEAR = 0.6  # mean transmittance
_SHIFT_PRIOR = 0.5  # cm-1
_WIDTH_PRIOR = 1.0  # in the logarithm
_COLUMN, _TEMPERATURE, _SHIFT, _WIDTH = range(4)


@dataclass(frozen=True, eq=False)
class Fit:
    """``lines_seen`` is False if there was too little gas to fit anything but its column.

    ``gains`` say, for each pair, by how much the column follows each point of the sample.
    """

    state: State
    column: Estimate
    temperature: Estimate
    lines_seen: bool
    detection_limit: float
    budget: dict[str, float]
    solved: list[Solved]
    gains: list[Array]


def fit_radiance(
    model: ForwardModel, expected: Estimate, form: str | None, near: State | None = None
) -> Fit:
    """Fit all pairs at once. The gas temperature is held near ``expected`` by its uncertainty.

    ``near`` is the solution of a moment ago. If little has changed, its line shape is kept.
    """
    free = [_COLUMN, _SHIFT, _WIDTH] + ([_TEMPERATURE] if expected.uncertainty > 0 else [])
    if near is not None:
        moved = _Problem(model, near, expected, free).minimize(near)
        fit = _Problem(model, moved, expected, free).conclude([moved], lines_seen=True)
        same_lines = abs(math.log(moved.shape.width / near.shape.width)) < 0.1
        if same_lines and 0.5 < moved.column / near.column < 2 < moved.column / fit.detection_limit:
            return fit

    start = find_start(model, expected.value, hold_temperature=expected.uncertainty == 0)
    state = start and replace(start, shape=replace(start.shape, form=form or "norton-beer-medium"))
    for _ in range(2):  # the residuals set each pair's weight, and the priors' against them
        state = state and _Problem(model, state, expected, free).minimize(state)
    if state is None or not _shows_lines(model, state):
        nothing = State(0.0, expected.value, nominal_shape(model.pairs[0].sample, form))
        problem = _Problem(model, nothing, expected, free=[_COLUMN])
        return problem.conclude([problem.step_from(nothing)], lines_seen=False)

    problem = _Problem(model, state, expected, free)
    forms = [form] if form else list(WINDOWS)
    starts = [replace(state, shape=replace(state.shape, form=each)) for each in forms]
    candidates = [each for _, each in sorted(map(problem.scan_width, starts), key=lambda s: s[0])]
    for place, candidate in enumerate(candidates[:_FORMS_TO_POLISH]):
        candidates[place] = problem.minimize(problem.minimize(candidate, hold=_WIDTH))
    candidates.sort(key=problem.cost)
    problem = _Problem(model, candidates[0], expected, free)
    candidates[0] = problem.minimize(problem.scan_width(candidates[0], _WIDTH_SCANS[2:])[1])
    return problem.conclude(candidates, lines_seen=True)


def _shows_lines(model: ForwardModel, state: State) -> bool:
    """A smooth change of scene can pass for a gas that is blurred beyond recognition, or opaque."""
    if state.shape.width > max(_WIDEST_LINES, 6 * model.pairs[0].sample.step):
        return False
    if min(float(each.mean()) for each in model.transmittances(state)) > _MOSTLY_CLEAR:
        return True
    seen = [model.lines_in(i, pair.sample.values, state) for i, pair in enumerate(model.pairs)]
    return any(size > 5 * sigma for size, sigma in seen)


def nominal_shape(sample: Spectrum, form: str | None = None) -> LineShape:
    """The line shape that the spectra state, or else a likely one."""
    form = form or sample.metadata.get("apodization", "norton-beer-medium")
    resolution = sample.metadata.get("resolution", max(1.0, 2 * sample.step))
    return LineShape.of_path(form, RESOLUTION_TIMES_PATH / resolution)


class _Problem:
    """The fit near one state, with residuals in units of their own (correlated) noise."""

    def __init__(
        self, model: ForwardModel, near: State, expected: Estimate, free: list[int]
    ) -> None:
        self._model, self._expected, self._free = model, expected, sorted(free)
        peak_depth = float(model.gas.optical_depth(1.0, near.temperature).max())
        self._column_unit = max(abs(near.column), 0.01 / peak_depth)
        self._prior_mean = np.array([0, expected.value, 0, math.log(near.shape.width)])
        spread = np.array([np.inf, expected.uncertainty or np.inf, _SHIFT_PRIOR, _WIDTH_PRIOR])
        self._prior_weight = 1 / spread[self._free]
        self._scales, blocks = [], []
        for pair, solved, slopes in zip(model.pairs, *self._linearize(near), strict=True):
            # Correlated residuals hold less information than their number suggests.
            along = slopes[0] / max(float(np.linalg.norm(slopes[0])), 1e-300)
            noise = max(
                math.sqrt(correlated_variance(along, solved.residual)), rms(solved.residual)
            )
            self._scales.append(1 / max(noise, noise_floor(pair.sample.values)))
            blocks.append(-slopes * self._scales[-1])
        self._jacobian = np.hstack([*blocks, np.diag(self._prior_weight)])

    def _vector(self, state: State) -> Array:
        shape = state.shape
        column = state.column / self._column_unit
        return np.array([column, state.temperature, shape.shift, math.log(shape.width)])

    def _state(self, vector: Array, form: str) -> State:
        temperature = float(np.clip(vector[_TEMPERATURE], *_TEMPERATURE_LIMITS))
        width = math.exp(np.clip(vector[_WIDTH], *np.log(_WIDTH_LIMITS)))
        shape = LineShape(form, width, float(vector[_SHIFT]))
        return State(float(vector[_COLUMN] * self._column_unit), temperature, shape)

    def _residuals(self, vector: Array, form: str) -> Array:
        solved = self._model.solve(self._state(vector, form))
        data = [each.residual * scale for each, scale in zip(solved, self._scales, strict=True)]
        return np.concatenate([*data, (vector - self._prior_mean)[self._free] * self._prior_weight])

    def cost(self, state: State) -> float:
        return float(np.sum(self._residuals(self._vector(state), state.shape.form) ** 2))

    def scan_width(
        self, state: State, ratios: Sequence[float] = _WIDTH_SCANS[:3]
    ) -> tuple[float, State]:
        """Find the width by trial, since its slope misleads where an apodization ends in a step.

        Each trial adjusts the other parameters to first order, which needs no new cross-section.
        Returns the cost that this promises, and the state.
        """
        others = [index for index in self._free if index != _WIDTH]
        slopes = self._jacobian[[self._free.index(index) for index in others]]
        solver, vector = np.linalg.pinv(slopes.T), self._vector(state)

        @cache
        def trial(log_width: float) -> tuple[float, Array]:
            residuals = self._residuals(np.append(vector[:_WIDTH], log_width), state.shape.form)
            step = -solver @ residuals
            return float(np.sum((residuals + step @ slopes) ** 2)), step

        best = float(vector[_WIDTH])
        for ratio in ratios:
            widths = [best + k * math.log(ratio) for k in range(-2, 3)]
            best = min(widths, key=lambda each: trial(each)[0])
        vector[others] += trial(best)[1]
        vector[_WIDTH] = best
        return trial(best)[0], self._state(vector, state.shape.form)

    def step_from(self, near: State) -> State:
        """The solution to first order, which for no gas is that of a thin one."""
        vector = self._vector(near)
        vector[self._free] -= np.linalg.pinv(self._jacobian.T) @ self._residuals(
            vector, near.shape.form
        )
        return self._state(vector, near.shape.form)

    def minimize(self, start: State, hold: int | None = None) -> State:
        from scipy.optimize import least_squares

        free, form = [index for index in self._free if index != hold], start.shape.form
        vector = self._vector(start)

        def residuals(values: Array) -> Array:
            vector[free] = values
            return self._residuals(vector, form)

        scale = np.array([1.0, 10.0, start.shape.width, 1.0])[free]
        vector[free] = least_squares(residuals, vector[free], x_scale=scale, ftol=1e-6).x
        return self._state(vector, form)

    def _linearize(self, state: State) -> tuple[list[Solved], list[Array]]:
        """Each pair's solution, and the weighted model's slope by each free parameter."""
        solved, vector = self._model.solve(state), self._vector(state)
        slopes = []
        for step in 1e-4 * np.eye(4)[self._free]:
            moved = self._model.solve(self._state(vector + step, state.shape.form))
            slopes.append(
                [(a.residual - b.residual) / 1e-4 for a, b in zip(solved, moved, strict=True)]
            )
        return solved, [
            project_out(np.array(rows), each.basis)
            for rows, each in zip(zip(*slopes, strict=True), solved, strict=True)
        ]

    def conclude(self, candidates: Sequence[State], lines_seen: bool) -> Fit:
        """The best candidate, with the variance from each source of error."""
        costs = np.array([self.cost(candidate) for candidate in candidates])
        state = candidates[int(np.argmin(costs))]
        solved, slopes = self._linearize(state)
        scaled = [rows * scale for rows, scale in zip(slopes, self._scales, strict=True)]
        curvature = sum(rows @ rows.T for rows in scaled) + np.diag(self._prior_weight**2)
        inverse = np.linalg.inv(curvature + 1e-12 * np.eye(len(self._free)))
        gains = [inverse @ rows * scale for rows, scale in zip(scaled, self._scales, strict=True)]

        likelihood = np.exp(-(costs - costs.min()) / 2)
        apart = [(self._vector(each) - self._vector(state))[self._free] for each in candidates]
        variances = {
            "noise": sum(
                correlated_variance(gain, each.residual)
                + noise_floor(pair.sample.values) ** 2 * np.sum(gain**2, axis=1)
                for gain, each, pair in zip(gains, solved, self._model.pairs, strict=True)
            ),
            "priors": np.sum((inverse * self._prior_weight) ** 2, axis=1),
            "line_shape": np.average(np.square(apart), axis=0, weights=likelihood),
            "calibration": calibration_variance(self._model, solved, gains),
            "spectroscopy": spectroscopy_variance(self._model, state, solved, gains),
        }
        table = np.array([np.broadcast_to(each, len(self._free)) for each in variances.values()])
        sigma = np.sqrt(table.sum(axis=0))
        fitted = _TEMPERATURE in self._free
        kelvin = sigma[self._free.index(_TEMPERATURE)] if fitted else self._expected.uncertainty
        return Fit(
            state=state,
            column=Estimate(state.column, sigma[0] * self._column_unit, "ppm m"),
            temperature=Estimate(state.temperature, kelvin, "K"),
            lines_seen=lines_seen,
            detection_limit=detection_limit(self._model, state, solved, 1e-3 * self._column_unit),
            budget=dict(
                zip(variances, (np.sqrt(table[:, 0]) * self._column_unit).tolist(), strict=True)
            ),
            solved=solved,
            gains=[
                gain[0] * pair.weights * self._column_unit
                for gain, pair in zip(gains, self._model.pairs, strict=True)
            ],
        )
