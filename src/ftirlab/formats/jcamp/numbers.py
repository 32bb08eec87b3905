"""The number forms of JCAMP-DX tables: AFFN, PAC, SQZ, DIF and DUP.

In the compressed forms a letter stands for a number's sign and first digit, and tells whether it is
a value (SQZ), a difference from the value before (DIF) or a count of repeats (DUP).
"""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.formats.source import Source


def _signed(upward: str, downward: str) -> dict[str, str]:
    digits = {letter: str(digit) for digit, letter in enumerate(upward)}
    return digits | {letter: f"-{digit}" for digit, letter in enumerate(downward, 1)}


_SQZ = _signed("@ABCDEFGHI", "abcdefghi")
_DIF = _signed("%JKLMNOPQR", "jklmnopqr")
_DUP = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}

# Either pattern takes every character but the separators, so that none is passed over unseen.
_PLAIN = re.compile(r"[+-]?[\d.]+(?:[Ee][+-]?\d+)?|[^\s,;]", re.ASCII)
_COMPRESSED = re.compile(r"[+-]?\d*\.\d*[Ee][+-]\d\d+|[^\s,;][\d.]*", re.ASCII)
# E and e are exponents unless they stand where none can, or make a line's only value.
_SURELY_COMPRESSED = re.compile(
    r"[@%A-DF-Za-df-s]|(?<![\d.])[Ee]|[Ee](?![+-]?\d)|[Ee]\d+[Ee]|^[ \t]*[+-]?[\d.]+[Ee]\d+[ \t]*$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Rows:
    """The lines of an ``(X++(Y..Y))`` table, with any check values still among ``values``.

    Attributes
    ----------
    line, x, x_digit
        For each row: its line in the file, its X, and the worth of that X's last digit.
    start
        Where each row starts in ``values``.
    is_check
        Whether its first value repeats the one before, as it must after a difference.
    """

    values: Array
    line: Array
    x: Array
    x_digit: Array
    start: Array
    is_check: Array


def last_digit(number: str) -> float:
    """What one unit in the last place of a written number is worth."""
    mantissa, _, exponent = number.upper().replace(",", ".").partition("E")
    try:
        return 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    except (ValueError, OverflowError):
        return 0.0


def _value(token: str) -> float:
    return math.nan if token == "?" else float(token)


def _split(table: str, first_line: int, tokens: re.Pattern[str]) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(table.split("\n"), first_line):
        if found := tokens.findall(text):
            yield line, found


def read_pairs(source: Source, table: str, first_line: int) -> Array:
    """The rows x and y of an ``(XY..XY)`` table."""
    numbers = array("d")
    for line, tokens in _split(re.sub(r"[()]", " ", table), first_line, _PLAIN):
        try:
            numbers.extend(map(_value, tokens))
        except ValueError:
            raise source.damaged(f"line {line} holds something other than numbers") from None
        if len(tokens) % 2:
            raise source.damaged(f"line {line} does not hold pairs of numbers")
    return np.asarray(numbers).reshape(-1, 2).T


def read_rows(source: Source, table: str, first_line: int, points: int) -> Rows:
    compressed = bool(_SURELY_COMPRESSED.search(table))
    values, facts, after_difference = array("d"), array("d"), False
    pattern = _COMPRESSED if compressed else _PLAIN
    for row, (line, (x, *tokens)) in enumerate(_split(table, first_line, pattern)):
        try:
            is_check = after_difference and tokens[0][0] not in _DIF
            facts.extend((line, float(x), last_digit(x), len(values), is_check))
            if compressed:
                # Each row may hold a check value, and NPOINTS may be one short.
                after_difference = _expand(tokens, values, points + row + 2)
            else:
                values.extend(map(_value, tokens))
        except (ValueError, IndexError):
            raise source.damaged(f"line {line} is not a row of numbers") from None
        except OverflowError:
            raise source.damaged(f"line {line} repeats a value beyond ##NPOINTS") from None
        if not tokens:
            raise source.damaged(f"line {line} has an X and no values")
    lines, xs, digits, starts, checks = np.asarray(facts).reshape(-1, 5).T
    return Rows(np.asarray(values), lines.astype(int), xs, digits, starts.astype(int), checks > 0)


def _expand(tokens: list[str], values: "array[float]", most: int) -> bool:
    """Append a row's values, and tell whether it ends in a difference."""
    difference, repeatable = None, False
    for token in tokens:
        letter, digits = token[0], token[1:]
        if letter in _DIF:
            difference = float(_DIF[letter] + digits)
            if math.isnan(values[-1]):
                raise ValueError("a difference from a missing value")
            values.append(values[-1] + difference)
        elif letter in _DUP:
            if not repeatable:
                raise ValueError("nothing to repeat")
            count = int(_DUP[letter] + digits[:12])
            if len(values) + count - 1 > most:
                raise OverflowError
            values.frombytes((values[-1] + (difference or 0.0) * np.arange(1, count)).tobytes())
        else:
            difference = None
            values.append(float(_SQZ[letter] + digits) if letter in _SQZ else _value(token))
        repeatable = letter not in _DUP
    return difference is not None
