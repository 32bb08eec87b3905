"""Byte streams: a serial port, a TCP socket, a named pipe."""

import os
import select
import socket
import sys
import time
from typing import Annotated, Any, BinaryIO, Protocol
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from ftirlab_drivers.links.link import LinkSettings

SLICE = 0.02
"""The longest that one read waits, s, so that an abort is noticed."""


class Port(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, wait: bool) -> bytes:
        """What has arrived, perhaps nothing. Raises `EOFError` if the other end has closed."""

    def close(self) -> None: ...


def _valid_port(port: str) -> str:
    if port.startswith("socket://") and not (urlsplit(port).hostname and urlsplit(port).port):
        raise ValueError("Write a serial server's address like socket://host:4001.")
    return port


class SerialSettings(LinkSettings):
    port: Annotated[str, Field(min_length=1), AfterValidator(_valid_port)]
    """COM3, /dev/ttyUSB0, or socket://host:port for a serial server."""

    baud_rate: Annotated[int, Field(gt=0)] = 9600

    def open_port(self, **line: Any) -> Port:
        if self.port.startswith("socket://"):
            address = urlsplit(self.port)
            return TcpPort(address.hostname or "", address.port or 0, self.timeout)
        return SerialPort(self.port, self.baud_rate, self.timeout, **line)

    @property
    def advice(self) -> str:
        return (
            f"Check that it is switched on, that its cable is at {self.port}, "
            f"and that it is set to {self.baud_rate} baud."
        )


class SerialPort:
    def __init__(self, name: str, baud_rate: int, timeout: float, **line: Any) -> None:
        import serial

        try:
            self._serial = serial.serial_for_url(
                name, baud_rate, timeout=SLICE, write_timeout=timeout, exclusive=True, **line
            )
        except OSError:
            raise
        except Exception as error:  # pyserial lets ValueError and termios.error through
            raise OSError(f"{name}: {error}") from error

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, wait: bool) -> bytes:
        return bytes(self._serial.read(self._serial.in_waiting or int(wait)))

    def close(self) -> None:
        self._serial.close()


class TcpPort:
    def __init__(self, host: str, port: int, timeout: float) -> None:
        try:
            self._socket = socket.create_connection((host, port), timeout)
        except OSError as error:
            raise ConnectionError(f"{host}:{port}: {error.strerror or error}") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def read(self, wait: bool) -> bytes:
        if not select.select([self._socket], [], [], SLICE * wait)[0]:
            return b""
        if data := self._socket.recv(1 << 16):
            return data
        raise EOFError

    def close(self) -> None:
        self._socket.close()


class PipePort:
    """A read on a pipe cannot time out, so it is made only once something is there."""

    def __init__(self, name: str) -> None:
        flags = os.O_RDWR | getattr(os, "O_BINARY", 0) | getattr(os, "O_NOCTTY", 0)
        self._file: BinaryIO = os.fdopen(os.open(name, flags), "r+b", buffering=0)

    def write(self, data: bytes) -> None:
        self._file.write(data)

    def read(self, wait: bool) -> bytes:
        if not self._ready(SLICE * wait):
            return b""
        if data := self._file.read(1 << 16):
            return data
        raise EOFError

    def close(self) -> None:
        self._file.close()

    def _ready(self, seconds: float) -> bool:
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            if _winapi.PeekNamedPipe(msvcrt.get_osfhandle(self._file.fileno()))[0]:
                return True
            time.sleep(seconds)
            return False
        return bool(select.select([self._file], [], [], seconds)[0])
