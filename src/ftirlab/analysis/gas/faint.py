"""A gas that is too faint for the search of the axis, sought at each stretch by its whole pattern.

That search flattens peaks, to be safe among other gases. Where the residual is nearly noise, the
peaks are the best evidence there is.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftirlab.analysis.gas.axis import LARGEST_ERROR, AxisCorrection
from ftirlab.analysis.gas.forward import Solved, noise_floor
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.gas.problem import Fit
from ftirlab.analysis.gas.uncertainty import noise_variance
from ftirlab.core.arrays import Array, rms

_MOST_TRIALS = 100  # on either side; finer lines are blurred to match, which keeps this quick
# In sigma, over what the gas shows in its place. By trial, 1 % of empty cells reach it.
_STANDS_OUT = 4.5


class Trace(NamedTuple):
    """Of a gas, on this axis."""

    sigmas: float
    gas: str
    axis: AxisCorrection


def find_trace(fit: Fit) -> Trace | None:
    """The clearest sign of a gas away from its place, in a fit that saw no lines."""
    model, mixture, state = fit.model, fit.model.mixture, fit.state
    width = max(state.shape.width, 2 * LARGEST_ERROR * mixture.pivot / _MOST_TRIALS)
    reach = math.ceil(2 * LARGEST_ERROR * mixture.pivot / width)
    stretches = np.linspace(-LARGEST_ERROR, LARGEST_ERROR, 2 * reach + 1)
    shape = replace(state.shape, width=width, shift=0.0, stretch=0.0)
    true = np.arange(mixture.wavenumber[0], mixture.wavenumber[-1], width / 4)[1:-1]
    depths = np.array([gas.thin_depth(state.temperature) for gas in mixture.gases])
    traces = []
    for gas, pattern in enumerate(mixture.convolver(depths, shape, true)):
        # What was fitted of this gas in its place is given back.
        others = [0.0 if each == gas else column for each, column in enumerate(state.columns)]
        without = model.solve(replace(state, columns=tuple(others)))
        for pair, solved in zip(model.pairs, without, strict=True):
            sigmas, stretch = _best_stretch(pair, solved, (true, pattern), stretches)
            traces.append(Trace(sigmas, mixture.names[gas], AxisCorrection(stretch)))
    clearest = max(traces, key=lambda trace: trace.sigmas)
    return clearest if clearest.sigmas > _STANDS_OUT else None


def _best_stretch(
    pair: Pair, solved: Solved, pattern: tuple[Array, Array], stretches: Array
) -> tuple[float, float]:
    """By how many sigma it beats the middle one, and which it is."""

    def direction(stretch: float) -> Array:
        depth = np.interp(pair.wavenumber / (1 + stretch), *pattern)
        change = solved.beyond_baseline(-depth * solved.contrast * pair.weights)
        return np.asarray(change / (np.linalg.norm(change) + 1e-300))

    overlaps = np.maximum([direction(each) @ solved.residual for each in stretches], 0)
    best = float(stretches[np.argmax(overlaps)])
    gain = math.sqrt(overlaps.max() ** 2 - overlaps[stretches.size // 2] ** 2)
    noise = _noise_along(direction(best), solved) + noise_floor(pair.sample.values)
    return gain / (noise + 1e-300), best


def _noise_along(direction: Array, solved: Solved) -> float:
    left = solved.residual - direction * (direction @ solved.residual)
    variance = noise_variance(direction, replace(solved, residual=left), direction[None])
    return max(math.sqrt(variance), rms(left))
