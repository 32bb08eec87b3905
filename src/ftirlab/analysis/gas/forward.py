"""The radiance that a cell of gas shows, with the baseline solved for at each step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ftirlab.analysis.gas.absorber import GasModel
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.noise import correlated_variance, white_noise
from ftirlab.core.arrays import Array, rms
from ftirlab.physics.line_shape import LineShape
from ftirlab.physics.radiation import planck, planck_slope


@dataclass(frozen=True)
class State:
    """What the fit varies by iteration: column in ppm m, gas temperature in K, line shape."""

    column: float
    temperature: float
    shape: LineShape


@dataclass(frozen=True, eq=False)
class Solved:
    """One pair's model.

    ``contrast`` is what lies behind the gas, less the gas's own radiance. ``basis`` holds the
    weighted terms that were solved for, as rows.
    """

    model: Array
    contrast: Array
    residual: Array
    basis: Array
    transmittance: Array
    background_scale: float


class ForwardModel:
    """sample = B + (c (background - B) + polynomial) x T, with B the gas's Planck radiance.

    T is the transmittance, computed line by line and only then blurred by the instrument. The
    factor c allows for windows that the background did not pass, and the polynomial for a
    background that drifted between the two views. Both are linear, so they need no iteration.
    """

    def __init__(self, gas: GasModel, pairs: Sequence[Pair], baseline_degree: int) -> None:
        self.gas, self.pairs = gas, pairs
        self._polynomials = [_legendre(pair.wavenumber, baseline_degree) for pair in pairs]
        # Against a smooth background, a free c would shrink to hide the background's noise.
        self._scalable = [self._has_features(index) for index in range(len(pairs))]
        self._last: tuple[tuple[float, float], Array] | None = None

    def transmittances(self, state: State, depth_factor: Array | None = None) -> list[Array]:
        key = (state.column, state.temperature)
        if depth_factor is None and self._last and self._last[0] == key:
            absorbed = self._last[1]
        else:
            depth = self.gas.optical_depth(*key)
            if depth_factor is not None:
                depth = depth * depth_factor
            # Noise can ask for a negative column, whose lines must not grow without bound.
            absorptance = np.where(depth > 0, -np.expm1(-np.abs(depth)), depth)
            absorbed = self.gas.convolver.to_path(absorptance)
            if depth_factor is None:
                self._last = key, absorbed
        convolver = self.gas.convolver
        return [
            1 - convolver.to_instrument(absorbed, state.shape, pair.wavenumber)
            for pair in self.pairs
        ]

    def solve(self, state: State, depth_factor: Array | None = None) -> list[Solved]:
        transmittances = self.transmittances(state, depth_factor)
        return [self.solve_pair(i, t, state.temperature) for i, t in enumerate(transmittances)]

    def solve_pair(self, index: int, transmittance: Array, temperature: float) -> Solved:
        pair, terms = self.pairs[index], self._polynomials[index]
        emitted = planck(pair.wavenumber, temperature)
        contrast = pair.background.values - emitted
        if self._scalable[index]:
            terms = np.vstack([terms, contrast])
        basis = terms * (transmittance * pair.weights)
        target = (pair.sample.values - emitted - contrast * transmittance) * pair.weights
        coefficients = np.linalg.lstsq(basis.T, target, rcond=1e-10)[0]
        residual = target - coefficients @ basis
        scale = 1 + coefficients[-1] * self._scalable[index]
        model = pair.sample.values - residual / pair.weights
        return Solved(model, contrast + coefficients @ terms, residual, basis, transmittance, scale)

    def _has_features(self, index: int) -> bool:
        """Whether a background has lines or bands of its own, which can tell c."""
        background = self.pairs[index].background.values
        features = project_out(background, self._polynomials[index])
        return rms(features) > max(5 * white_noise(background), 3e-3 * rms(background))

    def lines_in(self, index: int, values: Array, state: State) -> tuple[float, float]:
        """The size of the gas's pattern in one spectrum alone, and its standard uncertainty."""
        polynomials = self._polynomials[index]
        pattern = project_out(1 - self.transmittances(state)[index], polynomials)
        pattern /= np.linalg.norm(pattern)
        size = float(pattern @ values)
        rest = project_out(values, polynomials) - size * pattern
        return abs(size), float(np.sqrt(correlated_variance(pattern, rest)))


def thermal_contrast(model: ForwardModel, state: State, solved: list[Solved]) -> tuple[float, ...]:
    """How many kelvin each background differs from the gas, where the gas absorbs."""
    return tuple(
        float(
            np.average(
                np.abs(each.contrast) / planck_slope(pair.wavenumber, state.temperature),
                weights=np.abs(model.gas.as_seen(state.shape, state.temperature, pair.wavenumber)),
            )
        )
        for pair, each in zip(model.pairs, solved, strict=True)
    )


def project_out(rows: Array, basis: Array) -> Array:
    """What is left of each row once the basis has explained all that it can."""
    return np.asarray(rows - np.linalg.lstsq(basis.T, rows.T, rcond=1e-10)[0].T @ basis)


def _legendre(wavenumber: Array, degree: int) -> Array:
    x = 2 * (wavenumber - wavenumber[0]) / (wavenumber[-1] - wavenumber[0]) - 1
    return np.asarray(np.polynomial.legendre.legvander(x, degree).T)
