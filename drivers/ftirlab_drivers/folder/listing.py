"""Which files of a folder have changed, at a cost that does not grow with the folder.

The system's notifications tell at once, but network disks may send none. So the folder is also
swept, as often as a fixed share of the processor allows.
"""

import fnmatch
import os
import stat
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from watchdog.events import FileSystemEvent, FileSystemEventHandler
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

_TEMPORARY = (".tmp", ".part", ".crdownload", ".lock")
_SWEEP_SHARE = 0.005  # of one core: a sweep of 20 000 files then comes about every 15 s
_SHORTEST_SWEEP_INTERVAL = 0.2  # s, a fifth of the usual 'settle'
_RECENT = 4  # files that are looked at every time, since a program rewrites only its last few
_MERE_READING = ("opened", "closed_no_write")


class Version(NamedTuple):
    modified: int
    size: int


class Listing(FileSystemEventHandler):
    """Files go by their names within the folder. ``stirred`` is set by each notification."""

    def __init__(self, folder: Path, pattern: str) -> None:
        self.folder, self._pattern = folder, pattern
        self.stirred = threading.Event()
        self._is_nested = len(Path(pattern).parts) != 1 or "**" in pattern
        # Our own recording may be growing in the same folder.
        self._passed_over = _TEMPORARY if pattern.endswith(".h5") else (*_TEMPORARY, ".h5")
        self._known: dict[str, Version] = {}
        self._notified: deque[str] = deque()
        self._recent: deque[str] = deque(maxlen=_RECENT)
        self._observer: BaseObserver | None = None
        self._identity: int | None = None
        self._next_sweep = 0.0

    def open(self) -> dict[str, Version]:
        """All files. Raises ValueError or NotImplementedError for a pattern that is no name."""
        self._subscribe()
        self._known = {}
        self._known = self._sweep()
        return dict(self._known)

    def close(self) -> None:
        observer, self._observer, self._identity = self._observer, None, None
        if observer:
            observer.stop()

    def changes(self, *, thorough: bool = False) -> dict[str, Version | None]:
        """Since the last call, oldest first; None for one that has gone. Raises `OSError`."""
        if self._subscribe() or thorough or time.monotonic() >= self._next_sweep:
            names = set(self._sweep())
        else:
            names = set()
        notified = {self._notified.popleft() for _ in range(len(self._notified))}
        # Some disks keep times to 2 s, so a rewrite may leave the version as it was.
        rewritten = notified.intersection(self._recent)
        changed: dict[str, Version | None] = {}
        for name in names.union(notified, self._recent):
            version = self.version(name)
            if version != self._known.get(name) or (version and name in rewritten):
                changed[name] = version
        changed = dict(sorted(changed.items(), key=lambda each: (each[1] or (0, 0), each[0])))
        for name, version in changed.items():
            if version is None:
                del self._known[name]
                continue
            self._known[name] = version
            if name not in self._recent:
                self._recent.append(name)
        return changed

    def version(self, name: str) -> Version | None:
        try:
            status = (self.folder / name).stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:  # it is out of reach for now, which does not make it new later
            return self._known.get(name)
        return _version_of(status)

    def on_any_event(self, event: FileSystemEvent) -> None:
        if event.is_directory or event.event_type in _MERE_READING:
            return
        names = (Path(os.fsdecode(path)).name for path in (event.src_path, event.dest_path) if path)
        self._notified.extend(list(filter(self._is_wanted, names)))  # a renaming's two together
        self.stirred.set()

    def _subscribe(self) -> bool:
        """Whether it had to, at first or because the folder has been made anew."""
        try:
            identity = self.folder.stat().st_ino
        except OSError:
            self.close()
            raise
        if identity == self._identity:
            return False
        self.close()
        self._identity = identity
        if not self._is_nested:
            with suppress(OSError):  # there may be no notifications left to have
                observer = Observer()
                observer.schedule(self, str(self.folder))
                observer.start()
                self._observer = observer
        return True

    def _is_wanted(self, name: str) -> bool:
        hidden = name.startswith((".", "~")) or name.lower().endswith(self._passed_over)
        return not hidden and (self._is_nested or fnmatch.fnmatch(name, self._pattern))

    def _sweep(self) -> dict[str, Version]:
        """The files that differ from what is known. One that has gone has its last version."""
        start = time.thread_time()
        differing = dict(self._present().items() ^ self._known.items())
        pause = (time.thread_time() - start) / _SWEEP_SHARE
        self._next_sweep = time.monotonic() + max(pause, _SHORTEST_SWEEP_INTERVAL)
        return differing

    def _present(self) -> dict[str, Version]:
        entries: dict[str, Path | os.DirEntry[str]]
        if self._is_nested:
            paths = self.folder.glob(self._pattern)
            entries = {str(path.relative_to(self.folder)): path for path in paths}
        else:
            with os.scandir(self.folder) as listed:
                entries = {entry.name: entry for entry in listed}
        present = {}
        for name, entry in entries.items():
            with suppress(OSError):  # renamed or removed just now
                if self._is_wanted(entry.name) and (version := _version_of(entry.stat())):
                    present[name] = version
        return present


def _version_of(status: os.stat_result) -> Version | None:
    return Version(status.st_mtime_ns, status.st_size) if stat.S_ISREG(status.st_mode) else None
