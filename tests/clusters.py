"""A Dask cluster on loopback, and a way to kill a worker in the middle of a batch's job."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil


@contextmanager
def dask_cluster(folder, workers=2):
    """Yield a ``LocalCluster`` of processes; give its ``scheduler_address`` to a batch."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, the scheduler serves its health: keep that on loopback.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(folder),
        silence_logs=50,
    ) as cluster:
        yield cluster


def dask_worker_ids(cluster):
    return {nanny.pid for nanny in cluster.workers.values()}


@dataclass
class Held:
    """``work``, but the first job to start names its process in ``marker`` and waits to die."""

    work: object
    marker: Path

    def __call__(self, source, target):
        try:
            with self.marker.open("x") as file:
                file.write(f"{os.getpid()}\n")
        except FileExistsError:
            return self.work(source, target)
        for _ in range(1200):
            time.sleep(0.1)
        raise TimeoutError("Nobody killed this worker.")


def written_id(marker):
    """Wait for the process id that a job writes."""
    for _ in range(2400):
        if marker.exists() and (text := marker.read_text()).endswith("\n"):
            return int(text)
        time.sleep(0.05)
    raise TimeoutError("No job has started.")


@contextmanager
def killing_a_worker(work, folder, cluster=None):
    """Yield work to run in place of ``work``. The worker of its first job is killed by its id.

    That is one of ``cluster``'s, or else a local one. The block fails if none was killed.
    """
    marker = folder / "held.pid"

    def kill():
        victim = written_id(marker)
        if cluster:
            ancestors = {parent.pid for parent in psutil.Process(victim).parents()}
            (victim,) = ancestors & dask_worker_ids(cluster)
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

    with ThreadPoolExecutor(1) as thread:
        killing = thread.submit(kill)
        yield Held(work, marker)
        killing.result()
