"""The stage that fits a temperature to each surface."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ftirlab.analysis.temperature import TemperatureFit, fit_temperature
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.plots import Plot
from ftirlab.core.quantities import ROOM_TEMPERATURE, ZERO_CELSIUS
from ftirlab.core.report_parts import ResultLine, Section, Table
from ftirlab.core.settings import Emissivity, Range, Temperature
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import (
    MOST_FITS,
    in_context,
    planck_plot,
)
from ftirlab.pipeline.stage import Stage, StageSettings, last_few, remember


class TemperatureStageSettings(StageSettings):
    range: Range | None = None
    """Of the fit, cm-1. Default: 800 to 1200."""

    emissivity: Emissivity | Literal["fit"] | None = None
    """A number, or 'fit'. Default: what is known of each surface, or else 1."""

    surroundings: Temperature = ROOM_TEMPERATURE
    """What the surfaces reflect."""

    def fit(self, radiance: Spectrum, known_emissivity: float | None = None) -> TemperatureFit:
        emissivity = self.emissivity or known_emissivity or 1.0
        return fit_temperature(
            radiance, self.range, emissivity=emissivity, surroundings=self.surroundings
        )


@dataclass(frozen=True, eq=False)
class Temperatures:
    by_label: dict[str, TemperatureFit]

    @property
    def warnings(self) -> list[str]:
        return [text for fit in self.by_label.values() for text in fit.warnings]

    def to_json(self) -> dict[str, Any]:
        return {label: fit.to_json() for label, fit in self.by_label.items()}


class TemperatureStage(Stage[TemperatureStageSettings]):
    """Makes ``temperature`` for the frames of surfaces."""

    name = "temperature"
    title = "Planck fit"
    order = 40
    hint = "A surface's Planck fit appears here, once there is a calibration."
    settings_model = TemperatureStageSettings

    def __init__(self, settings: TemperatureStageSettings) -> None:
        self._latest: dict[str, TemperatureFit] = {}
        super().__init__(settings)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if frame.role != "surface" or "radiance" not in products:
            return {}
        fit = self.settings.fit(products["radiance"], frame.emissivity)
        remember(self._latest, frame.label, fit)
        return {"temperature": fit}

    def forget(self, frame: Frame) -> None:
        self._latest.pop(frame.label, None)

    def conclude(self) -> Temperatures | None:
        return Temperatures(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        if "temperature" not in products:
            return None
        return in_context(planck_plot(products["temperature"]), products["radiance"])

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        return {"temperature": products["temperature"].temperature}

    def result_lines(self, conclusion: Temperatures) -> list[ResultLine]:
        return [
            ResultLine(
                "temperature", label, fit.temperature, "" if fit.is_blackbody else "not a blackbody"
            )
            for label, fit in conclusion.by_label.items()
        ]

    def report_sections(self, conclusion: Temperatures) -> list[Section]:
        text = (
            "Planck's law is fitted to each surface. The uncertainty includes the calibration's, "
            "and takes the emissivity as stated."
        )
        rows = [
            [
                label,
                fit.temperature,
                Estimate(fit.temperature.value - ZERO_CELSIUS, fit.temperature.uncertainty, "°C"),
                f"{fit.emissivity.value:.2f}",
                "" if fit.is_blackbody else "not a blackbody: see its brightness temperature",
            ]
            for label, fit in conclusion.by_label.items()
        ]
        table = Table(("Surface", "Temperature", "In Celsius", "Emissivity", "Remark"), rows)
        fits = [planck_plot(fit) for fit in last_few(conclusion.by_label, MOST_FITS).values()]
        return [Section("Temperatures", [text, table, *fits])]
