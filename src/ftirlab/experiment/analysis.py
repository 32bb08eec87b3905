"""One pass of frames through the stages, and what can be made of it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice, notices
from ftirlab.core.plots import Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.report_parts import ResultLine, Section
from ftirlab.core.writing import guarded
from ftirlab.experiment.all_labels import AllLabels
from ftirlab.pipeline import Outcome, Pipeline
from ftirlab.pipeline.backlog import Backlog
from ftirlab.pipeline.stage import remember
from ftirlab.pipeline.trends import Trends
from ftirlab.report.output import PAGE, Report, TrendRow, write_report
from ftirlab.report.trend_tables import trends_to_pandas, trends_to_xarray

if TYPE_CHECKING:
    import pandas
    import xarray

_FEWEST_POINTS_IN_A_TREND = 3  # two may be a mistake and its correction
_MOST_EXAMPLES = 20  # enough for one to outlast the revision of a few frames


@dataclass(repr=False)
class Analysis(Presentable):
    """The results of some frames, as `replay`, `analyze` and `Lab.analysis` give them.

    Attributes
    ----------
    rows : dict or None
        Every frame's readings, for ``trends.csv``. Unless it is None, the last results of every
        label are kept too, however many labels there are.
    sources : list of Path
        The files that the frames came from, which a report never replaces.
    """

    pipeline: Pipeline
    title: str
    facts: list[str] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    trends: Trends = field(default_factory=Trends)
    rows: dict[tuple[int, str], TrendRow] | None = None
    frames: int = 0
    sources: list[Path] = field(default_factory=list)
    backlog: Backlog = field(default_factory=Backlog)
    _all_labels: AllLabels = field(default_factory=AllLabels)
    _quantities: set[str] = field(default_factory=set)
    _series: dict[str, "_SeriesDoubts"] = field(default_factory=dict)

    def process(self, frame: Frame) -> list[Outcome]:
        self.frames += 1
        return self._noted(self.pipeline.process(frame))

    def process_all(self, frames: Iterable[Frame]) -> Iterator[list[Outcome]]:
        """What `process` gives for each frame; see `Pipeline.process_all`."""
        for outcomes in self.pipeline.process_all(frames):
            self.frames += 1
            yield self._noted(outcomes)

    def configure(self, stage: str, changes: Mapping[str, Any]) -> list[Outcome]:
        return self._noted(self.pipeline.configure(stage, changes))

    def finish(self) -> list[Outcome]:
        return self._noted(self.pipeline.finish())

    def put_newest_first(self) -> None:
        """From now on, old frames that are out of date wait in the ``backlog``."""
        self.pipeline.postpone = self.backlog.take

    def redo_one(self) -> None:
        """Of the backlog."""
        self._noted([self.backlog.redo_one()], latest=False)

    def drop_backlog(self) -> None:
        if self.backlog:
            text = (
                f"{len(self.backlog)} earlier frames were not done again with the new calibration, "
                "so the trends show their first results. A replay of the recording does them all."
            )
            self.notes.append(Notice(text, code="not-redone", source="run"))
        self.backlog.clear()

    @property
    def results(self) -> dict[str, Any]:
        """What the commands print under ``results``."""
        self.finish()
        return self.pipeline.results()

    @property
    def lines(self) -> list[ResultLine]:
        """The rows of the terminal's table, each a `ResultLine`."""
        self.finish()
        return self.pipeline.result_lines()

    @property
    def warnings(self) -> list[Notice]:
        """The reasons to doubt these results, each a `Notice`."""
        self.finish()
        standing = self.pipeline.warnings()
        codes = {notice.code for notice in standing}
        earlier = [each for series in self._series.values() for each in series.beyond(codes)]
        return notices([*self.notes, *standing, *earlier])

    def write_report(self, folder: PathLike, extra: Sequence[Section] = ()) -> Path:
        """Write report.html, results.csv, results.json and the radiances.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. An earlier report in it is replaced.
        extra : list of Section
            Further parts for the report.

        Returns
        -------
        Path
            Of report.html.
        """
        return self.write_files(Path(folder), extra)[0]

    def write_files(self, folder: Path, extra: Sequence[Section] = ()) -> list[Path]:
        """As `write_report`, but gives every file that it wrote."""
        if not self.results and (folder / PAGE).exists():
            raise InputError(f"There are no results, so the report in {folder} stays as it is.")
        with guarded([*self.sources, *self.pipeline.files()]):
            return write_report(folder, self.report(extra))

    def report(self, extra: Sequence[Section] = ()) -> Report:
        """What `write_report` writes, for a caller who arranges it otherwise."""
        self._catch_up()
        trends: list[Any] = list(self.trends.plots(_FEWEST_POINTS_IN_A_TREND).values())
        sections = [*extra, Section("Trends", trends)] if trends else list(extra)
        beyond_the_results = self.trends.repeats or self.pipeline.history.overflowed
        rows = self.rows if self.rows and beyond_the_results else {}
        lines, spectra = self.lines, self.pipeline.result_files()
        if self.pipeline.history.overflowed and self.rows is not None:
            lines = [*self._all_labels.lines_beyond(lines), *lines]
            spectra["radiance"] = self._all_labels.radiances
        return Report(
            title=self.title,
            facts=[*self.facts, *self.notes],
            lines=lines,
            sections=sections + self.pipeline.report_sections(),
            spectra=spectra,
            trend_rows=[row for _, row in sorted(rows.items())],
            results=self.results,
            settings=self.pipeline.settings,
            warnings=self.warnings,
        )

    def to_pandas(self) -> "pandas.DataFrame":
        """Give the trends as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each reading of each frame, with the columns of trends.csv: ``frame``,
            ``time`` (UTC), ``label``, ``quantity``, ``value``, ``uncertainty``, ``unit``, and the
            codes of the frame's warnings as ``notices``.
        """
        self._catch_up()
        return trends_to_pandas([row for _, row in sorted((self.rows or {}).items())])

    def to_xarray(self) -> "xarray.Dataset":
        """Give the trends as labelled arrays.

        Returns
        -------
        xarray.Dataset
            Along ``frame``, with the coordinates ``time`` (UTC), ``label`` and ``notices``. Each
            quantity is a variable with its ``units``, beside ``<quantity>_uncertainty``.
        """
        return trends_to_xarray(self.to_pandas())

    def as_plot(self) -> Plot:
        """The trend that has the most points."""
        self._catch_up()
        trends = self.trends.plots().values()
        empty = Plot("No results yet", "", (), "Frame")
        return max(trends, key=lambda plot: sum(x.x.size for x in plot.curves), default=empty)

    def _summary(self) -> dict[str, object]:
        found = {f"{x.quantity}, {x.of}": x.estimate for x in self.lines if x.headline}
        return {self.title: f"{self.frames} frames", **found}

    def _catch_up(self) -> None:
        self.finish()
        while self.backlog:
            self.redo_one()

    def _noted(self, outcomes: list[Outcome], *, latest: bool = True) -> list[Outcome]:
        for outcome in outcomes:
            frame = outcome.frame
            self.trends.add(outcome)
            if frame.role != "blackbody":
                series = self._series.pop(frame.series, None) or _SeriesDoubts()
                remember(self._series, frame.series, series)
                series.add(outcome)
            if self.rows is not None:
                if latest:
                    self._all_labels.add(outcome)
                codes = " ".join(
                    dict.fromkeys(each.code for each in outcome.errors + outcome.warnings)
                )
                where = (frame.index, format_time(frame.time), frame.data.name)
                if outcome.revised:
                    for name in self._quantities:
                        self.rows.pop((frame.index, name), None)
                self._quantities.update(outcome.readings)
                for name, each in outcome.readings.items():
                    numbers = (each.value, each.uncertainty, each.unit)
                    self.rows[frame.index, name] = TrendRow(*where, name, *numbers, codes)
        return outcomes


@dataclass
class _SeriesDoubts:
    """The warnings of one label's frames, which belong to its trend once its last has none."""

    frames: int = 0
    examples: dict[str, dict[int, Notice]] = field(default_factory=dict)

    def add(self, outcome: Outcome) -> None:
        self.frames += not outcome.revised
        for by_frame in self.examples.values():
            by_frame.pop(outcome.frame.index, None)
        for notice in outcome.errors + outcome.warnings:
            by_frame = self.examples.setdefault(notice.code, {})
            if len(by_frame) < _MOST_EXAMPLES:
                by_frame[outcome.frame.index] = notice

    def beyond(self, codes: set[str]) -> list[Notice]:
        """One for each kind of doubt that is not among these."""
        if self.frames < _FEWEST_POINTS_IN_A_TREND:
            return []
        firsts = [
            min(each.items()) for code, each in self.examples.items() if each and code not in codes
        ]
        return [
            notice.reworded(f"Earlier, as in frame {index}: {notice}") for index, notice in firsts
        ]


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
