"""Going to any frame of a recording at once, by its own settings and by changed ones."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.plots import Curve
from ftirlab.core.spectrum import Spectrum, require_wavenumbers
from ftirlab.core.stored import stored_kind
from ftirlab.display.snapshots import Snapshot, Snapshots
from ftirlab.display.worker import Worker
from ftirlab.experiment.analysis import Analysis, facts_of, trend_plots
from ftirlab.experiment.replay import RecordedSettings, replay
from ftirlab.formats import MeasurementFile, read, read_raw
from ftirlab.pipeline import Outcome, Pipeline, merge_settings
from ftirlab.pipeline.pipeline import AnalysisSettings
from ftirlab.pipeline.trends import Trends
from ftirlab.runs import Run

_BACKGROUNDS_CONSIDERED = 16


class _Files:
    """Spectrum files as frames, or a single one's series. A calibration among them is applied."""

    def __init__(self, paths: Sequence[Path]) -> None:
        calibrations = [path for path in paths if stored_kind(path) == "calibration"]
        self.paths = [path for path in paths if path not in calibrations]
        if not self.paths:
            raise InputError("Open a calibration together with the spectra that it is for.")
        self.settings = {"calibration": {"file": str(calibrations[0])}} if calibrations else {}
        self._only = MeasurementFile(self.paths[0]) if len(self.paths) == 1 else None
        self._series = self._only.series if self._only else []

    def __len__(self) -> int:
        return max(len(self.paths), len(self._series))

    def __getitem__(self, index: int) -> Frame:
        if self._only and len(self._series) > 1:
            block = self._series[index]
            name, data = f"{self._only.path.name}, {block}", self._only.read(block)
        else:
            path = self.paths[index]
            name, data = path.name, read_raw(path) if self.settings else read(path)
        if isinstance(data, Spectrum):
            require_wavenumbers(data)
        return Frame(replace(data, name=name), "files", scene=name, index=index)


class Player(Worker):
    """Beside ``latest`` it posts ``opened``, ``settings``, ``progress``, ``saved``, ``error``."""

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__("player")
        self.latest: Snapshot | None = None
        self.shown = -1
        self.changes: dict[str, dict[str, Any]] = {}
        self._frames: Run | _Files | None = None
        self._recorded: RecordedSettings | None = None
        self._rounds: dict[int, list[int]] = {}
        self._backgrounds: list[int] = []
        self._pipelines: dict[bool, tuple[object, Pipeline]] = {}
        self._snapshots, self._trends = Snapshots(), Trends()
        self._start: float | None = None
        self.submit(lambda: self._open(paths))

    def seek(self, index: int) -> None:
        self.submit(lambda: self._show(index), replaces="seek")

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        self.submit(lambda: self._change(merge_settings(self.changes, {stage: changes})))

    def reset(self) -> None:
        self.submit(lambda: self._change({}))

    def export(self, folder: Path) -> None:
        """The report of all frames, by the changed settings."""
        self.submit(lambda: self.post("saved", path=self._analyse_all().write_report(folder)))

    def close(self) -> None:
        self.submit(self._release)
        super().close()

    def _open(self, paths: Sequence[Path]) -> None:
        facts = [f"{len(paths)} files"] if len(paths) > 1 else []
        if len(paths) == 1 and stored_kind(paths[0]) == "run":
            run = self._frames = Run(paths[0])
            self._recorded = RecordedSettings(run)
            for index in run.with_role("blackbody"):
                self._rounds.setdefault(run.header(index)["calibration_round"], []).append(index)
            self._backgrounds = run.with_role("background")
            self._start = run.header(0)["time"] if len(run) else None
            self._trends = Trends(self._start)
            facts = [*facts_of(run.settings), run.status]
        else:
            self._frames = _Files(paths)
        self.post("opened", frames=len(self._frames), facts=facts)
        if len(self._frames):
            self._show(0)

    def _change(self, changes: dict[str, dict[str, Any]]) -> None:
        try:
            Pipeline(merge_settings(self._settings(self.shown), changes))
            self.changes, self._trends, self._snapshots = changes, Trends(self._start), Snapshots()
        finally:
            self._pipelines.pop(bool(self.changes), None)
            self._show(max(self.shown, 0))

    def _settings(self, index: int) -> AnalysisSettings:
        if self._recorded is None:
            return getattr(self._frames, "settings", {})
        earlier = [
            each for at, made in self._recorded.changes.items() if at <= index for each in made
        ]
        return merge_settings(self._recorded.initial, *({stage: keys} for stage, keys in earlier))

    def _context(self, frame: Frame, index: int) -> list[int]:
        """The frames that this one's result depends on."""
        rounds = sorted(self._rounds)
        own = max(bisect_right(rounds, frame.calibration_round) - 1, 0)
        # The first round knows the non-linearity, and the next one the drift.
        needed = sorted({*rounds[:1], *rounds[own : own + 2]})
        before = bisect_right(self._backgrounds, index - 1) * (frame.role == "sample")
        backgrounds = self._backgrounds[max(before - _BACKGROUNDS_CONSIDERED, 0) : before]
        return [each for number in needed for each in self._rounds[number]] + backgrounds

    def _outcome(self, frame: Frame, index: int, changed: bool) -> tuple[Outcome, Pipeline]:
        assert self._frames is not None
        context = self._context(frame, index)
        settings = merge_settings(self._settings(index), self.changes if changed else {})
        key, pipeline = self._pipelines.get(changed, (None, None))
        if pipeline is None or key != (context, settings):
            pipeline = Pipeline(settings, revising=False)
            for each in context:
                pipeline.process(self._frames[each])
            self._pipelines[changed] = ((context, settings), pipeline)
            if changed == bool(self.changes):
                self.post("settings", settings=pipeline.settings)
        # A blackbody is already in the calibration, and here is shown as any other surface.
        seen = replace(frame, role="surface") if frame.role == "blackbody" else frame
        return pipeline.process(seen)[-1], pipeline

    def _show(self, index: int) -> None:
        if self._frames is None:
            return
        self.shown = index
        frame = self._frames[index]
        outcome, pipeline = self._outcome(frame, index, bool(self.changes))
        if frame.role != "blackbody":
            self._trends.add(outcome)
        snapshot = replace(
            self._snapshots.of(outcome, pipeline, trend_plots(self._trends)), frame=frame
        )
        if self.changes:
            as_recorded, original = self._outcome(frame, index, changed=False)
            for name, before in original.plots(as_recorded).items():
                if now := snapshot.plots.get(name):
                    curve = next((c for c in before.curves if c.kind == "model"), before.curves[0])
                    ghost = Curve("As recorded", curve.x, curve.y, "recorded")
                    snapshot.plots[name] = replace(now, curves=(*now.curves, ghost))
            snapshot = replace(snapshot, recorded=as_recorded.readings)
        self.latest = snapshot

    def _analyse_all(self) -> Analysis:
        if isinstance(self._frames, Run):
            return replay(self._frames.path, self.changes, progress=self._counted)
        assert self._frames is not None
        analysis = Analysis(Pipeline(merge_settings(self._settings(0), self.changes)), "Spectra")
        for index in self._counted(range(len(self._frames))):
            frame = self._frames[index]
            analysis.process(replace(frame, label=frame.scene))
        return analysis

    def _counted(self, indices: range) -> Any:
        for index in indices:
            if self._closing:
                raise InputError("The export was abandoned.")
            if index % max(1, len(indices) // 100) == 0:
                self.post("progress", done=index, total=len(indices))
            yield index

    def _release(self) -> None:
        for resource in (self._recorded, self._frames):
            if isinstance(resource, Run | RecordedSettings):
                resource.close()
