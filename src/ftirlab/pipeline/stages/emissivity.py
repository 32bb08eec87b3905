"""The stage that finds each surface's spectral emissivity, and the temperature to go with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import model_validator

from ftirlab.analysis.emissivity import EmissivityResult, retrieve_emissivity
from ftirlab.analysis.emissivity.retrieve import HIGHEST_UNCERTAINTY, TEMPERATURE_UNCERTAINTY
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import ResultLine, Section, Table
from ftirlab.core.settings import Emissivity, NonNegative, Range, Temperature
from ftirlab.core.settings_fields import EVERYDAY, Shown
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import MOST_FITS
from ftirlab.pipeline.sky import Sky, SkySettings
from ftirlab.pipeline.stage import Stage, last_few, remember

HEADINGS = ("Temperature", "Mean emissivity", "The temperature is from")
UNCHECKED_ASSUMPTION = (
    "The highest emissivity is assumed, and only a sky with lines can check it. Measure the "
    "temperature of a surface that is polished, metallic or of an unknown material."
)


class EmissivityStageSettings(SkySettings):
    surroundings: Annotated[Temperature | None, EVERYDAY] = None
    """What the surfaces reflect indoors: the temperature of the walls."""

    highest: Annotated[Emissivity | None, EVERYDAY] = None
    """The emissivity that each surface reaches somewhere in the range: about 1 for rocks."""

    highest_uncertainty: NonNegative = HIGHEST_UNCERTAINTY
    """How well that is known."""

    temperature: Temperature | None = None
    """Of the surface, if it was measured."""

    temperature_uncertainty: Annotated[NonNegative, Shown("K")] = TEMPERATURE_UNCERTAINTY
    """How well that is known, K."""

    range: Range | None = None
    """Where the temperature is found, cm-1. Default: 780 to 1250; for 'highest', 500 to 1700."""

    surfaces: tuple[str, ...] = ()
    """The labels of the frames to analyse. Default: every surface."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.surroundings and (self.sky or self.sky_frame):
            raise ValueError("Give the surroundings' temperature or a sky, not both.")
        if self.highest and self.temperature:
            raise ValueError("Give a highest emissivity or a temperature, not both.")
        return self

    def retrieve(self, radiance: Spectrum, surroundings: float | Spectrum) -> EmissivityResult:
        highest, kelvin = self.highest, self.temperature
        return retrieve_emissivity(
            radiance,
            surroundings,
            highest=Estimate(highest, self.highest_uncertainty, "") if highest else None,
            temperature=Estimate(kelvin, self.temperature_uncertainty, "K") if kelvin else None,
            range=self.range,
        )


@dataclass(frozen=True, eq=False)
class Emissivities:
    by_label: dict[str, EmissivityResult]

    @property
    def warnings(self) -> list[str]:
        return [text for result in self.by_label.values() for text in result.warnings]

    def to_json(self) -> dict[str, Any]:
        return {label: result.to_json() for label, result in self.by_label.items()}


class EmissivityStage(Stage[EmissivityStageSettings]):
    """Makes ``emissivity`` for the frames of surfaces, once it is told what falls on them."""

    name = "emissivity"
    title = "Emissivity"
    order = 45
    hint = "Give the surroundings' temperature or a sky in Settings, to see a surface's emissivity."
    settings_model = EmissivityStageSettings

    def __init__(self, settings: EmissivityStageSettings) -> None:
        self._latest: dict[str, EmissivityResult] = {}
        super().__init__(settings)

    def prepare(self) -> None:
        self._sky = Sky(self.settings)

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        return self._sky.needs(frame, earlier) if self._is_wanted(frame) else []

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "radiance" not in products or not self._is_wanted(frame):
            return {}
        if not (surroundings := self._sky.for_frame(products) or self.settings.surroundings):
            return {}
        result = self.settings.retrieve(products["radiance"], surroundings)
        remember(self._latest, frame.label, result)
        return {"emissivity": result}

    def forget(self, frame: Frame) -> None:
        self._latest.pop(frame.label, None)

    def conclude(self) -> Emissivities | None:
        return Emissivities(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        return products["emissivity"].as_plot() if "emissivity" in products else None

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        result = products["emissivity"]
        return {"surface_temperature": result.temperature, "mean_emissivity": result.mean}

    def result_lines(self, conclusion: Emissivities) -> list[ResultLine]:
        return [
            line
            for label, result in conclusion.by_label.items()
            for line in (
                ResultLine("surface temperature", label, result.temperature, result.basis),
                ResultLine("mean emissivity", label, result.mean, headline=False),
            )
        ]

    def result_files(self, conclusion: Emissivities) -> dict[str, Mapping[str, Spectrum]]:
        return {self.name: {label: each.emissivity for label, each in conclusion.by_label.items()}}

    def report_sections(self, conclusion: Emissivities) -> list[Section]:
        text = (
            "A surface emits a part of a blackbody's radiance, its emissivity, and reflects its "
            "surroundings for the rest. One spectrum cannot give both that and the temperature "
            "without one more fact. The uncertainties include how well that fact is known."
        )
        if any(result.highest for result in conclusion.by_label.values()):
            text += f" {UNCHECKED_ASSUMPTION}"
        rows = [(label, *row_of(result)) for label, result in conclusion.by_label.items()]
        plots = map(EmissivityResult.as_plot, last_few(conclusion.by_label, MOST_FITS).values())
        return [Section("Emissivities", [text, Table(("Surface", *HEADINGS), rows), *plots])]

    def _is_wanted(self, frame: Frame | FrameHeading) -> bool:
        chosen = self.settings.surfaces or (frame.label,)
        is_the_sky = frame.label == self.settings.sky_frame
        return frame.role == "surface" and frame.label in chosen and not is_the_sky


def row_of(result: EmissivityResult) -> tuple[Estimate, Estimate, str]:
    """Under `HEADINGS`."""
    return result.temperature, result.mean, result.basis
