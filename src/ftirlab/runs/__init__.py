"""Recording runs and reading them back. docs/stored.md describes the layout."""

from ftirlab.runs.reader import Run
from ftirlab.runs.recorder import Recorder

__all__ = ["Recorder", "Run"]
