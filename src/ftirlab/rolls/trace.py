"""Where the pen went."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

from ftirlab.core.arrays import Array

Colour: TypeAlias = tuple[int, int, int]
Region: TypeAlias = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels of the sheet."""


class Flag(IntEnum):
    SEEN = 0
    BRIDGED = 1
    UPTICK = 2
    EDITED = 3


@dataclass(frozen=True, eq=False)
class Trace:
    """One point for every column from the first to the last that the pen reached.

    ``row`` is the centre of the pen, and like ``uncertainty`` and ``pen_width`` is in pixels.
    ``upticks`` are the columns of those that were removed.
    """

    column: Array
    row: Array
    uncertainty: Array
    flag: Array
    ink: Colour
    pen_width: float
    upticks: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
