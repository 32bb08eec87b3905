"""Is the gas there at all, and from where should its fit start?"""

import math

import numpy as np

from ftirlab.analysis.gas.forward import ForwardModel, Solved, State, project_out
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array, rms
from ftirlab.physics.line_shape import LineShape
from ftirlab.physics.radiation import brightness_temperature, planck, planck_slope

# Higher than the detection limit's three sigma, because many states are tried, each with a
# baseline of its own.
_SIGNIFICANT = 6.5
_PEAK_DEPTHS = (0.3, 3.0, 15.0, 75.0, 400.0)
_THIN = 0.01
_WIDEST = 10.0  # cm-1
_WIDTH_RATIO = 1.7
_PRECISION = 1e-7  # of the radiance: below this, a residual is rounding


def noise_floor(values: Array) -> float:
    return _PRECISION * rms(values)


def find_start(model: ForwardModel, temperature: float, hold_temperature: bool) -> State | None:
    """The best state on a coarse grid, or None if none explains significantly more than no gas."""
    peak_depth = float(model.gas.optical_depth(1.0, temperature).max())
    step = min(pair.sample.step for pair in model.pairs)
    narrowest = max(1.5 * step, 0.1)
    count = max(2, math.ceil(math.log(_WIDEST / narrowest, _WIDTH_RATIO)) + 1)
    clear = [model.solve_pair(i, np.ones(1), temperature) for i in range(len(model.pairs))]
    scales = [
        1 / max(rms(solved.residual), noise_floor(pair.sample.values))
        for solved, pair in zip(clear, model.pairs, strict=True)
    ]
    trials = [
        _try(model, State(depth / peak_depth, temperature, shape), scales, hold_temperature)
        for depth in _PEAK_DEPTHS
        for shape in (LineShape("gaussian", narrowest * _WIDTH_RATIO**i) for i in range(count))
    ]
    trials += [
        _try_thin(model, State(_THIN / peak_depth, temperature, state.shape), clear, scales)
        for state, _ in trials[:count]
    ]
    state, residuals = min(trials, key=lambda trial: sum(each @ each for each in trial[1]))

    explained = variance = 0.0
    for solved, scale, residual, pair in zip(clear, scales, residuals, model.pairs, strict=True):
        pattern = solved.residual * scale - residual
        explained += float(np.sum((solved.residual * scale) ** 2 - residual**2))
        variance += float(correlated_variance(pattern, residual))
        variance += (noise_floor(pair.sample.values) * scale) ** 2 * float(pattern @ pattern)
    return state if explained > _SIGNIFICANT * math.sqrt(variance) else None


def _try(
    model: ForwardModel, state: State, scales: list[float], hold_temperature: bool
) -> tuple[State, list[Array]]:
    """The state with its best gas temperature, to first order, and the residuals that it leaves."""
    residuals, slopes = [], []
    for index, transmittance in enumerate(model.transmittances(state)):
        pair, solved = model.pairs[index], model.solve_pair(index, transmittance, state.temperature)
        warming = planck_slope(pair.wavenumber, state.temperature) * (1 - transmittance)
        residuals.append(solved.residual * scales[index])
        slopes.append(project_out(warming * pair.weights, solved.basis) * scales[index])
    if hold_temperature:
        return state, residuals
    kelvin = _best_multiple(slopes, residuals)
    middle = float(np.median(model.pairs[0].wavenumber))
    usual = planck(middle, state.temperature)
    radiance = max(usual + kelvin * planck_slope(middle, state.temperature), 0.05 * usual)
    warmed = State(state.column, float(brightness_temperature(middle, radiance)), state.shape)
    return warmed, [each - kelvin * slope for each, slope in zip(residuals, slopes, strict=True)]


def _try_thin(
    model: ForwardModel, state: State, clear: list[Solved], scales: list[float]
) -> tuple[State, list[Array]]:
    """The best multiple of a thin gas, whose lines grow in proportion to its column."""
    residuals = [solved.residual * scale for solved, scale in zip(clear, scales, strict=True)]
    patterns = [
        residual - solved.residual * scale
        for residual, solved, scale in zip(residuals, model.solve(state), scales, strict=True)
    ]
    multiple = min(_best_multiple(patterns, residuals), _PEAK_DEPTHS[1] / _THIN)
    multiple = max(multiple, -_PEAK_DEPTHS[0] / _THIN)
    left = [each - multiple * pattern for each, pattern in zip(residuals, patterns, strict=True)]
    return State(state.column * multiple, state.temperature, state.shape), left


def _best_multiple(patterns: list[Array], residuals: list[Array]) -> float:
    pattern, residual = np.concatenate(patterns), np.concatenate(residuals)
    return float(pattern @ residual / max(pattern @ pattern, 1e-300))
