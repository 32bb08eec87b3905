"""Any scanner at all: its own program saves images into a folder, and they are picked up."""

from pathlib import Path

from ftirlab.bench import Context
from ftirlab.bench.scanner import Scan, ScannerDriver
from ftirlab_drivers.folder.inbox import Arrival, Inbox, WatchSettings
from ftirlab_drivers.folder.memory import digest
from ftirlab_drivers.scanners.images import BadImage, inspect_image

_READABLE = (".png", ".tif", ".tiff", ".jpg", ".jpeg")
_UNREADABLE = (".pdf", ".bmp", ".gif", ".jp2", ".heic", ".webp", ".pnm", ".ppm", ".xps")


class FolderScanner(ScannerDriver[WatchSettings]):
    settings_model = WatchSettings

    def __init__(self, name: str, settings: WatchSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._inbox = Inbox(self, copying=False)

    def open(self) -> str:
        self._inbox.open()
        return f"images saved into {self.settings.folder}"

    def close(self) -> None:
        self._inbox.close()

    def scan(self) -> Scan:
        for _ in self.context.polls(self.settings.timeout, self.settings.poll_interval):
            # Only the oldest is tried, so that tiles keep their order.
            oldest = self._oldest_image()
            if oldest and oldest.still >= self.settings.settle and (scan := self._read(oldest)):
                return scan
        problem = f"none appeared in {self.settings.folder} within {self.settings.timeout:g} s."
        raise self.error("wait for an image", f"{problem} Does the scanner's program save there?")

    def _oldest_image(self) -> Arrival | None:
        images = []
        for arrival in self._inbox.waiting():
            if _suffix(arrival) in _READABLE + _UNREADABLE:
                images.append(arrival)
            else:
                self._inbox.take(arrival)
        return min(images, key=lambda each: (each.version.modified, each.name), default=None)

    def _read(self, arrival: Arrival) -> Scan | None:
        try:
            if (data := self._inbox.content(arrival)) is None:
                return None
            image = inspect_image(data)
        except (BadImage, OSError) as error:
            patient = _suffix(arrival) in _READABLE and arrival.still < self.settings.patience
            if patient or not self._inbox.take(arrival):
                return None
            problem = error if isinstance(error, BadImage) else f"cannot be read ({error})"
            advice = "Scan this part again, and save it as PNG, TIFF or JPEG."
            raise self.error(arrival.name, f"the image {problem}. {advice}") from None
        if not self._inbox.take(arrival):
            return None
        # A tile that has been taken may be renamed, or touched by a backup program.
        file = arrival.name, arrival.version, [digest(data)]
        earlier = self._inbox.memory.earlier(*file)
        self._inbox.memory.note(*file)
        return Scan(data, image.suffix) if earlier is None or earlier.is_copy else None


def _suffix(arrival: Arrival) -> str:
    return Path(arrival.name).suffix.lower()
