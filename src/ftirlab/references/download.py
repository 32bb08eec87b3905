"""One reply from a web server: whole, in time and within a size, or an error."""

import http.client
import ssl
import time
import urllib.error
import urllib.request
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from urllib.parse import urlsplit

from ftirlab._version import __version__
from ftirlab.core.errors import FtirlabError, reason

SILENCE = 60.0
"""How long a server may take to connect, or to send its next byte, s. A guess, not tried."""

_START_OF_REFUSAL = 200  # bytes, which hold its first line


class DownloadError(FtirlabError):
    """If the server refused, ``status`` is that of HTTP and ``body`` the start of its reply."""

    def __init__(self, message: str, status: int | None = None, body: bytes = b"") -> None:
        super().__init__(message)
        self.status, self.body = status, body


def download(url: str, deadline: float, most_bytes: int) -> bytes:
    """``deadline`` is on the clock of ``time.monotonic``."""
    reply: Future[bytes] = Future()
    host = urlsplit(url).netloc

    def work() -> None:
        try:
            reply.set_result(_get(url, deadline, most_bytes))
        except urllib.error.HTTPError as error:
            reply.set_exception(_refusal(host, error))
        except Exception as error:
            reply.set_exception(error)

    # A socket's timeout covers neither the look-up of a name nor headers that trickle in.
    Thread(target=work, daemon=True).start()
    try:
        while not reply.done() and time.monotonic() < deadline:
            time.sleep(0.005)  # unlike a lock, this lets Ctrl-C through on Windows
        return reply.result(0)
    except urllib.error.URLError as error:
        cause = error.reason if isinstance(error.reason, str) else reason(error.reason)
        if isinstance(error.reason, ssl.SSLCertVerificationError):
            raise DownloadError(
                f"{host} is not trusted ({cause}). Check this computer's date, and ask whether "
                "your network replaces certificates."
            ) from error
        raise DownloadError(
            f"{host} cannot be reached ({cause}). Check the internet connection and any proxy. "
            "References that are already cached work without it."
        ) from error
    except TimeoutError as error:
        raise DownloadError(
            f"{host} did not answer in time. Try again later, or ask for less."
        ) from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DownloadError(f"The reply of {host} was cut off or damaged. Try again.") from error


def _refusal(host: str, error: urllib.error.HTTPError) -> DownloadError:
    body = b""
    with error, suppress(OSError, ValueError, http.client.HTTPException):
        body = error.read(_START_OF_REFUSAL)
    return DownloadError(f"{host} answered with error {error.code}.", error.code, body)


def _get(url: str, deadline: float, most_bytes: int) -> bytes:
    request = urllib.request.Request(url, headers={"User-Agent": f"ftirlab/{__version__}"})
    content = bytearray()
    with urllib.request.build_opener().open(request, timeout=SILENCE) as response:
        stated = int(response.headers.get("Content-Length", 0))
        while max(stated, len(content)) <= most_bytes:
            if time.monotonic() > deadline:
                raise TimeoutError
            if not (part := response.read1(2**16)):
                if len(content) < stated:
                    raise http.client.IncompleteRead(b"")
                return bytes(content)
            content += part
    raise DownloadError(
        f"The reply of {urlsplit(url).netloc} is over {most_bytes / 2**20:g} MiB. Ask for less."
    )
