"""From a fit to its result."""

import math
from collections.abc import Sequence

import numpy as np

from ftirlab.analysis.gas.forward import (
    EFFICIENCY,
    OFFSET,
    PHASE,
    SHIFT,
    WIDTH,
    ZERO_OFFSET,
    ForwardModel,
)
from ftirlab.analysis.gas.problem import Fit
from ftirlab.analysis.gas.residual import unexplained_bands
from ftirlab.analysis.gas.result import GasAmount, GasCurve, GasResult
from ftirlab.core.arrays import rms
from ftirlab.core.estimate import Estimate

_HELD_PATH = 0.005  # where it is held: the taper at the end of a real scan


def result_of(fit: Fit, alone: Sequence[Fit], temperature_free: bool) -> GasResult:
    """``alone`` are the fits of the single pairs, if there are several."""
    model, mixture, state = fit.model, fit.model.mixture, fit.state
    both = list(zip(model.pairs, fit.solved, strict=True))
    unexplained = [band for each in both for band in unexplained_bands(*each, state.shape.width)]
    amounts = {}
    for gas, (name, depth) in enumerate(zip(mixture.names, model.depths(state), strict=True)):
        budget = {source: float(each[gas]) for source, each in fit.budget.items()}
        if disagree(alone, gas):
            budget["scatter"] = rms(
                [each.state.columns[gas] - state.columns[gas] for each in alone]
            )
        if mixture.gases[gas].states_amount:
            amounts[name] = GasAmount(
                column=Estimate(state.columns[gas], math.hypot(*budget.values()), "ppm m"),
                detection_limit=float(fit.detection_limits[gas]),
                peak_optical_depth=mixture.peak(depth),
                cell=mixture.cell,
                budget=budget,
                clean_residual=not unexplained,
            )
    shows_temperature = not model.transmission or any(gas.resolves_lines for gas in mixture.gases)
    return GasResult(
        method="fit",
        gases=amounts,
        gas_temperature=fit.temperature,
        temperature_fitted=fit.lines_seen and temperature_free and shows_temperature,
        thermal_contrast=() if model.transmission else _thermal_contrast(fit, model),
        line_shape=state.shape,
        cell=mixture.cell,
        curves=tuple(
            GasCurve(
                pair.name,
                pair.wavenumber,
                pair.sample.values,
                solved.model,
                solved.contrast if pair.transmission else pair.background.values,
            )
            for pair, solved in both
        ),
        windows=mixture.windows,
        transmission=model.transmission,
        instrument=_instrument(fit) if fit.lines_seen else {},
        unexplained=tuple(unexplained),
        details={
            "range": list(model.pairs[0].sample.band),
            "uncertainty_budget": amounts[mixture.names[0]].budget,
        },
    )


def disagree(alone: Sequence[Fit], gas: int) -> bool:
    """Whether pairs, each fitted alone, fail to show the same amount."""

    def own_sigma(fit: Fit) -> float:
        # Without lines the temperature is assumed, so the column is only a rough one.
        rough = 0.0 if fit.lines_seen else abs(fit.state.columns[gas])
        own = (each[gas] for source, each in fit.budget.items() if source != "spectroscopy")
        return math.hypot(rough, *own)

    # Four sigma, as many pairs are compared; and a tenth, as a cell is refilled or leaks.
    return any(
        abs(first.state.columns[gas] - second.state.columns[gas])
        > max(4 * math.hypot(own_sigma(first), own_sigma(second)), 0.1 * first.state.columns[gas])
        for place, first in enumerate(alone)
        for second in alone[place + 1 :]
    )


def _thermal_contrast(fit: Fit, model: ForwardModel) -> tuple[float, ...]:
    """How many kelvin each background differs from the gas, where the first gas absorbs."""
    kelvin, contrasts = fit.state.temperature, []
    for pair, solved in zip(model.pairs, fit.solved, strict=True):
        seen = model.mixture.as_seen(fit.state.shape, kelvin, pair.wavenumber)[0]
        apart = np.abs(solved.contrast) / pair.emitted_slope(kelvin)
        contrasts.append(float(np.average(apart, weights=np.abs(seen) + 1e-300)))
    return tuple(contrasts)


def _instrument(fit: Fit) -> dict[str, Estimate]:
    shape, sigma = fit.state.shape, fit.uncertainty
    found = {
        "shift": Estimate(shape.shift, sigma(SHIFT), "cm-1"),
        "stretch": Estimate(
            shape.stretch, math.hypot(sigma(SHIFT), sigma(OFFSET)) / shape.pivot, ""
        ),
        "offset": Estimate(shape.offset, sigma(OFFSET), "cm-1"),
        "path_difference": Estimate(shape.path, shape.path * (sigma(WIDTH) or _HELD_PATH), "cm"),
    }
    if sigma(ZERO_OFFSET):
        found["modulation_efficiency"] = Estimate(shape.efficiency, sigma(EFFICIENCY), "")
        found["phase_error"] = Estimate(shape.phase, sigma(PHASE), "rad")
        found["zero_offset"] = Estimate(shape.zero_offset, sigma(ZERO_OFFSET), "")
    return found
