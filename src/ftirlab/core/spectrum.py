"""The spectrum, and putting several on one grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError

RADIANCE = "mW/(m2 sr cm-1)"
SIGNAL = "signal"
ABSORBANCE = "absorbance"
TRANSMITTANCE = "transmittance"
PERCENT_TRANSMITTANCE = "%T"
ABSORBANCE_PER_PPM_M = "absorbance/(ppm m)"
CROSS_SECTION = "cm2/molecule"
EMISSIVITY = "emissivity"
UNSTATED = ""

LASER_ADVICE = (
    "Give its laser's channel with 'ftirlab transform --laser FILE --laser-wavelength NM'."
)
BARE_SAMPLES_ADVICE = (
    "If a spectrometer sampled it at equal steps of path, give that step with 'ftirlab transform "
    f"--step'. An oscilloscope's trace has no such step. {LASER_ADVICE}"
)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Values on an ascending wavenumber axis (cm-1). A masked point is NaN.

    Attributes
    ----------
    unit
        Empty when the source did not say.
    name
        What messages call this spectrum: a file name or a frame's label.
    noise
        Random error of each point, one sigma. For radiance this is the NESR.
    calibration_errors
        One row per independent error of the calibration: how the whole spectrum would move if
        that error were one sigma. Spectra that share a calibration share the rows' meaning.
    history
        The processing steps so far, oldest first.
    """

    wavenumber: Array
    values: Array
    unit: str = UNSTATED
    name: str = "spectrum"
    noise: Array | None = None
    calibration_errors: Array | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    history: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        wavenumber = np.asarray(self.wavenumber, dtype=float)
        values = np.asarray(self.values, dtype=complex if np.iscomplexobj(self.values) else float)
        if wavenumber.ndim != 1 or values.shape != wavenumber.shape:
            raise InputError(
                f"{self.name}: wavenumbers and values must be two lists of one length, "
                f"but their shapes are {wavenumber.shape} and {values.shape}."
            )
        if wavenumber.size < 2:
            raise InputError(f"{self.name}: a spectrum needs at least two points.")
        ascending = (wavenumber[1:] > wavenumber[:-1]).all()
        if not (ascending and math.isfinite(wavenumber[0]) and math.isfinite(wavenumber[-1])):
            raise InputError(f"{self.name}: wavenumbers must be finite and strictly ascending.")
        if np.isinf(values).any():
            values = np.where(np.isinf(values), np.nan, values)
        object.__setattr__(self, "wavenumber", wavenumber)
        object.__setattr__(self, "values", values)

    def __len__(self) -> int:
        return self.wavenumber.size

    def __repr__(self) -> str:
        return f"<Spectrum {self.name!r}: {self.describe_grid()}, {self.unit or 'no unit'}>"

    @property
    def valid(self) -> Array:
        """True where the point is not masked."""
        return np.asarray(np.isfinite(self.values))

    @property
    def band(self) -> Band:
        return float(self.wavenumber[0]), float(self.wavenumber[-1])

    @property
    def step(self) -> float:
        """Mean spacing of the points, cm-1."""
        low, high = self.band
        return (high - low) / (len(self) - 1)

    def overlap(self, band: Band) -> float:
        """How much of a band the spectrum covers, cm-1; negative if they lie apart."""
        return min(self.band[1], band[1]) - max(self.band[0], band[0])

    def describe_grid(self) -> str:
        low, high = self.band
        return f"{len(self)} points from {low:.3f} to {high:.3f} cm-1, step {self.step:.5g}"

    def select(self, points: slice | Array) -> "Spectrum":
        """The points picked by a slice or a boolean array."""
        errors = self.calibration_errors
        return replace(
            self,
            wavenumber=self.wavenumber[points],
            values=self.values[points],
            noise=None if self.noise is None else self.noise[points],
            calibration_errors=None if errors is None else errors[:, points],
        )

    def crop(self, band: Band) -> "Spectrum":
        """The part within a band, ends included."""
        first = int(self.wavenumber.searchsorted(band[0], "left"))
        last = int(self.wavenumber.searchsorted(band[1], "right"))
        if last - first < 2:
            low, high = self.band
            raise InputError(
                f"{self.name}: no data in the range {band[0]:g}:{band[1]:g} cm-1; "
                f"it covers {low:.1f}:{high:.1f}. Choose a range within that."
            )
        return self.select(slice(first, last))


def require_spectrum(given: object) -> None:
    if not isinstance(given, Spectrum):
        hint = " Open a file with ftirlab.read()." if isinstance(given, str | PurePath) else ""
        raise InputError(f"A Spectrum is needed, not a {type(given).__name__}.{hint}")
    require_wavenumbers(given)


def require_wavenumbers(spectrum: Spectrum) -> Spectrum:
    """A file can have another axis, such as Hz. It can be converted, but not analysed."""
    if axis := spectrum.metadata.get("axis"):
        raise InputError(
            f"{spectrum.name}: its axis is '{axis}', not a wavenumber. If that is wrong, use "
            f"'ftirlab convert --axis cm-1'. Is it an interferogram? {BARE_SAMPLES_ADVICE}"
        )
    return spectrum


def shared_points(first: Array, second: Array) -> tuple[slice, slice] | None:
    """Where two axes overlap, or None if they do not hold the same points there."""
    # Text exports round their axes, and the laser wavenumber drifts by parts per million.
    tolerance = 0.05 * float(np.min(np.diff(first)))
    low = max(first[0], second[0]) - tolerance
    high = min(first[-1], second[-1]) + tolerance
    a, b = (slice(*np.searchsorted(axis, [low, high])) for axis in (first, second))
    if first[a].size != second[b].size or first[a].size < 2:
        return None
    return (a, b) if np.abs(first[a] - second[b]).max() <= tolerance else None


def on_one_grid(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Crop spectra to the points that all of them hold.

    Other grids are refused, not interpolated: they mean other instrument settings, and with
    those the signal's scale and line shape change too.
    """
    common = spectra[0]
    for spectrum in spectra[1:]:
        common = common.select(_overlap(common, spectrum)[0])
    return [spectrum.select(_overlap(common, spectrum)[1]) for spectrum in spectra]


def _overlap(first: Spectrum, second: Spectrum) -> tuple[slice, slice]:
    overlap = shared_points(first.wavenumber, second.wavenumber)
    if overlap is None:
        raise InputError(
            f"{second.name} ({second.describe_grid()}) is on a different wavenumber grid from "
            f"{first.name} ({first.describe_grid()}). Measure and export both with the same "
            "resolution and zero filling."
        )
    return overlap
