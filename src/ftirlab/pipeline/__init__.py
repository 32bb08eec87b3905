"""A stream of frames flows through stages. The stages are thin: the science is in ``analysis``."""

from ftirlab.pipeline.pipeline import Outcome, Pipeline
from ftirlab.pipeline.settings import AnalysisSettings, merge_settings
from ftirlab.pipeline.stage import Stage, StageSettings

__all__ = ["AnalysisSettings", "Outcome", "Pipeline", "Stage", "StageSettings", "merge_settings"]
