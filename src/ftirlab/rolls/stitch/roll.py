"""The stitched roll, which is put together only where it is read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.stitch.arrange import Arrangement, arrange
from ftirlab.rolls.stitch.bands import Page
from ftirlab.rolls.stitch.geometry import angle_of, motion, moved, resample, row_span
from ftirlab.rolls.stitch.layout import Join, describe_join, is_same_place, place_tiles
from ftirlab.rolls.stitch.pages import pages_of
from ftirlab.rolls.stitch.store import DiskPixels, MemoryPixels, Scratch
from ftirlab.rolls.stitch.tile import Tile, measure_tile

MEMORY_BYTES = 256 * 2**20  # larger rolls go to a temporary file
_CHUNK = 2048  # columns resampled at once
NOT_LEVELLED = Notice(
    "No ruling was found, so a tilt of the paper is not corrected.", "no-ruling", "roll"
)


@dataclass(frozen=True, eq=False)
class _Placed:
    tile: Tile
    place: Array
    outline: Array

    def covers(self, columns: range, rows: range) -> Array:
        top, bottom = row_span(self.outline, np.array(columns))
        first, last = (np.clip(edge, -1, 2**20) for edge in (np.ceil(top), np.floor(bottom)))
        down = np.array(rows, dtype=np.int32)[:, None]
        return np.asarray((down >= first.astype(np.int32)) & (down <= last.astype(np.int32)))

    def read(self, columns: range, rows: range) -> Array:
        step = columns.step
        grid = motion(0, columns.start, rows.start) @ np.diag([step, step, 1])
        to_source = np.linalg.inv(self.place) @ grid
        return resample(self.tile.pixels, to_source, len(columns), len(rows), max(1, step // 8))


class Roll:
    """A level, cropped Sheet. Each pixel comes from one tile, so that no stroke is doubled.

    ``tilt`` is the mean clockwise tilt that was taken out of the tiles, in degrees.
    """

    def __init__(self, arranged: Arrangement, dpi: float | None, scratch: Scratch | None) -> None:
        tiles, matches = arranged.tiles, arranged.matches
        self._scratch, self._places = scratch, place_tiles(tiles, matches)
        self._from_scans = {
            number: place @ tile.from_scan
            for number, place, tile in zip(arranged.order, self._places, tiles, strict=True)
        }
        placed = [
            _Placed(tile, place, moved(place, tile.outline))
            for tile, place in zip(tiles, self._places, strict=True)
        ]
        self._placed = sorted(
            placed, key=lambda one: one.outline[:, 0].min() + one.outline[:, 0].max()
        )
        self._spans = np.array([np.sort(one.outline[:, 0])[[0, -1]] for one in self._placed])
        last = np.rint(np.concatenate([one.outline for one in placed]).max(axis=0))
        self.width, self.height = int(last[0]) + 1, int(last[1]) + 1
        seams = np.maximum.accumulate((self._spans[:-1, 1] + self._spans[1:, 0]) // 2)
        self._seams = [0, *map(int, seams), self.width]
        self._untouched = len(tiles) == 1 and not tiles[0].has_border and not self._places[0][1, 0]
        self.name = tiles[0].name if len(tiles) == 1 else f"{tiles[0].name} to {tiles[-1].name}"
        self.dpi = dpi
        self.tilt = 0.0 - math.degrees(np.mean([angle_of(place) for place in self._places]))
        self.joins = tuple(
            describe_join(*pair, places, match.quality)
            for pair, places, match in zip(
                pairwise(tiles), pairwise(self._places), matches, strict=True
            )
        )
        self.warnings = (*arranged.warnings, *_warnings(tiles, self.joins))

    def read(self, left: int, right: int, step: int = 1) -> Array:
        """Every ``step``-th column and row of ``left:right``, as (row, column, RGB) bytes."""
        if not self._placed:
            raise ValueError(f"{self.name} is closed.")
        left = min(max(left, 0), self.width)
        right = min(max(right, left), self.width)
        if self._untouched:
            return self._placed[0].tile.pixels.crop(left, right, 0, self.height, step)
        columns, rows = range(left, right, step), range(0, self.height, step)
        result = np.empty((len(rows), len(columns), 3), np.uint8)
        for owner, seams in enumerate(pairwise(self._seams)):
            first, last = (len(range(left, min(seam, right), step)) for seam in seams)
            for start in range(first, last, count := max(1, _CHUNK // step)):
                part = slice(start, min(start + count, last))
                result[:, part] = self._compose(owner, columns[part], rows)
        return result

    def locate(self, tile: int, column: float, row: float) -> tuple[float, float]:
        """Where a pixel of a tile lies on the sheet. Tiles count from 0, as they were given."""
        on_sheet = moved(self._from_scans[tile], np.array([column, row]))
        return float(on_sheet[0]), float(on_sheet[1])

    def close(self) -> None:
        self._placed = []
        if self._scratch:
            self._scratch.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _compose(self, owner: int, columns: range, rows: range) -> Array:
        """The owner's pixels; where it has none, a neighbour's, or else the paper's colour."""
        own = self._placed[owner]
        image, bare = own.read(columns, rows), ~own.covers(columns, rows)
        near = np.flatnonzero(
            (self._spans[:, 0] <= columns[-1]) & (self._spans[:, 1] >= columns[0])
        )
        runs = np.flatnonzero(np.diff(bare.any(axis=1), prepend=False, append=False))
        for top, bottom in runs.reshape(-1, 2):
            band, missing = image[top:bottom], bare[top:bottom]
            for other in (self._placed[number] for number in near if number != owner):
                found = missing & other.covers(columns, rows[top:bottom])
                if found.any():
                    np.copyto(band, other.read(columns, rows[top:bottom]), where=found[..., None])
                    missing &= ~found
            np.copyto(band, own.tile.colour, where=missing[..., None])
        return image


def open_roll(paths: Sequence[Path]) -> Roll:
    """Stitch, level and crop tiles. Each page of a TIFF is a tile.

    Tiles that are out of order, turned or stretched are put right, with a warning.
    """
    pages = [page for path in paths for page in pages_of(Path(path))]
    if not pages:
        raise InputError("There are no tiles. Scan the roll, or name its image files.")
    dpi = common_dpi(pages)
    large = sum(3 * page.width * page.height for page in pages) > MEMORY_BYTES
    scratch = Scratch() if large else None
    try:
        tiles = [
            measure_tile(page, DiskPixels(page, scratch) if scratch else MemoryPixels(page))
            for page in pages
        ]
        return Roll(arrange(tiles), dpi, scratch)
    except BaseException:
        if scratch:
            scratch.close()
        raise


def common_dpi(pages: list[Page]) -> float | None:
    stated = [(page.name, page.dpi) for page in pages if page.dpi]
    for (name, dpi), (next_name, next_dpi) in pairwise(stated):
        if not math.isclose(dpi, next_dpi, rel_tol=0.005):
            raise InputError(
                f"{name} has {dpi:g} dpi but {next_name} has {next_dpi:g} dpi. "
                "Scan all tiles of a roll at the same resolution."
            )
    return stated[0][1] if stated else None


def _warnings(tiles: list[Tile], joins: tuple[Join, ...]) -> tuple[str, ...]:
    warnings = [] if any(tile.ruling for tile in tiles) else [NOT_LEVELLED]
    direction = sum(join.offset[0] for join in joins)
    for (first, second), join in zip(pairwise(tiles), joins, strict=True):
        names = f"{first.name} and {second.name}"
        if is_same_place(first, second, join):
            warnings.append(
                Notice(f"{names} show the same place.", code="tile-repeated", source="roll")
            )
        elif join.offset[0] * direction < 0:
            warnings.append(
                Notice(
                    f"{names} run against the other tiles. Check their order.",
                    code="tile-order",
                    source="roll",
                )
            )
    return tuple(warnings)
