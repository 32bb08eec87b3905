"""Our own netCDF-4 files, which keep all that a spectrum or an interferogram knows."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ftirlab._version import __version__
from ftirlab.core.arrays import Array
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.interferogram import Interferogram, Measurement, TransformSettings
from ftirlab.core.json_text import to_json
from ftirlab.core.names import PathLike
from ftirlab.core.notice import warnings_from_json, warnings_to_json
from ftirlab.core.spectrum import RADIANCE, Spectrum
from ftirlab.core.writing import replacing
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.source import Source

_MARK, _VERSION = "ftirlab_layout", 1


def write_netcdf(path: PathLike, data: Measurement) -> None:
    import h5netcdf

    attributes = {"source": f"ftirlab {__version__}", _MARK: _VERSION}
    attributes |= {"title": str(data.metadata.get("title", "")), "metadata": to_json(data.metadata)}
    if data.warnings:
        attributes["doubts"] = to_json(warnings_to_json(data.warnings))
    if isinstance(data, Interferogram):
        variables = _of_interferogram(data)
        attributes["transform_settings"] = to_json(data.settings)
    else:
        variables = _of_spectrum(data)
        attributes["history"] = "\n".join(data.history)
    with replacing(path) as temporary, open_hdf5(temporary, "w", h5netcdf.File) as file:
        printable = {k: _storable(v) if isinstance(v, str) else v for k, v in attributes.items()}
        file.attrs.update({key: value for key, value in printable.items() if value})
        for name, (axes, values, unit) in variables.items():
            for axis, size in zip(axes, values.shape, strict=True):
                if axis not in file.dimensions:
                    file.dimensions[axis] = size
            variable = file.create_variable(name, axes, data=values, fletcher32=True)
            variable.attrs.update({"units": _storable(unit)} if unit else {})


def _storable(text: str) -> np.bytes_:
    """Of fixed length: HDF5 can loop for ever on a damaged text of the other kind."""
    return np.bytes_(text.replace("\0", " ").encode(errors="replace"))


def _of_spectrum(spectrum: Spectrum) -> dict[str, tuple[tuple[str, ...], Array, str]]:
    other = spectrum.metadata.get("axis")
    axis, unit, values = "x" if other else "wavenumber", spectrum.unit, spectrum.values
    arrays = {
        "radiance" if unit == RADIANCE else "value": values.real,
        "imaginary": values.imag if np.iscomplexobj(values) else None,
        "noise": spectrum.noise,
        "calibration_errors": spectrum.calibration_errors,
    }
    return {
        axis: ((axis,), spectrum.wavenumber, other or WAVENUMBER),
        **{
            name: (("error", axis)[-array.ndim :], array, unit)
            for name, array in arrays.items()
            if array is not None and array.size
        },
    }


def _of_interferogram(data: Interferogram) -> dict[str, tuple[tuple[str, ...], Array, str]]:
    return {
        "path": (("path",), np.arange(data.sweeps.shape[1]) * data.step, "cm"),
        "signal": (("sweep", "path"), data.sweeps, ""),
        "backward": (("sweep",), np.array(data.backward, np.int8), ""),
    }


def written_by_us(attributes: Mapping[str, Any]) -> bool:
    return _MARK in attributes


def our_measurement(
    source: Source,
    arrays: Mapping[str, Array],
    units: Mapping[str, str],
    attributes: Mapping[str, Any],
) -> Measurement:
    if np.ravel(attributes[_MARK])[0] > _VERSION:
        raise source.error("it was written by a newer ftirlab. Install that one.")
    metadata = {**json.loads(attributes["metadata"]), "format": "netCDF"}
    doubts = warnings_from_json(json.loads(attributes["doubts"])) if "doubts" in attributes else ()
    if "signal" in arrays:
        settings = TransformSettings.from_json(json.loads(attributes["transform_settings"]))
        step, backward = float(arrays["path"][1]), tuple(arrays["backward"])
        return Interferogram(
            arrays["signal"], step, backward, settings, str(source.path), metadata, doubts
        )
    axis = "x" if "x" in arrays else "wavenumber"
    name = "radiance" if "radiance" in arrays else "value"
    values = arrays[name] + 1j * arrays["imaginary"] if "imaginary" in arrays else arrays[name]
    metadata.pop("axis", None)
    spectrum = spectrum_from(
        source,
        arrays[axis],
        values,
        axis=units[axis],
        unit=units[name],
        metadata=metadata,
        noise=arrays.get("noise"),
        calibration_errors=arrays.get("calibration_errors"),
    )
    history = tuple(attributes.get("history", "").splitlines())
    return replace(spectrum, history=history, warnings=(*doubts, *spectrum.warnings))
