"""netCDF, classic or version 4: AERI's sky radiances, AIRS Level 1C, and our own files."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.notice import Notice
from ftirlab.core.reading import read_bytes
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.netcdf_writer import our_measurement, written_by_us
from ftirlab.formats.source import MOST_BLOCKS, MOST_POINTS, Contents, Source
from ftirlab.formats.text.headings import unit_of

_HDF5, _CLASSIC = b"\x89HDF\r\n\x1a\n", (b"CDF\x01", b"CDF\x02")
_AXES = ("wavenumber", "wnum", "nominal_freq")
_VALUES = ("mean_rad", "radiance", "radiances")
_OTHERS = ("hatchOpen", "time", "time_offset")
_MOST_VALUES = 4 * MOST_POINTS  # an AIRS Level 1C granule has 32 million
_HATCH = {1: "open", 0: "closed", -3: "moving"}


@dataclass(frozen=True, eq=False)
class Variable:
    values: Array
    attributes: Mapping[str, Any]

    def numbers(self, place: Any = ()) -> Array:
        """Unpacked, and NaN where missing, by the CF conventions."""
        stored, about = self.values[place], self.attributes
        marks = [np.ravel(about[key]) for key in ("_FillValue", "missing_value") if key in about]
        with np.errstate(all="ignore"):
            values = np.asarray(stored, float) * about.get("scale_factor", 1)
            values = values + about.get("add_offset", 0)
        return np.where(np.isin(stored, np.concatenate([[], *marks])), np.nan, values)


def recognizes(source: Source) -> bool:
    return source.start.startswith((_HDF5, *_CLASSIC))


def contents(source: Source) -> Contents:
    with _opened(source) as (attributes, stored):
        if not written_by_us(attributes):
            known = [name for name in (*_AXES, *_VALUES, *_OTHERS) if name in stored]
            return _records(source, {name: _loaded(source, stored[name]) for name in known})
        variables = {name: _loaded(source, each) for name, each in stored.items()}
        arrays = {name: each.values for name, each in variables.items()}
        units = {name: each.attributes.get("units", "") for name, each in variables.items()}
        return Contents.of({"1": our_measurement(source, arrays, units, attributes)})


@contextmanager
def _opened(source: Source) -> Iterator[tuple[dict[str, Any], Mapping[str, Any]]]:
    """The file's attributes and variables."""
    try:
        yield from _open(source)
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds for a damaged file
        raise source.damaged(str(error)[:200] or type(error).__name__) from error


def _open(source: Source) -> Iterator[tuple[dict[str, Any], Mapping[str, Any]]]:
    if source.start.startswith(_CLASSIC):
        from scipy.io import netcdf_file

        classic: Any = netcdf_file(io.BytesIO(source.content))
        yield _plain(classic._attributes), classic.variables
        return
    import h5py

    zipped = read_bytes(source.path, len(_HDF5)) != _HDF5
    with open_hdf5(io.BytesIO(source.content) if zipped else source.path, "r") as file:
        # Only what lies in this file: HDF5 can link to others.
        own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        datasets = {name: file[name] for name in own if isinstance(file[name], h5py.Dataset)}
        if any(each.external or each.is_virtual for each in datasets.values()):
            raise source.error("its data lie in other files, which ftirlab does not follow.")
        yield _plain(file.attrs), datasets


def _loaded(source: Source, variable: Any) -> Variable:
    source.counted(max(math.prod(variable.shape), 1), "values", _MOST_VALUES)
    in_hdf5 = hasattr(variable, "attrs")
    values = np.asarray(variable[()] if in_hdf5 else variable.data)
    return Variable(values, _plain(variable.attrs if in_hdf5 else variable._attributes))


def _plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Without the ones by which HDF5 ties dimensions to variables."""
    values = {name: attributes[name] for name in attributes if not name.isupper()}
    return {
        k: v.decode("utf-8", "replace") if isinstance(v, bytes) else v for k, v in values.items()
    }


def _records(source: Source, variables: Mapping[str, Variable]) -> Contents:
    axis, values = (
        next((variables[name] for name in names if name in variables), None)
        for names in (_AXES, _VALUES)
    )
    if not (axis and values):
        raise source.error(
            f"it holds no spectra that ftirlab knows. It needs one of the variables "
            f"{', '.join(_AXES)}, and one of {', '.join(_VALUES)}."
        )
    if axis.values.ndim != 1 or values.values.shape[-1:] != axis.values.shape:
        raise source.error("the last dimension of its radiances must be that of its wavenumbers.")
    if not re.search(r"cm\W*-1|1/cm|^$|wavenumber", str(axis.attributes.get("units", ""))):
        raise source.error(f"its wavenumbers are in {axis.attributes['units']}, not in cm-1.")
    rows = Variable(values.values.reshape(-1, axis.values.size), values.attributes)
    count = source.counted(len(rows.values), "spectra", MOST_BLOCKS)
    about = [{"format": "netCDF", **each} for each in _about_records(variables, count)]
    stated = source.options.unit or str(values.attributes.get("units", ""))
    unit, factor = source.naming(unit_of, stated)

    def record(row: int) -> Spectrum:
        hatch = about[row].get("hatch", "open")
        warning = Notice(
            f"{source.path}: in record {row + 1} the hatch is {hatch}, so this is not the sky.",
            code="hatch-closed",
            source="file",
        )
        return spectrum_from(
            source,
            axis.numbers(),
            rows.numbers(row) * factor,
            axis=WAVENUMBER,
            unit=unit,
            metadata=about[row],
            warnings=([warning] if hatch != "open" else []),
        )

    sky_first = sorted(range(count), key=lambda row: about[row].get("hatch", "open") != "open")
    return Contents({str(row + 1): partial(record, row) for row in sky_first})


def _about_records(variables: Mapping[str, Variable], count: int) -> list[dict[str, str]]:
    about: list[dict[str, str]] = [{} for _ in range(count)]
    fitting = {name: each for name, each in variables.items() if each.values.shape == (count,)}
    for row, flag in enumerate(fitting["hatchOpen"].values if "hatchOpen" in fitting else ()):
        about[row]["hatch"] = _HATCH.get(int(flag), "at fault")
    time = fitting.get("time") or fitting.get("time_offset")
    since = time and re.match(r"seconds since (\S+[ T][\d:]+)", str(time.attributes.get("units")))
    if time and since:
        with suppress(ValueError, OverflowError):
            start = datetime.fromisoformat(since[1])
            for row, seconds in enumerate(time.numbers()):
                about[row]["time"] = (start + timedelta(seconds=seconds)).isoformat()
    return about
