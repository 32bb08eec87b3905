"""Reasons to doubt that a reference suits the measurement."""

from collections.abc import Iterator

from ftirlab.analysis.gas import stated
from ftirlab.analysis.gas.absorber import Absorber, resolution_of
from ftirlab.analysis.gas.forward import ForwardModel
from ftirlab.analysis.gas.mixture import Gases
from ftirlab.analysis.gas.result import GasResult
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum

_COARSER = 1.2  # a ratio of resolutions: as much as makers' definitions of it differ
_OTHER_TEMPERATURE = 15.0  # K: 5 % in temperature, which changes a band's peak by about 2.5 %
_OTHER_PRESSURE = 2.0  # a ratio; beyond it, the structure of all but heavy molecules changes


def about_references(gases: Gases, model: ForwardModel, result: GasResult) -> Iterator[Notice]:
    """Of every gas that is sought, and of every other whose amount is given as detected."""
    for name, absorber in gases.absorbers.items():
        sought = name in gases.sought
        if name not in model.mixture.names:
            role = "reference" if sought else "interferent"
            text = f"The {role} {name} has no data in the range, and was not used."
            yield _notice("interferent-unused", text)
        elif isinstance(absorber, Spectrum) and (
            sought or (name in result.gases and result.gases[name].detected)
        ):
            yield from about_flaws(absorber)
            yield from _about_conditions(absorber, model, result)


def about_flaws(reference: Absorber) -> Iterator[Notice]:
    if isinstance(reference, Spectrum) and (flaws := reference.metadata.get("flaws")):
        yield _notice(
            "flawed-reference",
            f"{reference.name} is not fit for quantitative work: {', and '.join(flaws)}. An "
            "amount from it can be wrong by far more than its uncertainty. Use HITRAN lines "
            "or a quantitative spectrum.",
        )


def _about_conditions(
    reference: Spectrum, model: ForwardModel, result: GasResult
) -> Iterator[Notice]:
    """Unlike lines, a spectrum holds only for the conditions of its measurement."""
    unfit, pair = f"{reference.name} is not fit for quantitative work here:", model.pairs[0]
    ours = pair.sample.metadata.get("resolution") or max(2 * pair.step, result.line_shape.width)
    theirs = resolution_of(reference)
    if theirs > _COARSER * ours:
        yield _notice(
            "coarse-reference",
            f"{unfit} its resolution of {theirs:.2g} cm-1 is coarser than the measurement's, "
            f"about {ours:.2g}. Use a sharper reference, unless the gas has only broad bands.",
        )
    kelvin, gas = stated.temperature(reference), result.gas_temperature.value
    if kelvin and abs(kelvin - gas) > _OTHER_TEMPERATURE:
        yield _notice(
            "reference-temperature",
            f"{unfit} it was measured at {kelvin:.0f} K and the gas is at {gas:.0f} K, where "
            "its bands have another shape. Use one for that temperature, or HITRAN lines.",
        )
    pascals, cell = stated.total_pressure(reference), result.cell.pressure
    if pascals and not 1 / _OTHER_PRESSURE < pascals / cell < _OTHER_PRESSURE:
        yield _notice(
            "reference-pressure",
            f"{unfit} it was measured at {pascals:.0f} Pa and the gas is at {cell:.0f} Pa, "
            "where its lines have another width. Use one for that pressure, or HITRAN lines.",
        )


def _notice(code: str, text: str) -> Notice:
    return Notice(text, code=code, source="gas")
