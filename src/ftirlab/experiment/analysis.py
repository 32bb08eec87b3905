"""One pass of frames through the stages, and what can be made of it."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.names import PathLike, as_cell
from ftirlab.core.plots import Plot
from ftirlab.core.reading import read_bytes
from ftirlab.core.report_parts import Section
from ftirlab.core.writing import write_text
from ftirlab.pipeline import Outcome, Pipeline
from ftirlab.pipeline.trends import Trends
from ftirlab.report import write_report

_FEWEST_POINTS_IN_A_TREND = 3
_TREND_COLUMNS = ("frame", "time", "label", "quantity", "value", "uncertainty", "unit")


@dataclass
class Analysis:
    """``rows`` collects every frame's readings for ``trends.csv``, unless it is None."""

    pipeline: Pipeline
    title: str
    facts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    trends: Trends = field(default_factory=Trends)
    rows: dict[tuple[int, str], tuple[Any, ...]] | None = None
    frames: int = 0

    def process(self, frame: Frame) -> list[Outcome]:
        self.frames += 1
        return self._noted(self.pipeline.process(frame))

    def finish(self) -> list[Outcome]:
        return self._noted(self.pipeline.finish())

    @property
    def results(self) -> dict[str, Any]:
        """What the commands print under ``results``."""
        self.finish()
        return self.pipeline.results()

    @property
    def warnings(self) -> list[str]:
        self.finish()
        return self.notes + self.pipeline.warnings()

    def trend_plots(self) -> dict[str, Plot]:
        return trend_plots(self.trends)

    def write_report(self, folder: PathLike, extra: Sequence[Section] = ()) -> Path:
        """Write report.html, results.csv, results.json and the radiances into a folder."""
        self.finish()
        trends: list[Any] = list(self.trends.plots(_FEWEST_POINTS_IN_A_TREND).values())
        sections = [*extra, Section("Trends", trends)] if trends else extra
        page = write_report(folder, self.pipeline, self.title, self.facts + self.notes, sections)
        path = Path(folder, "trends.csv")
        with suppress(InputError):
            if read_bytes(path, 200).startswith(",".join(_TREND_COLUMNS).encode()):
                path.unlink()  # of an earlier report
        if self.trends.repeats and self.rows:
            text = io.StringIO()
            writer = csv.writer(text, lineterminator="\n")
            writer.writerow(_TREND_COLUMNS)
            writer.writerows(row for _, row in sorted(self.rows.items()))
            write_text(path, text.getvalue())
        return page

    def _noted(self, outcomes: list[Outcome]) -> list[Outcome]:
        for outcome in outcomes:
            self.trends.add(outcome)
            if self.rows is not None:
                frame = outcome.frame
                where = (frame.index, format_time(frame.time), as_cell(frame.data.name))
                for name, reading in outcome.readings.items():
                    self.rows[frame.index, name] = (*where, name, *reading.to_json().values())
        return outcomes


def trend_plots(trends: Trends) -> dict[str, Plot]:
    """Under keys that cannot be a stage's name."""
    return {f"trend {quantity}": plot for quantity, plot in trends.plots().items()}


def format_time(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


def facts_of(settings: dict[str, Any]) -> list[str]:
    """The line under a run's title."""
    bench = settings.get("bench", {})
    simulated = ["SIMULATED"] if bench.get("simulation") else []
    started = settings.get("started", "")[:16].replace("T", " ")
    return [*simulated, bench.get("name", ""), f"{started} UTC"]
