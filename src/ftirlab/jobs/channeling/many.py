"""Many files as the jobs of a batch."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ftirlab.jobs.batch import Job
from ftirlab.jobs.channeling.fitting import fit_file
from ftirlab.jobs.channeling.request import Request
from ftirlab.jobs.channeling.results import write_results


def jobs_for(files: Sequence[Path], folder: Path | None) -> list[Job]:
    """Each gets a folder named after it. SFIT4's files are told apart only by their folders."""
    if folder is None:
        return [Job(file, file) for file in files]
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100
    try:
        root = Path(os.path.commonpath([path.parent for path in paths]))
        names = [path.relative_to(root) for path in paths]
    except ValueError:  # they lie on several drives
        names = [Path(path.drive.strip("\\:"), *path.parts[1:]) for path in paths]
    short = [name.with_suffix("") for name in names]
    if len({str(name).casefold() for name in short}) < len(names):
        short = [name.with_name(name.name.replace(".", "_")) for name in names]
    return [Job(file, folder / name) for file, name in zip(files, short, strict=True)]


def fit_one_of_many(request: Request, source: Path, target: Path) -> dict[str, Any]:
    """The work of a job. It writes no report, which would take ten times as long as the fit."""
    result = fit_file(source, request)
    summary = {**result.to_json(), "time": result.windows[0].fit.measured.metadata.get("time")}
    if target == source:
        return summary
    corrected, warnings = write_results(result, target, report=False)
    return summary | {"corrected": corrected, "warnings": [*result.warnings, *warnings]}
