"""Requests and replies over a byte stream."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from ftirlab.bench import Device
from ftirlab_drivers.links.line import Seat
from ftirlab_drivers.links.link import Garbled, Link
from ftirlab_drivers.links.ports import Port

T = TypeVar("T")

_QUIET = 0.05  # s without a byte, after which a device has finished talking: 6 bytes at 1200 baud
_LONGEST_REPLY = 2**28  # bytes: ten times a spectrum of two million points as text


class Reply:
    """The bytes of one reply, as they arrive."""

    def __init__(self, port: Port, link: Link, timeout: float) -> None:
        self._port, self._link, self._timeout = port, link, timeout
        self._deadline = time.monotonic() + timeout
        self.received = bytearray()
        self._taken = 0

    def until(self, terminator: bytes) -> bytes:
        """The bytes before the next terminator."""
        while (end := self.received.find(terminator, self._taken)) < 0:
            self.receive()
        return self.exactly(end + len(terminator) - self._taken)[: -len(terminator)]

    def exactly(self, count: int) -> bytes:
        while len(self.received) < self._taken + count:
            self.receive()
        self._taken += count
        return bytes(self.received[self._taken - count : self._taken])

    def skip(self, expected: bytes) -> bool:
        """Pass over these bytes, if they are what comes next."""
        while (ahead := self.received[self._taken :][: len(expected)]) != expected:
            if not expected.startswith(ahead):
                return False
            self.receive()
        self._taken += len(expected)
        return True

    def allow(self, seconds: float) -> None:
        """Go on waiting for this long, from now."""
        self._timeout, self._deadline = seconds, time.monotonic() + seconds

    def to_end(self) -> bytes:
        """Everything, until the device closes the connection."""
        with suppress(EOFError):
            while True:
                self.receive()
        return bytes(self.received)

    def receive(self) -> None:
        while not (data := self._port.read(wait=True)):
            self._check()
        self._link.log("<", data)
        self.received += data
        if len(self.received) > _LONGEST_REPLY:
            raise Garbled("it has no end")
        if time.monotonic() > self._deadline + 1:  # a device that never stops talking
            self._check()

    def _check(self) -> None:
        self._link.device.context.control.check_abort()
        if time.monotonic() > self._deadline:
            what = f"only {bytes(self.received[:40])!r}" if self.received else "no reply"
            raise TimeoutError(f"{what} within {self._timeout:g} s")


class StreamLink(Link):
    """With ``one_shot``, each command has a connection of its own."""

    def __init__(
        self,
        device: Device[Any],
        opener: Callable[[], Port],
        advice: str,
        one_shot: bool = False,
        *,
        seat: Seat | None = None,
    ) -> None:
        super().__init__(device, advice, seat)
        self._opener, self._one_shot = opener, one_shot

    @property
    def _port(self) -> Port | None:
        port: Port | None = self._line.connection
        return port

    def connect(self) -> None:
        self._line.connection = self._port or self._opener()

    def close(self) -> None:
        self._leave_line()

    def disconnect(self) -> None:
        port, self._line.connection = self._port, None
        if port:
            with suppress(OSError):
                port.close()

    def resynchronize(self) -> None:
        if not self._one_shot:
            self._discard(min(_QUIET, self.settings.timeout))

    def ask(
        self,
        command: str,
        request: bytes,
        parse: Callable[[Reply], T],
        *,
        repeatable: bool = True,
        timeout: float | None = None,
    ) -> T:
        """Send a request, and return what ``parse`` makes of the reply."""
        return self.transact(
            command, lambda: self.exchange(request, parse, timeout), repeatable=repeatable
        )

    def exchange(
        self, request: bytes, parse: Callable[[Reply], T], timeout: float | None = None
    ) -> T:
        """One attempt, for use within `transact`."""
        reply = self.send(request, timeout)
        try:
            return parse(reply)
        except (ValueError, IndexError):
            raise Garbled(repr(bytes(reply.received[:60]))) from None
        except EOFError:
            raise ConnectionError("closed by the device") from None
        finally:
            if self._one_shot:
                self.close()

    def send(self, request: bytes, timeout: float | None = None) -> Reply:
        assert self._port
        # Replies do not say what they answer, so nothing old may be left before a request.
        self._discard(0.0)
        self.log(">", request)
        self._port.write(request)
        return Reply(self._port, self, timeout or self.settings.timeout)

    def _discard(self, quiet: float) -> None:
        assert self._port
        last = start = time.monotonic()
        while (now := time.monotonic()) < start + self.settings.timeout + quiet:
            try:
                stale = self._port.read(wait=quiet > 0)
            except EOFError:
                raise ConnectionError("closed by the device") from None
            if stale:
                self.log("< stale", stale)
                last = now
            elif now >= last + quiet:
                return
