"""Reasons to doubt a gas result, each in words that say what to do."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from ftirlab.analysis.gas import stated
from ftirlab.analysis.gas.absorber import Absorber, GasModel, shapes_of
from ftirlab.analysis.gas.fit import Fit, nominal_shape
from ftirlab.analysis.gas.forward import ForwardModel, State
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import POOR_CONTRAST, Pair
from ftirlab.analysis.gas.result import GasResult
from ftirlab.analysis.noise import white_noise
from ftirlab.core.arrays import rms
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import Spectrum

_DEEPLY_SATURATED = 5.0  # optical depth
_ALIKE = 0.8  # a correlation
_COARSER = 1.2  # a ratio of resolutions
_OTHER_TEMPERATURE = 15.0  # K
_OTHER_PRESSURE = 2.0  # a ratio


def about_flaws(reference: Absorber) -> Iterator[str]:
    if isinstance(reference, Spectrum) and (flaws := reference.metadata.get("flaws")):
        yield (
            Notice(
                f"{reference.name} is not fit for quantitative work: {', and '.join(flaws)}. An "
                "amount from it can be wrong by far more than its uncertainty. Use HITRAN lines "
                "or a quantitative spectrum.",
                code="flawed-reference",
                source="gas",
            )
        )


def about_reference(reference: Absorber, result: GasResult, sample: Spectrum) -> Iterator[str]:
    """Unlike lines, a spectrum holds only for the conditions of its measurement."""
    if not isinstance(reference, Spectrum):
        return
    yield from about_flaws(reference)
    unfit = f"{reference.name} is not fit for quantitative work here:"
    ours = sample.metadata.get("resolution") or max(2 * sample.step, result.line_shape.width)
    theirs = reference.metadata.get("resolution") or np.median(np.diff(reference.wavenumber))
    if theirs > _COARSER * ours:
        yield (
            Notice(
                f"{unfit} its resolution of {theirs:.2g} cm-1 is coarser than the measurement's, "
                f"about {ours:.2g}. Use a sharper reference, unless the gas has only broad bands.",
                code="coarse-reference",
                source="gas",
            )
        )
    kelvin, gas = stated.temperature(reference), result.gas_temperature.value
    if kelvin and abs(kelvin - gas) > _OTHER_TEMPERATURE:
        yield (
            Notice(
                f"{unfit} it was measured at {kelvin:.0f} K and the gas is at {gas:.0f} K, where "
                "its bands have another shape. Use one for that temperature, or HITRAN lines.",
                code="reference-temperature",
                source="gas",
            )
        )
    pascals, cell = stated.total_pressure(reference), result.cell.pressure
    if pascals and not 1 / _OTHER_PRESSURE < pascals / cell < _OTHER_PRESSURE:
        yield (
            Notice(
                f"{unfit} it was measured at {pascals:.0f} Pa and the gas is at {cell:.0f} Pa, "
                "where its lines have another width. Use one for that pressure, or HITRAN lines.",
                code="reference-pressure",
                source="gas",
            )
        )


def about_interferents(
    others: Mapping[str, GasModel], model: ForwardModel, gas: str
) -> Iterator[str]:
    if not others:
        return
    shape, wavenumber = nominal_shape(model.pairs[0].sample), model.pairs[0].wavenumber
    shapes = shapes_of(others, shape, wavenumber)
    ours = model.gas.as_seen(shape, ROOM_TEMPERATURE, wavenumber)
    ours = ours - ours.mean()
    for name in others:
        if name not in shapes:
            yield Notice(
                f"The interferent {name} has no data in the range, and was not used.",
                code="interferent-unused",
                source="gas",
            )
        elif np.mean(ours * shapes[name]) > _ALIKE * np.std(ours) * np.std(shapes[name]):
            yield (
                Notice(
                    f"The interferent {name} looks much like {gas}, and may take a share of its "
                    "amount. If it is the same gas, leave it out.",
                    code="similar-gases",
                    source="gas",
                )
            )


def about_backgrounds(model: ForwardModel, gas: str, kelvin: float) -> Iterator[str]:
    """Refuse a background with more of the gas than its sample; warn of one with any."""
    depth = float(model.gas.optical_depth(1.0, kelvin).max())
    state = State(_DEEPLY_SATURATED / depth, kelvin, nominal_shape(model.pairs[0].sample))
    for index, pair in enumerate(model.pairs):
        in_sample, _ = model.lines_in(index, pair.sample.values, state)
        in_background, sigma = model.lines_in(index, pair.background.values, state)
        if in_background < 6 * sigma + 1e-4 * np.linalg.norm(pair.background.values):
            continue
        name = pair.background.name
        if in_background > 1.5 * in_sample:
            raise InputError(
                f"The background {name} shows more {gas} than the sample {pair.name}. "
                "Are they swapped? The sample comes first."
            )
        yield Notice(
            f"The background {name} shows {gas} too. Use one without it.",
            code="gas-in-background",
            source="gas",
        )


def about_fit(
    result: GasResult, fit: Fit, model: ForwardModel, options: GasOptions
) -> Iterator[str]:
    gas, found, given = result.gas, fit.temperature, options.gas_temperature
    if fit.lines_seen and abs(result.line_shape.shift) > 1 + result.line_shape.width:
        yield (
            Notice(
                f"The fit needs lines shifted by {result.line_shape.shift:.1f} cm-1, so what it "
                f"found may not be {gas}. Look at the residual.",
                code="shifted-lines",
                source="gas",
            )
        )
    if given is None and not fit.lines_seen:
        yield (
            Notice(
                f"No clear lines of {gas} are seen, so its temperature could not be fitted. The "
                f"column and the detection limit assume {found.value:g} K.",
                code="no-lines",
                source="gas",
            )
        )
    elif given is None and found.uncertainty > 0.1 * max(result.thermal_contrast):
        yield (
            Notice(
                "These weak lines cannot tell the amount of gas from its temperature. Give the gas "
                "temperature, or add a pair with a warmer or colder background.",
                code="weak-lines",
                source="gas",
            )
        )
    elif given and abs(found.value - given) > 3 * options.gas_temperature_uncertainty > 0:
        yield (
            Notice(
                f"The spectra pull the gas temperature to {found.value:.1f} K, from the "
                f"{given:.1f} K that was given. One of them is wrong: try without giving it.",
                code="gas-temperature",
                source="gas",
            )
        )
    if not model.gas.resolves_lines and result.peak_optical_depth > 0.3:
        yield (
            Notice(
                "A reference spectrum cannot show how narrow lines saturate, so this much of a gas "
                "with such lines reads low. Use its HITRAN lines if there are any.",
                code="unresolved-saturation",
                source="gas",
            )
        )
    elif result.peak_optical_depth > _DEEPLY_SATURATED:
        yield (
            Notice(
                "The strongest lines are saturated (optical depth "
                f"{result.peak_optical_depth:.0f}). The fit allows for that, but the amount then "
                "depends on the lines' widths: check the pressure.",
                code="saturated",
                source="gas",
            )
        )
    for pair, curve in zip(model.pairs, result.curves, strict=True):
        change = curve.measured - pair.background.values
        least = max(5 * white_noise(change), 5e-3 * rms(curve.measured), 0.4 * np.std(change))
        if rms(curve.residual) > least:
            yield (
                Notice(
                    f"{pair.name}: {gas} leaves much of the difference from the background "
                    "unexplained. Look at the residual: another gas, or a changed background?",
                    code="unexplained-residual",
                    source="gas",
                )
            )


def disagreement(pairs: Sequence[Pair], alone: Sequence[Fit]) -> str | None:
    """Whether pairs, each fitted alone, fail to show the same amount."""

    def own_sigma(fit: Fit) -> float:
        # Without lines the temperature is assumed, so the column is only a rough one.
        rough = 0.0 if fit.lines_seen else abs(fit.column.value)
        return math.hypot(
            rough, *(size for key, size in fit.budget.items() if key != "spectroscopy")
        )

    for first, second in combinations(alone, 2):
        apart = abs(first.column.value - second.column.value)
        if apart > max(
            4 * math.hypot(own_sigma(first), own_sigma(second)), 0.1 * first.column.value
        ):
            listed = "; ".join(
                f"{p.name} {fit.column}" for p, fit in zip(pairs, alone, strict=True)
            )
            return Notice(
                f"The pairs do not show the same amount of gas ({listed}), so their joint result "
                "means little. Check that each is the right pair, or fit them apart.",
                code="pairs-disagree",
                source="gas",
            )
    return None


def about_any_method(result: GasResult, pairs: Sequence[Pair]) -> Iterator[str]:
    for pair, contrast in zip(pairs, result.thermal_contrast, strict=True):
        if contrast < POOR_CONTRAST:
            yield (
                Notice(
                    f"{pair.name}: poor thermal contrast. The background is within {contrast:.1f} "
                    "K of the gas, which then emits what it absorbs. Use a warmer or colder one.",
                    code="poor-contrast",
                    source="gas",
                )
            )
        if np.array_equal(pair.sample.values, pair.background.values):
            yield Notice(
                f"{pair.name} and its background are the same spectrum.",
                code="same-spectrum",
                source="gas",
            )
    if result.column.value < -max(result.detection_limit, 3 * result.column.uncertainty):
        yield Notice(
            "The amount is negative. Check the gas temperature, and the pair's order.",
            code="negative-amount",
            source="gas",
        )
    if result.mole_fraction.value > 1e6:
        yield Notice(
            "The amount exceeds the pure gas. Is the path length in metres?",
            code="above-pure-gas",
            source="gas",
        )
    if result.cell.pressure < 2000:
        yield Notice(
            f"The pressure was taken as {result.cell.pressure:g} Pa, not hPa.",
            code="pressure-unit",
            source="gas",
        )
