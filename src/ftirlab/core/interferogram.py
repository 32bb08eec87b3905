"""The interferogram, and the settings that turn it into a spectrum."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.spectrum import Spectrum

RESOLUTION_TIMES_PATH = 0.9
"""Bruker's convention: a resolution of r cm-1 scans to a path difference of 0.9 / r cm."""

CENTRED_ON_BURST = "centred_on_burst"
"""The key in the metadata by which a driver says that only the burst told it where zero path is.

The burst moves with the scene's temperature, so such scans do not line up with one another.
"""

_FEWEST_SAMPLES = 16
_MOST_SWEEPS_DRAWN = 2  # one in each direction


@dataclass(frozen=True)
class TransformSettings:
    """How to transform an interferogram. A file's own settings arrive in this form.

    Parameters
    ----------
    apodization : str
        The window that fades the interferogram out, such as ``"boxcar"`` or ``"happ-genzel"``.
    phase : str
        ``"mertz"``, ``"power"`` (the modulus) or ``"complex"`` (no correction).
    resolution : float, optional
        In cm-1, as 0.9 / (greatest path difference). With none, every sample is used.
    phase_resolution : float
        Of the phase that ``"mertz"`` removes, cm-1.
    zero_filling : int
        Spectral points per independent point; at least 2 are used.
    range : (float, float), optional
        The wavenumbers to keep, cm-1.
    nonlinearity : (float, float), optional
        ``(a, b)``: the signal y, less its mean, becomes a (y + b y^2).
    centres : tuple of int, optional
        The sample at zero path difference, for each direction of sweep present, forward first.
        They are found if not given.
    edge_taper : float
        The fraction of the path, at its far end, that is faded out linearly.
    scale : float
        With 1, the interferogram is the integral of spectrum x cos(2 pi wavenumber path).
    dispersion : (float, float), optional
        ``(m, b)``, where the path is made in a refracting crystal: what the step puts at the
        wavenumber v is truly at v + 10^(m v + b). The spectrum's points are then not evenly spaced.

    Examples
    --------
    >>> ftirlab.TransformSettings(resolution=4).apodization
    'norton-beer-medium'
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
class Interferogram(Presentable):
    """Detector signal against path difference.

    Parameters
    ----------
    sweeps : array
        One row per sweep, each in the order of increasing path difference: a backward sweep is
        stored reversed. A single row may be given as a flat array.
    step : float
        Path difference between samples, cm.
    backward : tuple of bool
        Which sweeps ran backward. By default none did.
    settings : TransformSettings
        How `transform` treats it, unless told otherwise.
    name : str
        What messages call it.
    metadata : dict
        What the file or the instrument stated.
    warnings : tuple of Notice
        The reasons to doubt it.

    Examples
    --------
    >>> path = np.arange(-512, 512) / 8000
    >>> ftirlab.Interferogram(np.cos(2 * np.pi * 1000 * path), step=1 / 8000, name="laser")
    <Interferogram 'laser': 1 x 1024 samples of 0.000125 cm>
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

    def as_plot(self) -> Plot:
        samples = self.sweeps.shape[1]
        centre = self.settings.centres[0] if self.settings.centres else samples // 2
        path = (np.arange(samples) - centre) * self.step
        curves = [
            Curve("Backward" if backward else "Forward", path, sweep)
            for sweep, backward in zip(
                self.sweeps[:_MOST_SWEEPS_DRAWN], self.backward, strict=False
            )
        ]
        return Plot("Interferogram", "Detector signal", tuple(curves), "Path difference (cm)")

    def _summary(self) -> dict[str, object]:
        count, samples = self.sweeps.shape
        return {
            "Interferogram": self.name,
            "Sweeps": f"{count}, of {samples} samples each",
            "Step": f"{self.step:.4g} cm",
        }


Measurement: TypeAlias = Interferogram | Spectrum
