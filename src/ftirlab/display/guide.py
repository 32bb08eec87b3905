"""What each step of the guided practical shows, given all that has been measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ftirlab.analysis.greyness import FIND_THE_EMISSIVITY
from ftirlab.core.errors import FtirlabError, as_notice
from ftirlab.core.events import Event
from ftirlab.core.frame import Frame
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.notice import Notice, notices
from ftirlab.core.plots import Plot
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.core.report_parts import Table
from ftirlab.experiment.guide import GuideStep
from ftirlab.experiment.guide_analysis import StepsAnalysis
from ftirlab.experiment.guide_progress import Measured, Progress
from ftirlab.pipeline import AnalysisSettings, Outcome, plots
from ftirlab.pipeline.pipeline import STAGE_FAILED
from ftirlab.pipeline.stages.calibration import CalibrationStage

STAGE_SUMMED_UP = {"calibration": "calibration", "methods": "gas"}
"""By a step's ``show``."""

_NOTHING_TO_SHOW = "There is nothing to show yet. Do the steps before this one first."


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
class StepMeasured(Event):
    """On a bench. The frame is the last one of the recording."""

    number: int
    frame: Frame


@dataclass(frozen=True)
class StepsRead(Event):
    """From files or recordings. A notice stands for one that could not be read."""

    found: Mapping[int, Measured | Notice]


@dataclass(frozen=True)
class StepsJudged(Event):
    """Of every step that has been done, in place of all earlier results."""

    revision: int
    results: Mapping[int, StepResult]


class Judge:
    """Works in the thread of the analysis. The window and the report show the same ``results``."""

    def __init__(self, progress: Progress, settings: AnalysisSettings) -> None:
        self._steps, self._settings = progress.guide.steps, settings
        self.work = StepsAnalysis(progress.guide.name, settings)
        self.results: dict[int, StepResult] = {}

    def update(self, progress: Progress, frames: Mapping[int, Frame | Notice]) -> None:
        """A notice stands for a frame that could not be read."""
        self.results = {}
        readable = {number: each for number, each in frames.items() if isinstance(each, Frame)}
        self.work.update(readable, progress.settings_over(self._settings))
        results = {}
        for number, each in frames.items():
            if isinstance(each, Notice):
                results[number] = StepResult(None, [], [each], [])
                continue
            result = results[number] = self._measurement(number)
            for notice, is_mistake in _used_twice(number, progress):
                (result.mistakes if is_mistake else result.remarks).insert(0, notice)
        noted = {notice.code for result in results.values() for notice in result.remarks}
        summaries = {number: self._summary(self._steps[number], noted) for number in progress.shown}
        self.results = results | summaries

    def _measurement(self, number: int) -> StepResult:
        step, outcome = self._steps[number], self.work.outcomes[number]
        plot = self._picture(step, outcome)
        failure, of_calibration = self._calibration_doubts()
        is_blackbody = outcome.frame.role == "blackbody"
        errors = _worded([*outcome.errors, *(failure if is_blackbody else ())])
        if plot is None:
            errors += self._what_is_missing(outcome, explained=bool(errors))
        # Measuring a scene again does not mend the calibration, which has a step of its own.
        inherited = [] if is_blackbody else of_calibration
        warnings = [*errors, *_worded(outcome.warnings)]
        remarks = [each for each in warnings if step.expects(each) or each in inherited]
        if plot is None:  # no guide can expect a step to have no result
            remarks = [each for each in remarks if each not in errors]
        mistakes = [each for each in warnings if each not in remarks]
        if step.show == "emissivity":  # it doubts the Planck fit, and would seem to doubt this one
            remarks = [each for each in remarks if each.code != "not-a-blackbody"]
        return StepResult(plot, _numbers(step, outcome), mistakes, remarks)

    def _picture(self, step: GuideStep, outcome: Outcome) -> Plot | None:
        data, products = outcome.frame.data, outcome.products
        if step.show == "interferogram":
            return data.as_plot() if isinstance(data, Interferogram) else None
        if step.show == "signal" and "signal" in products:
            alike = {
                each.frame.label: each.products["signal"]
                for number, each in sorted(self.work.outcomes.items())
                if self._steps[number].show == "signal" and "signal" in each.products
            }
            return plots.signal_plot(alike)
        if step.show == "brightness" and "radiance" in products:
            plot = plots.brightness_plot({outcome.frame.label: products["radiance"]})
            return replace(plot, title=f"{plot.title}: {outcome.frame.label}")
        wanted = self.work.analysis.pipeline.plots(outcome).get(step.show)
        return wanted and replace(wanted, span=None)

    def _calibration_doubts(self) -> tuple[list[Notice], list[Notice]]:
        """Why the blackbodies give no calibration, and the warnings of the one that they give."""
        stage = self.work.analysis.pipeline.stages["calibration"]
        if not (isinstance(stage, CalibrationStage) and stage.settings.enabled):
            return [], []
        try:
            made = stage.in_force()
        except FtirlabError as error:
            return [as_notice(error, STAGE_FAILED, stage.name)], []
        return [], _worded(made[0].warnings if made else ())

    def _what_is_missing(self, outcome: Outcome, *, explained: bool) -> list[Notice]:
        frame, texts = outcome.frame, []
        if not explained and not {"radiance", "transmittance"} & outcome.products.keys():
            texts.append("This needs a calibration. Do at least two blackbody steps first.")
        texts += [
            f"This needs its background. Do step {number + 1}, '{step.title}'."
            for number, step in enumerate(self._steps[: frame.index])
            if frame.role == "sample" and number not in self.work.outcomes
            if step.measure and step.measure.role == "background"
            if (step.measure.scene or "") == frame.scene
        ]
        if not (texts or explained):
            texts.append("This measurement gives no result of the kind that the step shows.")
        return [Notice(text, code="steps-missing", source="guide") for text in texts]

    def _summary(self, step: GuideStep, noted: set[str]) -> StepResult:
        """``noted`` holds the codes of the remarks that the measurements' own steps show."""
        if (name := STAGE_SUMMED_UP.get(step.show)) is None:
            return StepResult(None, [], [], [])
        stage = self.work.analysis.pipeline.stages[name]
        try:
            conclusion = stage.conclude()
        except FtirlabError as error:
            return StepResult(None, [], _worded([as_notice(error, STAGE_FAILED, name)]), [])
        if not (sections := stage.report_sections(conclusion) if conclusion else []):
            reasons = _worded(conclusion.warnings if conclusion else ())
            nothing = Notice(_NOTHING_TO_SHOW, code="steps-missing", source="guide")
            return StepResult(None, [], reasons or [nothing], [])
        is_calibration = name == "calibration"
        parts = sections[0 if is_calibration else -1].parts
        plot = next((part for part in parts if isinstance(part, Plot)), None)
        tables: list[str | Table] = [part for part in parts if isinstance(part, Table)]
        prose = [part for part in parts if isinstance(part, str)]
        warnings = _worded((conclusion.calibration if is_calibration else conclusion).warnings)
        inherited = [] if is_calibration else self._calibration_doubts()[1]
        remarks = [each for each in warnings if step.expects(each) or each in inherited]
        mistakes = [each for each in warnings if each not in remarks]
        if step.asks:  # these would answer it for the students
            prose, remarks = [], [each for each in remarks if each.code not in noted]
        return StepResult(plot and replace(plot, residual=None), tables + prose, mistakes, remarks)


def _worded(warnings: Sequence[str]) -> list[Notice]:
    """Without the advice to open a view, since a step has only its one plot."""
    worded = (notice.for_the_window() for notice in notices(warnings))
    return [each.reworded(each.removesuffix(f" {FIND_THE_EMISSIVITY.window}")) for each in worded]


def _used_twice(number: int, progress: Progress) -> list[tuple[Notice, bool]]:
    """Also under another name. Each with whether it is a mistake.

    A scene that was not measured through the empty cell may have to serve as its own background.
    """
    own, steps = progress.sources[number], progress.guide.steps
    found = []
    for other, source in sorted(progress.sources.items()):
        if other == number or not own.checksum or source.checksum != own.checksum:
            continue
        views = [view for each in (number, other) if (view := steps[each].measure)]
        roles = {view.role or "surface" for view in views}
        harmless = roles == {"surface", "background"} and len({view.scene for view in views}) == 1
        alias = "" if source.name == own.name else f", as {source.name}"
        text = f"{own.name} is also used in step {other + 1}, '{steps[other].title}'{alias}."
        advice = "" if harmless else " Take it out of the step that it does not belong to."
        found.append((Notice(text + advice, code="used-twice", source="guide"), not harmless))
    return found


def _numbers(step: GuideStep, outcome: Outcome) -> list[str | Table]:
    frame, readings = outcome.frame, outcome.readings
    if step.show == "emissivity" and {"temperature", "surface_temperature"} <= readings.keys():
        return [_beside_a_camera(outcome)]
    rows: list[Sequence[object]] = [
        (name.replace("_", " ").capitalize(), each) for name, each in readings.items()
    ]
    if kelvin := readings.get("temperature"):
        rows.append(("In Celsius", replace(kelvin, value=kelvin.value - ZERO_CELSIUS, unit="°C")))
    if gas := outcome.products.get("gas"):
        rows.append(("Column", gas.column))
    if frame.role == "blackbody" and frame.blackbody:
        rows.append(("Blackbody's thermometer", f"{frame.blackbody.temperature:.2f} K"))
    return [Table(("", frame.label), rows)] if rows else []


def _beside_a_camera(outcome: Outcome) -> Table:
    """The Planck fit, with its one emissivity and a room around, does what a camera does."""
    camera, true = outcome.readings["temperature"], outcome.readings["surface_temperature"]
    rows = [
        ("Surface temperature", true, f"{true.value - ZERO_CELSIUS:.1f} °C"),
        (
            "A thermal camera reads",
            f"{camera.value:.2f} K",
            f"{camera.value - ZERO_CELSIUS:.1f} °C",
        ),
        ("The camera's error", f"{camera.value - true.value:+.1f} K", ""),
    ]
    return Table(("", outcome.frame.label, ""), rows)
