"""Replaying runs as the jobs of a batch."""

from pathlib import Path
from typing import Any

from ftirlab.core.names import safe_name
from ftirlab.experiment.replay import replay, require_settings_to_work
from ftirlab.jobs.batch import Job
from ftirlab.jobs.batch.receipts import fingerprint, is_up_to_date, write_receipt
from ftirlab.pipeline.settings import AnalysisSettings

_LONGEST_NAME = 80


def replay_job(run: Path, folder: Path) -> Job:
    """Named by the run's path from where it parts with the folder's, whatever the other runs."""
    path, home = run.resolve(), folder.resolve()
    shared = next((each for each in path.parents if home.is_relative_to(each)), Path(path.anchor))
    name = "-".join((*path.relative_to(shared).parts[:-1], path.stem))
    return Job(run, folder / safe_name(name[-_LONGEST_NAME:]))


def replay_in_batch(run: Path, folder: Path, settings: AnalysisSettings) -> dict[str, Any]:
    inputs = fingerprint(run.absolute(), settings)  # first, since the run may still be growing
    analysis = replay(run, settings)
    require_settings_to_work(analysis, run, settings)
    report, *others = analysis.write_files(folder)
    write_receipt(folder, inputs, [report, *others])
    return {
        "title": analysis.title,
        "frames": analysis.frames,
        "report": report,
        "warnings": analysis.warnings,
    }


def is_replayed(job: Job, settings: AnalysisSettings) -> bool:
    return is_up_to_date(job.target, fingerprint(job.source.absolute(), settings))
