"""Fields of an HDF4 file, read by a process of its own: the C library crashes on damaged files."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import IO

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError

_MOST_VALUES = 120_000_000  # four granules
_MOST_RECORDS = 10_000


def read_fields(path: Path, names: Collection[str]) -> dict[str, Array]:
    """Those of the named datasets and tables that it has. A file attribute comes as true."""
    if not find_spec("pyhdf"):
        raise InputError("AIRS granules need pyhdf. Install it with: pip install pyhdf")
    with ExitStack() as stack:
        folder, name = None, str(path.absolute())
        if os.name == "nt" and not name.isascii():  # there, the library opens only ASCII paths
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


def _send(path: str, names: set[str]) -> None:
    for source in (_datasets, _tables):
        for name, values in source(path, set(names)):
            if values.dtype.kind not in "bfiu":
                raise TypeError(name)
            names.discard(name)
            header = json.dumps([name, values.dtype.str, values.shape])
            sys.stdout.buffer.write(f"{header}\n".encode())
            sys.stdout.buffer.write(np.ascontiguousarray(values).data)


def _datasets(path: str, names: set[str]) -> Iterator[tuple[str, Array]]:
    from pyhdf.SD import SD

    file = SD(path)
    for name, (_, shape, *_) in file.datasets().items():
        if name in names:
            if np.prod(shape, dtype=float) > _MOST_VALUES:
                raise MemoryError(name)
            yield name, file.select(name).get()
    yield from ((name, np.array([True])) for name in names & set(file.attributes()))


def _tables(path: str, names: set[str]) -> Iterator[tuple[str, Array]]:
    """HDF-EOS keeps fields of one dimension as Vdata."""
    from pyhdf.HDF import HDF
    from pyhdf.VS import VS

    tables = VS(file := HDF(path))
    for name in names:
        if reference := tables.find(name):
            table = tables.attach(reference)
            yield name, np.ravel(table.read(min(table.inquire()[0], _MOST_RECORDS)))
            table.detach()
    tables.end()
    file.close()


if __name__ == "__main__":
    _send(sys.argv[1], set(sys.argv[2:]))
