"""Analysis beside a live display: in a thread of its own, skipping frames if it falls behind."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ftirlab.core.errors import FtirlabError, as_notice
from ftirlab.core.plots import Plot
from ftirlab.display.events import SettingsInForce
from ftirlab.display.snapshots import Snapshot, Snapshots
from ftirlab.display.worker import Chores, Worker
from ftirlab.experiment.analysis import Analysis, trend_plots
from ftirlab.experiment.analyst import Analyst
from ftirlab.pipeline import Outcome
from ftirlab.pipeline.pipeline import STAGE_FAILED
from ftirlab.pipeline.stages.calibration import CalibrationStage

_HISTORY_INTERVAL = 0.25  # s; the eye follows a trend no faster
# The first of the old frames is slow to redo, and would hold up the first new one. So after a
# blackbody they wait for it, for about as many seconds as a turn and a measurement take.
_WAIT_FOR_A_SCENE = 5.0


class LiveAnalysis(Worker, Analyst):
    """``latest`` is the newest snapshot; a display that is too slow never sees the others."""

    analysis: Analysis

    def __init__(self, analysis: Analysis) -> None:
        Worker.__init__(self, "analysis")
        Analyst.__init__(self, analysis)
        analysis.put_newest_first()
        self.latest: Snapshot | None = None
        self._snapshots = Snapshots()
        self._trends: dict[str, Plot] = {}
        self._histories_made = self._last_done = self._scene_expected_until = 0.0

    def adopt(self, analysis: Analysis) -> None:
        analysis.put_newest_first()
        super().adopt(analysis)
        self.post(SettingsInForce(analysis.pipeline.settings))

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        """The frame on display may belong to an analysis that has ended, and is not done again."""
        before = self.latest
        try:
            super().configure(stage, changes)
            if before and self.latest is before:
                self.latest = before.withdrawn()
        finally:
            self.post(SettingsInForce(self.analysis.pipeline.settings))

    def show(self, outcomes: list[Outcome]) -> None:
        """The newest frame; or among revised ones, that which is on display."""
        on_display = self.latest.frame if self.latest else None
        for outcome in reversed(outcomes):
            if not outcome.revised or outcome.frame is on_display:
                self._take_snapshot(outcome)
                if not outcome.revised:
                    self._expect_a_scene(outcome.frame.role == "blackbody")
                return

    def chores(self) -> Chores | None:
        done, left = self.analysis.backlog.done, len(self.analysis.backlog)
        return Chores("Redoing earlier frames", done, done + left) if left else None

    def cancel_chores(self) -> None:
        self.submit(lambda: self.analysis.drop_backlog())

    def _do_a_chore(self) -> None:
        if time.monotonic() < self._scene_expected_until:
            with self._wake:
                self._wake.wait_for(lambda: self._jobs or self._closing, _HISTORY_INTERVAL)
            return
        self.analysis.redo_one()
        now = time.monotonic()
        if self.latest and (
            not self.analysis.backlog or now - self._histories_made > _HISTORY_INTERVAL
        ):
            self._trends, self._histories_made = trend_plots(self.analysis.trends), now
            self.latest = self.latest.with_trends(self._trends)

    def _expect_a_scene(self, expected: bool) -> None:
        self._scene_expected_until = time.monotonic() + _WAIT_FOR_A_SCENE if expected else 0.0
        if expected:
            self.submit(self._prepare_for_the_next_scene)

    def _prepare_for_the_next_scene(self) -> None:
        """While the mirror turns, bring the backgrounds up to date, so that it need not wait."""
        if not (self._jobs or self._closing):
            self.show(self.analysis.finish())

    def _take_snapshot(self, outcome: Outcome) -> None:
        pipeline = self.analysis.pipeline
        stage = pipeline.stages["calibration"]
        calibrates = outcome.frame.role == "blackbody" and stage.settings.enabled
        if calibrates and isinstance(stage, CalibrationStage):
            try:  # so that a wrong blackbody is noticed now, and not at the next scene
                if made := stage.in_force():
                    outcome.products["calibration"], outcome.products["calibrated_at"] = made
            except FtirlabError as error:
                outcome.errors.append(as_notice(error, STAGE_FAILED, stage.name))
        # Histories are slow to draw and slow to change, so in a fast stream they skip frames.
        now, before = time.monotonic(), self.latest
        fresh = before is None or now - self._histories_made > _HISTORY_INTERVAL
        fresh = fresh or now - self._last_done > _HISTORY_INTERVAL / 3
        if fresh:
            self._trends, self._histories_made = trend_plots(self.analysis.trends), now
        snapshot = self._snapshots.of(outcome, pipeline, self._trends)
        self.latest = snapshot if fresh else replace(snapshot, waterfall=None)
        self._last_done = now
