"""Sets of spectra in NumPy's .npz files, a block at a time, since they may not fit in memory."""

import math
import shutil
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO
from zipfile import BadZipFile, ZipFile

import numpy as np
from numpy.lib import format as npy

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.reading import read_bytes
from ftirlab.core.writing import replacing
from ftirlab.formats.workbook import begins_as_workbook

_DAMAGE = (BadZipFile, EOFError, NotImplementedError, RuntimeError, TokenError, zlib.error)
_MOST_READ_WHOLE = 2**31  # bytes


def is_npz(path: Path) -> bool:
    start = read_bytes(path, 64)
    is_archive = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))  # the second has no arrays
    return is_archive and not begins_as_workbook(start)


class SpectraFile:
    """It has the arrays ``wavenumber`` and ``radiance`` (spectrum, channel), and perhaps more."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as archive:
            self.names = [name.removesuffix(".npy") for name in archive.namelist()]
        if lacking := [name for name in ("wavenumber", "radiance") if name not in self.names]:
            raise InputError(
                f"{path} has no array '{lacking[0]}'; it has {', '.join(self.names[:12])}. It "
                "needs 'wavenumber' (cm-1) and 'radiance' (spectrum, channel; mW/(m2 sr cm-1))."
            )
        self.wavenumber = self.array("wavenumber")

    def array(self, name: str) -> Array:
        with self._opened() as archive, archive.open(f"{name}.npy") as member:
            shape, by_column, kind = self._header(member, name)
            return self._values(member, kind, shape, by_column)

    def blocks(self, most_values: int) -> Iterator[Array]:
        """The radiances, in blocks of about equal size."""
        with self._opened() as archive, archive.open("radiance.npy") as member:
            shape, by_column, kind = self._header(member, "radiance")
            if len(shape) != 2 or not math.prod(shape):
                yield self._values(member, kind, shape, by_column)
                return
            count = min(-(-math.prod(shape) // most_values), shape[0])
            if by_column:  # its spectra do not lie one after another
                yield from np.array_split(self._values(member, kind, shape, True), count)
                return
            for part in range(count):
                rows = (part + 1) * shape[0] // count - part * shape[0] // count
                yield self._values(member, kind, (rows, shape[1]), False)

    def copy_into(self, target: ZipFile) -> None:
        """The arrays that the target does not have yet."""
        with self._opened() as archive:
            for name in sorted(set(archive.namelist()) - set(target.namelist())):
                with archive.open(name) as old, target.open(name, "w", force_zip64=True) as new:
                    shutil.copyfileobj(old, new)

    def _header(self, member: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
        try:
            first = npy.read_magic(member) == (1, 0)
            header = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(member)
        except ValueError as error:
            raise InputError(f"{self.path}: the array '{name}' is damaged.") from error
        if header[2].hasobject:
            raise InputError(f"{self.path}: '{name}' holds Python objects. Save plain numbers.")
        return header

    def _values(
        self, member: IO[bytes], kind: np.dtype, shape: tuple[int, ...], by_column: bool
    ) -> Array:
        size = math.prod(shape) * kind.itemsize
        if size > _MOST_READ_WHOLE:
            raise InputError(
                f"{self.path}: an array of {size / 2**30:.1f} GiB would have to be read at once. "
                "Save the radiances as (spectrum, channel), through numpy.ascontiguousarray."
            )
        if len(content := member.read(size)) != size:
            raise EOFError("an array is shorter than its header says")
        return np.frombuffer(content, kind).reshape(shape, order="F" if by_column else "C")

    @contextmanager
    def _opened(self) -> Iterator[ZipFile]:
        try:
            with ZipFile(self.path) as archive:
                yield archive
        except (*_DAMAGE, KeyError) as error:
            raise InputError(f"{self.path}: the file is cut off or damaged ({error}).") from error


def write_blocks(
    path: Path,
    wavenumber: Array,
    blocks: Iterator[Mapping[str, Array]],
    beside: SpectraFile | None = None,
) -> None:
    """Join the blocks' arrays along their first axis. Other arrays are copied from ``beside``."""
    with replacing(path) as temporary, ExitStack() as stack:
        spools: dict[str, tuple[IO[bytes], Array]] = {}
        spool: IO[bytes]
        rows = 0
        for block in blocks:
            for name, values in block.items():
                if name not in spools:
                    spool = stack.enter_context(tempfile.TemporaryFile(dir=temporary.parent))
                    spools[name] = spool, values[:1].copy()
                spool, first = spools[name]
                spool.write(np.ascontiguousarray(values, first.dtype).tobytes())
            rows += len(values)
        with ZipFile(temporary, "w") as archive:
            with archive.open("wavenumber.npy", "w") as member:
                npy.write_array(member, wavenumber)
            for name, (spool, first) in spools.items():
                header = npy.header_data_from_array_1_0(first) | {"shape": (rows, *first.shape[1:])}
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    npy.write_array_header_1_0(member, header)
                    spool.seek(0)
                    shutil.copyfileobj(spool, member)
            if beside:
                beside.copy_into(archive)
