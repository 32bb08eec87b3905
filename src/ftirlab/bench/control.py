"""Pausing, stopping and aborting a run, from another thread or a signal."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ftirlab.bench.console import console_held_open
from ftirlab.bench.signals import SignalListener
from ftirlab.core.errors import FtirlabError

_POLL = 0.02  # s; too short for the operator to notice

_abortable: ContextVar[bool] = ContextVar("abortable", default=True)


class Stopped(BaseException):
    """The operator stopped the run. Like KeyboardInterrupt, it is no error to catch and retry."""


class Aborted(Stopped):
    """The run was stopped at once."""


class Control:
    """Requests are only flags, which the run looks at wherever it can safely give way.

    *Stop* lets the measurement in progress finish and be recorded. *Abort* does not wait for it.

    Attributes
    ----------
    failure
        Why the run is being aborted, unless the operator asked for that.
    heeded
        Whether the main thread has met the last request.
    """

    def __init__(self) -> None:
        self.paused = self.stopping = self.aborting = self.heeded = False
        self.failure: FtirlabError | None = None

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def stop(self) -> None:
        self.heeded, self.stopping = False, True

    def abort(self) -> None:
        self.heeded, self.aborting, self.stopping = False, True, True

    def fail(self, failure: FtirlabError) -> None:
        """Abort because of an error that another thread met. The first cause stands."""
        if not self.aborting:
            self.failure = failure
            self.abort()

    def clear(self, abort_too: bool) -> None:
        """Forget the requests that have been met."""
        self.paused = self.stopping = False
        if abort_too:
            self.failure, self.aborting = None, False

    def check_abort(self) -> None:
        if self.aborting and _abortable.get():
            self._give_way(Aborted)

    def check_stop(self) -> None:
        self.check_abort()
        if self.stopping and _abortable.get():
            self._give_way(Stopped)

    def checkpoint(self) -> None:
        """Between steps: give way to a stop, and stand still while paused."""
        self.check_stop()
        while self.paused:
            time.sleep(_POLL)
            self.check_stop()

    def _give_way(self, request: type[Stopped]) -> None:
        if threading.current_thread() is threading.main_thread():
            self.heeded = True
        raise request


@contextmanager
def unabortable() -> Iterator[None]:
    """For making safe: this thread ignores the abort, while all others still meet it."""
    token = _abortable.set(False)
    try:
        yield
    finally:
        _abortable.reset(token)


@contextmanager
def signals_handled(control: Control, tell: Callable[[str], None]) -> Iterator[None]:
    """Ctrl-C stops, a second one or SIGTERM aborts, and none can interrupt the clean-up."""

    def request(is_ctrl_c: bool) -> None:
        if is_ctrl_c and not control.stopping:
            control.stop()
            message = "Stopping after this measurement. Press Ctrl-C again to abort it."
        else:
            control.abort()
            message = "Aborting. The devices are being made safe."
        threading.Thread(target=tell, args=(message,), daemon=True).start()  # it may block

    def is_unheeded() -> bool:
        return control.stopping and not control.heeded

    with SignalListener(request, is_unheeded, control.check_stop), console_held_open(control.abort):
        yield
