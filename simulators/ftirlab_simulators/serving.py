"""Serves a simulator on a loopback socket or a pseudo-terminal."""

import os
import select
import socket
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from ftirlab.core.errors import InputError
from ftirlab_simulators.faults import Faults

LOOPBACK = "127.0.0.1"
_GARBAGE = b"\xff\x00~\x13\xfe"
_IDLE = 0.05  # s between chances to speak unprompted


class Speaker(Protocol):
    faults: Faults
    hangs_up: bool

    def take_request(self, buffer: bytearray) -> bytes | None: ...

    def respond(self, request: bytes) -> bytes: ...

    def unprompted(self) -> bytes: ...


def converse(
    speaker: Speaker,
    receive: Callable[[], bytes | None],
    send: Callable[[bytes], object],
    stop: threading.Event,
) -> None:
    """Answer until the line is to be dropped. ``receive`` gives None while the line is idle."""
    buffer = bytearray()
    while not stop.is_set() and (data := receive()) != b"":
        if news := speaker.unprompted():
            send(news)
        buffer += data or b""
        while (request := speaker.take_request(buffer)) is not None:
            reply = speaker.respond(request)
            fault = speaker.faults.next_for(request) if reply else None
            match fault and fault.kind:
                case "delay":
                    stop.wait(fault.seconds if fault else 0)
                case "garbage":
                    reply = _GARBAGE + bytes(byte ^ 0x55 for byte in reply[:-2]) + reply[-2:]
                case "truncation":
                    reply = reply[: len(reply) // 2]
                case "silence":
                    continue
                case "disconnection":
                    return
            if reply:
                send(reply)
            if speaker.hangs_up:
                return


class SocketServer:
    def __init__(self, speaker: Speaker) -> None:
        self._speaker, self._stop = speaker, threading.Event()
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()

    def close(self) -> None:
        if not self._stop.is_set():
            self._stop.set()
            with suppress(OSError):  # wakes the thread that waits for a client
                socket.create_connection((LOOPBACK, self.port), 1).close()
            self._thread.join(1)
            self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while not self._stop.is_set():
                client = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        def receive() -> bytes | None:
            return client.recv(1 << 16) if select.select([client], [], [], _IDLE)[0] else None

        with client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            converse(self._speaker, receive, client.sendall, self._stop)


class TerminalServer:
    """``path`` outlasts a disconnection, as a USB adapter's name does."""

    def __init__(self, speaker: Speaker) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals, so this device cannot be simulated.")
        self._speaker, self._stop = speaker, threading.Event()
        self._folder = tempfile.TemporaryDirectory(prefix="ftirlab-")
        self.path = str(Path(self._folder.name, "tty"))
        self._plug_in()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2)
        self._folder.cleanup()

    def _plug_in(self) -> None:
        assert sys.platform != "win32"
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        Path(self.path).symlink_to(os.ttyname(self._theirs))

    def _receive(self) -> bytes | None:
        return (
            os.read(self._ours, 1 << 16) if select.select([self._ours], [], [], _IDLE)[0] else None
        )

    def _send(self, data: bytes) -> None:
        while data and select.select([], [self._ours], [], 1.0)[1]:
            data = data[os.write(self._ours, data) :]

    def _serve(self) -> None:
        while True:
            with suppress(OSError):
                converse(self._speaker, self._receive, self._send, self._stop)
            Path(self.path).unlink(missing_ok=True)
            os.close(self._ours)
            os.close(self._theirs)
            if self._stop.wait(_IDLE):
                return
            self._plug_in()
