"""The generated form, for a roll's record and its stages."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QLineEdit

from ftirlab.core.errors import FtirlabError
from ftirlab.core.quantities import ZERO_CELSIUS, parse_temperature
from ftirlab.core.settings_fields import SettingsField
from ftirlab.pipeline.roll import is_built_in
from ftirlab.pipeline.settings import roll_stage_classes
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.project_keys import RecordKeys
from ftirlab.rolls.project_values import RollSite
from ftirlab_gui import widgets
from ftirlab_gui.generated_form import GeneratedForm, settings_in_form

_RECORD = "record"
_AS_TYPED: dict[str, Callable[[Any], str]] = {
    "moment": lambda text: f"{datetime.fromisoformat(text):%Y-%m-%d %H:%M:%S %z}".replace(
        "+0000", "UTC"
    ),
    "site": lambda keys: str(RollSite(**keys)),
    "colour": lambda parts: bytes(parts).hex(),
    "temperature": lambda text: f"{parse_temperature(text) - ZERO_CELSIUS:g}C",
}


class RollForm(GeneratedForm):
    """``configure`` gets a group's name and its changes, and raises if they are refused."""

    def __init__(
        self, configure: Callable[[str, Mapping[str, Any]], None], banner: widgets.Banner
    ) -> None:
        super().__init__()
        self._configure, self._banner = configure, banner
        self._refusal = ""
        self._stages = roll_stage_classes()
        self._add_group(_RECORD, "Roll", RecordKeys, can_be_off=False)
        for name, stage in self._stages.items():
            if settings_in_form(stage.settings_model) or not is_built_in(stage):
                optional = not is_built_in(stage)
                self._add_group(name, stage.title, stage.settings_model, can_be_off=optional)
        self._lay_out()
        self.changed.connect(self._apply)
        for field in self.fields.values():
            if isinstance(field, QLineEdit):  # with the focus, it would swallow Ctrl+Z and Ctrl+E
                field.returnPressed.connect(
                    lambda field=field: QTimer.singleShot(0, field.clearFocus)
                )

    def show_project(self, project: RollProject) -> None:
        settings = dict.fromkeys(self.groups, project.to_json())
        for name, stage in self._stages.items():
            if not is_built_in(stage):
                settings[name] = {**self._defaults[name], **project.analysis.get(name, {})}
        self.show_settings(settings)
        for field in self.fields.values():
            if isinstance(field, QLineEdit) and not field.hasFocus():
                field.setCursorPosition(0)  # of a long text, the beginning says most

    def _apply(self, group: str, changes: dict[str, Any]) -> None:
        """A refused text stays in its field, to be corrected."""
        try:
            self._configure(group, changes)
        except FtirlabError as error:
            self._refusal = str(error).removeprefix("roll: ")
            self._banner.show_error(self._refusal)
            for key in changes:
                if isinstance(field := self.fields.get((group, key)), QLineEdit):
                    field.setModified(True)
            self.show_settings(self._settings)  # a refused tick or choice goes back
        else:
            self._banner.withdraw(self._refusal)

    def _typed_value(self, text: str, setting: SettingsField) -> object:
        """A title like 1951, or a colour like 102030, is not a number."""
        own = setting.name in RollProject.model_fields
        if own and setting.kind in ("text", "colour", "path") and not setting.several:
            return text.strip() or None
        return super()._typed_value(text, setting)

    def _shown_text(self, value: object, setting: SettingsField) -> str:
        if value is not None and setting.kind in _AS_TYPED:
            return _AS_TYPED[setting.kind](value)
        return super()._shown_text(value, setting)

    def _words_if_unset(self, setting: SettingsField) -> str:
        return setting.example or super()._words_if_unset(setting)
