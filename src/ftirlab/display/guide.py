"""What a step of the guided practical shows when it is done."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.events import Event
from ftirlab.core.notice import Notice, notices
from ftirlab.core.plots import Plot
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.core.report_parts import Table
from ftirlab.display.snapshots import Snapshot
from ftirlab.experiment.analysis import Analysis
from ftirlab.experiment.guide import GuideStep
from ftirlab.pipeline import plots
from ftirlab.pipeline.stages.calibration import CalibrationStage


@dataclass(frozen=True, eq=False)
class StepResult:
    """What a finished step shows. ``mistakes`` call for doing it again; ``remarks`` do not."""

    plot: Plot | None
    parts: Sequence[str | Table]
    mistakes: list[Notice]
    remarks: list[Notice]


@dataclass(frozen=True)
class StepPrepared(Event):
    number: int


@dataclass(frozen=True)
class StepJudged(Event):
    number: int
    result: StepResult


def judge(step: GuideStep, analysis: Analysis, snapshot: Snapshot | None) -> StepResult:
    """``snapshot`` is that of the step's own frame, if it has one."""
    if snapshot is None:
        plot, parts, warnings = _overview(step, analysis)
    else:
        plot = _picture(step, analysis, snapshot)
        parts = [_readings(snapshot)] if snapshot.readings or snapshot.frame.blackbody else []
        warnings = list(snapshot.warnings)
        if step.show == "emissivity" and plot and "temperature" in snapshot.readings:
            parts = _beside_a_camera(snapshot)
        if plot is None and not warnings:
            text = "This needs a calibration, and for gas the empty cell. Do those first."
            warnings.append(Notice(text, code="steps-missing", source="guide"))
    # Measuring a scene again does not mend the calibration, which has a step of its own.
    stage, inherited = analysis.pipeline.stages["calibration"], set[str]()
    if snapshot and snapshot.frame.role != "blackbody" and isinstance(stage, CalibrationStage):
        with suppress(FtirlabError):
            inherited = (
                {each.for_the_window() for each in notices(made[0].warnings)}
                if (made := stage.in_force())
                else set()
            )
    remarks = [notice for notice in warnings if step.expects(notice) or notice in inherited]
    return StepResult(plot, parts, [text for text in warnings if text not in remarks], remarks)


def _picture(step: GuideStep, analysis: Analysis, snapshot: Snapshot) -> Plot | None:
    if step.show == "signal" and "transform" in snapshot.plots:
        return plots.signal_plot(analysis.pipeline.stages["transform"].conclude().by_label)
    wanted = snapshot.plots.get(step.show)
    return wanted and replace(wanted, span=None)


def _readings(snapshot: Snapshot) -> Table:
    rows: list[Sequence[object]] = [
        (name.replace("_", " ").capitalize(), each) for name, each in snapshot.readings.items()
    ]
    if kelvin := snapshot.readings.get("temperature"):
        rows.append(("In Celsius", replace(kelvin, value=kelvin.value - ZERO_CELSIUS, unit="°C")))
    if snapshot.frame.role == "blackbody" and snapshot.frame.blackbody:
        rows.append(("Blackbody's thermometer", f"{snapshot.frame.blackbody.temperature:.2f} K"))
    return Table(("", snapshot.frame.label), rows)


def _beside_a_camera(snapshot: Snapshot) -> list[str | Table]:
    """The Planck fit, with its one emissivity and a room around, does what a camera does."""
    camera, true = snapshot.readings["temperature"], snapshot.readings["surface_temperature"]
    rows = [
        ("Surface temperature", true, f"{true.value - ZERO_CELSIUS:.1f} °C"),
        (
            "A thermal camera reads",
            f"{camera.value:.2f} K",
            f"{camera.value - ZERO_CELSIUS:.1f} °C",
        ),
        ("The camera's error", f"{camera.value - true.value:+.1f} K", ""),
    ]
    return [Table(("", snapshot.frame.label, ""), rows)]


def _overview(
    step: GuideStep, analysis: Analysis
) -> tuple[Plot | None, list[str | Table], list[Notice]]:
    name = {"calibration": "calibration", "methods": "gas"}.get(step.show)
    if name is None:
        return None, [], []
    analysis.finish()
    stage = analysis.pipeline.stages[name]
    conclusion = stage.conclude()
    sections = stage.report_sections(conclusion) if conclusion else []
    if not sections:
        raise InputError("There is nothing to show yet. Do the steps before this one first.")
    parts = sections[0 if name == "calibration" else -1].parts
    plot = next((part for part in parts if isinstance(part, Plot)), None)
    warnings = conclusion.calibration.warnings if name == "calibration" else conclusion.warnings
    return (
        plot and replace(plot, residual=None),
        [part for part in parts if not isinstance(part, Plot)],
        [notice.for_the_window() for notice in notices(warnings)],
    )
