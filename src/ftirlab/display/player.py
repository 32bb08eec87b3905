"""Going to any frame of a recording at once, by its own settings and by changed ones."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice, notices
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.spectrum import Spectrum, require_wavenumbers
from ftirlab.core.stored import stored_kind
from ftirlab.core.writing import guarded
from ftirlab.display.events import (
    ExportProgress,
    FramesOpened,
    Remarked,
    ReportSaved,
    SettingsInForce,
)
from ftirlab.display.snapshots import Snapshot, Snapshots
from ftirlab.display.worker import Chores, Worker
from ftirlab.experiment.analysis import Analysis, facts_of, trend_plots
from ftirlab.experiment.replay import RecordedSettings, replay, require_settings_to_work
from ftirlab.formats import MeasurementFile, read, read_raw
from ftirlab.pipeline import Outcome, Pipeline, merge_settings
from ftirlab.pipeline.history import Context
from ftirlab.pipeline.plan import ReplayPlan
from ftirlab.pipeline.settings import AnalysisSettings
from ftirlab.pipeline.trends import Trends
from ftirlab.runs import Run

_POINTS_IN_A_TREND = 1000  # about as many as a view has pixels
_MOST_DOUBTS_TOLD = 2  # more would cover the controls
_TREND_INTERVAL = 0.25  # s between redrawings while the trends fill; the eye follows no faster


class _Files:
    """Spectrum files as frames, or a single one's series. A calibration among them is applied."""

    def __init__(self, paths: Sequence[Path]) -> None:
        calibrations = [path for path in paths if stored_kind(path) == "calibration"]
        self.paths = [path for path in paths if path not in calibrations]
        if not self.paths:
            raise InputError("Open a calibration together with the spectra that it is for.")
        if len(calibrations) > 1:
            raise InputError(f"{len(calibrations)} of these files are calibrations. Open only one.")
        self.settings = {"calibration": {"file": str(calibrations[0])}} if calibrations else {}
        self._names = Counter(path.name for path in self.paths)
        self._only = MeasurementFile(self.paths[0]) if len(self.paths) == 1 else None
        self._series = self._only.series if self._only else []

    def __len__(self) -> int:
        return max(len(self.paths), len(self._series))

    def __getitem__(self, index: int) -> Frame:
        if self._only and len(self._series) > 1:
            block = self._series[index]
            name, data = f"{self._only.path.name}, {block}", self._only.read(block)
        else:
            path = self.paths[index]
            name = path.name if self._names[path.name] == 1 else str(path)
            data = read_raw(path) if self.settings else read(path)
        if isinstance(data, Spectrum):
            require_wavenumbers(data)
        return Frame(replace(data, name=name), "files", scene=name, index=index)


class _RunReading:
    """A recording by one choice of settings: the recorded ones, or those with changes.

    The pipeline plans what each frame needs, so any frame gets the result that a replay gives it.
    """

    def __init__(self, run: Run, changes: AnalysisSettings) -> None:
        self.recorded = RecordedSettings(run, changes)
        self._run = run
        try:
            self.plan = ReplayPlan(run.headings(), self.recorded.initial, self.recorded.changes)
        except BaseException:
            self.recorded.close()
            raise
        self._changes = 0
        self.pipeline = Pipeline(self.recorded.initial, revising=False)

    def outcome(self, index: int) -> Outcome:
        context = self.plan[index]
        if self.is_blackbody(index):  # shown as a surface, by its own calibration
            positions = chain(range(index, len(self._run)), range(index, -1, -1))
            scenes = (self.plan[position] for position in positions)
            nearest = next((each for each in scenes if each.rounds), context)
            heading = replace(context.heading, role="surface")
            context = replace(context, heading=heading, rounds=nearest.rounds)
        if context.changes != self._changes:
            self._changes = context.changes
            self.pipeline = Pipeline(self.recorded.after(context.changes), revising=False)
        return self.pipeline.process_in(context, self._run.__getitem__)

    def doubts(self) -> list[Notice]:
        """Those that belong to no one frame."""
        found = [*self._run.warnings, *self.recorded.warnings, *self._run.bench_warnings()]
        return [each.for_the_window() for each in notices(found)]

    def is_blackbody(self, index: int) -> bool:
        return self.plan[index].heading.role == "blackbody"

    def twin(self) -> "_RunReading":
        """With a pipeline of its own. It lasts until this one is closed."""
        twin = copy(self)
        twin._changes, twin.pipeline = 0, Pipeline(self.recorded.initial, revising=False)
        return twin

    def close(self) -> None:
        self.recorded.close()


class _FileReading:
    """Files by one choice of settings. None of them needs another."""

    def __init__(self, files: _Files, changes: AnalysisSettings) -> None:
        self._files = files
        self.pipeline = Pipeline(merge_settings(files.settings, changes), revising=False)

    def outcome(self, index: int) -> Outcome:
        return self.pipeline.process(self._files[index])[-1]

    def twin(self) -> "_FileReading":
        return self

    def close(self) -> None:
        pass


def _frames_for_trends(contexts: Sequence[Context]) -> list[int]:
    """Each label's frames, thinned evenly where there are more than a trend can show."""
    by_label: dict[tuple[str, str, str], list[int]] = {}
    for context in contexts:
        if context.heading.role != "blackbody":
            by_label.setdefault(context.heading.identity, []).append(context.position)
    thinned = (each[:: math.ceil(len(each) / _POINTS_IN_A_TREND)] for each in by_label.values())
    return sorted(chain.from_iterable(thinned))


class Player(Worker):
    """``latest`` is the snapshot of the frame that was last sought.

    In its spare time it goes through the other frames, to fill the trends.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__("player")
        self.latest: Snapshot | None = None
        self.shown = -1
        self.changes: dict[str, dict[str, Any]] = {}
        self._frames: Run | _Files | None = None
        self._original: _RunReading | _FileReading | None = None
        self._changed: _RunReading | _FileReading | None = None
        self._told_of: Pipeline | None = None
        self._snapshots, self._trends = Snapshots(), Trends()
        self._start: float | None = None
        self._surveyor: _RunReading | _FileReading | None = None
        self._to_survey: list[int] = []
        self._surveyed, self._trends_drawn = 0, 0.0
        self.submit(lambda: self._open(paths))

    def seek(self, index: int) -> None:
        self.submit(lambda: self._show(index), replaces="seek")

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        self.submit(lambda: self._change(merge_settings(self.changes, {stage: changes})))

    def reset(self) -> None:
        self.submit(lambda: self._change({}))

    def export(self, folder: Path) -> None:
        """The report of all frames, by the changed settings."""

        def save() -> None:
            kept: list[str] = []
            with guarded(tell=kept.append):
                self.post(ReportSaved(self._analyse_all().write_report(folder), kept))

        self.submit(save)

    def chores(self) -> Chores | None:
        if self._surveyor is None:
            return None
        return Chores(
            "Filling the trends", self._surveyed, len(self._to_survey or self._frames or ())
        )

    def cancel_chores(self) -> None:
        self.submit(self._end_survey)

    def close(self) -> None:
        self.submit(self._release)
        super().close()

    def _open(self, paths: Sequence[Path]) -> None:
        facts = [f"{len(paths)} files"] if len(paths) > 1 else []
        if len(paths) == 1 and stored_kind(paths[0]) == "run":
            run = self._frames = Run(paths[0])
            self._start = run.header(0)["time"] if len(run) else None
            self._trends = Trends(self._start)
            facts = [*facts_of(run.settings), run.status]
        else:
            self._frames = _Files(paths)
        self._original = self._reading({})
        self.post(FramesOpened(len(self._frames), facts))
        if isinstance(self._original, _RunReading) and (doubts := self._original.doubts()):
            untold = len(doubts) - _MOST_DOUBTS_TOLD
            more = [f"The exported report has {untold} more."] if untold > 0 else []
            self.post(Remarked(" ".join([*doubts[:_MOST_DOUBTS_TOLD], *more])))
        if len(self._frames):
            self._show(0)
            self._begin_survey()

    def _reading(self, changes: AnalysisSettings) -> _RunReading | _FileReading:
        if isinstance(self._frames, Run):
            return _RunReading(self._frames, changes)
        assert self._frames is not None
        return _FileReading(self._frames, changes)

    def _change(self, changes: dict[str, dict[str, Any]]) -> None:
        try:
            before, self._changed = self._changed, self._reading(changes) if changes else None
            self.changes, self._trends, self._snapshots = changes, Trends(self._start), Snapshots()
            if before:
                before.close()
            self._begin_survey()
        finally:
            self._told_of = None  # so that the form is put right, also after a refusal
            self._show(max(self.shown, 0))

    def _show(self, index: int) -> None:
        if self._original is None or not self._frames:
            return
        self.shown, reading = index, self._changed or self._original
        outcome = reading.outcome(index)
        if reading.pipeline is not self._told_of:
            self._told_of = reading.pipeline
            self.post(SettingsInForce(reading.pipeline.settings))
        calibrates = isinstance(reading, _RunReading) and reading.is_blackbody(index)
        if not calibrates:
            self._trends.add(outcome)
        snapshot = self._snapshots.of(outcome, reading.pipeline, self._trend_plots())
        if calibrates:
            snapshot = replace(snapshot, frame=replace(outcome.frame, role="blackbody"))
        if self._changed:
            as_recorded = self._original.outcome(index)
            for name, before in self._original.pipeline.plots(as_recorded).items():
                if now := snapshot.plots.get(name):
                    curve = next((c for c in before.curves if c.kind == "model"), before.curves[0])
                    ghost = Curve("As recorded", curve.x, curve.y, "recorded")
                    snapshot.plots[name] = replace(now, curves=(*now.curves, ghost))
            snapshot = replace(snapshot, recorded=as_recorded.readings)
        self.latest = snapshot

    def _begin_survey(self) -> None:
        """With a pipeline of its own, so that stepping from frame to frame stays quick."""
        reading = self._changed or self._original
        if reading is None or self._frames is None:
            return
        self._to_survey, self._surveyed = [], 0
        self._surveyor = reading.twin() if len(self._frames) else None

    def _choose_frames_to_survey(self) -> None:
        """A long run takes several turns."""
        if isinstance(self._surveyor, _RunReading):
            self._surveyor.plan.advance()
            if not self._surveyor.plan.complete:
                return
            self._to_survey = _frames_for_trends(self._surveyor.plan.contexts)
        else:
            self._to_survey = list(range(len(self._frames or ())))
        if not self._to_survey:
            self._end_survey()

    def _do_a_chore(self) -> None:
        try:
            if self._to_survey:
                self._survey_a_frame()
            else:
                self._choose_frames_to_survey()
        except BaseException:
            self._end_survey()  # or it would fail again and again
            raise

    def _survey_a_frame(self) -> None:
        assert self._surveyor
        index, self._surveyed = self._to_survey[self._surveyed], self._surveyed + 1
        ended = self._surveyed == len(self._to_survey)
        with suppress(FtirlabError):  # that is said when the frame is looked at
            self._trends.add(self._surveyor.outcome(index))
        if self.latest and (ended or time.monotonic() - self._trends_drawn > _TREND_INTERVAL):
            self.latest = self.latest.with_trends(self._trend_plots())
            self._trends_drawn = time.monotonic()
        if ended:
            self._end_survey()

    def _end_survey(self) -> None:
        self._surveyor = None

    def _trend_plots(self) -> dict[str, Plot]:
        """Until the frames between two points are known, no line may suggest them."""
        plots = trend_plots(self._trends)
        if self._to_survey and self._surveyed == len(self._to_survey):
            return plots
        return {
            key: replace(plot, curves=tuple(replace(each, kind="marks") for each in plot.curves))
            for key, plot in plots.items()
        }

    def _analyse_all(self) -> Analysis:
        if isinstance(self._frames, Run):
            analysis = replay(self._frames.path, self.changes, progress=self._counted)
            require_settings_to_work(analysis, self._frames.path, self.changes)
            return analysis
        assert self._frames is not None
        pipeline = Pipeline(merge_settings(self._frames.settings, self.changes))
        analysis = Analysis(pipeline, "Spectra", rows={}, sources=self._frames.paths)
        for index in self._counted(range(len(self._frames))):
            frame = self._frames[index]
            analysis.process(replace(frame, label=frame.scene))
        return analysis

    def _counted(self, indices: range) -> Iterator[int]:
        for index in indices:
            if self._closing:
                raise InputError("The export was abandoned.")
            if index % max(1, len(indices) // 100) == 0:
                self.post(ExportProgress(index, len(indices)))
            yield index

    def _release(self) -> None:
        for resource in (self._changed, self._original, self._frames):
            if resource is not None and not isinstance(resource, _Files):
                resource.close()
