"""What training learns, and its file."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from ftirlab.analysis.cleaning.basis import Basis
from ftirlab.analysis.cleaning.buddies import Buddies
from ftirlab.analysis.cleaning.outliers import temperature_range
from ftirlab.analysis.cleaning.scale import TemperatureScale
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.json_text import to_json
from ftirlab.core.names import PathLike
from ftirlab.core.notice import warnings_from_json, warnings_to_json
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.stored import open_stored, stamp
from ftirlab.core.writing import replacing

KIND, VERSION = "cleaning model", 1
# Room for an axis that was rounded or has drifted, well short of the next channel.
_SAME_CHANNEL = 0.15  # of the usual step

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Channels:
    """What training found out about each channel. Noise and scatter are in kelvin.

    Attributes
    ----------
    measured, fillable
        A channel without values in training is fillable, by interpolation, if the hole is short.
    scatter
        (temperature range, channel): rms distance from the reconstruction, in spectra left out.
        For a channel without values it is the error of its estimate, or zero if interpolated.
    noise, baseline
        The part of the scatter that is the channel's own, and what it should be.
    """

    measured: Array
    fillable: Array
    scatter: Array
    noise: Array
    baseline: Array

    @property
    def interpolated(self) -> Array:
        """The channels of which nothing is known but their neighbours."""
        return np.asarray(~self.measured & ~self.scatter.any(axis=0))


@dataclass(frozen=True, eq=False, repr=False)
class CleaningModel(Presentable):
    """How the channels of one instrument follow each other. `train_cleaning` makes it for `clean`.

    Its `plot` shows how far each channel lies from what the others imply.

    Parameters
    ----------
    scale : TemperatureScale
        Turns each channel's radiance into a brightness temperature, K.
    basis : Basis
        The mean and the principal components of the training set, K.
    buddies : Buddies
        For each channel, those that follow it most closely.
    channels : Channels
        Each channel's noise and its scatter about the reconstruction, K.
    spectra : int
        How many it was trained on.
    error : float
        The median channel's rms distance from its fill, in spectra left out of training, K.
    warnings : tuple of str
        What speaks against the training set.

    References
    ----------
    Manning et al. (2014), AIRS Level 1C Algorithm Theoretical Basis, version 3.0 draft. Jet
    Propulsion Laboratory.

    Examples
    --------
    >>> x, random = np.arange(900.0, 1000), np.random.default_rng(1)
    >>> kelvin = random.uniform(270, 300, (100, 1)) + random.normal(0, 0.05, (100, 100))
    >>> model = ftirlab.train_cleaning(x, ftirlab.planck(x, kelvin))
    >>> model.save("model.h5")
    >>> print(ftirlab.CleaningModel.load("model.h5").wavenumber[:3])
    [900. 901. 902.]
    """

    scale: TemperatureScale
    basis: Basis
    buddies: Buddies
    channels: Channels
    spectra: int
    error: float
    warnings: tuple[str, ...] = ()

    @property
    def wavenumber(self) -> Array:
        """Of each channel, in the order of the training set, cm-1."""
        return self.scale.wavenumber

    @cached_property
    def order(self) -> Array:
        """The channels by wavenumber."""
        return np.argsort(self.wavenumber, kind="stable")

    def match(self, wavenumber: Array, name: str) -> Array | slice:
        """Where each of the model's channels lies among these, which may be in another order."""
        return channel_places(self.wavenumber, wavenumber, name, "the model's training set")

    def as_plot(self) -> Plot:
        """Its picture as data: each measured channel's scatter in the mean scene, K."""
        shown = self.order[self.channels.measured[self.order]]
        scatter = self.channels.scatter[temperature_range(self.basis.mean[shown]), shown]
        curve = Curve("Scatter", self.wavenumber[shown], scatter)
        return Plot("Cleaning model", "Distance from the reconstruction, rms (K)", (curve,))

    def _summary(self) -> dict[str, object]:
        return {
            "Trained on": f"{self.spectra} spectra, with {_describe(self.wavenumber)}",
            "Components": len(self.basis),
            "Error of a typical fill": f"{self.error:.2g} K",
        }

    def to_json(self) -> dict[str, Any]:
        """Its main figures, as ``ftirlab info --json`` gives them."""
        return {
            "spectra": self.spectra,
            "channels": self.wavenumber.size,
            "range": [self.wavenumber.min(), self.wavenumber.max()],
            "components": len(self.basis),
            "unmeasured_channels": int(np.count_nonzero(~self.channels.measured)),
            "fill_error": self.error,
        }

    def save(self, path: PathLike) -> None:
        """Write it as an HDF5 file, which every later ftirlab opens.

        Parameters
        ----------
        path : str or Path
            Of the file, by custom ending in ``.h5``.
        """
        with replacing(path, "cleaning model") as temporary, open_hdf5(temporary, "w") as file:
            self.write(file)

    def write(self, file: h5py.File) -> None:
        """Into an HDF5 file that is open, to which the caller may add groups."""
        stamp(file, KIND, VERSION)
        file["summary"] = to_json({**self.to_json(), **warnings_to_json(self.warnings)})
        for name in _PARTS:
            write_arrays(file.create_group(name), getattr(self, name))

    @classmethod
    def load(cls, path: PathLike) -> "CleaningModel":
        """Read a model from its file.

        Parameters
        ----------
        path : str or Path
            Of a file that `save`, ``ftirlab clean train`` or ``ftirlab airs train`` wrote.

        Returns
        -------
        CleaningModel
            As it was saved.
        """
        with open_stored(Path(path), KIND, VERSION) as file:
            parts: dict[str, Any] = {
                name: read_arrays(file, name, kind) for name, kind in _PARTS.items()
            }
            try:
                summary = json.loads(file["summary"][()])
                parts |= {"spectra": summary["spectra"], "error": summary["fill_error"]}
                return cls(**parts, warnings=warnings_from_json(summary))
            except (KeyError, OSError, ValueError) as error:
                raise _damaged(file, error) from error


_PARTS = {"scale": TemperatureScale, "basis": Basis, "buddies": Buddies, "channels": Channels}


def channel_places(own: Array, other: Array, name: str, own_name: str) -> Array | slice:
    """Where each of one's ``own`` channels lies among the ``other`` ones, called ``name``."""
    if other.shape == own.shape:
        steps = np.diff(np.unique(own))
        tolerance = _SAME_CHANNEL * np.median(steps) if steps.size else 0
        if (np.abs(other - own) <= tolerance).all():
            return slice(None)
        places = np.argsort(other, kind="stable")[np.argsort(np.argsort(own, kind="stable"))]
        if (np.abs(other[places] - own) <= tolerance).all():
            return places
    raise InputError(
        f"{name} has {_describe(other)}, and {own_name} has other ones: {_describe(own)}. "
        "They must come from one instrument, with the same settings."
    )


def _describe(wavenumber: Array) -> str:
    return f"{wavenumber.size} channels from {wavenumber.min():.3f} to {wavenumber.max():.3f} cm-1"


def write_arrays(group: h5py.Group, holder: Any) -> None:
    """A dataclass: its arrays, each with a checksum, and its other fields as JSON attributes."""
    for field in fields(holder):
        value = getattr(holder, field.name)
        if isinstance(value, np.ndarray):
            group.create_dataset(
                field.name, data=value, compression=1, shuffle=True, fletcher32=True
            )
        else:
            group.attrs[field.name] = to_json(value)


def read_arrays(file: h5py.File, name: str, kind: type[T]) -> T:
    try:
        group = file[name]
        others = {key: json.loads(text) for key, text in group.attrs.items()}
        return kind(**{key: values[()] for key, values in group.items()}, **others)
    except (KeyError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise _damaged(file, error) from error


def _damaged(file: h5py.File, error: Exception) -> InputError:
    return InputError(f"{file.filename}: the model is damaged ({error}). Train it again.")
