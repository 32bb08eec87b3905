"""Ink as vertical runs, which is all that is kept of the picture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import cv2
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Colour, Region

# This bounds the memory. The shares below were chosen by trial.
_BLOCK = 2048  # columns
_PAPER_SCORE, _INK_SCORE = 50, 160  # leaves room in a byte on either side
_EDGE, _HALO = 0.4, 9  # a share of the nearby ink; how far a scanner smears colour, px
_RULED_SHARE = 0.6  # of the columns of a block


@dataclass(frozen=True, eq=False)
class Ink:
    """``weights @ (pixel - paper)`` is 0 on paper and 1 in full ink; ``threshold`` lies between."""

    colour: Colour
    paper: Array
    weights: Array
    threshold: float

    def score(self, pixels: Array) -> Array:
        scaled = _INK_SCORE * self.weights
        matrix = np.append(scaled, _PAPER_SCORE - scaled @ self.paper)[None]
        return np.asarray(cv2.GaussianBlur(cv2.transform(pixels, matrix), (3, 3), 0))


@dataclass(frozen=True, eq=False)
class Runs:
    """Unbroken stretches of ink within one column each, sorted by column and then by row.

    ``strength`` is in units of the threshold. A ``ruled`` run is part of a long level line.
    """

    column: Array
    top: Array
    bottom: Array
    strength: Array
    ruled: Array

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, which: Array) -> "Runs":
        return Runs(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def middle(self) -> Array:
        return np.asarray((self.top + self.bottom) / 2)

    @property
    def length(self) -> Array:
        return np.asarray(self.bottom - self.top)

    @property
    def leaps(self) -> Array:
        """The bare paper between each run and the next, in rows; negative where they overlap."""
        top, bottom = self.top, self.bottom
        return np.asarray(np.maximum(top[1:] - bottom[:-1], top[:-1] - bottom[1:]))


def blocks(sheet: Sheet) -> Iterator[tuple[int, int]]:
    """Column ranges; the last is never so narrow that any stroke would pass for ruling."""
    starts = list(range(0, max(sheet.width - _BLOCK // 4, 1), _BLOCK))
    return zip(starts, [*starts[1:], sheet.width], strict=True)


def read_runs(sheet: Sheet, inks: Sequence[Ink], masks: Sequence[Region]) -> list[Runs]:
    """Those of each ink, in one pass over the sheet. The inks differ only in their thresholds."""
    parts = []
    for left, right in blocks(sheet):
        score = inks[0].score(sheet.read(left, right))
        paper = paper_score(score)
        for x0, y0, x1, y1 in masks:
            score[max(y0, 0) : max(y1, 0), max(x0 - left, 0) : max(x1 - left, 0)] = 0
        parts.append([runs_in(score, paper, ink.threshold, left) for ink in inks])
    return [
        Runs(*(np.concatenate([getattr(part, f.name) for part in own]) for f in fields(Runs)))
        for own in zip(*parts, strict=True)
    ]


def paper_score(score: Array) -> Array:
    """The score of bare paper in each column, which follows shading along the roll."""
    by_column = np.median(score[:: max(1, len(score) // 48)], axis=0).astype(np.uint8)
    return np.asarray(cv2.medianBlur(by_column[None], 101)[0])


def inked(score: Array, paper: Array, threshold: float) -> Array:
    return np.asarray(score > _limit(paper, threshold))


def runs_in(score: Array, paper: Array, threshold: float, left: int = 0) -> Runs:
    height, width = score.shape
    # An edge lies part of the way up to the ink beside it, so pale and dark are equally wide.
    nearby = cv2.dilate(score, np.ones((_HALO, _HALO), np.uint8))
    limit = cv2.convertScaleAbs(nearby, alpha=_EDGE, beta=(1 - _EDGE) * float(np.median(paper)))
    np.maximum(limit, _limit(paper, threshold), out=limit)
    mask = np.zeros((height + 2, width), dtype=bool)
    np.greater(score, limit, out=mask[1:-1])
    row, column = np.divmod(np.flatnonzero(mask[1:] != mask[:-1]), width)
    order = np.argsort(column.astype(np.uint16), kind="stable")
    first, last, column = row[order[::2]], row[order[1::2]] - 1, column[order[::2]]

    def reach(inner: Array, outer: Array) -> Array:
        inside = score[inner, column].astype(np.float32)
        fall = inside - score[np.clip(outer, 0, height - 1), column]
        return np.asarray(
            np.minimum((inside - limit[inner, column] - 0.5) / np.maximum(fall, 1), 1)
        )

    peak = np.max([score[first + (last - first) * k // 4, column] for k in (1, 2, 3)], axis=0)
    share = cv2.reduce(mask[1:-1].view(np.uint8), 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S)[:, 0] / width
    rim = (last - first + 1) // 4
    border = ((first == 0) | (last == height - 1)) & (last - first < height / 50)
    runs = Runs(
        (column + left).astype(np.int32),
        (first - reach(first, first - 1)).astype(np.float32),
        (last + reach(last, last + 1)).astype(np.float32),
        (peak.astype(np.float32) - paper[column]) / np.float32(threshold * _INK_SCORE),
        (np.minimum(share[first + rim], share[last - rim]) > _RULED_SHARE)
        & (last - first < height / 4),
    )
    return runs[~border]


def mend(runs: Runs, pen: float) -> Runs:
    """Join the pieces of a steep stroke that ruling or pencil has cut."""
    gap = runs.top[1:] - runs.bottom[:-1]
    longer = np.maximum(runs.length[1:], runs.length[:-1])
    joined = (np.diff(runs.column) == 0) & (gap < np.minimum(2.5 * pen, longer / 4))
    joined &= ~(runs.ruled[1:] | runs.ruled[:-1])
    first = np.flatnonzero(np.r_[True, ~joined])
    return Runs(
        runs.column[first],
        runs.top[first],
        np.maximum.reduceat(runs.bottom, first),
        np.maximum.reduceat(runs.strength, first),
        runs.ruled[first],
    )


def touching(runs: Runs, side: int) -> tuple[Array, Array]:
    """The first run that each touches in the column to its left (-1) or right (1), and how many."""
    stride = float(runs.bottom.max()) + 10
    place = runs.column.astype(float) * stride
    tops, bottoms = place + runs.top, place + runs.bottom
    first = np.searchsorted(bottoms, tops + side * stride - 1)
    return first, np.searchsorted(tops, bottoms + side * stride + 1, "right") - first


def _limit(paper: Array, threshold: float) -> Array:
    return np.asarray(np.minimum(paper + threshold * _INK_SCORE, 254).astype(np.uint8))
