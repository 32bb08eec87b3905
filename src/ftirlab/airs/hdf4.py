"""Fields of an HDF4 file, read by a process of its own: the C library crashes on damaged files."""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.names import readable

_MOST_VALUES = 120_000_000  # four granules
# The longest table that is read has one record for each of the 2378 channels.
_MOST_RECORDS = 10_000
# This only bounds the memory.
_VALUES_AT_ONCE = 500_000
_NUMBERS = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")


def read_fields(path: Path, names: Collection[str]) -> dict[str, Array]:
    """Those of the named datasets, tables and attributes that it has. Text comes as bytes."""
    if not find_spec("pyhdf"):
        raise InputError("AIRS granules need pyhdf. Install it with: pip install pyhdf")
    with ExitStack() as stack:
        folder, name = None, str(path.absolute())
        # The library opens only paths that are valid Unicode, and on Windows only ASCII ones.
        if name != readable(name) or (os.name == "nt" and not name.isascii()):
            folder, name = stack.enter_context(tempfile.TemporaryDirectory()), "granule.hdf"
            shutil.copyfile(path, Path(folder, name))
        command = [sys.executable, "-P", "-m", __name__, name, *names]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as reader:
            assert reader.stdout
            fields = dict(_received(reader.stdout))
    if reader.returncode:
        raise InputError(f"{path}: the granule is cut off or damaged; HDF4 cannot read it.")
    return fields


def _received(stream: IO[bytes]) -> Iterator[tuple[str, Array]]:
    while (line := stream.readline()).endswith(b"\n"):
        name, kind, shape = json.loads(line)
        values = np.empty(shape, kind)
        stream.readinto(values.reshape(-1).view(np.uint8))  # type: ignore[attr-defined]
        yield name, values


def _send(name: str, shape: tuple[int, ...], parts: Iterable[Array]) -> None:
    for number, part in enumerate(parts):
        if part.dtype == "S1":
            part = part.view(np.uint8)
        if part.dtype.kind not in "bfiu":
            raise TypeError(name)
        if number == 0:
            sys.stdout.buffer.write(f"{json.dumps([name, part.dtype.str, shape])}\n".encode())
        sys.stdout.buffer.write(np.ascontiguousarray(part).data)


def _as_numbers(items: list[Any]) -> Array:
    return np.ravel([list(map(ord, each)) if isinstance(each, str) else each for each in items])


def _send_datasets(path: str, names: set[str]) -> set[str]:
    """Gives the names that remain."""
    from pyhdf.SD import SD

    file = SD(path)
    datasets = file.datasets()
    for name in names & set(datasets):
        shape, dataset = datasets[name][1], file.select(name)
        if not 0 < math.prod(shape) <= _MOST_VALUES:
            raise MemoryError(name)
        step = -(-_VALUES_AT_ONCE // math.prod(shape[1:]))
        starts = range(0, shape[0], step)
        _send(name, shape, (dataset[start : min(start + step, shape[0])] for start in starts))
    for name in names & set(file.attributes()):
        values = _as_numbers([file.attributes()[name]])
        _send(name, values.shape, [values])
    return names - {*datasets, *file.attributes()}


def _send_tables(path: str, names: set[str]) -> None:
    """HDF-EOS keeps fields of one dimension as Vdata, and the attributes of a swath too."""
    from pyhdf.HDF import HC, HDF
    from pyhdf.VS import VS

    kinds = {getattr(HC, kind.upper()): kind for kind in _NUMBERS}
    tables = VS(file := HDF(path))
    for name in names:
        if reference := tables.find(name):
            table = tables.attach(reference)
            count = min(table.inquire()[0], _MOST_RECORDS)
            values = _as_numbers([record[0] for record in table.read(count)] if count else [])
            values = values.astype(kinds.get(table.fieldinfo()[0][1], np.uint8))
            _send(name, values.shape, [values])
            table.detach()
    tables.end()
    file.close()


if __name__ == "__main__":
    _send_tables(sys.argv[1], _send_datasets(sys.argv[1], set(sys.argv[2:])))
