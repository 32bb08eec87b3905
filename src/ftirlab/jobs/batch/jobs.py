"""A job, and what became of it."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from ftirlab.core.errors import FtirlabError
from ftirlab.core.json_text import to_json
from ftirlab.core.notice import Notice, warnings_to_json
from ftirlab.core.writing import guarded

Work: TypeAlias = Callable[[Path, Path], Mapping[str, Any]]
"""Makes a target from a source, atomically, and returns a small summary."""


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path

    def absolute(self) -> "Job":
        return Job(self.source.absolute(), self.target.absolute())


@dataclass(frozen=True)
class JobResult:
    job: Job
    status: Literal["done", "skipped", "failed"]
    summary: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


def target_exists(job: Job) -> bool:
    return job.target.exists()


def attempt(work: Work, job: Job) -> JobResult:
    """Do a job in this process."""
    try:
        paths = job.absolute()
        kept: list[Notice] = []
        with guarded([paths.source], tell=kept.append):
            summary = dict(work(paths.source, paths.target))
        if kept or "warnings" in summary:
            summary |= warnings_to_json([*summary.get("warnings", ()), *kept])
        return JobResult(job, "done", json.loads(to_json(summary)))
    except Exception as error:
        return failure(job, error)


def failure(job: Job, error: Exception) -> JobResult:
    if os.environ.get("FTIRLAB_DEBUG"):
        import traceback

        traceback.print_exception(error)
    if isinstance(error, MemoryError):
        message = "There is not enough memory. Try fewer --workers."
    elif isinstance(error, FtirlabError | OSError):
        message = str(error)
    else:
        message = f"Unexpected {type(error).__name__}: {error}"
    return JobResult(job, "failed", error=message)
