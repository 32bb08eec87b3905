"""A form that is made from settings models. A new setting needs no code here."""

from collections.abc import Callable, Mapping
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

from ftirlab.core.quantities import number_or_text
from ftirlab.core.settings import Settings
from ftirlab.core.settings_fields import SettingsField, fields_of
from ftirlab_gui import widgets

_FEW = 4  # a stage that names no everyday settings shows all, if it has no more than a glance takes
_CAPTION_WIDTH = 110  # px; "Gas temperature" fits on one line


class GeneratedForm(QWidget):
    """It asks for a change, and shows only what is reported back.

    Attributes
    ----------
    folds
        For each group that has more than everyday settings, the button that shows them.
    """

    changed = pyqtSignal(str, dict, arguments=["stage", "changes"])

    def __init__(self) -> None:
        super().__init__()
        self.groups: dict[str, QGroupBox] = {}
        self.folds: dict[str, QToolButton] = {}
        self.fields: dict[tuple[str, str], QWidget] = {}
        self.scroller = QScrollArea()
        self._described: dict[tuple[str, str], SettingsField] = {}
        self._forms: dict[str, QFormLayout] = {}
        self._folded: dict[tuple[str, str], QWidget] = {}
        self._defaults: dict[str, Mapping[str, Any]] = {}
        self._settings: Mapping[str, Mapping[str, Any]] = {}
        self._used: Mapping[str, Mapping[str, Any]] = {}

    def show_settings(self, settings: Mapping[str, Mapping[str, Any]]) -> None:
        self._settings = settings
        for name, group in self.groups.items():
            group.setChecked(settings[name].get("enabled", True))
        for (name, key), field in self.fields.items():
            value = settings[name].get(key)
            if isinstance(field, QCheckBox):
                field.setChecked(bool(value))
            elif isinstance(field, QComboBox):
                field.setCurrentIndex(max(field.findData(value), 0))
            elif isinstance(field, QLineEdit) and not field.isModified():
                field.setText(self._shown_text(value, self._described[name, key]))
        for name in self.folds:
            self._caption_fold(name)

    def show_values_used(self, used: Mapping[str, Mapping[str, Any]]) -> None:
        """Where a setting is left open, show the value that its stage took."""
        if used != self._used:
            self._used = used
            for stage, key in self.fields:
                self._show_unset(stage, key)

    def _typed_value(self, text: str, setting: SettingsField) -> object:
        values = [number_or_text(part) for part in text.split(";") if part.strip()]
        return (values if setting.several else number_or_text(text)) if values else None

    def _shown_text(self, value: object, setting: SettingsField) -> str:
        is_range = setting.kind == "range" and not setting.several
        return _joined(value, ":" if is_range else "; ")

    def _words_if_unset(self, setting: SettingsField) -> str:
        return widgets.typeset(setting.if_unset) or "none"

    def _lay_out(self, *above: widgets.Part) -> None:
        """Once all groups are added."""
        groups = widgets.column(*self.groups.values(), None, margin=4)
        self.scroller.setWidget(widgets.holding(groups))
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroller.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setLayout(widgets.column(*above, self.scroller))
        self.setMinimumWidth(max(320, groups.minimumSize().width() + 20))

    def _add_group(
        self,
        name: str,
        title: str,
        model: type[Settings],
        buttons: list[QWidget] | None = None,
        *,
        can_be_off: bool = True,
    ) -> None:
        self._defaults[name] = model.model_construct().to_json()
        group = self.groups[name] = QGroupBox(title)
        group.setCheckable(can_be_off)
        group.clicked.connect(lambda on: self.changed.emit(name, {"enabled": on}))
        form = self._forms[name] = QFormLayout(group)
        form.setVerticalSpacing(3)
        form.setContentsMargins(6, 4, 6, 4)
        settings = settings_in_form(model)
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
        values, usual = self._settings.get(name, {}), self._defaults[name]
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
        words = self._words_if_unset(setting)
        if used is not None:
            words = f"{self._shown_text(used, setting)} (auto)"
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
                send(self._typed_value(line.text(), setting))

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


def settings_in_form(model: type[Settings]) -> list[SettingsField]:
    """A group's own box switches it off, and edits are made with the mouse."""
    return [each for each in fields_of(model) if each.name != "enabled" and each.kind != "edit"]


def _joined(value: object, separator: str) -> str:
    if isinstance(value, list | tuple):
        return separator.join(_joined(each, ":") for each in value)
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
