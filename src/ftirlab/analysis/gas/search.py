"""Is any gas there at all, and from where should the fit start?"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ftirlab.analysis.gas.forward import (
    TEMPERATURE,
    TEMPERATURE_LIMITS,
    ForwardModel,
    State,
    best_multiples,
    noise_floor,
)
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array, rms
from ftirlab.physics.radiation import brightness_temperature, planck, planck_slope

# Higher than the detection limit's three sigma, because many states are tried, each with a
# baseline of its own.
_SIGNIFICANT = 6.5
_PEAK_DEPTHS = (0.3, 3.0, 15.0, 75.0, 400.0)  # the fit converges from within a factor of five
_THIN_DEPTHS = (-0.3, 3.0)  # between which a step to first order is worth anything
_WIDEST = 10.0  # cm-1: a resolution of 16 cm-1, unapodized
_WIDTH_RATIO = 1.7  # the nearest trial then has 97 % of the best one's overlap


@dataclass(frozen=True, eq=False)
class _Trial:
    """``shares`` say how much of the spectra each gas explained in it."""

    state: State
    residuals: list[Array]
    shares: Array

    @property
    def cost(self) -> float:
        return float(sum(each @ each for each in self.residuals))


def find_start(model: ForwardModel, empty: State, hold_temperature: bool) -> State | None:
    """The best state on a coarse grid, or None if none explains significantly more than no gas.

    ``empty`` has no gas, and gives the temperature and the axis. All gases are tried as thin, and
    then the one that shows most at greater depths.
    """
    clear = model.solve(empty)
    scales = [
        1 / max(rms(solved.residual), noise_floor(pair.sample.values))
        for solved, pair in zip(clear, model.pairs, strict=True)
    ]
    gases, widths = list(range(len(model.mixture))), _widths(model)
    trials = [_try(model, empty.with_shape("gaussian", each), gases, scales) for each in widths]
    thin = min(trials, key=lambda trial: trial.cost)
    main = int(np.argmax(thin.shares))
    free = [gas for gas in gases if gas != main] + ([] if hold_temperature else [TEMPERATURE])
    # Saturation widens lines, so the instrument's are hardly wider than a thin gas makes them.
    if model.transmission:
        widths = [each for each in widths if each < 2 * thin.state.shape.width]
    for depth in _PEAK_DEPTHS:
        thick = empty.with_only(main, depth * model.mixture.unit_columns[main])
        trials += [_try(model, thick.with_shape("gaussian", each), free, scales) for each in widths]
    best = min(trials, key=lambda trial: trial.cost)

    explained = variance = 0.0
    for solved, scale, left, pair in zip(clear, scales, best.residuals, model.pairs, strict=True):
        pattern = solved.residual * scale - left
        explained += float(np.sum((solved.residual * scale) ** 2 - left**2))
        variance += float(correlated_variance(pattern, left))
        variance += (noise_floor(pair.sample.values) * scale) ** 2 * float(pattern @ pattern)
    # Each further gas explains a sigma's worth of any noise.
    significant = math.sqrt((_SIGNIFICANT**2 + 2 * (len(gases) - 1)) * variance)
    return best.state if explained > significant else None


def _widths(model: ForwardModel) -> list[float]:
    narrowest = 1.5 * min(pair.step for pair in model.pairs)
    widest = min(_WIDEST, float(np.ptp(model.pairs[0].wavenumber)) / 10)
    count = max(2, math.ceil(math.log(widest / narrowest, _WIDTH_RATIO)) + 1)
    return [narrowest * _WIDTH_RATIO**power for power in range(count)]


def _try(model: ForwardModel, state: State, free: list[int], scales: list[float]) -> _Trial:
    """The state with these places of its vector adjusted to first order."""
    solved = model.solve(state)
    residuals = [each.residual * scale for each, scale in zip(solved, scales, strict=True)]
    if not free:
        return _Trial(state, residuals, np.empty(0))
    tables = model.slopes(state, solved, free)
    tables = [rows * scale for rows, scale in zip(tables, scales, strict=True)]
    steps = best_multiples(np.hstack(tables), np.concatenate(residuals))
    columns, temperature = list(state.columns), state.temperature
    for row, place in enumerate(free):
        if place == TEMPERATURE:
            temperature = _warmed(model, temperature, steps[row])
        else:
            limits = np.multiply(_THIN_DEPTHS, model.mixture.unit_columns[place])
            columns[place] = steps[row] = float(np.clip(steps[row], *limits))
    left = [each - steps @ rows for each, rows in zip(residuals, tables, strict=True)]
    shares = np.abs(steps) * np.linalg.norm(np.hstack(tables), axis=1)
    return _Trial(replace(state, columns=tuple(columns), temperature=temperature), left, shares)


def _warmed(model: ForwardModel, temperature: float, kelvin: float) -> float:
    """A step in temperature is linear in the gas's radiance, not in kelvin."""
    middle = model.mixture.pivot
    usual = planck(middle, temperature)
    radiance = max(usual + kelvin * planck_slope(middle, temperature), 0.05 * usual)
    return float(np.clip(brightness_temperature(middle, radiance), *TEMPERATURE_LIMITS))
