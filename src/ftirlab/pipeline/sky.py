"""A measured sky as a setting, for the stages that allow for what a surface reflects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ftirlab.analysis.calibration import Calibration
from ftirlab.analysis.calibration.instrument import stated_time
from ftirlab.analysis.surroundings import sky_at_another_time, sky_from_plate
from ftirlab.core.errors import InputError
from ftirlab.core.frame import FrameHeading
from ftirlab.core.notice import Notice
from ftirlab.core.settings import FilePath, Temperature
from ftirlab.core.spectrum import RADIANCE, Spectrum
from ftirlab.formats import read, read_raw
from ftirlab.formats.reading import as_spectrum
from ftirlab.pipeline.history import Context
from ftirlab.pipeline.stage import StageSettings


class SkySettings(StageSettings):
    sky: FilePath | None = None
    """What falls on the surfaces: a view of the sky, or of a diffuse plate under it."""

    sky_frame: str | None = None
    """Instead of a file: the label of an earlier frame that shows the sky or the plate."""

    plate_temperature: Temperature | None = None
    """If the sky is seen in a plate. Default: what its file states."""

    plate_emissivity: Annotated[float, Field(ge=0, le=1)] | None = None
    """Of that plate, about 0.05 for rough gold. Default: what its file states."""

    @model_validator(mode="after")
    def _one_sky(self) -> Self:
        if self.sky and self.sky_frame:
            raise ValueError("Give the sky as a file or as a frame, not both.")
        return self


class Sky:
    """The sky that the settings name. Its file is read once, and may be raw or radiance."""

    def __init__(self, settings: SkySettings) -> None:
        self._settings = settings
        self._file = read(settings.sky) if settings.sky else None
        if settings.sky and not self._is_radiance():
            self._interferogram = read_raw(settings.sky)
            self._spectrum = read_raw(settings.sky, spectrum=True)

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        label = self._settings.sky_frame
        if frame.role != "surface" or frame.label == label:
            return []
        return [each for each in earlier if each.label == label][:1]

    def for_frame(self, products: Mapping[str, Any]) -> Spectrum | None:
        """Its radiance, for a frame with these products. None if the settings name no sky."""
        if (label := self._settings.sky_frame) is None:
            return self.from_file(products.get("calibration"))
        views = [each["radiance"] for each in products["_needed"] if "radiance" in each]
        if not views:
            raise InputError(f"The sky is not known yet. Measure '{label}' before the surfaces.")
        sky = self._without_the_plate(views[0])
        if stated_time(sky.metadata) is not None:  # the analysis compares such times itself
            return sky
        return replace(sky, warnings=(*sky.warnings, *_about_its_age(label, products["_context"])))

    def from_file(self, calibration: Calibration | None) -> Spectrum | None:
        if self._file is None:
            return None
        if calibration is None or self._is_radiance():
            return self._without_the_plate(as_spectrum(self._file))
        raw = self._spectrum if calibration.scan is None else self._interferogram
        return self._without_the_plate(calibration.apply(raw))

    def _is_radiance(self) -> bool:
        return isinstance(self._file, Spectrum) and self._file.unit == RADIANCE

    def _without_the_plate(self, view: Spectrum) -> Spectrum:
        settings = self._settings
        return sky_from_plate(view, settings.plate_temperature, settings.plate_emissivity)


def _about_its_age(label: str, context: Context) -> list[Notice]:
    surface = context.heading
    sky = next(each.heading for _, each in context.partners if each.heading.label == label)
    if surface.time is None or sky.time is None:
        return []
    return sky_at_another_time(surface.label, label, surface.time - sky.time)
