"""The stage that collects blackbody frames, and turns all other frames into radiance."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from ftirlab.analysis.calibration import BlackbodyCheck, Calibration, calibrate
from ftirlab.analysis.calibration.instrument import in_words, stated_time
from ftirlab.analysis.calibration.succession import apply_between, drift_between
from ftirlab.analysis.fourier import Transformed
from ftirlab.analysis.radiance import looks_like_radiance
from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.frame import Frame
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.report_parts import ResultLine, Section, Table
from ftirlab.core.settings import FilePath, NonNegative, Temperature
from ftirlab.core.settings_fields import EVERYDAY, Shown
from ftirlab.core.spectrum import RADIANCE, Spectrum
from ftirlab.physics.radiation import brightness_temperature, greybody
from ftirlab.pipeline.history import Bracket, Context, History, Round
from ftirlab.pipeline.plots import (
    MOST_CURVES,
    brightness_plot,
    radiance_plot,
    useful_band,
)
from ftirlab.pipeline.stage import Stage, StageSettings, last_few, remember

Dated: TypeAlias = tuple[Calibration, float | None]
"""A calibration, and when it was made."""


_TO_CHECK = {
    "thermometers": "the blackbodies' thermometers (that takes four temperatures)",
    "drift": "drift (that takes a second view of a blackbody, in files that state their time)",
}


class CalibrationStageSettings(StageSettings):
    file: Annotated[FilePath | None, EVERYDAY] = None
    """A saved calibration, used until blackbody frames make a new one."""

    method: Literal["least-squares", "pairs"] = "least-squares"
    """One line through all blackbodies, or the mean of the lines through each two."""

    linear: bool = False
    """Leave the detector's non-linearity uncorrected."""

    smoothing: Annotated[NonNegative, Shown("cm-1")] | None = None
    """Of the blackbodies' spectra, cm-1. Default: 10 for 'pairs', else none."""

    surroundings: Temperature = ROOM_TEMPERATURE
    """What the blackbodies reflect."""

    interpolate: bool = True
    """After a recalibration, process the frames before it again, with the drift interpolated."""

    def recipe(self) -> dict[str, Any]:
        """Those that are arguments of `calibrate`."""
        return self.model_dump(exclude={"enabled", "file", "interpolate"})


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
    hint = "This needs a calibration: measure at least two blackbodies, or load one in Settings."
    settings_model = CalibrationStageSettings

    def __init__(self, settings: CalibrationStageSettings) -> None:
        self._history = History()
        self._views: WeakKeyDictionary[Context, Measurement] = WeakKeyDictionary()
        self._noticed: WeakKeyDictionary[Context, tuple[str, ...]] = WeakKeyDictionary()
        self._built: WeakKeyDictionary[Round, Calibration | FtirlabError] = WeakKeyDictionary()
        self._ageing: WeakKeyDictionary[Round, Calibration] = WeakKeyDictionary()
        self._scenes: dict[str, Spectrum] = {}
        self._uncalibrated = self._recalibrated = False
        super().__init__(settings)

    def attach(self, history: History) -> None:
        self._history = history
        self._tell_history()

    def prepare(self) -> None:
        self._saved = Calibration.load(self.settings.file) if self.settings.file else None
        self._tell_history()
        self._forget_calibrations()

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        data, context = products["data"], products["_context"]
        if frame.role == "blackbody":
            self._add_view(frame, context, data)
            return {}
        if "_in_transmission" in products:
            return {}
        if isinstance(data, Spectrum) and data.unit == RADIANCE:
            return {"radiance": data}
        if not (calibrations := self._calibrations(context.rounds)):
            bare = isinstance(data, Spectrum) and not self._history.has_blackbodies
            if bare and looks_like_radiance(data):
                return {"radiance": data}
            self._uncalibrated = True
            return {}
        transformed = products.get("_transformed")
        if transformed and transformed.source is data:  # another stage may have changed the data
            data = transformed
        radiance = self._radiance(data, frame, calibrations, context.rounds)
        self._recalibrated |= len(calibrations) > 1 or bool(
            context.rounds and context.rounds.before
        )
        remember(self._scenes, frame.label, radiance)
        calibration, time = calibrations[-1]
        return {"radiance": radiance, "calibration": calibration, "calibrated_at": time}

    def forget(self, frame: Frame) -> None:
        self._scenes.pop(frame.label, None)

    def in_force(self) -> Dated | None:
        """The calibration that the next frame would get, and when it was made."""
        latest = self._history.in_force()
        return next(iter(self._calibrations(Bracket(latest) if latest else None)), None)

    def conclude(self) -> Calibrated | None:
        if (current := self.in_force()) is None:
            if self._history.has_blackbodies or self._uncalibrated:
                raise InputError("Fewer than two blackbody temperatures have been measured.")
            return None
        views = latest.views if (latest := self._history.in_force()) else ()
        blackbodies = {view.heading.label: current[0].apply(self._views[view]) for view in views}
        calibration = replace(current[0], drift_checked=True) if self._recalibrated else current[0]
        return Calibrated(calibration, blackbodies, dict(self._scenes), self.settings.surroundings)

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        radiance = products.get("radiance")
        return None if radiance is None else radiance_plot({"Radiance": radiance})

    def result_lines(self, conclusion: Calibrated) -> list[ResultLine]:
        lines = []
        for row in conclusion.calibration.blackbodies:
            remark = f"stated: {row.state.temperature:.2f} K"
            if row.linear:
                remark += "; without the correction for non-linearity"
            if row.recovered:
                quantity = "left-out blackbody"
                lines.append(ResultLine(quantity, row.name, row.recovered, remark, headline=False))
        return lines

    def result_files(self, conclusion: Calibrated) -> dict[str, Mapping[str, Spectrum]]:
        return {"radiance": conclusion.scenes}

    def report_sections(self, conclusion: Calibrated) -> list[Section]:
        calibration = conclusion.calibration
        text = (
            "At each wavenumber, signal = gain \N{MULTIPLICATION SIGN} radiance + offset. "
            f"This calibration: {calibration.description}. The instrument responds from "
            f"{calibration.band[0]:.0f} to {calibration.band[1]:.0f} cm⁻¹."
        )
        if calibration.nonlinearity:
            text += (
                f" The detector loses {calibration.gain_loss:.1%} of its sensitivity from the "
                "coldest blackbody to the hottest."
            )
        check = Section("Calibration check", [" ".join([text, *describe_instrument(calibration)])])
        if any(row.recovered for row in calibration.blackbodies):
            check.parts.append(explain_check(calibration))
        headings = ("Blackbody", "Temperature", "Measured when left out", "Error", "Remark")
        check.parts.append(Table(headings, [_check_row(row) for row in calibration.blackbodies]))
        if conclusion.blackbodies:
            check.parts.append(_blackbody_plot(conclusion))
        check.parts.append(calibration.as_plot())
        if not conclusion.scenes:
            return [check]
        scenes = last_few(conclusion.scenes, MOST_CURVES)
        brightness = (
            "Brightness temperature is that of the blackbody with the same radiance. It is flat "
            "for a blackbody, and shows at a glance where a scene is not one."
        )
        parts: list[Any] = [radiance_plot(scenes), brightness, brightness_plot(scenes)]
        return [check, Section("Calibrated spectra", parts)]

    def _tell_history(self) -> None:
        self._history.interpolating = self.settings.interpolate
        self._history.keeps_saved = bool(self.settings.file) and not self.settings.interpolate

    def _add_view(self, frame: Frame, context: Context, data: Measurement) -> None:
        if frame.blackbody is None:
            raise InputError(f"{frame.label} is a blackbody frame with no temperature.")
        if context in self._views and not _is_the_same(self._views[context], data):
            self._forget_calibrations()
        self._views[context], self._noticed[context] = data, frame.warnings

    def _forget_calibrations(self) -> None:
        self._built.clear()
        self._ageing.clear()

    def _calibrations(self, rounds: Bracket | None) -> list[Dated]:
        """None, one, or the two to interpolate between, the earlier first."""
        if rounds is None:
            return [(self._saved, None)] if self._saved else []
        own, other = rounds.own, rounds.other if self.settings.interpolate else None
        built = {each: self._build(each) for each in (own, other) if each}
        # One spoilt round must not spoil its neighbours, and the next one makes up for it.
        if isinstance(error := built[own], FtirlabError):
            mended = other and other.start > own.start and isinstance(built[other], Calibration)
            if not mended:
                raise error.with_traceback(None)
        in_order = sorted(built.items(), key=lambda item: item[0].start)
        return [(made, each.time) for each, made in in_order if isinstance(made, Calibration)]

    def _build(self, round_: Round) -> Calibration | FtirlabError:
        if round_ not in self._built:
            lender = self._build(round_.lender) if round_.lender else self._saved
            states = {view: state for view in round_.views if (state := view.heading.blackbody)}
            try:
                made = calibrate(
                    [(self._views[view], state) for view, state in states.items()],
                    nonlinearity=lender.nonlinearity if isinstance(lender, Calibration) else None,
                    **self.settings.recipe(),
                )
            except FtirlabError as error:
                self._built[round_] = error.with_traceback(None)
            else:
                noticed = [text for view in round_.views for text in self._noticed.get(view, ())]
                self._built[round_] = replace(
                    made,
                    warnings=(*noticed, *made.warnings),
                    time=made.time if round_.time is None else round_.time,
                )
        return self._built[round_]

    def _radiance(
        self,
        data: Measurement | Transformed,
        frame: Frame,
        calibrations: list[Dated],
        rounds: Bracket | None,
    ) -> Spectrum:
        (earlier, start), (later, end) = calibrations[0], calibrations[-1]
        if frame.time is None or start is None or end is None:
            # A calibration that is dated by its files is compared with the same clock.
            is_dated = stated_time(frame.data.metadata) is not None
            return later.apply(data, None if is_dated else frame.time)
        if start < end > frame.time:
            return apply_between(earlier, later, frame.time, data)
        if rounds and rounds.before and later is self._build(rounds.own):
            later = self._with_drift(later, rounds.own, rounds.before)
        return later.apply(data, frame.time)

    def _with_drift(self, calibration: Calibration, own: Round, before: Round) -> Calibration:
        """For the frames that no later calibration brackets: it ages as fast as the last did."""
        if own not in self._ageing:
            self._ageing[own] = calibration
            if isinstance(earlier := self._build(before), Calibration):
                with suppress(InputError):  # they were measured differently, so nothing is known
                    views = [self._views[view] for view in own.views]
                    drift = drift_between(earlier, calibration, views)
                    self._ageing[own] = replace(calibration, drift=drift or calibration.drift)
        return self._ageing[own]


def _is_the_same(first: Measurement, second: Measurement) -> bool:
    """Whether a view has come through a change of settings unchanged."""
    if isinstance(first, Interferogram) and isinstance(second, Interferogram):
        return first.sweeps is second.sweeps and first.settings == second.settings
    return first is second


def describe_instrument(calibration: Calibration) -> list[str]:
    """A sentence for each thing that is known."""
    sentences = []
    if calibration.instrument:
        sentences.append(f"It holds for: {in_words(calibration.instrument)}.")
    if calibration.drift:
        sentences.append(
            f"The instrument drifted by {calibration.drift}, and the uncertainties grow as fast."
        )
    return sentences + describe_unchecked(calibration)


def describe_unchecked(calibration: Calibration) -> list[str]:
    """One sentence, if any. It is no warning, since it holds for most calibrations."""
    listed = " and ".join(_TO_CHECK[each] for each in calibration.unchecked)
    return [f"This calibration could not check {listed}."] if listed else []


def explain_check(calibration: Calibration) -> str:
    """What the errors of the left-out blackbodies mean."""
    text = "Each blackbody in turn is left out, and measured using the others."
    if calibration.nonlinearity and any(row.linear for row in calibration.blackbodies):
        text += (
            " Two others cannot correct the non-linearity, so these errors show how much it would "
            "cost, not what is left of it. A fourth blackbody checks the correction."
        )
    return text


def _check_row(row: BlackbodyCheck) -> list[object]:
    stated = f"{row.state.temperature:.2f} K"
    if row.recovered is None:
        return [row.name, stated, "", "", "cannot be left out"]
    remarks = (["extrapolated"] if row.extrapolated else []) + (["linear"] if row.linear else [])
    return [row.name, stated, row.recovered, f"{row.error:+.2f} K", ", ".join(remarks)]


def _blackbody_plot(calibrated: Calibrated) -> Plot:
    curves = []
    for label, row in zip(calibrated.blackbodies, calibrated.calibration.blackbodies, strict=True):
        spectrum, state = calibrated.blackbodies[label], row.state
        x = spectrum.wavenumber
        emitted = greybody(x, state.temperature, state.emissivity, calibrated.surroundings)
        excess = brightness_temperature(x, spectrum.values) - brightness_temperature(x, emitted)
        curves.append(Curve(label, x, excess))
    band = useful_band(next(iter(calibrated.blackbodies.values())))
    typical = max(float(np.nanmedian(np.abs(curve.y))) for curve in curves)
    limit = min(max(0.5, 3 * typical), 3.0)
    title = "The calibrated blackbodies against Planck's law"
    return Plot(
        title, "Measured - expected (K)", tuple(curves), x_range=band, y_range=(-limit, limit)
    )
