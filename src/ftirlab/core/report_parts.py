"""What a report is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ftirlab.core.plots import Plot


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Section:
    """Its parts are paragraphs, tables and plots, in order."""

    title: str
    parts: list[str | Table | Plot] = field(default_factory=list)
