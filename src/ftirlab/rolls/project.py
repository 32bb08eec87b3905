"""A roll project: all that is needed to digitize a roll again, kept in ``roll.toml``."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.settings import FilePath, read_toml, validate
from ftirlab.core.writing import write_bytes
from ftirlab.rolls.project_keys import (
    BY_HAND,
    AxisKeys,
    CorrectionKeys,
    LevelKeys,
    RecordKeys,
    ReferenceKeys,
    Segment,
    SheetKeys,
    StraighteningKeys,
    TraceKeys,
)
from ftirlab.rolls.project_values import RollSite

__all__ = ["EDITS", "FILE_NAME", "FORMAT", "RollProject", "RollSite", "Segment", "resume_or_start"]

FILE_NAME = "roll.toml"
FORMAT = 2
"""The newest. A project that uses nothing beyond format 1 is stored as that, for older programs."""

_FORMAT_1_KEYS = frozenset(
    {"title", "start", "end", "site", "temperature", "humidity", "notes", "tiles", "edited_on"}
    | {"upside_down", "method", "ink", "remove_upticks", "masks", "corrections", "zero_row"}
    | {"range", "reference", "resolution", "axis", "pairs"}
)
_FORMAT_1_CHOICES = {
    "method": ("path", "column-mean"),
    "axis": ("flexible", "linear", "quadratic", "cubic"),
}


class RollProject(
    AxisKeys,
    ReferenceKeys,
    LevelKeys,
    CorrectionKeys,
    StraighteningKeys,
    TraceKeys,
    SheetKeys,
    RecordKeys,
):
    """The keys are described in docs/scanner.md."""

    tiles: tuple[FilePath, ...] = ()
    """The images, in scanning order."""
    edited_on: tuple[int, int] | None = None
    """Width and height of the sheet on which the edits were made."""
    analysis: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The settings of stages from other packages, by the stage's name."""

    def __hash__(self) -> int:
        return hash((self.title, self.tiles))

    @property
    def is_edited(self) -> bool:
        return any(getattr(self, key) not in (None, ()) for key in EDITS)

    @property
    def files(self) -> list[Path]:
        """Those that it is digitized from."""
        values = (value if isinstance(value, tuple) else (value,) for _, value in self)
        others = [each for value in values for each in value if isinstance(each, Path)]
        return list(dict.fromkeys([*self.tiles, *others]))

    def stated(self, named: Callable[[Path], str]) -> dict[str, Any]:
        """As `to_json`, without the keys after format 1 that have their defaults.

        ``named`` says how a file is written.
        """
        usual, content = RollProject().to_json(), self.to_json()
        for key, value in self:
            if isinstance(value, Path):
                content[key] = named(value)
            elif isinstance(value, tuple) and value and isinstance(value[0], Path):
                content[key] = list(map(named, value))
        return {
            key: value
            for key, value in content.items()
            if key in _FORMAT_1_KEYS or value != usual.get(key)
        }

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
        if (version := str(content.pop("format", 1))) not in map(str, range(1, FORMAT + 1)):
            raise InputError(f"{file} has format {version}, which needs a newer ftirlab.")
        return validate(cls, content, str(file), file.parent)

    def save(self, folder: PathLike) -> None:
        """Files within the folder are named from there, so that it can be moved."""
        home = Path(folder).absolute()

        def named(path: Path) -> str:
            return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()

        content = self.stated(named)
        content = {"format": _oldest_format(content), **content}
        with suppress(InputError):
            if RollProject.load(home / FILE_NAME) == self:
                return  # so that its owner's comments stay in it
        text = tomli_w.dumps(content).encode(errors="replace")
        write_bytes(home / FILE_NAME, text, "roll project", updating=True)


EDITS = tuple(key for key, field in RollProject.model_fields.items() if BY_HAND in field.metadata)


def _oldest_format(content: Mapping[str, Any]) -> int:
    known_choices = all(content[key] in choices for key, choices in _FORMAT_1_CHOICES.items())
    return 1 if known_choices and content.keys() <= _FORMAT_1_KEYS else FORMAT


def resume_or_start(folder: Path, changes: Mapping[str, Any]) -> RollProject:
    exists = (folder / FILE_NAME).exists()
    return (RollProject.load(folder) if exists else RollProject()).changed(**changes)
