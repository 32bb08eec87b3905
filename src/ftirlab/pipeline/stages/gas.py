"""The stage that finds the gases in each sample, in transmission or against its background."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WrapSerializer

from ftirlab.analysis.gas import METHODS, GasResult
from ftirlab.analysis.gas.mixture import Gases
from ftirlab.analysis.gas.options import SharedGasOptions
from ftirlab.analysis.gas.pair import View, judge_background
from ftirlab.analysis.gas.retrieve import Retrieval, Solution
from ftirlab.core.errors import InputError, as_notice
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import ResultLine, Section, Table
from ftirlab.core.settings import FilePath, Length, Positive, Temperature
from ftirlab.core.settings_fields import EVERYDAY, Shown
from ftirlab.core.spectrum import TRANSMITTANCE, Spectrum
from ftirlab.pipeline.plots import in_context
from ftirlab.pipeline.stage import Stage, StageSettings, remember, rounded
from ftirlab.pipeline.stages.absorbance import background_of
from ftirlab.pipeline.stages.gas_report import GasAmounts, lines_of, sections_of
from ftirlab.references.loading import load_interferents, load_references, located

T = TypeVar("T")

# A single value is read and written bare, as it was before there could be several.
_OneOrMore = Annotated[
    tuple[T, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    WrapSerializer(lambda values, plain: plain(values)[0] if len(values) == 1 else plain(values)),
]
# Looked up at once, so that a run records the file and not only its name.
_GasFile = Annotated[FilePath, AfterValidator(located), PlainSerializer(str, return_type=str)]


class GasStageSettings(SharedGasOptions, StageSettings):
    path_length: Annotated[Length | None, EVERYDAY] = None
    """Through the gas, m."""

    method: Literal["fit", "pointwise", "ratio", "ridge"] = "fit"
    """Only 'fit' allows for saturated lines. A report compares all four."""

    gas_temperature: Annotated[Temperature | None, EVERYDAY] = None
    """If it was measured. Default: found by 'fit'; the others assume 20 C."""

    reference: Annotated[_OneOrMore[_GasFile] | None, EVERYDAY] = None
    """HITRAN lines, a reference spectrum, or the name of a cached gas. Default: built-in NH3."""

    reference_amount: Annotated[_OneOrMore[Positive], Shown("ppm m")] | None = None
    """The column that a reference spectrum shows, ppm m. Default: what it states."""

    reference_gas: str | None = None
    """Which gas to find, if a reference has lines of several. Default: all."""

    interferents: Annotated[tuple[_GasFile, ...], Shown(flag="--interferent")] = ()
    """Further gases, for 'fit' and 'ridge'. They do not choose the range, and need no amount."""


@dataclass(frozen=True, eq=False)
class GasReferences:
    """The gases that the settings name, loaded once for any number of retrievals."""

    settings: GasStageSettings
    gases: Gases

    @classmethod
    def of(cls, settings: GasStageSettings) -> "GasReferences":
        conditions = settings.gas_temperature, settings.pressure
        paths, amounts = settings.reference or (), settings.reference_amount or ()
        sought = load_references(paths, amounts, settings.reference_gas, *conditions)
        return cls(settings, Gases(sought, load_interferents(settings.interferents, *conditions)))

    def retrieval(self, views: Sequence[View], start: Solution | None = None) -> Retrieval:
        settings = self.settings
        if settings.path_length is None:
            raise InputError(
                "The path through the gas is not set.",
                advice=Advice("Set gas.path_length, in metres.", "Give its length in Settings."),
            )
        names = [*SharedGasOptions.model_fields, "gas_temperature"]
        options = {name: getattr(settings, name) for name in names}
        return Retrieval(views, settings.path_length, self.gases, options, start)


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

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        return background_of(frame, earlier)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if frame.role not in ("background", "sample") and "transmittance" not in products:
            return {}
        store = self._backgrounds if frame.role == "background" else self._samples
        if (spectrum := products.get("transmittance", products.get("radiance"))) is None:
            store.pop(frame.scene, None)
            return {}
        remember(store, frame.scene, spectrum)
        view: View = spectrum
        if "transmittance" in products:
            if frame.role == "background":
                return {}
        elif frame.role == "background":
            kelvin = self.settings.gas_temperature
            return {"background": judge_background(spectrum, kelvin, self.settings.range)}
        elif behind := [each["radiance"] for each in products["_needed"] if "radiance" in each]:
            view = (spectrum, behind[0])
        else:
            return {}
        retrieval = self._gases.retrieval([view], products["_first"].get("gas_solution"))
        result = retrieval.by(self.settings.method)
        remember(self._latest, frame.label, result)
        return {"gas": result, "gas_solution": retrieval.solution}

    def forget(self, frame: Frame) -> None:
        if frame.role != "background":
            self._latest.pop(frame.label, None)

    def conclude(self) -> GasAmounts | None:
        if not self._samples:
            return None
        pairs: list[View] = []
        failures = []
        for scene, sample in self._samples.items():
            if sample.unit == TRANSMITTANCE:
                pairs.append(sample)
            elif scene in self._backgrounds:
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
        plot = products["gas"].as_plot()
        whole = products.get("transmittance", products.get("radiance"))
        return in_context(plot, whole) if self.settings.method == "fit" else plot

    def values_used(self, products: Mapping[str, Any]) -> dict[str, Any]:
        if (result := products.get("gas")) is None:
            return {}
        fitted = result.curves[0].wavenumber
        return {"range": rounded((fitted[0], fitted[-1])), "reference": list(result.gases)}

    def tables(self, products: Mapping[str, Any]) -> dict[str, Table]:
        gases = products["gas"].gases.items() if "gas" in products else ()
        rows = [(name, each.mole_fraction, each.column) for name, each in gases]
        return {"Gases": Table(("Gas", "Mole fraction", "Column"), rows)} if rows else {}

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        if "gas" not in products:
            return {}
        (_, first), *others = products["gas"].gases.items()
        further = {f"mole_fraction of {name}": each.mole_fraction for name, each in others}
        return {"mole_fraction": first.mole_fraction, **further}

    def result_lines(self, conclusion: GasAmounts) -> list[ResultLine]:
        return lines_of(conclusion)

    def report_sections(self, conclusion: GasAmounts) -> list[Section]:
        return sections_of(conclusion)
