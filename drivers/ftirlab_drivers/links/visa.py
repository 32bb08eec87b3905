"""Messages over VISA: sockets, VXI-11, USB, GPIB and serial ports."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ftirlab.bench import Device
from ftirlab_drivers.links.link import Garbled, Link, LinkSettings

T = TypeVar("T")

_LONGEST_BLOCK = 2**27


class VisaSettings(LinkSettings):
    resource: str
    """Such as TCPIP::192.0.2.7::7777::SOCKET or ASRL3::INSTR."""

    visa_library: str = "@py"
    """'@py' needs nothing installed; '@ivi' uses a vendor's VISA, as GPIB and USB may need."""


class VisaLink(Link):
    """``line`` holds a serial resource's attributes, and ``pause`` the quiet between messages."""

    def __init__(
        self, device: Device[Any], line: dict[str, Any] | None = None, pause: float = 0.0
    ) -> None:
        self._visa: VisaSettings = device.settings
        super().__init__(device, f"Check that it is switched on, and is at {self._visa.resource}.")
        self._line, self._pause = line or {}, pause
        self._resource: Any = None
        self._last_message = 0.0

    def connect(self) -> None:
        import pyvisa

        if self._resource is not None:
            return
        serial = self._visa.resource.upper().startswith("ASRL")
        try:
            self._resource = pyvisa.ResourceManager(self._visa.visa_library).open_resource(
                self._visa.resource,
                open_timeout=round(1e3 * self.settings.timeout),
                timeout=round(1e3 * self.settings.timeout),
                read_termination="\n",
                **(self._line if serial else {}),
            )
        except Exception as error:  # pyvisa-py raises plain Exception for a host that is away
            raise ConnectionError(f"{self._visa.resource}: {error}") from error
        _send_at_once(self._resource)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def resynchronize(self) -> None:
        """A new connection holds nothing old. A serial line is given time to fall silent."""
        self.close()
        if self._visa.resource.upper().startswith("ASRL"):
            time.sleep(min(0.2, self.settings.timeout))
        self.connect()

    def write(self, command: str, *, repeatable: bool = True) -> None:
        self.transact(command, lambda: self._write(command), repeatable=repeatable)

    def query(self, command: str, parse: Callable[[str], T], timeout: float | None = None) -> T:
        def attempt() -> T:
            self._write(command)
            with self._translated(timeout):
                raw = bytes(self._resource.read_raw())
            self.log("<", raw)
            self._last_message = time.monotonic()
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
                with self._translated(None):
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
        time.sleep(max(self._last_message + self._pause - time.monotonic(), 0))
        message = command.encode("ascii") + b"\n"
        self.log(">", message)
        with self._translated(None):
            self._resource.write_raw(message)
        self._last_message = time.monotonic()

    @contextmanager
    def _translated(self, timeout: float | None) -> Iterator[None]:
        import pyvisa

        try:
            if timeout:
                self._resource.timeout = round(1e3 * timeout)
            yield
        except pyvisa.VisaIOError as error:
            if error.error_code == pyvisa.constants.StatusCode.error_timeout:
                raise TimeoutError(
                    f"no reply within {timeout or self.settings.timeout:g} s"
                ) from error
            raise ConnectionError(str(error)) from error
        finally:
            if timeout:
                self._resource.timeout = round(1e3 * self.settings.timeout)


def _send_at_once(resource: Any) -> None:
    """Without TCP_NODELAY, a message after one that has no reply waits 40 to 200 ms.

    VISA has it on by default. pyvisa-py has not, and its attribute for it cannot be set.
    """
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(connection := getattr(session, "interface", None), socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
