"""Any scanner at all: its own program saves images into a folder, and they are picked up."""

import hashlib
from pathlib import Path

from ftirlab.bench import Context
from ftirlab.bench.scanner import Scan, ScannerDriver
from ftirlab_drivers.folder import FolderWatcher, WatchSettings
from ftirlab_drivers.scanners.images import BadImage, inspect_image

_READABLE = (".png", ".tif", ".tiff", ".jpg", ".jpeg")
_UNREADABLE = (".pdf", ".bmp", ".gif", ".jp2", ".heic", ".webp", ".pnm", ".ppm", ".xps")


class FolderScanner(ScannerDriver[WatchSettings]):
    settings_model = WatchSettings

    def __init__(self, name: str, settings: WatchSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._watcher = FolderWatcher(settings.folder, settings.pattern)
        self._digests: dict[Path, bytes] = {}

    def open(self) -> str:
        self._watcher.begin(self, self.settings.existing)
        return f"images saved into {self.settings.folder}"

    def scan(self) -> Scan:
        for _ in self.context.polls(self.settings.timeout, self.settings.poll_interval):
            self._watcher.check_folder(self)
            # Only the oldest is tried, so that tiles keep their order.
            for path, still in self._new_images()[:1]:
                if still >= self.settings.settle and (scan := self._read(path, still)):
                    return scan
        problem = f"none appeared in {self.settings.folder} within {self.settings.timeout:g} s."
        raise self.error("wait for an image", f"{problem} Does the scanner's program save there?")

    def _new_images(self) -> list[tuple[Path, float]]:
        files = self._watcher.new_files()
        return [file for file in files if file[0].suffix.lower() in _READABLE + _UNREADABLE]

    def _read(self, path: Path, still: float) -> Scan | None:
        try:
            data = path.read_bytes()
            image = inspect_image(data)
        except (BadImage, OSError) as error:
            if path.suffix.lower() in _READABLE and still < self.settings.patience:
                return None
            self._watcher.take(path)
            problem = error if isinstance(error, BadImage) else f"cannot be read ({error})"
            advice = "Scan this part again, and save it as PNG, TIFF or JPEG."
            raise self.error(path.name, f"the image {problem}. {advice}") from None
        if not self._watcher.unchanged(path):
            return None
        self._watcher.take(path)
        # A backup or sync program may touch a file that has been taken already.
        digest = hashlib.sha256(data).digest()
        if self._digests.get(path) == digest:
            return None
        self._digests[path] = digest
        return Scan(data, image.suffix)
