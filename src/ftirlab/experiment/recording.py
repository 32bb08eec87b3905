"""One run's file, from its settings to its end."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

from ftirlab.bench.connected import Bench
from ftirlab.bench.events import BenchWarned, TemperaturesRead
from ftirlab.core.errors import StorageError, as_notice
from ftirlab.core.events import Event
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice, notices, warnings_to_json
from ftirlab.core.reading import read_bytes
from ftirlab.experiment.analysis import Analysis, facts_of, format_time
from ftirlab.experiment.events import SettingsChanged
from ftirlab.pipeline import Pipeline
from ftirlab.runs import Recorder

Status: TypeAlias = Literal["finished", "stopped", "aborted", "failed"]

_TEMPERATURE_LOG_INTERVAL = 30.0  # s; a blackbody takes minutes to change, and frames hold more
_MOST_NOTES = 50  # in the summary, of a blackbody that strays all night; the log has them all


@dataclass(frozen=True)
class Ending:
    """How a run ended. It is ``complete`` if its procedure has no step left to resume with."""

    status: Status
    complete: bool
    failure: BaseException | None = None
    unsafe: list[Notice] = field(default_factory=list)
    blackbodies_left_on: bool = False


@dataclass(frozen=True, kw_only=True)
class RunSummary(Ending):
    path: Path
    frames: int
    analysis: Analysis = field(repr=False)

    @property
    def error(self) -> str | None:
        return None if self.failure is None else str(self.failure) or repr(self.failure)

    @property
    def warnings(self) -> list[Notice]:
        text = "The blackbodies are still on, as you asked. Nothing watches them now."
        left_on = [Notice(text, "left-on", "bench")] if self.blackbodies_left_on else []
        return notices([*self.unsafe, *left_on, *self.analysis.warnings])

    def to_json(self) -> dict[str, Any]:
        return {
            "event": "end",
            "status": self.status,
            "complete": self.complete,
            "frames": self.frames,
            "error": self.error,
            "unsafe": self.unsafe,
            "blackbodies_left_on": self.blackbodies_left_on,
            "results": self.analysis.results,
            **warnings_to_json(self.warnings),
        }


class Recording:
    """A new run, with all that is needed to replay it. Any thread may call it."""

    def __init__(
        self, path: Path, bench: Bench, pipeline: Pipeline, name: str, text: str = ""
    ) -> None:
        settings = {
            "started": format_time(bench.context.clock.now()),
            "bench": bench.description.file.to_json(),
            "devices": bench.identities,
            "procedure": {"name": name, "text": text},
            "analysis": pipeline.settings,
        }
        self.path, self.analysis = path, Analysis(pipeline, name, facts_of(settings))
        self._attached: dict[str, bytes] = {}
        self._recorder = Recorder(path, settings, self._new_files())
        self._lock = threading.Lock()
        self._temperatures_logged = -math.inf

    @property
    def frames(self) -> int:
        return self._recorder.frames

    def add(self, frame: Frame) -> None:
        with self._lock:
            self._recorder.add(frame)

    def note(self, event: Event) -> None:
        if isinstance(event, TemperaturesRead):
            if event.time - self._temperatures_logged < _TEMPERATURE_LOG_INTERVAL:
                return
            self._temperatures_logged = event.time
        if isinstance(event, BenchWarned) and len(self.analysis.notes) < _MOST_NOTES:
            self.analysis.notes.append(event.notice)
        with self._lock:
            self._recorder.log(event.to_json())

    def note_settings(self, position: int, stage: str, changes: Mapping[str, Any]) -> None:
        """As its analysis has taken them, from the frame at this position on."""
        taken = self.analysis.pipeline.settings[stage]
        keys = {key: taken.get(key) for key in changes}
        # The stage has read its files again. If one has changed, a replay needs the new copy.
        files = self._new_files(stage)
        self.note(SettingsChanged(position, stage, taken | keys if files else keys, files))

    def end(self, ending: Ending) -> RunSummary:
        """Its analysis must have had all the frames."""
        with self._lock, self._recorder as recorder:
            try:
                recorder.require_in_place()
            except StorageError as failure:
                ending = replace(ending, status="failed", complete=False, failure=failure)
            summary = RunSummary(
                **vars(ending), path=self.path, frames=self.frames, analysis=self.analysis
            )
            try:
                recorder.log(summary.to_json())
            except StorageError:  # it then reads as interrupted
                text = "The run's end could not be recorded. Its frames open all the same."
                if not recorder.is_overwritten:
                    self.analysis.notes.append(Notice(text, "end-not-recorded", "run"))
        if recorder.rescue_failure:
            self.analysis.notes.append(as_notice(recorder.rescue_failure, "frames-lost", "run"))
        return replace(summary, path=recorder.path)

    def close(self) -> None:
        with self._lock:
            self._recorder.close()

    def _new_files(self, stage: str | None = None) -> dict[str, bytes]:
        files = {str(path): read_bytes(path) for path in self.analysis.pipeline.files(stage)}
        new = {name: each for name, each in files.items() if self._attached.get(name) != each}
        self._attached |= new
        return new
