"""What a report is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ftirlab.core.estimate import Estimate
from ftirlab.core.plots import Plot


@dataclass(frozen=True)
class Table:
    """A table in a report, or in the window.

    Parameters
    ----------
    headings : list of str
        One for each column.
    rows : list of list
        The cells, each shown as ``str`` gives it.

    Examples
    --------
    >>> table = ftirlab.Table(["Band", "Area"], [["CO", ftirlab.Estimate(2.1, 0.1, "cm-1")]])
    >>> print(*table.rows[0])
    CO 2.10 ± 0.10 cm-1
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Section:
    """A part of the report.

    Parameters
    ----------
    title : str
        Its heading.
    parts : list of str, Table or Plot
        Its paragraphs, tables and plots, in order.

    Examples
    --------
    >>> section = ftirlab.Section("Band means", ["Each is the mean over 20 cm-1."])
    >>> section.parts.append(ftirlab.Table(["Label", "Mean"], [["wall", 84.2]]))
    >>> len(section.parts)
    2
    """

    title: str
    parts: list[str | Table | Plot] = field(default_factory=list)


@dataclass(frozen=True)
class ResultLine:
    """A row of the terminal's table and of results.csv.

    Parameters
    ----------
    quantity : str
        What was found, such as ``"temperature"``.
    of : str
        The label of the frame that it was found in.
    estimate : Estimate
        The result, with its unit.
    remark : str
        A few words beside it.
    headline : bool
        Whether it also stands in the table that opens the report.

    Examples
    --------
    >>> line = ftirlab.ResultLine("temperature", "skin", ftirlab.Estimate(303.65, 0.11, "K"))
    >>> print(line.of, line.estimate)
    skin 303.65 ± 0.11 K
    """

    quantity: str
    of: str
    estimate: Estimate
    remark: str = ""
    headline: bool = True


def results_table(lines: Sequence[ResultLine]) -> Table:
    rows = [(line.quantity, line.of, line.estimate, line.remark) for line in lines]
    return Table(("Quantity", "Of", "Result", "Remark"), rows)
