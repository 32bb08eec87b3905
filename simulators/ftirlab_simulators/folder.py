"""A vendor's program that exports each spectrum as text, slowly and in pieces."""

import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from ftirlab_simulators.opus_files import BrukerMeasurement
from ftirlab_simulators.simulator import Simulator
from ftirlab_simulators.world import World

_PIECES = 3
_PAUSE = 0.02  # s


class FolderSimulator(Simulator):
    """With ``saves_again``, the operator first saves the last spectrum under the new name."""

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self._directory = tempfile.TemporaryDirectory(prefix="ftirlab-", ignore_cleanup_errors=True)
        self._writer: threading.Thread | None = None
        self.measurements, self.saves_again = 0, False
        self._content = b""

    def serve(self, terminal: bool) -> dict[str, Any]:
        return {"folder": self._directory.name, "pattern": "*", "settle": 0.1, "every_file": False}

    def operate(self, action: str, subject: str) -> bool:
        if action != "measure":
            return False
        with self.world.lock:
            measurement = BrukerMeasurement.take(self.world, 1.0, 16, subject)
        self.world.clock.sleep(measurement.seconds)
        self.measurements += 1
        rows = [f"{x:.5f},{y:.6f}\r\n" for x, y in zip(*measurement.spectrum(), strict=True)]
        path = Path(self._directory.name, f"spectrum {self.measurements}.dpt")
        if self.saves_again and self._content:
            _export(path.with_stem(f"{path.stem} again"), self._content)
        self._content = "".join(rows).encode()
        self._writer = threading.Thread(target=_export, args=(path, self._content))
        self._writer.start()
        return True

    def close(self) -> None:
        if self._writer:
            self._writer.join()
        self._directory.cleanup()


def _export(path: Path, content: bytes) -> None:
    size = len(content) // _PIECES + 1
    with path.open("wb", buffering=0) as file:
        for start in range(0, len(content), size):
            file.write(content[start : start + size])
            time.sleep(_PAUSE)
