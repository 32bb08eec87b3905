"""HTTP to one scanner, with replies that are bounded in size and time, and can be cancelled."""

import http.client
import io
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from ftirlab.bench import Device
from ftirlab_drivers.links import Garbled, Link, LinkSettings, Refused

T = TypeVar("T")

_SLICE = 0.1  # s between looks at the control
_RECONNECT = 2.0  # s; a scanner harms nothing while away, and its operator is waiting
_CHUNK = 2**20  # bytes
_LONGEST_TEXT = 2**20  # bytes; its XML documents have some thousands


@dataclass(frozen=True)
class Response:
    status: int
    location: str
    body: bytes


class WebLink(Link):
    """Every request goes to the host of ``url``: no proxy is used, and no redirection followed."""

    def __init__(
        self, device: Device[Any], url: str, timeout: float, certificate: Path | None
    ) -> None:
        super().__init__(device, f"Check that the scanner is on, and that {url} is its address.")
        self.settings = LinkSettings(timeout=timeout, reconnect=min(timeout, _RECONNECT))
        parts = urlsplit(url)
        self._secure, self._certificate = parts.scheme == "https", certificate
        self._host, self._port = parts.hostname or "", parts.port or (443 if self._secure else 80)
        self._connection: http.client.HTTPConnection | None = None
        self.server = ""
        """What the last reply called its web server."""

    def connect(self) -> None:
        self.close()
        host, port, timeout = self._host, self._port, self.settings.timeout
        self._connection = (
            http.client.HTTPSConnection(host, port, timeout=timeout, context=self._trust())
            if self._secure
            else http.client.HTTPConnection(host, port, timeout)
        )
        try:
            self._connection.connect()
        except ssl.SSLCertVerificationError as error:
            raise OSError(
                f"its certificate is not trusted ({error.verify_message}). Save it from a browser "
                "and name the file as 'certificate' in a scanner file, or use http://"
            ) from None

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def resynchronize(self) -> None:
        """Each request has a new connection."""

    def ask(
        self,
        method: str,
        path: str,
        parse: Callable[[Response], T],
        body: bytes | None = None,
        *,
        repeatable: bool = True,
        timeout: float | None = None,
        longest: int = _LONGEST_TEXT,
        host_header: str | None = None,
    ) -> T:
        def attempt() -> T:
            try:
                self._send(method, path, body, host_header)
                return parse(self._receive(timeout or self.settings.timeout, longest))
            except http.client.IncompleteRead:
                raise Garbled("it was cut off") from None
            except http.client.RemoteDisconnected:
                raise ConnectionError("closed by the scanner") from None
            except http.client.HTTPException as error:
                raise Garbled(repr(error)[:80]) from None
            finally:
                self.close()

        return self.transact(f"{method} {path.rpartition('/')[2]}", attempt, repeatable=repeatable)

    def _hint(self, fault: Exception) -> str:
        return self._advice

    def _trust(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self._certificate)
        except OSError:
            problem = f"{self._certificate} is missing, or is not a certificate in PEM format."
            raise self.device.error("open", problem) from None
        if self._certificate:  # a scanner's own, which seldom names the address that it was given
            context.check_hostname = False
            context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    def _send(self, method: str, path: str, body: bytes | None, host_header: str | None) -> None:
        assert self._connection
        self.log(">", f"{method} {path} ".encode() + (body or b""))
        host = f"[{self._host}]" if ":" in self._host else self._host
        # Epson needs the port, even the usual one.
        headers = {"Host": host_header or f"{host}:{self._port}", "Connection": "close"}
        headers |= {"Content-Type": "text/xml"} if body else {}
        self._connection.request(method, path, body, headers)

    def _receive(self, timeout: float, longest: int) -> Response:
        assert self._connection
        incoming: Any = _Incoming(
            self._connection.sock, timeout, self.device.context.control.check_abort
        )
        with http.client.HTTPResponse(incoming) as response:
            response.begin()
            self.server = response.getheader("Server", "")
            body = io.BytesIO()
            while body.tell() + (response.length or 0) <= longest:
                if not body.write(response.read(_CHUNK)):
                    break
            else:
                raise Refused(f"its reply is longer than the {longest} bytes that it can need.")
            if response.length:
                raise Garbled(f"it was cut off after {body.tell()} bytes")
            self.log("<", body.getvalue() or str(response.status))
            return Response(response.status, response.getheader("Location", ""), body.getvalue())


class _Incoming(io.RawIOBase):
    """A socket with one deadline for the whole reply; its own timeout restarts with every byte."""

    def __init__(self, source: socket.socket, timeout: float, check: Callable[[], None]) -> None:
        self._source, self._timeout, self._check = source, timeout, check
        self._deadline = time.monotonic() + timeout
        source.settimeout(_SLICE)

    def makefile(self, mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        while time.monotonic() < self._deadline:
            self._check()
            with suppress(TimeoutError):
                return self._source.recv_into(buffer)
        raise TimeoutError(f"no complete reply within {self._timeout:.3g} s")
