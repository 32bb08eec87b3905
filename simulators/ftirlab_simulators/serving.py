"""Serves a simulator on a loopback socket, and spoils its replies as asked."""

import select
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from ftirlab_simulators.faults import Faults

LOOPBACK = "127.0.0.1"
_GARBAGE = b"\xff\x00~\x13\xfe"
IDLE = 0.05  # s between chances to speak unprompted


class Speaker(Protocol):
    faults: Faults
    hangs_up: bool

    def take_request(self, buffer: bytearray) -> bytes | None: ...

    def respond(self, request: bytes) -> bytes: ...

    def unprompted(self) -> bytes: ...


class Server(Protocol):
    def close(self) -> None: ...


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
            return client.recv(1 << 16) if select.select([client], [], [], IDLE)[0] else None

        with client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            converse(self._speaker, receive, client.sendall, self._stop)
