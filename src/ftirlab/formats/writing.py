"""Writing in the format that a file's extension names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.names import PathLike
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import guarded
from ftirlab.formats import for_instruments, sfit4_writer
from ftirlab.formats.jcamp import writer as jcamp_writer
from ftirlab.formats.netcdf_writer import write_netcdf
from ftirlab.formats.text import writer as csv_writer

_OF_ANYTHING = {".csv": csv_writer.write_csv, ".nc": write_netcdf}
_WRITERS: dict[str, Callable[[PathLike, Any], list[str] | None]] = {
    **_OF_ANYTHING,
    **dict.fromkeys((".jdx", ".dx", ".jcm"), jcamp_writer.write_jcamp),
    **dict.fromkeys((".t15asc", ".sfit4"), sfit4_writer.write_sfit4_ascii),
    ".spc": for_instruments.write_spc,
    ".dpt": for_instruments.write_dpt,
}


def write(path: PathLike, data: Measurement) -> list[str]:
    """Write a spectrum or an interferogram, in the format that the name's ending asks for.

    A file that is in the way is renamed and kept, unless ftirlab wrote it and it is unchanged.

    Parameters
    ----------
    path : str or Path
        Ends with ``.csv``, ``.jdx`` (JCAMP-DX), ``.nc`` (netCDF), ``.spc``, ``.dpt`` or
        ``.t15asc`` (SFIT4). Of these, netCDF keeps everything.
    data : Spectrum or Interferogram
        What to write, in its own units.

    Returns
    -------
    list of Notice
        Warnings, such as what the format could not hold.

    References
    ----------
    The manual's page *File formats*.

    Examples
    --------
    >>> x = np.arange(800.0, 1200)
    >>> ftirlab.write("ideal.nc", ftirlab.Spectrum(x, ftirlab.planck(x, 300), ftirlab.RADIANCE))
    []
    >>> ftirlab.read("ideal.nc").unit == ftirlab.RADIANCE
    True
    """
    if not isinstance(data, Spectrum | Interferogram):
        raise InputError(f"A Spectrum or an Interferogram is needed, not a {type(data).__name__}.")
    suffix = require_writable(Path(path))
    if isinstance(data, Interferogram) and suffix not in _OF_ANYTHING:
        raise InputError(f"{path}: an interferogram is written as {' or '.join(_OF_ANYTHING)}.")
    kept: list[str] = []
    with guarded([data.name], tell=kept.append):  # what was read from a file is named after it
        return [*(_WRITERS[suffix](path, data) or []), *kept]


def require_writable(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in _WRITERS:
        raise InputError(
            f"{path}: end the name with .csv, .jdx (JCAMP-DX), .nc (netCDF), .spc, .dpt or "
            ".t15asc (SFIT4)."
        )
    return suffix
