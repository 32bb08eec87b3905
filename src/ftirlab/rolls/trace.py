"""Where the pen went."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from ftirlab.core.arrays import Array

Colour: TypeAlias = tuple[int, int, int]
Region: TypeAlias = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels of the sheet."""


class Flag(IntEnum):
    """What a point rests on. The numbers are written to files, and never change."""

    SEEN = 0
    BRIDGED = 1
    """Interpolated across a gap, or beneath other ink."""
    UPTICK = 2
    """Read beneath one of the recorder's time marks."""
    EDITED = 3
    """Drawn by the user."""
    FORKED = 4
    """Another stroke leaves the path and rejoins it. The ink chose between them."""
    GUIDED = 5
    """Like FORKED, but the reference spectrum chose."""
    SHUTTER = 6
    """The shutter was closed, or was moving. This is no spectrum."""


GUESSED = (Flag.BRIDGED, Flag.FORKED, Flag.GUIDED)
"""The pen may have been elsewhere."""
NO_EVIDENCE = (Flag.BRIDGED, Flag.GUIDED, Flag.SHUTTER)
"""An axis must not rest on points with these flags."""


@dataclass(frozen=True, eq=False)
class Branch:
    """A stroke that leaves the trace and rejoins it, and that the pen may have taken instead.

    ``handicap`` is the evidence of the ink against it, roughly as a natural logarithm of odds.
    """

    column: Array
    row: Array
    handicap: float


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
    branches: tuple[Branch, ...] = ()

    @property
    def usable(self) -> Array:
        """The points that an axis may rest on: spectrum that was read or drawn, and not guessed."""
        return ~np.isin(self.flag, NO_EVIDENCE)
