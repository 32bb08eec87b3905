"""A process that does one job at a time, so that a crash is known to be that job's.

It is a fresh interpreter on every system. Unlike one of ``multiprocessing``, it does not run the
user's script again, and a Dask worker may start it.
"""

import _thread
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self

from ftirlab.jobs.batch.jobs import Job, JobResult, attempt, failure

_ATTEMPTS = 2  # a worker may be killed through no fault of its job
_TIME_TO_TIDY = 1.0  # s; removing a few temporary files takes far less
_POLL = 0.2  # s between looks at a running job, which a person does not notice
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class JobProcess:
    """Starts its process when one is needed. ``stop`` may be called from another thread.

    A job is ended after ``timeout`` seconds, or once it ``is_unwanted``.

    Attributes
    ----------
    cut_short
        The jobs during which the process ended, each with the times of its start and that end.
    """

    def __init__(
        self,
        pickled_work: bytes,
        timeout: float = math.inf,
        is_unwanted: Callable[[], bool] = lambda: False,
    ) -> None:
        self._timeout, self._is_unwanted = timeout, is_unwanted
        self.cut_short: list[tuple[Job, float, float]] = []
        self._work = pickled_work
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._stopped = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.wait()

    def run(self, job: Job) -> JobResult:
        code = None
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._stopped:
                    break
                try:
                    self._process = process = self._process or _start()
                except OSError as error:
                    return failure(job, error)
            assert process.stdin
            assert process.stdout
            start = time.time()
            result: JobResult | None = None
            with (
                self._supervised(process) as dismissed,
                suppress(OSError, EOFError, ValueError, pickle.UnpicklingError),
            ):
                _send((self._work, job), process.stdin)
                result = pickle.load(process.stdout)
            if result is None or dismissed.is_set():
                code = self.wait()
            if result is not None:
                return result
            self.cut_short.append((job, start, time.time()))
            if dismissed.is_set():
                return JobResult(job, "failed", error=self._why_dismissed())
        error_text = (
            f"The process that worked on it crashed or was killed, twice (exit code {code}). "
            "The input may be damaged, or memory short: check it, or try fewer --workers."
        )
        return JobResult(job, "failed", error=error_text)

    def _why_dismissed(self) -> str:
        if self._is_unwanted():
            return "The batch was stopped."
        return (
            f"It was ended after {self._timeout:g} s, and may have hung. Check the input, or allow "
            "more time with --timeout."
        )

    @contextmanager
    def _supervised(self, process: "subprocess.Popen[bytes]") -> Iterator[threading.Event]:
        """The event is set if the process is made to end."""
        answered, dismissed = threading.Event(), threading.Event()
        deadline = time.monotonic() + self._timeout

        def supervise() -> None:
            while time.monotonic() < deadline and not self._is_unwanted():
                if answered.wait(_POLL):
                    return
            dismissed.set()
            assert process.stdin
            with suppress(OSError):
                process.stdin.close()
            if not answered.wait(2 * _TIME_TO_TIDY):  # a C library may never give way to Python
                process.kill()

        supervisor = threading.Thread(target=supervise, daemon=True)
        supervisor.start()
        try:
            yield dismissed
        finally:
            answered.set()
            supervisor.join()

    def stop(self) -> None:
        with self._lock, suppress(OSError):
            self._stopped = True
            if self._process and self._process.stdin:
                self._process.stdin.close()

    def wait(self) -> int | None:
        """The exit code of the process, which is killed unless it ends by itself."""
        if (process := self._process) is None:
            return None
        with suppress(subprocess.TimeoutExpired):
            process.wait(2 * _TIME_TO_TIDY)
        process.kill()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        self._process = None
        return process.wait()


def _start() -> "subprocess.Popen[bytes]":
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    # In a group of its own, Ctrl-C reaches only the parent, which then stops its workers.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": search_path},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The process's own side. It ends when its input closes, as it does if the parent dies."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1):  # what a library prints must not pass for a reply
        os.dup2(nowhere, descriptor)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
        for pickled_work, job in iter(inbox.get, None):
            try:
                result = attempt(pickle.loads(pickled_work), job)
            except Exception as error:
                result = failure(job, error)
            _send(result, replies)
    finally:
        os._exit(1)  # without a traceback for the interruption, which may yet arrive


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    _thread.interrupt_main()  # lets a job remove its temporary files
    inbox.put(None)
    time.sleep(_TIME_TO_TIDY)
    os._exit(1)
