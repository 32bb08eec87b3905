"""The settings of every stage for spectra, with buttons to save and load them."""

from collections.abc import Callable, Sequence
from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from ftirlab.core.errors import FtirlabError
from ftirlab.display.saved_settings import changes_to_load, save_settings
from ftirlab.display.snapshots import Snapshot
from ftirlab.display.worker import explain
from ftirlab.pipeline.settings import stage_classes
from ftirlab_gui import widgets
from ftirlab_gui.cleaning_trainer import CleaningTrainer
from ftirlab_gui.generated_form import GeneratedForm

_SETTINGS_FILES, _CALIBRATIONS = "Settings (*.toml)", "Calibrations (*.h5)"


class SettingsForm(GeneratedForm):
    said = pyqtSignal(str, arguments=["message"])
    failed = pyqtSignal(str, arguments=["message"])

    def __init__(self, first: Sequence[str] = ()) -> None:
        """The stages stand in the order of their work, but for those that are to come ``first``."""
        super().__init__()
        self._shown: Snapshot | None = None

        self.save = widgets.button("Save settings…", partial(self._attempt, self._save))
        self.load = widgets.button("Load settings…", partial(self._attempt, self._load))
        self.save_calibration = widgets.button(
            "Save…", partial(self._attempt, self._save_calibration), tip="The calibration in force"
        )
        self.save_calibration.setEnabled(False)
        self.load_calibration = widgets.button("Load…", self._load_calibration)
        self.trainer = CleaningTrainer()
        self.trainer.trained.connect(lambda model: self.changed.emit("cleaning", {"model": model}))
        self.trainer.said.connect(self.said)
        self.trainer.failed.connect(self.failed)
        buttons: dict[str, list[QWidget]] = {
            "calibration": [
                widgets.label("Calibration"),
                self.save_calibration,
                self.load_calibration,
            ],
            "cleaning": [self.trainer],
        }
        stages = stage_classes()
        for name, stage in ({name: stages[name] for name in first} | dict(stages)).items():
            self._add_group(name, stage.title, stage.settings_model, buttons.get(name))
        self._lay_out(widgets.row(self.save, self.load, margin=4))

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._shown = snapshot
        self.save_calibration.setEnabled(snapshot.calibrated_by is not None)
        self.show_values_used(snapshot.values_used)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except (FtirlabError, OSError) as error:
            self.failed.emit(explain(error))

    def _save(self) -> None:
        suggestion = widgets.documents() / "settings.toml"
        if path := widgets.ask_new_file(self, "Save the settings", suggestion, _SETTINGS_FILES):
            save_settings(path, self._settings)
            self.said.emit(f"Saved {path}")

    def _load(self) -> None:
        if path := widgets.ask_file(self, "Load settings", _SETTINGS_FILES):
            changes = changes_to_load(path, self._settings)
            count = sum(map(len, changes.values()))
            self.said.emit(f"Loaded {path.name}. Settings changed: {count}.")
            for stage, keys in changes.items():
                self.changed.emit(stage, keys)

    def _save_calibration(self) -> None:
        calibration = self._shown.calibrated_by if self._shown else None
        suggestion = widgets.documents() / "calibration.h5"
        path = widgets.ask_new_file(self, "Save the calibration", suggestion, _CALIBRATIONS)
        if path and calibration:
            calibration.save(path)
            self.said.emit(f"Saved {path}: {calibration.description}.")

    def _load_calibration(self) -> None:
        if path := widgets.ask_file(self, "Load a calibration", _CALIBRATIONS):
            self.changed.emit("calibration", {"file": str(path)})
