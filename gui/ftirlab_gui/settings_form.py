"""A form for every stage, made from its settings' schema. A new stage needs no code here."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QGroupBox,
    QLineEdit,
    QScrollArea,
    QToolButton,
    QWidget,
)

from ftirlab.core.errors import FtirlabError
from ftirlab.core.quantities import number_or_text
from ftirlab.core.settings_fields import SettingsField, fields_of
from ftirlab.display.saved_settings import changes_to_load, save_settings
from ftirlab.display.snapshots import Snapshot
from ftirlab.display.worker import explain
from ftirlab.pipeline.settings import stage_classes
from ftirlab_gui import widgets
from ftirlab_gui.cleaning_trainer import CleaningTrainer

_FEW = 4  # a stage that names no everyday settings shows all, if it has no more than a glance takes
_CAPTION_WIDTH = 110  # px; "Gas temperature" fits on one line
_SETTINGS_FILES, _CALIBRATIONS = "Settings (*.toml)", "Calibrations (*.h5)"


class SettingsForm(QWidget):
    """It asks for a change, and shows only what the analysis reports back.

    Attributes
    ----------
    folds
        For each stage that has more than everyday settings, the button that shows them.
    """

    changed = pyqtSignal(str, dict, arguments=["stage", "changes"])
    said = pyqtSignal(str, arguments=["message"])
    failed = pyqtSignal(str, arguments=["message"])

    def __init__(self) -> None:
        super().__init__()
        self.groups: dict[str, QGroupBox] = {}
        self.folds: dict[str, QToolButton] = {}
        self.fields: dict[tuple[str, str], QWidget] = {}
        self._described: dict[tuple[str, str], SettingsField] = {}
        self._forms: dict[str, QFormLayout] = {}
        self._folded: dict[tuple[str, str], QWidget] = {}
        self._settings: Mapping[str, Mapping[str, Any]] = {}
        self._used: Mapping[str, Mapping[str, Any]] = {}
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
        for name, stage in stage_classes().items():
            self._add_group(name, stage.title, fields_of(stage.settings_model), buttons.get(name))

        self.scroller = QScrollArea()
        groups = widgets.column(*self.groups.values(), None, margin=4)
        self.scroller.setWidget(widgets.holding(groups))
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroller.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setLayout(widgets.column(widgets.row(self.save, self.load, margin=4), self.scroller))
        self.setMinimumWidth(max(320, groups.minimumSize().width() + 20))

    def show_settings(self, settings: Mapping[str, Mapping[str, Any]]) -> None:
        self._settings = settings
        for name, group in self.groups.items():
            group.setChecked(settings[name]["enabled"])
        for (name, key), field in self.fields.items():
            value = settings[name].get(key)
            if isinstance(field, QCheckBox):
                field.setChecked(bool(value))
            elif isinstance(field, QComboBox):
                field.setCurrentIndex(max(field.findData(value), 0))
            elif isinstance(field, QLineEdit) and not field.isModified():
                field.setText(_text(value, self._described[name, key]))
        for name in self.folds:
            self._caption_fold(name)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        """Where a setting is left open, show the value that the stage took for this frame."""
        self._shown = snapshot
        self.save_calibration.setEnabled(snapshot.calibrated_by is not None)
        if snapshot.values_used != self._used:
            self._used = snapshot.values_used
            for stage, key in self.fields:
                self._show_unset(stage, key)

    def _add_group(
        self, name: str, title: str, settings: list[SettingsField], buttons: list[QWidget] | None
    ) -> None:
        group = self.groups[name] = QGroupBox(title)
        group.setCheckable(True)
        group.clicked.connect(lambda on: self.changed.emit(name, {"enabled": on}))
        form = self._forms[name] = QFormLayout(group)
        form.setVerticalSpacing(3)
        form.setContentsMargins(6, 4, 6, 4)
        settings = [each for each in settings if each.name != "enabled"]
        everyday = [each for each in settings if each.everyday]
        everyday = everyday or (settings if len(settings) <= _FEW else [])
        for setting in everyday:
            self._add(name, setting)
        if buttons:
            form.addRow(widgets.row(*buttons))
        if rest := [each for each in settings if each not in everyday]:
            fold = self.folds[name] = QToolButton()
            fold.setAutoRaise(True)
            fold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            fold.setFixedHeight(fold.fontMetrics().height() + 4)
            fold.clicked.connect(
                lambda: self._unfold(name, fold.arrowType() != Qt.ArrowType.DownArrow)
            )
            form.addRow(fold)
            self._folded |= {(name, each.name): self._add(name, each) for each in rest}
            self._unfold(name, False)
            self._caption_fold(name)

    def _unfold(self, name: str, unfolded: bool) -> None:
        self.folds[name].setArrowType(
            Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow
        )
        for (stage, _), shown in self._folded.items():
            if stage == name:
                self._forms[name].setRowVisible(shown, unfolded)

    def _caption_fold(self, name: str) -> None:
        """A setting that is out of sight must not be out of mind."""
        keys = [key for stage, key in self._folded if stage == name]
        values = self._settings.get(name, {})
        usual = stage_classes()[name].settings_model.model_construct().to_json()
        changed = sum(key in values and values[key] != usual.get(key) for key in keys)
        self.folds[name].setText(f"{len(keys)} more" + (f", {changed} changed" if changed else ""))

    def _add(self, stage: str, setting: SettingsField) -> QWidget:
        key = setting.name

        def send(value: object) -> None:
            self.changed.emit(stage, {key: value})

        field: QWidget
        shown: QWidget
        if setting.kind == "boolean":
            field = shown = box = QCheckBox()
            box.clicked.connect(send)
        elif setting.kind == "choice" and not setting.several:
            field = shown = choice = QComboBox()
            for value in (None, *setting.choices) if setting.optional else setting.choices:
                choice.addItem(value, value)
            choice.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            choice.activated.connect(lambda place: send(choice.itemData(place)))
        else:
            field, shown = self._line(setting, send)
        field.setToolTip(setting.description)
        field.setAccessibleName(f"{stage} {key}")
        title = key.replace("_", " ").capitalize()
        if setting.unit:
            title += f" ({widgets.typeset(setting.unit)})"
        caption = widgets.label(title, wrap=True)
        caption.setToolTip(setting.description)
        caption.setFixedWidth(_CAPTION_WIDTH)
        self._forms[stage].addRow(caption, shown)
        self.fields[stage, key], self._described[stage, key] = field, setting
        self._show_unset(stage, key)
        return shown

    def _show_unset(self, stage: str, key: str) -> None:
        field, setting = self.fields[stage, key], self._described[stage, key]
        is_set = self._settings.get(stage, {}).get(key) is not None
        used = None if is_set else self._used.get(stage, {}).get(key)
        words = widgets.typeset(setting.if_unset) or "none"
        if used is not None:
            words = f"{_text(used, setting)} (auto)"
        if isinstance(field, QLineEdit):
            field.setPlaceholderText(words)
        elif isinstance(field, QComboBox) and setting.optional:
            field.setItemText(0, words)

    def _line(
        self, setting: SettingsField, send: Callable[[object], None]
    ) -> tuple[QWidget, QWidget]:
        line, several = QLineEdit(), setting.several

        def finished() -> None:
            if line.isModified():
                line.setModified(False)
                values = [number_or_text(part) for part in line.text().split(";") if part.strip()]
                send((values if several else number_or_text(line.text())) if values else None)

        line.editingFinished.connect(finished)
        if setting.kind != "path":
            return line, line

        def browse() -> None:
            if paths := [str(path) for path in widgets.ask_files(self, "Choose")]:
                send(paths if several else paths[0])

        chooser = QToolButton()
        chooser.setText("…")
        chooser.clicked.connect(browse)
        return line, widgets.holding(widgets.row(line, chooser))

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


def _text(value: object, setting: SettingsField) -> str:
    is_range = setting.kind == "range" and not setting.several
    return _joined(value, ":" if is_range else "; ")


def _joined(value: object, separator: str) -> str:
    if isinstance(value, list | tuple):
        return separator.join(_joined(each, ":") for each in value)
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
