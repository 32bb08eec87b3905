"""The stage that repairs dead, noisy and spiking channels before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from ftirlab.analysis.cleaning import Cleaned, CleaningLimits, CleaningModel, clean
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice, notices_about
from ftirlab.core.plots import RADIANCE_AXIS, Curve, Plot
from ftirlab.core.report_parts import ResultLine
from ftirlab.core.settings import FilePath
from ftirlab.core.settings_fields import EVERYDAY
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import useful_band
from ftirlab.pipeline.stage import Stage, StageSettings, remember

_MOST_PLOTS = 6


class CleaningStageSettings(CleaningLimits, StageSettings):
    model: Annotated[FilePath | None, EVERYDAY] = None
    """Made by 'ftirlab clean train'. Without one, the stage does nothing."""


@dataclass(frozen=True, eq=False)
class Repair:
    """One frame's radiance, before and after."""

    measured: Spectrum
    cleaned: Cleaned

    @property
    def warnings(self) -> list[Notice]:
        return notices_about(self.measured.name, self.cleaned.warnings)

    def plot(self) -> Plot:
        x, after, replaced = (
            self.measured.wavenumber,
            self.cleaned.radiance,
            self.cleaned.reason > 0,
        )
        curves = (
            Curve("Cleaned", x, after),
            Curve(f"Replaced: {replaced.sum()}", x[replaced], after[replaced], "marks"),
            Curve("Measured", x, self.measured.values, "context"),
        )
        removed = Curve("Removed", x, self.measured.values - after)
        title = f"Cleaning: {self.measured.name}"
        band = useful_band(self.measured)
        return Plot(title, RADIANCE_AXIS, curves, residual=removed, x_range=band)


@dataclass(frozen=True, eq=False)
class Repairs:
    by_label: dict[str, Repair]

    @property
    def warnings(self) -> list[str]:
        return [text for repair in self.by_label.values() for text in repair.warnings]

    def plots(self) -> list[Plot]:
        changed = [each for each in self.by_label.values() if each.cleaned.reason.any()]
        return [each.plot() for each in changed[-_MOST_PLOTS:]]

    def to_json(self) -> dict[str, Any]:
        return {label: repair.cleaned.to_json() for label, repair in self.by_label.items()}


class CleaningStage(Stage[CleaningStageSettings]):
    """Makes ``cleaning``, and gives the later stages the cleaned ``radiance``."""

    name = "cleaning"
    title = "Cleaning"
    order = 30
    hint = "To repair bad channels, choose a model in Settings, or train one there from a run."
    settings_model = CleaningStageSettings

    def __init__(self, settings: CleaningStageSettings) -> None:
        self._latest: dict[str, Repair] = {}
        super().__init__(settings)

    def prepare(self) -> None:
        self._model = CleaningModel.load(self.settings.model) if self.settings.model else None

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if self._model is None or "radiance" not in products:
            return {}
        measured = products["radiance"].select(products["radiance"].wavenumber > 0)
        self._model.match(measured.wavenumber, measured.name)
        limits = self.settings.model_dump(mode="json", include=set(CleaningLimits.model_fields))
        cleaned = clean(self._model, measured.wavenumber, measured.values, **limits)
        repair = Repair(measured, cleaned)
        remember(self._latest, frame.label, repair)
        if not (count := np.count_nonzero(cleaned.reason)):
            return {"cleaning": repair}
        history = (*measured.history, f"cleaned: {count} values replaced")
        noise = measured.noise
        if noise is not None:  # so that later fits trust a poor fill less
            noise = np.fmax(noise, cleaned.fill_uncertainty)
        radiance = replace(measured, values=cleaned.radiance, noise=noise, history=history)
        return {"cleaning": repair, "radiance": radiance}

    def forget(self, frame: Frame) -> None:
        self._latest.pop(frame.label, None)

    def conclude(self) -> Repairs | None:
        return Repairs(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        return products["cleaning"].plot() if "cleaning" in products else None

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        count = np.count_nonzero(products["cleaning"].cleaned.reason)
        return {"replaced_channels": Estimate(float(count), 0.0, "")}

    def result_lines(self, conclusion: Repairs) -> list[ResultLine]:
        return [replace(line, headline=False) for line in super().result_lines(conclusion)]
