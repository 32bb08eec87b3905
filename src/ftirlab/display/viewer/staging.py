"""One stage of the pipeline, applied to a row of the viewer's list."""

from dataclasses import dataclass, field, replace
from typing import Any

from ftirlab.analysis.transmission import RATIO_UNITS
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.interferogram import Measurement
from ftirlab.core.plots import Plot
from ftirlab.core.spectrum import RADIANCE, SIGNAL, Spectrum, require_wavenumbers
from ftirlab.display.viewer.entries import Entry, raw_pair
from ftirlab.pipeline import Outcome, Pipeline, Stage, merge_settings
from ftirlab.pipeline.settings import AnalysisSettings, stage_classes

_MOST_PROCESSED_FIRST = ("transmittance", "radiance", "signal")
_NEED_RADIANCE = ("calibration", "cleaning", "temperature", "emissivity")
_IN_TRANSMISSION = ("absorbance", "gas")


@dataclass(frozen=True, eq=False)
class Applied:
    """What a stage made of one row. ``spectrum`` is a new one, which the user may keep."""

    readings: dict[str, Estimate] = field(default_factory=dict)
    plots: tuple[Plot, ...] = ()
    spectrum: Spectrum | None = None
    warnings: tuple[str, ...] = ()


def apply_stage(
    name: str, entry: Entry, background: Entry | None, settings: AnalysisSettings
) -> Applied:
    """The stages before it run as the settings say, and those after it not at all."""
    calibrated = bool(settings.get("calibration", {}).get("file"))
    unit = entry.data.unit if isinstance(entry.data, Spectrum) else SIGNAL
    if name in _NEED_RADIANCE and not calibrated and unit != RADIANCE:
        raise InputError(_why_no_radiance(entry))
    divided_already = unit in RATIO_UNITS and background is None
    in_transmission = name == "absorbance" or (
        name == "gas" and (divided_already or not (calibrated or unit == RADIANCE))
    )
    pipeline = Pipeline(_up_to(name, settings, in_transmission), revising=False)
    stage = pipeline.stages[name]
    calibrates = (
        calibrated and not in_transmission and pipeline.stages["calibration"].settings.enabled
    )
    frame = _frame(entry.raw() if calibrates or name == "transform" else entry.data)
    if _takes_a_background(stage, frame):
        if background:
            through, clear = raw_pair(entry, background)
            first = pipeline.process(replace(_frame(clear), role="background"))[-1]
            if first.errors:
                raise InputError(first.errors[0].for_the_window())
            frame = replace(_frame(through), role="sample", index=1)
        elif name in _IN_TRANSMISSION and unit not in RATIO_UNITS:
            raise InputError(_why_a_background(entry))
    outcome = pipeline.process(frame)[-1]
    if name not in outcome.made_by:
        causes = [each.for_the_window() for each in outcome.errors]
        raise InputError(" ".join(causes) or f"{entry.name} gives no result here. {stage.hint}")
    plots = [stage.plot(outcome.products), *stage.more_plots(outcome.products).values()]
    return Applied(
        readings=stage.readings(outcome.products),
        plots=tuple(filter(None, plots)),
        spectrum=_new_spectrum(stage, outcome),
        warnings=tuple(each.for_the_window() for each in outcome.errors + outcome.warnings),
    )


def _why_no_radiance(entry: Entry) -> str:
    text = f"{entry.name} is not radiance, and there is no calibration. Open one under Analyse."
    if entry.lacks_unit:
        text += " If the file does hold radiance, say so under Details."
    return text


def _why_a_background(entry: Entry) -> str:
    text = f"{entry.name} is not absorbance or transmittance, so choose a background."
    if entry.lacks_unit:
        text += " If the file does hold one of them, say so under Details."
    return text


def _up_to(name: str, settings: AnalysisSettings, in_transmission: bool) -> AnalysisSettings:
    names = list(stage_classes())
    later = {each: {"enabled": False} for each in names[names.index(name) + 1 :]}
    chosen = {"absorbance": {"enabled": in_transmission}, name: {"enabled": True}}
    return merge_settings(settings, later, chosen)


def _frame(data: Measurement) -> Frame:
    if isinstance(data, Spectrum):
        # Left with no unit, a raw blackbody could be taken for radiance by its shape.
        data = replace(require_wavenumbers(data), unit=data.unit or SIGNAL)
    return Frame(data, data.name, scene="viewer")


def _takes_a_background(stage: Stage[Any], frame: Frame) -> bool:
    sample, background = (
        FrameHeading.of(replace(frame, role="sample")),
        FrameHeading.of(replace(frame, role="background")),
    )
    return background in stage.needs(sample, [background])


def _new_spectrum(stage: Stage[Any], outcome: Outcome) -> Spectrum | None:
    if conclusion := _conclusion(stage):
        for by_label in stage.result_files(conclusion).values():
            if outcome.frame.label in by_label:
                return by_label[outcome.frame.label]
    made = (outcome.products.get(key) for key in _MOST_PROCESSED_FIRST)
    spectrum: Spectrum | None = next(filter(None, made), None)
    return None if spectrum is outcome.frame.data else spectrum


def _conclusion(stage: Stage[Any]) -> Any:
    """Only of a stage that saves spectra: concluding can mean fitting all over again."""
    saves_spectra = type(stage).result_files is not Stage.result_files
    return stage.conclude() if saves_spectra else None
