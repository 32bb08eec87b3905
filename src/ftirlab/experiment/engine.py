"""Running a procedure on a bench: each frame is recorded, then announced, then analysed."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Aborted, Stopped
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.rehearsal import rehearse
from ftirlab.bench.session import Event, ResumePoint, Session
from ftirlab.core.errors import FtirlabError, InputError, StorageError
from ftirlab.core.frame import Frame
from ftirlab.core.names import PathLike
from ftirlab.core.reading import read_bytes
from ftirlab.experiment.analysis import Analysis, facts_of, format_time
from ftirlab.pipeline import Outcome, Pipeline, merge_settings
from ftirlab.pipeline.pipeline import AnalysisSettings
from ftirlab.runs import Recorder, Run
from ftirlab.runs.recorder import refuse_existing

_TEMPERATURE_LOG_INTERVAL = 30.0  # s


@dataclass(frozen=True)
class RunSummary:
    """``status`` is finished, stopped, aborted or failed; in the last case ``error`` says why."""

    path: Path
    status: str
    complete: bool
    frames: int
    error: str | None
    unsafe: list[str]
    analysis: Analysis = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        return {
            "event": "end",
            "status": self.status,
            "complete": self.complete,
            "frames": self.frames,
            "error": self.error,
            "unsafe": self.unsafe,
            "results": self.analysis.results,
            "warnings": self.unsafe + self.analysis.warnings,
        }


def open_recorder(
    path: PathLike, bench: Bench, pipeline: Pipeline, procedure: dict[str, str]
) -> Recorder:
    """A new run, with all that is needed to replay it."""
    settings = {
        "started": format_time(bench.context.clock.now()),
        "bench": bench.description.file.to_json(),
        "devices": bench.identities,
        "procedure": procedure,
        "analysis": pipeline.settings,
    }
    return Recorder(path, settings, {str(file): read_bytes(file) for file in pipeline.files()})


def record(
    procedure: Procedure,
    bench: Bench,
    path: PathLike,
    *,
    settings: AnalysisSettings | None = None,
    resume: PathLike | None = None,
    keep_readings: bool = False,
    emit: Callable[[Event], None] = lambda event: None,
) -> RunSummary:
    """Check the procedure, connect, run it, and leave the bench safe and closed.

    What is wrong before the first step is raised; what goes wrong later is in the summary.
    With ``resume``, the new run begins with that run's frames and goes on from its last step.
    ``keep_readings`` is for a report with every frame's, at a cost in memory.
    """
    with ExitStack() as cleanup:
        cleanup.callback(bench.close)
        refuse_existing(Path(path))
        plan = rehearse(procedure, bench.description)
        pipeline = Pipeline(
            merge_settings(bench.description.analysis, procedure.analysis, settings or {})
        )
        earlier = cleanup.enter_context(Run(resume)) if resume else None
        done = _progress(earlier, procedure) if earlier is not None else None
        bench.connect()
        described = {"name": procedure.name, "text": procedure.text}
        recorder = cleanup.enter_context(open_recorder(path, bench, pipeline, described))
        analysis = Analysis(pipeline, procedure.name, facts_of(recorder.settings))
        analysis.rows = {} if keep_readings else None
        recording = _Recording(recorder, analysis, emit)
        session = Session(bench, recording.add, recording.note, done)

        status, error = "finished", None
        try:
            emit(
                {
                    "event": "start",
                    "file": str(path),
                    "simulated": bool(bench.simulation),
                    "plan": plan,
                }
            )
            if earlier is not None and done is not None:
                recording.take_over(earlier, done)
            procedure.carry_out(session)
        except Stopped as request:
            status = "aborted" if isinstance(request, Aborted) else "stopped"
        except FtirlabError as failure:
            status, error = "failed", str(failure)
        finally:
            bench.close()
        recording.announce(analysis.finish())
        complete = status == "finished" or (
            status != "failed" and (session.endless or plan.endless)
        )
        summary = RunSummary(
            Path(path), status, complete, recorder.frames, error, bench.unsafe, analysis
        )
        try:
            recorder.log(summary.to_json())
        except StorageError as failure:
            analysis.notes.append(f"The run's end could not be recorded. {failure}")
        return summary


class _Recording:
    def __init__(
        self, recorder: Recorder, analysis: Analysis, emit: Callable[[Event], None]
    ) -> None:
        self._recorder, self._analysis, self._emit = recorder, analysis, emit
        self._temperatures_logged = -math.inf

    def add(self, frame: Frame) -> None:
        self._recorder.add(frame)
        known = ("index", "label", "role", "scene", "time", "temperatures")
        fields = {name: getattr(frame, name) for name in known}
        self._emit({"event": "frame", **fields, "name": frame.data.name})
        self.announce(self._analysis.process(frame))

    def note(self, event: Event) -> None:
        if event["event"] != "temperatures":
            self._recorder.log(event)
        elif event["time"] - self._temperatures_logged >= _TEMPERATURE_LOG_INTERVAL:
            self._temperatures_logged = event["time"]
            self._recorder.log(event)
        self._emit(event)

    def announce(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.readings or outcome.warnings or outcome.errors:
                self._emit(
                    {
                        "event": "result",
                        "index": outcome.frame.index,
                        "label": outcome.frame.label,
                        "revised": outcome.revised,
                        "readings": outcome.readings,
                        "warnings": outcome.errors + outcome.warnings,
                    }
                )

    def take_over(self, earlier: Run, done: ResumePoint) -> None:
        for frame in earlier:
            self._recorder.add(frame)
            self._analysis.process(frame)
        self.note(
            {
                "event": "resumed",
                "from": earlier.path.name,
                "step": done.steps,
                "frames": done.frames,
            }
        )


def _progress(run: Run, procedure: Procedure) -> ResumePoint:
    if run.settings["procedure"]["text"] != procedure.text:
        raise InputError(f"{run.path} was made by another procedure than {procedure.path}.")
    if run.status == "finished":
        raise InputError(f"{run.path} is finished, so there is nothing to resume.")
    numbered = (event.get("step") for event in run.events(newest_first=True))
    begun = next((step for step in numbered if step is not None), 0)
    last: dict[str, Any] = run.header(-1) if len(run) else {"step": None, "calibration_round": 0}
    measured = 0 if last["step"] is None else last["step"] + 1
    return ResumePoint(max(begun, measured), len(run), last["calibration_round"])
