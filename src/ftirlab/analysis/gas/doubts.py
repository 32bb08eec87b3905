"""Reasons to doubt a gas result, each in words that say what to do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ftirlab.analysis.gas.faint import Trace
from ftirlab.analysis.gas.forward import ForwardModel, State
from ftirlab.analysis.gas.options import GasOptions
from ftirlab.analysis.gas.pair import POOR_CONTRAST, Pair
from ftirlab.analysis.gas.problem import Fit
from ftirlab.analysis.gas.result import GasResult
from ftirlab.analysis.gas.summary import disagree
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import UNSTATED

_DEEPLY_SATURATED = 5.0  # optical depth; from here, an amount goes inversely with the lines' widths
_NOT_THIN = 0.3  # optical depth of a blurred line, whose true centre may then be black
_ALIKE = 0.9  # a correlation, which more than doubles the noise of both amounts
_USUAL_SHIFT = 3e-4  # of the wavenumber: what a field of view of 25 mrad causes
_WELL_PLACED = 10  # lines are placed to a tenth of their width or better, and smooth bands are not
_LIKE_HECTOPASCALS = (500.0, 1100.0)  # the air's pressure, from a high mountain to the sea


def about_inputs(pairs: Sequence[Pair]) -> Iterator[str]:
    for pair in pairs:
        yield from pair.sample.warnings + pair.background.warnings
        if UNSTATED in (pair.sample.unit, pair.background.unit):
            yield _notice(
                "taken-as-radiance",
                f"{pair.name} and its background do not both state a unit, and are taken as "
                "radiance. If the gas was in the beam of a source, this amount is wrong:",
                Advice(
                    "use --transmission for absorbance or transmittance, or --beams.",
                    "switch on Absorbance in Settings.",
                ),
            )


def about_backgrounds(model: ForwardModel, found: State, kelvin: float) -> Iterator[Notice]:
    """Refuse a background with more of the first gas than its sample; warn of one with any."""
    if model.transmission:
        return
    gas, column = model.mixture.names[0], _DEEPLY_SATURATED * model.mixture.unit_columns[0]
    state = replace(found.with_only(0, column), temperature=kelvin)
    for index, pair in enumerate(model.pairs):
        in_background, sigma = model.lines_in(index, pair.background.values, state)
        if in_background < 6 * sigma + 1e-4 * np.linalg.norm(pair.background.values):
            continue
        name = pair.background.name
        if in_background > 1.5 * model.lines_in(index, pair.sample.values, state)[0]:
            raise InputError(
                f"The background {name} shows more {gas} than the sample {pair.name}. "
                "Are they swapped? The sample comes first."
            )
        text = f"The background {name} shows {gas} too. Use one without it."
        yield _notice("gas-in-background", text)


def about_likeness(model: ForwardModel, fit: Fit) -> Iterator[Notice]:
    for (i, first), (j, second) in combinations(enumerate(model.mixture.names), 2):
        if abs(fit.alike[i, j]) > _ALIKE:
            yield _notice(
                "similar-gases",
                f"{second} looks much like {first} in this range, so the two cannot be told apart "
                "well, and each may take a share of the other's amount. Widen the range, or if "
                "it is the same gas, leave one out.",
            )


def about_axis(result: GasResult) -> Iterator[Notice]:
    shape, ends = result.line_shape, result.curves[0].wavenumber[[0, -1]]
    if not result.instrument:
        return
    # A smooth or faint band places the axis only roughly, and the ends of its range least of all.
    shift, offset = (result.instrument[name].uncertainty for name in ("shift", "offset"))
    sigmas = np.hypot(shift, offset * (ends / shape.pivot - 1))
    usual = np.maximum(shape.width / 2, _USUAL_SHIFT * ends)
    if (np.abs(shape.offset + shape.stretch * ends) <= np.maximum(usual, 3 * sigmas)).all():
        return
    if result.unexplained and shift > shape.width / _WELL_PLACED:
        yield _notice(
            "axis-in-doubt",
            f"The bands were fitted {shape.shift:+.3g} cm-1 from their places. Either the "
            "wavenumber axis is off, or a gas that is missing from the fit has pulled them there.",
        )
    else:
        yield _notice(
            "axis-corrected",
            f"The wavenumber axis is off: at {shape.pivot:.0f} cm-1, lines show "
            f"{shape.shift:+.3g} cm-1 ({shape.shift / shape.pivot:+.3%}) from their places. The "
            "amounts allow for that. Check the laser's wavenumber in the instrument's settings.",
            Advice(
                f"'ftirlab correct-axis FILE --stretch {shape.stretch:.7f} --offset "
                f"{shape.offset:.4f}' corrects other spectra.",
                "Other results from this instrument have the same error.",
            ),
        )


def about_trace(trace: Trace) -> Notice:
    return _notice(
        "axis-in-doubt",
        f"A faint pattern like that of {trace.gas} shows {trace.axis.stretch:+.2%} from its place, "
        "so the wavenumber axis may be off. The amounts assume that it is right, and would then "
        "be too low. Check the axis with more gas in the cell.",
    )


def about_residual(result: GasResult) -> Iterator[Notice]:
    if not result.unexplained:
        return
    digits = 0 if result.line_shape.width > 0.2 else 2
    places = ", ".join(
        dict.fromkeys(f"{low:.{digits}f}:{high:.{digits}f}" for low, high in result.unexplained)
    )
    unseen = [name for name, each in result.gases.items() if not each.detected]
    yield _notice(
        "unexplained-residual",
        f"The residual is more than noise in {places} cm-1, so a gas may be missing from the "
        "fit, or the background has changed. "
        + (
            f"Whether there is {' or '.join(unseen)} is undecided. "
            if unseen
            else "The amounts can be further off than their uncertainties say. "
        )
        + "Add the gas that absorbs there, or choose a range without it.",
    )


def about_pairs(model: ForwardModel, alone: Sequence[Fit]) -> Iterator[Notice]:
    for gas, name in enumerate(model.mixture.names):
        if model.mixture.gases[gas].states_amount and disagree(alone, gas):
            both = zip(model.pairs, alone, strict=True)
            listed = "; ".join(f"{pair.name} {fit.column(gas)}" for pair, fit in both)
            yield _notice(
                "pairs-disagree",
                f"The pairs do not show the same amount of {name} ({listed}), so their joint "
                "result means little. Check that each is the right pair, or fit them apart.",
            )


def about_fit(
    result: GasResult, fit: Fit, model: ForwardModel, options: GasOptions
) -> Iterator[Notice]:
    yield from _about_temperature(result, fit, options)
    if options.alignment and not fit.lines_seen:
        yield _notice("no-lines", "No clear lines are seen, so the alignment could not be found.")
    for name, gas in zip(model.mixture.names, model.mixture.gases, strict=True):
        if (amount := result.gases.get(name)) is None or not amount.detected:
            continue
        if not gas.resolves_lines and amount.peak_optical_depth > _NOT_THIN:
            yield _notice(
                "unresolved-saturation",
                f"A reference spectrum cannot show how narrow lines saturate, so this much {name} "
                "reads low if it has such lines. Use its HITRAN lines if there are any.",
            )
        elif amount.peak_optical_depth > _DEEPLY_SATURATED:
            yield _notice(
                "saturated",
                f"The strongest lines of {name} are saturated (optical depth "
                f"{amount.peak_optical_depth:.0f}). The fit allows for that, but the amount then "
                "depends on the lines' widths: check the pressure.",
            )


def _about_temperature(result: GasResult, fit: Fit, options: GasOptions) -> Iterator[Notice]:
    found, given = fit.temperature, options.gas_temperature
    if given is not None:
        if abs(found.value - given) > 3 * options.gas_temperature_uncertainty > 0:
            yield _notice(
                "gas-temperature",
                f"The spectra pull the gas temperature to {found.value:.1f} K, from the "
                f"{given:.1f} K that was given. One of them is wrong: try without giving it.",
            )
    elif result.transmission:
        return  # it matters little there, and the uncertainty allows for it
    elif not fit.lines_seen:
        yield _notice(
            "no-lines",
            f"No clear lines of {result.gas} are seen, so its temperature could not be fitted. "
            f"The column and the detection limit assume {found.value:g} K.",
        )
    elif found.uncertainty > 0.1 * max(result.thermal_contrast):  # and so a tenth of the amount
        yield _notice(
            "weak-lines",
            "These weak lines cannot tell the amount of gas from its temperature. Give the gas "
            "temperature, or add a pair with a warmer or colder background.",
        )


def about_any_method(result: GasResult, pairs: Sequence[Pair]) -> Iterator[Notice]:
    for pair, contrast in zip(pairs, result.thermal_contrast, strict=False):
        if contrast < POOR_CONTRAST:
            yield _notice(
                "poor-contrast",
                f"{pair.name}: poor thermal contrast. The background is within {contrast:.1f} "
                "K of the gas, which then emits what it absorbs. Use a warmer or colder one.",
            )
        if np.array_equal(pair.sample.values, pair.background.values):
            text = f"{pair.name} and its background are the same spectrum."
            yield _notice("same-spectrum", text)
    for name, amount in result.gases.items():
        if amount.column.value < -max(amount.detection_limit, 3 * amount.column.uncertainty):
            check = (
                "The background held more of it, or the two are swapped, or the unit is wrong."
                if result.transmission
                else "Check the gas temperature, and the pair's order."
            )
            yield _notice("negative-amount", f"The amount of {name} is negative. {check}")
        if amount.mole_fraction.value - 3 * amount.mole_fraction.uncertainty > 1e6:
            text = f"The amount of {name} exceeds the pure gas. Is the path length in metres?"
            yield _notice("above-pure-gas", text)
    # A cell at a few Torr is real enough, and its lines then show that by being sharp.
    low, high = _LIKE_HECTOPASCALS
    sharp = bool(result.instrument) and result.line_shape.width < 0.05
    if result.cell.pressure < 2 * high and (low < result.cell.pressure < high or not sharp):
        text = f"The pressure was taken as {result.cell.pressure:g} Pa, not hPa."
        yield _notice("pressure-unit", text)


def _notice(code: str, text: str, advice: Advice | None = None) -> Notice:
    return Notice(text, code=code, source="gas", advice=advice)
