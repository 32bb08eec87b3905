import socket
import sys
from pathlib import Path

import psutil
import pytest
from batch.chores import contents, jobs_for, shout
from clusters import dask_cluster, dask_worker_ids, killing_a_worker, written_id

from ftirlab.core.errors import DeviceError, InputError
from ftirlab.jobs.batch import cluster as on_cluster
from ftirlab.jobs.batch import run_batch


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


def run(folder, address, *texts, work=shout):
    return list(run_batch(work, jobs_for(folder, *texts), cluster=address))


def test_a_crash_fails_its_job_and_spares_the_cluster(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workers = dask_worker_ids(cluster)
    found = run(Path(), cluster.scheduler_address, "crash", "a")
    assert {(str(each.job.source), each.status) for each in found} == {
        ("0.txt", "failed"),
        ("1.txt", "done"),
    }
    assert contents(tmp_path / "out") == {"1.txt": b"A"}
    assert dask_worker_ids(cluster) == workers


def test_giving_up_a_batch_ends_its_jobs_on_the_cluster(cluster, tmp_path):
    jobs = jobs_for(tmp_path, "stuck", "a")
    running = run_batch(shout, jobs, cluster=cluster.scheduler_address)
    assert next(running).job == jobs[1]
    stuck = psutil.Process(written_id(tmp_path / "0.pid"))
    with pytest.raises(KeyboardInterrupt):
        running.throw(KeyboardInterrupt)
    stuck.wait(60)  # it would sleep for 120 s
    assert not jobs[0].target.exists()


def test_workers_need_the_same_ftirlab(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(on_cluster, "__version__", "99")
    with pytest.raises(DeviceError, match=r"worker .* has ftirlab \d.*Install version 99"):
        run(tmp_path, cluster.scheduler_address, "a")
    monkeypatch.setattr(on_cluster, "_VERSION", "not_installed:__version__")
    with pytest.raises(DeviceError, match="lacks ftirlab"):
        run(tmp_path, cluster.scheduler_address, "a")
    assert not (tmp_path / "out").exists()


def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    with killing_a_worker(shout, tmp_path, cluster) as work:
        found = run(tmp_path, cluster.scheduler_address, *"abcdef", work=work)
    assert [each.status for each in found] == ["done"] * 6
    list(run_batch(shout, jobs_for(tmp_path, *"abcdef", into="serial"), workers=1))
    assert contents(tmp_path / "out") == contents(tmp_path / "serial")


def test_a_cluster_that_cannot_be_used_says_why(tmp_path, monkeypatch):
    monkeypatch.setattr(on_cluster, "CONNECTING_TIME", 1.0)
    with dask_cluster(tmp_path, workers=0) as empty, pytest.raises(DeviceError, match="no workers"):
        run(tmp_path, empty.scheduler_address, "a")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match="No Dask scheduler answers"):
            run(tmp_path, f"tcp://127.0.0.1:{silent.getsockname()[1]}", "a")
    with pytest.raises(InputError, match="like tcp://host:8786"):
        run(tmp_path, "tcp://127.0.0.1:port", "a")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"):
        run(tmp_path, "tcp://127.0.0.1:port", "a")
