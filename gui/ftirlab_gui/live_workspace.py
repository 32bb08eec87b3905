"""What the bench and the practical share: the status, prompts, and the way to abort."""

from datetime import datetime
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QLineEdit, QWidget

from ftirlab.bench import Question
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.snapshots import Snapshot
from ftirlab_gui import widgets
from ftirlab_gui.workspace import Workspace

_STALE_CALIBRATION = 7200.0  # s


def new_recording_path() -> Path:
    return widgets.documents() / f"run-{datetime.now():%Y%m%d-%H%M%S}.h5"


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
        self.recording = widgets.Badge("Not recording")
        self.calibration = widgets.Badge("Not calibrated", "warning")
        self.reconnect = widgets.button("Reconnect", live.reconnect)
        self.reconnect.hide()
        self.abort = widgets.button(
            "Abort", live.abort, "Esc", "Stop at once and make the devices safe"
        )
        self.abort.setStyleSheet(
            "background: #b3261e; color: white; font-weight: bold; padding: 4px 22px;"
        )
        parts = (self.bench, self.recording, self.calibration, None, self.reconnect, self.abort)
        self.setLayout(widgets.row(*parts, margin=4))

    def show_calibration(self, snapshot: Snapshot, now: float) -> None:
        if snapshot.calibration is None:
            return
        if snapshot.calibrated_at is None:
            self.calibration.say("Calibration from a file, age unknown", "warning")
            return
        age = max(now - snapshot.calibrated_at, 0)
        text = f"{age / 60:.0f} min" if age < 5400 else f"{age / 3600:.1f} h"
        self.calibration.say(
            f"Calibrated {text} ago", "good" if age < _STALE_CALIBRATION else "warning"
        )


class PromptBar(QWidget):
    def __init__(self, live: LiveBench) -> None:
        super().__init__()
        self.message, self.field = widgets.label(bold=True, wrap=True), QLineEdit()
        self.field.setMaximumWidth(120)
        self.done = widgets.button("Done", lambda: live.answer(self.field.text()))
        self.field.returnPressed.connect(self.done.click)
        layout = widgets.row(self.message, self.field, self.done, margin=6)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def ask(self, question: Question | None) -> None:
        self.setVisible(question is not None)
        if question:
            self.message.setText(question.message)
            self.field.clear()
            self.field.setVisible(bool(question.expects))
            (self.field if question.expects else self.done).setFocus()


class LiveWorkspace(Workspace):
    def __init__(self, live: LiveBench, banner: widgets.Banner) -> None:
        super().__init__(live.analysis, banner)
        self.live, self.state = live, "connecting"
        self.status, self.prompt = StatusBar(live), PromptBar(live)
        self.recording: Path | None = None
        self._calibrated: Snapshot | None = None

    def reason_to_ask(self) -> str | None:
        if self.state == "busy" or self.live.repeating:
            return "A measurement is running."
        return "A recording is open." if self.recording else None

    def begin_closing(self) -> None:
        self.setEnabled(False)
        self.banner.show_notice("Making the devices safe…")
        self.live.close()

    def wait_until_safe(self) -> None:
        self.live.close()
        self.live.wait_closed()

    def on_event(self, event: dict[str, Any]) -> None:
        super().on_event(event)
        match event["event"]:
            case "state":
                self.state = event["state"]
                self.status.reconnect.setVisible(self.state == "failed")
                if self.state == "closed":
                    self._finish(event["unsafe"])
            case "prompt":
                self.prompt.ask(event["question"])
            case "recording":
                self.recording = event["path"]
                text = f"● Recording to {self.recording} ({event['frames']} frames)"
                self.status.recording.say(
                    *((text, "error") if self.recording else ("Not recording",))
                )
            case "temperatures" if self._calibrated:
                self.status.show_calibration(self._calibrated, event["time"])

    def refresh(self) -> None:
        latest = self.live.analysis.latest
        if latest and latest.calibration:
            self._calibrated = latest
