"""The conclusion of the gas stage, and how it is told in the terminal and the report."""

from dataclasses import dataclass
from typing import Any

from ftirlab.analysis.gas import GasAmount, GasResult
from ftirlab.core.notice import Notice, has_code, notices
from ftirlab.core.report_parts import ResultLine, Section, Table
from ftirlab.pipeline.plots import MOST_FITS

# What holds for the gas as a whole is said of the joint result, and not again of each sample.
_SAID_ONCE = ("saturated", "no-lines", "axis-corrected")
_TIMES = "\N{MULTIPLICATION SIGN}"


@dataclass(frozen=True, eq=False)
class GasAmounts:
    """``methods`` use the last sample of every scene together; ``samples`` stand alone."""

    methods: dict[str, GasResult]
    chosen: str
    samples: dict[str, GasResult]
    failures: list[Notice]

    @property
    def warnings(self) -> list[Notice]:
        own = notices(self.methods[self.chosen].warnings if self.chosen in self.methods else ())
        of_samples = [
            notice.about(label)
            for label, result in self.samples.items()
            for notice in notices(result.warnings)
            if notice not in own and notice.code not in _SAID_ONCE
        ]
        return [*own, *of_samples, *self.failures]

    def to_json(self) -> dict[str, Any]:
        return {
            **(self.methods[self.chosen].to_json() if self.chosen in self.methods else {}),
            "methods": {name: result.to_json() for name, result in self.methods.items()},
            "samples": {label: result.to_json() for label, result in self.samples.items()},
        }


def lines_of(amounts: GasAmounts) -> list[ResultLine]:
    lines = []
    if main := amounts.methods.get(amounts.chosen):
        for gas, amount in main.gases.items():
            remark = _remark(main, amount)
            lines.append(ResultLine("column", gas, amount.column, remark))
            lines.append(ResultLine("mole fraction", gas, amount.mole_fraction, remark))
        remark = _remark(main, main.first) if main.temperature_fitted else "assumed"
        lines.append(ResultLine("gas temperature", main.gas, main.gas_temperature, remark))
        for name, found in alignment_of(main).items():
            lines.append(ResultLine(name, "instrument", found))
    by_method = {f"method: {name}": result for name, result in amounts.methods.items()}
    for name, result in (*amounts.samples.items(), *by_method.items()):
        for gas, amount in result.gases.items():
            subject = name if gas == result.gas else f"{name}, {gas}"
            remark = _remark(result, amount)
            lines.append(ResultLine("column", subject, amount.column, remark, headline=False))
    return lines


def sections_of(amounts: GasAmounts) -> list[Section]:
    if not amounts.methods:
        return []
    main = amounts.methods[amounts.chosen]
    together = {"All backgrounds together": main} if len(main.curves) > 1 else {}
    parts: list[Any] = [_model_in_words(main), _table("Sample", together | amounts.samples)]
    if alignment := alignment_of(main):
        parts.append(Table(("Alignment", "Found"), [[*row] for row in alignment.items()]))
    if "fit" in amounts.methods:
        parts.append(cost_of_channeling(amounts.methods["fit"]))
    parts += [main.as_plot(pair) for pair in range(min(len(main.curves), MOST_FITS))]
    comparison: list[Any] = [_table("Method", amounts.methods), _why_they_differ(amounts)]
    if ridge := amounts.methods.get("ridge"):
        comparison.append(f"The ridge regression reaches r² = {ridge.details['r2']:.3f}.")
        comparison.append(ridge.as_plot())
    title = f"Amount of {main.gas}" if len(main.gases) == 1 else "Amounts of the gases"
    return [Section(title, parts), Section("The four methods", comparison)]


def alignment_of(result: GasResult) -> dict[str, Any]:
    """By names in words. It is empty unless the alignment was asked for."""
    if "modulation_efficiency" not in result.instrument:
        return {}
    names = ("path_difference", "modulation_efficiency", "phase_error", "zero_offset")
    return {name.replace("_", " "): result.instrument[name] for name in names}


def limit_in_words(amount: GasAmount) -> str:
    limit = amount.detection_limit
    return f"{limit:.1f} ppm m" if 1 <= limit < 1e6 else f"{limit:.2g} ppm m"


def _model_in_words(result: GasResult) -> str:
    shape = result.line_shape
    model = (
        f"The cell passes transmittance = baseline {_TIMES} t, where t is that of all gases "
        "together, as the instrument blurs it."
        if result.transmission
        else "The gas passes a part t of its background, and emits where it absorbs: radiance = "
        f"background {_TIMES} t + Planck(gas temperature) {_TIMES} (1 - t)."
    )
    return (
        f"{model} Line shape: {shape.form}, {shape.width:.3g} cm⁻¹ wide, shifted by "
        f"{shape.shift:+.2g} cm⁻¹. Path: {result.cell.path_length:g} m."
    )


def _remark(result: GasResult, amount: GasAmount) -> str:
    if has_code(result.warnings, "reads-low") and amount.peak_optical_depth > 1:
        return "reads low: the lines are saturated"
    return "" if amount.detected else amount.verdict


def _table(heading: str, results: dict[str, GasResult]) -> Table:
    several = any(len(result.gases) > 1 for result in results.values())
    rows = []
    for label, result in results.items():
        kelvin = result.gas_temperature
        temperature = kelvin if result.temperature_fitted else f"{kelvin.value:.2f} K (assumed)"
        for gas, each in result.gases.items():
            subject = [label, gas] if several else [label]
            rows.append(
                [*subject, each.column, each.mole_fraction, temperature, limit_in_words(each)]
            )
    subjects = (heading, "Gas") if several else (heading,)
    return Table((*subjects, "Column", "Mole fraction", "Gas temperature", "Detection limit"), rows)


def _why_they_differ(amounts: GasAmounts) -> str:
    fit = amounts.methods.get("fit") or amounts.methods[amounts.chosen]
    if not any(each.detected for each in fit.gases.values()):
        return "No gas was detected, so the methods differ only by their noise."
    if fit.transmission or len(fit.gases) > 1:
        return (
            "Pointwise, ratio and ridge apply Beer and Lambert's law to a spectrum that the "
            "instrument has blurred, so they read low where narrow lines saturate. Pointwise and "
            "ratio also count whatever else absorbs at their wavenumbers. 'Fit' computes the lines "
            "of all gases first and blurs them afterwards, as the instrument does."
        )
    if fit.peak_optical_depth < 1:
        return (
            f"The gas is thin (optical depth {fit.peak_optical_depth:.2f} at the strongest line), "
            "so Beer and Lambert's law holds, and the methods differ mainly by the gas "
            "temperature: 'fit' can find it, while the other three must be told or assume it."
        )
    return (
        "They differ because pointwise, ratio and ridge apply Beer and Lambert's law to a spectrum "
        f"that the instrument has blurred to {fit.line_shape.width:.1f} cm⁻¹, which hides that the "
        f"narrow lines are saturated (optical depth {fit.peak_optical_depth:.0f}), and because "
        "they cannot find the gas's temperature. Both errors depend on the background. 'Fit' "
        "computes the lines first and blurs them afterwards, as the instrument does. The ratio "
        "method suffers most: it reads the difference between two nearly opaque peaks."
    )


def cost_of_channeling(result: GasResult) -> str:
    """Of a result by the method ``fit``."""
    found = result.details["channeling"]
    text = (
        f"Assumed channeling would cost {found['random']:.2g} ppm m at random and "
        f"{found['systematic']:.2g} systematically, beside the stated uncertainty."
    )
    if found["unseen"]:
        unseen = ", ".join(f"{period:g}" for period in found["unseen"])
        text += f" Periods of {unseen} cm-1 are too short to show at this resolution."
    if "beams" in found:
        text += (
            f" Beams fitted with the gas: {len(found['beams'])}. Without them the column would "
            f"differ by {found['shift_if_ignored']:+.2g} ppm m."
        )
    return text
