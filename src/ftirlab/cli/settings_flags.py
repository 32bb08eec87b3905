"""A command whose flags are the fields of a settings model, as the window's form is."""

from collections.abc import Callable, Collection
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli.arguments import FILE, NUMBER, RANGE, TEMPERATURE

if TYPE_CHECKING:
    from ftirlab.core.settings_fields import SettingsField

_TYPES = {
    "integer": click.INT,
    "number": NUMBER,
    "path": FILE,
    "range": RANGE,
    "temperature": TEMPERATURE,
}


class SettingsCommand(click.Command):
    """Its function gets each field as a keyword, ready to be validated; None if it is not given.

    ``model`` is written as ``module:Class``, and is imported only when the flags are needed, so
    that the list of commands stays quick. An option of the command's own overrides the field of
    its name.
    """

    def __init__(
        self, *arguments: Any, model: str, without: Collection[str] = (), **keys: Any
    ) -> None:
        self._model, self._without = model, {"enabled", *without}
        self._complete = False
        super().__init__(*arguments, **keys)

    @property
    def params(self) -> list[click.Parameter]:
        if not self._complete:
            from ftirlab.core.settings_fields import fields_of

            taken = self._without | {each.name for each in self._params}
            fields = [
                each for each in fields_of(resolve_name(self._model)) if each.name not in taken
            ]
            self._params[-1:-1] = map(_option, fields)  # before --json
            self._complete = True
        return self._params

    @params.setter
    def params(self, own: list[click.Parameter]) -> None:
        self._params = own


def _option(field: "SettingsField") -> click.Option:
    keys: dict[str, Any] = {"help": _help(field), "default": None}
    if field.kind == "boolean":
        flags = f"{field.flag}/--no-{field.flag[2:]}" if field.default else field.flag
        return click.Option([flags, field.name], is_flag=True, **keys)
    if field.kind == "choice":
        keys["type"] = click.Choice(field.choices, case_sensitive=False)
        keys["metavar"] = "NAME" if len(field.choices) > 4 else f"[{'|'.join(field.choices)}]"
    else:
        keys["type"] = _TYPES.get(field.kind, click.STRING)
    if field.kind == "temperature":
        keys["callback"] = _each(lambda kelvin: f"{kelvin!r}K")  # a model takes no bare number
    elif field.kind == "text":
        keys["callback"] = _each(_number_or_text)
    return click.Option([field.flag, field.name], multiple=field.several, **keys)


def _help(field: "SettingsField") -> str:
    sentences = [field.description]
    if len(field.choices) > 4:
        sentences.append(f"One of: {', '.join(field.choices)}.")
    if field.several:
        sentences.append("Repeat it for more.")
    elif field.default is not None and field.kind != "boolean":
        shown = f"{field.default:g}" if isinstance(field.default, float) else field.default
        sentences.append(f"Default: {shown}{'K' if field.kind == 'temperature' else ''}.")
    return " ".join(sentences)


def _each(convert: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    def callback(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(convert, value))
        return None if value is None else convert(value)

    return callback


def _number_or_text(text: str) -> float | str:
    from ftirlab.core.quantities import number_or_text

    return number_or_text(text)
