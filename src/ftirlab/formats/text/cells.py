"""How a line of text divides into cells, and which of them are numbers."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats import advice

_MISSING = {"", "nan", "+nan", "-nan", "na", "n/a", "#n/a", "?", "null", "inf", "+inf", "-inf"}
# OMNIC's blanked points, Excel's errors, and what older Windows programs print.
_MISSING |= {"#nan", "#num!", "#div/0!", "#value!", "#ref!", "#null!", "#nv", "#zahl!", "#wert!"}
_MISSING |= {f"{sign}1.#{kind}" for sign in ("", "-") for kind in ("qnan", "ind", "inf")}
_EXPONENT = r"(?:[eEdD][+-]?\d++)?"
_NUMBER = {
    ".": re.compile(rf"[+-]?(?:\d++\.?\d*+|\.\d++){_EXPONENT}", re.ASCII),
    ",": re.compile(rf"[+-]?\d++(?:,\d++)?{_EXPONENT}", re.ASCII),
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})++(?:[{mark}]\d++)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_FOR_FLOAT = {
    ".": str.maketrans("dD", "ee", ", '\u2019"),
    ",": str.maketrans("dD,", "ee.", ". '\u2019"),
}
_UNQUOTED_COMMAS = re.compile(r"[\d\s,eE+-]++")
# Where several fit, the first wins: "1,5;2,5" has two cells, and so has "1,5 2,5".
_DELIMITERS = ("\t", ";", "|", None, ",")


@dataclass(frozen=True)
class Dialect:
    """Thousands separators are read only where the decimal mark is ``stated`` by the user."""

    delimiter: str | None  # None is any white space
    decimal: str = "."
    stated: bool = False
    paired: bool = False  # 1000,5,0,25 is two numbers

    def split(self, line: str) -> list[str]:
        if self.paired and _UNQUOTED_COMMAS.fullmatch(line):
            halves = [half.strip() for half in line.rstrip(", ").split(",")]
            if len(halves) % 2:
                return [line]
            return [f"{a},{b}" for a, b in zip(halves[::2], halves[1::2], strict=True)]
        cells = line.split(self.delimiter)
        if '"' in line:
            spaced = line if self.delimiter else " ".join(cells)
            with suppress(csv.Error):
                cells = next(
                    csv.reader([spaced], delimiter=self.delimiter or " ", skipinitialspace=True)
                )
        return [cell.strip().strip("'") for cell in cells]

    def value(self, cell: str) -> float | None:
        """NaN for a missing value, and None for a word."""
        if _NUMBER[self.decimal].fullmatch(cell) or (
            self.stated and _GROUPED[self.decimal].fullmatch(cell)
        ):
            return float(cell.translate(_FOR_FLOAT[self.decimal]))
        return np.nan if cell.lower() in _MISSING else None

    def regular_rows(self, text: str) -> Array | None:
        """Lines of plain numbers, all of one width, read at once. None for any others."""
        allowed = f"0123456789+-eEnaN \t\n{self.decimal}{self.delimiter or ''}".encode()
        if self.delimiter == self.decimal or text.encode(errors="replace").translate(None, allowed):
            return None
        if self.decimal == ",":
            if re.search(r",(?:(?<!\d,)|(?!\d))", text):
                return None
            text = text.replace(",", ".")
        if self.delimiter:
            text = f"{text}\n".replace(f"{self.delimiter}\n", f"{self.delimiter}nan\n")
        try:
            return np.loadtxt(text.split("\n"), delimiter=self.delimiter, comments=None, ndmin=2)
        except ValueError:
            return None


def is_number(cell: str, marks: str = ".,") -> bool:
    """With any of these decimal marks, and with or without thousands separators."""
    return any(_NUMBER[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell) for mark in marks)


def numbers_among(cells: Sequence[str], fewest: int) -> list[str]:
    """The cells that are numbers, if with the missing values they are enough for a row."""
    numbers = [cell for cell in cells if is_number(cell)]
    return numbers if len(numbers) + sum(c.lower() in _MISSING for c in cells) >= fewest else []


def choose_dialect(sample: Sequence[str], decimal: str | None, fewest: int) -> Dialect | None:
    """The one that makes numbers of the most digits, in rows of at least ``fewest``."""
    paired = decimal == "," and not any(re.search(r'"[+-]?\d', line) for line in sample)
    best, most = None, 0
    for delimiter in _DELIMITERS:
        dialect = Dialect(delimiter, paired=paired and delimiter == ",")
        rows = [row for line in sample if (row := numbers_among(dialect.split(line), fewest))]
        cells = [cell for row in rows for cell in row]
        digits = sum(map("".join(cells).count, "0123456789"))
        if len(rows) >= 2 and digits > most:
            best, most = (dialect, cells), digits
    if best is None:
        return None
    dialect, cells = best
    mark = decimal or _decimal_mark(cells, dialect.delimiter)
    return Dialect(dialect.delimiter, mark, decimal is not None, dialect.paired)


def _decimal_mark(cells: Sequence[str], delimiter: str | None) -> str:
    points = sum(not is_number(cell, ",") for cell in cells)
    commas = sum(not is_number(cell, ".") for cell in cells)
    if points or commas:
        return "," if commas > points else "."
    # Semicolons come from the countries in which 1.234 is over a thousand.
    for cell in cells:
        if "," in cell or ("." in cell and delimiter == ";"):
            raise InputError(f"'{cell}' could be thousands or decimals.", advice=advice.DECIMAL)
    return "."
