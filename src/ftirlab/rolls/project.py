"""A roll project: all that is needed to digitize a roll again, kept in ``roll.toml``."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field, ValidationInfo, model_validator

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.settings import FilePath, read_toml, suggest, validate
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
    """All that is needed to digitize a roll: its images, what is known of it, and manual edits.

    A project does not change; `changed` gives a copy that differs. Columns and rows are pixels of
    the stitched picture, from its top left corner. Most rolls need only ``tiles`` and a ``range``.

    Parameters
    ----------
    title : str
        What the catalogue calls the roll.
    start, end : datetime or str, optional
        Of the recording, with a time zone, like ``"1951-10-12 14:55 UTC"``.
    site : str, optional
        Degrees north, degrees east and metres, like ``"46.55:7.98:3580"``; or ``"jungfraujoch"``.
    temperature : str, optional
        As noted on the roll, with its unit, like ``"-5C"``. It is kept in K.
    humidity : float, optional
        As noted on the roll, in percent.
    notes : str
        Anything else for the record.
    credit, licence : str
        Whom to name when the spectrum is used, and under which terms it may be used.
    upside_down : bool
        Whether top and bottom are exchanged. The match finds that out.
    method : str
        How the pen is found: ``"path"``, ``"column-mean"`` or ``"hand"``.
    ink : str or (int, int, int), optional
        The pen's colour, like ``"fa5c5c"``. Default: found unaided.
    remove_upticks : bool
        Whether the recorder's time marks are taken out.
    masks : list of (int, int, int, int)
        Left, top, right and bottom of each region that the tracer ignores.
    straighten : bool
        Whether the ruling is used to undo wander, folds, tears and perspective.
    corrections : list of (float, float, float, float)
        Straight segments that replace the trace, each as column, row, column, row.
    points : list of (float, float)
        Column and row of each point of a trace by hand.
    zero_row, full_row : float, optional
        The rows of the 0 % and the 100 % level. By default the zero is found unaided, and the
        highest point is 1.
    range : (float, float), optional
        What the roll roughly covers, cm-1. It is not needed with two ``pairs``, or with ``ticks``.
    reference : str or Path, optional
        A spectrum file to match the roll to. Default: built in.
    lines : list of str or Path
        Line lists that are added to the reference: HITRAN's, or SFIT4's of the Sun.
    resolution : float
        Of the roll, cm-1.
    axis : str
        From column to wavenumber: ``"flexible"``, ``"linear"``, ``"quadratic"`` or ``"cubic"``.
    pairs : list of (float, float)
        Column and wavenumber of each known line, cm-1.
    ticks : list of (float, float)
        Column and printed number of each tick. They give the axis alone, with no reference.
    tick_unit : str
        Of those numbers: ``"cm-1"`` or ``"um"``.
    scale_changes : list of float
        The printed numbers at which the scale changes. Default: found from the ticks.
    tiles : list of str or Path
        The images, best in scanning order.
    edited_on : (int, int), optional
        Width and height of the picture when the edits were made. On another they are not applied.
    analysis : dict
        The settings of stages from other packages, by the stage's name.

    See Also
    --------
    digitize_roll : Turns a project into a spectrum.

    Examples
    --------
    >>> project = ftirlab.RollProject(tiles=["a.tif"], range=(2885, 2928), site="jungfraujoch")
    >>> project.changed(title="15 April 1951").save("roll-1")
    >>> again = ftirlab.RollProject.load("roll-1")
    >>> again.title, again.site.altitude
    ('15 April 1951', 3580.0)
    """

    tiles: tuple[FilePath, ...] = ()
    """The images, in scanning order."""
    edited_on: tuple[int, int] | None = None
    """Width and height of the sheet on which the edits were made."""
    analysis: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The settings of stages from other packages, by the stage's name."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_misspelt(cls, given: Any, info: ValidationInfo) -> Any:
        """For a call from Python. `validate` gives a context, and explains a file's keys."""
        known = list(cls.model_fields)
        for key in given if info.context is None and isinstance(given, Mapping) else ():
            if key not in known:
                raise InputError(f"unknown key '{key}'. {suggest(key, known)}")
        return given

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
        """A copy without anything that holds a column or a row."""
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
