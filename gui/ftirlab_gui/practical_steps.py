"""The list of the practical's steps, and the page of the current one."""

from collections.abc import Callable

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QListWidget, QWidget

from ftirlab.bench.steps import Set
from ftirlab.core.events import Event
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.display.events import Failed, JobEnded, ReportSaved
from ftirlab.display.guide import StepResult, StepsRead
from ftirlab.display.guide_report import not_done
from ftirlab.experiment.events import MadeSafe
from ftirlab.experiment.guide import GuideStep
from ftirlab_gui import widgets
from ftirlab_gui.practical_page import StepPage
from ftirlab_gui.practical_work import Work

_LIST_WIDTH = 300  # px; the longest title of the shipped guide fits with its mark


class Steps(QWidget):
    """Any step can be done again. Every button keeps its place and size, from step to step too.

    Attributes
    ----------
    waiting
        For a measurement, a file or the report.
    """

    def __init__(
        self,
        work: Work,
        *,
        measure: Callable[[int], None],
        save: Callable[[], None],
        before_measure: QWidget,
        below_list: QWidget | None = None,
    ) -> None:
        super().__init__()
        self.work, self.steps, self.waiting = work, work.progress.guide.steps, False
        self._measure, self._save, self._before_measure = measure, save, before_measure
        self._from_files = work.progress.bench is None
        self.list = QListWidget()
        self.list.addItems([""] * len(self.steps))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.go = widgets.button("", self._go, "F5")
        self.go.setEnabled(False)  # until the bench is known to be ready
        self.take_out = widgets.button("Take out", self._take_out)
        self.take_out.setToolTip("Leave this measurement out of the results. No file is deleted.")
        self.open = widgets.button("Open the report", self._open)
        self.back = widgets.button("Back", lambda: self._turn(-1), "Alt+Left")
        self.next = widgets.button("Next", lambda: self._turn(1), "Alt+Right")
        self.go.setFixedWidth(self.open.sizeHint().width() + 10)
        self.take_out.setFixedWidth(self.take_out.sizeHint().width() + 10)
        for each in (before_measure, self.take_out, self.open):
            widgets.keep_place(each)
        controls = (before_measure, self.go, self.take_out, None, self.back, self.next)
        self.page = StepPage(widgets.row(*controls), work.progress, self.open)
        self.page.answer.textChanged.connect(self._answered)
        self.page.hand_in.signed.connect(work.sign)
        side = widgets.column(self.list, *([below_list] if below_list else []), margin=4)
        (sidebar := widgets.holding(side)).setFixedWidth(_LIST_WIDTH)
        self.setLayout(widgets.row(sidebar, self.page))
        work.changed.connect(self._show_results)
        self.list.currentRowChanged.connect(self._show_step)
        self.list.setCurrentRow(self._first_open_step())

    @property
    def number(self) -> int:
        return self.list.currentRow()

    @property
    def step(self) -> GuideStep:
        return self.steps[self.number]

    @property
    def verdicts(self) -> dict[int, StepResult]:
        """None while they are being worked out anew."""
        return self.work.results if self.work.current else {}

    @property
    def busy(self) -> bool:
        return self.waiting or self.work.reading or not self.work.current

    def wait(self, waiting: bool = True) -> None:
        self.waiting = waiting
        self._show_results()

    def on_event(self, event: Event) -> None:
        self.work.on_event(event)
        gave_up = isinstance(event, JobEnded) and not event.succeeded
        if gave_up or isinstance(event, StepsRead | ReportSaved | Failed | MadeSafe):
            self.wait(False)

    def enable(self, may_measure: bool) -> None:
        work, number = self.work, self.number
        self.go.setEnabled(not self.busy and (may_measure or self.step.measure is None))
        self.take_out.setEnabled(not self.busy and number in {*work.frames, *work.taken_out})
        self.back.setEnabled(number > 0)
        self.next.setEnabled(number < len(self.steps) - 1)

    def _first_open_step(self) -> int:
        """After the last one that was done."""
        progress = self.work.progress
        return min(max([*progress.sources, *progress.shown], default=-1) + 1, len(self.steps) - 1)

    def _turn(self, by: int) -> None:
        if 0 <= self.number + by < len(self.steps):
            self.list.setCurrentRow(self.number + by)

    def _go(self) -> None:
        if self.step.measure:
            self._measure(self.number)
        elif self.step.show == "report":
            self._save()
        else:
            self.work.sum_up(self.number)

    def _take_out(self) -> None:
        if self.number in self.work.frames:
            self.work.take_out(self.number)
        elif measured := self.work.taken_out.get(self.number):
            self.work.take(self.number, measured)

    def _open(self) -> None:
        page = self.work.report
        if page and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(page.absolute()))):
            self.page.hand_in.status.setText(f"No browser could be started. Open {page} by hand.")

    def _answered(self) -> None:
        self.work.answer(self.number, self.page.answer.toPlainText())

    def _show_step(self) -> None:
        self._before_measure.setVisible(
            bool(self.step.measure if self._from_files else self.step.prepare)
        )
        self.take_out.setVisible(self.step.measure is not None)
        self.page.show_step(self.number)
        self._show_results()

    def _show_results(self) -> None:
        work, number = self.work, self.number
        for place, step in enumerate(self.steps):
            if item := self.list.item(place):
                item.setText(f"{place + 1}. {step.title}{self._mark(place)}")
        self.go.setText("Working…" if self.busy else self._action())
        self.go.setShortcut("F5")  # a new text clears it
        self.take_out.setText("Put back" if number in work.taken_out else "Take out")
        self.open.setVisible(work.report is not None)
        if self.step.show == "report":
            self.page.hand_in.show_state(self._left_to_do(), self._saving_state())
        else:
            self.page.show_result(self.verdicts.get(number), self._hint())

    def _mark(self, number: int) -> str:
        step, progress, verdict = self.steps[number], self.work.progress, self.verdicts.get(number)
        if step.show == "report":
            return "  ✓" if self.work.report else ""
        if verdict is None and number in {*progress.sources, *progress.shown}:
            return "  …"
        if verdict is None:
            return " (optional)" if step.optional else ""
        if verdict.mistakes:
            return "  — look again"
        return "  — to answer" if self._lacks_answer(number) else "  ✓"

    def _lacks_answer(self, number: int) -> bool:
        answer = self.work.progress.answers.get(number, "")
        return bool(self.steps[number].asks) and not answer.strip()

    def _action(self) -> str:
        if self.step.measure is None:
            return "Save…" if self.step.show == "report" else "Show"
        if self._from_files:
            return "Use this file"
        return "Measure again" if self.number in self.work.frames else "Measure"

    def _hint(self) -> str:
        """For a step that has no result to show."""
        if self.busy:
            return "Working…"
        if self.step.measure and self._from_files:
            return "Choose this step's file, then press 'Use this file'."
        if self.step.prepare and not self._from_files:
            settles = isinstance(self.step.prepare[-1], Set)
            wait = " Wait until the blackbody is marked stable, at the left." if settles else ""
            first = preparation(self.step)
            return f"Press '{first}'.{wait} Then press '{self._action()}'."
        return f"Press '{self._action()}'."

    def _left_to_do(self) -> list[str]:
        verdicts, progress = self.verdicts, self.work.progress
        kinds = {
            "Not done": not_done(progress),
            "Look again": [number for number in sorted(verdicts) if verdicts[number].mistakes],
            "Not answered": [number for number in sorted(verdicts) if self._lacks_answer(number)],
        }
        lines = [] if progress.names.strip() else ["Your names are missing."]
        for kind, numbers in kinds.items():
            if titles := [f"{number + 1}. {self.steps[number].title}" for number in numbers]:
                lines.append(f"{kind}: {'; '.join(titles)}.")
        return lines

    def _saving_state(self) -> str:
        if self.busy:
            return "Working…"
        if self.work.report:
            return f"Saved {self.work.report}."
        return "Press 'Save…' and choose a folder. After any change, save again."


def preparation(step: GuideStep) -> str:
    """The words on the button that prepares it."""
    last = step.prepare[-1]
    if isinstance(last, Set):
        return f"Set the {last.blackbody} blackbody to {last.temperature - ZERO_CELSIUS:.4g} °C"
    return str(last).rstrip(".")
