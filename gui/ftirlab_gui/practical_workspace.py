"""The guided practical, on a bench or from a folder of files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QListWidget, QWidget

from ftirlab.bench.steps import Set
from ftirlab.core.errors import InputError
from ftirlab.core.events import Event
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.display.events import (
    Failed,
    JobEnded,
)
from ftirlab.display.guide import StepJudged, StepPrepared, StepResult, judge
from ftirlab.display.live_analysis import LiveAnalysis
from ftirlab.display.live_bench import LiveBench
from ftirlab.experiment.analysis import Analysis
from ftirlab.experiment.guide import Guide, GuideStep, asked_with_a_file, frame_from_file
from ftirlab.pipeline import Pipeline
from ftirlab_gui import widgets
from ftirlab_gui.device_panel import Blackbodies
from ftirlab_gui.live_workspace import LiveWorkspace, new_recording_path
from ftirlab_gui.practical_page import FileChoice, StepPage
from ftirlab_gui.workspace import Workspace


class Steps(QWidget):
    """The list of steps and the page of the current one. Any step can be done again."""

    def __init__(
        self,
        steps: list[GuideStep],
        analyst: LiveAnalysis,
        measure: Callable[[int], None],
        before_measure: QWidget,
        below_list: QWidget | None = None,
    ) -> None:
        super().__init__()
        self.steps, self._analyst, self._measure = steps, analyst, measure
        self.verdicts: dict[int, StepResult] = {}
        self.waiting = False
        self.list = QListWidget()
        self.list.addItems([""] * len(steps))
        self.go = widgets.button("", self._go, "F5")
        self.go.setEnabled(False)  # until the bench is known to be ready
        self.back = widgets.button(
            "Back", lambda: self.list.setCurrentRow(self.number - 1), "Alt+Left"
        )
        self.next = widgets.button(
            "Next", lambda: self.list.setCurrentRow(self.number + 1), "Alt+Right"
        )
        self.page = StepPage([before_measure, self.go, self.back, self.next])
        side = widgets.holding(
            widgets.column(self.list, *([below_list] if below_list else []), margin=4)
        )
        side.setFixedWidth(290)
        self.setLayout(widgets.row(side, self.page))
        self.list.currentRowChanged.connect(self._show)
        self.list.setCurrentRow(0)

    @property
    def number(self) -> int:
        return self.list.currentRow()

    @property
    def step(self) -> GuideStep:
        return self.steps[self.number]

    def judge(self, number: int) -> None:
        """Queued behind the step's frame, so that it sees that frame's result."""
        step, live = self.steps[number], self._analyst

        def work() -> None:
            verdict = judge(step, live.analysis, live.latest if step.measure else None)
            live.post(StepJudged(number, verdict))

        live.submit(work)

    def on_event(self, event: Event) -> None:
        if isinstance(event, StepJudged):
            self.verdicts[event.number] = event.result
            # A step that sums measurements up is stale once one of them is redone.
            summary = {"signal": "calibration", "gas": "methods"}.get(self.steps[event.number].show)
            stale = (summary, "report") if summary else ()
            self.verdicts = {
                n: v for n, v in self.verdicts.items() if self.steps[n].show not in stale
            }
        gave_up = isinstance(event, JobEnded) and not event.succeeded
        if gave_up or isinstance(event, StepJudged | Failed):
            self.waiting = False
            self._show()

    def enable(self, may_measure: bool) -> None:
        self.go.setEnabled(not self.waiting and (may_measure or self.step.measure is None))
        self.back.setEnabled(self.number > 0)
        self.next.setEnabled(self.number < len(self.steps) - 1)

    def _go(self) -> None:
        number, live = self.number, self._analyst
        if self.step.measure:
            self._measure(number)
        elif self.step.show != "report":
            self.waiting = True
            self.judge(number)
        elif folder := widgets.ask_folder(self, "Save the report into"):

            def save() -> None:
                saved = f"Saved {live.analysis.write_report(folder)}. Open it in a browser."
                live.post(StepJudged(number, StepResult(None, [saved], [], [])))

            self.waiting = True
            self.go.setText("Saving…")
            live.submit(save)

    def _show(self) -> None:
        for number, step in enumerate(self.steps):
            verdict, item = self.verdicts.get(number), self.list.item(number)
            mark = "" if verdict is None else "  — look again" if verdict.mistakes else "  ✓"
            optional = " (optional)" if step.optional and verdict is None else ""
            if item:
                item.setText(f"{number + 1}. {step.title}{optional}{mark}")
        step, verdict = self.step, self.verdicts.get(self.number)
        action = "Measure" if step.measure else "Save…" if step.show == "report" else "Show"
        self.go.setText(f"{action} again" if verdict and action != "Save…" else action)
        self.go.setShortcut("F5")
        self.page.show_step(self.number + 1, step, verdict)


class BenchPractical(LiveWorkspace):
    name = "practical"

    def __init__(self, guide: Guide, live: LiveBench, banner: widgets.Banner) -> None:
        super().__init__(live, banner)
        self._prepared: int | None = None
        self.prepare = widgets.button("", self._prepare, "F4")
        self.blackbodies = Blackbodies(live, banner, settable=False)
        self.blackbodies.setMaximumHeight(270)
        self.steps = Steps(
            guide.steps_on(live.description),
            live.analyst,
            self._measure,
            self.prepare,
            self.blackbodies,
        )
        layout = widgets.column(self.status, self.steps)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        self.blackbodies.on_event(event)
        self.steps.on_event(event)
        if isinstance(event, StepPrepared):
            self._prepared = event.number

    def refresh(self) -> None:
        super().refresh()
        self.blackbodies.refresh()
        step, ready = self.steps.step, self.state == "ready"
        self.prepare.setVisible(bool(step.prepare))
        self.prepare.setEnabled(ready and not self.steps.waiting)
        done = "  ✓" if self._is_prepared(step) else ""
        if step.prepare and (text := _caption(step) + done) != self.prepare.text():
            self.prepare.setText(text)
            self.prepare.setShortcut("F4")
        # Forgetting to cool the detector is a mistake to learn from; a wrong cell or set point
        # would only give a wrong number.
        may_skip = not step.prepare or step.needs_bench
        self.steps.enable(ready and (may_skip or self._is_prepared(step)))

    def _is_prepared(self, step: GuideStep) -> bool:
        return (
            self._prepared is not None and self.steps.steps[self._prepared].prepare == step.prepare
        )

    def _prepare(self) -> None:
        number, step = self.steps.number, self.steps.step
        self.banner.clear()

        def work(lab: Any) -> None:
            lab.run(step.prepare)
            self.live.analyst.post(StepPrepared(number))

        self.live.submit(step.title, work)

    def _measure(self, number: int) -> None:
        step = self.steps.steps[number]
        self.banner.clear()
        self.steps.waiting = True

        def work(lab: Any) -> None:
            self.live.engine.start_recording(new_recording_path())
            lab.do(step.measure)
            self.steps.judge(number)

        self.live.submit(step.title, work)


class FilePractical(Workspace):
    name = "practical"

    def __init__(self, guide: Guide, folder: Path, banner: widgets.Banner) -> None:
        self.choice = FileChoice(folder)
        self.analyst = LiveAnalysis(
            Analysis(Pipeline(guide.analysis), guide.file.name, [folder.name])
        )
        super().__init__(self.analyst, banner)
        self._chosen: dict[int, tuple[str, str]] = {}
        steps = [step for step in guide.file.steps if not step.needs_bench]
        self.steps = Steps(steps, self.analyst, self._use_file, self.choice)
        self.steps.list.currentRowChanged.connect(self._offer)
        self._offer()
        source = widgets.Badge(
            f"Files in {folder}. Choose one for each step; skip those that you lack."
        )
        layout = widgets.column(widgets.row(source, None, margin=4), self.steps)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        self.steps.on_event(event)

    def refresh(self) -> None:
        self.steps.enable(self.choice.path is not None)
        if self.steps.step.measure and self.steps.go.text() != "Use this file":
            self.steps.go.setText("Use this file")
            self.steps.go.setShortcut("F5")

    def _offer(self) -> None:
        self.choice.setVisible(self.steps.step.measure is not None)
        self._asked = asked_with_a_file(self.steps.step, self.analyst.analysis.pipeline.settings)
        self.choice.offer(self._asked, self._chosen.get(self.steps.number))

    def _use_file(self, number: int) -> None:
        step, path, typed = self.steps.step, self.choice.path, self.choice.number.text()
        self.banner.clear()
        try:
            answer = self._asked.parse(typed) if self._asked else None
        except InputError as error:
            self.banner.show_error(str(error))
            return

        def work() -> None:
            assert path
            self.analyst.add(frame_from_file(step, path, answer, number, self.analyst.analysis))
            self.steps.judge(number)

        self._chosen[number] = (self.choice.file.currentText(), typed)
        self.steps.waiting = True
        self.analyst.submit(work)


def _caption(step: GuideStep) -> str:
    last = step.prepare[-1]
    if isinstance(last, Set):
        return f"Set the {last.blackbody} blackbody to {last.temperature - ZERO_CELSIUS:.4g} °C"
    return str(last).rstrip(".")
