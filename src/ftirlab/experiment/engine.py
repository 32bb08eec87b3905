"""The one engine behind the terminal and the window.

It rehearses a procedure, records each frame before anything else sees it, decides how a run
ended, and makes the bench safe.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Aborted, Stopped
from ftirlab.bench.events import BenchWarned
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.rehearsal import rehearse
from ftirlab.bench.session import ResumePoint, Session
from ftirlab.bench.sleeping import sleeps_giving_way
from ftirlab.core.errors import DeviceError, FtirlabError, StorageError
from ftirlab.core.events import Event, ignore
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice
from ftirlab.experiment.analysis import Analysis
from ftirlab.experiment.analyst import Analyst
from ftirlab.experiment.events import (
    FrameRecorded,
    FramesCarriedOver,
    MadeSafe,
    MakingSafe,
    RecordingChanged,
    RunResumed,
    RunStarted,
)
from ftirlab.experiment.recording import Ending, Recording, RunSummary, Status
from ftirlab.experiment.replay import RecordedSettings
from ftirlab.experiment.resuming import bench_changes, other_devices, resume_point
from ftirlab.experiment.supervisor import Supervisor
from ftirlab.pipeline import AnalysisSettings, Pipeline, merge_settings
from ftirlab.pipeline.history import History
from ftirlab.runs import Run
from ftirlab.runs.recorder import refuse_existing


def record(
    procedure: Procedure,
    bench: Bench,
    path: PathLike,
    *,
    emit: Callable[[Event], None] = ignore,
    **options: Any,
) -> RunSummary:
    """`Engine.run` on a bench that serves this run alone, and is closed after it."""
    with closing(Engine(bench, emit)) as engine:
        return engine.run(procedure, Path(path), **options)


class Engine:
    """One thread works the devices, through `run` or within `attending`.

    Any thread may call `configure`, `start_recording` and `stop_recording`. On a real bench, a
    `Supervisor` works beside them, so that ``emit`` is called from other threads too. Unless this
    process ``may_be_killed``, its guardian leaves it alive even if it hangs on a heater's port.

    Attributes
    ----------
    session
        For steps that are given by hand, between procedures.
    """

    def __init__(
        self,
        bench: Bench,
        emit: Callable[[Event], None] = ignore,
        analyst: Analyst | None = None,
        *,
        may_be_killed: bool = True,
    ) -> None:
        self.bench, self._emit = bench, emit
        self._analyst = analyst or Analyst(emit=emit)
        self.session = Session(bench, self._add, self._note)
        self._supervisor = Supervisor(bench, self._note, may_be_killed=may_be_killed)
        self._has_connected = self._closed = False
        self._recording: Recording | None = None
        self._in_procedure = False
        self._history = History(revising=False)
        self._lock = threading.RLock()
        self._resources = ExitStack()

    @property
    def connected(self) -> bool:
        return self._supervisor.reading

    @property
    def is_recording(self) -> bool:
        return self._recording is not None

    def connect(self) -> None:
        self.bench.connect()
        self._has_connected = True
        self._supervisor.start()
        self._supervisor.reading = True
        if self.bench.unsafe:  # a blackbody that was out of reach may still be heating
            self.make_safe()

    @contextmanager
    def attending(self) -> Iterator[Session]:
        """For work by hand. An abort, or a failure of a device or of the recording, makes safe."""
        self.bench.in_use = self._has_connected
        try:
            with self._naming_the_cause():
                yield self.session
        except (Aborted, DeviceError, StorageError) as cause:
            if isinstance(cause, DeviceError):
                self._supervisor.reading = False
            self.make_safe()
            if isinstance(cause, StorageError):
                self.stop_recording(cause)
            raise

    def run(
        self,
        procedure: Procedure,
        path: Path,
        *,
        settings: AnalysisSettings | None = None,
        resume: PathLike | None = None,
        leave_blackbodies_on: bool = False,
        keep_readings: bool = False,
    ) -> RunSummary:
        """Check the procedure, connect, carry it out into a new recording, and make safe.

        What is wrong before the first step is raised; what goes wrong later is in the summary.

        Parameters
        ----------
        resume
            The new run begins with that run's frames and settings, and goes on from its last step.
        leave_blackbodies_on
            If the run finishes or is stopped. An abort or a failure switches them off regardless.
        keep_readings
            Every frame's, for a report, at a cost in memory.
        """
        refuse_existing(path)
        with ExitStack() as cleanup:
            cleanup.enter_context(sleeps_giving_way(self.bench.context.control))
            with self._naming_the_cause():
                plan = rehearse(procedure, self.bench.description)
            current, earlier, doubts = self._settings(), None, []
            layers, notes = [current, procedure.analysis, settings or {}], []
            carried = [] if plan.self_contained else self._references()
            done = ResumePoint(
                0, len(carried), self.session.calibration_round + 1 if carried else 0
            )
            if resume is not None:
                earlier = cleanup.enter_context(Run(resume))
                done = resume_point(earlier, procedure)
                doubts = [*earlier.warnings, *bench_changes(earlier, self.bench.description)]
                recorded = self._resources.enter_context(
                    closing(RecordedSettings(earlier, settings))
                )
                layers, notes = [recorded.after()], recorded.warnings
            pipeline = Pipeline(merge_settings(*layers))
            if not self.connected:
                with self._naming_the_cause():
                    self.connect()
            if earlier is not None:
                doubts += other_devices(earlier, self.bench.identities)
            recording = Recording(path, self.bench, pipeline, procedure.name, procedure.text)
            cleanup.callback(recording.close)
            recording.analysis.notes += notes
            recording.analysis.rows = {} if keep_readings else None
            self.session, self.bench.in_use = self.session.successor(done), True

            cause: BaseException | None = None
            try:
                self._begin(recording, current, in_procedure=True)
                self._emit(RunStarted(path, bool(self.bench.simulation), plan))
                for event in (*map(BenchWarned, doubts), *self.bench.warnings()):
                    self._note(event)
                if earlier is not None:
                    self._take_over(earlier, RunResumed(earlier.path.name, done.steps, done.frames))
                elif carried:
                    renumbered = (replace(f, index=n, step=None) for n, f in enumerate(carried))
                    self._take_over(renumbered, FramesCarriedOver(len(carried)))
                with self._naming_the_cause():
                    procedure.carry_out(self.session)
                    self.bench.context.control.check_abort()  # its own code may have ignored it
            except BaseException as error:
                cause = error
            summary = self._end(recording, cause, plan.endless, leave_blackbodies_on)
        if cause is not None and not isinstance(cause, Stopped | FtirlabError):
            raise cause
        return summary

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        """Change the analysis from the next frame on. A recording notes it at that frame."""
        with self._lock:
            position = self._recording.frames if self._recording else 0
            self._analyst.submit(partial(self._change, self._recording, position, stage, changes))

    def start_recording(self, path: Path) -> None:
        """Of work by hand, unless one is open. It begins with the blackbodies and backgrounds."""
        with self._lock:
            if self._recording or self._closed:
                return
            current, carried = self._settings(), self._references()
            analysis = self._analyst.analysis
            title = analysis.title if analysis else self.bench.description.file.name
            self._begin(Recording(path, self.bench, Pipeline(current), title), current)
            try:
                self._take_over(carried, FramesCarriedOver(len(carried)))
            except StorageError as error:
                self.stop_recording(error)
                raise

    def warn_replays(self, notice: Notice) -> None:
        """Keep a doubt in the open recording that concerns only those who replay it."""
        self._record(BenchWarned(notice))

    def carry_over(self, frames: Iterable[Frame]) -> None:
        """Within `attending`: go on from the blackbodies and backgrounds of an earlier day."""
        for frame in frames:
            self._add(replace(frame, index=self.session.frames, step=None))
            self.session.frames += 1

    def stop_recording(self, failure: BaseException | None = None) -> None:
        """That of work by hand. A procedure's own ends with the procedure."""
        with self._lock:
            if self._recording and not self._in_procedure:
                ending = Ending("failed" if failure else "stopped", not failure, failure)
                self._analyst.submit(partial(self._conclude, self._recording, ending))
                self._recording = self._supervisor.run = None

    def start_afresh(self) -> None:
        """Between steps by hand: end the recording, and forget the blackbodies and backgrounds."""

        def adopt() -> None:
            if old := self._analyst.analysis:
                self._analyst.adopt(Analysis(Pipeline(old.pipeline.settings), old.title, old.facts))

        with self._lock:
            self.stop_recording()
            self._history = History(revising=False)
        self._analyst.ask(adopt)

    def make_safe(self, *, leave_blackbodies_on: bool = False) -> None:
        """The outcome is on record before anybody is told, and no listener can hinder it."""
        if not (self._has_connected or self.bench.in_use):
            return
        self._tell_regardless(MakingSafe())
        self.bench.make_safe(leave_blackbodies_on=leave_blackbodies_on)
        self.session.forget_state(keep_set_points=leave_blackbodies_on)
        made_safe = MadeSafe(tuple(self.bench.unsafe), leave_blackbodies_on)
        for event in (*self.bench.warnings(), made_safe):
            with suppress(StorageError):  # which may be why the bench is being made safe
                self._record(event)
            self._tell_regardless(event)

    def close(self) -> None:
        """Make safe unless that has just been done, end any recording, and disconnect."""
        with self._resources, ExitStack() as then:  # in reverse, and each whatever the others do
            then.callback(self._analyst.ask, lambda: None)
            then.callback(self._close_recording)
            then.callback(self.bench.close)
            if self.bench.in_use:
                self.make_safe()
            self._supervisor.close()  # if that has failed, the guardian stays to do it

    def _close_recording(self) -> None:
        with self._lock:
            self._closed = True
            self.stop_recording()

    @contextmanager
    def _naming_the_cause(self) -> Iterator[None]:
        """An abort that an error in another thread brought about is raised as that error."""
        try:
            yield
        except Aborted:
            if failure := self.bench.context.control.failure:
                raise failure from None
            raise

    def _tell_regardless(self, event: Event) -> None:
        with suppress(Exception):  # such as that of a print to a closed pipe
            self._emit(event)

    def _settings(self) -> AnalysisSettings:
        analysis = self._analyst.analysis
        return analysis.pipeline.settings if analysis else self.bench.description.analysis

    def _references(self) -> list[Frame]:
        with self._lock:
            return [context.frame for context in self._history.references() if context.frame]

    def _begin(
        self, recording: Recording, settings: AnalysisSettings, *, in_procedure: bool = False
    ) -> None:
        """``settings`` are those that the last analysis had when the new one was made."""

        def adopt() -> None:
            before = self._analyst.analysis
            self._analyst.adopt(recording.analysis)
            # Changes that were still waiting their turn have reached only the old analysis.
            for stage, keys in before.pipeline.settings.items() if before else ():
                known = settings[stage]
                if late := [key for key in {*keys, *known} if keys.get(key) != known.get(key)]:
                    self._change(recording, 0, stage, {key: keys.get(key) for key in late})

        with self._lock:
            self.stop_recording()
            self._recording, self._in_procedure = recording, in_procedure
            self._supervisor.run = recording.path
            self._history = History(revising=False)
            self._analyst.submit(adopt)
        self._emit(RecordingChanged(recording.path, 0))

    def _take_over(self, frames: Iterable[Frame], event: Event) -> None:
        for frame in frames:
            self._add(frame, announce=False)
        self._note(event)

    def _add(self, frame: Frame, *, announce: bool = True) -> None:
        with self._lock:
            if recording := self._recording:
                recording.add(frame)
                self._emit(RecordingChanged(recording.path, recording.frames))
                if announce:
                    self._emit(FrameRecorded(frame))
            context = self._history.add(FrameHeading.of(frame), frame)
            needed = frame.role in ("blackbody", "background") or context.first_of_series is context
            self._analyst.add(frame, announce=announce, needed=needed)

    def _note(self, event: Event) -> None:
        self._record(event)
        self._emit(event)

    def _record(self, event: Event) -> None:
        with self._lock:
            if self._recording:
                self._recording.note(event)

    def _change(
        self, recording: Recording | None, position: int, stage: str, changes: Mapping[str, Any]
    ) -> None:
        self._analyst.configure(stage, changes)
        if recording:
            recording.note_settings(position, stage, changes)

    def _end(
        self, recording: Recording, cause: BaseException | None, endless: bool, leave_on: bool
    ) -> RunSummary:
        """The bench comes first: the analysis may take a while, or fail."""
        status = _status_after(cause)
        leave_on = leave_on and status in ("finished", "stopped")
        session = self.session
        self._supervisor.reading = not isinstance(cause, DeviceError)
        try:
            self.make_safe(leave_blackbodies_on=leave_on)
            if leave_on and self.bench.context.control.aborting:  # while the mirror was parking
                leave_on = False
                self.make_safe()
        finally:
            with self._lock:
                self._recording = self._supervisor.run = None
                self._in_procedure = False
            self.session = session.successor(
                ResumePoint(0, recording.frames, session.calibration_round)
            )
        ending = Ending(
            status,
            complete=status == "finished" or (status != "failed" and (endless or session.endless)),
            failure=cause if status == "failed" else None,
            unsafe=self.bench.unsafe,
            blackbodies_left_on=leave_on,
        )
        return self._analyst.ask(partial(self._conclude, recording, ending))

    def _conclude(self, recording: Recording, ending: Ending) -> RunSummary:
        try:
            self._analyst.show(recording.analysis.finish())
        finally:
            # A long run's analysis takes a while, and an abort may have come during it.
            if ending.blackbodies_left_on and self.bench.context.control.aborting:
                self.make_safe()
                ending = replace(ending, unsafe=self.bench.unsafe, blackbodies_left_on=False)
            summary = recording.end(ending)
        if self._recording is None:
            self._tell_regardless(RecordingChanged(None, summary.frames))
        return summary


def _status_after(cause: BaseException | None) -> Status:
    match cause:
        case None:
            return "finished"
        case Aborted() | KeyboardInterrupt():
            return "aborted"
        case Stopped():
            return "stopped"
    return "failed"
