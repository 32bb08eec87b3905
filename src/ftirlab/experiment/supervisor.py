"""What goes on beside a run on a real bench, whatever the thread that works it is doing."""

import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ftirlab.bench.blackbody_watch import BlackbodyWatch
from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Stopped
from ftirlab.bench.guardian import BEAT, LONGEST_SILENCE, Guardian, Heartbeat, notes_left
from ftirlab.core.errors import DeviceError, FtirlabError
from ftirlab.core.events import Event
from ftirlab.core.notice import Notice

_TICK = 0.1  # s
_READING_INTERVAL = 1.0  # s; with the grace, a heater is off about 2 s after it passes a limit
_OLDEST_READING = 5.0  # s; an older one, of a device that is away, must not pass for a new one
# A night has 40 000 readings, and one that is spoilt must not end it. A sensor that is broken for
# good still has its heater off within 5 s.
_LONGEST_FAILING = 2.0  # s
_GRACE = 0.5  # s for the run to meet an abort by itself; its own waits look every 0.1 s
_LONGEST_GAP = 60.0  # s between two reports; no mere load delays a thread so long
_GUARDIAN_START = 60.0  # s; it needs one, but a virus scanner may first read every library
_LEAVING_TIME = 1.0  # s to wait for a thread, which may be held up by a device that is away


class Supervisor:
    """Each duty has a thread of its own, so that none waits for a device or a disk of another's.

    Attributes
    ----------
    reading
        Whether the blackbodies are connected, and so are to be read.
    run
        The recording in progress.
    """

    def __init__(self, bench: Bench, note: Callable[[Event], None], *, may_be_killed: bool) -> None:
        self.reading = False
        self.run: Path | None = None
        self._bench, self._note, self._control = bench, note, bench.context.control
        self._may_be_killed = may_be_killed
        self._failing_since: dict[BlackbodyWatch, float] = {}
        self._guardian: Guardian | None = None
        self._threads: list[threading.Thread] = []
        self._closed = threading.Event()
        self._aborting_since: float | None = None
        self._has_switched_off = False
        self._reported = 0.0
        self._beating = threading.Lock()

    def start(self) -> None:
        """Returns once the guardian is ready. A simulated bench dies with us, and needs neither."""
        bench = self._bench
        if self._threads or bench.simulation:
            return
        self._reported = bench.context.clock.now()
        for notice in notes_left(bench.description.path, remove=True):
            bench.warn(notice)
        self._repeat("aborts", self._meet_abort, _TICK)
        self._repeat("news", self._report, _READING_INTERVAL)
        for name, watch in bench.readable.items():
            self._repeat(f"watching {name}", partial(self._read, watch), _TICK)
        if bench.can_be_left_unsafe:
            for watch in bench.readable.values():
                watch.ask_whether_heating()
            self._engage_guardian()

    def close(self) -> None:
        """After the bench has been made safe, and before it is disconnected."""
        self._closed.set()
        deadline = time.monotonic() + _LEAVING_TIME
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        if self._guardian:
            self._guardian.dismiss()

    def _repeat(self, name: str, duty: Callable[[], None], interval: float) -> None:
        def work() -> None:
            while not self._closed.wait(interval):
                try:
                    duty()
                except Stopped:
                    continue
                except Exception as error:
                    self._fail(error, name)

        self._threads.append(threading.Thread(target=work, name=name, daemon=True))
        self._threads[-1].start()

    def _fail(self, error: Exception, duty: str) -> None:
        if not isinstance(error, FtirlabError):
            error = DeviceError(f"Supervising the bench ({duty}) failed: {error!r}")
        if self._bench.in_use:
            self._control.fail(error)

    def _read(self, watch: BlackbodyWatch) -> None:
        is_due = self._bench.context.clock.now() - watch.read_at >= _READING_INTERVAL
        if not (is_due and self.reading and self._bench.in_use):
            self._failing_since.pop(watch, None)
            return
        since = self._failing_since.setdefault(watch, time.monotonic())
        try:
            watch.read()
        except DeviceError:
            # Unless it is still reading, the run has met the same fault, and dealt with it.
            if self.reading and time.monotonic() - since >= _LONGEST_FAILING:
                raise
        else:
            del self._failing_since[watch]

    def _report(self) -> None:
        bench, clock = self._bench, self._bench.context.clock
        if (gap := clock.now() - self._reported) > _LONGEST_GAP and bench.in_use:
            text = (
                f"For {gap / 60:.0f} min this computer slept, or its clock was put forward. "
                "Nothing was measured or watched in that time. Set it never to sleep during a "
                "run."
            )
            bench.warn(Notice(text, "computer-slept", "bench"))
        for event in bench.warnings():
            self._note(event)
        ages = [clock.now() - watch.read_at for watch in bench.readable.values()]
        if self.reading and bench.in_use and ages and max(ages) <= _OLDEST_READING:
            self._note(bench.temperatures())
        self._reported = clock.now()

    def _meet_abort(self) -> None:
        bench, control = self._bench, self._control
        if bench.in_use and bench.abort_requested and not control.aborting:
            bench.warn(Notice("The command 'ftirlab safe' aborted this.", "told-to-abort", "bench"))
            control.abort()
        if not (control.aborting and bench.in_use):
            self._aborting_since, self._has_switched_off = None, False
            return
        self._aborting_since = self._aborting_since or time.monotonic()
        if self._has_switched_off:
            bench.confirm_switched_off()
        elif time.monotonic() - self._aborting_since >= _GRACE:
            self._has_switched_off = True
            self._switch_off()

    def _switch_off(self) -> None:
        """The other devices wait for the run's own thread, which may be using them."""
        if not self._bench.watches:
            return
        cause = f"{self._control.failure} " if self._control.failure else ""
        text = f"{cause}The blackbodies are switched off. The rest follows with the next step."
        for notice in self._bench.switch_off() or [Notice(text, "abort-delayed", "bench")]:
            self._bench.warn(notice)

    def _engage_guardian(self) -> None:
        self._guardian = self._new_guardian()
        self._bench.before_heating = self._beat  # we may hang before the next one is due
        self._repeat("heartbeat", self._keep_guardian, BEAT)
        deadline = time.monotonic() + _GUARDIAN_START
        while (guardian := self._guardian) and not guardian.ready.wait(_TICK / 5):
            self._control.check_abort()
            if time.monotonic() > deadline:
                self._warn_unguarded("it does not answer")
                return

    def _new_guardian(self) -> Guardian | None:
        try:
            return Guardian(self._bench.description, may_kill=self._may_be_killed)
        except OSError as error:
            self._warn_unguarded(str(error))
            return None

    def _beat(self) -> None:
        with self._beating:
            if guardian := self._guardian:
                heating = any(watch.may_be_heating for watch in self._bench.watches.values())
                run = self.run
                guardian.beat(Heartbeat(heating, str(run.absolute()) if run else None))

    def _keep_guardian(self) -> None:
        if (guardian := self._guardian) is None:
            return
        if guardian.intervened.is_set():
            guardian.intervened.clear()
            text = (
                f"ftirlab stood still for more than {LONGEST_SILENCE:g} s, so its guardian "
                "switched the blackbodies off."
            )
            self._fail(DeviceError(text), "heartbeat")
        if not guardian.ended.is_set():
            self._beat()
            return
        guardian.dismiss()
        if guardian.ready.is_set():
            self._guardian = self._new_guardian()
        else:
            self._warn_unguarded("it ended at once")
            self._guardian = None

    def _warn_unguarded(self, cause: str) -> None:
        text = (
            f"The guardian could not be started ({cause}). If ftirlab is killed, the blackbodies "
            "stay on."
        )
        self._bench.warn(Notice(text, "no-guardian", "bench"))
