"""Bruker's embedded web server, with its upper-case tags and unquoted attributes."""

import math
import re
from typing import Any
from urllib.parse import parse_qsl, unquote

from ftirlab_simulators.opus_files import BrukerMeasurement
from ftirlab_simulators.serving import LOOPBACK
from ftirlab_simulators.simulator import WireSimulator
from ftirlab_simulators.world import World

_START_DELAY = 0.8  # s for which it still looks idle, with the old file on offer
_SENSORS = [
    ("PSF27 Temp", "Scanner compartment", 28.151062, "deg. C"),
    ("Cryo Temp", "Cooler", 77.3, "deg. K"),
    ("Blackbody Hum", "Humidity", 2.463968, "%"),
]
_HEADINGS = ("No", "Name", "Description", "Status", "Value", "Meas. Unit")


class EwsSimulator(WireSimulator):
    terminator = b"\r\n\r\n"
    hangs_up = True

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.measurements, self.failing = 0, False
        self.running: tuple[BrukerMeasurement, float] | None = None
        self.stopped_after = math.inf
        """Seconds into each scan at which someone stops it, which leaves the old file on offer."""
        self._file = ("", b"")

    def serve(self, terminal: bool) -> dict[str, Any]:
        return {"host": LOOPBACK, "port": self.on_socket()}

    def answer(self, request: bytes) -> bytes:
        match = re.match(r"GET (/[^?\s]*)\??(\S*)", request.decode("latin-1"))
        query = dict(parse_qsl(match[2], encoding="cp1252")) if match else {}
        body = self._page(unquote(match[1]), query) if match else None
        status = "404 Not Found" if body is None else "200 OK"
        content = body if isinstance(body, bytes) else f"<HTML>{body or ''}</HTML>".encode()
        return f"HTTP/1.0 {status}\r\nContent-Length: {len(content)}\r\n\r\n".encode() + content

    def _state(self) -> str:
        if self.running is None:
            return "IDL"
        measurement, started = self.running
        elapsed = self.world.clock.now() - started - _START_DELAY
        if elapsed > self.stopped_after:
            self.running = None
            return "IDL"
        if elapsed < measurement.seconds or self.failing:
            return "IDL" if elapsed < 0 else "ERR" if self.failing else "SCN"
        self._file = (f"meas {self.measurements}.0", measurement.opus_file(with_spectrum=False))
        self.running = None
        return "IDL"

    def _page(self, path: str, query: dict[str, str]) -> str | bytes | None:
        state, (name, content) = self._state(), self._file
        if path == "/cmd.htm":
            if query.get("WRK") == "1" and self.running is None:
                settings = (
                    float(query.get("RES", 1)),
                    int(query.get("NSS", 16)),
                    query.get("SNM", ""),
                )
                self.running = BrukerMeasurement.take(self.world, *settings), self.world.clock.now()
                self.measurements += 1
            return ""
        if path == "/brow_stat.htm" and query.get("sub") in ("Stop", "Abort"):
            self.running = None
            return ""
        offer = f'Ready for download</TD><TD><A HREF="/{name}">{name}</A>' if name else "No data"
        pages: dict[str, str | bytes] = {
            "/stat.htm": f"<TABLE><TR><TD ID=MSTCO>{state}</TD></TR></TABLE>",
            "/datafile.htm": f"<TABLE><TR><TD>Datafile status</TD><TD>{offer}</TD></TR></TABLE>",
            "/msg.htm": "<TD ID=EMSG>Scanner fault</TD>" if self.failing else "<TD ID=EMSG></TD>",
            "/diag_autom.htm": _sensor_page(),
            f"/{name}": content,
        }
        return pages.get(path)


def _sensor_page() -> str:
    rows = ["".join(f"<TH>{heading}</TH>" for heading in _HEADINGS)]
    for number, (name, description, value, unit) in enumerate(_SENSORS):
        cells = (number, name, description, "Ok", f"{value:.6f}", unit)
        rows.append("".join(f"<TD>{cell}</TD>" for cell in cells))
    return "<TABLE>\n" + "".join(f"<TR>{row}</TR>\n" for row in rows) + "</TABLE>"
