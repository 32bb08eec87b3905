"""Work for the runner's tests. The source's text says how the job behaves."""

import ctypes
import os
import time

from ftirlab import Notice
from ftirlab.core.errors import InputError
from ftirlab.core.writing import replacing
from ftirlab.jobs.batch import Job


def shout(source, target):
    text = source.read_text()
    print("a library's chatter")
    with replacing(target) as temporary:
        temporary.write_text(text.upper())
        if text == "bad":
            raise InputError(f"{source.name} is bad.")
        if text == "bug":
            raise KeyError("oops")
        if text == "crash":
            os._exit(139)
        if text == "locked":  # as a C library that keeps Python's lock
            source.with_suffix(".pid").touch()
            ctypes.PyDLL(None).sleep(120)
        if text in ("endless", "stuck"):
            source.with_suffix(".pid").write_text(f"{os.getpid()}\n")
            steps = 1 if text == "stuck" else 1200  # as in a C library, or in Python
            for _ in range(steps):
                time.sleep(120 / steps)
    return {
        "letters": len(text),
        "process": os.getpid(),
        "threads": os.environ.get("OPENBLAS_NUM_THREADS"),
        "warnings": [Notice("It is odd.", "odd", "test")] if text == "odd" else [],
    }


def jobs_for(folder, *texts, into="out"):
    jobs = [Job(folder / f"{n}.txt", folder / into / f"{n}.txt") for n in range(len(texts))]
    for job, text in zip(jobs, texts, strict=True):
        job.source.write_text(text)
    return jobs


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
