"""From scanned tiles to one level, cropped sheet."""

from ftirlab.rolls.stitch.check import TileCheck, check_tile
from ftirlab.rolls.stitch.layout import Join
from ftirlab.rolls.stitch.roll import NOT_LEVELLED, Roll, open_roll

__all__ = ["NOT_LEVELLED", "Join", "Roll", "TileCheck", "check_tile", "open_roll"]
