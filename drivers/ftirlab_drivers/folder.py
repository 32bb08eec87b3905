"""Any spectrometer at all: its own program saves files into a folder, and they are picked up."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ftirlab.bench import Context, Device, DeviceSettings, Question, Spectrometer
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.settings import Duration, FilePath
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import read_raw

_POLL = 0.05  # s
_PATIENCE = 10  # times 'settle'
_TEMPORARY = (".tmp", ".part", ".crdownload", ".lock")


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


class FolderSettings(WatchSettings):
    every_file: bool = False
    """Take all files in turn. Otherwise only one that appears after a measurement is asked for."""


@dataclass(frozen=True)
class _Version:
    modified: int
    size: int


class FolderWatcher:
    """Tells which files of a folder are new, and for how long each has been left alone."""

    def __init__(self, folder: Path, pattern: str) -> None:
        self._folder, self._pattern = folder, pattern
        self._taken: dict[Path, _Version] = {}
        self._pending: dict[Path, tuple[_Version, float]] = {}

    def begin(self, device: Device[Any], existing: bool) -> None:
        """Check the folder and the pattern. The files there count as new only with ``existing``."""
        self.check_folder(device)
        try:
            present = self._scan()
        except (ValueError, NotImplementedError):
            raise device.error("open", "'pattern' must be a file name, like \"*.tif\".") from None
        if not existing:
            self._taken = present

    def check_folder(self, device: Device[Any]) -> None:
        if not self._folder.is_dir():
            raise device.error("open", f"the folder {self._folder} does not exist.")

    def ignore_present(self) -> None:
        self._taken = self._scan()

    def take(self, path: Path) -> None:
        self._taken[path] = self._pending[path][0]

    def unchanged(self, path: Path) -> bool:
        return self._scan().get(path) == self._pending[path][0]

    def new_files(self) -> list[tuple[Path, float]]:
        """Oldest first, each with the seconds since it last changed."""
        now = time.monotonic()
        fresh = {path: seen for path, seen in self._scan().items() if self._taken.get(path) != seen}
        self._pending = {
            path: known if (known := self._pending.get(path)) and known[0] == seen else (seen, now)
            for path, seen in fresh.items()
        }
        order = sorted(fresh, key=lambda path: (fresh[path].modified, path))
        return [(path, now - self._pending[path][1]) for path in order]

    def _scan(self) -> dict[Path, _Version]:
        found = {}
        for path in self._folder.glob(self._pattern):
            if path.name.startswith((".", "~")) or path.suffix.lower() in _TEMPORARY:
                continue
            try:
                if path.is_file():
                    status = path.stat()
                    found[path] = _Version(status.st_mtime_ns, status.st_size)
            except OSError:
                continue  # renamed or removed just now
        return found


class WatchedFolder(Spectrometer[FolderSettings]):
    settings_model = FolderSettings

    def __init__(self, name: str, settings: FolderSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._watcher = FolderWatcher(settings.folder, settings.pattern)
        self._last_points = 0

    def open(self) -> str:
        self._watcher.begin(self, self.settings.existing)
        return f"files in {self.settings.folder}"

    def duration(self, scans: int | None) -> float:
        return 60.0

    def acquire(self, label: str, scans: int | None = None) -> Measurement:
        if not self.settings.every_file:
            self._watcher.ignore_present()
            message = f"Measure '{label}' in the spectrometer's program, and save it."
            self.context.tell(Question(message, "measure", label))
        deadline = time.monotonic() + self.settings.timeout
        while time.monotonic() < deadline:
            for path, still in self._watcher.new_files():
                if still >= self.settings.settle and (data := self._read(path, still)) is not None:
                    return data
            self.context.control.check_stop()
            time.sleep(self.settings.poll_interval)
        problem = f"none appeared in {self.settings.folder} within {self.settings.timeout:g} s."
        raise self.error("wait for a file", problem)

    def _read(self, path: Path, still: float) -> Measurement | None:
        patient = still < self.settings.patience
        try:
            data = read_raw(path)
        except InputError as error:
            if not patient:
                self._watcher.take(path)
                self.context.tell(Question(f"Passed over: {error}"))
            return None
        # Text that stops at the end of a row looks whole, but for its length.
        points = len(data) if isinstance(data, Spectrum) else 0
        if (points < self._last_points and patient) or not self._watcher.unchanged(path):
            return None
        self._watcher.take(path)
        self._last_points = points
        return replace(data, metadata={**data.metadata, "file": path.name})
