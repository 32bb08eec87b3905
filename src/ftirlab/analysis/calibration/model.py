"""The finished calibration: applying it, saving it and loading it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.analysis.calibration.alignment import slips_by_scene
from ftirlab.analysis.calibration.drift import Drift
from ftirlab.analysis.calibration.instrument import (
    Instrument,
    changed,
    describe_age,
    stated_time,
    too_old,
)
from ftirlab.analysis.calibration.response import Response, fit_line
from ftirlab.analysis.calibration.scenes import SceneReader
from ftirlab.analysis.calibration.signals import ScanGeometry
from ftirlab.analysis.calibration.slips import (
    realigned,
)
from ftirlab.analysis.calibration.views import count_distinct
from ftirlab.analysis.fourier import Transformed
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import BlackbodyState
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.interferogram import Measurement
from ftirlab.core.json_text import to_json
from ftirlab.core.names import PathLike
from ftirlab.core.notice import warnings_from_json, warnings_to_json
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.spectrum import RADIANCE, Spectrum
from ftirlab.core.stored import open_stored, stamp
from ftirlab.core.writing import replacing

FORMAT_VERSION = 2
"""Version 1 lacks the instrument, the time, the drift, and whether the scans wander."""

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
        return self._reader.own_emission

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
        calibration, scene = self, self._reader.read(data)
        if not scene.fits and (rival := self._realigned_by(scene.signal)):
            again = rival._reader.read(data)
            if again.fits and not self._reader.phase.is_rather_gain(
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
            radiance = _widened(
                radiance, self.spread(self._reader.phase.uncertainty(scene.by_direction))
            )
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
        level = self._reader.level(signal, name)
        by_direction = self.response.complex_radiance(signal, level)
        return replace(self._with_errors(by_direction, signal, level, age=None), name=name)

    def _realigned_by(self, signal: Array) -> "Calibration | None":
        """Two temperatures always fit a line, so only a scene can show that they had slipped."""
        reader = self._reader
        if self.scan is None or reader.blocks is None or count_distinct(reader.states) > 2:
            return None
        points = self.wavenumber[self.responsive]
        slips = slips_by_scene(self.response, reader.extremes, signal, points, reader.blocks)
        if not slips.any():
            return None
        signals = self.response.signals(reader.extremes)
        signals[0] *= np.exp(2j * np.pi * np.outer(slips, self.scan.cycles(points)))
        response = Response(*fit_line(signals, reader.extremes), self.response.k)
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
    def _reader(self) -> SceneReader:
        return SceneReader(
            self.wavenumber,
            self.responsive,
            self.response,
            self.level_weights,
            self.nesr,
            self.scan,
            tuple(each.state for each in self.blackbodies),
            is_linear=self.nonlinearity is None,
        )

    @cached_property
    def _on_whole_axis(self) -> tuple[Array, Array, Array]:
        """The NESR and both parts of the errors, which single precision holds well enough."""
        constants, factors = self.spread(self.errors.transpose(1, 0, 2)).astype(np.float32)
        return self.spread(self.nesr), constants, factors

    def spread(self, values: Array) -> Array:
        """Values at the responsive points, put on the whole axis with NaN elsewhere."""
        whole = np.full((*values.shape[:-1], self.wavenumber.size), np.nan)
        whole.T[self.responsive] = values.T
        return whole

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
