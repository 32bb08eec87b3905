"""From the trace as it lies on the scan to the trace as it would lie on flat paper.

The printed ruling is the ruler. Only the traced points are moved: the picture keeps its pixels,
so a manual edit stays where it was made.
"""

from ftirlab.rolls.straighten.shape import FlatSheet, PaperShape
from ftirlab.rolls.straighten.survey import survey_paper

__all__ = ["FlatSheet", "PaperShape", "survey_paper"]
