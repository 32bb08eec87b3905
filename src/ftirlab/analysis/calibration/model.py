"""The finished calibration: applying it, saving it and loading it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ftirlab.analysis.calibration import rawness
from ftirlab.analysis.calibration.alignment import slips_by_scene
from ftirlab.analysis.calibration.drift import Drift
from ftirlab.analysis.calibration.instrument import (
    Instrument,
    changed,
    describe_age,
    stated_time,
    too_old,
)
from ftirlab.analysis.calibration.phase import PhaseJudge
from ftirlab.analysis.calibration.response import Response, fit_line
from ftirlab.analysis.calibration.signals import ScanGeometry, raw_spectra
from ftirlab.analysis.calibration.slips import (
    Blocks,
    find_slips,
    find_slips_at_any_gain,
    realigned,
    slipped,
)
from ftirlab.analysis.calibration.views import count_distinct, emitted
from ftirlab.analysis.fourier import Transformed
from ftirlab.analysis.noise import moving_average
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import BlackbodyState
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.interferogram import Measurement
from ftirlab.core.json_text import to_json
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice, warnings_from_json, warnings_to_json
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import RADIANCE, UNSTATED, Spectrum, shared_points
from ftirlab.core.stored import open_stored, stamp
from ftirlab.core.writing import replacing
from ftirlab.physics.radiation import brightness_temperature

FORMAT_VERSION = 2
"""Version 1 lacks the instrument, the time, the drift, and whether the scans wander."""

_POINTS_TO_JUDGE_BY = 200  # these checks run on every live frame, and concern only broad shapes
_POINTS_TO_SEE_AN_EDGE = 1000  # so that an edge of 1 % of the band still has enough
_TO_CHECK_THERMOMETERS = 4  # temperatures: two always fit a line, and three a curve
_ARRAYS = ("wavenumber", "responsive", "level_weights", "nesr", "errors", "k_errors")


@dataclass(frozen=True)
class BlackbodyCheck:
    """One row of the leave-one-out table.

    ``recovered`` is this blackbody's temperature by a calibration from the others alone; None if
    they are too few. ``linear`` says that that calibration did not fit a non-linearity.
    """

    name: str
    state: BlackbodyState
    recovered: Estimate | None = None
    extrapolated: bool = False
    linear: bool = True

    @property
    def error(self) -> float | None:
        return None if self.recovered is None else self.recovered.value - self.state.temperature

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "error": self.error}


class _Scene(NamedTuple):
    """A measurement on its way to radiance. ``fits`` says whether its phase is as expected."""

    raw: Spectrum
    covered: slice
    signal: Array
    level: float
    by_direction: Array
    warnings: tuple[str, ...] = ()
    fits: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Presentable):
    """Turns an instrument's raw signal into radiance. `calibrate` makes one.

    Parameters
    ----------
    wavenumber : array
        The instrument's whole axis, cm-1.
    responsive : array of bool
        Which wavenumbers the instrument sees. The arrays below hold only those points.
    response, level_weights : object
        The gain and the offset, and how a scene's signal is summed for the non-linearity. The
        manual's page *Stored files* gives the formula.
    nesr : array
        Noise-equivalent spectral radiance of one measurement like the blackbodies',
        mW/(m2 sr cm-1).
    errors, k_errors : array
        For each independent error of one sigma: the radiance's change as (constant, factor on
        the radiance), and the change of k.
    method : str
        ``"two-point"``, ``"least-squares"`` or ``"pairs"``.
    nonlinearity : Estimate or None
        The coefficient k, per unit of integrated signal; None if the calibration is linear.
    gain_loss : float
        The part of its sensitivity that the detector loses from the coldest view to the hottest.
    blackbodies : tuple
        The leave-one-out table. Each row has a ``name``, a ``state``, the temperature that the
        other blackbodies ``recovered`` for it, and that one's ``error`` in K.
    scan : object, optional
        How the blackbodies' interferograms were sampled.
    warnings : tuple of Notice
        The reasons to doubt it.
    instrument : dict
        What the blackbodies' files state of it, such as ``serial_number`` and ``aperture``.
    time : float, optional
        The mean of the blackbodies' times, in seconds since 1970, if they are known.
    drift : object, optional
        How fast the instrument was seen to change. The uncertainty grows with age by as much.
    drift_checked : bool
        Whether a blackbody was seen twice, so that drift would have shown.

    Examples
    --------
    >>> x = np.arange(700.0, 1400)
    >>> views = [(ftirlab.Spectrum(x, 3 * ftirlab.planck(x, k) + 50), k) for k in (280, 350)]
    >>> ftirlab.calibrate(views).save("calibration.h5")
    >>> ftirlab.Calibration.load("calibration.h5").description
    'two-point, 2 blackbodies, linear'
    """

    wavenumber: Array
    responsive: Array
    response: Response
    level_weights: Array
    nesr: Array
    errors: Array
    k_errors: Array
    method: str
    nonlinearity: Estimate | None
    gain_loss: float
    blackbodies: tuple[BlackbodyCheck, ...]
    scan: ScanGeometry | None = None
    warnings: tuple[str, ...] = ()
    instrument: Instrument = field(default_factory=dict)
    time: float | None = None
    drift: Drift | None = None
    drift_checked: bool = False

    def _summary(self) -> Mapping[str, object]:
        titles = [row.name or f"{row.state.temperature:.2f} K" for row in self.blackbodies]
        if len(set(titles)) < len(titles):  # as arrays that were given no name are
            titles = [f"{title} ({number})" for number, title in enumerate(titles, 1)]
        checks = {
            f"{title}, left out": f"{row.error:+z.2f} K off"
            for title, row in zip(titles, self.blackbodies, strict=True)
            if row.error is not None
        }
        return {
            "Method": self.description,
            "Range": "{:.0f} to {:.0f} cm-1".format(*self.band),
            **checks,
        }

    def as_plot(self) -> Plot:
        """The noise, as a radiance. It shows where the instrument sees well."""
        noise = Curve("NESR", self.wavenumber, self.spread(self.nesr))
        ceiling = (0.0, 8 * float(np.quantile(self.nesr, 0.25)) or 1.0)
        title = "Noise-equivalent spectral radiance"
        return Plot(title, "NESR (mW/(m² sr cm⁻¹))", (noise,), y_range=ceiling)

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.response.gain))

    @property
    def band(self) -> Band:
        seen = self.wavenumber[self.responsive]
        return float(seen[0]), float(seen[-1])

    @property
    def own_emission(self) -> float:
        """The brightness temperature of the scene that gives no signal; 0 if there is none."""
        balance = -(self.response.offset / self.response.gain).real[0, self._strong]
        kelvin = brightness_temperature(self.wavenumber[self.responsive][self._strong], balance)
        return float(np.median(np.nan_to_num(kelvin)))

    @property
    def description(self) -> str:
        kind = "complex, " if self.is_complex else ""
        detector = "non-linearity corrected" if self.nonlinearity else "linear"
        return f"{self.method}, {len(self.blackbodies)} blackbodies, {kind}{detector}"

    @property
    def unchecked(self) -> tuple[str, ...]:
        """Which of ``thermometers`` and ``drift`` could spoil a result without leaving a trace."""
        temperatures = count_distinct([each.state for each in self.blackbodies])
        checked = {
            "thermometers": temperatures >= _TO_CHECK_THERMOMETERS,
            "drift": self.drift_checked or self.drift is not None,
        }
        return tuple(name for name, was in checked.items() if not was)

    def apply(self, data: Measurement | Transformed, time: float | None = None) -> Spectrum:
        """Turn a raw measurement into radiance.

        Parameters
        ----------
        data : Spectrum or Interferogram
            Measured with the same settings as the blackbodies.
        time : float, optional
            When it was measured, in seconds since 1970. By default, what its file states.

        Returns
        -------
        Spectrum
            In mW/(m2 sr cm-1), and masked where the instrument does not respond. Its metadata
            give the ``calibration_age`` in seconds, if both times are known.
        """
        calibration, scene = self, self._scene(data)
        if not scene.fits and (rival := self._realigned_by(scene.signal)):
            again = rival._scene(data)
            if again.fits and not self._phase.is_rather_gain(
                scene.by_direction, again.by_direction
            ):
                notice = realigned(scene.raw.name)
                calibration, scene = rival, again._replace(warnings=(*again.warnings, notice))
        raw = scene.raw
        time = stated_time(raw.metadata) if time is None else time
        age = None if time is None or self.time is None else time - self.time
        warnings = (
            *raw.warnings,
            *changed(raw.name, self.instrument, raw.metadata),
            *scene.warnings,
            *too_old(raw.name, age),
            *(self.drift.doubts(raw.name, age) if self.drift else ()),
        )
        radiance = calibration._with_errors(scene.by_direction, scene.signal, scene.level, age)
        if not scene.fits:
            radiance = _widened(radiance, self.spread(self._phase.uncertainty(scene.by_direction)))
        when = "" if age is None else f"; measured {describe_age(age)}"
        when += f"; uncertain by a drift of {self.drift}" if self.drift and age else ""
        return replace(
            radiance if scene.covered == slice(None) else radiance.select(scene.covered),
            name=raw.name,
            metadata=raw.metadata if age is None else {**raw.metadata, "calibration_age": age},
            history=(*raw.history, f"calibration: {self.description}{when}"),
            warnings=warnings,
        )

    def radiance_of(self, signal: Array, name: str) -> Spectrum:
        """Unchecked, for a signal that is already an aligned array of (direction, point)."""
        level = self._level(signal, name)
        by_direction = self.response.complex_radiance(signal, level)
        return replace(self._with_errors(by_direction, signal, level, age=None), name=name)

    def _scene(self, data: Measurement | Transformed) -> _Scene:
        """Lined up with the blackbodies, and with the doubts that its signal raises."""
        scene = self._as_it_is(raw_spectra(data, self.scan))
        name, sampled = scene.raw.name, scene.signal[0, self._sampled]
        doubts = rawness.judge_strength(name, sampled, self._strongest[self._sampled])
        warnings: list[str] = []
        if not self.is_complex:
            warnings += self._folding(name, scene.signal[0])
            if scene.raw.unit == UNSTATED:
                doubts = self._unlike_raw(scene) or doubts
        elif not self._phase.is_noise(scene.by_direction):
            lined_up = self._lined_up(data, scene)
            if lined_up is not scene and not (self.scan and self.scan.wanders):
                warnings.append(slipped(name))
            scene = lined_up
            # Beyond the short side of a single-sided scan, lines have an imaginary part too.
            if not (scene.raw.metadata.get("single_sided") or self._phase.fits(scene.by_direction)):
                warnings += self._phase.doubts(name, scene.by_direction)
                scene = scene._replace(fits=False)
        return scene._replace(warnings=(*doubts, *warnings))

    def _unlike_raw(self, scene: _Scene) -> list[str]:
        """For a spectrum that does not say what it is."""
        every = slice(None, None, max(1, self.nesr.size // _POINTS_TO_SEE_AN_EDGE))
        name, points = scene.raw.name, self.wavenumber[self.responsive]
        signal, made, quiet = scene.signal[0], scene.by_direction[0], self._sampled
        if doubts := rawness.calibrated_twice(name, points[quiet], signal[quiet], made[quiet]):
            return doubts
        arrays = (points, signal, made, self._strongest, self._extremes[0], self.nesr)
        reading = rawness.Reading(*(each[every] for each in arrays))
        return rawness.unlike_the_response(scene.raw, reading)

    def _lined_up(self, data: Measurement | Transformed, scene: _Scene) -> _Scene:
        """A wrong slip can partly make up for a changed gain, so both are tried together too."""
        if self.scan is None or self._blocks is None:
            return scene
        # The level of a slipped scan is wrong, but the non-linearity is too small to mislead.
        linear = self.response.linearize(scene.signal, scene.level)

        def moved(slips: tuple[int, ...]) -> _Scene:
            return self._as_it_is(raw_spectra(data, self.scan, slips)) if any(slips) else scene

        slips = find_slips(linear, self.response, self._blocks, self.scan.wanders)
        best = moved(slips)
        if best is not scene and self._phase.is_rather_gain(scene.by_direction, best.by_direction):
            return scene
        if self._phase.is_noise(best.by_direction) or not (self.scan.wanders or any(slips)):
            return best
        if (others := find_slips_at_any_gain(linear, self.response, self._blocks)) == slips:
            return best
        rival = moved(others)
        return rival if self._phase.is_rather_gain(rival.by_direction, best.by_direction) else best

    def _as_it_is(self, spectra: list[Spectrum]) -> _Scene:
        signal, covered = self._signal(spectra)
        level = self._level(signal, spectra[0].name)
        by_direction = self.response.complex_radiance(signal, level)
        return _Scene(spectra[0], covered, signal, level, by_direction)

    def _realigned_by(self, signal: Array) -> "Calibration | None":
        """Two temperatures always fit a line, so only a scene can show that they had slipped."""
        states = [check.state for check in self.blackbodies]
        if self.scan is None or self._blocks is None or count_distinct(states) > 2:
            return None
        points = self.wavenumber[self.responsive]
        slips = slips_by_scene(self.response, self._extremes, signal, points, self._blocks)
        if not slips.any():
            return None
        signals = self.response.signals(self._extremes)
        signals[0] *= np.exp(2j * np.pi * np.outer(slips, self.scan.cycles(points)))
        response = Response(*fit_line(signals, self._extremes), self.response.k)
        growth = response.gain / self.response.gain
        return replace(
            self,
            response=response,
            level_weights=self.level_weights * np.exp(-1j * np.angle(growth)),
            nesr=self.nesr / np.abs(growth).mean(axis=0),
            scan=replace(self.scan, wanders=True),
        )

    def _with_errors(
        self, by_direction: Array, signal: Array, level: float, age: float | None
    ) -> Spectrum:
        radiance = self.spread(self.response.combine(by_direction))
        nesr, constants, factors = self._on_whole_axis
        errors = factors * radiance.astype(np.float32)
        errors += constants
        if self.nonlinearity:
            by_k = self.spread(level * self.response.combine(signal * self.response.inverse_gain))
            errors += np.outer(self.k_errors.astype(np.float32), by_k.astype(np.float32))
        if self.drift and age:
            by_drift = self.drift.uncertainty(self.wavenumber, radiance, age)
            errors = np.vstack([errors, by_drift.astype(np.float32)])
        return Spectrum(self.wavenumber, radiance, RADIANCE, noise=nesr, calibration_errors=errors)

    @cached_property
    def _on_whole_axis(self) -> tuple[Array, Array, Array]:
        """The NESR and both parts of the errors, which single precision holds well enough."""
        constants, factors = self.spread(self.errors.transpose(1, 0, 2)).astype(np.float32)
        return self.spread(self.nesr), constants, factors

    @cached_property
    def _extremes(self) -> Array:
        """About the radiance of the coldest blackbody, and of the hottest."""
        states = sorted((each.state for each in self.blackbodies), key=attrgetter("temperature"))
        return emitted(self.wavenumber[self.responsive], (states[0], states[-1]), ROOM_TEMPERATURE)

    @cached_property
    def _phase(self) -> PhaseJudge:
        noise = rms(self.nesr * np.abs(self.response.gain))
        return PhaseJudge(self.response, noise, self._extremes, self.wavenumber[self.responsive])

    @cached_property
    def _blocks(self) -> Blocks | None:
        return self.scan.blocks(self.wavenumber[self.responsive]) if self.scan else None

    @cached_property
    def _sampled(self) -> Array:
        """A few points from all over the quieter half of the band."""
        quiet = np.flatnonzero(self.nesr <= np.median(self.nesr))
        return quiet[:: max(1, quiet.size // _POINTS_TO_JUDGE_BY)]

    @cached_property
    def _strongest(self) -> Array:
        """The largest signal that a blackbody gave, at each point."""
        signals = self.response.signals(self._extremes)[:, 0]
        return np.asarray(np.abs(signals).max(axis=0))

    @cached_property
    def _strong(self) -> Array:
        """Some of the responsive points with the least noise, enough to judge a signal by."""
        # Within twice the least noise, taken as a quantile since single points can be too low.
        quiet = np.flatnonzero(self.nesr <= 2 * np.quantile(self.nesr, 0.05))
        return quiet[:: max(1, quiet.size // 2000)]

    def spread(self, values: Array) -> Array:
        """Values at the responsive points, put on the whole axis with NaN elsewhere."""
        whole = np.full((*values.shape[:-1], self.wavenumber.size), np.nan)
        whole.T[self.responsive] = values.T
        return whole

    def _signal(self, spectra: list[Spectrum]) -> tuple[Array, slice]:
        """The signal at the responsive points, and the part of our axis that it covers."""
        raw = spectra[0]
        if np.iscomplexobj(raw.values) != self.is_complex:
            raise InputError(f"{raw.name} and the calibration must both be complex, or neither.")
        same = np.array_equal(self.wavenumber, raw.wavenumber)
        shared = (slice(None),) * 2 if same else shared_points(self.wavenumber, raw.wavenumber)
        if shared is None:
            ours = Spectrum(self.wavenumber, self.wavenumber).describe_grid()
            raise InputError(
                f"{raw.name} ({raw.describe_grid()}) is on a different wavenumber grid from the "
                f"calibration ({ours}). Measure and export it with the blackbodies' settings."
            )
        signal = np.full((len(spectra), self.wavenumber.size), np.nan, dtype=raw.values.dtype)
        for row, spectrum in zip(signal, spectra, strict=True):
            row[shared[0]] = spectrum.values[shared[1]]
        signal = signal.compress(self.responsive, axis=1)
        if not np.isfinite(signal).any():
            raise InputError(f"{raw.name} has no values where the instrument responds.")
        return signal, shared[0]

    def _level(self, signal: Array, name: str) -> float:
        if self.nonlinearity is None:
            return 0.0
        terms = (signal * self.level_weights).real.sum(axis=0)
        known = np.flatnonzero(np.isfinite(terms))
        if known.size < terms.size:
            # A gap of a line's width can be bridged; a wider one may hide a band.
            if np.diff(known, prepend=-1, append=terms.size).max() > 0.02 * terms.size:
                raise InputError(
                    f"{name} lacks part of {self.band[0]:.0f}:{self.band[1]:.0f} cm-1, all of "
                    "which the non-linearity correction needs. Export the whole spectrum, or "
                    "make a linear calibration."
                )
            terms = np.interp(np.arange(terms.size), known, terms[known])
        return float(terms.sum())

    def _folding(self, name: str, signal: Array) -> list[str]:
        """A spectrum without phase cannot go negative: it folds back at zero."""
        gain = self.response.gain[0, self._strong]
        own = -self.response.offset[0, self._strong] / gain
        excess = moving_average(signal[self._strong] / gain, 3)
        # By trial on simulated scenes: some lines dip nearly to zero, or most of the band is low.
        crosses = np.mean(excess < 0.05 * own) > 0.002
        close = np.mean(excess < 0.3 * own) > 0.5
        if not (crosses or close) or np.median(own) <= 0 or (excess < -0.1 * own).any():
            return []
        return [
            Notice(
                f"{name}: the scene is about as cold as the instrument's own emission "
                f"({self.own_emission:.0f} K), at least in places. A spectrum has no sign, so "
                "anything colder reads too warm. Save interferograms to measure such scenes.",
                code="folded-spectrum",
                source="calibration",
            )
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "complex": self.is_complex,
            "range": list(self.band),
            "nonlinearity": self.nonlinearity and self.nonlinearity.to_json(),
            "gain_loss": self.gain_loss,
            "nesr": float(np.quantile(self.nesr, 0.25)),
            "instrument": dict(self.instrument),
            "time": None if self.time is None else _as_iso(self.time),
            "drift": self.drift and self.drift.to_json(),
            "unchecked": list(self.unchecked),
            "blackbodies": [check.to_json() for check in self.blackbodies],
            **warnings_to_json(self.warnings),
        }

    def save(self, path: PathLike) -> None:
        """Write it to an HDF5 file, which `load` and the commands' ``-c`` take."""
        with replacing(path, "calibration") as temporary, open_hdf5(temporary, "w") as file:
            stamp(file, "calibration", FORMAT_VERSION)
            file["summary"] = to_json({**self.to_json(), "scan": self.scan})
            arrays = {name: getattr(self, name) for name in _ARRAYS}
            arrays.update(gain=self.response.gain, offset=self.response.offset)
            for name, array in arrays.items():
                file.create_dataset(name, data=array, fletcher32=True)

    @classmethod
    def load(cls, path: PathLike) -> "Calibration":
        """Read a file that `save` or ``ftirlab calibrate`` wrote."""
        with open_stored(Path(path), "calibration", FORMAT_VERSION) as file:
            try:
                summary = json.loads(file["summary"][()])
                arrays = {name: file[name][()] for name in _ARRAYS}
                gain, offset = file["gain"][()], file["offset"][()]
            except (KeyError, OSError, ValueError) as error:
                raise InputError(f"{path}: the calibration is damaged ({error}).") from error
        k = _estimate(summary["nonlinearity"])
        return cls(
            **arrays,
            response=Response(gain, offset, k.value if k else 0.0),
            method=summary["method"],
            nonlinearity=k,
            gain_loss=summary["gain_loss"],
            blackbodies=tuple(map(_check, summary["blackbodies"])),
            scan=summary["scan"] and ScanGeometry.from_json(summary["scan"]),
            warnings=warnings_from_json(summary),
            instrument=summary.get("instrument", {}),
            time=stated_time(summary),
            drift=Drift(**summary["drift"]) if summary.get("drift") else None,
            drift_checked="drift" not in summary.get("unchecked", ["drift"]),
        )


def _widened(radiance: Spectrum, error: Array) -> Spectrum:
    assert radiance.calibration_errors is not None
    errors = np.vstack([radiance.calibration_errors, error.astype(np.float32)])
    return replace(radiance, calibration_errors=errors)


def _as_iso(time: float) -> str:
    # Windows' fromtimestamp refuses times before 1970, which a file with an unset clock may state.
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)).isoformat()


def _estimate(stored: dict[str, Any] | None) -> Estimate | None:
    return Estimate(**stored) if stored else None


def _check(row: dict[str, Any]) -> BlackbodyCheck:
    state, recovered = BlackbodyState(**row["state"]), _estimate(row["recovered"])
    return BlackbodyCheck(row["name"], state, recovered, row["extrapolated"], row["linear"])
