"""A run in a process of its own, on simulators in this one. The benchmarks use it too."""

import json
import os
import subprocess
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress

import psutil
from support import FTIRLAB, NO_ANALYSIS

from ftirlab.cli import ftirlab

NO_ANALYSIS_FLAGS = [f"--set={stage}.enabled=false" for stage in NO_ANALYSIS]


def seconds_until(condition, timeout=120):
    """The timeout is only so that a failure ends."""
    start = time.monotonic()
    while not condition():
        assert time.monotonic() - start < timeout, "It never came about."
        time.sleep(0.005)
    return time.monotonic() - start


def python_procedure(folder, *lines):
    """It heats, measures, prints 'ready', and goes on with these lines. The dry run ends before."""
    path = folder / "procedure.py"
    body = [
        "lab.set('hot', '80C')",
        "if lab.acquire('wall') is None: return",
        "print('\"ready\"', flush=True)",
        *lines,
    ]
    path.write_text("import time\ndef procedure(lab):\n" + "".join(f"    {x}\n" for x in body))
    return path


@contextmanager
def running(procedure, bench, run, *flags, **streams):
    command = [*FTIRLAB, "run", procedure, "--bench", bench, "-o", run, *NO_ANALYSIS_FLAGS, *flags]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    with subprocess.Popen(
        list(map(str, command)), **pipes | streams, cwd=run.parent, env=environment, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def run_into_a_log(procedure, bench, run):
    """The same command, for a process that has been started already."""
    arguments = ["run", procedure, "--bench", bench, "-o", run, *NO_ANALYSIS_FLAGS]
    with run.with_suffix(".log").open("w") as log, redirect_stdout(log), redirect_stderr(log):
        ftirlab(list(map(str, arguments)))


def until_line(process, text):
    assert any(text in line for line in process.stdout), process.stderr.read()


def last_event(output):
    return json.loads(output.splitlines()[-1])


def guardian_of(process):
    """On Windows, launchers stand in between."""
    family = psutil.Process(process.pid).children(recursive=True)
    return next((each for each in family if "guardian" in " ".join(_command_of(each))), None)


def has_ended(process):
    """An orphan stays a zombie where nothing collects it, as in some containers."""
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def _command_of(process):
    with suppress(psutil.Error):
        return process.cmdline()[-1:]
    return []
