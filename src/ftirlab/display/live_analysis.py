"""Analysis beside a live display: in a thread of its own, skipping frames if it falls behind."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ftirlab.core.errors import FtirlabError
from ftirlab.core.frame import Frame
from ftirlab.core.plots import Plot
from ftirlab.display.snapshots import Snapshot, Snapshots
from ftirlab.display.worker import Worker
from ftirlab.experiment.analysis import Analysis
from ftirlab.pipeline.stages.calibration import CalibrationStage

_HISTORY_INTERVAL = 0.25  # s


class LiveAnalysis(Worker):
    """``latest`` is the newest snapshot; a display that is too slow never sees the others."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__("analysis")
        self.analysis = analysis
        self.latest: Snapshot | None = None
        self.context: dict[str, Frame] = {}
        """The blackbody and background frames in force, with which a new recording must begin."""
        self.on_settings: Callable[[str, Mapping[str, Any]], None] = lambda stage, changes: None
        self._snapshots = Snapshots()
        self._last: Frame | None = None
        self._trends: dict[str, Plot] = {}
        self._histories_made = self._last_done = 0.0
        self.submit(lambda: __import__("lmfit"))  # takes a second, better spent before it is needed

    def add(self, frame: Frame) -> None:
        """Of several like frames in a row that are waiting, only the newest is analysed."""
        lasting = frame.role in ("blackbody", "background")
        if lasting:
            self.context[f"{frame.calibration_round} {frame.role} {frame.label}"] = frame
        self.submit(lambda: self._process(frame), None if lasting else (frame.label, frame.role))

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        def change() -> None:
            pipeline = self.analysis.pipeline
            try:
                pipeline.configure(stage, changes)
            finally:
                self.post("settings", settings=pipeline.settings)
            now = pipeline.settings[stage]
            self.on_settings(stage, {key: now.get(key) for key in changes})
            if self._last and self._last.role != "blackbody":
                self._process(replace(self._last))

        self.submit(change)

    def _process(self, frame: Frame) -> None:
        self._last = frame
        outcome = self.analysis.process(frame)[-1]
        stage = self.analysis.pipeline.stages["calibration"]
        if frame.role == "blackbody" and isinstance(stage, CalibrationStage):
            try:  # so that a wrong blackbody is noticed now, and not at the next scene
                if made := stage.in_force():
                    outcome.products["calibration"], outcome.products["calibrated_at"] = made
            except FtirlabError as error:
                outcome.errors.append(str(error))
        # Histories are slow to draw and slow to change, so in a fast stream they skip frames.
        now, before = time.monotonic(), self.latest
        fresh = before is None or now - self._histories_made > _HISTORY_INTERVAL
        fresh = fresh or now - self._last_done > _HISTORY_INTERVAL / 3
        if fresh:
            self._trends, self._histories_made = self.analysis.trend_plots(), now
        snapshot = self._snapshots.of(outcome, self.analysis.pipeline, self._trends)
        self.latest = snapshot if fresh else replace(snapshot, waterfall=None)
        self._last_done = now
