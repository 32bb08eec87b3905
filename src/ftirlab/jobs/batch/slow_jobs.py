"""Naming the jobs that take long, even while this process is busy with one of them."""

import threading
import time
from collections.abc import Callable
from typing import Self

from ftirlab.jobs.batch.jobs import Job

FIRST_MENTION = 30.0
"""Seconds after which a job is named, and again whenever its time has doubled. Most take less."""


class SlowJobs:
    """Within a ``with`` block, ``tell`` gets each slow job and its seconds, from another thread."""

    def __init__(self, tell: Callable[[Job, float], object]) -> None:
        self._tell = tell
        self._began: dict[Job, float] = {}
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._watch, name="slow jobs", daemon=True).start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._ended.set()
        if kind is KeyboardInterrupt:  # the user may be giving up on one of these
            for job, began in self._began.items():
                self._tell(job, time.monotonic() - began)

    def begin(self, job: Job) -> None:
        self._began[job] = time.monotonic()

    def end(self, job: Job) -> None:
        del self._began[job]

    def _watch(self) -> None:
        told: dict[Job, float] = {}
        while not self._ended.wait(FIRST_MENTION / 30):
            for job, began in self._began.copy().items():
                seconds = time.monotonic() - began
                if seconds >= max(FIRST_MENTION, 2 * told.get(job, 0)):
                    told[job] = seconds
                    self._tell(job, seconds)
