"""Jobs on a Dask cluster that is already running."""

import logging
import pkgutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from ftirlab._version import __version__
from ftirlab.core.errors import DeviceError, InputError
from ftirlab.jobs.batch.jobs import Job, JobResult, failure
from ftirlab.jobs.batch.leftovers import remove_leftovers
from ftirlab.jobs.batch.slow_jobs import SlowJobs
from ftirlab.jobs.batch.worker import JobProcess

CONNECTING_TIME = 10.0
"""How long the scheduler may take to answer, and then to have a worker; s. It needs about one."""
TIME_WITHOUT_WORKERS = 120.0
"""How long a batch waits for new workers once all are gone, s: time for a node to restart."""

_POLL = 0.5  # s between looks at the cluster; a job that ends is noticed at once
_JOBS_PER_THREAD = 2  # one running and one waiting, so that no thread idles
_VERSION = "ftirlab._version:__version__"
_RESUME = "Repeat the command once it is back: finished outputs are skipped."


def run_on_cluster(
    pickled_work: bytes,
    jobs: Sequence[Job],
    address: str,
    *,
    most: int | None,
    timeout: float,
    slow: SlowJobs,
) -> Iterator[JobResult]:
    """With at most ``most`` jobs at a time, or else enough to keep the cluster busy.

    However this ends, Dask cancels the jobs of a client that has gone, and each then ends itself.
    """
    with _quiet_client(), _connect(address) as client:
        try:
            _check_workers(client, address)
            submit = partial(
                client.submit, _ftirlab_job, pickled_work, __version__, timeout, pure=False
            )
            yield from _run(client, submit, jobs, address, most=most, slow=slow)
        except (OSError, CancelledError) as error:
            raise DeviceError(f"The cluster at {address} no longer answers. {_RESUME}") from error


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs a page of traceback for a lost scheduler, which we report in a line."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask. Install it with: pip install distributed") from None
    connect: Any = Client
    try:
        return connect(address, timeout=CONNECTING_TIME, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"'{address}' is not a cluster's address ({error}). Write it like tcp://host:8786."
        ) from error
    except OSError as error:
        raise DeviceError(
            f"No Dask scheduler answers at {address} within {CONNECTING_TIME:g} s. Check the "
            "address, and that the scheduler is running."
        ) from error


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=CONNECTING_TIME)
    except TimeoutError:
        raise DeviceError(
            f"The cluster at {address} has no workers. Start some with: dask worker {address}"
        ) from None
    # A function of the standard library, since theirs may lack ours.
    found = client.run(pkgutil.resolve_name, _VERSION, on_error="return")
    versions = {f"worker {name}": version for name, version in found.items()}
    try:
        versions["scheduler"] = client.run_on_scheduler(pkgutil.resolve_name, _VERSION)
    except ImportError as error:
        versions["scheduler"] = error
    for name, version in versions.items():
        if not isinstance(version, OSError):  # one that has just left
            _require_version(name, version, __version__)


def _require_version(name: str, found: object, wanted: str) -> None:
    if found != wanted:
        has = f"has ftirlab {found}" if isinstance(found, str) else "lacks ftirlab"
        raise DeviceError(
            f"The cluster's {name} {has}. Install version {wanted} there, and restart it."
        )


def _run(
    client: Any,
    submit: Callable[[Job], Any],
    jobs: Sequence[Job],
    address: str,
    *,
    most: int | None,
    slow: SlowJobs,
) -> Iterator[JobResult]:
    from distributed import KilledWorker

    some_ended = threading.Event()
    waiting, last_staffed = iter(jobs), time.monotonic()
    running: dict[Any, Job] = {}
    cut_short = []
    while True:
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            last_staffed = time.monotonic()
        elif time.monotonic() - last_staffed > TIME_WITHOUT_WORKERS:
            raise DeviceError(f"The cluster at {address} has lost all its workers. {_RESUME}")
        room = (most or max(1, _JOBS_PER_THREAD * threads)) - len(running)
        for job in islice(waiting, max(0, room)):
            future = submit(job.absolute())
            slow.begin(job)
            future.add_done_callback(lambda _: some_ended.set())
            running[future] = job
        if not running:
            break
        some_ended.wait(_POLL)
        some_ended.clear()
        for future in [each for each in running if each.done()]:
            job = running.pop(future)
            slow.end(job)
            try:
                result, lost = future.result()
            except KilledWorker:
                text = "Each of the cluster's workers that took it died. Is their memory short?"
                result, lost = JobResult(job, "failed", error=text), []
            except DeviceError as error:
                result, lost = failure(job, error), []
            except ImportError:
                text = "The cluster's worker that took it lacks ftirlab. Install it there."
                result, lost = JobResult(job, "failed", error=text), []
            future.release()
            cut_short += lost
            yield replace(result, job=job)
    remove_leftovers(cut_short)


def _ftirlab_job(
    pickled_work: bytes, version: str, timeout: float, job: Job
) -> tuple[JobResult, list[tuple[Job, float, float]]]:
    """In a process of its own: HDF4 is not safe in threads, and must not crash others' cluster."""
    from distributed import get_worker

    _require_version("worker", __version__, version)  # it may have joined since the start
    host = get_worker()
    task = host.state.tasks[host.get_current_task()]

    def is_cancelled() -> bool:  # Dask marks a running task so, but does not stop it
        return bool(task.state == "cancelled")

    with JobProcess(pickled_work, timeout, is_cancelled) as worker:
        result = worker.run(job)
    if is_cancelled():  # then no client is left to do it
        remove_leftovers(worker.cut_short)
    return result, worker.cut_short
