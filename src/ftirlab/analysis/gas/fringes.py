"""Channeling in a gas retrieval: what it would cost, and fitting it with the gas."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ftirlab.analysis import channeling
from ftirlab.analysis.channeling.budget import channeling_error
from ftirlab.analysis.gas.forward import ForwardModel
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.gas.problem import Fit
from ftirlab.core.arrays import Array
from ftirlab.core.spectrum import Spectrum

_ROUNDS = 2  # the first gas fit is itself bent by the fringes


def assumed_cost(fit: Fit, pairs: Sequence[Pair], options: GasOptions) -> dict[str, Any]:
    """Of fringes that are in the samples and not in their backgrounds, ppm m."""
    sensitivities = [
        (pair.wavenumber, gain * solved.model)
        for pair, gain, solved in zip(pairs, fit.gains, fit.solved, strict=True)
    ]
    return channeling_error(
        sensitivities,
        options.channeling_periods,
        options.channeling_amplitudes,
        options.channeling_systematic,
        shortest=1 / fit.state.shape.path,
    ).to_json()


def with_fringes(plain: Fit, fit_with: Callable[[ForwardModel], Fit]) -> tuple[Fit, dict[str, Any]]:
    """The search gives the periods. Size and phase are then solved for together with the gas."""
    fit, pairs = plain, plain.model.pairs
    for _ in range(_ROUNDS):
        found = [
            channeling.fit_channeling(
                pair.sample,
                Spectrum(pair.wavenumber, each.model - each.fringes),
                model="PS",
                zero_shift=0.0,
            )
            for pair, each in zip(pairs, fit.solved, strict=True)
        ]
        if not any(each.beams for each in found):
            fit = plain
            break
        fit = fit_with(plain.model.with_ripples(list(map(_waves, found))))
    return fit, {
        "beams": [
            {"spectrum": pair.name, **beam.to_json()}
            for pair, each in zip(pairs, found, strict=True)
            for beam in each.beams
        ],
        "shift_if_ignored": plain.state.columns[0] - fit.state.columns[0],
        "warnings": [text for each in found for text in each.warnings],
    }


def _waves(found: "channeling.ChannelingFit") -> Array:
    x, rows = found.measured.wavenumber, []
    for beam in found.beams:
        low, high = beam.band
        wave = np.exp(2j * np.pi * x / beam.period.value) * ((x >= low) & (x <= high))
        tilted = wave * (x - (low + high) / 2) / (high - low)
        rows += [wave.real, wave.imag, tilted.real, tilted.imag]
    return np.reshape(rows, (-1, x.size))
