"""Printing in a thread of its own, so that a run never waits for a screen or a pipe.

A terminal takes nothing after Ctrl-S, nor does a Windows console while text in it is selected.
"""

import errno
import os
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

_MOST_WAITING = 100_000  # lines; some 100 MB at worst, and days of a usual run
_PATIENCE = 2.0  # s without a line being taken, after which nobody seems to be reading


class Printer:
    """Use it in a ``with`` block, whose end waits for all to be printed.

    Attributes
    ----------
    exit_code
        Set after an abort. If nobody reads, the block's end then ends the program with it.
    """

    def __init__(self, on_closed_pipe: Callable[[], None]) -> None:
        self.exit_code: int | None = None
        self._on_closed_pipe = on_closed_pipe
        self._jobs: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._threads = [threading.Thread(target=self._work, name="printer", daemon=True)]
        self._done = self._dropped = 0
        self._bug: Exception | None = None

    def __enter__(self) -> None:
        self._threads[0].start()

    def __exit__(self, *_: object) -> None:
        if self._dropped:
            text = f"{self._dropped} lines were not shown, as nobody read them. The run has all."
            self._jobs.put(partial(print, text, file=sys.stderr))
        self._jobs.put(None)
        for thread in self._threads:
            while thread.is_alive():
                done = self._done
                thread.join(_PATIENCE)
                if self.exit_code is not None and thread.is_alive() and self._done == done:
                    os._exit(self.exit_code)  # an orderly exit would wait to flush that stream
        if self._bug:
            raise self._bug

    def put(self, job: Callable[[], object], *, essential: bool = False) -> None:
        if essential or self._jobs.qsize() < _MOST_WAITING:
            self._jobs.put(job)
        else:
            self._dropped += 1

    def put_first(self, job: Callable[[], object]) -> None:
        """For standard error, which may be free while standard output is held up."""
        thread = threading.Thread(target=self._do, args=(job,), daemon=True)
        thread.start()
        self._threads.append(thread)

    def _work(self) -> None:
        for job in iter(self._jobs.get, None):
            self._do(job)
            self._done += 1

    def _do(self, job: Callable[[], object]) -> None:
        try:
            job()
        except OSError as error:
            _discard_what_cannot_be_written()
            if error.errno in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                self._on_closed_pipe()
        except Exception as error:
            self._bug = self._bug or error


def _discard_what_cannot_be_written() -> None:
    """A stream that has failed still holds its text, and would fail at each later line."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), stream.fileno())
