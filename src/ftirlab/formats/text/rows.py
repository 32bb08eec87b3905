"""Sorting the lines of a text into rows of numbers and the rest, a piece at a time."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats import advice
from ftirlab.formats.source import MOST_BLOCKS, MOST_POINTS
from ftirlab.formats.text.cells import Dialect, is_number, numbers_among

_PIECE = 2**14  # characters; one odd line slows only its own piece
LONGEST_LINE = 40 * MOST_BLOCKS  # a number with all its digits takes under 40 characters
_MOST_CELLS = 5 * MOST_POINTS  # the longest radiance, with the five columns that we write
_LINES_TO_SAMPLE = 60  # enough for the rows to outvote titles and footers
_CHARACTERS_TO_SAMPLE = 50_000  # fewer lines of a very wide table, since each dialect is tried
# ";1.5;2.5" is a row that begins with an empty cell.
_COMMENT = re.compile(r'[ \t"]*+(?:[#%!]|//|;(?!;*+"?[+-]?\d))')
_EMPTY = re.compile(r"""[\s,;|"']*+(?:$|(?i:sep=))""")
_HOLDS_NUMBERS = re.compile(rf"(?!{_COMMENT.pattern})\D*+\d")
_AMOUNT = re.compile(r"[<>~]?[+-]?\d++[.,]?\d*+(?:[eE][+-]?\d++)? ?[^\d\s]{0,5}")


class TextLine(NamedTuple):
    number: int
    text: str


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def sample_of(text: str) -> list[str]:
    """Lines from all over the text that may be rows."""
    sample: list[str] = []
    for piece in _pieces(text):
        sample += _spread(list(filter(_HOLDS_NUMBERS.match, piece.split("\n"))), _LINES_TO_SAMPLE)
    sample = _spread(sample, _LINES_TO_SAMPLE)
    for line in sample:
        _check_column_count(max(len(line.split(mark, MOST_BLOCKS)) for mark in (None, *",;|")))
    size = sum(map(len, sample))
    return _spread(sample, max(4, len(sample) * _CHARACTERS_TO_SAMPLE // max(1, size)))


def _check_column_count(count: int) -> None:
    if count > MOST_BLOCKS:
        raise InputError(f"it has over {MOST_BLOCKS:,} columns, more than ftirlab reads.")


def _spread(lines: list[str], count: int) -> list[str]:
    return lines[:: max(1, len(lines) // count)]


def _pieces(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE)
        end = len(text) if end < 0 else end
        if end - start > LONGEST_LINE + _PIECE:
            raise InputError(f"it has a line of over {LONGEST_LINE:,} characters.")
        yield text[start:end]
        start = end + 1


class Rows:
    """A row has no word in the ``numeric`` columns, which are mostly numbers in the sample.

    The ``others`` are the lines that are neither rows nor empty.
    """

    def __init__(self, text: str, dialect: Dialect, sample: list[str], fewest: int) -> None:
        self.dialect, self._fewest = dialect, fewest
        self.numeric = _numeric_columns(dialect, sample, fewest)
        self.others: list[TextLine] = []
        self._parts: list[tuple[Array, Array]] = []
        self._words: Counter[int] = Counter()
        self._first_word: dict[int, tuple[TextLine, str]] = {}
        number = 1
        for piece in _pieces(text):
            self._add(piece, number)
            number += piece.count("\n") + 1
        if not self._parts:
            raise self.bad_row(next(line for line in self.others if line.text == sample[-1]))
        self.first = min(int(lines[0]) for lines, _ in self._parts)
        self.last = max(int(lines[-1]) for lines, _ in self._parts)
        self.width = max(rows.shape[1] for _, rows in self._parts)
        _check_column_count(self.width)

    def values(self, line: str) -> list[float | None] | None:
        """With None for each word; or None if the line is not a row."""
        values = list(map(self.dialect.value, self.dialect.split(line)))
        if len(values) < max(self._fewest, self.numeric[0] + 1):
            return None
        if None in values and any(values[c] is None for c in self.numeric if c < len(values)):
            return None
        return values

    def bad_row(self, line: TextLine) -> InputError:
        cells = self.dialect.split(line.text)
        odd = [cell for cell in cells if is_number(cell) and self.dialect.value(cell) is None]
        lead = f"line {line.number} is not a row of numbers: {line.text[:60]!r}."
        if odd:
            cause = f"'{odd[0][:60]}' has a thousands separator or another decimal mark."
            return InputError(f"{lead} {cause}", advice=advice.DECIMAL)
        if self._parts and line == self.others[-1] and line.number > self.last:
            return InputError(f"{lead} The file seems to be cut off.")
        return InputError(f"{lead} Correct or remove it.")

    def columns(self) -> tuple[list[int], list[str]]:
        """Those that hold numbers, and warnings about columns of words that may be meant to."""
        numbers = np.zeros(self.width, int)
        for _, rows in self._parts:
            numbers[: rows.shape[1]] += np.isfinite(rows).sum(axis=0)
        warnings = []
        for column, (line, word) in self._first_word.items():
            if numbers[column] >= self._words[column] or is_number(word):
                raise self.bad_row(line)
            if numbers[column] or _AMOUNT.fullmatch(word):
                warnings.append(
                    f"column {column + 1} is not used, since it holds text such as {word[:60]!r}."
                )
            numbers[column] = 0
        if not numbers.any():
            raise InputError("it has no values: every one is missing or NaN.")
        return np.flatnonzero(numbers).tolist(), warnings

    def empty_columns(self, left: int, right: int) -> list[int]:
        """Between two neighbouring columns of numbers."""
        return [column for column in range(left + 1, right) if column not in self._words]

    def table(self, columns: list[int]) -> tuple[Array, Array]:
        """The rows' line numbers, and these columns of them."""
        lines = np.concatenate([numbers for numbers, _ in self._parts])
        widths = np.concatenate([np.full(len(r), r.shape[1], np.int32) for _, r in self._parts])
        order = np.argsort(lines, kind="stable")
        lines = lines[order]
        self._check_widths(lines, np.minimum(widths[order], columns[-1] + 1))
        if lines.size * len(columns) > _MOST_CELLS:
            raise InputError(f"it has over {_MOST_CELLS:,} cells, more than ftirlab reads.")
        table, wanted = np.full((lines.size, len(columns)), np.nan), np.array(columns)
        for numbers, rows in self._parts:
            present = wanted[: np.searchsorted(wanted, rows.shape[1])]
            table[np.searchsorted(lines, numbers), : present.size] = rows[:, present]
        table[np.isinf(table)] = np.nan
        return lines, table

    def _check_widths(self, lines: Array, widths: Array) -> None:
        short = widths < widths.max()
        # Of x,y pairs side by side, the last ones may end early.
        pairs_end = short.sum() > 1 and (np.diff(widths) <= 0).all() and not (widths % 2).any()
        if short.any() and not (pairs_end and self.dialect.delimiter and (~short).sum() > 1):
            commas = self.dialect.delimiter == ","
            raise InputError(
                f"line {lines[short][0]} has {widths[short][0]} columns and line "
                f"{lines[~short][0]} has {widths.max()}. The file is cut off or damaged"
                + (", or some commas are decimal commas." if commas else "."),
                advice=advice.DECIMAL if commas else None,
            )

    def _add(self, piece: str, start: int) -> None:
        if not piece.strip():
            return
        rows = self.dialect.regular_rows(piece)
        if rows is not None and rows.shape[1] >= max(self._fewest, self.numeric[0] + 1):
            numbers = start + np.arange(piece.count("\n") + 1)
            if len(rows) != len(numbers):
                numbers = numbers[[bool(line.strip()) for line in piece.split("\n")]]
            if len(rows) == len(numbers):
                self._parts.append((numbers, rows))
                return
        by_width: dict[int, dict[int, list[float | None]]] = defaultdict(dict)
        for number, text in enumerate(piece.split("\n"), start):
            if _EMPTY.match(text):
                continue
            values = None if is_comment(text) else self.values(text)
            is_first = not self._parts and not by_width
            if values is None or (is_first and (_numbers_columns(text) or _is_title(values))):
                self.others.append(TextLine(number, text))
                continue
            by_width[len(values)][number] = values
            if None in values:
                self._note_words(TextLine(number, text), values)
        for each in by_width.values():
            self._parts.append((np.array(list(each)), np.array(list(each.values()), float)))

    def _note_words(self, line: TextLine, values: list[float | None]) -> None:
        columns = [column for column, value in enumerate(values) if value is None]
        self._words.update(columns)
        if new := [column for column in columns if column not in self._first_word]:
            cells = self.dialect.split(line.text)
            self._first_word |= {column: (line, cells[column]) for column in new}


def _is_title(values: list[float | None]) -> bool:
    """Words to the left of a table, beside nothing but empty cells."""
    return None in values and all(value is None or np.isnan(value) for value in values)


def _numbers_columns(line: str) -> bool:
    """The heading that pandas gives columns without names."""
    return bool(re.match(r"([,;\t])0(?:\1)1(?![\d.])", line))


def _numeric_columns(dialect: Dialect, sample: list[str], fewest: int) -> list[int]:
    rows = [cells for cells in map(dialect.split, sample) if numbers_among(cells, fewest)]
    votes: Counter[int] = Counter()
    for cells in rows:
        votes.update(column for column, cell in enumerate(cells) if is_number(cell))
    most = max(votes.values())
    return sorted(column for column, count in votes.items() if 2 * count > most)
