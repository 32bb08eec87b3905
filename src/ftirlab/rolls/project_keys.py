"""The keys of a roll's project, in groups: one for the record, and one for each stage.

A field that is added to a group is stored in ``roll.toml``, reaches its stage as a setting, and
appears in the station's form. A change of it redoes that stage, and those that read its products.
"""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ftirlab.core.errors import InputError
from ftirlab.core.settings import FilePath, Positive, Range, Settings, Temperature, Wavenumber
from ftirlab.core.settings_fields import EVERYDAY, Shown
from ftirlab.rolls.project_values import InkColour, Moment, SiteOnEarth
from ftirlab.rolls.trace import Region

BY_HAND = Shown(kind="edit")
"""Marks a key that holds places on the sheet. It is set with the mouse and not in the form, it is
cleared with the other edits, and it is not applied once the tiles have changed."""

Segment = tuple[float, float, float, float]
"""Column and row of one end, then of the other."""

_LONGEST = timedelta(days=1)


class RecordKeys(Settings):
    """What is known about the roll. No stage depends on it."""

    title: Annotated[str, EVERYDAY] = ""
    """What the catalogue calls the roll."""
    start: Annotated[Moment | None, EVERYDAY] = None
    """When the recording began, with its time zone, like 1951-10-12 14:55 UTC."""
    end: Annotated[Moment | None, EVERYDAY] = None
    """When the recording ended."""
    site: Annotated[SiteOnEarth | None, EVERYDAY] = None
    """Latitude, longitude and metres, like 46.55:7.98:3580."""
    temperature: Temperature | None = None
    """As noted on the roll, like -5C."""
    humidity: Annotated[float | None, Shown("%")] = Field(None, ge=0, le=100)
    """As noted on the roll."""
    notes: str = ""
    """Anything else."""
    credit: str = ""
    """Whom to name when the spectrum is used: the observer, the archive."""
    licence: str = ""
    """The terms under which it may be used, like CC BY 4.0."""

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.end and not self.start:
            raise InputError("an end time needs a start time.")
        if self.start and self.end and not self.start <= self.end <= self.start + _LONGEST:
            raise InputError("the end must follow the start, within a day.")
        return self


class SheetKeys(Settings):
    upside_down: bool = False
    """Whether top and bottom of the picture are exchanged. It is found unaided."""


class TraceKeys(Settings):
    method: Literal["path", "column-mean", "hand"] = "path"
    """How the pen is found: along one path, as the mean of each column, or only by hand."""
    ink: Annotated[InkColour | None, EVERYDAY] = None
    """The pen's colour, like fa5c5c. Default: found unaided."""
    remove_upticks: bool = True
    """Whether the drive's periodic marks are taken out."""
    masks: Annotated[tuple[Region, ...], BY_HAND] = ()
    """Left, top, right and bottom of each region that the tracer ignores."""


class StraighteningKeys(Settings):
    straighten: bool = True
    """Whether the paper's ruling is used to undo wander, tears and perspective."""


class CorrectionKeys(Settings):
    corrections: Annotated[tuple[Segment, ...], BY_HAND] = ()
    """Straight segments that replace the trace."""
    points: Annotated[tuple[tuple[float, float], ...], BY_HAND] = ()
    """Column and row of each point of a trace by hand, in any order."""


class LevelKeys(Settings):
    zero_row: Annotated[float | None, BY_HAND] = None
    """The row of the zero level. Default: found unaided."""
    full_row: Annotated[float | None, BY_HAND] = None
    """The row of the 100 % level, which makes the spectrum a transmittance."""


class ReferenceKeys(Settings):
    range: Annotated[Range | None, EVERYDAY] = None
    """What the roll roughly covers, like 2885:2928."""
    reference: FilePath | None = None
    """The spectrum that the roll is matched to. Default: built in."""
    lines: tuple[FilePath, ...] = ()
    """Line lists that are added to the reference: HITRAN's, or SFIT4's of the Sun."""
    resolution: Wavenumber = 0.25
    """Of the roll."""


class AxisKeys(Settings):
    axis: Literal["flexible", "linear", "quadratic", "cubic"] = "flexible"
    """The kind of curve from column to wavenumber."""
    pairs: Annotated[tuple[tuple[float, Positive], ...], BY_HAND] = ()
    """Column and wavenumber of each known line."""
    ticks: Annotated[tuple[tuple[float, Positive], ...], BY_HAND] = ()
    """Column and printed number of each tick. They give the axis alone, with no reference."""
    tick_unit: Literal["cm-1", "um"] = "cm-1"
    """Of the numbers that are printed on the chart."""
    scale_changes: tuple[Positive, ...] = ()
    """The printed numbers at which the scale changes. Default: found from the ticks."""
