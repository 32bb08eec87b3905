"""The web server within Bruker's Vertex, IFS 125HR and EM27 spectrometers.

Measuring is EXPERIMENTAL. There is no public specification, so it replays a query that OPUS made
for this very instrument, changing only the number of scans and the sample's name.
"""

import hashlib
import html
import http.client
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar
from urllib.parse import quote

from pydantic import Field

from ftirlab.bench import Context, Spectrometer
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.settings import Duration
from ftirlab.formats import read_raw
from ftirlab_drivers.bruker_timing import allowed_time, estimated_time
from ftirlab_drivers.links import Garbled, Link, LinkSettings, Refused

T = TypeVar("T")

_POLL = 0.5  # s, about one scan
_LINK = re.compile(r"""<A\s+HREF=(?:"/([^"]+)"|'/([^']+)'|/([^\s>]+))""", re.IGNORECASE)


class EwsSettings(LinkSettings):
    host: str
    port: Annotated[int, Field(ge=1, le=65535)] = 80

    query: Annotated[str, Field(pattern=r"^(/?cmd\.htm\?)?[!-~]*WRK=1(&[!-~]*)?$")] | None = None
    """The cmd.htm line of a measurement, from OPUS's optics communication window."""

    timeout: Duration = 10.0

    measure_timeout: Duration | None = None
    """Default: 1000 s, or more if the scans and the resolution need it."""


class BrukerEws(Spectrometer[EwsSettings]):
    settings_model = EwsSettings

    def __init__(self, name: str, settings: EwsSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = _HttpLink(self, f"Check that http://{settings.host}/ opens in a browser.")
        self._measuring = False
        self._last_file = ("", b"")  # its name and its digest

    def open(self) -> str:
        self._state()
        return "Bruker embedded web server"

    def status(self) -> dict[str, str]:
        return {"state": self._state(), **self.sensors()}

    def sensors(self) -> dict[str, str]:
        """The table of the diagnostics page, if there is one. Zero can mean 'not connected'."""
        for page in ("/diag_autom.htm", "/config/diag_autom.htm"):
            if (table := self._link.get(page, _sensor_table, optional=True)) is not None:
                return table
        return {}

    def check_label(self, label: str) -> None:
        if self.settings.query is None:
            raise InputError(
                f"{self.name} has no 'query' to measure with. See docs/instruments.md."
            )

    def duration(self, scans: int | None) -> float:
        def number(key: str) -> float | None:
            match = re.fullmatch(r"\d+\.?\d*", self._fields().get(key, ""))
            return float(match[0]) if match else None

        return estimated_time(scans or int(number("NSS") or 0), number("RES"))

    def acquire(self, label: str, scans: int | None = None) -> Measurement:
        self.check_label(label)
        if (state := self._state()) != "IDL":
            raise self.error("/stat.htm", f"it is not idle but {state}. Is OPUS measuring?")
        fields = self._fields()
        fields["SNM"] = quote(label, safe="", encoding="cp1252", errors="replace")
        fields |= {"NSS": str(scans)} if scans else {}
        command = "/cmd.htm?" + "&".join(f"{key}={value}" for key, value in fields.items())

        self._note_offered_file()
        self._measuring = True
        self._link.get(command, bytes, repeatable=False)
        measurement = self._await_file(
            allowed_time(self.settings.measure_timeout, self.duration(scans))
        )
        self._measuring = False
        return measurement

    def make_safe(self) -> None:
        if self._measuring:
            self._link.get("/brow_stat.htm?sub=Abort", bytes)
            self._measuring = False

    def _fields(self) -> dict[str, str]:
        query = (self.settings.query or "").rpartition("?")[2]
        return dict(field.partition("=")[::2] for field in query.split("&"))

    def _note_offered_file(self) -> None:
        """After a scan that is stopped it is offered again, and only its content tells."""
        if (name := self._offered_file()) != self._last_file[0]:
            digest = self._link.get(_address(name), _digest, optional=True) if name else None
            self._last_file = name, digest or b""

    def _await_file(self, allowed: float) -> Measurement:
        # Just after the request it may still be idle, with the last file on offer.
        last_busy = None
        for _ in self.context.polls(allowed, _POLL):
            if (state := self._state()) == "ERR":
                message = self._link.get(
                    "/msg.htm", lambda page: _cell(page, "EMSG"), optional=True
                )
                raise self.error("/cmd.htm", f"the measurement failed: {message or 'ERR'}.")
            if state != "IDL":
                last_busy = self.context.clock.now()
                continue
            name, has_scanned = self._offered_file(), last_busy is not None
            may_be_new = name and (has_scanned or name != self._last_file[0])
            if may_be_new and (measurement := self._download(name)) is not None:
                return measurement
            if last_busy and self.context.clock.now() - last_busy > self.settings.timeout:
                self._measuring = False
                raise self.error("/cmd.htm", "the scan ended with no new file. Was it stopped?")
        raise self.error("/cmd.htm", f"no new file after {allowed:g} s.")

    def _download(self, name: str) -> Measurement | None:
        """None if it is the old file."""

        def parse(content: bytes) -> Measurement | None:
            if (digest := _digest(content)) == self._last_file[1]:
                return None
            measurement, self._last_file = _parse_opus(content), (name, digest)
            return measurement

        return self._link.get(_address(name), parse)

    def _state(self) -> str:
        return self._link.get("/stat.htm", lambda page: _cell(page, "MSTCO")) or ""

    def _offered_file(self) -> str:
        def parse(page: bytes) -> str:
            text = page.decode("latin-1")
            if "datafile status" not in text.lower():
                raise Garbled("the page has no 'Datafile status'")
            link = _LINK.search(text) if "ready for download" in text.lower() else None
            return html.unescape("".join(link.groups(""))) if link else ""

        return self._link.get("/datafile.htm", parse) or ""


class _HttpLink(Link):
    """http.client, which unlike urllib ignores the system's proxy."""

    _connection: http.client.HTTPConnection | None = None

    def connect(self) -> None:
        self.close()
        settings = self.device.settings
        self._connection = http.client.HTTPConnection(
            settings.host, settings.port, settings.timeout
        )
        self._connection.connect()

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def resynchronize(self) -> None:
        """Each request has a new connection."""

    def get(
        self,
        path: str,
        parse: Callable[[bytes], T],
        *,
        repeatable: bool = True,
        optional: bool = False,
    ) -> T | None:
        def attempt() -> T | None:
            assert self._connection
            self.log(">", f"GET {path}")
            try:
                self._connection.request("GET", path)
                response = self._connection.getresponse()
                body = response.read()
            except http.client.HTTPException as error:
                raise Garbled(repr(error)[:80]) from None
            finally:
                self.close()
            self.log("<", body)
            if response.status == http.client.NOT_FOUND and optional:
                return None
            if response.status != http.client.OK:
                raise Refused(f"it answers {response.status} {response.reason}.")
            return parse(body)

        return self.transact(path[:60], attempt, repeatable=repeatable)


def _address(name: str) -> str:
    """A link may be written with its spaces, or with escapes already."""
    return "/" + quote(name, safe="/%?=&+", encoding="latin-1", errors="replace")


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _cell(page: bytes, name: str) -> str:
    match = re.search(
        rf"""ID=["']?{name}["']?[^>]*>([^<]*)<""", page.decode("latin-1"), re.IGNORECASE
    )
    if match is None:
        raise Garbled(f"the page has no {name}")
    return html.unescape(match[1]).strip()


def _sensor_table(page: bytes) -> dict[str, str]:
    rows = re.findall(r"<TR>(.*?)</TR>", page.decode("latin-1"), re.IGNORECASE)
    cells = [re.findall(r"<TD[^>]*>(.*?)</TD>", row, re.IGNORECASE) for row in rows]
    plain = [[html.unescape(re.sub("<.*?>", "", cell)).strip() for cell in row] for row in cells]
    return {row[1]: f"{row[4]} {row[5]}" for row in plain if len(row) == 6}


def _parse_opus(content: bytes) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "download.0")
        path.write_bytes(content)
        try:
            return read_raw(path)
        except InputError as error:
            raise Garbled(str(error).replace(str(path), "the download")) from None
