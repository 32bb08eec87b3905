"""The shape of the paper, as a map from pixels of the sheet to flat paper."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.polynomial import Polynomial
from scipy import ndimage

from ftirlab.core.arrays import Array
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.straighten.across import CrossLines, Slip
from ftirlab.rolls.straighten.along import Wander
from ftirlab.rolls.straighten.strips import STRIP
from ftirlab.rolls.trace import Trace

_LEFT_OVER = 0.02  # of a correction: what the ruling, read at intervals, does not show
# What is allowed for without a ruling, as standard uncertainties. They are judgements: a wander
# of 2.5 mm on a roll of 25 cm, and a tilt that the paper's edges keep within bounds.
UNSEEN_WANDER, _UNSEEN_TILT, _MOST_UNSEEN = 0.01, math.radians(0.2), 0.03
_LEAST_ADVANCE = 0.05  # columns from one point to the next, since the paper never ran backward
_UNSURE = 1.0  # samples
_KNOTS = 25  # down the sheet, between which a picture is moved evenly


@dataclass(frozen=True, eq=False)
class PaperShape:
    """What needs no correction is None. With nothing given, the paper is flat.

    ``wander``, ``evening``, ``cross_lines`` and ``slips`` are in samples of ``step`` pixels.
    ``unruled_height`` is that of a sheet on which nothing could be measured.
    """

    step: int = 1
    wander: Wander | None = None
    evening: Polynomial | None = None
    cross_lines: CrossLines | None = None
    slips: tuple[Slip, ...] = ()
    unruled_height: int | None = None
    offset: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def moves_rows(self) -> bool:
        return self.wander is not None or self.evening is not None

    def flat_row(self, column: Array | float, row: Array | float) -> Array:
        if not self.moves_rows:
            return np.asarray(row + np.zeros(np.shape(column)))
        flat = seen = np.asarray(row) / self.step
        if self.wander:
            for _ in range(3):
                flat = seen - self._at(self.wander.shift, column, flat)
        if self.evening is not None:
            flat = flat + self.evening(flat)
        return np.asarray(flat * self.step + self.offset + np.zeros(np.shape(column)))

    def sheet_row(self, column: Array, flat_row: Array | float) -> Array:
        """Where a level line of the flat paper, such as the zero, runs on the sheet."""
        row = flat_row + np.zeros(np.shape(column))
        for _ in range(3):
            row = row + flat_row - self.flat_row(column, row)
        return np.asarray(row)

    def anchored(self, column: float, row: float) -> "PaperShape":
        """The same shape, moved so that this pixel keeps its row."""
        return replace(self, offset=self.offset + row - float(self.flat_row(column, row)))

    def flatten(self, trace: Trace) -> Trace:
        """With its rows on flat paper, and with the paper's share in their uncertainty."""
        row = self.flat_row(trace.column, trace.row)
        doubt = self._row_doubt(trace, row)
        return replace(trace, row=row, uncertainty=np.hypot(trace.uncertainty, doubt))

    def is_unsure(self, trace: Trace) -> Array:
        """The points that lie at a break, or far from any ruling that can be seen."""
        doubt = self._local_doubt(trace.column, self.flat_row(trace.column, trace.row))
        return np.asarray(doubt > _UNSURE * self.step)

    def positions(self, trace: Trace, level: float | None = None) -> tuple[Array, Array]:
        """The column of each point on flat paper, which rises throughout, and its uncertainty.

        Lines that lean are stood upright about ``level``, by default the trace's usual one.
        """
        column = trace.column
        level = self.usual_level(column, trace.row) if level is None else level
        position = column - self.leaning(column, trace.row, level) + self.missing(column)
        doubt = np.zeros(len(position))
        for slip in self.slips:
            within = (column > self.step * slip.left) & (column < self.step * slip.right)
            doubt[within] = self.step * abs(slip.columns) / 2
        rising = _rising(position)
        return rising, np.hypot(doubt, rising - position)

    def missing(self, column: Array) -> Array:
        """How many columns of paper are folded away to the left of each."""
        total = np.zeros(len(column))
        for slip in self.slips:
            total += np.interp(column / self.step, (slip.left, slip.right), (0, slip.columns))
        return self.step * total

    def usual_level(self, column: Array, row: Array) -> float:
        """The flat row at which a trace keeps its columns."""
        return float(np.median(self.flat_row(column, row)))

    def leaning(self, column: Array, row: Array, level: float) -> Array:
        """How far to the right each point lies for being below a level of the flat paper."""
        if (lines := self.cross_lines) is None:
            return np.zeros(len(row))
        lean = np.interp(column / self.step, lines.columns, lines.lean)
        return np.asarray(lean * (row - self.sheet_row(column, level)))

    def _at(self, table: Array, column: Array | float, flat_row: Array) -> Array:
        """A value for each zone and strip, between their middles and on to the paper's edges."""
        assert self.wander
        rows = self.wander.rows
        wider = np.pad(table, 1, mode="reflect", reflect_type="odd")
        zone = (flat_row - rows[0]) / (rows[-1] - rows[0]) * (len(rows) - 1)
        strip = (np.asarray(column) / self.step - (STRIP - 1) / 2) / STRIP
        places = np.array(np.broadcast_arrays(zone + 1, strip + 1))
        values = ndimage.map_coordinates(wider, places.reshape(2, -1), order=1, mode="nearest")
        return np.asarray(values.reshape(places.shape[1:]))

    def _row_doubt(self, trace: Trace, flat_row: Array) -> Array:
        if height := self.unruled_height:
            from_zero = np.abs(trace.column - trace.column[trace.row.argmax()])
            unseen = np.hypot(UNSEEN_WANDER * height, _UNSEEN_TILT * from_zero)
            return np.asarray(np.minimum(unseen, _MOST_UNSEEN * height))
        doubt = _LEFT_OVER * np.full(len(flat_row), np.std(flat_row - trace.row))
        if self.wander:
            doubt = np.hypot(doubt, self.step * self.wander.ambiguity / 2)
        return np.asarray(np.hypot(doubt, self._local_doubt(trace.column, flat_row)))

    def _local_doubt(self, column: Array, flat_row: Array) -> Array:
        if self.wander is None:
            return np.zeros(len(column))
        return self.step * self._at(self.wander.doubt, column, (flat_row - self.offset) / self.step)


class FlatSheet:
    """A sheet with its rows moved so that the ruling is level, to look for drawn lines on."""

    def __init__(self, sheet: Sheet, paper: PaperShape) -> None:
        self._sheet, self._paper = sheet, paper
        self.name, self.width, self.height = sheet.name, sheet.width, sheet.height

    def read(self, left: int, right: int, step: int = 1) -> Array:
        picture = self._sheet.read(left, right, step)
        if not self._paper.moves_rows:
            return picture
        rows, columns = picture.shape[:2]
        knots = (np.arange(_KNOTS)[:, None] + 0.5) * rows / _KNOTS - 0.5
        seen = self._paper.sheet_row(left + step * np.arange(columns), step * knots) / step
        shift = cv2.resize((seen - knots).astype(np.float32), (columns, rows))
        across, down = np.meshgrid(*(np.arange(n, dtype=np.float32) for n in (columns, rows)))
        return np.asarray(
            cv2.remap(picture, across, down + shift, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        )


def _rising(position: Array) -> Array:
    if (np.diff(position) >= _LEAST_ADVANCE).all():
        return position
    advance = _LEAST_ADVANCE * np.arange(len(position))
    level = position - advance
    upper, lower = np.maximum.accumulate(level), np.minimum.accumulate(level[::-1])[::-1]
    return np.asarray((upper + lower) / 2 + advance)
