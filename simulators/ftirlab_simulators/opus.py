"""The OPUS program, over HTTP and over its pipe. The wording of its errors is made up."""

import re
import tempfile
import threading
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from ftirlab_simulators.opus_files import BrukerMeasurement
from ftirlab_simulators.serving import LOOPBACK
from ftirlab_simulators.simulator import WireSimulator
from ftirlab_simulators.world import World

_FOLDER = PureWindowsPath(r"C:\OPUS\MEAS")
_FILES_KEPT = 20
_UNKNOWN, _INCOMPLETE, _ABSENT, _FAILED = 2, 6, 8, 9
_PARAMETER = re.compile(r"\s*([A-Z]{3})=(?:'([^']*)'|([^,']*))\s*(?:,|$)")


class _Opus(WireSimulator):
    """A reply is a list of groups of lines."""

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self._directory = tempfile.TemporaryDirectory(prefix="ftirlab-", ignore_cleanup_errors=True)
        self.folder = Path(self._directory.name)
        self.diagnosis, self.measurements = 0, 0
        self.loaded: dict[str, BrukerMeasurement] = {}
        self._selected: BrukerMeasurement | None = None

    def close(self) -> None:
        super().close()
        self._directory.cleanup()

    def execute(self, command: str) -> list[list[object]]:
        command = command.removeprefix("COMMAND_LINE ").strip().rstrip(";")
        if match := re.fullmatch(r"MeasureSample ?\(0?, ?\{(.*)\}\)", command):
            return self._measure(match[1])
        name, _, argument = command.partition(" ")
        path = argument.rpartition('"')[0].strip('"')
        match name:
            case "GET_VERSION":
                return [["20190310"]]
            case "GET_VERSION_EXTENDED":
                return [["8.2 Build: 8, 2, 28 20190310"]]
            case "COMMAND_SAY":
                return [[argument]]
            case "DIAG_STATUS":
                return [["OK"], [self.diagnosis]]
            case "UNLOAD_FILE":
                return [["OK"]] if self.loaded.pop(path, None) else _error(_ABSENT)
            case "READ_FROM_FILE":
                self._selected = self.loaded.get(path)
                return [["OK"]] if self._selected else _error(_ABSENT)
            case "READ_FROM_BLOCK" | "DATA_VALUES":
                return [["OK"]] if self._selected and argument in ("ScSm", "") else _error(_FAILED)
            case "READ_DATA" if self._selected:
                wavenumber, values = self._selected.spectrum()
                limits = [wavenumber[-1], wavenumber[0]]
                numbers = [f"{value:.7g}" for value in values[::-1] / 0.5]
                return [["OK"], [values.size, *limits, 0.5, *numbers], ["OK"]]
        return _error(_UNKNOWN)

    def _measure(self, listed: str) -> list[list[object]]:
        parameters = {key: text or plain for key, text, plain in _PARAMETER.findall(listed)}
        if _PARAMETER.sub("", listed) or not {"EXP", "XPP"} <= parameters.keys():
            return _error(_INCOMPLETE)
        resolution, scans = float(parameters.get("RES", 1)), int(parameters.get("NSS", 16))
        if self.diagnosis not in (0, 1, 3) or resolution < 0.1:
            return _error(_FAILED)
        measurement = BrukerMeasurement.take(
            self.world, resolution, scans, parameters.get("SNM", "")
        )
        self.world.clock.sleep(measurement.seconds)
        name = f"Sample.{self.measurements}"
        (self.folder / name).write_bytes(measurement.opus_file())
        with suppress(OSError):  # there is none yet, or on Windows a program has it open
            (self.folder / f"Sample.{self.measurements - _FILES_KEPT}").unlink()
        self.measurements += 1
        self.loaded[str(_FOLDER / name)] = measurement
        return [["OK"], [1, f'"{_FOLDER / name}" 1', 743 + self.measurements], [0]]


def _error(number: int) -> list[list[object]]:
    return [[f"Error executing command - ID: {number}"]]


def _lines(group: list[object]) -> str:
    return "".join(f"{line}\n" for line in group)


class OpusHttpSimulator(_Opus):
    terminator = b"\r\n\r\n"
    hangs_up = True

    def serve(self, terminal: bool) -> dict[str, Any]:
        return {"host": LOOPBACK, "port": self.on_socket(), "shared_folder": str(self.folder)}

    def answer(self, request: bytes) -> bytes:
        match = re.match(r"GET /OpusCommand\.htm\?(\S*)", request.decode("cp1252", "replace"))
        groups = self.execute(match[1].replace("%20", " ")) if match else _error(1)
        return "\r\n".join(map(_lines, groups)).encode("cp1252", "replace")


class OpusPipeSimulator(_Opus):
    """A pseudo-terminal stands in for the named pipe.

    While ``may_finish`` is clear, a measurement goes on, and nothing more is read from the pipe.
    """

    terminator = b"\r\n"

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.may_finish = threading.Event()
        self.may_finish.set()

    def close(self) -> None:
        self.may_finish.set()
        super().close()

    def respond(self, request: bytes) -> bytes:
        reply = super().respond(request)
        if b"MeasureSample" in request:
            self.may_finish.wait()
        return reply

    def serve(self, terminal: bool) -> dict[str, Any]:
        return {"pipe": self.on_terminal(), "shared_folder": str(self.folder)}

    def answer(self, request: bytes) -> bytes:
        command = request.decode("cp1252", "replace")
        # No client is known to send a function down the pipe without COMMAND_LINE.
        groups = _error(_UNKNOWN) if command.startswith("MeasureSample") else self.execute(command)
        return "".join(map(_lines, groups)).encode("cp1252", "replace")
