"""The stage that collects blackbody frames, and turns all other frames into radiance."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ftirlab.analysis.calibration import Calibration, calibrate
from ftirlab.analysis.calibration.drift import apply_between
from ftirlab.analysis.calibration.views import count_distinct
from ftirlab.analysis.fourier import Transformed
from ftirlab.analysis.radiance import looks_like_radiance
from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.frame import BlackbodyState, Frame
from ftirlab.core.interferogram import Measurement
from ftirlab.core.plots import Plot
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import FilePath, NonNegative, Temperature
from ftirlab.core.spectrum import RADIANCE, Spectrum
from ftirlab.pipeline.plots import radiance_plot
from ftirlab.pipeline.stage import Stage, StageSettings, remember

_MOST_WAITING_BYTES = 128 * 2**20
_MOST_WAITING_FRAMES = 2000


class CalibrationStageSettings(StageSettings):
    file: FilePath | None = None
    """A saved calibration, used until blackbody frames make a new one."""

    method: Literal["least-squares", "pairs"] = "least-squares"
    """One line through all blackbodies, or the mean of the lines through each two."""

    linear: bool = False
    """Leave the detector's non-linearity uncorrected."""

    smoothing: NonNegative | None = None
    """Of the blackbodies' spectra, cm-1. Default: 10 for 'pairs', else none."""

    surroundings: Temperature = ROOM_TEMPERATURE
    """What the blackbodies reflect."""

    interpolate: bool = True
    """After a recalibration, process the frames before it again, with the drift interpolated."""


@dataclass(frozen=True, eq=False)
class _View:
    data: Measurement
    state: BlackbodyState
    time: float | None


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The calibration in force, and the last radiance of each label."""

    calibration: Calibration
    blackbodies: dict[str, Spectrum]
    scenes: dict[str, Spectrum]
    surroundings: float

    @property
    def warnings(self) -> list[str]:
        of_scenes = [text for spectrum in self.scenes.values() for text in spectrum.warnings]
        return [*self.calibration.warnings, *of_scenes]

    def to_json(self) -> dict[str, Any]:
        return self.calibration.to_json()


class CalibrationStage(Stage[CalibrationStageSettings]):
    """Makes ``radiance``, ``calibration`` and, where frames have times, ``calibrated_at``."""

    name = "calibration"
    title = "Radiance"
    order = 20
    settings_model = CalibrationStageSettings

    def __init__(self, settings: CalibrationStageSettings) -> None:
        self._views: dict[str, _View] = {}
        self._round = 0
        self._earlier: tuple[Calibration, float | None] | None = None
        self._scenes: dict[str, Spectrum] = {}
        self._waiting: deque[Frame] = deque()
        self._last: dict[str, Frame] = {}
        self._revisiting: set[int] = set()
        self._news = self._uncalibrated = False
        self._new_round = True
        super().__init__(settings)

    def prepare(self) -> None:
        self._saved = Calibration.load(self.settings.file) if self.settings.file else None
        self._built: Calibration | FtirlabError | None = None

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        data = products["data"]
        if frame.role == "blackbody":
            self._add(frame, data)
            return {}
        if isinstance(data, Spectrum) and data.unit == RADIANCE:
            return {"radiance": data}
        if id(frame) in self._revisiting:
            self._revisiting.remove(id(frame))
        elif self.revising:
            self._keep(frame, calibrated=self._enough() or self._saved is not None)
        if (current := self.in_force()) is None:
            unstated = isinstance(data, Spectrum) and not self._views and looks_like_radiance(data)
            self._uncalibrated = self._uncalibrated or not unstated
            return {"radiance": data} if unstated else {}
        calibration, time = current
        transformed = products.get("_transformed")
        if transformed and transformed.source is data:  # another stage may have changed the data
            data = transformed
        radiance = self._radiance(data, frame.time, calibration, time)
        remember(self._scenes, frame.label, radiance)
        return {"radiance": radiance, "calibration": calibration, "calibrated_at": time}

    def revisit(self, upcoming: Frame | None) -> list[Frame]:
        """Once a calibration is complete, the frames that it changes."""
        if not self._news or (upcoming and upcoming.role == "blackbody") or not self._enough():
            return []
        if self._new_round:
            frames = list(self._waiting)
            self._waiting.clear()
            self._last = {}
        else:  # a blackbody was added or redone, which corrects the results that stand
            frames = list(self._last.values())
        self._news = self._new_round = False
        self._last |= {frame.label: frame for frame in frames if not self._earlier}
        self._revisiting = set(map(id, frames))
        return frames

    def conclude(self) -> Calibrated | None:
        if (current := self.in_force()) is None:
            if self._views or self._uncalibrated:
                raise InputError("Fewer than two blackbody temperatures have been measured.")
            return None
        own = self._views if self._enough() else {}
        blackbodies = {label: current[0].apply(view.data) for label, view in own.items()}
        return Calibrated(current[0], blackbodies, dict(self._scenes), self.settings.surroundings)

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        radiance = products.get("radiance")
        return None if radiance is None else radiance_plot({"Radiance": radiance})

    def _add(self, frame: Frame, data: Measurement) -> None:
        if frame.blackbody is None:
            raise InputError(f"{frame.label} is a blackbody frame with no temperature.")
        if frame.calibration_round != self._round:
            try:
                self._earlier = self.in_force()
            except FtirlabError:
                self._earlier = None  # one spoilt round must not spoil the next
            self._views, self._round, self._new_round = {}, frame.calibration_round, True
        remember(self._views, frame.label, _View(data, frame.blackbody, frame.time))
        self._built, self._news = None, True

    def _keep(self, frame: Frame, calibrated: bool) -> None:
        self._last.pop(frame.label, None)
        remember(self._last, frame.label, frame)
        if calibrated and not self.settings.interpolate:
            return
        self._waiting.append(frame)
        data = frame.data
        size = data.values.nbytes if isinstance(data, Spectrum) else data.sweeps.nbytes
        while len(self._waiting) > min(_MOST_WAITING_FRAMES, _MOST_WAITING_BYTES // size):
            self._waiting.popleft()

    def _enough(self) -> bool:
        return count_distinct([view.state for view in self._views.values()]) >= 2

    def in_force(self) -> tuple[Calibration, float | None] | None:
        """The calibration that the next frame would get, and when it was made."""
        if not self._enough():
            return self._earlier or ((self._saved, None) if self._saved else None)
        if self._built is None:
            earlier = self._earlier[0] if self._earlier else self._saved
            try:
                self._built = calibrate(
                    [(view.data, view.state) for view in self._views.values()],
                    nonlinearity=earlier.nonlinearity if earlier else None,
                    **self.settings.model_dump(exclude={"enabled", "file", "interpolate"}),
                )
            except FtirlabError as error:
                self._built = error
        if isinstance(self._built, FtirlabError):
            raise self._built.with_traceback(None)
        times = [view.time for view in self._views.values() if view.time is not None]
        return self._built, sum(times) / len(times) if times else None

    def _radiance(
        self,
        data: Measurement | Transformed,
        time: float | None,
        current: Calibration,
        made: float | None,
    ) -> Spectrum:
        if self.settings.interpolate and self._earlier and time is not None and made is not None:
            earlier, start = self._earlier
            if start is not None and start < made > time:
                return apply_between(earlier, current, max(time - start, 0) / (made - start), data)
        return current.apply(data)
