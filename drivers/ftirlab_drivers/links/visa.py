"""Messages over VISA: sockets, VXI-11, USB, GPIB and serial ports."""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ftirlab.bench import Device
from ftirlab_drivers.links.line import Seat
from ftirlab_drivers.links.link import Garbled, Link, LinkSettings

T = TypeVar("T")

_LONGEST_BLOCK = 2**27  # bytes: more than the deepest memory of these oscilloscopes, in words


class VisaSettings(LinkSettings):
    resource: str
    """Such as TCPIP::192.0.2.7::7777::SOCKET or ASRL3::INSTR."""

    visa_library: str = "@py"
    """'@py' needs nothing installed; '@ivi' uses a vendor's VISA, as GPIB and USB may need."""


class VisaLink(Link):
    """``line`` holds a serial resource's attributes, and ``pause`` the quiet between messages."""

    def __init__(
        self,
        device: Device[Any],
        line: dict[str, Any] | None = None,
        pause: float = 0.0,
        *,
        seat: Seat | None = None,
    ) -> None:
        self._visa: VisaSettings = device.settings
        advice = f"Check that it is switched on, and is at {self._visa.resource}."
        super().__init__(device, advice, seat)
        self._attributes, self._pause = line or {}, pause

    @property
    def _resource(self) -> Any:
        return self._line.connection

    def connect(self) -> None:
        import pyvisa

        if self._resource is not None:
            return
        serial = self._visa.resource.upper().startswith("ASRL")
        try:
            self._line.connection = pyvisa.ResourceManager(self._visa.visa_library).open_resource(
                self._visa.resource,
                open_timeout=round(1e3 * self.settings.timeout),
                timeout=round(1e3 * self.settings.timeout),
                read_termination="\n",
                **(self._attributes if serial else {}),
            )
            _prepare_socket(self._resource)
        except Exception as error:  # pyvisa-py raises plain Exception for a host that is away
            self.disconnect()
            raise ConnectionError(f"{self._visa.resource}: {error}") from error

    def close(self) -> None:
        self._leave_line()

    def disconnect(self) -> None:
        resource, self._line.connection = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def resynchronize(self) -> None:
        """A new connection holds nothing old. A serial line is given time to fall silent."""
        self.disconnect()
        if self._visa.resource.upper().startswith("ASRL"):
            time.sleep(min(0.2, self.settings.timeout))
        self.connect()

    def write(self, command: str, *, repeatable: bool = True) -> None:
        self.transact(command, lambda: self._write(command), repeatable=repeatable)

    def query(self, command: str, parse: Callable[[str], T]) -> T:
        def attempt() -> T:
            self._write(command)
            with self._translated():
                raw = bytes(self._resource.read_raw())
            self.log("<", raw)
            self._line.last_message = time.monotonic()
            try:
                return parse(raw.decode("ascii").strip())
            except (ValueError, IndexError, KeyError):
                raise Garbled(repr(raw[:60])) from None

        return self.transact(command, attempt)

    def query_block(self, command: str) -> bytes:
        """An IEEE 488.2 definite-length block."""

        def attempt() -> bytes:
            self._write(command)
            # With a terminator set, pyvisa stops at every line feed within the data.
            self._resource.read_termination = None
            try:
                with self._translated():
                    return self._read_block()
            finally:
                self._resource.read_termination = "\n"

        return self.transact(command, attempt)

    def _read_block(self) -> bytes:
        start = bytes(self._resource.read_bytes(2))
        if start[:1] != b"#" or start[1:] not in b"123456789":
            raise Garbled(f"a block begins with {start!r}")
        length = bytes(self._resource.read_bytes(int(start[1:])))
        if not length.isdigit() or int(length) > _LONGEST_BLOCK:
            raise Garbled(f"a block's length is {length!r}")
        data = bytes(self._resource.read_bytes(int(length) + 1))
        self.log("<", start + length + data)
        if data[-1:] != b"\n":
            raise Garbled("a block is longer than it says")
        return data[:-1]

    def _write(self, command: str) -> None:
        time.sleep(max(self._line.last_message + self._pause - time.monotonic(), 0))
        message = command.encode("ascii") + b"\n"
        self.log(">", message)
        with self._translated():
            self._resource.write_raw(message)
        self._line.last_message = time.monotonic()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        import pyvisa

        try:
            yield
        except pyvisa.VisaIOError as error:
            if error.error_code == pyvisa.constants.StatusCode.error_timeout:
                raise TimeoutError(f"no reply within {self.settings.timeout:g} s") from error
            raise ConnectionError(str(error)) from error


def _prepare_socket(resource: Any) -> None:
    """Makes up for two gaps in pyvisa-py.

    It opens a socket that was refused without any error. And it leaves TCP_NODELAY off, so that a
    message after one that has no reply waits 40 to 200 ms.
    """
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(connection := getattr(session, "interface", None), socket.socket):
        if number := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise ConnectionError(os.strerror(number))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
