"""Which jobs of a batch are run, and where."""

import os
import pickle
from collections.abc import Callable, Generator, Iterable, Sequence

from ftirlab.core.errors import InputError
from ftirlab.jobs.batch.cluster import run_on_cluster
from ftirlab.jobs.batch.jobs import Job, JobResult, Work, attempt, failure, target_exists
from ftirlab.jobs.batch.local import run_locally, usable_cores
from ftirlab.jobs.batch.slow_jobs import SlowJobs

USUAL_TIMEOUT = 2 * 3600.0
"""In seconds. Granules and rolls take minutes at most; a hang still leaves most of a night."""


def run_batch(
    work: Work,
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    cluster: str | None = None,
    overwrite: bool = False,
    is_done: Callable[[Job], bool] = target_exists,
    timeout: float | None = None,
    on_slow: Callable[[Job, float], object] = lambda job, seconds: None,
) -> Generator[JobResult, None, None]:
    """Yield each job's result as it ends. One that fails does not stop the others.

    Parameters
    ----------
    work
        A function of an importable module, or a ``functools.partial`` of one. It is given absolute
        paths; any that it holds itself must be absolute too.
    workers
        How many jobs run at a time; by default, one for each core. With 1, or with a single job,
        the work is done in this process, which a crash then ends, unless a ``timeout`` is given.
    cluster
        The address of a Dask scheduler, whose workers see the same files.
    is_done
        Whether a job can be skipped. It is not asked with ``overwrite``.
    timeout
        Seconds after which a job is ended. By default two hours, or none in this process.
    on_slow
        Is told of each job that takes long, and of its seconds so far; also of those that Ctrl-C
        cuts short. Another thread may call it.
    """
    if workers is not None and workers < 1:
        raise InputError(f"A batch needs at least 1 worker, not {workers}.")
    if timeout is not None and not timeout > 0:
        raise InputError(f"A job's timeout must be more than 0 s, not {timeout:g}.")
    jobs = list(jobs)
    _require_distinct_targets(jobs)

    def results() -> Generator[JobResult, None, None]:
        pending = []
        for job in jobs:
            try:
                finished = not overwrite and is_done(job)
            except Exception as error:
                yield failure(job, error)
                continue
            if finished:
                yield JobResult(job, "skipped")
            else:
                pending.append(job)
        if pending:
            with SlowJobs(on_slow) as slow:
                yield from run(pending, slow)

    def run(pending: list[Job], slow: SlowJobs) -> Generator[JobResult, None, None]:
        allowed = timeout or USUAL_TIMEOUT
        if cluster:
            yield from run_on_cluster(
                pickle.dumps(work), pending, cluster, most=workers, timeout=allowed, slow=slow
            )
        # Not len(pending): the one job left of a batch may well be the one that crashes.
        elif timeout is None and (workers == 1 or len(jobs) == 1):
            for job in pending:
                slow.begin(job)
                result = attempt(work, job)
                slow.end(job)
                yield result
        else:
            count = workers or usable_cores()
            yield from run_locally(pickle.dumps(work), pending, count, timeout=allowed, slow=slow)

    return results()


def _require_distinct_targets(jobs: Sequence[Job]) -> None:
    taken: dict[str, Job] = {}
    for job in jobs:
        name = os.path.realpath(job.target).casefold()  # as on Windows and macOS
        if other := taken.get(name):
            if other.source.resolve() == job.source.resolve():
                raise InputError(f"{job.source} is given twice. Give each input once.")
            raise InputError(
                f"{other.source} and {job.source} would both be written to {job.target}. "
                "Rename one, or give them different output folders."
            )
        taken[name] = job
