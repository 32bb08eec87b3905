"""Where each tile goes on the sheet."""

import math
from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.geometry import angle_of, motion, moved
from ftirlab.rolls.stitch.register import Match
from ftirlab.rolls.stitch.ruling import best_shift
from ftirlab.rolls.stitch.tile import Tile

# These were chosen by trial. Tiles that overlap more show the same place; a tile that is tilted
# less counts as level; and the ruling may move a join by less than a pixel.
SAME_PLACE = 0.97  # overlap, as a share of the wider tile
_LEVEL = 4.0  # px over the width
_MAX_NUDGE = 0.5  # px at one join
_UNKNOWN_TILT = math.radians(3)


@dataclass(frozen=True)
class Join:
    """How a tile follows the one before it.

    Attributes
    ----------
    offset
        From centre to centre, as (columns, rows) of the sheet. Negative columns go to the left.
    overlap
        Columns that both show.
    turn
        By how many degrees, clockwise, the paper lies more askew than in the tile before.
    quality
        How alike the two are where they overlap, from 0 to 1.
    """

    offset: tuple[float, float]
    overlap: float
    turn: float
    quality: float


def place_tiles(tiles: list[Tile], matches: list[Match]) -> list[Array]:
    """For each tile, the motion from its pixels to the sheet's."""
    if len(tiles) == 1 and _is_level(tiles[0]):
        places = [motion()]
    else:
        tilts = _tilts(tiles, matches)
        places = [motion(-tilts[0])]
        for tile, tilt, match in zip(tiles[1:], tilts[1:], matches, strict=True):
            target = moved(places[-1] @ match.to_first, match.pivot)
            place = motion(-tilt, *target) @ motion(0, *-match.pivot)
            places.append(motion(0, 0, _nudge(tiles[0], places[0], tile, place)) @ place)
    outlines = [moved(place, tile.outline) for tile, place in zip(tiles, places, strict=True)]
    origin = np.rint(np.concatenate(outlines).min(axis=0))
    return [motion(0, *-origin) @ place for place in places]


def describe_join(first: Tile, second: Tile, places: tuple[Array, Array], quality: float) -> Join:
    pairs = list(zip(places, (first, second), strict=True))
    before, after = (moved(place, tile.centre) for place, tile in pairs)
    columns, rows = map(float, after - before)
    widths = first.pixels.width, second.pixels.width
    overlap = float(np.clip(sum(widths) / 2 - abs(columns), 0, min(widths)))
    turn = math.degrees(angle_of(places[0]) - angle_of(places[1]))
    return Join((columns, rows), overlap, turn, quality)


def is_same_place(first: Tile, second: Tile, join: Join) -> bool:
    return join.overlap > SAME_PLACE * max(first.pixels.width, second.pixels.width)


def _is_level(tile: Tile) -> bool:
    """A slope that is lost in the ruling's own waviness is not worth resampling for."""
    waviness = min(2 * tile.ruling.wander, _LEVEL) if tile.ruling else 0
    return abs(tile.tilt) * tile.pixels.width <= _LEVEL + waviness


def _tilts(tiles: list[Tile], matches: list[Match]) -> Array:
    """Least squares of each tile's ruling and each join's turn. Joins alone would drift."""
    own = np.eye(len(tiles))
    design = np.concatenate([own, own[:-1] - own[1:]])
    measured = [tile.tilt for tile in tiles] + [angle_of(match.to_first) for match in matches]
    errors = np.array(
        [tile.ruling.uncertainty if tile.ruling else _UNKNOWN_TILT for tile in tiles]
        + [match.uncertainty for match in matches]
    )
    return np.asarray(np.linalg.lstsq(design / errors[:, None], measured / errors)[0])


def _nudge(first: Tile, first_place: Array, tile: Tile, place: Array) -> float:
    """Rows that bring a tile's ruling back onto that of the first, so that no drift builds up."""
    if not (first.ruling and tile.ruling):
        return 0.0
    rows = moved(first_place, first.centre)[1] - moved(place, tile.centre)[1]
    expected = rows + tile.centre[1] - first.centre[1]
    shift, likeness = best_shift(_level_profile(first), _level_profile(tile), expected, 3)
    return float(np.clip(expected - shift, -_MAX_NUDGE, _MAX_NUDGE)) if likeness > 0.5 else 0.0


def _level_profile(tile: Tile) -> Array:
    assert tile.ruling
    rows = np.arange(tile.pixels.height) - tile.centre[1]
    return np.asarray(np.interp(rows, rows * math.cos(tile.tilt), tile.ruling.profile))
