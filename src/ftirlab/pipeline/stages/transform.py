"""The stage from interferogram to raw spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import Field

from ftirlab.analysis.fourier import Transformed
from ftirlab.analysis.gas.options import Apodization
from ftirlab.core.frame import Frame
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.plots import Plot
from ftirlab.core.settings import Positive, Range
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import signal_plot
from ftirlab.pipeline.stage import Stage, StageSettings, remember


class TransformStageSettings(StageSettings):
    apodization: Apodization | None = None
    """Default: the instrument's own setting, as for the others here."""

    phase: Literal["mertz", "power"] | None = None
    """For the raw spectrum. The calibration always keeps the phase."""

    resolution: Positive | None = None
    """In cm-1; no finer than was measured."""

    zero_filling: Annotated[int, Field(ge=1, le=64)] | None = None
    """Spectral points per independent point."""

    range: Range | None = None
    """The wavenumbers to keep, cm-1."""


@dataclass(frozen=True, eq=False)
class RawSpectra:
    by_label: dict[str, Spectrum]

    @property
    def warnings(self) -> list[str]:
        return [text for spectrum in self.by_label.values() for text in spectrum.warnings]

    def to_json(self) -> dict[str, Any]:
        return {
            label: {"points": len(spectrum), "range": list(spectrum.band)}
            for label, spectrum in self.by_label.items()
        }


class TransformStage(Stage[TransformStageSettings]):
    """Makes ``signal``, and passes ``data`` on with the chosen transform settings.

    An interferogram's FFT goes on as ``_transformed``, so that the calibration need not repeat it.
    """

    name = "transform"
    title = "Raw spectrum"
    order = 10
    settings_model = TransformStageSettings

    def __init__(self, settings: TransformStageSettings) -> None:
        self._latest: dict[str, Spectrum] = {}
        super().__init__(settings)

    def prepare(self) -> None:
        self._changes = self.settings.model_dump(exclude={"enabled"}, exclude_none=True)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        data = products["data"]
        made: dict[str, Any]
        if isinstance(data, Interferogram):
            if self._changes:
                data = replace(data, settings=replace(data.settings, **self._changes))
            transformed = Transformed.of(data)
            made = {"data": data, "signal": transformed.spectrum(), "_transformed": transformed}
        else:
            data = data.crop(self.settings.range) if self.settings.range else data
            made = {"data": data, "signal": data}
        remember(self._latest, frame.label, made["signal"])
        return made

    def conclude(self) -> RawSpectra | None:
        return RawSpectra(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        signal = products.get("signal")
        return None if signal is None else signal_plot({"Signal": signal})
