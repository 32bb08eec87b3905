"""Replaying runs as the jobs of a batch."""

from pathlib import Path
from typing import Any

from ftirlab.core.names import safe_name
from ftirlab.experiment.replay import replay
from ftirlab.jobs.batch import Job
from ftirlab.jobs.batch.receipts import fingerprint, is_up_to_date, write_receipt
from ftirlab.pipeline.pipeline import AnalysisSettings

_OUTPUTS = ("report.html", "results.json", "results.csv", "trends.csv", "radiance/*.csv")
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
    for path in _outputs(folder):  # other settings may have left files that these do not write
        path.unlink()
    report = analysis.write_report(folder)
    write_receipt(folder, inputs, _outputs(folder))
    return {
        "title": analysis.title,
        "frames": analysis.frames,
        "report": report,
        "warnings": analysis.warnings,
    }


def is_replayed(job: Job, settings: AnalysisSettings) -> bool:
    return is_up_to_date(job.target, fingerprint(job.source.absolute(), settings))


def _outputs(folder: Path) -> list[Path]:
    return [path for pattern in _OUTPUTS for path in folder.glob(pattern)]
