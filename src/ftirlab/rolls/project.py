"""A roll project: all that is needed to digitize a roll again, kept in ``roll.toml``."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import tomli_w
from pydantic import BeforeValidator, Field, model_validator

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.quantities import parse_number
from ftirlab.core.settings import (
    FilePath,
    Positive,
    Range,
    Settings,
    Temperature,
    read_toml,
    validate,
)
from ftirlab.core.writing import write_bytes
from ftirlab.rolls.trace import Region

FILE_NAME = "roll.toml"
FORMAT = 1
EDITS = ("masks", "corrections", "pairs", "zero_row")

_SITES = {"jungfraujoch": ("Jungfraujoch", 46.5475, 7.9821, 3580.0)}
_LONGEST = timedelta(days=1)

Segment = tuple[float, float, float, float]
"""Column and row of one end, then of the other."""
_Byte = Annotated[int, Field(ge=0, le=255)]


class RollSite(Settings):
    name: str = ""
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    """East is positive."""
    altitude: float = Field(0.0, ge=-500, le=50_000)

    def __str__(self) -> str:
        known = _SITES.get(self.name.lower()) == tuple(value for _, value in self)
        return self.name if known else f"{self.latitude!r}:{self.longitude!r}:{self.altitude:g}"


def _parse_site(given: object) -> object:
    if not isinstance(given, str):
        return given
    if known := _SITES.get(given.strip().lower()):
        return dict(zip(RollSite.model_fields, known, strict=True))
    if given.count(":") not in (1, 2):
        raise InputError(
            f"'{given}' is not a site. Write LATITUDE:LONGITUDE:METRES, like 46.55:7.98:3580, "
            "or jungfraujoch."
        )
    numbers = map(parse_number, given.split(":"))
    return dict(zip(("latitude", "longitude", "altitude"), numbers, strict=False))


def _parse_colour(given: object) -> object:
    if not isinstance(given, str):
        return given
    if not re.fullmatch(r"#?[0-9a-fA-F]{6}", given.strip()):
        raise InputError(f"'{given}' is not a colour. Write it like fa5c5c: red, green, blue.")
    return tuple(bytes.fromhex(given.strip().lstrip("#")))


def _parse_moment(given: object) -> datetime:
    """A date and time with its zone. An hour's mistake would change the air mass unnoticed."""
    text = given.isoformat(" ") if isinstance(given, datetime) else str(given).strip()
    parts = re.fullmatch(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?) *(\S*)", text)
    if not parts or not parts[2]:
        raise InputError(
            f"'{text}' is not a time with its zone. Write it like '1951-10-12 14:55 UTC', "
            "or with +01:00 or Europe/Zurich for UTC."
        )
    return datetime.fromisoformat(parts[1]).replace(tzinfo=_parse_zone(parts[2]))


def _parse_zone(text: str) -> tzinfo | None:
    if text.upper() in ("UTC", "Z"):
        return UTC
    with suppress(ValueError, KeyError, OSError):
        return datetime.strptime(text, "%z").tzinfo if text[0] in "+-" else ZoneInfo(text)
    raise InputError(f"'{text}' is not a time zone. Write UTC, +01:00 or Europe/Zurich.")


Moment = Annotated[datetime, BeforeValidator(_parse_moment)]


class RollProject(Settings):
    """The keys are described in docs/scanner.md."""

    title: str = ""
    range: Range | None = None
    start: Moment | None = None
    end: Moment | None = None
    site: Annotated[RollSite, BeforeValidator(_parse_site)] | None = None
    temperature: Temperature | None = None
    humidity: float | None = Field(None, ge=0, le=100)
    notes: str = ""
    tiles: tuple[FilePath, ...] = ()
    upside_down: bool = False
    method: Literal["path", "column-mean"] = "path"
    ink: Annotated[tuple[_Byte, _Byte, _Byte], BeforeValidator(_parse_colour)] | None = None
    remove_upticks: bool = True
    reference: FilePath | None = None
    resolution: Positive = 0.25
    axis: Literal["flexible", "linear", "quadratic", "cubic"] = "flexible"
    masks: tuple[Region, ...] = ()
    corrections: tuple[Segment, ...] = ()
    pairs: tuple[tuple[float, Positive], ...] = ()
    zero_row: float | None = None
    edited_on: tuple[int, int] | None = None

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.end and not self.start:
            raise InputError("an end time needs a start time.")
        if self.start and self.end and not self.start <= self.end <= self.start + _LONGEST:
            raise InputError("the end must follow the start, within a day.")
        return self

    @property
    def is_edited(self) -> bool:
        return any(getattr(self, key) not in (None, ()) for key in EDITS)

    @property
    def files(self) -> list[Path]:
        """Those that it is digitized from."""
        return [*self.tiles, self.reference] if self.reference else list(self.tiles)

    def changed(self, **changes: Any) -> "RollProject":
        """A validated copy. None restores a key's default."""
        merged = {**self.to_json(), **changes}
        return validate(RollProject, {k: v for k, v in merged.items() if v is not None}, "roll")

    def without_edits(self) -> "RollProject":
        return self.changed(**dict.fromkeys((*EDITS, "edited_on")))

    @classmethod
    def load(cls, path: PathLike) -> "RollProject":
        """From a project's folder, or its ``roll.toml``."""
        file = Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)
        content = read_toml(file)
        if (version := str(content.pop("format", FORMAT))) != str(FORMAT):
            raise InputError(f"{file} has format {version}, which needs a newer ftirlab.")
        return validate(cls, content, str(file), file.parent)

    def save(self, folder: PathLike) -> None:
        """Files within the folder are named from there, so that it can be moved."""
        home = Path(folder).absolute()

        def named(path: Path) -> str:
            return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()

        content = {"format": FORMAT, **self.to_json(), "tiles": list(map(named, self.tiles))}
        if self.reference:
            content["reference"] = named(self.reference)
        with suppress(InputError):
            if RollProject.load(home / FILE_NAME) == self:
                return  # so that its owner's comments stay in it
        text = tomli_w.dumps(content).encode(errors="replace")
        write_bytes(home / FILE_NAME, text, "roll project", updating=True)


def resume_or_start(folder: Path, changes: Mapping[str, Any]) -> RollProject:
    exists = (folder / FILE_NAME).exists()
    return (RollProject.load(folder) if exists else RollProject()).changed(**changes)
