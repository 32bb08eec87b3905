"""A group's work in the practical: judged anew and saved after every change."""

from collections.abc import Sequence
from datetime import datetime
from itertools import count
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from ftirlab.core.errors import FtirlabError, as_notice
from ftirlab.core.events import Event
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice
from ftirlab.core.writing import guarded
from ftirlab.display.events import Failed, Remarked, ReportSaved
from ftirlab.display.guide import Judge, StepResult, StepsJudged, StepsRead
from ftirlab.display.guide_report import write_practical_report
from ftirlab.display.worker import Worker, explain
from ftirlab.experiment.guide_progress import SUFFIX, Measured, Progress, Source, read_measured
from ftirlab.pipeline import AnalysisSettings
from ftirlab_gui import widgets
from ftirlab_gui.report_folder import ReportFolder

_TYPING_PAUSE = 700  # ms; longer than between two keys, so that a sentence is saved once


class Work(QObject):
    """It belongs to the window's thread. The worker gets copies, and answers with events.

    Attributes
    ----------
    results
        Of each step that is done. Unless they are ``current``, they must not be shown.
    path
        Of the saved progress. There is no such file until there is something to save.
    report
        The saved page, for as long as nothing has changed since.
    """

    changed = pyqtSignal(arguments=[])
    first_saved = pyqtSignal(Path, arguments=["path"])

    def __init__(
        self, progress: Progress, settings: AnalysisSettings, worker: Worker, path: Path | None
    ) -> None:
        super().__init__()
        self.progress, self.path, self._worker = progress, path, worker
        self.frames: dict[int, Frame | Notice] = {}
        self.results: dict[int, StepResult] = {}
        self.taken_out: dict[int, Measured] = {}
        self.report: Path | None = None
        self.report_folder = ReportFolder()
        self.current, self.reading = True, bool(progress.sources)
        self._judge = Judge(progress, settings)
        self._revision, self._reported = 0, progress
        self._unsaved = self._saving_fails = False
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self.save)
        if self.reading:
            self._read_again(dict(progress.sources))

    def take(self, number: int, measured: Measured) -> None:
        self._hold(number, measured)
        self._judge_anew()

    def take_file(self, number: int, source: Source) -> None:
        """If it cannot be read, the step keeps what it has."""
        step, worker = self.progress.guide.steps[number], self._worker
        worker.submit(lambda: worker.post(StepsRead({number: read_measured(step, source)})))

    def take_out(self, number: int) -> None:
        frame, source = self.frames.pop(number), self.progress.sources.pop(number)
        if isinstance(frame, Frame):
            self.taken_out[number] = Measured(frame, source)
        self._judge_anew()

    def sum_up(self, number: int) -> None:
        self.progress.shown = sorted({*self.progress.shown, number})
        self._judge_anew()

    def answer(self, number: int, text: str) -> None:
        if text != self.progress.answers.get(number, ""):
            self.progress.answers[number] = text
            self._typed()

    def sign(self, names: str, group: str) -> None:
        self.progress.names, self.progress.group = names, group
        self._typed()

    def write_report(self, folder: Path, facts: Sequence[str], notes: Sequence[Notice]) -> None:
        progress = self._reported = self.progress.model_copy(deep=True)
        judge, worker = self._judge, self._worker

        def write() -> None:
            worker.post(ReportSaved(write_practical_report(folder, judge, progress, facts, notes)))

        worker.submit(write)

    def save(self) -> None:
        """A failure is told once, and not again at every key."""
        if not self._unsaved:
            return
        path, post = self.path or _new_path(), self._worker.post
        try:
            with guarded(tell=lambda notice: post(Remarked(notice))):
                self.progress.save(path)
        except (FtirlabError, OSError) as error:
            if not self._saving_fails:
                post(Failed(f"Your work could not be saved for later. {explain(error)}"))
            self._saving_fails = True
        else:
            if self.path is None:
                self.first_saved.emit(path)
            self.path, self._unsaved, self._saving_fails = path, False, False

    def at_stake(self) -> str | None:
        """What closing would lose, after one more try to save it."""
        self.save()
        return "Your work could not be saved for later." if self._unsaved else None

    def on_event(self, event: Event) -> None:
        match event:
            case StepsRead(found):
                self.reading = False
                for number, each in found.items():
                    self._hold(number, each)
                self._judge_anew()
            case StepsJudged(revision, results) if revision == self._revision:
                self.results, self.current = dict(results), True
                self.changed.emit()
            case ReportSaved(path):
                self.report = path if self._reported == self.progress else None
                self.changed.emit()

    def _hold(self, number: int, found: Measured | Notice) -> None:
        self.taken_out.pop(number, None)
        if isinstance(found, Measured):
            self.progress.take(number, found.source)
        self.frames[number] = found.frame if isinstance(found, Measured) else found

    def _typed(self) -> None:
        self.report, self._unsaved = None, True
        self._pause.start(_TYPING_PAUSE)
        self.changed.emit()

    def _judge_anew(self) -> None:
        self._revision += 1
        self.current, self.report, self._unsaved = False, None, True
        revision, judge, worker = self._revision, self._judge, self._worker
        progress, frames = self.progress.model_copy(deep=True), dict(self.frames)

        def work() -> None:
            try:
                judge.update(progress, frames)
            finally:
                worker.post(StepsJudged(revision, judge.results))

        worker.submit(work, replaces="judging the steps")
        self.save()
        self.changed.emit()

    def _read_again(self, sources: dict[int, Source]) -> None:
        steps, worker = self.progress.guide.steps, self._worker

        def read(number: int) -> Measured | Notice:
            try:
                return read_measured(steps[number], sources[number])
            except Exception as error:  # one lost file must not cost the other steps
                return as_notice(error, "source-lost", "guide").for_the_window()

        worker.submit(lambda: worker.post(StepsRead({number: read(number) for number in sources})))


def _new_path() -> Path:
    stem = f"practical-{datetime.now():%Y%m%d-%H%M%S}"
    names = (f"{stem}{SUFFIX}" if n == 1 else f"{stem}-{n}{SUFFIX}" for n in count(1))
    return next(path for name in names if not (path := widgets.documents() / name).exists())
