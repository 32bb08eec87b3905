"""Old frames that a new calibration has outdated, done again when there is time for them."""

from dataclasses import replace

from ftirlab.pipeline.history import Context
from ftirlab.pipeline.pipeline import Outcome, Pipeline
from ftirlab.pipeline.settings import AnalysisSettings


class Backlog:
    """It has a pipeline of its own, so the stages that serve the newest frame are not disturbed.

    Each frame gets the result that it would have had at once.

    Attributes
    ----------
    done
        How many it has done since it was last empty.
    """

    def __init__(self) -> None:
        self.done = 0
        self._waiting: dict[int, tuple[Context, AnalysisSettings]] = {}
        self._pipeline: tuple[AnalysisSettings, Pipeline] | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    def take(self, later: list[Context], now: list[Context], settings: AnalysisSettings) -> None:
        """Frames to do ``later``, by these settings. Those that are done ``now`` need no more."""
        for context in (*later, *now):
            self._waiting.pop(context.position, None)
        self.done = self.done if self._waiting else 0
        self._waiting.update({context.position: (context, settings) for context in later})

    def redo_one(self) -> Outcome:
        """The newest, which is the one that people look at first."""
        _, (context, settings) = self._waiting.popitem()
        if self._pipeline is None or self._pipeline[0] is not settings:
            self._pipeline = settings, Pipeline(settings, revising=False)
        outcome = self._pipeline[1].process_in(context)
        self.done += 1
        if not self._waiting:
            self.clear()
        return replace(outcome, revised=True)

    def clear(self) -> None:
        self._waiting, self._pipeline = {}, None
