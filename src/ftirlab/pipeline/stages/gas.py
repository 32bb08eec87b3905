"""The stage that compares each sample with the background of its scene."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from ftirlab.analysis.gas import METHODS, Absorber, GasResult
from ftirlab.analysis.gas.forward import State
from ftirlab.analysis.gas.options import SharedGasOptions
from ftirlab.analysis.gas.pair import judge_background
from ftirlab.analysis.gas.retrieve import Retrieval
from ftirlab.core.errors import InputError, as_notice
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.notice import Notice, has_code, notices
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import ResultLine, Section, Table
from ftirlab.core.settings import FilePath, Length, Positive, Temperature
from ftirlab.core.settings_fields import Shown
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import (
    MOST_FITS,
    gas_plot,
    in_context,
)
from ftirlab.pipeline.stage import Stage, StageSettings, remember
from ftirlab.references.cache import looked_up
from ftirlab.references.loading import load_interferents, load_reference

# What holds for the gas as a whole is said of the joint result, and not again of each sample.
_SAID_ONCE = ("saturated", "no-lines")

# Looked up at once, so that a run records the file and not only its name.
_GasFile = Annotated[FilePath, AfterValidator(looked_up)]


class GasStageSettings(SharedGasOptions, StageSettings):
    path_length: Length | None = None
    """Through the gas, m."""

    method: Literal["fit", "pointwise", "ratio", "ridge"] = "fit"
    """Only 'fit' allows for saturated lines. A report compares all four."""

    gas_temperature: Temperature | None = None
    """If it was measured. Otherwise 'fit' finds it, and the others assume 20 C."""

    reference: _GasFile | None = None
    """HITRAN lines, a reference spectrum, or the name of a cached gas. Default: built-in NH3."""

    reference_amount: Annotated[Positive, Shown("ppm m")] | None = None
    """The column that a reference spectrum shows, ppm m. Default: what it states."""

    reference_gas: str | None = None
    """Which gas to find, if the reference has lines of several."""

    interferents: Annotated[tuple[_GasFile, ...], Shown(flag="--interferent")] = ()
    """References of other gases, for 'fit' and 'ridge'."""


@dataclass(frozen=True, eq=False)
class GasReferences:
    """The gases that the settings name, loaded once for any number of retrievals."""

    settings: GasStageSettings
    reference: Absorber | None
    interferents: list[Absorber]

    @classmethod
    def of(cls, settings: GasStageSettings) -> "GasReferences":
        conditions = settings.gas_temperature, settings.pressure
        reference = load_reference(
            settings.reference, settings.reference_amount, settings.reference_gas, *conditions
        )
        return cls(settings, reference, load_interferents(settings.interferents, *conditions))

    def retrieval(
        self,
        pairs: Sequence[tuple[Spectrum, Spectrum]],
        previous: Retrieval | None = None,
        start: State | None = None,
    ) -> Retrieval:
        settings = self.settings
        if settings.path_length is None:
            raise InputError("The path through the gas is not set. Set gas.path_length, in metres.")
        names = [*SharedGasOptions.model_fields, "gas_temperature"]
        options = {name: getattr(settings, name) for name in names}
        return Retrieval(
            pairs,
            settings.path_length,
            self.reference,
            self.interferents,
            options,
            previous=previous,
            start=start,
        )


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


class GasStage(Stage[GasStageSettings]):
    """Makes ``gas`` for samples, and ``gas_solution`` for later fits to start from."""

    name = "gas"
    title = "Gas fit"
    order = 50
    hint = "Measure a background and then a sample of the same scene, to see the gas fit."
    settings_model = GasStageSettings

    def __init__(self, settings: GasStageSettings) -> None:
        self._backgrounds: dict[str, Spectrum] = {}
        self._samples: dict[str, Spectrum] = {}
        self._latest: dict[str, GasResult] = {}
        super().__init__(settings)

    def prepare(self) -> None:
        self._gases = GasReferences.of(self.settings)
        self._previous: Retrieval | None = None

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        if frame.role != "sample":
            return []
        wanted = ("background", frame.scene)
        return [each for each in earlier if (each.role, each.scene) == wanted][:1]

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if frame.role not in ("background", "sample"):
            return {}
        store = self._backgrounds if frame.role == "background" else self._samples
        if (radiance := products.get("radiance")) is None:
            store.pop(frame.scene, None)
            return {}
        remember(store, frame.scene, radiance)
        if frame.role == "background":
            kelvin = self.settings.gas_temperature
            return {"background": judge_background(radiance, kelvin, self.settings.range)}
        behind = [each["radiance"] for each in products["_needed"] if "radiance" in each]
        if not behind:
            return {}
        start = products["_first"].get("gas_solution")
        retrieval = self._gases.retrieval([(radiance, behind[0])], self._previous, start)
        result, self._previous = retrieval.by(self.settings.method), retrieval
        remember(self._latest, frame.label, result)
        return {"gas": result, "gas_solution": retrieval.solution}

    def forget(self, frame: Frame) -> None:
        if frame.role == "sample":
            self._latest.pop(frame.label, None)

    def conclude(self) -> GasAmounts | None:
        if not self._samples:
            return None
        pairs, failures = [], []
        for scene, sample in self._samples.items():
            if scene in self._backgrounds:
                pairs.append((sample, self._backgrounds[scene]))
            else:
                text = f"{sample.name} has no background of the scene '{scene}', and was not used."
                failures.append(Notice(text, code="no-background", source=self.name))
        methods: dict[str, GasResult] = {}
        if pairs:
            retrieval = self._gases.retrieval(pairs)
            for method in METHODS:
                try:
                    methods[method] = retrieval.by(method)
                except InputError as error:
                    if method in ("fit", self.settings.method):
                        raise
                    lead = f"The method '{method}' could not be used: "
                    failures.append(as_notice(error, "method-failed", self.name, lead))
        return GasAmounts(methods, self.settings.method, dict(self._latest), failures)

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        if "gas" not in products:
            return None
        plot = gas_plot(products["gas"], 0)
        return in_context(plot, products["radiance"]) if self.settings.method == "fit" else plot

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        return {"mole_fraction": products["gas"].mole_fraction} if "gas" in products else {}

    def result_lines(self, conclusion: GasAmounts) -> list[ResultLine]:
        lines = []
        if main := conclusion.methods.get(conclusion.chosen):
            remark = _remark(main)
            about_temperature = remark if main.temperature_fitted else "assumed"
            lines += [
                ResultLine("column", main.gas, main.column, remark),
                ResultLine("mole fraction", main.gas, main.mole_fraction, remark),
                ResultLine("gas temperature", main.gas, main.gas_temperature, about_temperature),
            ]
        by_method = {f"method: {name}": result for name, result in conclusion.methods.items()}
        for name, result in (*conclusion.samples.items(), *by_method.items()):
            lines.append(ResultLine("column", name, result.column, _remark(result), headline=False))
        return lines

    def report_sections(self, conclusion: GasAmounts) -> list[Section]:
        if not conclusion.methods:
            return []
        main = conclusion.methods[conclusion.chosen]
        shape = main.line_shape
        text = (
            "The gas passes a part t of its background, and emits where it absorbs: radiance = "
            "background \N{MULTIPLICATION SIGN} t + Planck(gas temperature) "
            "\N{MULTIPLICATION SIGN} (1 - t). "
            f"Line shape: {shape.form}, {shape.width:.2f} cm⁻¹ wide, shifted by "
            f"{shape.shift:+.2f} cm⁻¹. Path: {main.cell.path_length:g} m."
        )
        headings = ("Column", "Mole fraction", "Gas temperature", "Detection limit")
        rows = [["All backgrounds together", *_gas_row(main)]] if len(main.curves) > 1 else []
        rows += [[label, *_gas_row(result)] for label, result in conclusion.samples.items()]
        fringes = (
            [cost_of_channeling(conclusion.methods["fit"])] if "fit" in conclusion.methods else []
        )
        fits = [gas_plot(main, pair) for pair in range(min(len(main.curves), MOST_FITS))]
        methods = [[name, *_gas_row(result)] for name, result in conclusion.methods.items()]
        comparison: list[Any] = [
            Table(("Method", *headings), methods),
            _why_they_differ(conclusion),
        ]
        if ridge := conclusion.methods.get("ridge"):
            comparison.append(f"The ridge regression reaches r² = {ridge.details['r2']:.3f}.")
            comparison.append(gas_plot(ridge, 0))
        return [
            Section(
                f"Amount of {main.gas}", [text, Table(("Sample", *headings), rows), *fringes, *fits]
            ),
            Section("The four methods", comparison),
        ]


def _remark(result: GasResult) -> str:
    if has_code(result.warnings, "reads-low"):
        return "reads low: the lines are saturated"
    return "" if result.detected else "not detected"


def _gas_row(result: GasResult) -> list[object]:
    kelvin = result.gas_temperature
    temperature = kelvin if result.temperature_fitted else f"{kelvin.value:.2f} K (assumed)"
    return [
        result.column,
        result.mole_fraction,
        temperature,
        f"{result.detection_limit:.1f} ppm m",
    ]


def _why_they_differ(amounts: GasAmounts) -> str:
    fit = amounts.methods.get("fit") or amounts.methods[amounts.chosen]
    if not fit.detected:
        return "No gas was detected, so the methods differ only by their noise."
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
