"""Playing a recording, or stepping through spectrum files."""

import time
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QSlider

from ftirlab.core.events import Event
from ftirlab.display.events import (
    ExportProgress,
    Failed,
    FramesOpened,
    ReportSaved,
)
from ftirlab.display.player import Player
from ftirlab.display.snapshots import Snapshot
from ftirlab.experiment.analysis import format_time
from ftirlab_gui import widgets
from ftirlab_gui.report_folder import ReportFolder
from ftirlab_gui.results_bar import ResultsBar
from ftirlab_gui.views import Views
from ftirlab_gui.work_status import WorkStatus
from ftirlab_gui.workspace import Workspace

_SPEEDS = (0.5, 1, 2, 5, 10, 30, 100, 1000)


class ReplayWorkspace(Workspace):
    name = "replay"
    views: Views

    def __init__(self, paths: Sequence[Path], banner: widgets.Banner) -> None:
        self.player = Player(paths)
        super().__init__(self.player, banner)
        self._shown: Snapshot | None = None
        self._advanced = 0.0
        self._stem, self._report_folder = paths[0].stem, ReportFolder()
        self.views, self.results = Views(), ResultsBar()
        self.use_views(self.views, self.player.configure)

        self.source = widgets.Badge(f"Replay of {paths[0].name} (read only)")
        self.facts, self.calibration = widgets.Badge("Opening…"), widgets.Badge(whole=True)
        self.reset = widgets.button("Recorded settings", self.player.reset, tip="Undo every change")
        self.settings = widgets.button(
            "Settings", self.views.toggle_settings, "Ctrl+,", "Try others"
        )
        self.export = widgets.button("Export report…", self._export, "Ctrl+E", "Of all frames")
        self.play = widgets.button("Play", self._started, "Space", "Play or pause")
        widgets.toggle(self.play)
        self.back = widgets.button("Previous", lambda: self._step(-1), "Left")
        self.forward = widgets.button("Next", lambda: self._step(1), "Right")
        self.slider, self.speed = QSlider(Qt.Orientation.Horizontal), QComboBox()
        self.slider.setRange(0, 0)
        self.slider.valueChanged.connect(self.player.seek)
        self.speed.addItems([f"{speed:g} frames/s" for speed in _SPEEDS])
        self.speed.setCurrentIndex(_SPEEDS.index(2))
        self.position, self.work = widgets.label(), WorkStatus(self.player)

        top = (
            self.source,
            self.facts,
            self.calibration,
            None,
            self.reset,
            self.settings,
            self.export,
        )
        transport = (
            self.play,
            self.back,
            self.forward,
            self.slider,
            self.position,
            self.speed,
            self.work,
        )
        layout = widgets.column(
            widgets.row(*top, margin=4), self.results, self.views, widgets.row(*transport, margin=4)
        )
        layout.setStretch(2, 1)
        layout.setSpacing(0)
        self.setLayout(layout)

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        match event:
            case FramesOpened(frames, facts):
                self.slider.setRange(0, max(frames - 1, 0))
                widest = f"{frames} / {frames} (frame {frames})   00:00:00 UTC "
                self.position.setMinimumWidth(self.fontMetrics().horizontalAdvance(widest))
                self.facts.say(" · ".join(facts), "warning" if "SIMULATED" in facts else "plain")
                if not frames:
                    self.banner.show_notice("This run holds no frames.")
            case ExportProgress(done, total):
                self.banner.show_notice(f"Exporting: frame {done} of {total}")
            case ReportSaved(path, kept):
                self.banner.show_notice(" ".join([f"Saved {path}", *kept]))
            case Failed():
                self.play.setChecked(False)
                if self.facts.text == "Opening…":
                    self.facts.say("Could not be opened", "error")

    def refresh(self) -> None:
        self.reset.setEnabled(bool(self.player.changes))
        if (latest := self.player.latest) and latest is not self._shown:
            self._shown = latest
            self.views.show_snapshot(latest)
            self.results.show_snapshot(latest)
            self._describe(latest)
        if self.play.isChecked() and self.player.idle:
            self._advance()

    def _describe(self, snapshot: Snapshot) -> None:
        moment, made = snapshot.frame.time, snapshot.calibrated_at
        clock = f"   {format_time(moment)[11:19]} UTC" if moment else ""
        index, count = self.player.shown, self.slider.maximum() + 1
        # Reports, tables and scripts count a run's frames from 0.
        number = "" if snapshot.frame.label == "files" else f" (frame {index})"
        self.position.setText(f"{index + 1} / {count}{number}{clock}")
        if moment and made:
            side = "earlier" if made <= moment else "later"
            self.calibration.say(f"Calibrated {abs(moment - made) / 60:.0f} min {side}", "good")
        else:
            self.calibration.say(
                *(("Calibrated", "good") if snapshot.calibration else ("No calibration",))
            )

    def _started(self) -> None:
        self._advanced = time.monotonic()
        if self.play.isChecked() and self.slider.value() == self.slider.maximum():
            self.slider.setValue(0)

    def _advance(self) -> None:
        """Frames are skipped if the analysis cannot keep the chosen speed."""
        speed, now = _SPEEDS[self.speed.currentIndex()], time.monotonic()
        if frames := int((now - self._advanced) * speed):
            self._advanced = now
            self.slider.setValue(self.slider.value() + (frames if speed > 10 else 1))
            self.play.setChecked(self.slider.value() < self.slider.maximum())

    def _step(self, frames: int) -> None:
        self.play.setChecked(False)
        self.slider.setValue(self.slider.value() + frames)

    def _export(self) -> None:
        if folder := self._report_folder.ask(self, self._stem):
            self.player.export(folder)
