"""Choosing a procedure, to run or to resume."""

from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QComboBox, QGroupBox

from ftirlab.bench.procedure import Procedure
from ftirlab.core.errors import FtirlabError
from ftirlab.core.names import PathLike
from ftirlab.core.shipped import shipped
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.worker import explain
from ftirlab_gui import widgets
from ftirlab_gui.live_workspace import new_recording_path

_FROM_FILE = "From a file…"


class ProcedurePanel(QGroupBox):
    def __init__(self, live: LiveBench, banner: widgets.Banner) -> None:
        super().__init__("Procedure")
        self._live, self._banner = live, banner
        self.choice = QComboBox()
        self.choice.addItems([*shipped("procedures"), _FROM_FILE])
        self.run = widgets.button("Run", self._run, tip="A procedure is always recorded")
        self.resume = widgets.button(
            "Resume…", self._resume, tip="Go on with an unfinished run of this procedure"
        )
        self.leave_on = QCheckBox("Leave the blackbodies on")
        self.leave_on.setToolTip("After a procedure. An abort or an error still switches them off.")
        layout = widgets.column(widgets.row(self.choice, self.run, self.resume), margin=4)
        if live.description.file.blackbodies:
            layout.addWidget(self.leave_on)
            self.choice.setCurrentText("practical")
        self.setLayout(layout)

    def _resume(self) -> None:
        if earlier := widgets.ask_file(
            self, "The run to resume", "Runs (*.h5)", widgets.documents()
        ):
            self._run(earlier)

    def _run(self, resume: Path | None = None) -> None:
        name: PathLike | None = self.choice.currentText()
        if name == _FROM_FILE:
            name = widgets.ask_file(self, "Open a procedure", "Procedures (*.toml *.py)")
        try:
            if name:
                self._live.run(
                    Procedure.load(name),
                    new_recording_path(),
                    resume=resume,
                    leave_blackbodies_on=self.leave_on.isChecked(),
                )
        except FtirlabError as error:
            self._banner.show_error(explain(error))
