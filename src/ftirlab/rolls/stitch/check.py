"""A quick verdict on a tile, while the operator is still at the scanner."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ftirlab.core.errors import InputError
from ftirlab.rolls.stitch.bands import Page
from ftirlab.rolls.stitch.geometry import motion, moved, resample
from ftirlab.rolls.stitch.layout import describe_join, is_same_place
from ftirlab.rolls.stitch.pages import pages_of
from ftirlab.rolls.stitch.register import register
from ftirlab.rolls.stitch.roll import MEMORY_BYTES, common_dpi
from ftirlab.rolls.stitch.store import DiskPixels, MemoryPixels, Scratch
from ftirlab.rolls.stitch.tile import Sketch, is_blank, measure_tile, sketch, sketch_scale

# These were chosen by trial. They decide what is said of a tile, and do not change the roll.
_BLURRED_INCHES, _BLURRED_PX = 0.012, 4.5  # an edge must be wider than both
_USUAL_INCHES = 8.0  # a tile's height, if it states no resolution
_PATCHES, _PATCH = 12, 128


@dataclass(frozen=True)
class TileCheck:
    """``sharpness`` is the width of an edge in px, and 0 on a page without any.

    ``overlap`` is the share of this tile's width that the last one shows too.
    """

    sharpness: float
    overlap: float | None
    problems: tuple[str, ...]


def check_tile(path: Path, previous: Path | None = None) -> TileCheck:
    """Of multi-page files, the two pages that meet are checked."""
    pages, mismatch = [pages_of(path)[0]], []
    if previous:
        pages.append(pages_of(previous)[-1])
        try:
            common_dpi(pages)
        except InputError as error:
            pages, mismatch = pages[:1], [str(error)]
    large = any(3 * page.width * page.height > MEMORY_BYTES for page in pages)
    scratch = Scratch() if large else None
    try:
        with ThreadPoolExecutor(1 if scratch else 2) as pool:
            stores = pool.map(
                lambda p: DiskPixels(p, scratch) if scratch else MemoryPixels(p), pages
            )
            tiles = list(pool.map(measure_tile, pages, stores))
            sketches = list(pool.map(sketch, tiles, [sketch_scale(tiles)] * len(tiles)))
        return _judge(pages[0], sketches, mismatch)
    finally:
        if scratch:
            scratch.close()


def _judge(page: Page, sketches: list[Sketch], problems: list[str]) -> TileCheck:
    new, overlap = sketches[0], None
    if is_blank(new):
        blank = "The page is blank. Lay the roll on the glass with the trace facing down."
        return TileCheck(0.0, None, (*problems, blank))
    sharpness = _edge_width(new)
    if sharpness > max(_BLURRED_PX, _BLURRED_INCHES * (page.dpi or page.height / _USUAL_INCHES)):
        problems.append(
            f"The scan is blurred: edges are {sharpness:.0f} px wide. "
            "Press the paper flat, close the lid and scan again."
        )
    for last in sketches[1:]:
        match = register(last, new)
        if match is None:
            problems.append(
                "There is no overlap with the last tile. Move the roll back until a fifth of "
                "the last tile is on the glass, and scan again."
            )
            continue
        places = last.to_level, last.to_level @ match.to_first
        join = describe_join(last.tile, new.tile, places, match.quality)
        overlap = join.overlap / page.width
        if is_same_place(last.tile, new.tile, join):
            problems.append("The same place was scanned twice. Move the roll on and scan again.")
    return TileCheck(sharpness, overlap, tuple(problems))


def _edge_width(drawn: Sketch) -> float:
    """Contrast over steepest slope, at the boldest marks from one side of the tile to the other."""
    widths, to_tile = [], np.linalg.inv(drawn.to_level)
    ink = cv2.blur(drawn.marks, (5, 5))
    for columns in np.array_split(np.arange(ink.shape[1]), min(_PATCHES, ink.shape[1])):
        _, most, _, (column, row) = cv2.minMaxLoc(ink[:, columns])
        corner = moved(to_tile, np.array([columns[column], row]) * drawn.scale) - _PATCH / 2
        patch = resample(drawn.tile.pixels, motion(0, *np.rint(corner)), _PATCH, _PATCH)
        grey = cv2.cvtColor(patch, cv2.COLOR_RGB2GRAY).astype(np.float32)
        slope = np.hypot(cv2.Sobel(grey, -1, 1, 0), cv2.Sobel(grey, -1, 0, 1)) / 8
        contrast = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((25, 25), np.uint8))
        steep = slope >= np.percentile(slope, 99)
        if most > 0 and slope[steep].min() > 0:
            widths.append(np.median(contrast[steep] / slope[steep]))
    return float(np.median(widths)) if widths else 0.0
