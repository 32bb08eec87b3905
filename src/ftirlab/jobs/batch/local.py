"""Jobs on this computer's cores."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from ftirlab.jobs.batch.jobs import Job, JobResult
from ftirlab.jobs.batch.leftovers import remove_leftovers
from ftirlab.jobs.batch.slow_jobs import SlowJobs
from ftirlab.jobs.batch.worker import JobProcess

_POLL = 0.2  # s; on Windows, Ctrl-C does not end a wait


def usable_cores() -> int:
    """Those that a job scheduler or a container has left to this process, where it can be told."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(
    pickled_work: bytes, jobs: Sequence[Job], count: int, *, timeout: float, slow: SlowJobs
) -> Iterator[JobResult]:
    workers = [JobProcess(pickled_work, timeout) for _ in range(min(count, len(jobs)))]
    waiting = iter(jobs)
    running: dict[Future[JobResult], JobProcess] = {}
    threads = ThreadPoolExecutor(len(workers))

    def occupy(worker: JobProcess) -> None:
        if job := next(waiting, None):
            slow.begin(job)
            running[threads.submit(worker.run, job)] = worker
        else:
            worker.stop()

    try:
        for worker in workers:
            occupy(worker)
        while running:
            for future in wait(running, _POLL, FIRST_COMPLETED).done:
                slow.end(future.result().job)
                occupy(running.pop(future))
                yield future.result()
    finally:
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.wait()
        threads.shutdown()
        remove_leftovers(each for worker in workers for each in worker.cut_short)
