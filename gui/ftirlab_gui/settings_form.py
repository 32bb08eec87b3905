"""A form for every stage, made from its settings' schema. A new stage needs no code here."""

from collections.abc import Mapping
from typing import Any

from PyQt6.QtCore import pyqtSignal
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

from ftirlab.core.quantities import number_or_text
from ftirlab.core.settings_fields import SettingsField, fields_of
from ftirlab.pipeline.settings import stage_classes
from ftirlab_gui import widgets

_DEFAULT = "default"


class SettingsForm(QScrollArea):
    """It asks for a change, and shows only what the analysis reports back."""

    changed = pyqtSignal(str, dict, arguments=["stage", "changes"])

    def __init__(self) -> None:
        super().__init__()
        self.groups: dict[str, QGroupBox] = {}
        self.fields: dict[tuple[str, str], QWidget] = {}
        for name, stage in stage_classes().items():
            group = self.groups[name] = QGroupBox(stage.title)
            group.setCheckable(True)
            group.clicked.connect(lambda on, name=name: self.changed.emit(name, {"enabled": on}))
            form = QFormLayout(group)
            form.setVerticalSpacing(3)
            form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
            for field in fields_of(stage.settings_model):
                if field.name != "enabled":
                    self._add(form, name, field)
        self.setWidget(widgets.holding(widgets.column(*self.groups.values(), None, margin=4)))
        self.setWidgetResizable(True)
        self.setMinimumWidth(300)

    def show_settings(self, settings: Mapping[str, Mapping[str, Any]]) -> None:
        for name, group in self.groups.items():
            group.setChecked(settings[name]["enabled"])
        for (name, key), field in self.fields.items():
            value = settings[name].get(key)
            if isinstance(field, QCheckBox):
                field.setChecked(bool(value))
            elif isinstance(field, QComboBox):
                field.setCurrentText(value or _DEFAULT)
            elif isinstance(field, QLineEdit) and not field.isModified():
                field.setText(_text(value, ":" if field.property("is_range") else "; "))

    def _add(self, form: QFormLayout, stage: str, setting: SettingsField) -> None:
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
            choice.addItems([_DEFAULT, *setting.choices] if setting.optional else setting.choices)
            choice.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            choice.textActivated.connect(lambda text: send(None if text == _DEFAULT else text))
        else:
            field, shown = self._line(setting, send)
        description = setting.description
        field.setToolTip(description)
        field.setAccessibleName(f"{stage} {key}")
        title = key.replace("_", " ").capitalize()
        if setting.unit:
            title += f" ({setting.unit.replace('-1', '⁻¹')})"
        caption = widgets.label(title, wrap=True)
        caption.setToolTip(description)
        caption.setFixedWidth(128)
        form.addRow(caption, shown)
        self.fields[stage, key] = field

    def _line(self, setting: SettingsField, send: Any) -> tuple[QWidget, QWidget]:
        line, several = QLineEdit(), setting.several
        is_range = setting.kind == "range" and not several
        line.setProperty("is_range", is_range)
        line.setPlaceholderText("like 800:1200" if is_range else _DEFAULT)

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


def _text(value: object, separator: str) -> str:
    if isinstance(value, list):
        return separator.join(_text(each, ":") for each in value)
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
