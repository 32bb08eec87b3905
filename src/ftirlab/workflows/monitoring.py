"""Analysis beside a live display: in a thread of its own, skipping frames if it falls behind."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import FtirlabError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.plots import Plot
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.radiation import brightness_temperature
from ftirlab.pipeline import Outcome, Pipeline, plots
from ftirlab.pipeline.calibration import CalibrationStage
from ftirlab.workflows.analysis import Analysis

Event: TypeAlias = dict[str, Any]

_HISTORY_INTERVAL = 0.25  # s
_WATERFALL_ROWS = 300
_WATERFALL_COLUMNS = 600


def explain(error: BaseException) -> str:
    """Any error, in words."""
    if isinstance(error, FtirlabError | OSError):
        return str(error)
    return f"Something unexpected went wrong ({type(error).__name__}: {error})."


class Worker:
    """Does jobs one after another in a thread. A job that fails becomes an ``error`` event."""

    def __init__(self, name: str) -> None:
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._jobs: deque[tuple[object, Callable[[], object]]] = deque()
        self._wake = threading.Condition()
        self._busy = self._closing = False
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], object], replaces: object = None) -> None:
        """If the last waiting job has the same ``replaces``, this one takes its place."""
        with self._wake:
            if replaces is not None and self._jobs and self._jobs[-1][0] == replaces:
                self._jobs.pop()
            self._jobs.append((replaces, job))
            self._wake.notify()

    def post(self, kind: str, **fields: Any) -> None:
        self.events.put({"event": kind, **fields})

    @property
    def idle(self) -> bool:
        with self._wake:
            return not self._jobs and not self._busy

    def close(self) -> None:
        """The jobs that are waiting are still done."""
        with self._wake:
            self._closing = True
            self._wake.notify()

    def _work(self) -> None:
        while True:
            with self._wake:
                self._busy = False
                self._wake.wait_for(lambda: self._jobs or self._closing)
                if not self._jobs:
                    return
                (_, job), self._busy = self._jobs.popleft(), True
            try:
                job()
            except Exception as error:
                self.post("error", message=explain(error))


@dataclass(frozen=True, eq=False)
class Waterfall:
    """The latest spectra as rows, oldest first."""

    rows: Array
    band: Band
    quantity: str


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that a display shows of one frame, ready to draw.

    ``recorded`` holds the readings by the recorded settings, when a replay has changed them.
    """

    frame: Frame
    plots: dict[str, Plot]
    readings: dict[str, Estimate]
    warnings: list[str]
    calibration: str | None
    calibrated_at: float | None
    waterfall: Waterfall | None = None
    recorded: dict[str, Estimate] | None = None


@dataclass
class Snapshots:
    """Makes snapshots, and keeps the history that the waterfall needs."""

    _rows: deque[Array] = field(default_factory=lambda: deque(maxlen=_WATERFALL_ROWS))
    _axis: tuple[Band, str] | None = None

    def of(self, outcome: Outcome, pipeline: Pipeline, more: Mapping[str, Plot]) -> Snapshot:
        products, pictures = outcome.products, {**pipeline.plots(outcome), **more}
        if isinstance(outcome.frame.data, Interferogram):
            pictures["interferogram"] = plots.interferogram_plot(outcome.frame.data)
        if radiance := products.get("radiance"):
            pictures["brightness"] = plots.brightness_plot({"Brightness temperature": radiance})
        calibration = products.get("calibration")
        return Snapshot(
            outcome.frame,
            pictures,
            outcome.readings,
            outcome.errors + outcome.warnings,
            calibration and calibration.description,
            products.get("calibrated_at"),
            None if outcome.frame.role == "blackbody" else self._waterfall(products),
        )

    def _waterfall(self, products: Mapping[str, Any]) -> Waterfall | None:
        spectrum: Spectrum | None = products.get("radiance") or products.get("signal")
        if spectrum is None:
            return None
        quantity = "Brightness temperature (K)" if "radiance" in products else "Signal"
        if self._axis is None or self._axis[1] != quantity or not self._covers(spectrum):
            self._axis = (plots.useful_band(spectrum) or spectrum.band, quantity)
            self._rows.clear()
        part = spectrum.crop(self._axis[0])
        starts = np.unique(
            np.linspace(0, len(part), _WATERFALL_COLUMNS, endpoint=False).astype(int)
        )
        x, y = (
            np.add.reduceat(values, starts) / np.diff(starts, append=len(part))
            for values in (part.wavenumber, part.values.real)
        )
        row = brightness_temperature(x, y) if "radiance" in products else y
        if self._rows and self._rows[0].size != row.size:
            self._rows.clear()
        self._rows.append(row.astype(np.float32))
        return Waterfall(np.array(self._rows), *self._axis)

    def _covers(self, spectrum: Spectrum) -> bool:
        assert self._axis
        return spectrum.band[0] <= self._axis[0][0] and self._axis[0][1] <= spectrum.band[1]


class LiveAnalysis(Worker):
    """``latest`` is the newest snapshot; a display that is too slow never sees the others."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__("analysis")
        self.analysis = analysis
        self.latest: Snapshot | None = None
        self.context: dict[str, Frame] = {}
        """The blackbody and background frames in force, with which a new recording must begin."""
        self.on_settings: Callable[[str, Mapping[str, Any]], None] = lambda stage, changes: None
        self._snapshots = Snapshots()
        self._last: Frame | None = None
        self._trends: dict[str, Plot] = {}
        self._histories_made = self._last_done = 0.0
        self.submit(lambda: __import__("lmfit"))  # takes a second, better spent before it is needed

    def add(self, frame: Frame) -> None:
        """Of several like frames in a row that are waiting, only the newest is analysed."""
        lasting = frame.role in ("blackbody", "background")
        if lasting:
            self.context[f"{frame.calibration_round} {frame.role} {frame.label}"] = frame
        self.submit(lambda: self._process(frame), None if lasting else (frame.label, frame.role))

    def configure(self, stage: str, changes: Mapping[str, Any]) -> None:
        def change() -> None:
            pipeline = self.analysis.pipeline
            try:
                pipeline.configure(stage, changes)
            finally:
                self.post("settings", settings=pipeline.settings)
            now = pipeline.settings[stage]
            self.on_settings(stage, {key: now.get(key) for key in changes})
            if self._last and self._last.role != "blackbody":
                self._process(replace(self._last))

        self.submit(change)

    def _process(self, frame: Frame) -> None:
        self._last = frame
        outcome = self.analysis.process(frame)[-1]
        stage = self.analysis.pipeline.stages["calibration"]
        if frame.role == "blackbody" and isinstance(stage, CalibrationStage):
            try:  # so that a wrong blackbody is noticed now, and not at the next scene
                if made := stage.in_force():
                    outcome.products["calibration"], outcome.products["calibrated_at"] = made
            except FtirlabError as error:
                outcome.errors.append(str(error))
        # Histories are slow to draw and slow to change, so in a fast stream they skip frames.
        now, before = time.monotonic(), self.latest
        fresh = before is None or now - self._histories_made > _HISTORY_INTERVAL
        fresh = fresh or now - self._last_done > _HISTORY_INTERVAL / 3
        if fresh:
            self._trends, self._histories_made = self.analysis.trend_plots(), now
        snapshot = self._snapshots.of(outcome, self.analysis.pipeline, self._trends)
        self.latest = snapshot if fresh else replace(snapshot, waterfall=None)
        self._last_done = now
