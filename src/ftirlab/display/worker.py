"""A thread that works for a display, and tells it the news as events."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ftirlab.core.errors import FtirlabError, as_notice
from ftirlab.core.events import Event
from ftirlab.core.writing import guarded
from ftirlab.display.events import Failed, Remarked

# A fast stream leaves no spare time. Chores then get a turn this often, in seconds: rarely
# enough that the stream hardly slows.
_LONGEST_WITHOUT_A_CHORE = 1.0


class Chores(NamedTuple):
    """Work that is done in small pieces, whenever no request is waiting."""

    title: str
    done: int
    total: int


def explain(error: BaseException) -> str:
    """Any error, in words that fit the window."""
    if isinstance(error, FtirlabError | OSError):
        return as_notice(error, "error", "window").for_the_window()
    return f"Something unexpected went wrong ({type(error).__name__}: {error})."


class Worker:
    """Does jobs one after another in a thread. A job that fails becomes a `Failed` event."""

    def __init__(self, name: str) -> None:
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._jobs: deque[tuple[object, Callable[[], object]]] = deque()
        self._wake = threading.Condition()
        self._busy = self._closing = self._has_worked = False
        self._began: float | None = None
        self._chore_done = 0.0
        self.thread = threading.Thread(target=self._work, name=name, daemon=True)
        self.thread.start()

    def submit(self, job: Callable[[], object], replaces: object = None) -> None:
        """If the last waiting job has the same ``replaces``, this one takes its place."""
        with self._wake:
            if replaces is not None and self._jobs and self._jobs[-1][0] == replaces:
                self._jobs.pop()
            self._jobs.append((replaces, job))
            self._wake.notify()

    def post(self, event: Event) -> None:
        self.events.put(event)

    @property
    def idle(self) -> bool:
        with self._wake:
            return not self._jobs and not self._busy

    def close(self) -> None:
        """The jobs that are waiting are still done. Join ``thread`` to wait for them."""
        with self._wake:
            self._closing = True
            self._wake.notify()

    @property
    def busy_for(self) -> float:
        """How many seconds the job in hand has taken so far; 0 if there is none."""
        began = self._began
        return 0.0 if began is None else time.monotonic() - began

    def chores(self) -> Chores | None:
        """How far the work for its spare time has come, while there is any."""
        return None

    def cancel_chores(self) -> None:
        """Give up that work."""

    def _do_a_chore(self) -> None:
        """One short piece of it."""

    def _work(self) -> None:
        while job := self._next_job():
            try:
                with guarded(tell=lambda notice: self.post(Remarked(notice))):
                    job()
            except Exception as error:
                self.post(Failed(explain(error)))

    def _next_job(self) -> Callable[[], object] | None:
        """Requests come before chores. None once it is closed, and all requests are done."""
        with self._wake:
            self._busy, self._began = False, None
            self._wake.wait_for(lambda: self._jobs or self._closing or self._has_chores())
            if not self._has_chores():
                self._chore_done = time.monotonic()
            elif not self._jobs or time.monotonic() - self._chore_done > _LONGEST_WITHOUT_A_CHORE:
                return self._chore
            if not self._jobs:
                return None
            (_, job), self._busy, self._began = self._jobs.popleft(), True, time.monotonic()
            self._has_worked = True
            return job

    def _has_chores(self) -> bool:
        # Only a job gives rise to chores, and before the first a subclass may be half built.
        return self._has_worked and not self._closing and self.chores() is not None

    def _chore(self) -> None:
        try:
            self._do_a_chore()
        finally:
            self._chore_done = time.monotonic()
