"""Where the engine sends frames to be analysed."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any, TypeVar

from ftirlab.core.events import Event, ignore
from ftirlab.core.frame import Frame
from ftirlab.experiment.analysis import Analysis
from ftirlab.experiment.events import ResultFound
from ftirlab.pipeline import Outcome

T = TypeVar("T")


class Analyst:
    """Does each job at once. The window's does them in a thread of its own, in the same order.

    Attributes
    ----------
    analysis
        The one in progress. Each recording gets its own, which sees just the recorded frames.
    """

    def __init__(
        self, analysis: Analysis | None = None, emit: Callable[[Event], None] = ignore
    ) -> None:
        self.analysis, self._emit = analysis, emit

    def submit(self, job: Callable[[], object], replaces: object = None) -> None:
        """If it must wait, it may take the place of a waiting job with the same ``replaces``."""
        job()

    def ask(self, job: Callable[[], T]) -> T:
        """Wait for the job's result, and so for all jobs before it."""
        answer: Future[T] = Future()

        def work() -> None:
            try:
                answer.set_result(job())
            except Exception as error:
                answer.set_exception(error)

        self.submit(work)
        return answer.result()

    def add(self, frame: Frame, *, announce: bool = True, needed: bool = True) -> None:
        """Unless later frames have it ``needed``, it may give way to the next one like it."""

        def work() -> None:
            assert self.analysis
            outcomes = self.analysis.process(frame)
            self.show(outcomes if announce else [])

        self.submit(work, None if needed else (frame.label, frame.role, frame.scene))

    def adopt(self, analysis: Analysis) -> None:
        """Within a job: go on with another analysis."""
        self.analysis = analysis

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        """Within a job: change a stage's settings."""
        assert self.analysis
        self.show(self.analysis.configure(stage, changes))

    def show(self, outcomes: list[Outcome]) -> None:
        for each in outcomes:
            if each.readings or each.warnings or each.errors:
                frame, doubts = each.frame, each.errors + each.warnings
                self._emit(
                    ResultFound(frame.index, frame.label, each.revised, each.readings, doubts)
                )
