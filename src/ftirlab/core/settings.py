"""Validated settings from TOML, with errors that name the file, the key and the fix."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
)
from pydantic_core import ErrorDetails

from ftirlab.core.arrays import Band
from ftirlab.core.decoding import decode_text, may_be_garbled
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import parse_band, parse_duration, parse_length, parse_temperature
from ftirlab.core.reading import read_unzipped
from ftirlab.core.settings_fields import Shown

# A loop of a procedure takes two levels, so fourteen may nest. The time of a dry run doubles with
# each, and far deeper files exhaust Python's stack.
_DEEPEST = 30
_SINGLE_QUOTES = "Write a Windows path in single quotes, like 'C:\\data\\sky.dpt'."
_STRING_OR_COMMENT = re.compile(
    r'("""(?:\\[\s\S]|"(?!"")|[^"\\])*+"{0,5}|"(?:\\.|[^"\\\n])*+"?'
    r"|'''(?:'(?!'')|[^'])*+'{0,5}|'[^'\n]*+'?|#.*)"
)
_ODD_SPACES = str.maketrans("\xa0\u2009\u202f\u3000", "    ", "\u200b\ufeff")


def _beside_its_file(path: Path, info: ValidationInfo) -> Path:
    if re.search(r"[\0-\x1f]", str(path)):
        raise ValueError(f"{str(path)!r} holds a tab or a line break. {_SINGLE_QUOTES}")
    folder = (info.context or {}).get("folder", Path())
    return Path(folder, str(path.expanduser()).replace("\\", "/")).absolute()


Temperature = Annotated[
    float,
    BeforeValidator(parse_temperature),
    PlainSerializer(lambda kelvin: f"{Decimal(repr(kelvin)):f}K", when_used="json"),
    Shown(kind="temperature"),
]
Duration = Annotated[float, BeforeValidator(parse_duration)]
Length = Annotated[float, BeforeValidator(parse_length), Field(gt=0), Shown("m", kind="length")]
Range = Annotated[Band, BeforeValidator(parse_band), Shown("cm-1", kind="range")]
Positive = Annotated[float, Field(gt=0)]
Wavenumber = Annotated[Positive, Shown("cm-1")]
"""A place on the axis, or a distance along it."""
NonNegative = Annotated[float, Field(ge=0)]
Emissivity = Annotated[float, Field(gt=0, le=1)]
FilePath = Annotated[Path, AfterValidator(_beside_its_file)]
"""A path, counted from the folder of the file that names it."""


class Settings(BaseModel):
    """Base of all settings: frozen, and unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def to_json(self) -> dict[str, Any]:
        """The settings as they would be written in a file."""
        return self.model_dump(mode="json", exclude_none=True)


Model = TypeVar("Model", bound=Settings)


def read_toml(path: Path) -> dict[str, Any]:
    content = read_unzipped(path)
    parts = _STRING_OR_COMMENT.split(decode_text(content, path))
    parts[::2] = [part.translate(_ODD_SPACES) for part in parts[::2]]
    for string in (part for part in parts[1::2] if not part.startswith("#")):
        if may_be_garbled(string, content):
            raise InputError(
                f"{path}: its code page is not known, so {string[:60]} may be misread. "
                "Save it as UTF-8."
            )
        if _is_path_with_escapes(string):
            raise InputError(
                f"{path}: in {string[:80]}, a backslash and the letter after it stand for another "
                f"character, such as a tab. {_SINGLE_QUOTES}"
            )
    text = "".join(parts)
    try:
        return _unless_too_deep(tomllib.loads(text))
    except RecursionError:
        raise InputError(
            f"{path}: its tables or lists lie more than {_DEEPEST} deep within each other."
        ) from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().split("\n")[-1]
        raise InputError(f"{path}: not valid TOML: {error}.{_toml_hint(line)}") from None


def _unless_too_deep(document: dict[str, Any]) -> dict[str, Any]:
    level: list[Any] = [document]
    for _ in range(_DEEPEST + 1):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for inner in members for each in inner if isinstance(each, dict | list)]
    if level:
        raise RecursionError
    return document


def _is_path_with_escapes(string: str) -> bool:
    single = string.replace("\\\\", "/")
    if not string.startswith('"') or not re.search(r"\\[btnfr]", single):
        return False
    begins_as_path = re.match(r'"+([A-Za-z]:|\.\.?|~)[\\/]|"/', single)
    return bool(begins_as_path or re.fullmatch(r'"[^" ]*\.[A-Za-z0-9]{1,4}"', single))


def _toml_hint(line: str) -> str:
    if "\\" in line:
        return f" {_SINGLE_QUOTES}"
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return ' Replace the curly quotes with straight ones (").'
    if re.search(r"=\s*-?\d+,\d", line):
        return " Write numbers with a decimal point, not a comma."
    if re.search(r"=\s*[^\s\"'\[{]*[A-Za-z:]", line):
        return ' Text and numbers with units need quotes, like "40C".'
    return ""


def validate(
    model: type[Model], content: Mapping[str, Any], source: str, folder: Path | None = None
) -> Model:
    """Check ``content`` against a model. ``source`` is what the error calls it."""
    try:
        return model.model_validate(content, context={"folder": folder or Path()})
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the misspelling is the cause.
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(problem, model)}") from None


def load(model: type[Model], path: Path) -> Model:
    return validate(model, read_toml(path), str(path), path.parent)


def suggest(name: str, choices: list[str]) -> str:
    """A sentence that points from a wrong name to the right ones."""
    close = difflib.get_close_matches(name.lower(), choices, n=1)
    if close and close[0] != name:
        return f"Did you mean '{close[0]}'?"
    return f"The choices are: {', '.join(choices) or 'none'}."


def _explain(problem: ErrorDetails, model: type[Settings]) -> str:
    parts = [part for part in problem["loc"] if "[" not in str(part)]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts)[1:]
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(parts[-1]).lower(), _keys(model), n=1)
        if close == [parts[-1]]:
            return f"the key '{key}' belongs in another section."
        return f"unknown key '{key}'. " + (f"Did you mean '{close[0]}'?" if close else "Remove it.")
    if problem["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    if problem["type"] == "union_tag_invalid":
        known = problem["ctx"]["expected_tags"]
        return f"{key}: there is no step '{problem['ctx']['tag']}'. The steps are: {known}."
    if problem["type"] == "value_error":
        message = problem["msg"].removeprefix("Value error, ")
        return f"{key}: {message}" if key else message
    shown = "" if isinstance(problem["input"], dict) else f", not {problem['input']!r}"
    return f"{key}: {problem['msg']}{shown}."


def _keys(model: type[Settings]) -> list[str]:
    schema = model.model_json_schema()
    tables = [schema, *schema.get("$defs", {}).values()]
    return [key for table in tables for key in table.get("properties", {})]
