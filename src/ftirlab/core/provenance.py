"""Whose a file is: our own unchanged output, a measurement, or something else.

The checksum of each file that we write is noted in the user's own folder, so that nothing is added
beside the results. A file that is not noted there is judged by its content, by the functions
under the entry points ``ftirlab.file_origins``.
"""

import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING

from ftirlab.core.inputs import inputs_unnoted

if TYPE_CHECKING:
    import sqlite3

VARIABLE = "FTIRLAB_STATE"

_BLOCK = 2**20  # bytes
_PATIENCE = 5.0  # s; the processes of a batch each hold the list for a millisecond


class Origin(Enum):
    OURS = auto()
    """Written by ftirlab, and unchanged since."""
    INSTRUMENT = auto()
    """In an instrument's own format."""
    EXPORT = auto()
    """A spectrum in plain text, which ftirlab did not write."""
    OTHER = auto()


def state_folder() -> Path:
    """Where ftirlab keeps what it must remember on this computer."""
    from platformdirs import user_state_path

    chosen = os.environ.get(VARIABLE)
    return Path(chosen).expanduser() if chosen else user_state_path("ftirlab", appauthor=False)


def checksum(path: Path) -> str:
    """The size and the CRC-32: this guards against accidents, not against forgers."""
    size = crc = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            size, crc = size + len(block), zlib.crc32(block, crc)
    return f"{size}-{crc:08x}"


def note_written(kinds: Mapping[Path, str]) -> None:
    """If this fails, the files are later judged by their content."""
    import sqlite3

    with suppress(OSError, sqlite3.Error):
        rows = [(_key(path), kind, checksum(path)) for path, kind in kinds.items()]
        with _outputs() as outputs:
            outputs.executemany("REPLACE INTO outputs VALUES (?, ?, ?)", rows)


def origin_of(path: Path, kind: str) -> Origin:
    """Our own file of another ``kind``, such as a scan, cannot be made again by this writer."""
    noted_kind, noted_checksum = _noted(path)
    if noted_checksum and not path.is_symlink() and noted_checksum == checksum(path):
        return Origin.OURS if noted_kind == kind else Origin.OTHER
    found = _by_content(path)
    if found is Origin.INSTRUMENT:
        return found
    if path.is_symlink() and found is Origin.OURS:
        return Origin.OTHER
    return Origin.OTHER if noted_checksum else found


def _noted(path: Path) -> tuple[str, str]:
    import sqlite3

    with suppress(OSError, sqlite3.Error), _outputs() as outputs:
        query = "SELECT kind, checksum FROM outputs WHERE path = ?"
        for kind, noted in outputs.execute(query, [_key(path)]):
            return kind, noted
    return "", ""


def _by_content(path: Path) -> Origin:
    from ftirlab.core.plugins import load_plugin, registered

    with inputs_unnoted():
        for name in registered("file_origins"):
            recognize = load_plugin("file_origins", name)
            # Any file at all may be in the way. One that trips a parser is unknown, and so is kept.
            with suppress(Exception):
                if (found := recognize(path)) is not Origin.OTHER:
                    return Origin(found)
    return Origin.OTHER


def _key(path: Path) -> bytes:
    return os.fsencode(os.path.normcase(path.parent.resolve() / path.name))


@contextmanager
def _outputs() -> Iterator["sqlite3.Connection"]:
    import sqlite3

    state_folder().mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(state_folder() / "outputs.sqlite", _PATIENCE)) as outputs, outputs:
        outputs.execute("PRAGMA synchronous = OFF")  # a lost entry costs nothing but a look
        outputs.execute("CREATE TABLE IF NOT EXISTS outputs (path PRIMARY KEY, kind, checksum)")
        yield outputs
