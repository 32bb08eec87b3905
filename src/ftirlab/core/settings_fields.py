"""A settings model as a list of fields, from which both the flags and the form are made."""

import re
from dataclasses import asdict, dataclass
from typing import Any

from pydantic import BaseModel


@dataclass(frozen=True)
class Shown:
    """Put it in a field's ``Annotated`` to say more than the type does.

    Attributes
    ----------
    unit
        Of a bare number.
    flag
        On the command line, if it is not the field's name.
    kind
        Of a type that is typed in a way of its own: ``range``, ``temperature``, ``length``,
        and for rolls ``moment``, ``site``, ``colour`` and ``edit``.
    everyday
        The window shows it at once, and folds the stage's other settings away.
    """

    unit: str = ""
    flag: str = ""
    kind: str = ""
    everyday: bool = False

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {**handler(schema), **{key: each for key, each in asdict(self).items() if each}}


EVERYDAY = Shown(everyday=True)


@dataclass(frozen=True)
class SettingsField:
    """``kind`` is one of `Shown`'s, or boolean, choice, integer, number, path or text.

    A field with ``several`` takes a list of such values.
    """

    name: str
    kind: str
    description: str
    default: Any
    optional: bool
    several: bool
    choices: tuple[str, ...]
    unit: str
    flag: str
    everyday: bool = False

    @property
    def if_unset(self) -> str:
        """What its description gives as the default, in words."""
        stated = re.search(r"Default[^:]*: (.*?)\.?$", self.description, re.DOTALL)
        return stated[1] if stated else "automatic" if self.kind in ("choice", "range") else ""

    @property
    def example(self) -> str:
        """The words "like ..." with which its description ends, if it does."""
        stated = re.search(r", (like .*?)\.?$", self.description)
        return stated[1] if stated and "Default" not in self.description else ""


def fields_of(model: type[BaseModel]) -> list[SettingsField]:
    """The model's own come before those that it inherits."""
    schemas = model.model_json_schema()["properties"]
    names = [name for name in dict.fromkeys([*model.__annotations__, *schemas]) if name in schemas]
    return [_field(name, schemas[name]) for name in names]


def _field(name: str, schema: dict[str, Any]) -> SettingsField:
    options = schema.get("anyOf", [schema])
    possible = [each for each in options if each.get("type") != "null"]
    several = "items" in possible[0]
    keys = {**possible[0].get("items", possible[0]), **_marks(possible[0]), **_marks(schema)}
    if "kind" in keys:
        kind = keys["kind"]
    elif len(possible) > 1:
        kind = "text"
    elif "enum" in keys:
        kind = "choice"
    elif keys.get("format") == "path":
        kind = "path"
    else:
        kind = keys["type"] if keys.get("type") in ("boolean", "integer", "number") else "text"
    return SettingsField(
        name=name,
        kind=kind,
        description=schema.get("description", ""),
        default=schema.get("default"),
        optional=len(possible) < len(options),
        several=several,
        choices=tuple(map(str, keys.get("enum", ()))),
        unit=keys.get("unit", ""),
        flag=keys.get("flag", "--" + name.replace("_", "-")),
        everyday=keys.get("everyday", False),
    )


def _marks(schema: dict[str, Any]) -> dict[str, Any]:
    return {key: schema[key] for key in ("unit", "flag", "kind", "everyday") if key in schema}
