"""The same stages over a recording."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path, PureWindowsPath
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike, safe_name
from ftirlab.core.spectrum import Spectrum
from ftirlab.experiment.analysis import Analysis, facts_of
from ftirlab.pipeline import Outcome, Pipeline, merge_settings
from ftirlab.pipeline.pipeline import AnalysisSettings, stage_classes
from ftirlab.pipeline.stages.calibration import CalibrationStage
from ftirlab.runs import Run


class RecordedSettings:
    """A run's analysis settings, pointing at copies of the files that it has attached."""

    def __init__(self, run: Run) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="ftirlab-")
        self._copies: dict[str, str] = {}
        for number, (original, content) in enumerate(run.attachments().items()):
            name = PureWindowsPath(original).name
            copy = Path(
                self._folder.name, str(number), name if name.strip(".") else safe_name(name)
            )
            copy.parent.mkdir()
            copy.write_bytes(content)
            self._copies[original] = str(copy)
        self.initial: AnalysisSettings = self._relocated(run.settings["analysis"])
        self.changes: dict[int, list[tuple[str, dict[str, Any]]]] = {}
        """What the operator changed during the run, by the frame from which it held."""
        for event in run.events("settings"):
            change = (event["stage"], self._relocated(event["changes"]))
            self.changes.setdefault(event["frame"], []).append(change)

    def apply_changes(self, pipeline: Pipeline, frame: int, overrides: AnalysisSettings) -> None:
        for stage, changes in self.changes.get(frame, []):
            pipeline.configure(stage, {**changes, **overrides.get(stage, {})})

    def close(self) -> None:
        self._folder.cleanup()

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
    """Analyse a run again, with its recorded settings except for those given, by stage."""
    overrides = settings or {}
    with Run(path) as run, closing(RecordedSettings(run)) as recorded:
        pipeline = Pipeline(merge_settings(recorded.initial, overrides))
        title = run.settings["procedure"]["name"]
        analysis = Analysis(pipeline, title, facts_of(run.settings), rows={})
        if not run.complete:
            analysis.notes.append(f"The run is not complete (status: {run.status}).")
        for index in progress(range(len(run))):
            recorded.apply_changes(pipeline, index, overrides)
            analysis.process(run[index])
        recorded.apply_changes(pipeline, len(run), overrides)
        analysis.finish()
        return analysis


def recorded_radiances(path: Path) -> Iterator[tuple[int, Spectrum]]:
    """Each scene's frame number and radiance, by the first calibration that serves it."""
    later = [
        name for name, stage in stage_classes().items() if stage.order > CalibrationStage.order
    ]
    overrides = {name: {"enabled": False} for name in later} | {
        "calibration": {"interpolate": False}
    }
    seen: set[int] = set()

    def fresh(outcomes: list[Outcome]) -> Iterator[tuple[int, Spectrum]]:
        for outcome in outcomes:
            if "radiance" in outcome.products and outcome.frame.index not in seen:
                seen.add(outcome.frame.index)
                yield outcome.frame.index, outcome.products["radiance"]

    with Run(path) as run, closing(RecordedSettings(run)) as recorded:
        pipeline = Pipeline(merge_settings(recorded.initial, overrides), strict=True)
        for index in range(len(run)):
            recorded.apply_changes(pipeline, index, overrides)
            yield from fresh(pipeline.process(run[index]))
        yield from fresh(pipeline.finish())
    if not seen:
        raise InputError(f"{path} has no calibrated scenes: it needs blackbodies and other views.")
