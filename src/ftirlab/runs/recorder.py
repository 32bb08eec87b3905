"""Writing a run so that no announced frame is lost, whenever the program dies."""

import errno
import os
import platform
import re
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from ftirlab._version import __version__
from ftirlab.core.arrays import Array
from ftirlab.core.errors import StorageError, reason
from ftirlab.core.frame import Frame
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.json_text import to_json
from ftirlab.core.names import PathLike, readable
from ftirlab.core.stored import stamp
from ftirlab.core.writer_lock import WriterLock
from ftirlab.runs import layout
from ftirlab.runs.held_file import HeldFile

RESERVE = 16 * 2**20
"""Bytes left free on the disk. HDF5 cannot close a file on a full one, so we stop before."""

_SYNC_INTERVAL = 0.25  # s; a hard disk's sync takes some 10 ms, so this costs a fast stream 4 %
_CHUNK_BYTES = {"index": 72 * 128, "log": 2**13, "samples32": 2**15, "samples64": 2**15}
# Every frame is flushed, and HDF5 keeps unevicted metadata up to this size.
_METADATA_CACHE = 2**18
_NO_SAMPLES = np.empty(0, dtype=np.float32)


@cache
def software_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "h5py")}
    libraries["lmfit"] = "not used"  # programs written for 0.1.0 may read this key
    return {"ftirlab": __version__, "python": platform.python_version(), **libraries}


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise StorageError(f"{path} exists, and a run is never overwritten. Choose another name.")


class Recorder:
    """A new run file. When `add` returns, the frame survives the death of this process.

    Frames that come at least a quarter of a second apart are also synced to the disk itself.
    ``attachments`` are the files that the settings name, so that the run can be replayed anywhere.

    If the file is deleted, moved or replaced, the next write raises. Closing then saves all that
    was recorded under another name, which becomes `path`, or else sets `rescue_failure`.
    """

    def __init__(
        self,
        path: PathLike,
        settings: Mapping[str, Any],
        attachments: Mapping[str, bytes] | None = None,
        versions: Mapping[str, str] | None = None,
    ) -> None:
        self.path = Path(path)
        self.settings, self.frames = dict(settings), 0
        self._folder = self.path.absolute().parent
        refuse_existing(self.path)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._room = self._check_room(2**20 + sum(map(len, (attachments or {}).values())))
            self._file = open_hdf5(self.path, "x", libver=("v110", "v110"), rdcc_nbytes=0)
            stamp(self._file, layout.KIND, layout.FORMAT_VERSION)
            self._file["settings"] = to_json(settings)
            self._file["versions"] = to_json(versions or software_versions())
            group = self._file.create_group("attachments")
            for number, (name, content) in enumerate((attachments or {}).items()):
                group[str(number)] = np.frombuffer(content, dtype=np.uint8)
                group[str(number)].attrs["path"] = readable(name)  # as the settings have it
            types = {"index": layout.INDEX, "log": "u1", "samples32": "<f4", "samples64": "<f8"}
            self._columns = {name: _Column(self._file, name, each) for name, each in types.items()}
            _limit_cache(self._file)
            self._lock = WriterLock(self.path)
            self._file.swmr_mode = True
            self._held = HeldFile(self.path)
        except (OSError, RuntimeError) as error:
            self._discard_the_beginning()
            raise StorageError(f"{self.path}: cannot be created ({_cause(error)}).") from error
        self._synced = -float("inf")
        self.is_overwritten = False
        self.rescue_failure: StorageError | None = None
        self._rescue: Path | None = None
        self._displacement: StorageError | None = None
        self._breakdown: StorageError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(self, frame: Frame) -> None:
        header, samples = layout.encode(frame)
        self._append(self.frames, header, samples)
        self.frames += 1

    def log(self, event: Mapping[str, Any]) -> None:
        """Record anything that is not a frame: a step, a prompt, the results, the end."""
        self._append(-1, event, _NO_SAMPLES)

    def require_in_place(self) -> None:
        """Raise unless the file of this name is still the one that is being written."""
        self._held.check_name_next_time()
        self._raise_if_displaced()

    def _raise_if_displaced(self) -> None:
        if self._displacement is None:
            self._displacement = self._look_for_displacement()
        if self._displacement:
            raise self._displacement

    def close(self) -> None:
        if not self._file:
            return
        with suppress(StorageError):
            self.require_in_place()
        # All was flushed, so a failure here leaves no worse than an interrupted run.
        with suppress(OSError, RuntimeError):
            self._file.close()
            self._held.sync()
        self._file = None
        try:
            if self._rescue:
                self._save_as(self._rescue)
        finally:
            self._held.close()
            self._lock.release()

    def _look_for_displacement(self) -> StorageError | None:
        match self._held.fate():
            case "overwritten":
                self.is_overwritten = True
                return self._give_up(
                    f"{self.path} was overwritten by another program while it was being recorded. "
                    f"Its {self.frames} frames are lost, but for any that the other program kept."
                )
            case "deleted or moved" | "replaced" as fate:
                self._rescue = self._held.rescue_path()
                return StorageError(
                    f"{self.path} was {fate} while it was being recorded. Its {self.frames} frames "
                    f"are saved as {self._rescue}. Record in a folder that nothing synchronizes."
                )
        return None

    def _save_as(self, path: Path) -> None:
        try:
            self._held.copy_to(path)
            self.path = path
        except OSError as error:
            text = f"The frames could not be saved as {path} after all ({reason(error)})."
            self.rescue_failure = StorageError(text)

    def _discard_the_beginning(self) -> None:
        """Of a file that could not be completed, so that its name is free for the next try."""
        if hasattr(self, "_file"):
            self._divert_writes()
            with suppress(OSError, RuntimeError):
                self._file.close()
            with suppress(OSError):
                self.path.unlink()
        if hasattr(self, "_lock"):
            self._lock.release()

    def _divert_writes(self) -> None:
        """HDF5 would go on to write what it holds in memory, which no longer fits the file."""
        with suppress(OSError), Path(os.devnull).open("r+b") as nowhere:
            os.dup2(nowhere.fileno(), self._file.id.get_vfd_handle(), inheritable=False)

    def _give_up(self, message: str) -> StorageError:
        self._divert_writes()
        self._breakdown = StorageError(message)
        return self._breakdown

    def _append(self, frame: int, header: Mapping[str, Any], samples: Array) -> None:
        if frame >= 0 or not self._rescue:  # events still go to a file that is to be rescued
            self._raise_if_displaced()
        if self._breakdown:
            raise self._breakdown
        text = to_json(header).encode() + b"\n"
        bits = 8 * samples.itemsize
        try:
            self._room -= samples.nbytes + len(text)
            # Events may use the reserve, so that the run's end is on record.
            if frame >= 0 and self._room < 0:
                self._room = self._check_room(samples.nbytes)
        except OSError as error:
            self.require_in_place()
            raise StorageError(self._failure_text(error)) from error
        try:
            start = self._columns[layout.samples_dataset(bits)].append(samples)
            log_start = self._columns["log"].append(np.frombuffer(text, dtype=np.uint8))
            crc = layout.checksum(text, samples)
            row = (
                frame,
                header.get("role", header["event"]),
                log_start,
                len(text),
                start,
                samples.size,
                bits,
                crc,
            )
            self._columns["index"].append(np.array([row], dtype=layout.INDEX))
            h5py.h5f.flush(self._file.id)
            self._held.note_growth()
            if frame >= 0 and time.monotonic() - self._synced > _SYNC_INTERVAL:
                self._held.sync()
                self._room = min(self._room, 0)  # others write to this disk too: look again
                self._synced = time.monotonic()
        except (OSError, RuntimeError) as error:
            raise self._give_up(self._failure_text(error)) from error

    def _failure_text(self, error: Exception) -> str:
        cause = _cause(error)
        return f"{self.path}: recording failed ({cause}). The {self.frames} frames before are safe."

    def _check_room(self, needed: int) -> int:
        """How many bytes may be written before the next look at the disk."""
        spare = shutil.disk_usage(self._folder).free - RESERVE - needed
        if spare < 0:
            raise OSError(errno.ENOSPC, "the disk is full")
        return spare // 2


class _Column:
    """A growing dataset, written through h5py's low level: the high one costs twice the time."""

    def __init__(self, file: h5py.File, name: str, dtype: Any) -> None:
        chunk = _CHUNK_BYTES[name] // np.dtype(dtype).itemsize
        self._id = file.create_dataset(
            name, (0,), dtype, maxshape=(None,), chunks=(chunk,), fill_time="never"
        ).id
        self._type = h5py.h5t.py_create(np.dtype(dtype))
        # Resizing these is cheaper than making new ones for each write.
        self._in_file, self._in_memory = self._id.get_space(), self._id.get_space()
        self._size = 0

    def append(self, values: Array) -> int:
        start, end = self._size, self._size + values.size
        if values.size:
            self._id.set_extent((end,))
            self._in_file.set_extent_simple((end,), (h5py.h5s.UNLIMITED,))
            self._in_file.select_hyperslab((start,), (values.size,))
            self._in_memory.set_extent_simple((values.size,))
            self._id.write(self._in_memory, self._in_file, values, self._type)
            self._size = end
        return start


def _cause(error: Exception) -> str:
    """HDF5 buries the system's error in a page of its own details."""
    number = re.search(r"errno = (\d+)", str(error))
    return os.strerror(int(number[1])) if number else reason(error)


def _limit_cache(file: h5py.File) -> None:
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = _METADATA_CACHE
    file.id.set_mdc_config(cache)
