"""The spectrum, and putting several on one grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.plots import WAVENUMBER_AXIS, Curve, Plot, value_axis
from ftirlab.core.presentable import Presentable
from ftirlab.core.units import ABSORBANCE as ABSORBANCE
from ftirlab.core.units import ABSORBANCE_PER_PPM_M as ABSORBANCE_PER_PPM_M
from ftirlab.core.units import CROSS_SECTION as CROSS_SECTION
from ftirlab.core.units import EMISSIVITY as EMISSIVITY
from ftirlab.core.units import PERCENT_TRANSMITTANCE as PERCENT_TRANSMITTANCE
from ftirlab.core.units import RADIANCE as RADIANCE
from ftirlab.core.units import SIGNAL as SIGNAL
from ftirlab.core.units import TRANSMITTANCE as TRANSMITTANCE
from ftirlab.core.units import UNSTATED as UNSTATED

if TYPE_CHECKING:
    import pandas
    import xarray

LASER_ADVICE = (
    "Give its laser's channel with 'ftirlab transform --laser FILE --laser-wavelength NM'."
)
BARE_SAMPLES_ADVICE = (
    "If a spectrometer sampled it at equal steps of path, give that step with 'ftirlab transform "
    f"--step'. An oscilloscope's trace has no such step. {LASER_ADVICE}"
)


@dataclass(frozen=True, eq=False)
class Spectrum(Presentable):
    """Values on an ascending wavenumber axis.

    Parameters
    ----------
    wavenumber : array
        In cm-1, strictly ascending.
    values : array
        One for each wavenumber, in ``unit``. A masked point is NaN.
    unit : str
        Such as `RADIANCE`, ``"absorbance"`` or ``"transmittance"``. Empty when the source did not
        say.
    name : str
        What messages call this spectrum: a file name or a frame's label.
    noise : array, optional
        Random error of each point, one sigma, in ``unit``. For radiance this is the NESR.
        A single number holds for all points.
    calibration_errors : array, optional
        One row per independent error of the calibration: how the whole spectrum would move if
        that error were one sigma. Spectra that share a calibration share the rows' meaning.
    metadata : dict
        What the file or the instrument stated.
    history : tuple of str
        The processing steps so far, oldest first.
    warnings : tuple of Notice
        The reasons to doubt it. Results that are made from it repeat them.

    Examples
    --------
    >>> x = np.arange(700.0, 1400)
    >>> wall = ftirlab.Spectrum(x, ftirlab.planck(x, 295), ftirlab.RADIANCE, "wall")
    >>> wall.crop((800, 1200)).band
    (800.0, 1200.0)
    >>> wall.plot().get_xlabel()
    'Wavenumber (cm⁻¹)'
    >>> wall.to_pandas().shape
    (700, 1)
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
        if type(self.values) is not np.ndarray and np.ma.is_masked(self.values):
            values = np.where(np.ma.getmaskarray(self.values), np.nan, values)
        if wavenumber.ndim != 1 or values.shape != wavenumber.shape:
            raise InputError(
                f"{self.name}: wavenumbers and values must be two lists of one length, "
                f"but their shapes are {wavenumber.shape} and {values.shape}."
            )
        if wavenumber.size < 2:
            raise InputError(f"{self.name}: a spectrum needs at least two points.")
        ascending = (wavenumber[1:] > wavenumber[:-1]).all()
        if not (ascending and math.isfinite(wavenumber[0]) and math.isfinite(wavenumber[-1])):
            descending = (wavenumber[1:] < wavenumber[:-1]).all()
            hint = (
                " Reverse both the wavenumbers and the values, with [::-1]." if descending else ""
            )
            raise InputError(
                f"{self.name}: wavenumbers must be finite and strictly ascending.{hint}"
            )
        if np.isinf(values).any():
            values = np.where(np.isinf(values), np.nan, values)
        object.__setattr__(self, "wavenumber", wavenumber)
        object.__setattr__(self, "values", values)
        if self.noise is not None and np.ndim(self.noise) == 0:
            object.__setattr__(self, "noise", np.full(values.shape, self.noise, dtype=float))

    def __len__(self) -> int:
        return self.wavenumber.size

    def __repr__(self) -> str:
        heading = f"<Spectrum {self.name!r}: {self.describe_grid()}, {self.unit or 'no unit'}>"
        return "\n".join([heading, *(f"  Warning: {text}" for text in self.warnings)])

    @property
    def valid(self) -> Array:
        """True where the point is not masked."""
        return np.asarray(np.isfinite(self.values))

    @property
    def band(self) -> Band:
        """The first and the last wavenumber, cm-1."""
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
        if self.noise is not None and len(self.noise) != len(self):
            raise InputError(
                f"{self.name}: it has {len(self)} points, but {len(self.noise)} values of noise."
            )
        errors = self.calibration_errors
        return replace(
            self,
            wavenumber=self.wavenumber[points],
            values=self.values[points],
            noise=None if self.noise is None else self.noise[points],
            calibration_errors=None if errors is None else errors[:, points],
        )

    def crop(self, band: Band) -> "Spectrum":
        """Cut the spectrum to a range.

        Parameters
        ----------
        band : (float, float)
            The lowest and the highest wavenumber to keep, cm-1.

        Returns
        -------
        Spectrum
            The points within, ends included, with their noise.
        """
        first = int(self.wavenumber.searchsorted(band[0], "left"))
        last = int(self.wavenumber.searchsorted(band[1], "right"))
        if last - first < 2:
            low, high = self.band
            raise InputError(
                f"{self.name}: no data in the range {band[0]:g}:{band[1]:g} cm-1; "
                f"it covers {low:.1f}:{high:.1f}. Choose a range within that."
            )
        return self.select(slice(first, last))

    def to_pandas(self) -> "pandas.DataFrame":
        """Give the spectrum as a table.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``wavenumber`` (cm-1), with the column ``value``, and ``noise`` if that is
            known. ``attrs`` holds the ``units`` and the ``warnings``.
        """
        array = self.to_xarray()
        table = array.to_dataframe("value")[["value", *(array.coords.keys() & {"noise"})]]
        table.attrs = dict(array.attrs)
        return table

    def to_xarray(self) -> "xarray.DataArray":
        """Give the spectrum as a labelled array. `ftirlab.to_xarray` takes several.

        Returns
        -------
        xarray.DataArray
            Along ``wavenumber`` (cm-1), with the coordinate ``noise`` if that is known.
            ``attrs`` holds the ``units`` and the ``warnings``.
        """
        import xarray

        axis = ("wavenumber", require_wavenumbers(self).wavenumber.copy(), {"units": "cm-1"})
        noise = {} if self.noise is None else {"noise": ("wavenumber", self.noise.copy())}
        return xarray.DataArray(
            self.values.copy(),
            dims="wavenumber",
            coords={"wavenumber": axis, **noise},
            name=self.name,
            attrs={"units": self.unit, "warnings": "\n".join(self.warnings)},
        )

    def as_plot(self) -> Plot:
        curve = Curve(self.name, self.wavenumber, self.values.real)
        x_label = self.metadata.get("axis") or WAVENUMBER_AXIS
        return Plot(self.name, value_axis(self.unit), (curve,), x_label)

    def _summary(self) -> dict[str, object]:
        return {"Spectrum": self.name, "Grid": self.describe_grid(), "Unit": self.unit or "none"}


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
