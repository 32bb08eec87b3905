"""Training a cleaning model for a display."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ftirlab.analysis.cleaning.train import COMPONENTS
from ftirlab.core.events import Event
from ftirlab.core.writing import require_replaceable
from ftirlab.jobs.cleaning import train_from_files


@dataclass(frozen=True)
class CleaningTrained(Event):
    model: Path
    summary: str


def train_cleaning_model(runs: Sequence[Path], target: Path) -> CleaningTrained:
    """As ``ftirlab clean train`` does by default."""
    require_replaceable(target, "cleaning model")
    model, offered = train_from_files(runs, components=COMPONENTS, most=None, diverse=True)
    model.save(target)
    summary = [f"Trained {target.name} on {offered} spectra.", *model.warnings]
    return CleaningTrained(target, " ".join(summary))
