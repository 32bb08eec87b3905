"""What calibration and spectroscopy add to the error of a fit, and the least gas it can see.

``gains`` say, for each pair, by how much each fitted value follows each weighted point.
"""

import math
from dataclasses import replace

import numpy as np

from ftirlab.analysis.gas.forward import ForwardModel, Solved, State, project_out
from ftirlab.analysis.gas.pair import add_errors
from ftirlab.analysis.gas.search import noise_floor
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array

STRENGTH_UNCERTAINTY = 0.02
WIDTH_UNCERTAINTY = 0.03
"""Relative uncertainties of a band's strength and of its lines' widths."""


def calibration_variance(model: ForwardModel, solved: list[Solved], gains: list[Array]) -> Array:
    tables = []
    for pair, each, gain in zip(model.pairs, solved, gains, strict=True):
        if pair.calibration_errors is not None:
            of_sample, of_background = pair.calibration_errors
            passed = each.background_share * of_background
            tables.append((of_sample - passed) * pair.weights @ gain.T)
    return add_errors(tables)


def spectroscopy_variance(
    model: ForwardModel, state: State, solved: list[Solved], gains: list[Array]
) -> Array:
    factors = [np.array(1 + STRENGTH_UNCERTAINTY)]
    if model.gas.resolves_lines:
        factors.append(1 + WIDTH_UNCERTAINTY * model.gas.broadening())
    changes = [
        sum(
            gain @ (moved.residual - each.residual)
            for gain, moved, each in zip(gains, model.solve(state, factor), solved, strict=True)
        )
        for factor in factors
    ]
    return np.asarray(np.sum(np.square(changes), axis=0))


def detection_limit(model: ForwardModel, state: State, solved: list[Solved], trace: float) -> float:
    """Three sigma of the column of a thin gas, at this temperature and line shape.

    ``trace`` is a column small enough to be thin.
    """
    information = 1e-24
    for pair, each, with_trace, clear in zip(
        model.pairs,
        solved,
        model.transmittances(replace(state, column=trace)),
        model.solve(replace(state, column=0.0)),
        strict=True,
    ):
        pattern = project_out(each.contrast * (1 - with_trace) / trace * pair.weights, clear.basis)
        floor = noise_floor(pair.sample.values) ** 2 * (pattern @ pattern) + 1e-300
        information += (pattern @ pattern) ** 2 / (
            correlated_variance(pattern, each.residual) + floor
        )
    return 3 / math.sqrt(information)
