"""The stage that fits a temperature to each surface."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ftirlab.analysis.temperature import TemperatureFit, fit_temperature
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.plots import Plot
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import Emissivity, Range, Temperature
from ftirlab.pipeline.plots import in_context, planck_plot
from ftirlab.pipeline.stage import Stage, StageSettings, remember


class TemperatureStageSettings(StageSettings):
    range: Range | None = None
    """Of the fit, cm-1. Default: 800 to 1200."""

    emissivity: Emissivity | Literal["fit"] | None = None
    """For every surface: a number, or 'fit'. Default: each frame's own, or else 1."""

    surroundings: Temperature = ROOM_TEMPERATURE
    """What the surfaces reflect."""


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
    settings_model = TemperatureStageSettings

    def __init__(self, settings: TemperatureStageSettings) -> None:
        self._latest: dict[str, TemperatureFit] = {}
        super().__init__(settings)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if frame.role != "surface" or "radiance" not in products:
            return {}
        fit = fit_temperature(
            products["radiance"],
            self.settings.range,
            emissivity=self.settings.emissivity or frame.emissivity or 1.0,
            surroundings=self.settings.surroundings,
        )
        remember(self._latest, frame.label, fit)
        return {"temperature": fit}

    def conclude(self) -> Temperatures | None:
        return Temperatures(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        if "temperature" not in products:
            return None
        return in_context(planck_plot(products["temperature"]), products["radiance"])

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        return {"temperature": products["temperature"].temperature}
