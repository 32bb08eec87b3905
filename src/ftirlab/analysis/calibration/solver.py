"""The response that fits the views, and how it moves with each of their errors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np

from ftirlab.analysis.calibration.response import (
    Response,
    average_pairs,
    fit_line,
    fit_nonlinearity,
)
from ftirlab.analysis.calibration.views import DISTINCT, Views, emitted
from ftirlab.analysis.noise import moving_average
from ftirlab.analysis.surroundings import SURROUNDINGS_UNCERTAINTY
from ftirlab.core.arrays import Array
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import BlackbodyState
from ftirlab.physics.radiation import planck_slope

Method: TypeAlias = Literal["least-squares", "pairs"]

_MISFIT_SMOOTHING = 40.0  # cm-1: wider than the air's lines, narrower than its bands


@dataclass(frozen=True)
class Recipe:
    method: Method
    smoothing: float
    pairs: Sequence[tuple[int, int]] | None
    surroundings: float
    nonlinear: bool
    known_k: Estimate | None = None


def all_pairs(states: Sequence[BlackbodyState]) -> list[tuple[int, int]]:
    """Both orders of every two views that differ in temperature."""
    return [
        pair
        for a, b in combinations(range(len(states)), 2)
        for pair in ((a, b), (b, a))
        if abs(states[a].temperature - states[b].temperature) >= DISTINCT
    ]


class Solver:
    """Finds the response of fixed signals, for whatever the blackbodies are taken to emit."""

    def __init__(self, views: Views, recipe: Recipe) -> None:
        self._views, self._recipe = views, recipe
        self.radiances = emitted(views.points, views.states, recipe.surroundings)
        gain, _ = fit_line(views.signals, self.radiances)
        self._step = step = float(np.median(np.diff(views.wavenumber)))
        self.level_weights = np.conj(gain) / np.abs(gain) * step / len(gain)
        self.levels = (views.signals * self.level_weights).real.sum(axis=(1, 2))
        self._smoothed = moving_average(views.signals, round(recipe.smoothing / step))

    def k(self, radiances: Array) -> float:
        core = self._views.core
        return fit_nonlinearity(self._views.signals[..., core], self.levels, radiances[:, core])

    def response(self, radiances: Array, k_error: float = 0.0) -> Response:
        known = self._recipe.known_k.value if self._recipe.known_k else 0.0
        k = self.k(radiances) if self._recipe.nonlinear else known + k_error
        signals = self._smoothed * (1 + k * self.levels)[:, None, None]
        if self._recipe.method == "pairs":
            pairs = self._recipe.pairs or all_pairs(self._views.states)
            return Response(*average_pairs(signals, radiances, pairs), k)
        return Response(*fit_line(signals, radiances), k)

    def gain_loss(self, k: float) -> float:
        coldest, hottest = 1 + k * self.levels.min(), 1 + k * self.levels.max()
        return float(1 - coldest / hottest) if min(coldest, hottest) > 0 else math.inf

    def residuals(self, response: Response) -> Array:
        """Each view's calibrated radiance, less what it emits."""
        views = zip(self._views.signals, self.levels, strict=True)
        return np.asarray([response.radiance(*view) for view in views] - self.radiances)

    def misfit(self, residuals: Array) -> Array:
        """By how many kelvin each view reads too warm, over the core of the band."""
        core = self._views.core
        # A view at 77 K would turn any small error in radiance into many kelvin.
        kelvin = [[max(state.temperature, 250.0)] for state in self._views.states]
        slopes = planck_slope(self._views.points[core], kelvin)
        return np.asarray(residuals[:, core].sum(axis=1) / slopes.sum(axis=1))

    def local_misfit(self, residuals: Array, spare: int) -> Array:
        """The radiance by which the views disagree at each wavenumber, beyond the core's level."""
        smooth = moving_average(residuals, round(_MISFIT_SMOOTHING / self._step))
        variance = np.sum(smooth**2, axis=0) / spare
        return np.asarray(np.sqrt(np.maximum(variance - variance[self._views.core].mean(), 0)))

    def perturbed(self, least_scatter: float = 0.0) -> Iterator[Array]:
        """What the blackbodies emit if each independent error in turn is one sigma."""
        states, points = self._views.states, self._views.points
        surroundings = self._recipe.surroundings
        slopes = np.array([planck_slope(points, state.temperature) for state in states])
        shares = np.array([state.uncertainty for state in states]) / math.sqrt(2)
        for own in np.diag(np.maximum(shares, least_scatter)):
            yield self.radiances + own[:, None] * slopes
        for source in dict.fromkeys(state.source for state in states):
            same = np.array([state.source == source for state in states])
            yield self.radiances + (same * shares)[:, None] * slopes
            duller = [
                replace(state, emissivity=state.emissivity - state.emissivity_uncertainty * is_same)
                for state, is_same in zip(states, same, strict=True)
            ]
            if duller != list(states):
                yield emitted(points, duller, surroundings)
        if any(state.emissivity < 1 for state in states):
            yield emitted(points, states, surroundings + SURROUNDINGS_UNCERTAINTY)
