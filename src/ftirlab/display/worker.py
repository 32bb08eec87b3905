"""A thread that works for a display, and tells it the news as events."""

import queue
import threading
from collections import deque
from collections.abc import Callable

from ftirlab.core.errors import FtirlabError, as_notice
from ftirlab.core.events import Event
from ftirlab.core.writing import guarded
from ftirlab.display.events import Failed, Remarked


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
        self._busy = self._closing = False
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

    def _work(self) -> None:
        while True:
            with self._wake:
                self._busy = False
                self._wake.wait_for(lambda: self._jobs or self._closing)
                if not self._jobs:
                    return
                (_, job), self._busy = self._jobs.popleft(), True
            try:
                with guarded(tell=lambda notice: self.post(Remarked(notice))):
                    job()
            except Exception as error:
                self.post(Failed(explain(error)))
