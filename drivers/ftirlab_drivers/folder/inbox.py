"""The new files of a folder, in the order of their arrival.

A thread copies each one into memory as it changes. So a file that its program overwrites again and
again loses no version while an earlier one is being analysed.
"""

import threading
import time
from collections import OrderedDict, deque
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.bench import Device, DeviceSettings
from ftirlab.core.errors import reason
from ftirlab.core.settings import Duration, FilePath
from ftirlab_drivers.folder.listing import Listing, Version
from ftirlab_drivers.folder.memory import Memory

_POLL = 0.05  # s, below which looking for a settled file gains nothing that a person notices
_PATIENCE = 10  # times 'settle'; a program that stalls for longer is rare, and is noticed later
_ABSENCE = 5  # times 'settle' for which the folder may be away, as while a program makes it anew
_LOOK = 0.1  # s between looks where no notification comes
_GATHER = 0.01  # s for the notifications of one write to gather
_MOST_COPIED = 256 * 2**20  # bytes; beyond it, files are read from the disk when their turn comes
_LARGEST_COPY = 32 * 2**20  # bytes; a larger file is not written several times a second
_MOST_OFFERED = 100  # files at a time: a long backlog costs nothing, and a few bad ones block none
_MOST_COMPARED = 20  # replaced versions, of which only the last few can be stages of a new one


class WatchSettings(DeviceSettings):
    folder: FilePath
    pattern: str = "*"

    settle: Duration = 1.0
    """A file counts as complete once it has not changed for this long, and can be read."""

    timeout: Duration = 3600.0

    existing: bool = False
    """Begin with the files that are already there."""

    @property
    def poll_interval(self) -> float:
        return max(_POLL, self.settle / 5)

    @property
    def patience(self) -> float:
        """For how long a file that looks incomplete is waited for."""
        return _PATIENCE * self.settle


@dataclass(eq=False)
class Arrival:
    """One version of a file. Once it is ``replaced``, only its ``copy`` is left of it.

    Attributes
    ----------
    overwrote
        What the file held before, if that is known.
    """

    name: str
    version: Version
    since: float
    copy: bytes | None = None
    overwrote: bytes = b""
    replaced: bool = False

    @property
    def still(self) -> float:
        """Seconds since it was written."""
        return time.monotonic() - self.since

    def is_a_stage_of(self, later: bytes) -> bool:
        """Whether it is ``later`` written in part: over nothing, over zeros, or over the old."""
        assert self.copy is not None
        length = min(len(self.copy), len(later))
        ours, theirs = (np.frombuffer(each, np.uint8, length) for each in (self.copy, later))
        differences = np.flatnonzero(ours != theirs)
        written = int(differences[0]) if differences.size else length
        rest = self.copy[written:]
        is_mixed = rest == self.overwrote[written:] and self.copy != self.overwrote
        return is_mixed or not rest.strip(b"\0")


class Inbox:
    """Without ``copying``, as for large images, a version that is replaced is gone."""

    def __init__(self, device: Device[Any], *, copying: bool) -> None:
        self._device, self._copying = device, copying
        settings: WatchSettings = device.settings
        self._listing = Listing(settings.folder, settings.pattern)
        self.memory = Memory(self._listing)
        self.newest_old_file: Path | None = None
        self._lock = threading.RLock()
        self._closed: threading.Event | None = None
        self._waiting: OrderedDict[Arrival, None] = OrderedDict()
        self._current: dict[str, Arrival] = {}
        self._replaced: deque[Arrival] = deque(maxlen=_MOST_COMPARED)
        self._last_taken = "", b""
        self._copied = 0
        self._absent_since: float | None = None

    def open(self) -> None:
        """Unless it is open. The files that are there count as new only with ``existing``."""
        folder, now = self._listing.folder, time.monotonic()
        if self._closed:
            return
        if not folder.is_dir():
            raise self._device.error("open", f"the folder {folder} does not exist.")
        try:
            present = dict(
                sorted(self._listing.open().items(), key=lambda each: (each[1].modified, each[0]))
            )
        except (ValueError, NotImplementedError):
            problem = "'pattern' must be a file name, like \"*.tif\"."
            raise self._device.error("open", problem) from None
        except OSError as error:
            raise self._device.error(
                "open", f"{folder} cannot be listed ({reason(error)})."
            ) from None
        if self._device.settings.existing:
            for name, version in present.items():
                age = max(time.time() - version.modified / 1e9, 0)
                self._add(Arrival(name, version, now - age))
        elif present:
            self.memory.learn_old_files(present)
            self.newest_old_file = folder / next(reversed(present))
        self._closed = closed = threading.Event()
        threading.Thread(target=self._watch, args=(closed,), name="folder", daemon=True).start()

    def close(self) -> None:
        with self._lock:
            if self._closed:
                self._closed.set()
            self._closed = None
            self._listing.close()
            for arrival in list(self._waiting):
                self._drop(arrival)

    def waiting(self) -> list[Arrival]:
        """The first few, oldest first. Raises `DeviceError` if the folder has gone."""
        with self._lock:
            self._look()
            away = time.monotonic() - (self._absent_since or time.monotonic())
            if self._absent_since and away >= _ABSENCE * self._device.settings.settle:
                raise self._device.error(
                    "wait for a file",
                    f"the folder {self._listing.folder} does not exist any more. It was deleted "
                    "or renamed, or its disk is away.",
                )
            return list(islice(self._waiting, _MOST_OFFERED))

    def path(self, arrival: Arrival) -> Path:
        return self._listing.folder / arrival.name

    def is_on_disk(self, arrival: Arrival) -> bool:
        return not arrival.replaced and self._listing.version(arrival.name) == arrival.version

    def content(self, arrival: Arrival) -> bytes | None:
        """None if it is changing. Raises `OSError`."""
        if arrival.copy is not None:
            return arrival.copy
        content = self.path(arrival).read_bytes()
        return content if self.is_on_disk(arrival) else None

    def take(self, arrival: Arrival) -> bool:
        """False if it has just turned out to be a mere stage of a later version."""
        with self._lock:
            self._look()
            if was_waiting := arrival in self._waiting:
                self._last_taken = arrival.name, arrival.copy or b""
                self._drop(arrival)
            return was_waiting

    def take_all(self) -> list[Arrival]:
        with self._lock:
            self._look(thorough=True)
            arrivals = list(self._waiting)
            for arrival in arrivals:
                self._drop(arrival)
            return arrivals

    def _watch(self, closed: threading.Event) -> None:
        while not closed.wait(_GATHER):
            self._listing.stirred.wait(_LOOK)
            self._listing.stirred.clear()
            with self._lock:
                if not closed.is_set():
                    self._look()

    def _look(self, *, thorough: bool = False) -> None:
        try:
            changes = self._listing.changes(thorough=thorough)
        except OSError:
            self._absent_since = self._absent_since or time.monotonic()
            return
        self._absent_since = None
        for name, version in changes.items():
            self._note(name, version)

    def _note(self, name: str, version: Version | None) -> None:
        copy = self._copy_of(name, version) if version else None
        overwrote = self._last_taken[1] if self._last_taken[0] == name else b""
        if earlier := self._current.get(name):
            if version and (
                earlier.copy == copy if copy is not None else earlier.version == version
            ):
                earlier.version = version
                return
            self._replace(earlier)
        if self.memory.is_old_file(name, version) or version is None:
            return
        for stage in list(self._replaced):
            # Under its own name, an equal version stays: to drop it could put it off for ever.
            is_saved_again = stage.name == name and stage.copy == copy
            if stage not in self._waiting or copy is None or is_saved_again:
                continue
            if stage.is_a_stage_of(copy):
                self._drop(stage)
            elif stage.name == name:
                overwrote = stage.copy or b""
        self._add(Arrival(name, version, time.monotonic(), copy, overwrote))

    def _copy_of(self, name: str, version: Version) -> bytes | None:
        if self._copying and version.size <= min(_LARGEST_COPY, _MOST_COPIED - self._copied):
            with suppress(OSError):  # on Windows, its program may still hold it
                return (self._listing.folder / name).read_bytes()
        return None

    def _add(self, arrival: Arrival) -> None:
        self._waiting[arrival], self._current[arrival.name] = None, arrival
        self._copied += len(arrival.copy or b"")

    def _replace(self, arrival: Arrival) -> None:
        if arrival.copy:
            arrival.replaced = True
            del self._current[arrival.name]
            self._replaced.append(arrival)
        else:
            self._drop(arrival)

    def _drop(self, arrival: Arrival) -> None:
        del self._waiting[arrival]
        self._copied -= len(arrival.copy or b"")
        if self._current.get(arrival.name) is arrival:
            del self._current[arrival.name]
