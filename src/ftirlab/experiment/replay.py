"""The same stages over a recording."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from itertools import chain, pairwise
from pathlib import Path, PureWindowsPath
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike, safe_name
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.experiment.analysis import Analysis, facts_of
from ftirlab.experiment.events import SettingsChanged
from ftirlab.pipeline import Outcome, Pipeline, merge_settings
from ftirlab.pipeline.pipeline import STAGE_FAILED
from ftirlab.pipeline.settings import AnalysisSettings, stage_classes
from ftirlab.pipeline.stages.calibration import CalibrationStage
from ftirlab.runs import Run


class RecordedSettings:
    """A run's analysis settings, pointing at copies of the files that it has attached.

    Attributes
    ----------
    initial
        With ``overrides`` over them. A stage that was installed since is off, unless they name it.
    changes
        What the operator changed during the run, by the frame from which it held.
    warnings
        Of the stages that it was recorded with, and that are no longer installed.
    """

    def __init__(self, run: Run, overrides: AnalysisSettings | None = None) -> None:
        overrides, installed = overrides or {}, stage_classes()
        self._folder = tempfile.TemporaryDirectory(prefix="ftirlab-")
        self._copies: dict[str, str] = {}
        self._count = 0
        self._attach(run.attachments())
        recorded = self._relocated(run.settings["analysis"])
        used = {name for name, keys in recorded.items() if keys.get("enabled", True)}
        newer = installed.keys() - recorded.keys() - overrides.keys() if recorded else set()
        self.initial: AnalysisSettings = merge_settings(
            {name: keys for name, keys in recorded.items() if name in installed},
            {name: {"enabled": False} for name in newer},
            overrides,
        )
        self.changes: dict[int, list[tuple[str, dict[str, Any]]]] = {}
        for event in map(SettingsChanged.from_json, run.events(SettingsChanged.kind)):
            self._attach(event.files)
            used.add(event.stage)
            if event.stage in installed:
                keys = {**self._relocated(event.changes), **overrides.get(event.stage, {})}
                self.changes.setdefault(event.frame, []).append((event.stage, keys))
        self.warnings = [
            Notice(
                f"The run was recorded with the stage '{name}', which is not installed. Its "
                "results are missing, and those of later stages may differ.",
                code="stage-missing",
                source="run",
            )
            for name in sorted(used - installed.keys())
        ]

    def after(self, count: int | None = None) -> AnalysisSettings:
        """The settings after so many of the changes, or after all."""
        made = [{stage: keys} for _, each in sorted(self.changes.items()) for stage, keys in each]
        return merge_settings(self.initial, *made[:count])

    def close(self) -> None:
        self._folder.cleanup()

    def _attach(self, files: Mapping[str, bytes]) -> None:
        for original, content in files.items():
            name, self._count = PureWindowsPath(original).name, self._count + 1
            folder = Path(self._folder.name, str(self._count))
            folder.mkdir()
            copy = folder / (name if name.strip(".") else safe_name(name))
            copy.write_bytes(content)
            self._copies[original] = str(copy)

    def _relocated(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._relocated(each) for key, each in value.items()}
        if isinstance(value, list):
            return [self._relocated(each) for each in value]
        return self._copies.get(value, value) if isinstance(value, str) else value


def replay(
    path: PathLike,
    settings: AnalysisSettings | None = None,
    *,
    progress: Callable[[range], Iterable[int]] = iter,
) -> Analysis:
    """Analyse a recorded run again.

    Parameters
    ----------
    path : str or Path
        The run's file, which is never changed.
    settings : dict, optional
        For each stage's name, the keys to change, like ``{"temperature": {"range": (850, 1100)}}``.
        All others stay as they were recorded.
    progress : callable
        Wraps the range of frame numbers, as ``tqdm.tqdm`` does to show a bar.

    Returns
    -------
    Analysis
        With ``results`` (temperatures in K, gas columns in ppm m), ``warnings``, ``plot()``,
        ``to_pandas()`` and ``write_report(folder)``.

    References
    ----------
    The manual's page *Replay*.

    Examples
    --------
    >>> with ftirlab.open_bench("simulated", record="run.h5") as lab:
    ...     lab.set("hot", "60C")
    ...     lab.wait("hot")
    ...     frames = [lab.acquire(scene) for scene in ("cold", "hot", "wall", "wall")]
    >>> trends = ftirlab.replay("run.h5", {"temperature": {"range": (850, 1100)}}).to_pandas()
    >>> trends.query("quantity == 'temperature'").label.tolist()
    ['wall', 'wall']
    """
    with Run(path) as run, closing(RecordedSettings(run, settings)) as recorded:
        title = run.settings["procedure"]["name"]
        analysis = Analysis(Pipeline(recorded.initial), title, facts_of(run.settings), rows={})
        if not run.complete:
            text = f"The run is not complete (status: {run.status})."
            analysis.notes.append(Notice(text, code="incomplete-run", source="run"))
        analysis.notes += [*run.warnings, *recorded.warnings, *run.bench_warnings()]
        for _ in _outcomes(run, recorded, analysis, progress):
            pass
        return analysis


def require_settings_to_work(analysis: Analysis, path: Path, settings: AnalysisSettings) -> None:
    """Raise if the given settings leave a stage with no result: their own, or one that had any."""
    if not settings:
        return
    with Run(path) as run:
        expected = {*settings, *((run.end or {}).get("results") or ())} - analysis.results.keys()
    for notice in analysis.warnings:
        if notice.code == STAGE_FAILED and notice.source in expected:
            raise InputError(notice)


def _outcomes(
    run: Run,
    recorded: RecordedSettings,
    analysis: Analysis,
    progress: Callable[[range], Iterable[int]] = iter,
) -> Iterator[Outcome]:
    count = len(run)
    edges = sorted({0, count, *(index for index in recorded.changes if 0 < index < count)})
    by_frame = chain.from_iterable(
        analysis.process_all(run.frames(*stretch)) for stretch in pairwise(edges)
    )
    for index in chain(progress(range(count)), [count]):
        for stage, changes in recorded.changes.get(index, ()):
            yield from analysis.configure(stage, changes)
        yield from next(by_frame) if index < count else analysis.finish()


def recorded_radiances(path: Path) -> Iterator[tuple[int, Spectrum]]:
    """Each scene's frame number and radiance, by the first calibration that serves it."""
    later = [
        name for name, stage in stage_classes().items() if stage.order > CalibrationStage.order
    ]
    overrides = {name: {"enabled": False} for name in later} | {
        "calibration": {"interpolate": False}
    }
    seen: set[int] = set()

    with Run(path) as run, closing(RecordedSettings(run, overrides)) as recorded:
        analysis = Analysis(Pipeline(recorded.initial, strict=True), path.name)
        for outcome in _outcomes(run, recorded, analysis):
            if "radiance" in outcome.products and outcome.frame.index not in seen:
                seen.add(outcome.frame.index)
                yield outcome.frame.index, outcome.products["radiance"]
    if not seen:
        raise InputError(f"{path} has no calibrated scenes: it needs blackbodies and other views.")
