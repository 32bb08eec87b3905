"""The stamp on every HDF5 file of ours: what it is, and in which version of its format."""

from pathlib import Path

import h5py

from ftirlab._version import __version__
from ftirlab.core.errors import InputError
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.reading import read_bytes
from ftirlab.core.unclosed import AsIfClosed, is_cut_off, is_unclosed
from ftirlab.core.writer_lock import is_being_written

_PREFIX = "ftirlab "
_WITH_CHECKSUMS = ("run",)  # only these can tell what is intact in a file that is cut off


def is_hdf5(path: Path) -> bool:
    return read_bytes(path, 8) == b"\x89HDF\r\n\x1a\n"


def stamp(file: h5py.File, kind: str, version: int) -> None:
    file.attrs.update(format=_PREFIX + kind, format_version=version, ftirlab_version=__version__)


def stored_kind(path: Path) -> str | None:
    """``run``, ``calibration`` and so on, or None for a file that is not ours."""
    if not is_hdf5(path):
        return None
    with _open(path) as file:
        try:
            kind = _kind(file)
        except (KeyError, OSError, RuntimeError) as error:
            raise _damaged(path, error) from error
    if kind not in _WITH_CHECKSUMS and is_cut_off(path):
        raise _damaged(path, "its end is missing")
    return kind


def open_stored(path: Path, kind: str, newest_version: int) -> h5py.File:
    """Open a file for reading, after checking its stamp."""
    found = stored_kind(path)
    if found != kind:
        instead = f"It is a {found}." if found else "It was not written by ftirlab."
        raise InputError(f"{path} is not a {kind}. {instead}")
    file = _open(path)
    version = int(file.attrs["format_version"])
    if version > newest_version:
        file.close()
        raise InputError(
            f"{path} has format version {version}, and this ftirlab reads up to "
            f"{newest_version}. Install a newer ftirlab."
        )
    return file


def _kind(file: h5py.File) -> str | None:
    name = str(file.attrs.get("format", ""))
    return name.removeprefix(_PREFIX) if name.startswith(_PREFIX) else None


def _open(path: Path) -> h5py.File:
    try:
        if is_cut_off(path):
            return h5py.File(AsIfClosed(path), "r")
        if not is_unclosed(path):
            return open_hdf5(path, "r")
        if is_being_written(path):
            return open_hdf5(path, "r", swmr=True)
        return h5py.File(AsIfClosed(path), "r")
    except OSError as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception | str) -> InputError:
    return InputError(f"{path}: the file is cut off or damaged ({error}).")
