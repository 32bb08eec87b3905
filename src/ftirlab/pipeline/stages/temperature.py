"""The stage that fits a temperature to each surface."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from ftirlab.analysis.temperature import LESS_EMISSIVE, TemperatureFit, fit_temperature
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.notice import has_code
from ftirlab.core.plots import Plot
from ftirlab.core.quantities import ROOM_TEMPERATURE, ZERO_CELSIUS, number_or_text
from ftirlab.core.report_parts import ResultLine, Section, Table
from ftirlab.core.settings import Emissivity, FilePath, Range, Temperature
from ftirlab.core.settings_fields import EVERYDAY
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import read_spectrum
from ftirlab.pipeline.plots import (
    MOST_FITS,
    in_context,
)
from ftirlab.pipeline.sky import Sky, SkySettings
from ftirlab.pipeline.stage import Stage, last_few, remember, rounded

IF_LESS_EMISSIVE = f"With {LESS_EMISSIVE:g} less"


def _a_file_has_an_extension(value: object) -> object:
    """So that a mistyped number or word is not looked for on the disk."""
    if not isinstance(value, str) or value == "fit":
        return value
    if isinstance(number := number_or_text(value), float):
        return number
    if not re.search(r"\.\w+$", value):
        raise ValueError(f"'{value}' is no emissivity. Give a number up to 1, 'fit', or a file.")
    return value


class TemperatureStageSettings(SkySettings):
    range: Annotated[Range | None, EVERYDAY] = None
    """Of the fit, cm-1. Default: 800 to 1200."""

    emissivity: Annotated[
        Emissivity | Literal["fit"] | FilePath | None,
        BeforeValidator(_a_file_has_an_extension),
        EVERYDAY,
    ] = None
    """A number, 'fit', or a spectrum's file. Default: what is known of each surface, or else 1."""

    surroundings: Temperature = ROOM_TEMPERATURE
    """What the surfaces reflect, if no sky is given."""


class PlanckFitter:
    """The files that the settings name, read once for any number of fits."""

    def __init__(self, settings: TemperatureStageSettings) -> None:
        stated = settings.emissivity
        self._emissivity = read_spectrum(stated) if isinstance(stated, Path) else stated
        self._settings, self.sky = settings, Sky(settings)

    def fit(
        self, radiance: Spectrum, sky: Spectrum | None, known_emissivity: float | None = None
    ) -> TemperatureFit:
        return fit_temperature(
            radiance,
            self._settings.range,
            emissivity=self._emissivity or known_emissivity or 1.0,
            surroundings=sky or self._settings.surroundings,
        )


def cost_of_the_emissivity(fit: TemperatureFit) -> str:
    """For a table's column under `IF_LESS_EMISSIVE`."""
    return "" if fit.if_less_emissive is None else f"{fit.if_less_emissive:+z.2f} K"


def remark_on(fit: TemperatureFit) -> str:
    if not fit.is_blackbody:
        return "not a blackbody"
    return "not grey" if has_code(fit.warnings, "not-grey") else ""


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

    def prepare(self) -> None:
        self._fitter = PlanckFitter(self.settings)

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        return self._fitter.sky.needs(frame, earlier)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if frame.role != "surface" or "radiance" not in products:
            return {}
        is_the_sky = frame.label == self.settings.sky_frame
        sky = None if is_the_sky else self._fitter.sky.for_frame(products)
        fit = self._fitter.fit(products["radiance"], sky, frame.emissivity)
        remember(self._latest, frame.label, fit)
        return {"temperature": fit}

    def forget(self, frame: Frame) -> None:
        self._latest.pop(frame.label, None)

    def conclude(self) -> Temperatures | None:
        return Temperatures(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        if "temperature" not in products:
            return None
        return in_context(products["temperature"].as_plot(), products["radiance"])

    def values_used(self, products: Mapping[str, Any]) -> dict[str, Any]:
        fit = products["temperature"]
        return {"range": rounded(fit.radiance.band), "emissivity": round(fit.emissivity.value, 3)}

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        return {"temperature": products["temperature"].temperature}

    def result_lines(self, conclusion: Temperatures) -> list[ResultLine]:
        return [
            ResultLine("temperature", label, fit.temperature, remark_on(fit))
            for label, fit in conclusion.by_label.items()
        ]

    def report_sections(self, conclusion: Temperatures) -> list[Section]:
        text = (
            "Planck's law is fitted to each surface. The uncertainty includes the calibration's, "
            "and takes the emissivity as stated. The table says how the temperature would change "
            f"if the emissivity were {LESS_EMISSIVE:g} less."
        )
        rows = [
            [
                label,
                fit.temperature,
                Estimate(fit.temperature.value - ZERO_CELSIUS, fit.temperature.uncertainty, "°C"),
                f"{fit.emissivity.value:.2f}",
                cost_of_the_emissivity(fit),
                remark_on(fit) and f"{remark_on(fit)}: see its brightness temperature",
            ]
            for label, fit in conclusion.by_label.items()
        ]
        headings = (
            "Surface",
            "Temperature",
            "In Celsius",
            "Emissivity",
            IF_LESS_EMISSIVE,
            "Remark",
        )
        table = Table(headings, rows)
        fits = [fit.as_plot() for fit in last_few(conclusion.by_label, MOST_FITS).values()]
        return [Section("Temperatures", [text, table, *fits])]
