"""The analysis of a guided practical: of each step's last measurement, in the guide's order.

Nothing depends on the order in which the students worked, or on what they have since corrected.
"""

from collections.abc import Mapping
from dataclasses import replace

from ftirlab.core.frame import Frame
from ftirlab.experiment.analysis import Analysis
from ftirlab.pipeline import AnalysisSettings, Outcome, Pipeline


class StepsAnalysis:
    """``outcomes`` holds the current one of each step that has a frame, by the step's number."""

    def __init__(self, title: str, settings: AnalysisSettings) -> None:
        self._title = title
        self._begin(settings)

    def update(self, frames: Mapping[int, Frame], settings: AnalysisSettings) -> None:
        """Frames that follow those which it has are added. Any other change starts it anew."""
        wanted = sorted(frames.items())
        if settings != self._settings or wanted[: len(self._frames)] != self._frames:
            self._begin(settings)
        for number, frame in wanted[len(self._frames) :]:
            self._note(self.analysis.process(replace(frame, index=number)))
            self._frames.append((number, frame))
        self._note(self.analysis.finish())

    def _begin(self, settings: AnalysisSettings) -> None:
        self.analysis = Analysis(Pipeline(settings), self._title)
        self.outcomes: dict[int, Outcome] = {}
        self._frames: list[tuple[int, Frame]] = []
        self._settings = settings

    def _note(self, outcomes: list[Outcome]) -> None:
        self.outcomes.update((outcome.frame.index, outcome) for outcome in outcomes)
