"""The engine in a thread of its own, taking requests from a display."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.analysis.calibration import Calibration
from ftirlab.bench import Question
from ftirlab.bench.clock import SimulatedClock
from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Aborted, Control, Stopped
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.events import BenchWarned, TemperaturesRead
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.session import Session
from ftirlab.bench.steps import Acquire, Set, Wait
from ftirlab.core.errors import DeviceError, StorageError
from ftirlab.core.events import Event
from ftirlab.core.frame import Frame
from ftirlab.display.events import (
    BenchClosed,
    BenchState,
    DevicesTried,
    Failed,
    JobEnded,
    Prompted,
    Remarked,
)
from ftirlab.display.live_analysis import LiveAnalysis
from ftirlab.display.worker import explain
from ftirlab.experiment.analysis import Analysis, format_time
from ftirlab.experiment.engine import Engine
from ftirlab.experiment.events import FrameRecorded, MadeSafe, MakingSafe
from ftirlab.pipeline import AnalysisSettings, Pipeline, merge_settings

_IDLE_POLL = 0.2  # s of real time; the display still looks live
_FASTEST_IDLE = 2000.0  # times real time; a blackbody then settles in a fraction of a second
_LONGEST_REST = 30.0  # s of simulated time without a reading: half the dwell that makes it stable


class LiveBench:
    """Its methods only leave requests, and never wait for a device. Events go to ``analyst``.

    Attributes
    ----------
    repeating
        While set, this is measured again and again between other jobs.
    background_times
        When the last background of each scene was measured.
    record_to
        While set, it names the recording that a measurement by hand opens, if none is open.
    """

    def __init__(
        self,
        description: BenchDescription,
        settings: AnalysisSettings | None = None,
        title: str | None = None,
    ) -> None:
        self.description, self.control = description, Control()
        pipeline = Pipeline(merge_settings(description.analysis, settings or {}))
        self.bench = Bench(description, operator=self._ask, tell=self._tell, control=self.control)
        simulated = ["SIMULATED"] if description.file.simulation else []
        facts = [*simulated, format_time(self.bench.context.clock.now())[:10]]
        self.analyst = LiveAnalysis(Analysis(pipeline, title or description.file.name, facts))
        self.engine = Engine(self.bench, self._note, self.analyst)
        self.repeating: Acquire | None = None
        self.record_to: Callable[[], Path] | None = None
        self.background_times: dict[str, float | None] = {}
        self._post = self.analyst.post
        self._jobs: deque[tuple[str, Callable[[Session], object]]] = deque()
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._to_switch_off: list[str] = []
        self._state_left = ""
        self._closing = self._settling = False
        self._reconnect = True
        self._thread = threading.Thread(target=self._work, name="devices")
        self._thread.start()

    def submit(self, title: str, job: Callable[[Session], object]) -> None:
        self._jobs.append((title, job))

    def measure(self, step: Acquire) -> None:
        self.submit(str(step), partial(self._measure, step))

    def run(self, procedure: Procedure, path: Path, **options: Any) -> None:
        """As `Engine.run`, with its options."""

        def carry_out(_: Session) -> None:
            summary = self.engine.run(procedure, path, **options)
            if summary.status != "finished":
                self._recover(summary.failure, made_safe=not summary.blackbodies_left_on)
            said = f"{procedure.name}: {summary.status}. {summary.frames} frames are in {path}."
            self._post(Remarked(f"{said} {self._state_left}".rstrip()))

        self.repeating = None
        self.submit(procedure.name, carry_out)

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        self.engine.configure(stage, changes)

    def load_calibration(self, changes: Mapping[str, Any]) -> None:
        """As `configure`, but the ``file`` also takes the place of the blackbodies so far."""

        def work(_: Session) -> None:
            Calibration.load(changes["file"])  # a wrong file must not cost the one in force
            self.engine.start_afresh()
            self.background_times.clear()
            self.configure("calibration", changes)
            self._post(Remarked(f"{Path(changes['file']).name} calibrates the next measurement."))

        self.submit("Loading the calibration", work)

    def calibrate(self, set_points: Sequence[Set], hurry: bool = False, **keys: Any) -> None:
        """Set, await and measure the blackbodies, as a new calibration.

        With ``hurry`` a simulated bench does so at once, with two more temperatures between.
        ``keys`` are further ones of each `Acquire`.
        """

        def work(lab: Session) -> None:
            clock, steps = lab.bench.context.clock, list(set_points)
            speed = getattr(clock, "speed", 1.0)
            if hurry and isinstance(clock, SimulatedClock) and len(steps) > 1:
                clock.speed = math.inf
                hot, lowest = steps[-1], self.description.blackbody(steps[-1].blackbody).lowest
                between = np.linspace(max(steps[0].temperature, lowest), hot.temperature, 4)[1:-1]
                steps[-1:-1] = [hot.model_copy(update={"temperature": round(k)}) for k in between]
            try:
                self._record()
                lab.begin_calibration()
                lab.run(set_points)  # all start to settle at once
                for step in steps:
                    lab.run([step, Wait(blackbody=step.blackbody)])
                    self._measure(Acquire(scene=step.blackbody, **keys), lab)
            finally:
                if isinstance(clock, SimulatedClock):
                    clock.speed = speed

        self.submit("Calibrating", work)

    def stop(self) -> None:
        self.repeating = None
        self._jobs.clear()
        self.control.stop()

    def abort(self) -> None:
        self.stop()
        self.control.abort()

    def reconnect(self) -> None:
        self._reconnect = True

    def answer(self, text: str) -> None:
        self._answers.put(text)

    def start_recording(self, path: Path) -> None:
        """To this file. A recording that is open ends first."""

        def work() -> None:
            self.engine.stop_recording()
            self.engine.start_recording(path)

        self.record_to = None
        self.analyst.submit(work)

    def stop_recording(self) -> None:
        self.record_to = None
        self.analyst.submit(self.engine.stop_recording)

    def close(self) -> None:
        self._closing = True
        self.abort()

    def wait_closed(self) -> None:
        self._thread.join()

    def _work(self) -> None:
        with ExitStack() as closing:  # in reverse, and each even if the one before fails
            closing.callback(lambda: self._post(BenchClosed(self._not_safe())))
            closing.callback(self.analyst.close)
            closing.callback(self.engine.close)
            while not self._closing:
                self._turn()

    def _turn(self) -> None:
        title = ""
        try:
            with self.engine.attending() as session:
                self.control.check_stop()
                if self._reconnect:
                    self._connect()
                elif not self.engine.connected:
                    self._jobs.clear()
                    time.sleep(_IDLE_POLL)
                elif waiting := self._next_job():
                    title, job = waiting
                    self._post(BenchState("busy", title))
                    job(session)
                    self._post(JobEnded(title, succeeded=True))
                    self._post_state()
                elif (step := self.repeating) and not self.control.paused:
                    self._measure(step, session)
                else:
                    self._rest(session)
        except (Exception, Stopped) as cause:
            self._recover(cause, made_safe=isinstance(cause, Aborted | DeviceError | StorageError))
            self._post_state()
            if title:
                self._post(JobEnded(title, succeeded=False))

    def _measure(self, step: Acquire, session: Session) -> None:
        self._record()
        self._note_background(session.do(step))

    def _note_background(self, frame: Frame | None) -> None:
        if frame and frame.role == "background":
            self.background_times[frame.scene] = frame.time

    def _record(self) -> None:
        record_to = self.record_to
        if record_to is None or self.engine.is_recording:
            return
        try:
            self.engine.start_recording(record_to())
        except (StorageError, OSError) as error:  # a folder that cannot be written to
            self.record_to = None
            self._post(Failed(f"Nothing is being recorded. {explain(error)}"))

    def _next_job(self) -> tuple[str, Callable[[Session], object]] | None:
        try:
            return self._jobs.popleft()
        except IndexError:  # asking first would race with a stop, which empties it
            return None

    def _connect(self) -> None:
        self._reconnect = False
        self._post(BenchState("connecting"))
        self.engine.connect()
        self._post(DevicesTried(dict(self.bench.identities)))
        self._post_state()

    def _post_state(self) -> None:
        self._post(BenchState("ready" if self.engine.connected else "failed"))

    def _rest(self, session: Session) -> None:
        clock = session.bench.context.clock
        if session.bench.simulation:  # the engine reads real ones by itself
            session.read_blackbodies()
        tick, start = _IDLE_POLL / 10, clock.now()
        for _ in range(10):
            if self._jobs or self.control.stopping or clock.now() - start >= _LONGEST_REST:
                break
            time.sleep(tick)
            # Time hurries only for a blackbody: a calibration must not age while a student reads.
            if isinstance(clock, SimulatedClock):
                clock.elapsed += tick * (min(clock.speed, _FASTEST_IDLE) if self._settling else 1)

    def _recover(self, cause: BaseException | None, *, made_safe: bool) -> None:
        """Drop what was asked for before, and say what went wrong."""
        self.repeating = None
        self._jobs.clear()
        if cause is not None and not isinstance(cause, Stopped):
            self._post(Failed(explain(cause)))
        if isinstance(cause, DeviceError):
            names = {device.name: name for name, device in self.bench.devices.items()}
            self._post(DevicesTried(dict(self.bench.identities), names.get(cause.device or "")))
        if not self._closing:
            self.control.clear(abort_too=made_safe)  # an abort may have come just after a stop

    def _not_safe(self) -> list[str]:
        """What is left for the operator to do."""
        by_hand, self._to_switch_off = self._to_switch_off, []
        return [*self.bench.unsafe, *by_hand]

    def _note(self, event: Event) -> None:
        match event:
            case TemperaturesRead():
                self._settling = event.settling
            case BenchWarned(notice):
                self._post(Failed(notice))  # a remark would be replaced by the next
            case MakingSafe():
                self._post(BenchState("busy", "Making the devices safe"))
            case MadeSafe() if not self._closing:
                self._say_how_it_is_left(event)
            case FrameRecorded(frame):
                self._note_background(frame)
                return  # it holds the samples, which the display gets from the analysis
        self._post(event)

    def _say_how_it_is_left(self, event: MadeSafe) -> None:
        blackbodies = "left on" if event.blackbodies_left_on else "switched off"
        self._state_left = f"The blackbodies are {blackbodies}, and the mirror is parked."
        if not self.bench.blackbodies:
            self._state_left = "The bench is at rest."
        for message in self._not_safe():
            self._state_left = ""
            self._post(Failed(message))
        if self._state_left:
            self._post(Remarked(self._state_left))

    def _tell(self, question: Question) -> None:
        if question.action == "switch-off":  # a remark would be replaced by the next
            self._to_switch_off.append(question.message)
        else:
            self._post(Remarked(question.message))

    def _ask(self, question: Question) -> str:
        self._answers = queue.SimpleQueue()
        self._post(Prompted(question))
        try:
            while True:
                self.control.check_stop()
                with suppress(queue.Empty):
                    return self._answers.get(timeout=0.05)
        finally:
            self._post(Prompted(None))
