"""Tables of numbers in text, however the program or the person saved them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.files import read_text

_COMMENT_MARKS = ("#", "//", "%", "!", ";")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "?", "null", "inf", "+inf", "-inf"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_LOOKS_LIKE_DATA = re.compile(r"[\"']?[+-]?\.?\d[\d.eE+-]*[\"']?\s*([,;|\t]|\s[+-]?\.?\d|$)")
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\ufeff": None})
_LINES_TO_SAMPLE = 60


@dataclass(frozen=True, eq=False)
class Table:
    """``rows`` holds NaN for a missing value; ``lines`` is each row's line number in the file."""

    headings: list[str]
    rows: Array
    lines: Array
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Dialect:
    delimiter: str | None  # None is any white space
    decimal: str

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [cell.strip("\"'") for cell in line.split()]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip().strip("'") for cell in cells]

    def numbers(self, line: str) -> list[float] | None:
        """The line's values, or None if it is not a row of at least two."""
        values = []
        for cell in self.split(line):
            if self.decimal == ",":
                if "." in cell:
                    return None
                cell = cell.replace(",", ".")
            if _NUMBER.fullmatch(cell):
                values.append(float(cell.lower().replace("d", "e")))
            elif cell.lower() in _MISSING:
                values.append(np.nan)
            else:
                return None
        return values if len(values) >= 2 else None


# Where several fit, the first wins: "1,5;2,5" has two cells, and so has "1,5 2,5".
_DIALECTS = [_Dialect(mark, decimal) for mark in ("\t", ";", "|", None, ",") for decimal in ".,"]


def read_table(path: Path) -> Table:
    """Read the one block of numbers in a file. No row within it is passed over."""
    text = read_text(path).translate(_PLAIN)
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;|\"'") and not line.lower().strip('"').startswith("sep=")
    ]
    content = [(number, line) for number, line in lines if not _is_comment(line)]
    dialect = _choose_dialect(path, [line for _, line in content])
    parsed = [(number, line, dialect.numbers(line)) for number, line in content]
    rows = {number: values for number, _, values in parsed if values is not None}
    first, last = min(rows), max(rows)
    for number, line, values in parsed:
        beside = first - 1 <= number and _LOOKS_LIKE_DATA.match(line.strip())
        is_count = number < first and line.strip().isdigit()
        if values is None and (first < number < last or (beside and not is_count)):
            raise _bad_row(path, number, line, is_last=number == content[-1][0])

    width = max(map(len, rows.values()))
    shortest = min(rows, key=lambda number: len(rows[number]))
    if len(rows[shortest]) != width:
        longest = next(number for number, values in rows.items() if len(values) == width)
        raise InputError(
            f"{path}: line {shortest} has {len(rows[shortest])} columns and line {longest} has "
            f"{width}. The file is cut off, or commas both separate columns and mark decimals."
        )
    if last == text.count("\n") + 1:
        _check_last_number(path, [dialect.split(line)[-1] for _, line in content[-20:]], last)

    table = np.array(list(rows.values()))
    headings = _headings([line for number, line in lines if number < first], dialect, width)
    used = [column for column in range(width) if not np.isnan(table[:, column]).all()]
    hidden = [
        number
        for number, line in lines
        if first < number < last and number not in rows and dialect.numbers(line.lstrip("#/%!; "))
    ]
    warnings = [f"{path}: line {hidden[0]} is commented out, and not used."] if hidden else []
    above = [dialect.split(line) for number, line in lines if number == first - 1]
    if above and len(above[0]) == width and re.fullmatch(r"-?\d*[.,]\d+", above[0][-1]):
        warnings.append(f"{path}: line {first - 1} looks like a damaged row, and is not used.")
    return Table([headings[c] for c in used], table[:, used], np.array(list(rows)), tuple(warnings))


def _is_comment(line: str) -> bool:
    # ";1.5;2.5" is a row that begins with an empty cell.
    return line.lstrip(' "').startswith(_COMMENT_MARKS) and not re.match(r";+[+-]?\d.*;", line)


def _choose_dialect(path: Path, lines: list[str]) -> _Dialect:
    sample = lines[:: max(1, len(lines) // _LINES_TO_SAMPLE)]
    try:
        scores = [sum(each.numbers(line) is not None for line in sample) for each in _DIALECTS]
    except csv.Error:
        scores = [0]
    if max(scores) < 2:
        raise InputError(
            f"{path}: no table of numbers was found. ftirlab reads OPUS files, and text with "
            "wavenumbers in one column and values in the next, and no columns of words."
        )
    return _DIALECTS[scores.index(max(scores))]


def _bad_row(path: Path, number: int, line: str, *, is_last: bool) -> InputError:
    advice = "The file seems to be cut off." if is_last else "Correct or remove it."
    return InputError(f"{path}: line {number} is not a row of numbers: {line[:60]!r}. {advice}")


def _check_last_number(path: Path, cells: list[str], line: int) -> None:
    """A file without a final line end may stop within a number, which fixed formats betray."""
    forms = [re.sub(r"\d", "0", re.sub(r"^[+-]?\d*", "", cell)).replace("-", "+") for cell in cells]
    *earlier, final = forms
    if len(earlier) >= 10 and len(set(earlier)) == 1 and len(final) < len(earlier[0]):
        raise InputError(
            f"{path}: the file seems to be cut off: line {line} ends in {cells[-1]!r}, which is "
            "shorter than the numbers above it. If it is whole, add a line end after it."
        )


def _headings(lines: list[str], dialect: _Dialect, width: int) -> list[str]:
    """Names of the columns, from up to two lines above the numbers: names, then units."""
    headings = [""] * width
    for line in lines[:-3:-1]:
        line = line.lstrip("#/! ")
        cells = dialect.split(line)
        if len(cells) != width and dialect.delimiter is None:
            cells = re.split(r"\s{2,}|\s(?![(\[])", line.strip())
        if len(cells) != width:
            break
        headings = [f"{cell} {below}".strip() for cell, below in zip(cells, headings, strict=True)]
    return headings
