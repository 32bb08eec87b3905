"""The guided practical, on a bench or from a folder of files."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from ftirlab.bench.description import BenchDescription
from ftirlab.bench.events import BenchWarned
from ftirlab.bench.session import Session
from ftirlab.bench.steps import Prompt
from ftirlab.core.errors import InputError
from ftirlab.core.events import Event
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice
from ftirlab.display.guide import StepMeasured, StepPrepared, StepsJudged
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.worker import Worker
from ftirlab.experiment.events import MakingSafe, RecordingChanged
from ftirlab.experiment.guide import Guide, GuideStep, asked_with_a_file
from ftirlab.experiment.guide_progress import Measured, Progress, Source
from ftirlab.pipeline import merge_settings
from ftirlab_gui import widgets
from ftirlab_gui.device_panel import Blackbodies
from ftirlab_gui.live_workspace import LiveWorkspace, new_recording_path
from ftirlab_gui.practical_page import FileChoice
from ftirlab_gui.practical_steps import Steps, preparation
from ftirlab_gui.practical_work import Work
from ftirlab_gui.workspace import Workspace

_PREPARE_WIDTH = 340  # px; the longest caption of the shipped guide fits with its tick
_ONE_CALIBRATION = (
    "All steps share one calibration. If the instrument has been switched off or adjusted since "
    "the earlier ones, measure them again before you measure more."
)
_RESUMABLE = "Your work is saved. To go on later, choose 'Resume a practical' on the start page."
_NOT_AS_REPORTED = Notice(
    "In this practical, steps were repeated, taken out or done out of order. A replay follows the "
    "order of measuring, so its numbers may differ from the report's. To see those, resume the "
    "practical.",
    code="not-as-reported",
    source="guide",
)


class BenchPractical(LiveWorkspace):
    """``doubts`` are of the bench, where the ``progress`` in ``path`` was made on another."""

    name = "practical"

    def __init__(
        self,
        guide: Guide,
        live: LiveBench,
        banner: widgets.Banner,
        progress: Progress | None = None,
        path: Path | None = None,
        doubts: Sequence[Notice] = (),
    ) -> None:
        super().__init__(live, banner)
        self._resuming, self._notes = progress is not None, list(doubts)
        self._prepared: int | None = None
        self._newest: Source | None = None
        self._replays_warned = False
        progress = progress or Progress.on_bench(guide, live.description)
        settings = merge_settings(live.description.analysis, guide.analysis)
        self.work = Work(progress, settings, live.analyst, path)
        self.work.first_saved.connect(self.wrote)
        self.prepare = widgets.button("", self._prepare, "F4")
        self.prepare.setFixedWidth(_PREPARE_WIDTH)
        self.blackbodies = Blackbodies(live, banner, settable=False)
        self.blackbodies.setMaximumHeight(250)
        self.steps = Steps(
            self.work,
            measure=self._measure,
            save=self._save,
            before_measure=self.prepare,
            below_list=self.blackbodies,
        )
        layout = widgets.column(self.status, self.steps)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def reason_to_ask(self) -> str | None:
        if self.state == "busy":
            return " ".join(filter(None, (super().reason_to_ask(), self.work.at_stake())))
        return self.work.at_stake() or (_RESUMABLE if self.recording else None)

    def begin_closing(self) -> None:
        self.work.save()
        super().begin_closing()

    def wait_until_safe(self) -> None:
        super().wait_until_safe()
        self.work.save()

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        self.blackbodies.on_event(event)
        self.steps.on_event(event)
        match event:
            case StepPrepared(number):
                self._prepared = number
            case MakingSafe():
                self._prepared = None
            case RecordingChanged(Path() as path, frames) if frames:
                self._newest = Source(path=str(path.absolute()), frame=frames - 1)
            case StepMeasured(number, frame):
                assert self._newest
                self.work.take(number, Measured(frame, self._newest))
                self.steps.wait(False)
            case StepsJudged() if not (self._replays_warned or self._recording_follows_the_guide()):
                self._replays_warned = True
                self.worker.submit(lambda: self.live.engine.warn_replays(_NOT_AS_REPORTED))
            case BenchWarned(notice) if notice not in self._notes:
                self._notes.append(notice)

    def refresh(self) -> None:
        super().refresh()
        self.blackbodies.refresh()
        step, ready = self.steps.step, self.state == "ready"
        if ready and self._resuming and not self.work.reading:
            self._resume()
        self.prepare.setEnabled(ready and not self.steps.waiting)
        done = "  ✓" if self._is_prepared(step) else ""
        if step.prepare and (text := preparation(step) + done) != self.prepare.text():
            self.prepare.setText(text)
            self.prepare.setToolTip(f"{text} (F4)")
            self.prepare.setShortcut("F4")
        # Forgetting to cool the detector is a mistake to learn from; a wrong cell or set point
        # would only give a wrong number.
        may_skip = not step.prepare or step.needs_bench
        may_measure = may_skip or self._is_prepared(step)
        self.steps.enable(ready and may_measure)
        self.steps.go.setToolTip("F5" if may_measure else f"First press '{preparation(step)}'")

    def _recording_follows_the_guide(self) -> bool:
        """Whether it holds just the frames that the steps use, and in their order."""
        if (newest := self._newest) is None or newest.frame is None:
            return True
        recorded = [Source(path=newest.path, frame=index) for index in range(newest.frame + 1)]
        return recorded == [source for _, source in sorted(self.work.progress.sources.items())]

    def _is_prepared(self, step: GuideStep) -> bool:
        return (
            self._prepared is not None and self.steps.steps[self._prepared].prepare == step.prepare
        )

    def _resume(self) -> None:
        """The operator is asked again to ready the bench, but nothing is heated unasked."""
        self._resuming, steps = False, self.steps.steps
        done = sorted(self.work.frames.items())
        frames = [frame for _, frame in done if isinstance(frame, Frame)]
        readying = [action for n, _ in done if steps[n].needs_bench for action in steps[n].prepare]

        def work(lab: Session) -> None:
            self.live.engine.carry_over(f for f in frames if f.role in ("blackbody", "background"))
            lab.run(action for action in readying if isinstance(action, Prompt))

        self.live.submit("Resuming", work)
        if frames and not self.live.description.file.simulation:
            self.banner.show_notice(_ONE_CALIBRATION)
        for notice in self._notes:
            self.banner.show_error(notice)

    def _prepare(self) -> None:
        number, step = self.steps.number, self.steps.step
        self._prepared = None
        self.banner.clear()

        def work(lab: Session) -> None:
            lab.run(step.prepare)
            self.live.analyst.post(StepPrepared(number))

        self.live.submit(step.title, work)

    def _measure(self, number: int) -> None:
        step = self.steps.steps[number]
        self.banner.clear()
        self.steps.wait()

        def work(lab: Session) -> None:
            assert step.measure
            self.live.engine.start_recording(new_recording_path())
            if frame := lab.do(step.measure):
                self.live.analyst.post(StepMeasured(number, frame))

        self.live.submit(step.title, work)

    def _save(self) -> None:
        bench = self.live.description.file
        facts = ["SIMULATED", bench.name] if bench.simulation else [bench.name]
        _save_report(self.steps, self.banner, facts, list(self._notes))


class FilePractical(Workspace):
    name = "practical"

    def __init__(
        self,
        guide: Guide,
        folder: Path,
        banner: widgets.Banner,
        progress: Progress | None = None,
        path: Path | None = None,
    ) -> None:
        self.choice, self._folder = FileChoice(folder), folder
        progress = progress or Progress.from_files(guide, folder)
        super().__init__(Worker("practical"), banner)
        self._settings = guide.analysis
        self.work = Work(progress, guide.analysis, self.worker, path)
        self.work.first_saved.connect(self.wrote)
        self.steps = Steps(
            self.work, measure=self._use_file, save=self._save, before_measure=self.choice
        )
        self.steps.list.currentRowChanged.connect(self._offer)
        self.choice.number.returnPressed.connect(self.steps.go.click)
        self._offer()
        source = widgets.Badge(
            f"Files in {folder}. Choose one for each step; skip those that you lack."
        )
        layout = widgets.column(widgets.row(source, None, margin=4), self.steps)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def reason_to_ask(self) -> str | None:
        return self.work.at_stake()

    def begin_closing(self) -> None:
        self.work.save()
        super().begin_closing()

    def wait_until_safe(self) -> None:
        self.work.save()

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        self.steps.on_event(event)

    def refresh(self) -> None:
        self.steps.enable(self.choice.path is not None)

    def _offer(self) -> None:
        progress = self.work.progress
        self._asked = asked_with_a_file(self.steps.step, progress.settings_over(self._settings))
        self.choice.offer(self._asked, progress.sources.get(self.steps.number))

    def _use_file(self, number: int) -> None:
        path, typed = self.choice.path, self.choice.number.text().strip() if self._asked else ""
        self.banner.clear()
        if path is None:
            return
        try:
            if self._asked:
                self._asked.parse(typed)
        except InputError as error:
            self.banner.show_error(str(error))
            self.choice.number.setFocus()
            return
        self.steps.wait()
        self.work.take_file(number, Source(path=str(path.absolute()), typed=typed))

    def _save(self) -> None:
        _save_report(self.steps, self.banner, [f"Files in {self._folder.absolute().name}"], [])


def resumed(
    path: Path, banner: widgets.Banner, paced: Callable[[BenchDescription], BenchDescription]
) -> Workspace:
    """The practical that was saved in this file. ``paced`` sets a simulated bench's speed."""
    progress = Progress.load(path)
    guide = progress.own_guide()
    progress.settings_over(guide.analysis)  # what it refuses, it refuses before a thread starts
    if progress.folder:
        return FilePractical(guide, Path(progress.folder), banner, progress, path)
    bench = paced(progress.own_bench())
    doubts = progress.doubts_about(bench)
    live = LiveBench(bench, guide.analysis, guide.file.name)
    return BenchPractical(guide, live, banner, progress=progress, path=path, doubts=doubts)


def _save_report(
    steps: Steps, banner: widgets.Banner, facts: list[str], notes: list[Notice]
) -> None:
    name = steps.work.path.stem if steps.work.path else "practical"
    if folder := steps.work.report_folder.ask(steps, name):
        banner.clear()
        steps.wait()
        steps.work.write_report(folder, [*facts, f"saved on {date.today()}"], notes)
