"""What a report is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ftirlab.core.estimate import Estimate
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


@dataclass(frozen=True)
class ResultLine:
    """A row of the terminal's table and of results.csv. A ``headline`` also opens the report."""

    quantity: str
    of: str
    estimate: Estimate
    remark: str = ""
    headline: bool = True


def results_table(lines: Sequence[ResultLine]) -> Table:
    rows = [(line.quantity, line.of, line.estimate, line.remark) for line in lines]
    return Table(("Quantity", "Of", "Result", "Remark"), rows)
