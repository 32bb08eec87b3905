import json
import os
import pickle
import queue
import signal
import subprocess
import sys
from pathlib import Path

import click
import psutil
import pytest
from batch.chores import contents, jobs_for, shout
from click.testing import CliRunner
from clusters import killing_a_worker, written_id
from support import ROOT, posix_only

from ftirlab import InputError
from ftirlab.cli.batch import batch_options, run_and_report
from ftirlab.cli.output import reporting
from ftirlab.jobs.batch import Job, run_batch, slow_jobs
from ftirlab.jobs.batch.worker import JobProcess


def results(jobs, work=shout, **options):
    ended = {result.job: result for result in run_batch(work, jobs, **options)}
    return [ended[job] for job in jobs]


def statuses(jobs, **options):
    return [result.status for result in results(jobs, **options)]


def test_a_bad_input_a_bug_and_a_crash_each_fail_only_their_own_job(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    jobs = jobs_for(tmp_path, "a", "crash", "bad", "b", "bug", "c")
    (tmp_path / "out").mkdir()
    (foreign := tmp_path / "out" / ".0123456789ab.part").write_text("another program's")
    os.utime(foreign, (0, 0))
    found = results(jobs, workers=2)
    assert [each.error is None for each in found] == [True, False, False, True, False, True]
    assert "exit code 139" in found[1].error
    assert (found[2].error, found[4].error) == ("2.txt is bad.", "Unexpected KeyError: 'oops'")
    assert set(contents(tmp_path / "out")) == {"0.txt", "3.txt", "5.txt", foreign.name}
    assert found[0].summary["threads"] == "1"
    assert not any(psutil.pid_exists(found[n].summary["process"]) for n in (0, 3, 5))
    assert statuses(jobs[:2]) == ["skipped", "failed"]


def test_a_killed_worker_changes_nothing(tmp_path):
    with killing_a_worker(shout, tmp_path) as work:
        assert statuses(jobs_for(tmp_path, *"abcde"), work=work, workers=2) == ["done"] * 5
    results(jobs_for(tmp_path, *"abcde", into="serial"), workers=1)
    assert contents(tmp_path / "out") == contents(tmp_path / "serial")


def test_finished_outputs_are_skipped_and_one_worker_is_this_process(tmp_path):
    jobs = jobs_for(tmp_path, "a", "b")
    assert results(jobs[:1])[0].summary["process"] == os.getpid()
    assert statuses(jobs, workers=1) == ["skipped", "done"]
    again = results(jobs, workers=1, overwrite=True)
    assert [each.summary["process"] for each in again] == [os.getpid()] * 2
    assert statuses(jobs, is_done=lambda job: 1 / (job == jobs[0])) == ["skipped", "failed"]


def test_two_jobs_for_one_target_are_refused_at_once(tmp_path):
    first, second = (
        Job(Path("a/x.hdf"), tmp_path / "x.nc"),
        Job(Path("b/X.hdf"), tmp_path / "X.nc"),
    )
    with pytest.raises(InputError, match="both be written"):
        run_batch(shout, [first, second])
    with pytest.raises(InputError, match="given twice"):
        run_batch(shout, [first, first])


def test_jobs_are_handed_out_only_as_results_are_taken(tmp_path):
    running = run_batch(shout, jobs_for(tmp_path, *"a" * 200), workers=2)
    process = next(running).summary["process"]
    running.close()
    assert not psutil.pid_exists(process)
    assert 1 <= len(contents(tmp_path / "out")) <= 3


@posix_only
@pytest.mark.parametrize(("ending", "text"), [("SIGINT", "stuck"), ("SIGKILL", "endless")])
def test_no_worker_outlives_the_batch(tmp_path, ending, text):
    script = (
        "import pathlib, signal, sys; from batch.chores import *;"
        "from ftirlab.jobs.batch import run_batch;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "list(run_batch(shout, jobs_for(pathlib.Path(sys.argv[1]), *sys.argv[2:]), workers=2))"
    )
    command = [sys.executable, "-c", script, tmp_path, *[text] * 3]
    with subprocess.Popen(command, cwd=ROOT / "tests", stderr=subprocess.PIPE) as batch:
        workers = [written_id(tmp_path / f"{n}.pid") for n in range(2)]
        batch.send_signal(getattr(signal, ending))
        batch.communicate(timeout=60)  # the workers hold its stderr until they end
    assert not (tmp_path / "2.pid").exists()
    if ending == "SIGINT":
        assert not any(map(psutil.pid_exists, workers))
    assert contents(tmp_path / "out") == {}


def test_the_report_is_one_document_in_the_order_given(tmp_path):
    jobs = jobs_for(tmp_path, "odd", "bad", "a")
    results(jobs[2:])

    @click.command()
    @batch_options
    @reporting
    def command(output, **batch):
        run_and_report(output, shout, jobs, describe=lambda s: f"{s['letters']} letters", **batch)

    result = CliRunner().invoke(command, ["--json", "--workers", "2"])
    document = json.loads(result.stdout)
    assert (result.exit_code, result.stderr.count("Error: 1 of 3 failed")) == (1, 1)
    assert [document[key] for key in ("done", "skipped", "failed")] == [1, 1, 1]
    assert [(job["output"], job["status"], job["error"]) for job in document["jobs"]] == [
        (str(jobs[0].target), "done", None),
        (str(jobs[1].target), "failed", "1.txt is bad."),
        (str(jobs[2].target), "skipped", None),
    ]
    assert document["jobs"][0]["letters"] == 3
    assert document["warnings"] == [f"{jobs[0].source}: It is odd."]
    text = CliRunner().invoke(command, ["--overwrite", "--workers", "2"]).stdout
    assert "3 letters" in text
    assert "2 done, 0 skipped, 1 failed." in text


def test_hung_jobs_are_timed_out_one_by_one(tmp_path):
    ended = list(run_batch(shout, jobs_for(tmp_path, "stuck", "endless"), workers=1, timeout=0.5))
    assert ["ended after 0.5 s" in each.error for each in ended] == [True, True]


@posix_only
def test_a_job_that_is_deaf_to_python_is_killed_and_the_next_is_done(tmp_path):
    deaf, following = jobs_for(tmp_path, "locked", "a")
    with JobProcess(pickle.dumps(shout), is_unwanted=(tmp_path / "0.pid").exists) as worker:
        assert worker.run(deaf).status == "failed"
        (tmp_path / "0.pid").unlink()
        assert worker.run(following).status == "done"


def test_a_slow_job_is_named_while_it_runs_and_when_it_is_interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr(slow_jobs, "FIRST_MENTION", 0.03)
    named, jobs = queue.Queue(), jobs_for(tmp_path, "a")

    def wait_to_be_named(source, target):
        assert named.get(timeout=60) == jobs[0]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(run_batch(wait_to_be_named, jobs, on_slow=lambda job, _: named.put(job)))
    assert named.get_nowait() == jobs[0]
