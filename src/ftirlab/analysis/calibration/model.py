"""The finished calibration: applying it, saving it and loading it."""

import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.analysis.calibration.response import Response
from ftirlab.analysis.calibration.signals import ScanGeometry, raw_spectra
from ftirlab.analysis.calibration.slips import coarsely, undo_slip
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
from ftirlab.core.spectrum import RADIANCE, Spectrum, shared_points
from ftirlab.core.stored import open_stored, stamp
from ftirlab.core.writing import replacing
from ftirlab.physics.radiation import brightness_temperature

_POINTS_THAT_SHARE_NOISE = 4  # through apodization and zero filling
FORMAT_VERSION = 1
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


@dataclass(frozen=True, eq=False)
class Calibration:
    """Turns an instrument's raw signal into radiance. `calibrate` makes one.

    Attributes
    ----------
    responsive
        Which wavenumbers the instrument sees. The arrays below hold only those points.
    nesr
        Noise-equivalent spectral radiance of one measurement like the blackbodies'.
    errors, k_errors
        For each independent error of one sigma: the radiance's change as (constant, factor on
        the radiance), and the change of k.
    nonlinearity
        k, per unit of integrated signal; None if the calibration is linear.
    gain_loss
        The part of its sensitivity that the detector loses from the coldest view to the hottest.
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

    def __repr__(self) -> str:
        return f"<Calibration: {self.description}>"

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

    def apply(self, data: Measurement | Transformed) -> Spectrum:
        """The radiance of a raw spectrum or interferogram, masked where there is no response."""
        spectra = raw_spectra(data, self.scan)
        raw = spectra[0]
        signal, covered = self._signal(spectra)
        radiance = self.radiance_of(signal, raw.name, raw.metadata.get("single_sided", False))
        return replace(
            radiance if covered == slice(None) else radiance.select(covered),
            metadata=raw.metadata,
            history=(*raw.history, f"calibration: {self.description}"),
            warnings=raw.warnings + radiance.warnings,
        )

    def radiance_of(self, signal: Array, name: str, single_sided: bool = False) -> Spectrum:
        """Like `apply`, for a signal that is already an array of (direction, responsive point)."""
        level = self._level(signal, name)
        by_direction = self.response.complex_radiance(signal, level)
        warnings = [] if self.is_complex else self._folding(name, signal[0])
        if self.is_complex and self._has_phase_error(by_direction):
            cycles = self.wavenumber[self.responsive] * (self.scan.step if self.scan else 0)
            if (mended := undo_slip(signal, level, self.response, cycles)) is not None:
                signal, level = mended, self._level(mended, name)
                by_direction = self.response.complex_radiance(signal, level)
                warnings.append(
                    Notice(
                        f"{name}: the scan had slipped by whole samples; corrected.",
                        code="slipped-scan",
                        source="calibration",
                    )
                )
            if not single_sided and self._has_phase_error(by_direction):
                warnings.append(
                    Notice(
                        f"{name}: its phase does not match the blackbodies', so the radiance may "
                        "be wrong. The instrument has drifted or been moved: calibrate again.",
                        code="phase-mismatch",
                        source="calibration",
                    )
                )
        radiance = self.spread(self.response.combine(by_direction))
        nesr, constants, factors = self._on_whole_axis
        errors = factors * radiance.astype(np.float32)
        errors += constants
        if self.nonlinearity:
            by_k = self.spread(level * self.response.combine(signal * self.response.inverse_gain))
            errors += np.outer(self.k_errors.astype(np.float32), by_k.astype(np.float32))
        return Spectrum(
            self.wavenumber, radiance, RADIANCE, name, nesr, errors, warnings=tuple(warnings)
        )

    @cached_property
    def _on_whole_axis(self) -> tuple[Array, Array, Array]:
        """The NESR and both parts of the errors, which single precision holds well enough."""
        constants, factors = self.spread(self.errors.transpose(1, 0, 2)).astype(np.float32)
        return self.spread(self.nesr), constants, factors

    @cached_property
    def _gain_and_noise(self) -> tuple[Array, float]:
        """The gain's size, and the noise of the signal."""
        size = np.abs(self.response.gain)
        return size, rms(self.nesr * size)

    @cached_property
    def _strong(self) -> Array:
        """Some of the responsive points with the least noise, enough to judge a signal by."""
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
            if np.diff(known, prepend=-1, append=terms.size).max() > 0.02 * terms.size:
                raise InputError(
                    f"{name} lacks part of {self.band[0]:.0f}:{self.band[1]:.0f} cm-1, all of "
                    "which the non-linearity correction needs. Export the whole spectrum, or "
                    "make a linear calibration."
                )
            terms = np.interp(np.arange(terms.size), known, terms[known])
        return float(terms.sum())

    def _has_phase_error(self, by_direction: Array) -> bool:
        gain, noise = self._gain_and_noise
        signal = by_direction * gain
        signal[np.isnan(signal)] = 0
        imaginary = coarsely(signal.imag)
        averaged = max(signal.size / imaginary.size / _POINTS_THAT_SHARE_NOISE, 1)
        size = rms(imaginary)
        return size > 6 * noise / averaged**0.5 and size > 0.02 * rms(signal.real)

    def _folding(self, name: str, signal: Array) -> list[str]:
        """A spectrum without phase cannot go negative: it folds back at zero."""
        gain = self.response.gain[0, self._strong]
        own = -self.response.offset[0, self._strong] / gain
        excess = moving_average(signal[self._strong] / gain, 3)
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
            "blackbodies": [check.to_json() for check in self.blackbodies],
            **warnings_to_json(self.warnings),
        }

    def save(self, path: PathLike) -> None:
        with replacing(path, "calibration") as temporary, open_hdf5(temporary, "w") as file:
            stamp(file, "calibration", FORMAT_VERSION)
            file["summary"] = to_json({**self.to_json(), "scan": self.scan})
            arrays = {name: getattr(self, name) for name in _ARRAYS}
            arrays.update(gain=self.response.gain, offset=self.response.offset)
            for name, array in arrays.items():
                file.create_dataset(name, data=array, fletcher32=True)

    @classmethod
    def load(cls, path: PathLike) -> "Calibration":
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
        )


def _estimate(stored: dict[str, Any] | None) -> Estimate | None:
    return Estimate(**stored) if stored else None


def _check(row: dict[str, Any]) -> BlackbodyCheck:
    state, recovered = BlackbodyState(**row["state"]), _estimate(row["recovered"])
    return BlackbodyCheck(row["name"], state, recovered, row["extrapolated"], row["linear"])
