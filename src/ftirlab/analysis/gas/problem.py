"""The least-squares problem near one state: its steps, and the errors of its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ftirlab.analysis.gas.forward import (
    EFFICIENCY,
    OFFSET,
    PHASE,
    SHIFT,
    TEMPERATURE,
    WIDTH,
    ZERO_OFFSET,
    ForwardModel,
    Solved,
    State,
    best_multiples,
    multiples_of,
    noise_floor,
)
from ftirlab.analysis.gas.uncertainty import (
    calibration_variance,
    detection_limits,
    noise_variance,
    spectroscopy_variance,
)
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array, rms
from ftirlab.core.estimate import Estimate

# Loose bounds on what the data cannot fix: the shift and the offset (cm-1) about where the search
# put them, the width's logarithm, and the efficiency, the phase (rad) and the zero offset.
_SPREADS = (0.5, 2.0, 1.0, 0.3, 0.3, 0.03)
_SETTLED = 1e-5  # of the cost, which is about the number of points: a tenth of a sigma
_MOST_STEPS = 40  # fits that have lines to hold on to take under ten


@dataclass(frozen=True, eq=False)
class Fit:
    """``lines_seen`` is False if there was too little gas to fit anything but the columns.

    ``budget`` has each source's uncertainty of every place of the state's vector. ``gains`` say,
    for each pair, by how much the first column follows each point of the sample. ``alike`` holds
    the correlations among the columns.
    """

    model: ForwardModel
    state: State
    temperature: Estimate
    lines_seen: bool
    detection_limits: Array
    budget: dict[str, Array]
    alike: Array
    solved: list[Solved]
    gains: list[Array]

    def uncertainty(self, place: int) -> float:
        return math.hypot(*(each[place] for each in self.budget.values()))

    def column(self, gas: int) -> Estimate:
        return Estimate(self.state.columns[gas], self.uncertainty(gas), "ppm m")


class Problem:
    """Residuals are in units of their own (correlated) noise at the state ``near``.

    The columns are free, and so are the places ``also`` of the state's vector.
    """

    def __init__(
        self, model: ForwardModel, near: State, expected: Estimate, also: Sequence[int]
    ) -> None:
        gases = len(near.columns)
        self._model, self._expected, self._free = model, expected, [*range(gases), *also]
        self._solve = lru_cache(2)(model.solve)
        self._prior_mean = near.vector()
        self._prior_mean[gases:TEMPERATURE] = 0
        self._prior_mean[[TEMPERATURE, EFFICIENCY, PHASE, ZERO_OFFSET]] = expected.value, 1, 0, 0
        spreads = np.array(
            [*[np.inf] * gases, *[1.0] * gases, expected.uncertainty or np.inf, *_SPREADS]
        )
        self._priors = np.diag(1 / spreads)
        self._scales = []
        solved = self._solve(near)
        tables = model.slopes(near, solved, self._free)
        for pair, each, slopes in zip(model.pairs, solved, tables, strict=True):
            # Correlated residuals hold less information than their number suggests.
            along = np.abs(near.columns) @ slopes[:gases] if any(near.columns) else slopes[0]
            along = along / max(float(np.linalg.norm(along)), 1e-300)
            noise = max(math.sqrt(correlated_variance(along, each.residual)), rms(each.residual))
            self._scales.append(1 / max(noise, noise_floor(pair.sample.values)))
        self._jacobian = self._stacked(tables, self._free)

    def cost(self, state: State) -> float:
        return float(np.sum(self._residuals(state) ** 2))

    def scan_width(self, state: State, ratios: Sequence[float]) -> tuple[float, State]:
        """Find the width by trial, since its slope misleads where an apodization ends in a step.

        Each trial adjusts the other parameters to first order, which needs no new cross-section.
        Returns the cost that this promises, and the state.
        """
        others = [place for place in self._free if place != WIDTH]
        slopes = self._jacobian[[self._free.index(place) for place in others]]
        multiples = multiples_of(slopes)

        @cache
        def trial(log_width: float) -> tuple[float, Array]:
            residuals = self._residuals(state.with_shape(state.shape.form, math.exp(log_width)))
            step = -multiples(residuals)
            return float(np.sum((residuals + step @ slopes) ** 2)), step

        vector = state.vector()
        best = float(vector[WIDTH])
        for ratio in ratios:
            widths = [best + k * math.log(ratio) for k in range(-2, 3)]
            best = min(widths, key=lambda each: trial(each)[0])
        vector[others] += trial(best)[1]
        vector[WIDTH] = best
        return trial(best)[0], state.at(vector)

    def step_from(self, near: State) -> State:
        """The solution to first order, which for no gas is that of a thin one."""
        vector = near.vector()
        vector[self._free] -= best_multiples(self._jacobian, self._residuals(near))
        return near.at(vector)

    def minimize(self, start: State, hold: int | None = None) -> State:
        from scipy.optimize import least_squares

        free, origin = [place for place in self._free if place != hold], start.vector()
        # Steps are counted in these, so that the first can double a column but not lose a line.
        units = np.ones(origin.size)
        units[: len(start.columns)] = np.abs(start.columns) + 0.3 * self._model.mixture.unit_columns
        units[[TEMPERATURE, SHIFT, OFFSET]] = 10.0, start.shape.width, 10 * start.shape.width

        def state_at(steps: Array) -> State:
            vector = origin.copy()
            vector[free] += steps * units[free]
            return start.at(vector)

        def jacobian(steps: Array) -> Array:
            state = state_at(steps)
            tables = self._model.slopes(state, self._solve(state), free)
            return np.asarray(self._stacked(tables, free).T * units[free])

        def residuals(steps: Array) -> Array:
            return self._residuals(state_at(steps))

        still = np.zeros(len(free))
        found = least_squares(residuals, still, jacobian, ftol=_SETTLED, max_nfev=_MOST_STEPS)
        return state_at(found.x)

    def conclude(self, candidates: Sequence[State], lines_seen: bool) -> Fit:
        """The best candidate, with the variance from each source of error."""
        model, free = self._model, self._free
        costs = np.array([self.cost(candidate) for candidate in candidates])
        state, gases = candidates[int(np.argmin(costs))], len(model.mixture)
        solved = self._solve(state)
        tables = model.slopes(state, solved, free)
        jacobian = self._stacked(tables, free)
        inverse = _inverse(jacobian @ jacobian.T)
        gains = [inverse @ rows * s**2 for rows, s in zip(tables, self._scales, strict=True)]

        held = [place for place in range(gases, 2 * gases) if place not in free]
        likelihood = np.exp(-(costs - costs.min()) / 2)
        apart = [(each.vector() - state.vector())[free] for each in candidates]
        variances = {
            "noise": sum(
                _noise_variances(gain, each, rows, gases)
                + noise_floor(pair.sample.values) ** 2 * np.sum(gain**2, axis=1)
                for gain, each, rows, pair in zip(gains, solved, tables, model.pairs, strict=True)
            ),
            "priors": np.sum((inverse @ self._priors[free]) ** 2, axis=1),
            "line_shape": np.average(np.square(apart), axis=0, weights=likelihood),
            "calibration": calibration_variance(model, solved, gains),
            "spectroscopy": spectroscopy_variance(model, state, solved, gains, held),
        }
        budget = {source: np.zeros(self._prior_mean.size) for source in variances}
        for source, variance in variances.items():
            budget[source][free] = np.sqrt(variance)
        kelvin = math.hypot(*(each[TEMPERATURE] for each in budget.values()))
        among = _inverse(jacobian[:gases] @ jacobian[:gases].T)
        return Fit(
            model=model,
            state=state,
            temperature=Estimate(state.temperature, kelvin or self._expected.uncertainty, "K"),
            lines_seen=lines_seen,
            detection_limits=detection_limits(model, state, solved, self._scales),
            budget=budget,
            alike=-among / np.outer(*[np.sqrt(np.diag(among))] * 2),
            solved=solved,
            gains=[gain[0] * pair.weights for gain, pair in zip(gains, model.pairs, strict=True)],
        )

    def _residuals(self, state: State) -> Array:
        data = [each.residual * s for each, s in zip(self._solve(state), self._scales, strict=True)]
        strain = self._priors @ (state.vector() - self._prior_mean)
        return np.concatenate([*data, strain])

    def _stacked(self, tables: Sequence[Array], free: list[int]) -> Array:
        """The slopes of `_residuals`, from those of each pair's model."""
        data = [-rows * scale for rows, scale in zip(tables, self._scales, strict=True)]
        return np.hstack([*data, self._priors[free]])


def _noise_variances(gains: Array, solved: Solved, slopes: Array, gases: int) -> Array:
    """The columns come first, and are worth the closer look."""
    variances = correlated_variance(gains, solved.residual)
    variances[:gases] = [noise_variance(gain, solved, slopes) for gain in gains[:gases]]
    return variances


def _inverse(curvature: Array) -> Array:
    """What the data leave open gets a huge variance, and not an error."""
    sizes = np.sqrt(np.diag(curvature)) + 1e-30
    scale = np.outer(sizes, sizes)
    return np.asarray(np.linalg.inv(curvature / scale + 1e-12 * np.eye(sizes.size)) / scale)
