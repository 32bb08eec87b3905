"""The recording of a bench that is worked by hand, which may start and stop at any time."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ftirlab.bench.connected import Bench
from ftirlab.core.errors import StorageError
from ftirlab.core.frame import Frame
from ftirlab.display.live_analysis import LiveAnalysis
from ftirlab.experiment.engine import open_recorder
from ftirlab.runs import Recorder


class LiveRecording:
    """Frames pass through it on their way to the analysis. Any thread may call it."""

    def __init__(self, live: LiveAnalysis) -> None:
        self._live = live
        self._recorder: Recorder | None = None
        self._lock = threading.RLock()
        self._closed = False

    def start(self, path: Path, bench: Bench) -> None:
        """Unless one is open. It begins with the blackbodies and backgrounds in force."""
        with self._lock:
            if self._recorder is None and not self._closed:
                analysis = self._live.analysis
                described = {"name": analysis.title, "text": ""}
                self._recorder = open_recorder(path, bench, analysis.pipeline, described)
                for frame in sorted(self._live.context.values(), key=lambda frame: frame.index):
                    self._recorder.add(frame)
                self._live.post("recording", path=path, frames=self._recorder.frames)

    def add(self, frame: Frame) -> None:
        with self._lock:
            try:
                if recorder := self._recorder:
                    recorder.add(frame)
                    self._live.post("recording", path=recorder.path, frames=recorder.frames)
            finally:
                self._live.add(frame)

    def note_settings(self, stage: str, changes: Mapping[str, Any]) -> None:
        with self._lock:
            if recorder := self._recorder:
                where = {"event": "settings", "frame": recorder.frames}
                recorder.log({**where, "stage": stage, "changes": changes})

    def stop(self, error: str | None = None) -> None:
        with self._lock:
            recorder, self._recorder = self._recorder, None
            if recorder:
                end = {"status": "failed", "error": error} if error else {"status": "stopped"}
                with recorder, suppress(StorageError):  # it then reads as interrupted
                    recorder.log({"event": "end", **end, "complete": not error})
                self._live.post("recording", path=None, frames=recorder.frames)

    def close(self) -> None:
        """Stop, and start no more."""
        with self._lock:
            self._closed = True
            self.stop()
