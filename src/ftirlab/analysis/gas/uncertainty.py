"""What calibration and spectroscopy add to the error of a fit, and the least gas it can see.

``gains`` say, for each pair, by how much each fitted value follows each weighted point.
"""

import math
from collections.abc import Sequence

import numpy as np

from ftirlab.analysis.gas.absorber import STRENGTH_UNCERTAINTY
from ftirlab.analysis.gas.forward import (
    ForwardModel,
    Solved,
    State,
    noise_floor,
    orthonormal,
    project_out,
)
from ftirlab.analysis.gas.pair import add_errors
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array

_SMOOTH = 0.2  # of the noise; by trial, that much is hidden for broad bands, and not for lines
_MOST_HIDDEN = 0.9  # of the noise; beyond it, the residual says nothing more of how much there is


def noise_variance(gain: Array, solved: Solved, fitted: Array) -> float:
    """Of ``gain @ data``. ``fitted`` are the slopes that the residual was made blind to.

    The baseline and a smooth band take up just that slow noise which disturbs the band, so the
    residual shows too little of it, and that little only roughly.
    """
    size = float(gain @ gain)
    if not size:
        return 0.0
    taken = np.vstack([solved.basis, orthonormal(fitted)])
    # Over a complete orthonormal set of residuals, these variances add up to the size.
    hidden = min(float(correlated_variance(taken, gain).sum()) / size, _MOST_HIDDEN)
    shown = float(correlated_variance(gain, solved.residual))
    # Neighbouring points alone give a steadier figure for slow noise, which is rather too low.
    left = solved.residual
    slow = float(left @ left + 2 * max(float(left[1:] @ left[:-1]), 0)) / left.size
    least = min(hidden / _SMOOTH, 1) * slow * size
    return max(shown / (1 - hidden), least)


def calibration_variance(model: ForwardModel, solved: list[Solved], gains: list[Array]) -> Array:
    tables = []
    for pair, each, gain in zip(model.pairs, solved, gains, strict=True):
        if pair.calibration_errors is not None:
            of_sample, of_background = pair.calibration_errors
            passed = each.background_share * of_background
            tables.append((of_sample - passed) * pair.weights @ gain.T)
    return add_errors(tables)


def spectroscopy_variance(
    model: ForwardModel, state: State, solved: list[Solved], gains: list[Array], held: list[int]
) -> Array:
    """Each gas has errors of its own. ``held`` are the places of the widths not fitted."""
    depths = model.depths(state)
    stronger = STRENGTH_UNCERTAINTY * depths * _passed(depths.sum(axis=0))
    responses = model.responses(state, solved, stronger)
    if held:
        wider = model.slopes(state, solved, held)
        responses = [np.vstack(rows) for rows in zip(responses, wider, strict=True)]
    changes = sum(gain @ rows.T for gain, rows in zip(gains, responses, strict=True))
    return np.asarray(np.sum(np.square(changes), axis=1))


def detection_limits(
    model: ForwardModel, state: State, solved: list[Solved], scales: Sequence[float]
) -> Array:
    """For each gas, three sigma of the column of a trace of it, while the others are fitted too.

    ``scales`` are the pairs' weights.
    """
    depths = model.depths(state)
    traces = np.array([gas.thin_depth(state.temperature) for gas in model.mixture.gases])
    responses = model.responses(state, solved, traces * _passed(depths.sum(axis=0) - depths))
    patterns = np.hstack([rows * scale for rows, scale in zip(responses, scales, strict=True)])
    ends = np.cumsum([each.residual.size for each in solved])[:-1]
    limits = []
    for gas, pattern in enumerate(patterns):
        own = project_out(pattern, np.delete(patterns, gas, axis=0))
        variance = sum(
            scale**2 * noise_variance(part, each, rows)
            + (scale * noise_floor(pair.sample.values)) ** 2 * float(part @ part)
            for part, each, rows, pair, scale in zip(
                np.split(own, ends), solved, responses, model.pairs, scales, strict=True
            )
        )
        limits.append(3 * math.sqrt(variance) / (own @ own) if own.any() else math.inf)
    return np.array(limits)


def _passed(depth: Array) -> Array:
    return np.asarray(np.exp(-np.maximum(depth, 0)))
