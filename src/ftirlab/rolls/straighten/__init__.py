"""From the trace as it lies on the scan to the trace as it would lie on flat paper.

The printed ruling is the ruler. Only the traced points are moved: the picture keeps its pixels,
so a manual edit stays where it was made.
"""

from ftirlab.rolls.straighten.shape import Flattened, PaperShape, survey_paper

__all__ = ["Flattened", "PaperShape", "survey_paper"]
