"""What each frame of a recording rests on, worked out from the headings alone."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ftirlab.core.frame import FrameHeading
from ftirlab.pipeline.history import Context
from ftirlab.pipeline.pipeline import Outcome, Pipeline
from ftirlab.pipeline.settings import AnalysisSettings

_STRIDE = 500  # frames, which take a few hundredths of a second


class ReplayPlan:
    """The context in which a pipeline would last process each frame.

    It reads only as far as it must, so that the start of a long run is known at once.
    ``changes`` are those of the settings, by the position of the frame that they come before.

    Attributes
    ----------
    contexts
        Of the frames so far. Until it is ``complete``, some may still change.
    """

    def __init__(
        self,
        headings: Iterable[FrameHeading],
        settings: AnalysisSettings,
        changes: Mapping[int, Sequence[tuple[str, Mapping[str, Any]]]],
    ) -> None:
        self._headings, self._changes = iter(headings), changes
        self._bookkeeper = _Bookkeeper(settings)
        self.contexts = self._bookkeeper.contexts
        self.complete = False

    def __getitem__(self, position: int) -> Context:
        history = self._bookkeeper.history
        while not self.complete and (position >= len(self.contexts) or history.may_redo(position)):
            self.advance()
        return self.contexts[position]

    def advance(self) -> None:
        for _ in range(_STRIDE):
            if self.complete:
                return
            for stage, keys in self._changes.get(len(self.contexts), ()):
                self._bookkeeper.configure(stage, keys)
            heading = next(self._headings, None)
            self._bookkeeper.take(heading)
            self.complete = heading is None


class _Bookkeeper(Pipeline):
    """Keeps the books as a pipeline does, and analyses nothing."""

    def __init__(self, settings: AnalysisSettings) -> None:
        super().__init__(settings)
        self.contexts: list[Context] = []

    def take(self, heading: FrameHeading | None) -> None:
        if heading is None or heading.role != "blackbody":
            self._redo(self.history.outdated())
        if heading:
            self.contexts.append(self.history.add(heading, None))

    def _redo(self, contexts: list[Context]) -> list[Outcome]:
        for context in contexts:
            self.contexts[context.position] = context
        return []
