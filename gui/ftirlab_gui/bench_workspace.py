"""The live bench."""

import time
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QGroupBox, QProgressBar, QScrollArea

from ftirlab.bench.events import StepBegun
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.steps import Acquire
from ftirlab.core.errors import FtirlabError
from ftirlab.core.events import Event
from ftirlab.core.shipped import shipped
from ftirlab.display.events import (
    BenchState,
)
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.snapshots import Snapshot
from ftirlab.experiment.events import RunStarted
from ftirlab_gui import widgets
from ftirlab_gui.device_panel import Blackbodies, Connections
from ftirlab_gui.live_workspace import LiveWorkspace, new_recording_path
from ftirlab_gui.results_bar import ResultsBar
from ftirlab_gui.views import Views

_ROLES = {"Surface": None, "Background (empty cell)": "background", "Sample (gas)": "sample"}
_CELL = {"Out of the beam": "remove-cell", "Empty": "insert-cell", "With ammonia": "fill-cell"}
_FROM_FILE = "From a file…"
_HISTORY_INTERVAL = 0.25  # s


class BenchWorkspace(LiveWorkspace):
    name = "bench"
    views: Views

    def __init__(self, live: LiveBench, banner: widgets.Banner) -> None:
        super().__init__(live, banner)
        self._shown: Snapshot | None = None
        self._history_drawn = 0.0
        self._in_procedure = False
        self.views, self.results = Views(), ResultsBar()
        self.views.settings_changed.connect(live.configure)
        self.views.form.show_settings(live.analyst.analysis.pipeline.settings)
        self.connections, self.blackbodies = (
            Connections(live.description),
            Blackbodies(live, banner),
        )

        panel = QScrollArea()
        parts = (self._measuring(), self.blackbodies, self.connections)
        content = widgets.column(*parts, margin=4)
        content.setStretch(1, 1)
        panel.setWidget(widgets.holding(content))
        panel.setWidgetResizable(True)
        panel.setFrameShape(QScrollArea.Shape.NoFrame)
        panel.setFixedWidth(content.minimumSize().width() + 40)
        self.settings = widgets.button(
            "Settings", self.views.toggle_settings, "Ctrl+,", "Of the analysis"
        )
        top = widgets.row(self.results, self.settings)
        top.setStretch(0, 1)
        right = widgets.column(top, self.views)
        right.setStretch(1, 1)
        layout = widgets.column(self.status, widgets.row(panel, right))
        layout.setStretch(1, 1)
        layout.setSpacing(0)
        self.setLayout(layout)
        self._enable()

    def _measuring(self) -> QGroupBox:
        live, box = self.live, QGroupBox("Measure")
        self.scene, self.role, self.cell, self.procedure = (QComboBox() for _ in range(4))
        scenes = live.description.scenes()
        self.scene.addItems(scenes or ["scene", *live.description.file.blackbodies])
        self.scene.setEditable(not scenes)
        self.scene.setCurrentText("wall" if "wall" in (scenes or ()) else self.scene.itemText(0))
        self.role.addItems(_ROLES)
        self.cell.addItems(_CELL)
        self.procedure.addItems([*shipped("procedures"), _FROM_FILE])
        for choice in (self.scene, self.role):
            choice.activated.connect(self._choice_changed)
        self.cell.textActivated.connect(
            lambda text: live.submit("Moving the cell", lambda lab: lab.prompt(text, _CELL[text]))
        )
        self.single = widgets.button("Single", self._measure_once, "F5", "Measure once")
        self.continuous = widgets.button(
            "Continuous", self._toggle_continuous, "F6", "Keep measuring"
        )
        self.calibrate = widgets.button(
            "Calibrate", self._calibrate, "F7", "Set, await and measure every blackbody"
        )
        self.record = widgets.button(
            "Record…", self._toggle_recording, "Ctrl+R", "Save every frame to a file"
        )
        self.pause = widgets.button("Pause", self._toggle_pause, "F8", "After this step")
        self.stop = widgets.button("Stop", live.stop, "F9", "After this measurement")
        self.run = widgets.button("Run", self._run_procedure, tip="A procedure is always recorded")
        self.resume = widgets.button(
            "Resume…", self._resume_procedure, tip="Go on with an unfinished run of this procedure"
        )
        self.leave_on = QCheckBox("Leave the blackbodies on")
        self.leave_on.setToolTip("After a procedure. An abort or an error still switches them off.")
        for each in (self.continuous, self.record, self.pause):
            widgets.toggle(each)
        self.progress, self.activity = QProgressBar(), widgets.Badge("Connecting")
        self.progress.setMaximumHeight(8)
        self.progress.setTextVisible(False)

        form = QFormLayout(box)
        form.setVerticalSpacing(3)
        form.addRow("Scene", self.scene)
        form.addRow("As", self.role)
        if live.description.file.simulation:
            form.addRow("Cell", self.cell)
        form.addRow(widgets.row(self.single, self.continuous, self.calibrate))
        form.addRow("Procedure", widgets.row(self.procedure, self.run))
        form.addRow(widgets.row(self.leave_on, self.resume))
        form.addRow(widgets.row(self.record, self.pause, self.stop))
        form.addRow(self.activity)
        form.addRow(self.progress)
        return box

    def start_showing(self) -> None:
        """For a newcomer on the simulated bench: calibrate at once, then keep measuring."""
        steps = [self.blackbodies.set_step(name) for name in self.blackbodies.fields]
        self.live.calibrate(steps, hurry=True)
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
            case StepBegun(number, description):
                self.activity.say(description)
                if self.state == "busy" and number is not None:
                    self.progress.setValue(number)

    def refresh(self) -> None:
        super().refresh()
        self._enable()
        if (latest := self.live.analyst.latest) and latest is not self._shown:
            self._shown = latest
            self.views.show_snapshot(latest)
            self.results.show_snapshot(latest)
        if time.monotonic() - self._history_drawn > _HISTORY_INTERVAL:
            self._history_drawn = time.monotonic()
            self.blackbodies.refresh()

    def _enable(self) -> None:
        ready, working = self.state == "ready", self.state == "busy" or bool(self.live.repeating)
        for control in (
            self.single,
            self.continuous,
            self.calibrate,
            self.run,
            self.resume,
            self.cell,
            *self.blackbodies.buttons.values(),
        ):
            control.setEnabled(ready)
        for control in (self.pause, self.stop):
            control.setEnabled(working)
        may_record = self.state in ("ready", "busy") or bool(self.recording)
        self.record.setEnabled(may_record and not self._in_procedure)
        self.continuous.setChecked(bool(self.live.repeating))
        self.pause.setChecked(self.live.control.paused)
        self.record.setChecked(bool(self.recording))

    def _step(self) -> Acquire:
        scene, role = self.scene.currentText().strip() or "scene", _ROLES[self.role.currentText()]
        label = f"{scene}, {role}" if role else None
        return Acquire.model_validate({"scene": scene, "role": role, "label": label})

    def _choice_changed(self) -> None:
        if self.live.repeating:
            self._start_continuous()

    def _start_continuous(self) -> None:
        """Watching a blackbody or a background must not replace the one that is in force."""
        step = self._step()
        kept = step.role == "sample"
        self.live.repeating = step if kept else Acquire(scene=step.scene, role="surface")

    def _toggle_continuous(self) -> None:
        if self.live.repeating:
            self.live.repeating = None
        else:
            self._start_continuous()

    def _measure_once(self) -> None:
        step, self.live.repeating = self._step(), None
        self.live.submit(str(step), lambda lab: lab.do(step))

    def _calibrate(self) -> None:
        try:
            self.live.calibrate(
                [self.blackbodies.set_step(name) for name in self.blackbodies.fields]
            )
        except FtirlabError as error:
            self.banner.show_error(str(error))

    def _toggle_pause(self) -> None:
        control = self.live.control
        control.resume() if control.paused else control.pause()

    def _toggle_recording(self) -> None:
        if self.recording:
            self.live.stop_recording()
            return
        suggestion = new_recording_path()
        suggestion.parent.mkdir(parents=True, exist_ok=True)
        if path := widgets.ask_new_file(self, "Record to", suggestion, "Runs (*.h5)"):
            self.live.start_recording(path)

    def _resume_procedure(self) -> None:
        if earlier := widgets.ask_file(self, "The run to resume", "Runs (*.h5)"):
            self._run_procedure(earlier)

    def _run_procedure(self, resume: Path | None = None) -> None:
        name: Any = self.procedure.currentText()
        if name == _FROM_FILE:
            name = widgets.ask_file(self, "Open a procedure", "Procedures (*.toml *.py)")
        try:
            if name:
                self.live.run(
                    Procedure.load(name),
                    new_recording_path(),
                    resume=resume,
                    leave_blackbodies_on=self.leave_on.isChecked(),
                )
        except FtirlabError as error:
            self.banner.show_error(str(error))
