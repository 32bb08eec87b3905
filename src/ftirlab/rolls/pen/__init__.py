"""From a level picture of a roll to the path of its pen."""

from ftirlab.rolls.pen.baseline import column_mean
from ftirlab.rolls.pen.branches import guided_by
from ftirlab.rolls.pen.follow import follow_pen
from ftirlab.rolls.pen.zero import ZeroLevel, find_zero

__all__ = ["ZeroLevel", "column_mean", "find_zero", "follow_pen", "guided_by"]
