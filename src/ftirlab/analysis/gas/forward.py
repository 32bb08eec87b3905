"""The radiance that a cell of gas shows, with the baseline solved for at each step."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ftirlab.analysis.gas.absorber import GasModel
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.noise import correlated_variance, moving_average, white_noise
from ftirlab.core.arrays import Array, rms
from ftirlab.physics.line_shape import LineShape
from ftirlab.physics.radiation import planck, planck_slope

_SMOOTHED_POINTS = 61
_REMEMBERED = 8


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
    weighted terms that were solved for, as rows, and ``background_share`` is the part of a
    smooth change in the background that reaches the model.
    """

    model: Array
    contrast: Array
    residual: Array
    basis: Array
    background_share: Array
    fringes: Array


class ForwardModel:
    """sample = B + (c (background - B) + polynomial + interferents) x T.

    B is the gas's Planck radiance. T is its transmittance, computed line by line and only then
    blurred by the instrument. The factor c allows for windows that the background did not pass,
    and the polynomial for a background that drifted between the two views. ``interferents`` holds,
    for each pair, the shapes of other gases, taken to be thin. All these are linear, so they need
    no iteration. So are ``ripples``: for each pair, waves that multiply the whole model.
    """

    def __init__(
        self,
        gas: GasModel,
        pairs: Sequence[Pair],
        baseline_degree: int,
        interferents: Sequence[Array],
        ripples: Sequence[Array] | None = None,
    ) -> None:
        self._ripples = ripples or [np.empty((0, len(pair.sample))) for pair in pairs]
        self.gas, self.pairs = gas, pairs
        self._polynomials = [_legendre(pair.wavenumber, baseline_degree) for pair in pairs]
        self._interferents = [
            rows / np.abs(rows).max(axis=1, keepdims=True) for rows in interferents
        ]
        self._noise = [self._background_noise(index) for index in range(len(pairs))]
        # A fit varies one value at a time, and so returns to the same few states.
        self._absorbed = lru_cache(_REMEMBERED)(partial(_absorbed, gas))
        self._emitted = [lru_cache(_REMEMBERED)(partial(planck, each.wavenumber)) for each in pairs]

    def transmittances(self, state: State, depth_factor: Array | None = None) -> list[Array]:
        if depth_factor is None:
            absorbed = self._absorbed(state.column, state.temperature)
        else:
            absorbed = _absorbed(self.gas, state.column, state.temperature, depth_factor)
        convolver = self.gas.convolver
        return [
            1 - convolver.to_instrument(absorbed, state.shape, pair.wavenumber)
            for pair in self.pairs
        ]

    def solve(self, state: State, depth_factor: Array | None = None) -> list[Solved]:
        transmittances = self.transmittances(state, depth_factor)
        return [self.solve_pair(i, t, state.temperature) for i, t in enumerate(transmittances)]

    def solve_pair(self, index: int, transmittance: Array, temperature: float) -> Solved:
        pair, noise = self.pairs[index], self._noise[index]
        emitted = self._emitted[index](temperature)
        sample, contrast = pair.sample.values, pair.background.values - emitted
        if noise is not None:
            sample, contrast = sample - noise, contrast - noise
        scaled = [contrast] if noise is None else []
        terms = np.vstack([self._polynomials[index], self._interferents[index] * contrast, *scaled])
        ripples = self._ripples[index] * (emitted + contrast * transmittance)
        basis = np.vstack([ripples, terms * transmittance]) * pair.weights
        target = (sample - emitted - contrast * transmittance) * pair.weights
        coefficients = np.linalg.lstsq(basis.T, target, rcond=1e-10)[0]
        residual = target - coefficients @ basis
        share = (1 + coefficients[-1] * len(scaled)) * transmittance
        model = pair.sample.values - residual / pair.weights
        of_ripples, of_terms = coefficients[: len(ripples)], coefficients[len(ripples) :]
        return Solved(
            model, contrast + of_terms @ terms, residual, basis, share, of_ripples @ ripples
        )

    def _background_noise(self, index: int) -> Array | None:
        """The fine structure of a smooth background, or None if it has lines or bands.

        It is subtracted as it is, and c is held at one. Otherwise a small c, or an opaque gas as
        warm as the background, would improve the fit merely by hiding that noise.
        """
        background = self.pairs[index].background
        features = project_out(background.values, self._polynomials[index])
        if rms(features) > max(2 * white_noise(background.values), 3e-3 * rms(background.values)):
            return None
        return np.asarray(features - moving_average(features, _SMOOTHED_POINTS))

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


def _absorbed(
    gas: GasModel, column: float, temperature: float, factor: Array | None = None
) -> Array:
    """The interferogram of the gas's absorptance."""
    depth = gas.optical_depth(column, temperature)
    if factor is not None:
        depth *= factor
    absorptance = -np.expm1(-np.abs(depth))
    # Noise can ask for a negative column, whose lines must not grow without bound.
    np.copyto(absorptance, depth, where=depth < 0)
    return gas.convolver.to_path(absorptance)


def _legendre(wavenumber: Array, degree: int) -> Array:
    x = 2 * (wavenumber - wavenumber[0]) / (wavenumber[-1] - wavenumber[0]) - 1
    return np.asarray(np.polynomial.legendre.legvander(x, degree).T)
