"""A bench worked by hand from a display. All device traffic is in one thread of its own."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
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
from ftirlab.display.live_analysis import LiveAnalysis
from ftirlab.display.live_recording import LiveRecording
from ftirlab.display.worker import explain
from ftirlab.experiment.analysis import Analysis, format_time
from ftirlab.pipeline import Pipeline, merge_settings
from ftirlab.pipeline.pipeline import AnalysisSettings

_IDLE_POLL = 0.2  # s of real time
_FASTEST_IDLE = 2000.0  # times real time
_LONGEST_REST = 30.0  # s of simulated time without a reading
_SLOWEST_POLL = 1.0  # s between readings of real blackbodies


class LiveBench:
    """Its methods only leave requests, and never block. News comes in ``analysis.events``.

    Events: ``state`` (connecting, ready, busy, failed, closed), ``devices``, ``step``,
    ``progress``, ``temperatures``, ``prompt``, ``notice``, ``recording``, ``done`` and ``error``.
    After an abort, or a failure of a device or of the recording, every device is made safe.
    """

    def __init__(
        self, description: BenchDescription, settings: AnalysisSettings | None = None
    ) -> None:
        self.description, self.control = description, Control()
        simulated = ["SIMULATED"] if description.file.simulation else []
        pipeline = Pipeline(merge_settings(description.analysis, settings or {}))
        self.analysis = LiveAnalysis(Analysis(pipeline, description.file.name, simulated))
        self._recording = LiveRecording(self.analysis)
        self.analysis.on_settings = self._recording.note_settings
        self.repeating: Acquire | None = None
        """While set, this is measured again and again between other jobs."""
        self.bench: Bench | None = None
        self.session: Session | None = None
        self._post = self.analysis.post
        self._jobs: deque[tuple[str, Callable[[Session], object]]] = deque()
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._to_switch_off: list[str] = []
        self._connected = self._has_connected = self._closing = self._settling = False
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

    def record_from_now(self, path: Path) -> None:
        """Unless a recording is open. It blocks, so it is for jobs; a display starts one."""
        if self.bench:
            self._recording.start(path, self.bench)

    def stop_recording(self) -> None:
        self.analysis.submit(self._recording.stop)

    def close(self) -> None:
        self._closing = True
        self.abort()

    def wait_closed(self) -> None:
        self._thread.join()

    def _work(self) -> None:
        with ExitStack() as closing:  # in reverse, and each even if the one before fails
            closing.callback(lambda: self._post("state", state="closed", unsafe=self._not_safe()))
            closing.callback(self.analysis.close)
            closing.callback(self._recording.close)
            closing.callback(lambda: self.bench.close() if self.bench else None)
            while not self._closing:
                self._turn()

    def _turn(self) -> None:
        title = ""
        try:
            self.control.check_stop()
            if self._reconnect:
                self._connect()
            elif self.session is None or not self._connected:
                self._jobs.clear()
                time.sleep(_IDLE_POLL)
            elif waiting := self._next_job():
                title, job = waiting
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

    def _next_job(self) -> tuple[str, Callable[[Session], object]] | None:
        try:
            return self._jobs.popleft()
        except IndexError:  # asking first would race with a stop, which empties it
            return None

    def _connect(self) -> None:
        self._reconnect = False
        self._post("state", state="connecting")
        if self.bench is None:
            self.bench = Bench(
                self.description, operator=self._ask, tell=self._tell, control=self.control
            )
            self.session = Session(self.bench, self._recording.add, self._note)
            self.analysis.analysis.facts.append(format_time(self.bench.context.clock.now())[:10])
        self.bench.connect()
        self._connected = self._has_connected = True
        if self.bench.unsafe:  # a blackbody that was out of reach may still be heating
            self._make_safe()
        self._post("devices", identities=dict(self.bench.identities), failed=None)
        self._post("state", state="ready")

    def _rest(self, session: Session) -> None:
        clock = session.bench.context.clock
        simulated = isinstance(clock, SimulatedClock)
        if simulated or time.monotonic() - self._polled > _SLOWEST_POLL:
            self._polled = time.monotonic()
            session.read_blackbodies()
        tick, start = _IDLE_POLL / 10, clock.now()
        for _ in range(10):
            if self._jobs or self.control.stopping or clock.now() - start >= _LONGEST_REST:
                break
            time.sleep(tick)
            # Time hurries only for a blackbody: a calibration must not age while a student reads.
            if isinstance(clock, SimulatedClock):
                clock.elapsed += tick * (min(clock.speed, _FASTEST_IDLE) if self._settling else 1)

    def _recover(self, cause: BaseException) -> None:
        self.repeating = None
        self._jobs.clear()
        device_failed = isinstance(cause, DeviceError)
        if not isinstance(cause, Stopped):
            self._post("error", message=explain(cause))
        if isinstance(cause, StorageError):
            self._recording.stop(str(cause))
        dangerous = isinstance(cause, Aborted | DeviceError | StorageError)
        if dangerous and self._has_connected and not self._closing:
            self._make_safe()
        if device_failed and self.bench:
            devices = self.bench.devices.items()
            failed = next(
                (name for name, each in devices if str(cause).startswith(each.name)), None
            )
            self._post("devices", identities=dict(self.bench.identities), failed=failed)
        self._connected = self._connected and not device_failed
        if not self._closing:
            self.control.clear(abort_too=dangerous)  # an abort may have come just after a stop
        self._post("state", state="ready" if self._connected else "failed")

    def _make_safe(self) -> None:
        assert self.bench
        assert self.session
        self._post("state", state="busy", title="Making the devices safe")
        self.bench.make_safe()
        self.session.forget_state()
        for message in (left := self._not_safe()):
            self._post("error", message=message)
        if not left:
            self._post(
                "notice", message="The blackbodies are switched off, and the mirror is parked."
            )

    def _not_safe(self) -> list[str]:
        """What is left for the operator to do."""
        by_hand, self._to_switch_off = self._to_switch_off, []
        return [*(self.bench.unsafe if self.bench else ()), *by_hand]

    def _note(self, event: dict[str, Any]) -> None:
        if event["event"] == "temperatures" and self.session:
            event = {**event, "set_points": dict(self.session.set_points)}
            self._settling = bool(
                ({*event["set_points"]} & {*event["temperatures"]}) - {*event["stable"]}
            )
        self.analysis.events.put(event)

    def _tell(self, question: Question) -> None:
        if question.action == "switch-off":  # a notice would be replaced by the next
            self._to_switch_off.append(question.message)
        else:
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
