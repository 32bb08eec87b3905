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
from ftirlab.core.report_parts import Section
from ftirlab.core.settings import Range, Wavenumber
from ftirlab.core.settings_fields import EVERYDAY
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import MOST_CURVES, signal_plot
from ftirlab.pipeline.stage import Stage, StageSettings, last_few, remember, rounded


class TransformStageSettings(StageSettings):
    apodization: Annotated[Apodization | None, EVERYDAY] = None
    """The window that fades the interferogram out. Default: the instrument's own."""

    phase: Literal["mertz", "power"] | None = None
    """For the raw spectrum. The calibration always keeps the phase."""

    resolution: Wavenumber | None = None
    """In cm-1; no finer than was measured. Default: as measured."""

    zero_filling: Annotated[int, Field(ge=1, le=64)] | None = None
    """Spectral points per independent point."""

    range: Annotated[Range | None, EVERYDAY] = None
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
    hint = "The raw spectrum appears here."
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

    def forget(self, frame: Frame) -> None:
        self._latest.pop(frame.label, None)

    def conclude(self) -> RawSpectra | None:
        return RawSpectra(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        signal = products.get("signal")
        return None if signal is None else signal_plot({"Signal": signal})

    def values_used(self, products: Mapping[str, Any]) -> dict[str, Any]:
        data = products["data"]
        used = data.settings.to_json() if isinstance(data, Interferogram) else {}
        return used | {"range": rounded(products["signal"].band)}

    def report_sections(self, conclusion: RawSpectra) -> list[Section]:
        text = (
            "The signal as the instrument gives it. It is shaped by the detector, by the air in "
            "the beam and by the instrument's own emission, so it is not yet radiance."
        )
        return [
            Section("Raw spectra", [text, signal_plot(last_few(conclusion.by_label, MOST_CURVES))])
        ]
