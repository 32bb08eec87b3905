"""A bench worked by hand from a display. All device traffic is in one thread of its own."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.bench import Question
from ftirlab.bench.clock import SimulatedClock
from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Aborted, Control, Stopped
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.rehearsal import rehearse
from ftirlab.bench.session import Session
from ftirlab.bench.steps import Acquire, Set, Wait
from ftirlab.core.errors import DeviceError, StorageError
from ftirlab.core.frame import Frame
from ftirlab.pipeline import Pipeline, merge_settings
from ftirlab.pipeline.pipeline import AnalysisSettings
from ftirlab.runs import Recorder
from ftirlab.workflows.analysis import Analysis, format_time
from ftirlab.workflows.monitoring import LiveAnalysis, explain
from ftirlab.workflows.recording import open_recorder

_IDLE_POLL = 0.2  # s of real time
_FASTEST_IDLE = 2000.0  # times real time
_SLOWEST_POLL = 1.0  # s between readings of real blackbodies


class LiveBench:
    """Its methods only leave requests, and never block. News comes in ``analysis.events``.

    Events: ``state`` (connecting, ready, busy, failed, closed), ``devices``, ``step``,
    ``progress``, ``temperatures``, ``prompt``, ``notice``, ``recording``, ``done`` and ``error``.
    After an error or an abort, every device is made safe.
    """

    def __init__(
        self, description: BenchDescription, settings: AnalysisSettings | None = None
    ) -> None:
        self.description, self.control = description, Control()
        simulated = ["SIMULATED"] if description.file.simulation else []
        pipeline = Pipeline(merge_settings(description.analysis, settings or {}))
        self.analysis = LiveAnalysis(Analysis(pipeline, description.file.name, simulated))
        self.analysis.on_settings = self._record_settings
        self.repeating: Acquire | None = None
        """While set, this is measured again and again between other jobs."""
        self.bench: Bench | None = None
        self.session: Session | None = None
        self._post = self.analysis.post
        self._jobs: deque[tuple[str, Callable[[Session], object]]] = deque()
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._recorder: Recorder | None = None
        self._recording = threading.RLock()
        self._connected = self._closing = self._settling = False
        self._reconnect, self._polled = True, 0.0
        self._thread = threading.Thread(target=self._work, name="devices")
        self._thread.start()

    def submit(self, title: str, job: Callable[[Session], object]) -> None:
        self._jobs.append((title, job))

    def run(self, procedure: Procedure, recording: Path) -> None:
        """Check it, start recording unless that is under way, and carry it out."""

        def carry_out(lab: Session) -> None:
            plan = rehearse(procedure, self.description)
            for stage, changes in procedure.analysis.items():
                self.analysis.configure(stage, changes)
            self._post("progress", total=0 if plan.endless else plan.step_count)
            self.record_from_now(recording)
            lab.begin_procedure()
            procedure.carry_out(lab)

        self.repeating = None
        self.submit(procedure.name, carry_out)

    def calibrate(self, set_points: Sequence[Set], hurry: bool = False) -> None:
        """Set, await and measure the blackbodies, as a new calibration.

        With ``hurry`` a simulated bench does so at once, with two more temperatures between.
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
                lab.begin_procedure()
                lab.run(set_points)  # all start to settle at once
                for step in steps:
                    lab.run([step, Wait(blackbody=step.blackbody), Acquire(scene=step.blackbody)])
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
        self.analysis.submit(lambda: self.record_from_now(path))

    def stop_recording(self) -> None:
        self.analysis.submit(self._stop_recording)

    def close(self) -> None:
        self._closing = True
        self.abort()

    def wait_closed(self) -> None:
        self._thread.join()

    def _work(self) -> None:
        try:
            while not self._closing:
                self._turn()
        finally:
            if self.bench:
                self.bench.close()
            self._stop_recording()
            self.analysis.close()
            self._post("state", state="closed", unsafe=self.bench.unsafe if self.bench else [])

    def _turn(self) -> None:
        title = ""
        try:
            self.control.check_stop()
            if self._reconnect:
                self._connect()
            elif self.session is None or not self._connected:
                self._jobs.clear()
                time.sleep(_IDLE_POLL)
            elif self._jobs:
                title, job = self._jobs.popleft()
                self._post("state", state="busy", title=title)
                job(self.session)
                self._post("done", title=title, succeeded=True)
                self._post("state", state="ready")
            elif (step := self.repeating) and not self.control.paused:
                self.session.do(step)
            else:
                self._rest(self.session)
        except (Exception, Stopped) as cause:
            self._recover(cause)
            if title:
                self._post("done", title=title, succeeded=False)

    def _connect(self) -> None:
        self._reconnect = False
        self._post("state", state="connecting")
        if self.bench is None:
            self.bench = Bench(
                self.description, operator=self._ask, tell=self._tell, control=self.control
            )
            self.session = Session(self.bench, self._add, self._note)
            self.analysis.analysis.facts.append(format_time(self.bench.context.clock.now())[:10])
        self.bench.connect()
        self._connected = True
        self._post("devices", identities=dict(self.bench.identities), failed=None)
        self._post("state", state="ready")

    def _rest(self, session: Session) -> None:
        clock = session.bench.context.clock
        simulated = isinstance(clock, SimulatedClock)
        if simulated or time.monotonic() - self._polled > _SLOWEST_POLL:
            self._polled = time.monotonic()
            session.read_blackbodies()
        for _ in range(10):
            if self._jobs or self.control.stopping:
                break
            time.sleep(_IDLE_POLL / 10)
            # Time hurries only for a blackbody: a calibration must not age while a student reads.
            if isinstance(clock, SimulatedClock):
                clock.elapsed += (
                    _IDLE_POLL / 10 * (min(clock.speed, _FASTEST_IDLE) if self._settling else 1)
                )

    def _recover(self, cause: BaseException) -> None:
        self.repeating = None
        self._jobs.clear()
        device_failed = isinstance(cause, DeviceError)
        if not isinstance(cause, Stopped):
            self._post("error", message=explain(cause))
        if isinstance(cause, StorageError):
            self._stop_recording()
        dangerous = isinstance(cause, Aborted | DeviceError | StorageError)
        if dangerous and self._connected and self.bench and self.session and not self._closing:
            self._post("state", state="busy", title="Making the devices safe")
            self.bench.make_safe()
            self.session.forget_state()
            for message in self.bench.unsafe:
                self._post("error", message=message)
            if not self.bench.unsafe:
                self._post(
                    "notice", message="The blackbodies are switched off, and the mirror is parked."
                )
        if device_failed and self.bench:
            devices = self.bench.devices.items()
            failed = next(
                (name for name, each in devices if str(cause).startswith(each.name)), None
            )
            self._post("devices", identities=dict(self.bench.identities), failed=failed)
        self._connected = self._connected and not device_failed
        if not self._closing:
            self.control.clear()
        self._post("state", state="ready" if self._connected else "failed")

    def _add(self, frame: Frame) -> None:
        with self._recording:
            try:
                if self._recorder:
                    self._recorder.add(frame)
                    self._post("recording", path=self._recorder.path, frames=self._recorder.frames)
            finally:
                self.analysis.add(frame)

    def _note(self, event: dict[str, Any]) -> None:
        if event["event"] == "temperatures" and self.session:
            event = {**event, "set_points": dict(self.session.set_points)}
            self._settling = bool(
                ({*event["set_points"]} & {*event["temperatures"]}) - {*event["stable"]}
            )
        self.analysis.events.put(event)

    def record_from_now(self, path: Path) -> None:
        """Unless a recording is open. It blocks, so it is for jobs; a display starts one."""
        with self._recording:
            if self._recorder is None and self.bench and not self._closing:
                described = {"name": self.analysis.analysis.title, "text": ""}
                self._recorder = open_recorder(
                    path, self.bench, self.analysis.analysis.pipeline, described
                )
                for frame in sorted(self.analysis.context.values(), key=lambda frame: frame.index):
                    self._recorder.add(frame)
                self._post("recording", path=path, frames=self._recorder.frames)

    def _stop_recording(self) -> None:
        with self._recording:
            recorder, self._recorder = self._recorder, None
            if recorder:
                with recorder, suppress(StorageError):
                    recorder.log({"event": "end", "status": "stopped", "complete": True})
                self._post("recording", path=None, frames=recorder.frames)

    def _record_settings(self, stage: str, changes: Mapping[str, Any]) -> None:
        with self._recording:
            if self._recorder:
                frame = self._recorder.frames
                self._recorder.log(
                    {"event": "settings", "frame": frame, "stage": stage, "changes": changes}
                )

    def _tell(self, question: Question) -> None:
        self._post("notice", message=question.message)

    def _ask(self, question: Question) -> str:
        self._answers = queue.SimpleQueue()
        self._post("prompt", question=question)
        try:
            while True:
                self.control.check_stop()
                with suppress(queue.Empty):
                    return self._answers.get(timeout=0.05)
        finally:
            self._post("prompt", question=None)
