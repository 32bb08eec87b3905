"""What the bench and the practical share: the status, prompts, and the way to abort."""

from datetime import datetime
from itertools import count
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QLineEdit, QWidget

from ftirlab.bench import Question
from ftirlab.core.events import Event
from ftirlab.display.events import (
    BenchClosed,
    BenchState,
    Prompted,
    SettingsInForce,
)
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.snapshots import Snapshot
from ftirlab.experiment.events import RecordingChanged
from ftirlab_gui import widgets
from ftirlab_gui.work_status import WorkStatus
from ftirlab_gui.workspace import Workspace

_STALE_CALIBRATION = 7200.0  # s; a rule of thumb for how long a room's temperature holds


def new_recording_path() -> Path:
    stem = f"run-{datetime.now():%Y%m%d-%H%M%S}"
    names = (f"{stem}.h5" if number == 1 else f"{stem}-{number}.h5" for number in count(1))
    return next(path for name in names if not (path := widgets.documents() / name).exists())


class StatusBar(QWidget):
    """Always says whether the bench is real, what is recorded, and how old the calibration is."""

    def __init__(self, live: LiveBench) -> None:
        super().__init__()
        name = live.description.file.name
        simulated = live.description.file.simulation is not None or "SIMULATED" in name
        self.bench = widgets.Badge(
            "SIMULATED BENCH" if simulated else f"Real bench: {name}",
            "warning" if simulated else "good",
        )
        self._in_transmission = False
        self.recording = widgets.Badge("Not recording")
        self.calibration = widgets.Badge("Not calibrated", "warning", whole=True)
        self.reconnect = widgets.button("Reconnect", live.reconnect)
        widgets.keep_place(self.reconnect)
        self.reconnect.hide()
        tip = "Stop at once and make the devices safe. While you type, it is Shift+Esc"
        self.abort = widgets.button("Abort", live.abort, "Esc", tip)
        QShortcut(QKeySequence("Shift+Esc"), self).activated.connect(self.abort.click)
        self.abort.setStyleSheet(
            "background: #b3261e; color: white; font-weight: bold; padding: 4px 22px;"
        )
        self.badges = widgets.holding(
            widgets.row(self.bench, self.calibration, self.recording, None)
        )
        self.work = WorkStatus(live.analyst)
        layout = widgets.row(self.badges, self.work, self.reconnect, self.abort, margin=4)
        layout.setStretch(0, 1)
        self.setLayout(layout)

    def show_mode(self, *, in_transmission: bool) -> None:
        """In transmission a background does the work of a calibration."""
        self._in_transmission = in_transmission

    def show_background(self, made: float | None, now: float) -> None:
        if not self._in_transmission:
            return
        if made is None:
            self.calibration.say("No background", "warning")
        else:
            self._show_age("Background", now - made)

    def show_calibration(self, snapshot: Snapshot | None, now: float, *, has_file: bool) -> None:
        """``snapshot`` is the newest that was calibrated."""
        if self._in_transmission:
            return
        if snapshot and snapshot.calibrated_at is not None:
            self._show_age("Calibrated", now - snapshot.calibrated_at)
        elif snapshot or has_file:
            self.calibration.say("Calibration from a file, age unknown", "warning")
        else:
            self.calibration.say("Not calibrated", "warning")

    def _show_age(self, what: str, seconds: float) -> None:
        age = max(seconds, 0)
        text = f"{age / 60:.0f} min" if age < 5400 else f"{age / 3600:.1f} h"
        self.calibration.say(
            f"{what} {text} ago", "good" if age < _STALE_CALIBRATION else "warning"
        )


class PromptBar(widgets.Overlay):
    def __init__(self, live: LiveBench) -> None:
        super().__init__(grows_upward=False)
        self.tone = "warning"
        self.message, self.field = widgets.label(bold=True, wrap=True), QLineEdit()
        self.field.setMaximumWidth(120)
        self.done = widgets.button("Done", lambda: live.answer(self.field.text()))
        self.field.returnPressed.connect(self.done.click)
        layout = widgets.row(self.message, self.field, self.done)
        layout.setContentsMargins(8, 0, 0, 0)
        layout.setStretch(0, 1)
        layout.setAlignment(self.done, Qt.AlignmentFlag.AlignTop)
        self.setLayout(layout)

    def ask(self, question: Question | None) -> None:
        if question is None:
            if focused := self.focusWidget():
                focused.clearFocus()  # or it would pass to a button, which the next key presses
            self.hide()
        else:
            self.message.setText(question.message)
            self.field.clear()
            self.field.setVisible(bool(question.expects))
            self.appear()
            (self.field if question.expects else self.done).setFocus()


class LiveWorkspace(Workspace):
    def __init__(self, live: LiveBench, banner: widgets.Banner) -> None:
        super().__init__(live.analyst, banner)
        self.live, self.state = live, "connecting"
        self.status, self.prompt = StatusBar(live), PromptBar(live)
        self.prompt.lie_over(self.status.badges, self)
        self.recording: Path | None = None
        self._calibrated: Snapshot | None = None
        self._calibration_file = live.analyst.analysis.pipeline.settings["calibration"].get("file")

    def reason_to_ask(self) -> str | None:
        if self.state == "busy" or self.live.repeating:
            return "A measurement is running."
        if self.recording:
            return "A recording is open."
        has_measured = self.live.analyst.latest is not None
        return "The bench's calibration and backgrounds will be lost." if has_measured else None

    def begin_closing(self) -> None:
        self.setEnabled(False)
        self.banner.show_notice("Making the devices safe…")
        self.live.close()

    def wait_until_safe(self) -> None:
        self.live.close()
        self.live.wait_closed()

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        match event:
            case BenchState(state):
                self.state = state
                self.status.reconnect.setVisible(state == "failed")
            case BenchClosed(unsafe):
                self.state = "closed"
                self._finish(list(unsafe))
            case Prompted(question):
                self.prompt.ask(question)
            case RecordingChanged(path, frames):
                self.recording = path
                if path:
                    held = "1 frame" if frames == 1 else f"{frames} frames"
                    self.status.recording.say(f"● Recording to {path} ({held})", "error")
                else:
                    self.status.recording.say("Not recording")
            case SettingsInForce(settings):
                if (file := settings["calibration"].get("file")) != self._calibration_file:
                    self._calibration_file, self._calibrated = file, None

    def refresh(self) -> None:
        latest = self.live.analyst.latest
        if latest and latest.calibration:
            self._calibrated = latest
        now = self.live.bench.context.clock.now()
        self.status.show_calibration(self._calibrated, now, has_file=bool(self._calibration_file))
        made = self.live.background_times.get(latest.frame.scene) if latest else None
        self.status.show_background(made, now)
