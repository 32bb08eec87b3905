"""The interferogram, and the settings that turn it into a spectrum."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import Spectrum

RESOLUTION_TIMES_PATH = 0.9
"""Bruker's convention: a resolution of r cm-1 scans to a path difference of 0.9 / r cm."""

_FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class TransformSettings:
    """How to transform an interferogram. A file's own settings arrive in this form.

    Attributes
    ----------
    phase
        ``mertz``, ``power`` (the modulus) or ``complex`` (no correction).
    resolution, phase_resolution
        In cm-1, as 0.9 / (greatest path difference). With no resolution, every sample is used.
    zero_filling
        Spectral points per independent point; at least 2 are used.
    nonlinearity
        ``(a, b)``: the signal y, less its mean, becomes a (y + b y^2).
    centres
        The sample at zero path difference, for each direction of sweep present, forward first.
        They are found if not given.
    edge_taper
        The fraction of the path, at its far end, that is faded out linearly.
    scale
        With 1, the interferogram is the integral of spectrum x cos(2 pi wavenumber path).
    dispersion
        ``(m, b)``, where the path is made in a refracting crystal: what the step puts at the
        wavenumber v is truly at v + 10^(m v + b). The spectrum's points are then not evenly spaced.
    """

    apodization: str = "norton-beer-medium"
    phase: str = "mertz"
    resolution: float | None = None
    phase_resolution: float = 32.0
    zero_filling: int = 2
    range: Band | None = None
    nonlinearity: tuple[float, float] | None = None
    centres: tuple[int, ...] | None = None
    edge_taper: float = 0.0
    scale: float = 1.0
    dispersion: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        # Lists become tuples, so that settings can be compared and hashed.
        for name in ("range", "nonlinearity", "centres", "dispersion"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple(given))

    def true_wavenumber(self, nominal: Array) -> Array:
        if self.dispersion is None:
            return nominal
        slope, intercept = self.dispersion
        return np.asarray(nominal + 10 ** (slope * nominal + intercept))

    def nominal_wavenumber(self, true: Array) -> Array:
        """The inverse. The correction changes slowly, so each round gains a digit or two."""
        nominal = true
        for _ in range(8 if self.dispersion else 0):
            nominal = nominal + (true - self.true_wavenumber(nominal))
        return nominal

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "TransformSettings":
        return cls(**stored)


@dataclass(frozen=True, eq=False)
class Interferogram:
    """Detector signal against path difference.

    Attributes
    ----------
    sweeps
        One row per sweep, each in the order of increasing path difference: a backward sweep is
        stored reversed. A single row may be given as a flat array.
    step
        Path difference between samples, cm.
    backward
        Which sweeps ran backward. By default none did.
    """

    sweeps: Array
    step: float
    backward: tuple[bool, ...] = ()
    settings: TransformSettings = field(default_factory=TransformSettings)
    name: str = "interferogram"
    metadata: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        sweeps = np.atleast_2d(self.sweeps)
        if sweeps.dtype != np.float32:
            sweeps = np.asarray(sweeps, dtype=float)
        backward = tuple(map(bool, self.backward)) or (False,) * len(sweeps)
        if sweeps.ndim != 2 or sweeps.shape[1] < _FEWEST_SAMPLES or not len(sweeps):
            raise InputError(f"{self.name}: each sweep needs at least {_FEWEST_SAMPLES} samples.")
        if len(backward) != len(sweeps):
            raise InputError(f"{self.name}: {len(sweeps)} sweeps but {len(backward)} directions.")
        if not 0 < self.step < np.inf:
            raise InputError(f"{self.name}: the sample step must be a positive length in cm.")
        object.__setattr__(self, "sweeps", sweeps)
        object.__setattr__(self, "backward", backward)

    def __repr__(self) -> str:
        count, samples = self.sweeps.shape
        return f"<Interferogram {self.name!r}: {count} x {samples} samples of {self.step:.4g} cm>"


Measurement: TypeAlias = Interferogram | Spectrum
