"""Writing in the format that a file's extension names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.names import PathLike
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import netcdf, sfit4_writer
from ftirlab.formats.jcamp import writer as jcamp_writer
from ftirlab.formats.netcdf_writer import write_netcdf
from ftirlab.formats.npz import SpectraFile, is_npz
from ftirlab.formats.reading import is_of_an_instrument, read
from ftirlab.formats.source import Source
from ftirlab.formats.text import writer as csv_writer

_OF_ANYTHING = {".csv": csv_writer.write_csv, ".nc": write_netcdf}
_WRITERS: dict[str, Callable[[PathLike, Any], list[str] | None]] = {
    **_OF_ANYTHING,
    **dict.fromkeys((".jdx", ".dx", ".jcm"), jcamp_writer.write_jcamp),
    **dict.fromkeys((".t15asc", ".sfit4"), sfit4_writer.write_sfit4_ascii),
}


def write(path: PathLike, data: Measurement) -> list[str]:
    """Write .csv, .jdx (JCAMP-DX), .nc (netCDF-4) or .t15asc (SFIT4). Gives any warnings."""
    if not isinstance(data, Spectrum | Interferogram):
        raise InputError(f"A Spectrum or an Interferogram is needed, not a {type(data).__name__}.")
    suffix = require_writable(Path(path))
    if isinstance(data, Interferogram) and suffix not in _OF_ANYTHING:
        raise InputError(f"{path}: an interferogram is written as {' or '.join(_OF_ANYTHING)}.")
    return _WRITERS[suffix](path, data) or []


def require_writable(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in _WRITERS:
        raise InputError(
            f"{path}: end the name with .csv, .jdx (JCAMP-DX), .nc (netCDF) or .t15asc (SFIT4)."
        )
    return suffix


def is_foreign_measurement(path: Path) -> bool:
    """A measurement that ftirlab did not write, and so could not write again."""
    source = Source(path)
    try:
        if is_npz(path):
            return "reason" not in SpectraFile(path).names
        writers = (jcamp_writer, sfit4_writer, netcdf)
        if csv_writer.is_ours(path) or any(each.is_ours(source) for each in writers):
            return False
        return read(path) is not None
    except InputError:
        return is_of_an_instrument(source)
