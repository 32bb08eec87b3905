"""What the archivist reads off a roll, and types in."""

from collections.abc import Callable
from datetime import datetime

from PyQt6.QtWidgets import QComboBox, QFormLayout, QLineEdit

from ftirlab.core.errors import FtirlabError
from ftirlab.core.quantities import ZERO_CELSIUS, parse_number
from ftirlab.rolls.project import RollProject
from ftirlab_gui import widgets

_FIELDS = {
    "title": ("Title", ""),
    "range": ("Range (cm⁻¹)", "like 2885:2928"),
    "start": ("Start", "like 1951-10-12 14:55 UTC"),
    "end": ("End", ""),
    "site": ("Site", "like 46.55:7.98:3580"),
    "temperature": ("Temperature", "like -5C"),
    "humidity": ("Humidity (%)", ""),
    "notes": ("Notes", ""),
    "reference": ("Reference", "built in; or a file"),
    "ink": ("Ink", "found unaided"),
}
_CHOICES = {
    "method": ("Tracing", ("path", "column-mean")),
    "axis": ("Axis", ("flexible", "linear", "quadratic", "cubic")),
}


class RollForm(QFormLayout):
    def __init__(self, change: Callable[..., None], banner: widgets.Banner) -> None:
        super().__init__()
        self._change, self._banner = change, banner
        self.fields: dict[str, QLineEdit] = {}
        self.choices: dict[str, QComboBox] = {}
        for key, (title, hint) in _FIELDS.items():
            field = self.fields[key] = QLineEdit()
            field.setPlaceholderText(hint)
            field.editingFinished.connect(lambda key=key: self._typed(key))
            self.addRow(title, field)
        for key, (title, options) in _CHOICES.items():
            choice = self.choices[key] = QComboBox()
            choice.addItems(options)
            choice.currentTextChanged.connect(lambda text, key=key: self._apply(key, text))
            self.addRow(title, choice)

    def show_project(self, project: RollProject) -> None:
        for key, field in self.fields.items():
            if not field.isModified():
                field.setText(_as_text(key, getattr(project, key)))
                field.setCursorPosition(0)
        for key, choice in self.choices.items():
            choice.blockSignals(True)
            choice.setCurrentText(getattr(project, key))
            choice.blockSignals(False)

    def _typed(self, key: str) -> None:
        """A refused text stays in its field, to be corrected."""
        field = self.fields[key]
        if field.isModified():
            field.setModified(not self._apply(key, field.text().strip()))

    def _apply(self, key: str, text: str) -> bool:
        try:
            self._change(
                **{key: parse_number(text) if text and key == "humidity" else text or None}
            )
        except FtirlabError as error:
            self._banner.show_error(str(error))
            return False
        return True


def _as_text(key: str, value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S %z}".replace("+0000", "UTC")
    if isinstance(value, tuple):
        return bytes(value).hex() if key == "ink" else ":".join(f"{end:g}" for end in value)
    if isinstance(value, float):
        return f"{value - ZERO_CELSIUS:g}C" if key == "temperature" else f"{value:g}"
    return "" if value is None else str(value)
