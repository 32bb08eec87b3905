"""The stage that divides each sample by its background, for a bench with a source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from ftirlab.analysis.transmission import (
    RATIO_UNITS,
    about_linearity,
    as_absorbance,
    as_transmittance,
    transmittance,
)
from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.report_parts import Section
from ftirlab.core.settings import Range
from ftirlab.core.settings_fields import EVERYDAY
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import MOST_CURVES, signal_plot
from ftirlab.pipeline.stage import Stage, StageSettings, last_few, remember


class AbsorbanceStageSettings(StageSettings):
    enabled: bool = False
    """Whether the stage runs. Samples and backgrounds are then single beams, and not radiance."""

    show: Annotated[Literal["absorbance", "transmittance"], EVERYDAY] = "absorbance"
    """What is drawn and saved. The gas fit is the same either way."""

    range: Range | None = None
    """The wavenumbers to keep, cm-1."""


@dataclass(frozen=True, eq=False)
class Ratios:
    """The last absorbance or transmittance of each label."""

    by_label: dict[str, Spectrum]

    @property
    def warnings(self) -> list[str]:
        return [text for spectrum in self.by_label.values() for text in spectrum.warnings]

    def to_json(self) -> dict[str, Any]:
        return {
            label: {"unit": each.unit, "points": len(each), "range": list(each.band)}
            for label, each in self.by_label.items()
        }


def background_of(frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
    """For a sample, the last background of its scene, if there is one."""
    if frame.role != "sample":
        return []
    return [each for each in earlier if (each.role, each.scene) == ("background", frame.scene)][:1]


class AbsorbanceStage(Stage[AbsorbanceStageSettings]):
    """Makes ``transmittance`` for samples. ``_in_transmission`` keeps the calibration off them."""

    name = "absorbance"
    title = "Absorbance"
    order = 15
    hint = (
        "For a gas in the beam of a source: switch this on in Settings, and measure a background."
    )
    settings_model = AbsorbanceStageSettings

    def __init__(self, settings: AbsorbanceStageSettings) -> None:
        self._latest: dict[str, Spectrum] = {}
        super().__init__(settings)

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        return background_of(frame, earlier)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if frame.role == "blackbody" or (beam := products.get("signal")) is None:
            return {}
        made: dict[str, Any] = {}
        if beam.unit in RATIO_UNITS:  # the instrument's program has divided already
            ratio = as_transmittance(beam)
        elif frame.role != "sample":
            return (
                {"clear_beam": beam, "_in_transmission": True} if frame.role == "background" else {}
            )
        elif behind := [each["signal"] for each in products["_needed"] if "signal" in each]:
            ratio, made = transmittance(beam, behind[0]), {"clear_beam": behind[0]}
            ratio = replace(ratio, warnings=ratio.warnings + about_linearity(products["data"]))
        else:
            raise InputError("There is no background to divide by. Measure the empty cell first.")
        if self.settings.range:
            ratio = ratio.crop(self.settings.range)
        remember(self._latest, frame.label, ratio)
        return made | {"transmittance": ratio, "_in_transmission": True}

    def forget(self, frame: Frame) -> None:
        self._latest.pop(frame.label, None)

    def conclude(self) -> Ratios | None:
        shown = {label: self._shown(ratio) for label, ratio in self._latest.items()}
        return Ratios(shown) if shown else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        ratio = products.get("transmittance")
        return None if ratio is None else self._plot({"Sample": self._shown(ratio)})

    def more_plots(self, products: Mapping[str, Any]) -> dict[str, Plot]:
        if (beam := products.get("clear_beam")) is None:
            return {}
        return {"background": replace(signal_plot({beam.name: beam}), title="Background")}

    def result_files(self, conclusion: Ratios) -> dict[str, Mapping[str, Spectrum]]:
        return {self.settings.show: conclusion.by_label}

    def report_sections(self, conclusion: Ratios) -> list[Section]:
        text = (
            "Transmittance is the sample's single beam divided by the background's, and "
            "absorbance is its negative logarithm to base 10."
        )
        plot = self._plot(last_few(conclusion.by_label, MOST_CURVES))
        return [Section(plot.title, [text, plot])]

    def _shown(self, ratio: Spectrum) -> Spectrum:
        return as_absorbance(ratio) if self.settings.show == "absorbance" else ratio

    def _plot(self, spectra: Mapping[str, Spectrum]) -> Plot:
        title = self.settings.show.capitalize()
        curves = (Curve(label, each.wavenumber, each.values) for label, each in spectra.items())
        return Plot(title, title, tuple(curves))
