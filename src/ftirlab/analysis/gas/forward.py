"""The spectrum that a cell of gases shows, with the baseline solved for at each step."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ftirlab.analysis.gas.mixture import Mixture
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.noise import correlated_variance, moving_average, white_noise
from ftirlab.core.arrays import Array, rms
from ftirlab.physics.line_shape import LineShape

TEMPERATURE, SHIFT, OFFSET, WIDTH, EFFICIENCY, PHASE, ZERO_OFFSET = range(-7, 0)
"""Places in a state's vector, counted from its end. The columns come first, and then the
gases' broadenings."""

TEMPERATURE_LIMITS = (120.0, 1500.0)  # K: from a gas that freezes out to a flame
_WIDTH_LIMITS = (0.001, 64.0)  # cm-1: beyond the finest and the coarsest instruments
_LARGEST_STRETCH = 0.05  # twice what is searched, so that only a runaway is stopped
_SMOOTHED_POINTS = 61  # leaves an eighth of the noise
_REMEMBERED = 4  # a fit returns only to its last few states
_NUDGE = 1e-4  # of a parameter's scale: far above rounding, and still linear
_PRECISION = 1e-7  # of the values: below this, a residual is rounding


@dataclass(frozen=True)
class State:
    """What the fit varies by iteration. Columns are in ppm m, and the temperature in K."""

    columns: tuple[float, ...]
    broadenings: tuple[float, ...]
    temperature: float
    shape: LineShape

    def vector(self) -> Array:
        shape = self.shape
        axis = [shape.shift, shape.offset, math.log(shape.width)]
        alignment = [shape.efficiency, shape.phase, shape.zero_offset]
        return np.array([*self.columns, *self.broadenings, self.temperature, *axis, *alignment])

    def at(self, vector: Array) -> "State":
        values = vector.tolist()
        stretch = (values[SHIFT] - values[OFFSET]) / self.shape.pivot
        shape = replace(
            self.shape,
            width=math.exp(_within(values[WIDTH], *map(math.log, _WIDTH_LIMITS))),
            shift=values[SHIFT],
            stretch=_within(stretch, -_LARGEST_STRETCH, _LARGEST_STRETCH),
            efficiency=values[EFFICIENCY],
            phase=values[PHASE],
            zero_offset=values[ZERO_OFFSET],
        )
        temperature = _within(values[TEMPERATURE], *TEMPERATURE_LIMITS)
        gases = len(self.columns)
        return State(tuple(values[:gases]), tuple(values[gases:TEMPERATURE]), temperature, shape)

    def with_shape(self, form: str, width: float | None = None) -> "State":
        return replace(self, shape=replace(self.shape, form=form, width=width or self.shape.width))

    def with_only(self, gas: int, column: float) -> "State":
        columns = tuple(column if each == gas else 0.0 for each in range(len(self.columns)))
        return replace(self, columns=columns)


@dataclass(frozen=True, eq=False)
class Solved:
    """One pair's model.

    ``contrast`` is what lies behind the gas, less the gas's own radiance. ``basis`` spans the
    weighted terms that were solved for, as orthonormal rows, and ``background_share`` is the part
    of a smooth change in the background that reaches the model.
    """

    model: Array
    transmittance: Array
    contrast: Array
    residual: Array
    basis: Array
    background_share: Array
    fringes: Array

    def beyond_baseline(self, rows: Array) -> Array:
        """What is left of weighted changes once the linear terms have followed them."""
        return np.asarray(rows - rows @ self.basis.T @ self.basis)


class ForwardModel:
    """sample = B + (c (background - B) + polynomial) x T.

    B is the gas's Planck radiance; in transmission it is zero, and the background one. T is the
    transmittance of all gases together, computed line by line and only then blurred by the
    instrument. The factor c allows for windows that the background did not pass, and the
    polynomial for a background that drifted between the two views. These are linear, so they need
    no iteration. So are ``ripples``: for each pair, waves that multiply the whole model.
    """

    def __init__(
        self,
        mixture: Mixture,
        pairs: Sequence[Pair],
        baseline_degree: int,
        ripples: Sequence[Array] | None = None,
    ) -> None:
        self._ripples = ripples or [np.empty((0, len(pair.sample))) for pair in pairs]
        self.mixture, self.pairs, self._degree = mixture, pairs, baseline_degree
        self.transmission = pairs[0].transmission
        self._polynomials = [_polynomials(pair, baseline_degree) for pair in pairs]
        self._noise = [self._background_noise(index) for index in range(len(pairs))]
        self._absorptions = lru_cache(_REMEMBERED)(partial(_Absorption, mixture))
        self._emitted = [lru_cache(_REMEMBERED)(pair.emitted) for pair in pairs]

    def with_ripples(self, ripples: Sequence[Array]) -> "ForwardModel":
        pairs = [replace(pair, trust=1.0) for pair in self.pairs]
        return ForwardModel(self.mixture, pairs, self._degree, ripples)

    def with_trust(self, trust: Sequence[Array | float]) -> "ForwardModel":
        pairs = [replace(pair, trust=each) for pair, each in zip(self.pairs, trust, strict=True)]
        trusting = copy(self)  # which shares what has been computed of the gases
        trusting.pairs = pairs
        return trusting

    def of_one(self, pair: Pair) -> "ForwardModel":
        return ForwardModel(self.mixture, [replace(pair, trust=1.0)], self._degree)

    def depths(self, state: State) -> Array:
        return self._absorption(state).depths

    def transmittances(self, state: State) -> list[Array]:
        absorbed = self._absorption(state).blurred(state.shape)
        return [1 - self._seen(absorbed, state.shape, pair) for pair in self.pairs]

    def solve(self, state: State) -> list[Solved]:
        transmittances = self.transmittances(state)
        return [self._solve_pair(i, t, state.temperature) for i, t in enumerate(transmittances)]

    def slopes(self, state: State, solved: Sequence[Solved], free: Sequence[int]) -> list[Array]:
        """For each pair, the weighted model's slope by each of these places of the vector."""
        absorption = self._absorption(state)
        of_gas = [place for place in free if place >= 0 or place == TEMPERATURE]
        changes = np.array([absorption.slope(place) for place in of_gas])
        changes = self.mixture.convolver.blurred(changes, state.shape)
        nudged = {}
        for place in set(free) - set(of_gas):
            of_axis, vector = place in (SHIFT, OFFSET), state.vector()
            nudge = _NUDGE * (state.shape.width if of_axis else 1)
            vector[place] += nudge
            shape = state.at(vector).shape
            nudged[place] = nudge, shape, absorption.blurred(state.shape if of_axis else shape)
        tables = []
        for pair, each in zip(self.pairs, solved, strict=True):
            absorbed = dict(zip(of_gas, self._seen(changes, state.shape, pair), strict=True))
            for place, (nudge, shape, blurred) in nudged.items():
                moved = self._seen(blurred, shape, pair)
                absorbed[place] = (moved - (1 - each.transmittance)) / nudge
            rows = -each.contrast * np.array([absorbed[place] for place in free])
            if TEMPERATURE in free:
                glow = pair.emitted_slope(state.temperature) * (1 - each.background_share)
                rows[free.index(TEMPERATURE)] += glow
            tables.append(each.beyond_baseline(rows * pair.weights))
        return tables

    def responses(self, state: State, solved: Sequence[Solved], absorbed: Array) -> list[Array]:
        """For each pair, what these rows of further absorptance add to the weighted model."""
        convolver = self.mixture.convolver
        changes = convolver.blurred(convolver.to_path(absorbed), state.shape)
        return [
            each.beyond_baseline(
                -each.contrast * self._seen(changes, state.shape, pair) * pair.weights
            )
            for pair, each in zip(self.pairs, solved, strict=True)
        ]

    def lines_in(self, index: int, values: Array, state: State) -> tuple[float, float]:
        """The size of the gases' pattern in one spectrum alone, and its standard uncertainty."""
        polynomials = self._polynomials[index]
        pattern = project_out(1 - self.transmittances(state)[index], polynomials)
        pattern /= np.linalg.norm(pattern) or 1.0
        size = float(pattern @ values)
        rest = project_out(values, polynomials) - size * pattern
        return abs(size), float(np.sqrt(correlated_variance(pattern, rest)))

    def _absorption(self, state: State) -> "_Absorption":
        return self._absorptions(state.columns, state.temperature, state.broadenings)

    def _seen(self, blurred: Array, shape: LineShape, pair: Pair) -> Array:
        return self.mixture.convolver.sampled(blurred, shape, pair.wavenumber)

    def _solve_pair(self, index: int, transmittance: Array, temperature: float) -> Solved:
        pair, noise = self.pairs[index], self._noise[index]
        emitted = self._emitted[index](temperature)
        sample, contrast = pair.sample.values, pair.background.values - emitted
        if noise is not None:
            sample, contrast = sample - noise, contrast - noise
        scaled = [contrast] if noise is None else []
        terms = np.vstack([self._polynomials[index], *scaled])
        ripples = self._ripples[index] * (emitted + contrast * transmittance)
        weighted = np.vstack([ripples, terms * transmittance]) * pair.weights
        target = (sample - emitted - contrast * transmittance) * pair.weights
        mixing = _orthonormalizer(weighted)
        basis = mixing @ weighted
        along = basis @ target
        residual, coefficients = target - along @ basis, along @ mixing
        of_ripples, of_terms = coefficients[: len(ripples)], coefficients[len(ripples) :]
        return Solved(
            model=pair.sample.values - residual / pair.weights,
            transmittance=transmittance,
            contrast=contrast + of_terms @ terms,
            residual=residual,
            basis=basis,
            background_share=(1 + coefficients[-1] * len(scaled)) * transmittance,
            fringes=of_ripples @ ripples,
        )

    def _background_noise(self, index: int) -> Array | None:
        """The fine structure of a smooth background, or None if it has lines or bands.

        It is subtracted as it is, and c is held at one. Otherwise a small c, or an opaque gas as
        warm as the background, would improve the fit merely by hiding that noise.
        """
        background = self.pairs[index].background
        if self.transmission:
            return np.zeros(len(background))
        features = project_out(background.values, self._polynomials[index])
        if rms(features) > max(2 * white_noise(background.values), 3e-3 * rms(background.values)):
            return None
        return np.asarray(features - moving_average(features, _SMOOTHED_POINTS))


class _Absorption:
    """The gases' absorptance and its slopes, as interferograms, which any line shape can cut."""

    def __init__(
        self,
        mixture: Mixture,
        columns: tuple[float, ...],
        temperature: float,
        broadenings: tuple[float, ...],
    ) -> None:
        self._mixture, self._state = mixture, (columns, temperature, broadenings)
        self.depths = mixture.depths(columns, temperature, broadenings)
        self._total = total = self.depths.sum(axis=0)
        self._passed = np.exp(-np.maximum(total, 0))
        # Noise can ask for a negative column, whose lines must not grow without bound.
        interferogram = mixture.convolver.to_path(1 - self._passed + np.minimum(total, 0))
        self.blurred = lru_cache(2)(partial(mixture.convolver.blurred, interferogram))
        self._slopes: dict[int, Array] = {}

    def slope(self, place: int) -> Array:
        if place not in self._slopes:
            mixture, (columns, kelvin, broadenings) = self._mixture, self._state
            if place == TEMPERATURE:
                nudge = _NUDGE * kelvin
                change = mixture.depths(columns, kelvin + nudge, broadenings).sum(axis=0)
                change -= self._total
            else:
                of_width, gas = divmod(place, len(columns))
                column, broadening = columns[gas], broadenings[gas]
                nudge = 1.0 if of_width else _NUDGE * (abs(column) or mixture.unit_columns[gas])
                moved = (column, broadening + nudge) if of_width else (column + nudge, broadening)
                change = mixture.gases[gas].optical_depth(moved[0], kelvin, moved[1])
                change -= self.depths[gas]
            self._slopes[place] = mixture.convolver.to_path(change * self._passed / nudge)
        return self._slopes[place]


def noise_floor(values: Array) -> float:
    return _PRECISION * rms(values)


def project_out(rows: Array, basis: Array) -> Array:
    """What is left of each row once the basis has explained all that it can."""
    return np.asarray(rows - best_multiples(basis, rows) @ basis)


def best_multiples(basis: Array, rows: Array) -> Array:
    """By least squares, of the basis's rows, however unlike their sizes are."""
    return multiples_of(basis)(rows)


def multiples_of(basis: Array) -> Callable[[Array], Array]:
    """`best_multiples` for a basis that serves many times."""
    mixing = _orthonormalizer(basis)
    return lambda rows: np.asarray(rows @ basis.T @ mixing.T @ mixing)


def orthonormal(rows: Array) -> Array:
    return np.asarray(_orthonormalizer(rows) @ rows)


def _orthonormalizer(rows: Array) -> Array:
    """The combinations of the rows that are orthonormal, less those lost in rounding."""
    products = rows @ rows.T
    sizes = np.sqrt(np.diag(products)) + 1e-150
    strengths, directions = np.linalg.eigh(products / np.outer(sizes, sizes))
    kept = strengths > 1e-11
    return np.asarray((directions[:, kept] / np.sqrt(strengths[kept])).T / sizes)


def _polynomials(pair: Pair, degree: int) -> Array:
    """Legendre's, for each window apart."""
    x, blocks = pair.wavenumber, []
    for low, high in pair.windows:
        if (inside := (x >= low) & (x <= high)).any():
            scaled = np.interp(x, x[inside][[0, -1]], [-1, 1])
            blocks.append(np.polynomial.legendre.legvander(scaled, degree).T * inside)
    return np.vstack(blocks)


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
