"""The live bench."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QProgressBar, QPushButton, QScrollArea, QWidget

from ftirlab.bench.description import BenchDescription
from ftirlab.bench.events import StepBegun
from ftirlab.core.errors import FtirlabError
from ftirlab.core.events import Event
from ftirlab.core.frame import Role
from ftirlab.display.events import BenchState, SettingsInForce
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.snapshots import Snapshot
from ftirlab.display.worker import explain
from ftirlab.experiment.events import RecordingChanged, RunStarted
from ftirlab_gui import widgets
from ftirlab_gui.device_panel import Blackbodies, Connections
from ftirlab_gui.live_workspace import LiveWorkspace, new_recording_path
from ftirlab_gui.measure_panel import MeasurePanel
from ftirlab_gui.procedure_panel import ProcedurePanel
from ftirlab_gui.results_bar import ResultsBar
from ftirlab_gui.views import Views

_HISTORY_INTERVAL = 0.25  # s; the eye follows a blackbody's curve no faster
# A simulated bench makes several frames a second, and if it were forgotten would fill the disk.
_MOST_SIMULATED_FRAMES = 1000
_RECORDING_ENDED = (
    "The recording has ended. A simulated bench records only {} frames by itself, so as not to "
    "fill the disk. Press Record for more."
)
_NEW_RESOLUTION = "Another resolution needs a {} of its own."
_KEEPING_BACKGROUNDS = (
    "Each new frame is kept as the background. Stop before you put the sample in."
)


def is_for_transmission(description: BenchDescription) -> bool:
    """As its file says; else if nothing could calibrate it."""
    analysis = description.analysis
    calibrated = description.file.blackbodies or analysis.get("calibration", {}).get("file")
    return bool(analysis.get("absorbance", {}).get("enabled", not calibrated))


class BenchWorkspace(LiveWorkspace):
    name = "bench"
    views: Views

    def __init__(self, live: LiveBench, banner: widgets.Banner) -> None:
        super().__init__(live, banner)
        self._shown: Snapshot | None = None
        self._history_drawn = 0.0
        self._in_procedure = False
        self._records = True
        self._advice = ""
        self._has_blackbodies = bool(live.description.file.blackbodies)
        live.record_to = new_recording_path

        self.measuring, self.procedures = MeasurePanel(live), ProcedurePanel(live, banner)
        self.measuring.changed.connect(partial(self._attempt, self._choice_changed))
        self.measuring.resolution.textEdited.connect(self._warn_of_the_resolution)
        self.connections = Connections(live.description)
        self.blackbodies = Blackbodies(live, banner)
        self.results = ResultsBar()
        transmission = is_for_transmission(live.description)
        self.use_views(Views(self._panel(), transmission=transmission), self._configure)
        self.settings = widgets.button(
            "Settings", self.views.toggle_settings, "Ctrl+,", "Of the analysis"
        )
        buttons = self._buttons()
        buttons.setFixedWidth(self.views.docks["panel"].minimumWidth())
        top = widgets.row(buttons, self.results, self.settings)
        top.setStretch(1, 1)
        top.setContentsMargins(0, 0, 4, 0)
        layout = widgets.column(self.status, top, self.views)
        layout.setStretch(2, 1)
        layout.setSpacing(0)
        self.setLayout(layout)

        settings = live.analyst.analysis.pipeline.settings
        self.views.form.show_settings(settings)
        if transmission:
            self.name = "transmission"  # its layout is remembered apart
            live.configure("absorbance", {"enabled": True})
            if "path_length" not in settings["gas"]:  # the sample may be no gas at all
                live.configure("gas", {"enabled": False})
        self._show_mode(in_transmission=transmission)
        self._enable()

    def start_showing(self) -> None:
        """For a newcomer on a simulated bench: calibrate or take a background, and measure on."""
        if self.measuring.in_transmission:
            self._measure_once("background")
            self.measuring.fill_cell()
        elif self._has_blackbodies:
            self._calibrate(hurry=True)
        self._start_continuous()

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        self.connections.on_event(event)
        self.blackbodies.on_event(event)
        match event:
            case BenchState(state, title):
                self.activity.say(
                    title or state.capitalize(), "error" if state == "failed" else "plain"
                )
                self.progress.setRange(0, int(state not in ("busy", "connecting")))
                self.progress.setValue(0)
                self._in_procedure = self._in_procedure and state == "busy"
            case RunStarted(plan=plan):
                self._in_procedure = True
                self.progress.setRange(0, 0 if plan.endless else plan.step_count)
                if plan.prompts:
                    self.measuring.cell.setCurrentIndex(-1)
                if self._records:  # also after a file that was chosen by hand, which now ends
                    self.live.record_to = new_recording_path
            case StepBegun(number, description):
                self.activity.say(description)
                if self.state == "busy" and number is not None:
                    self.progress.setValue(number)
            case SettingsInForce(settings):
                self._show_mode(in_transmission=settings["absorbance"]["enabled"])
            case RecordingChanged(Path() as path, 0):
                self.banner.withdraw(_RECORDING_ENDED.format(_MOST_SIMULATED_FRAMES))
                self.wrote.emit(path)
            case RecordingChanged(_, frames) if frames >= _MOST_SIMULATED_FRAMES:
                self._spare_the_disk()

    def refresh(self) -> None:
        super().refresh()
        self._enable()
        if (step := self.live.repeating) is None or step.role != "background":
            self.banner.withdraw(_KEEPING_BACKGROUNDS)
        if (latest := self.live.analyst.latest) and latest is not self._shown:
            self._shown = latest
            self.views.show_snapshot(latest)
            self.results.show_snapshot(latest)
        if time.monotonic() - self._history_drawn > _HISTORY_INTERVAL:
            self._history_drawn = time.monotonic()
            self.blackbodies.refresh()

    def _panel(self) -> QWidget:
        self.progress, self.activity = QProgressBar(), widgets.Badge("Connecting")
        self.progress.setMaximumHeight(6)
        self.progress.setTextVisible(False)
        content = widgets.column(
            self.activity,
            self.progress,
            self.measuring,
            self.procedures,
            self.blackbodies if self._has_blackbodies else None,
            self.connections,
            margin=4,
        )
        content.setSpacing(3)
        content.setStretch(4, 1)
        panel = QScrollArea()
        panel.setWidget(widgets.holding(content))
        panel.setWidgetResizable(True)
        panel.setFrameShape(QScrollArea.Shape.NoFrame)
        panel.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        panel.setMinimumWidth(content.minimumSize().width() + 40)
        return panel

    def _buttons(self) -> QWidget:
        """They stay in sight while the settings are open."""

        def button(text: str, action: Callable[[], None], key: str, tip: str) -> QPushButton:
            return widgets.button(text, partial(self._attempt, action), key, tip)

        self.single = button("Single", self._measure_once, "F5", "Measure once")
        self.continuous = button("Continuous", self._toggle_continuous, "F6", "Keep measuring")
        self.calibrate = button(
            "Calibrate", self._calibrate, "F7", "Set, await and measure every blackbody"
        )
        self.background = button(
            "Background", partial(self._measure_once, "background"), "F4", "Measure the empty cell"
        )
        self.record = button("Record", self._toggle_recording, "Ctrl+R", "Save every frame")
        self.pause = button("Pause", self._toggle_pause, "F8", "After this step")
        self.stop = button("Stop", self.live.stop, "F9", "After this measurement")
        for each in (self.continuous, self.record, self.pause):
            widgets.toggle(each)
        grid = QGridLayout()
        grid.setContentsMargins(4, 4, 4, 4)
        grid.setSpacing(4)
        grid.addWidget(self.background, 0, 0)  # in turn with Calibrate
        in_order = self.calibrate, self.single, self.continuous, self.record, self.pause, self.stop
        for place, each in enumerate(in_order):
            grid.addWidget(each, *divmod(place, 3))
        return widgets.holding(grid)

    def _show_mode(self, *, in_transmission: bool) -> None:
        self.measuring.show_mode(in_transmission=in_transmission)
        self.status.show_mode(in_transmission=in_transmission)
        self.background.setVisible(in_transmission)
        self.calibrate.setVisible(not in_transmission)
        self.single.setText("Sample" if in_transmission else "Single")
        self.single.setShortcut("F5")  # a new text clears it

    def _enable(self) -> None:
        ready, working = self.state == "ready", self.state == "busy" or bool(self.live.repeating)
        for control in (
            self.single,
            self.continuous,
            self.background,
            self.procedures.run,
            self.procedures.resume,
            self.measuring.cell,
            self.measuring.plate,
            *self.blackbodies.buttons.values(),
        ):
            widgets.enable(control, ready)
        widgets.enable(self.calibrate, ready and self._has_blackbodies)
        for control in (self.pause, self.stop):
            widgets.enable(control, working)
        records = bool(self.recording or self.live.record_to)
        may_record = self.state in ("ready", "busy") or records
        widgets.enable(self.record, may_record and not self._in_procedure)
        self.continuous.setChecked(bool(self.live.repeating))
        self.pause.setChecked(self.live.control.paused)
        self.record.setChecked(records)
        if not self.recording:
            words = ("The next frame is recorded",) if records else ("Not recording", "warning")
            self.status.recording.say(*words)

    def _attempt(self, action: Callable[[], None]) -> None:
        self.banner.withdraw_slips()
        try:
            action()
        except FtirlabError as error:
            self.banner.show_slip(explain(error))

    def _configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        if stage == "calibration" and changes.get("file") and self.live.engine.connected:
            self.live.load_calibration(changes)
        else:
            self.live.configure(stage, changes)

    def _choice_changed(self) -> None:
        if self.live.repeating:
            self._start_continuous()
        else:
            self.measuring.step()  # so that a slip is named at once

    def _warn_of_the_resolution(self) -> None:
        needed = "background" if self.measuring.in_transmission else "calibration"
        self._advice = _NEW_RESOLUTION.format(needed)
        self.banner.show_notice(self._advice)

    def _start_continuous(self) -> None:
        """Watching a blackbody must not replace its view in the calibration."""
        step, before = self.measuring.step(), self.live.repeating
        self.live.repeating = step.model_copy(update={"role": step.role or "surface"})
        if step.role == "background" and not (before and before.role == "background"):
            self.banner.show_notice(_KEEPING_BACKGROUNDS)

    def _toggle_continuous(self) -> None:
        if self.live.repeating:
            self.live.repeating = None
        else:
            self._start_continuous()

    def _measure_once(self, role: Role | None = None) -> None:
        step, self.live.repeating = self.measuring.step(role), None
        self.live.measure(step)
        if role == "background":
            self.banner.withdraw(self._advice)

    def _calibrate(self, hurry: bool = False) -> None:
        steps = [self.blackbodies.set_step(name) for name in self.blackbodies.fields]
        self.live.calibrate(steps, hurry, **self.measuring.instrument_keys())
        self.banner.withdraw(self._advice)

    def _toggle_pause(self) -> None:
        control = self.live.control
        control.resume() if control.paused else control.pause()

    def _toggle_recording(self) -> None:
        if self.recording or self.live.record_to:
            self._records = False
            self.live.stop_recording()
        elif path := widgets.ask_new_file(self, "Record to", new_recording_path(), "Runs (*.h5)"):
            self._records = True
            self.live.start_recording(path)

    def _spare_the_disk(self) -> None:
        if self.live.bench.simulation and self.live.record_to and not self._in_procedure:
            self.live.stop_recording()
            self.banner.show_notice(_RECORDING_ENDED.format(_MOST_SIMULATED_FRAMES))
