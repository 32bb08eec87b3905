"""One scan, with what can be measured on it alone."""

import math
from dataclasses import dataclass, field

import cv2
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.bands import Page
from ftirlab.rolls.stitch.geometry import corners, motion, moved
from ftirlab.rolls.stitch.paper import find_paper
from ftirlab.rolls.stitch.ruling import Ruling, find_ruling
from ftirlab.rolls.stitch.store import Pixels

# Small enough to correlate whole tiles quickly, with the pen still showing. Chosen by trial.
_SKETCH_ROWS, _SKETCH_PIXELS = 700, 1.2e6
_GRAIN = 8  # grey levels that are not yet a mark
_MIN_INK = 0.02  # summed squares of a sketch, for each of its columns


@dataclass(frozen=True, eq=False)
class Tile:
    """``from_scan`` takes the file's pixels to these, which differ if the tile was put right."""

    name: str
    pixels: Pixels
    colour: Array
    outline: Array
    has_border: bool
    ruling: Ruling | None
    from_scan: Array = field(default_factory=motion)

    @property
    def tilt(self) -> float:
        return self.ruling.tilt if self.ruling else 0.0

    @property
    def centre(self) -> Array:
        return np.array([(self.pixels.width - 1) / 2, (self.pixels.height - 1) / 2])


@dataclass(frozen=True, eq=False)
class Sketch:
    """A small, level picture of what is on the paper apart from the ruling, from 0 to 1.

    ``to_level`` takes the tile's pixels to level ones, which are ``scale`` times the sketch's.
    """

    tile: Tile
    marks: Array
    paper: Array
    to_level: Array
    scale: int


def measure_tile(page: Page, pixels: Pixels) -> Tile:
    colour, border = find_paper(pixels)
    outline = corners(page.width, page.height) if border is None else border
    ruling = find_ruling(pixels, int(outline[:, 0].min()), int(outline[:, 0].max()) + 1)
    return Tile(page.name, pixels, colour, outline, border is not None, ruling)


def sketch_scale(tiles: list[Tile]) -> int:
    height = max(tile.pixels.height for tile in tiles)
    area = height * max(tile.pixels.width for tile in tiles)
    return max(1, round(height / _SKETCH_ROWS), round(math.sqrt(area / _SKETCH_PIXELS)))


def sketch(tile: Tile, scale: int) -> Sketch:
    to_level, size = _frame(motion(-tile.tilt), tile, scale)
    to_sketch = _shrunk(to_level, scale)
    level = cv2.warpAffine(
        _reduced(tile.pixels, scale), to_sketch, size, borderMode=cv2.BORDER_REPLICATE
    )
    paper = np.zeros(level.shape[:2], np.uint8)
    outline = (moved(to_level, tile.outline) - (scale - 1) / 2) / scale
    cv2.fillConvexPoly(paper, np.rint(outline).astype(np.int32), 1)
    paper = cv2.erode(paper, np.ones((3, 3), np.uint8), borderValue=0)
    contrast = cv2.absdiff(level, _bare_paper(level, paper, tile.colour))
    ruled = np.maximum(_lines(contrast, paper, axis=0), _lines(contrast, paper, axis=1))
    excess = np.maximum.reduce(cv2.split(contrast - 1.4 * ruled)) - _GRAIN
    marks = cv2.GaussianBlur(np.tanh(np.maximum(excess, 0) / 30) * paper, (0, 0), 1) * paper
    return Sketch(tile, marks, paper.astype(np.float32), to_level, scale)


def is_blank(drawn: Sketch) -> bool:
    return bool(np.square(drawn.marks).sum() < _MIN_INK * drawn.marks.shape[1])


def turned(original: Sketch, angle: float) -> Sketch:
    scale = original.scale
    to_level, size = _frame(motion(angle) @ original.to_level, original.tile, scale)
    change = _shrunk(to_level @ np.linalg.inv(original.to_level), scale)
    marks, paper = (cv2.warpAffine(part, change, size) for part in (original.marks, original.paper))
    return Sketch(original.tile, marks, paper, to_level, scale)


def _frame(turn: Array, tile: Tile, scale: int) -> tuple[Array, tuple[int, int]]:
    outline = moved(turn, tile.outline)
    left, top = outline.min(axis=0)
    width, height = np.ptp(outline, axis=0) // scale + 1
    return motion(0, -left, -top) @ turn, (int(width), int(height))


def _shrunk(matrix: Array, scale: int) -> Array:
    middle = (scale - 1) / 2
    enlarge = np.array([[scale, 0, middle], [0, scale, middle], [0, 0, 1]])
    return np.asarray(np.linalg.inv(enlarge) @ matrix @ enlarge)[:2]


def _reduced(pixels: Pixels, scale: int) -> Array:
    width, height = (max(side // scale, 1) * scale for side in (pixels.width, pixels.height))
    parts = []
    for left in range(0, width, 256 * scale):
        right = min(left + 256 * scale, width)
        part = pixels.crop(left, min(right, pixels.width), 0, min(height, pixels.height))
        size = (right - left) // scale, height // scale
        parts.append(cv2.resize(part, size, interpolation=cv2.INTER_AREA))
    return np.concatenate(parts, axis=1)


def _bare_paper(level: Array, paper: Array, colour: Array) -> Array:
    """The paper's own colour in each place, under uneven light."""
    rows, columns = paper.shape
    sparse = np.where(paper[::3, ::3, None], level[::3, ::3], colour)
    # Mirrored, since a repeated edge would turn a line there into the majority.
    padded = cv2.copyMakeBorder(sparse, 7, 7, 7, 7, cv2.BORDER_REFLECT_101)
    return np.asarray(cv2.resize(cv2.medianBlur(padded, 15)[7:-7, 7:-7], (columns, rows)))


def _lines(contrast: Array, paper: Array, axis: int) -> Array:
    """The contrast of lines that run all along an axis: the median over the paper, widened."""
    ordered = np.sort(contrast * paper[..., None], axis=axis, kind="stable")
    middle = paper.shape[axis] - 1 - paper.sum(axis=axis, keepdims=True, dtype=int) // 2
    median = np.take_along_axis(ordered, middle[..., None], axis=axis)
    return np.asarray(cv2.dilate(median, np.ones((3, 3), np.uint8)), dtype=np.float32)
