"""Where a device is, and the lock that lets one program on this computer use that address.

A serial port refuses a second program by itself, but a networked device takes orders from all.
Beside each lock lies a card that names its holder, and perhaps a request that the holder abort.
"""

import hashlib
import json
import os
import re
import socket
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ftirlab.core.provenance import VARIABLE, state_folder
from ftirlab.core.settings import Settings

_POLL = 0.05  # s


def address_of(settings: Settings) -> str | None:
    """From a driver's keys ``port``, ``host``, ``resource`` or ``pipe``, in one spelling."""
    port, host, resource, pipe = (
        getattr(settings, key, None) for key in ("port", "host", "resource", "pipe")
    )
    if isinstance(host, str):
        return _on_network(host, port)
    if isinstance(port, str):
        try:
            url = urlsplit(port)
            return _on_network(url.hostname, url.port) if url.hostname else _on_serial_line(port)
        except ValueError:  # as pyserial's hwgrep://VID:PID=0403:6001
            return port
    if isinstance(resource, str):
        if match := re.fullmatch(r"(?i)TCPIP\d*::(.+?)::(\d+)::SOCKET", resource):
            return _on_network(match[1], int(match[2]))
        if match := re.fullmatch(r"(?i)ASRL(.+?)(::INSTR)?", resource):
            return _on_serial_line(f"COM{match[1]}" if match[1].isdigit() else match[1])
        return re.sub(r"^([A-Z]+)0?::", r"\1::", resource.upper()).removesuffix("::INSTR")
    return os.path.normcase(pipe) if isinstance(pipe, str) else None


def _on_network(host: str, port: object) -> str:
    with suppress(OSError, ValueError):  # then connecting fails too, and says why
        host = socket.gethostbyname(host)
    return f"{host.lower()}:{port}"


def _on_serial_line(name: str) -> str:
    if match := re.fullmatch(r"(?i)(?:\\\\\.\\)?(COM\d+)", name):
        return match[1].upper()
    return os.path.realpath(name)  # /dev/serial/by-id holds other names of the same ports


@dataclass(frozen=True)
class Holder:
    """``set_points`` are those of its blackbodies, in kelvin."""

    process: int = 0
    bench: str = ""
    since: str = ""
    is_guardian: bool = False
    set_points: dict[str, float] = field(default_factory=dict)

    @classmethod
    def this_process(cls, bench: Path, *, is_guardian: bool = False) -> "Holder":
        return cls(os.getpid(), bench.name, time.strftime("%Y-%m-%d %H:%M"), is_guardian)

    def __str__(self) -> str:
        if not self.process:
            return "another ftirlab on this computer"
        who = "the guardian of a run that died" if self.is_guardian else "ftirlab"
        return f"{who} (process {self.process}, with {self.bench}, since {self.since})"


class AddressLock:
    """The system releases it when its holder dies.

    Attributes
    ----------
    fault
        Why locks do not work here, if they do not. `acquire` then succeeds all the same.
    """

    def __init__(self, address: str) -> None:
        self.address = address
        self.fault: Exception | None = None
        stem = _lock_folder() / hashlib.sha256(os.fsencode(address)).hexdigest()[:16]
        self._path, self._card, self._request = map(stem.with_suffix, (".lock", ".json", ".abort"))
        self._lock: Any = None

    def acquire(self, holder: Holder, patience: float = 0.0) -> bool:
        from filelock import FileLock, Timeout

        if self._lock is None:
            lock = FileLock(self._path, mode=0o666, thread_local=False)
            try:
                _make_shared(self._path.parent)
                lock.acquire(timeout=patience, poll_interval=_POLL)
            except Timeout:
                return False
            except (OSError, NotImplementedError) as fault:
                self.fault = fault
                return True
            self._lock = lock
            self.withdraw_request()
        self.sign(holder)
        return True

    def release(self) -> None:
        lock, self._lock = self._lock, None
        if lock is not None:
            with suppress(OSError):
                self._card.unlink(missing_ok=True)
            lock.release()

    def sign(self, holder: Holder) -> None:
        if self._lock is not None:
            _leave(self._card, json.dumps(asdict(holder)))

    def holder(self) -> Holder:
        try:
            return Holder(**json.loads(self._card.read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            return Holder()

    def request_abort(self) -> bool:
        """Whether the request could be left. The holder withdraws it once the device is safe."""
        return _leave(self._request, "")

    @property
    def abort_requested(self) -> bool:
        return self._request.exists()

    def withdraw_request(self) -> None:
        with suppress(OSError):
            self._request.unlink(missing_ok=True)


def _lock_folder() -> Path:
    """One for all of this computer's users, since they share its devices."""
    if os.environ.get(VARIABLE):
        return state_folder() / "locks"
    common = os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp"
    return Path(common, "ftirlab-locks")


def _make_shared(folder: Path) -> None:
    with suppress(FileExistsError):
        folder.mkdir(parents=True)
        folder.chmod(0o777)


def _leave(path: Path, text: str) -> bool:
    """As a new file: the old one may be another user's, or a link."""
    try:
        path.unlink(missing_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError:
        return False
    return True
