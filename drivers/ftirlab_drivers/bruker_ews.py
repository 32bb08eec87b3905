"""The web server within Bruker's Vertex, IFS 125HR and EM27 spectrometers.

Measuring is EXPERIMENTAL. There is no public specification, so it replays a query that OPUS made
for this very instrument, changing only the number of scans and the sample's name.
"""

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
from ftirlab_drivers.links import Garbled, Link, LinkSettings, Refused

T = TypeVar("T")

_POLL = 0.5  # s


class EwsSettings(LinkSettings):
    host: str
    port: Annotated[int, Field(ge=1, le=65535)] = 80

    query: Annotated[str, Field(pattern=r"^(/?cmd\.htm\?)?[!-~]*WRK=1(&[!-~]*)?$")] | None = None
    """The cmd.htm line of a measurement, from OPUS's optics communication window."""

    timeout: Duration = 10.0
    measure_timeout: Duration = 1000.0


class BrukerEws(Spectrometer[EwsSettings]):
    settings_model = EwsSettings

    def __init__(self, name: str, settings: EwsSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = _HttpLink(self, f"Check that http://{settings.host}/ opens in a browser.")
        self._measuring = False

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

    def acquire(self, label: str, scans: int | None = None) -> Measurement:
        self.check_label(label)
        if (state := self._state()) != "IDL":
            raise self.error("/stat.htm", f"it is not idle but {state}. Is OPUS measuring?")
        query = (self.settings.query or "").rpartition("?")[2]
        fields = dict(field.partition("=")[::2] for field in query.split("&"))
        fields["SNM"] = quote(label, safe="", encoding="cp1252", errors="replace")
        fields |= {"NSS": str(scans)} if scans else {}
        command = "/cmd.htm?" + "&".join(f"{key}={value}" for key, value in fields.items())

        old_file = self._offered_file()
        self._measuring = True
        self._link.get(command, bytes, repeatable=False)
        name = self._await_file(old_file)
        self._measuring = False
        measurement = self._link.get(f"/{name}", _parse_opus)
        assert measurement is not None
        return measurement

    def make_safe(self) -> None:
        if self._measuring:
            self._link.get("/brow_stat.htm?sub=Abort", bytes)
            self._measuring = False

    def _await_file(self, old_file: str) -> str:
        # Just after the request it may still be idle, with the last file on offer.
        was_busy = False
        for _ in self.context.polls(self.settings.measure_timeout, _POLL):
            state = self._state()
            if state == "ERR":
                message = self._link.get(
                    "/msg.htm", lambda page: _cell(page, "EMSG"), optional=True
                )
                raise self.error("/cmd.htm", f"the measurement failed: {message or 'ERR'}.")
            was_busy = was_busy or state != "IDL"
            name = self._offered_file() if state == "IDL" else ""
            if name and (was_busy or name != old_file):
                return name
        raise self.error("/cmd.htm", f"no new file after {self.settings.measure_timeout:g} s.")

    def _state(self) -> str:
        return self._link.get("/stat.htm", lambda page: _cell(page, "MSTCO")) or ""

    def _offered_file(self) -> str:
        def parse(page: bytes) -> str:
            text = page.decode("latin-1")
            if "datafile status" not in text.lower():
                raise Garbled("the page has no 'Datafile status'")
            link = re.search(r"""<A\s+HREF=["']?/([!#-&(-=?-~]+)""", text, re.IGNORECASE)
            return link[1] if link and "ready for download" in text.lower() else ""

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
