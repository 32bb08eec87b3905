"""Tables with a spectrum in each row, under a row of wavenumbers, as in chemometrics."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats.source import MOST_BLOCKS
from ftirlab.formats.text.cells import Dialect, choose_dialect, is_number
from ftirlab.formats.text.columns import SPECTRAL, counts_rows, is_steady
from ftirlab.formats.text.headings import axis_in
from ftirlab.formats.text.rows import LONGEST_LINE, TextLine, is_comment
from ftirlab.formats.text.table import Table

_FEWEST_POINTS = 8  # fewer rising numbers in a row are as likely to be an ordinary row
_OPENING_LINES = 40  # more than any titles, and enough rows to tell an axis from labels
_HIGHEST_MICROMETRES = 2.0  # an axis ends above this in any unit; most values stay below
_OF_SAMPLES = re.compile(r"(?i)\W*(sample|spectr(um|a)|name|id|label|file|class|time|index|no)s?\b")
_R_PREFIX = re.compile(r"^X(?=\d)")  # R puts it before a heading that is a number


def tables_by_row(text: str, decimal: str | None) -> dict[str, Table] | None:
    """Each row under its label, as two columns. None for a table that runs downward."""
    opening = list(islice(_lines(text), _OPENING_LINES))
    if any(len(line.text) > LONGEST_LINE for line in opening):
        return None  # the reader of columns refuses it at once
    wide = [
        line for line in opening if len(re.findall(r"[\s,;|]\S", line.text)) >= _FEWEST_POINTS - 1
    ]
    if len(wide) < 2:
        return None
    try:
        dialect = choose_dialect([line.text for line in wide[:4]], decimal, _FEWEST_POINTS)
    except InputError:
        return None
    if dialect is None:
        return None
    top = next((line for line in wide if _is_numbers(_cells(dialect, line))), None)
    if top is None:
        return None
    corner, x = _top_row(dialect, top)
    below = [_cells(dialect, line) for line in opening if line.number > top.number]
    is_axis = _is_axis(x[np.isfinite(x)])
    if not (below and is_axis and _runs_sideways(dialect, corner, x, below, text.count("\n"))):
        return None
    # A damaged first wavenumber would pass for the heading of a further label.
    if not np.isfinite(x).all() or any(_is_no_heading(dialect, corner, row) for row in below):
        raise InputError(f"its spectra lie in rows, and line {top.number} lacks a wavenumber.")
    titles = [line.text for line in opening if line.number < top.number]
    axis = next((cell for cell in corner if axis_in(cell) in SPECTRAL), "")
    tables: dict[str, Table] = {}
    for count, line in enumerate((each for each in _lines(text) if each.number > top.number), 1):
        if count > MOST_BLOCKS:
            raise InputError(f"it has over {MOST_BLOCKS:,} spectra, more than ftirlab reads.")
        if not re.search(r"\d", line.text) and len(dialect.split(line.text)) < x.size:
            continue  # a footer
        label, values = _row(dialect, line, len(corner), x.size)
        name = f"{label} ({count})" if label in tables else label or str(count)
        # A sample's name is no heading: "abs 3" does not state a unit.
        lines = np.broadcast_to(line.number, x.size)
        tables[name] = Table([axis, ""], np.column_stack([x, values]), lines, (), titles)
    return tables or None


def _lines(text: str) -> Iterator[TextLine]:
    for number, match in enumerate(re.finditer(r"(?m)^.*", text), 1):
        if match[0].strip(' \t,;|"') and not is_comment(match[0]):
            yield TextLine(number, match[0])


def _cells(dialect: Dialect, line: TextLine) -> list[str]:
    return [_R_PREFIX.sub("", cell) for cell in dialect.split(line.text)]


def _is_numbers(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) >= _FEWEST_POINTS


def _top_row(dialect: Dialect, line: TextLine) -> tuple[list[str], Array]:
    """The headings of the columns of labels, and the numbers after them."""
    cells = _cells(dialect, line)
    while not cells[-1]:
        cells.pop()
    labels = next(place for place, cell in enumerate(cells) if is_number(cell))
    return cells[:labels], np.array([dialect.value(cell) for cell in cells[labels:]], float)


def _is_axis(x: Array) -> bool:
    steps = np.diff(x)
    ordered = (steps > 0).all() or (steps < 0).all()
    return bool(
        x.size
        and ordered
        and x.min() >= 0
        and x.max() > _HIGHEST_MICROMETRES
        and not counts_rows(x)
    )


def _runs_sideways(
    dialect: Dialect, corner: list[str], x: Array, below: list[list[str]], lines: int
) -> bool:
    """Columns may be headed by numbers too, such as temperatures, and rows labelled by them."""
    if not corner:
        # The first wavenumber then stands above values, from which it differs as no neighbour does.
        side = np.array([x[0], *(dialect.value(row[0]) for row in below)], float)
        firsts = np.array([dialect.value(cell) for cell in below[0][: x.size]], float)
        return x.size > lines and not (_is_axis(side) and (side.size > 3 or _is_axis(firsts)))
    sides = [
        np.array([dialect.value(row[place]) if place < len(row) else None for row in below], float)
        for place in range(len(corner))
    ]
    axes = [
        heading
        for heading, side in zip(corner, sides, strict=True)
        if is_steady(side) and not counts_rows(side[np.isfinite(side)])
    ]
    if any(axis_in(heading) in SPECTRAL for heading in axes):
        return False
    if all(_OF_SAMPLES.match(heading) for heading in axes):
        return True
    return x.size > lines


def _is_no_heading(dialect: Dialect, corner: list[str], row: list[str]) -> bool:
    if not 1 < len(corner) <= len(row) or not is_number(row[len(corner) - 1]):
        return False
    return dialect.value(corner[-1]) is not None or bool(re.search(r"\d{3}", corner[-1]))


def _row(dialect: Dialect, line: TextLine, labels: int, points: int) -> tuple[str, Array]:
    cells = dialect.split(line.text)
    if len(cells) < labels + points or any(cells[labels + points :]):
        raise InputError(
            f"its spectra lie in rows, and line {line.number} has {len(cells) - labels} values for "
            f"{points} wavenumbers. The file is cut off or damaged."
        )
    values = [dialect.value(cell) for cell in cells[labels : labels + points]]
    if None in values:
        word = cells[labels + values.index(None)]
        raise InputError(f"line {line.number} holds {word[:60]!r} in place of a number.")
    row = np.array(values, float)
    return " ".join(filter(None, cells[:labels])), np.where(np.isinf(row), np.nan, row)
