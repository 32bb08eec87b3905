"""The file that a recorder writes, whatever becomes of its name.

On Linux and macOS, a file that is deleted or replaced lives on for those who hold it open, and
takes their writes without complaint. Windows refuses to delete it.
"""

import itertools
import math
import os
import shutil
import time
from pathlib import Path
from typing import Literal

# In s. Looking a name up for each record would slow a fast stream by a tenth. Those that are
# written meanwhile are rescued with the others.
_NAME_INTERVAL = 0.05


class HeldFile:
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()  # a procedure may change the working folder
        self._file = path.open("r+b", buffering=0)
        self._size, self._name_checked = 0, -math.inf

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def fate(self) -> Literal["in place", "deleted or moved", "replaced", "overwritten"]:
        """A recording only grows, so one that has shrunk was overwritten."""
        try:
            if self._file.seek(0, os.SEEK_END) < self._size:
                return "overwritten"
            if time.monotonic() - self._name_checked < _NAME_INTERVAL:
                return "in place"
            self._name_checked = time.monotonic()
            is_ours = os.path.samestat(os.fstat(self._file.fileno()), self._path.stat())
        except (FileNotFoundError, NotADirectoryError):
            return "deleted or moved"
        except OSError:  # as on a network drive that is away; a write then says so
            return "in place"
        return "in place" if is_ours else "replaced"

    def check_name_next_time(self) -> None:
        self._name_checked = -math.inf

    def note_growth(self) -> None:
        self._size = self._file.seek(0, os.SEEK_END)

    def rescue_path(self) -> Path:
        endings = (f".rescued-{n}" if n > 1 else ".rescued" for n in itertools.count(1))
        names = (self._path.with_stem(self._path.stem + ending) for ending in endings)
        return next(name for name in names if not os.path.lexists(name))

    def copy_to(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file.seek(0)
        with path.open("xb") as copy:
            shutil.copyfileobj(self._file, copy)
            copy.flush()
            os.fsync(copy.fileno())
