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

from ftirlab.core.errors import InputError
from ftirlab.core.quantities import parse_number
from ftirlab.pipeline.pipeline import stage_classes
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
            schemas = stage.settings_model.model_json_schema()["properties"]
            # The stage's own keys come before those that it inherits.
            for key in dict.fromkeys([*stage.settings_model.__annotations__, *schemas]):
                if key != "enabled" and key in schemas:
                    self._add(form, name, key, schemas[key])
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

    def _add(self, form: QFormLayout, stage: str, key: str, schema: dict[str, Any]) -> None:
        options = schema.get("anyOf", [schema])
        kind, optional = options[0], any(option.get("type") == "null" for option in options)

        def send(value: object) -> None:
            self.changed.emit(stage, {key: value})

        field: QWidget
        shown: QWidget
        if kind.get("type") == "boolean":
            field = shown = box = QCheckBox()
            box.clicked.connect(send)
        elif "enum" in kind:
            field = shown = choice = QComboBox()
            choice.addItems(([_DEFAULT] if optional else []) + kind["enum"])
            choice.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            choice.textActivated.connect(lambda text: send(None if text == _DEFAULT else text))
        else:
            field, shown = self._line(kind, send)
        description = schema.get("description", "")
        field.setToolTip(description)
        field.setAccessibleName(f"{stage} {key}")
        unit = next((u for u in ("cm-1", "ppm m", "Pa", "m", "K") if f", {u}." in description), "")
        title = key.replace("_", " ").capitalize() + (
            f" ({unit.replace('-1', '⁻¹')})" if unit else ""
        )
        caption = widgets.label(title, wrap=True)
        caption.setToolTip(description)
        caption.setFixedWidth(128)
        form.addRow(caption, shown)
        self.fields[stage, key] = field

    def _line(self, kind: dict[str, Any], send: Any) -> tuple[QWidget, QWidget]:
        line, several = QLineEdit(), "items" in kind
        line.setProperty("is_range", "prefixItems" in kind)
        line.setPlaceholderText("like 800:1200" if "prefixItems" in kind else _DEFAULT)

        def finished() -> None:
            if line.isModified():
                line.setModified(False)
                values = [_value(part) for part in line.text().split(";") if part.strip()]
                send((values if several else _value(line.text())) if values else None)

        line.editingFinished.connect(finished)
        if kind.get("items", kind).get("format") != "path":
            return line, line

        def browse() -> None:
            if paths := [str(path) for path in widgets.ask_files(self, "Choose")]:
                send(paths if several else paths[0])

        chooser = QToolButton()
        chooser.setText("…")
        chooser.clicked.connect(browse)
        return line, widgets.holding(widgets.row(line, chooser))


def _value(text: str) -> object:
    try:
        return parse_number(text)
    except InputError:
        return text.strip()


def _text(value: object, separator: str) -> str:
    if isinstance(value, list):
        return separator.join(_text(each, ":") for each in value)
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
