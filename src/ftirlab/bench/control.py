"""Pausing, stopping and aborting a run, from another thread or a signal."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from ftirlab.bench.console import console_held_open

_POLL = 0.02  # s


class Stopped(BaseException):
    """The operator stopped the run. Like KeyboardInterrupt, it is no error to catch and retry."""


class Aborted(Stopped):
    """The operator stopped the run at once."""


class Control:
    """Requests are only flags, which the run looks at wherever it can safely give way.

    *Stop* lets the measurement in progress finish and be recorded. *Abort* does not wait for it.
    """

    def __init__(self) -> None:
        self.paused = self.stopping = self.aborting = False

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def stop(self) -> None:
        self.stopping = True

    def abort(self) -> None:
        self.stopping = self.aborting = True

    def clear(self, abort_too: bool) -> None:
        """Forget the requests that have been met."""
        self.paused = self.stopping = False
        if abort_too:
            self.aborting = False

    def check_abort(self) -> None:
        if self.aborting:
            raise Aborted

    def check_stop(self) -> None:
        self.check_abort()
        if self.stopping:
            raise Stopped

    def checkpoint(self) -> None:
        """Between steps: give way to a stop, and stand still while paused."""
        self.check_stop()
        while self.paused:
            time.sleep(_POLL)
            self.check_stop()


@contextmanager
def signals_handled(control: Control, tell: Callable[[str], None]) -> Iterator[None]:
    """Ctrl-C stops, a second one or SIGTERM aborts, and none can interrupt the clean-up."""

    def handle(number: int, _: FrameType | None) -> None:
        if number == signal.SIGINT and not control.stopping:
            control.stop()
            message = "Stopping after this measurement. Press Ctrl-C again to abort it."
        else:
            control.abort()
            message = "Aborting. The devices are being made safe."
        # A handler may have interrupted a write to the same stream.
        threading.Thread(target=tell, args=(message,), daemon=True).start()

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # A hang-up that is being ignored, as under nohup, stays ignored.
    hang_up = getattr(signal, "SIGHUP", None)
    numbers = [n for n in numbers if n != hang_up or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        with console_held_open(control.abort):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
