"""The button in Settings that trains a cleaning model from recorded runs."""

from PyQt6.QtCore import QTimer, pyqtSignal
from PyQt6.QtWidgets import QPushButton

from ftirlab.display.events import Failed, Remarked
from ftirlab.display.training import CleaningTrained, train_cleaning_model
from ftirlab.display.worker import Worker
from ftirlab_gui import widgets

_CAPTION = "Train from a run…"
_POLL = 100  # ms; training takes seconds


class CleaningTrainer(QPushButton):
    """It trains in a thread of its own, so that the live views go on."""

    trained = pyqtSignal(str, arguments=["model"])
    said = pyqtSignal(str, arguments=["message"])
    failed = pyqtSignal(str, arguments=["message"])

    def __init__(self) -> None:
        super().__init__(_CAPTION)
        self.setToolTip("Learn from calibrated runs how the channels follow each other")
        self.clicked.connect(self._ask)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._listen)

    def _ask(self) -> None:
        runs = widgets.ask_files(self, "Runs with varied scenes", "Runs (*.h5);;All files (*)")
        if not runs:
            return
        suggestion = runs[0].with_name(f"{runs[0].stem}-cleaning.h5")
        if model := widgets.ask_new_file(self, "Save the model", suggestion, "Models (*.h5)"):
            worker = self._worker = Worker("training")
            worker.submit(lambda: worker.post(train_cleaning_model(runs, model)))
            worker.close()
            self.setEnabled(False)
            self.setText("Training…")
            self._timer.start(_POLL)

    def _listen(self) -> None:
        if self._worker.thread.is_alive():
            return
        self._timer.stop()
        self.setEnabled(True)
        self.setText(_CAPTION)
        remarks = []
        while not self._worker.events.empty():
            match self._worker.events.get():
                case Failed(message):
                    self.failed.emit(message)
                case Remarked(message):
                    remarks.append(message)
                case CleaningTrained(model, summary):
                    self.said.emit(" ".join([summary, *remarks]))
                    self.trained.emit(str(model))
