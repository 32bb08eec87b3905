"""Reading the bytes of a user's file, zipped or not, within a limit."""

import gzip
import zlib
from contextlib import suppress
from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.inputs import note_input

MOST_BYTES = 256 * 2**20
"""Of a file that is read whole."""

_START = 8192
_GZIP = b"\x1f\x8b"


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """A file's first ``limit`` bytes, or all of them. It must exist and hold something."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file. {path / '*'} means all the files in it.")
    note_input(path)
    try:
        with path.open("rb") as file:
            content = file.read(limit)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    if not content:
        raise InputError(f"{path}: the file is empty.")
    return content


def read_unzipped(path: Path) -> bytes:
    """A whole file, if it is within the limit both as it lies and unzipped."""
    zipped = read_bytes(path, len(_GZIP)) == _GZIP
    size = path.stat().st_size
    if size <= MOST_BYTES and zipped:
        size = _unzipped_size(path)
    if size > MOST_BYTES:
        raise InputError(
            f"{path}: it holds over {MOST_BYTES >> 20} MiB, which is more than ftirlab reads."
        )
    return gzip.decompress(read_bytes(path)) if zipped else read_bytes(path)


def _unzipped_size(path: Path) -> int:
    """Counted in little memory, since the size that gzip states need not be true."""
    size = 0
    try:
        with gzip.open(path) as file:
            while size <= MOST_BYTES and (part := file.read(2**20)):
                size += len(part)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the compressed file is cut off or damaged.") from error
    return size


def read_start(path: Path) -> bytes:
    """Enough of a file, gzipped or not, to tell its format by."""
    start = read_bytes(path, _START)
    with suppress(zlib.error):
        if start.startswith(_GZIP):
            return zlib.decompressobj(wbits=31).decompress(start, _START)
    return start
