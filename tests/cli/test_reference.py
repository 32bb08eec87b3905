"""Downloads, from a server on the loopback interface and into a cache of the test's own."""

import ssl
import subprocess
import sys
import time
import urllib.error
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Event, Thread

import numpy as np
import pytest
from support import cli, cli_error, planck

from ftirlab.pipeline.pipeline import Pipeline
from ftirlab.references import download, fetching, webbook

NOT_FOUND = b"##TITLE=Spectrum not found.\n##END=\n"
PAGE = b"<!DOCTYPE html><html><body>Sign in</body></html>"
LINES = ("reference", "fetch", "nh3", "--range", "900:1000")
PER_PPM_M = "(micromol/mol)-1m-1 (base 10)"


def records(molecule=11, first=930):
    tail = " 5.000E-19 3.155E-08.09000.400  100.00000.76 .000000"
    rows = [f"{molecule:2}1{first + 4 * n:12.6f}{tail}".ljust(160) for n in range(8)]
    return "".join(f"{row}\n" for row in rows).encode()


def jcamp(cas="2551-62-4", state="gas", unit=PER_PPM_M):
    rows = "".join(
        f"{x} {round(50000 * np.exp(-(((x - 947) / 4) ** 2)))}\n" for x in range(900, 1000)
    )
    return (
        f"##TITLE=Sulfur hexafluoride\n##JCAMP-DX=4.24\n##DATA TYPE=INFRARED SPECTRUM\n"
        f"##CAS REGISTRY NO={cas}\n##STATE={state}\n##XUNITS=1/CM\n##YUNITS={unit}\n##XFACTOR=1\n"
        f"##YFACTOR=1E-6\n##FIRSTX=900\n##LASTX=999\n##NPOINTS=100\n##XYDATA=(X++(Y..Y))\n"
        f"{rows}##END=\n"
    ).encode()


class Handler(BaseHTTPRequestHandler):
    """Gives the server's replies in turn: a body, a status, or a function of the handler."""

    def do_GET(self):
        self.server.asked.append(self.path)
        reply = self.server.replies.pop(0) if self.server.replies else NOT_FOUND
        with suppress(OSError):
            if isinstance(reply, int):
                self.send_error(reply)
            elif callable(reply):
                reply(self)
            else:
                self.send(reply, {"Content-Length": len(reply)})

    def send(self, body, headers):
        self.send_response(200)
        for key, value in headers.items():
            self.send_header(key, str(value))
        self.end_headers()
        self.wfile.write(body)

    def trickle(self):
        self.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: ")
        while not self.server.ended.wait(0.01):
            self.wfile.write(b"x")

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """It stands in for both services, so that not even a default leaves this machine."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.asked, server.ended = [], [], Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(fetching, "HITRAN", server.url)
        monkeypatch.setattr(fetching, "WEBBOOK", server.url)
        monkeypatch.setattr(webbook, "PAUSE", 0.0)
        monkeypatch.setenv("FTIRLAB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        Thread(target=server.serve_forever, args=(0.005,)).start()
        yield server
        server.ended.set()
        server.shutdown()


def cache(folder):
    return {path.name: path.read_bytes() for path in folder.glob("cache/references/*")}


def test_lines_are_fetched_once_and_listed(server, tmp_path):
    server.replies += [records(), records(first=931)]
    first = cli(*LINES, "--server", f"{server.url}/mirror/", "-o", tmp_path / "my lines.par")
    assert server.asked == ["/mirror/lbl/api?iso_ids_list=45,46&numin=900&numax=1000"]
    assert (first["gas"], first["lines"], first["downloaded"]) == ("NH3", 8, True)
    assert (tmp_path / "my lines.par").read_bytes() == records()
    assert not cli(*LINES, "-o", tmp_path / "my lines.par")["downloaded"]
    assert cli(*LINES, "--refresh")["range"][0] == 931
    assert [each["name"] for each in cli("reference", "list")["cached"]] == ["nh3_900-1000"]


def test_a_damaged_copy_is_fetched_anew(server):
    server.replies += [records(), records()]
    Path(cli(*LINES)["file"]).write_bytes(records()[:200])
    assert cli(*LINES)["downloaded"]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (403, "daily limit"),
        (500, "error 500"),
        (b"", "no lines of NH3"),
        (PAGE, "web page"),
        (b"Internal error\n", "not a HITRAN line list"),
        (records()[:500], "cut off"),
        (records(molecule=1), "lines of H2O, not of NH3"),
        (records(first=2000), "outside 900:1000"),
        (lambda h: h.send(records()[:322], {"Content-Length": 1288}), "cut off"),
        (
            lambda h: h.send(b"a1\r\n" + records()[:161], {"Transfer-Encoding": "chunked"}),
            "cut off",
        ),
        (lambda h: None, "cut off"),
        (lambda h: h.send(b"", {"Content-Length": 10**12}), "Ask for less"),
        (lambda h: h.send(records() * 9, {}), "Ask for less"),
    ],
    ids=range(13),
)
def test_a_bad_reply_never_replaces_a_good_copy(server, tmp_path, monkeypatch, reply, message):
    monkeypatch.setattr(fetching, "MOST_BYTES", 5000)
    server.replies += [reply, records(), reply]
    assert message in cli_error(*LINES)
    assert cache(tmp_path) == {}
    cli(*LINES)
    assert message in cli_error(*LINES, "--refresh")
    assert cache(tmp_path) == {"nh3_900-1000.par": records()}


@pytest.mark.parametrize(
    ("module", "limit", "reply"),
    [
        (download, "SILENCE", lambda h: h.server.ended.wait()),
        (fetching, "DEADLINE", Handler.trickle),
    ],
)
def test_a_silent_or_trickling_server_is_given_up(server, monkeypatch, module, limit, reply):
    monkeypatch.setattr(module, limit, 0.1)
    server.replies.append(reply)
    assert "in time" in cli_error(*LINES)


def test_offline(server):
    server.shutdown()
    server.server_close()
    assert "Check the internet connection" in cli_error(*LINES)


def test_the_best_spectrum_of_a_name_is_taken_and_used_by_name(server, tmp_path):
    page = b"<li><strong>CAS Registry Number:</strong> 2551-62-4</li>"
    server.replies += [page, jcamp(state="LIQUID", unit="ABSORBANCE"), jcamp()]
    fetched = cli("reference", "fetch", "Sulfur hexafluoride")
    assert server.asked == [
        "/cgi/cbook.cgi?Name=Sulfur+hexafluoride&Units=SI",
        "/cgi/cbook.cgi?JCAMP=C2551624&Index=0&Type=IR",
        "/cgi/cbook.cgi?JCAMP=C2551624&Index=1&Type=IR",
    ]
    assert cache(tmp_path) == {"sulfur_hexafluoride.jdx": jcamp()}

    axis = np.arange(900, 1000, 1.0)
    passed = 10 ** (-0.1 * np.exp(-(((axis - 947) / 4) ** 2)))
    files = tmp_path / "sample.csv", tmp_path / "clear.csv"
    for path, t in zip(files, (passed, 1), strict=True):
        radiance = planck(axis, 330) * t + planck(axis, 293.15) * (1 - t)
        np.savetxt(path, np.c_[axis, radiance], delimiter=",")
    command = "gas", "--pair", *files, "--path-length", 1, "--gas-temperature", "20C", "--reference"
    assert cli(*command, "sulfur hexafluoride")["column"]["value"] == pytest.approx(2, rel=0.03)
    assert "reference fetch" in cli_error(*command, "ozone")
    pipeline = Pipeline({"gas": {"reference": fetched["name"]}})
    assert pipeline.files() == [Path(fetched["file"])]


def test_a_formula_with_isomers_and_a_spectrum_without_an_amount(server):
    link = '<li><a href="/cgi/cbook.cgi?ID=C{}&amp;Units=SI">{}</a></li>'
    server.replies.append((link.format(64175, "Ethanol") + link.format(115106, "Ether")).encode())
    assert "64-17-5 'Ethanol'; 115-10-6 'Ether'" in cli_error("reference", "fetch", "C2H6O")
    server.replies += [jcamp("64-17-5", unit="ABSORBANCE"), NOT_FOUND]
    assert "interferent only" in cli("reference", "fetch", "64-17-5")["warnings"][0]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (NOT_FOUND, "no infrared"),
        (PAGE, "web page"),
        (b"", "empty"),
        (503, "error 503"),
        (jcamp()[:600], "cut off"),
        (jcamp("7664-41-7"), "not of 2551-62-4"),
    ],
    ids=range(6),
)
def test_a_bad_spectrum_is_not_cached(server, tmp_path, reply, message):
    server.replies.append(reply)
    assert message in cli_error("reference", "fetch", "2551-62-4")
    assert cache(tmp_path) == {}


def test_gaps_and_unreadable_spectra_are_passed_at_a_polite_pace(server, tmp_path, monkeypatch):
    monkeypatch.setattr(webbook, "PAUSE", 0.1)
    server.replies += [NOT_FOUND, jcamp()[:600], jcamp(unit="ABSORBANCE"), 404, jcamp()]
    start = time.monotonic()
    cli("reference", "fetch", "2551-62-4")
    assert time.monotonic() - start > 4 * 0.1
    assert list(cache(tmp_path).values()) == [jcamp()]


@pytest.mark.parametrize("gas", ["2551-62-4", "ozone"])
@pytest.mark.parametrize("status", [200, 404, 503])
def test_the_webbooks_rate_limit_is_named(server, gas, status):
    refusal = b"HTTP/1.0 %d X\r\n\r\n##TITLE=Rate limit exceeded.\n##END=\n" % status
    server.replies.append(lambda handler: handler.wfile.write(refusal))
    assert "rate limit" in cli_error("reference", "fetch", gas)
    assert len(server.asked) == 1


def test_a_certificate_failure_is_called_one(monkeypatch):
    def refuse(*_):
        failure = ssl.SSLCertVerificationError(1, "[SSL: CERTIFICATE_VERIFY_FAILED]")
        failure.verify_message = "certificate has expired"
        raise urllib.error.URLError(failure)

    monkeypatch.setattr(download, "_get", refuse)
    assert "not trusted (a certificate failure: certificate has expired)" in cli_error(*LINES)


def test_bad_requests_are_not_sent(server):
    assert "check digit" in cli_error("reference", "fetch", "2551-62-5")
    assert "H2O, CO2" in cli_error("reference", "fetch", "acetone", "--range", "900:1000")
    assert "must be an address" in cli_error(*LINES, "--server", server.url.removeprefix("http://"))
    assert server.asked == []


def test_solar_takes_every_gas_of_a_file(tmp_path):
    (tmp_path / "two.par").write_bytes(records(molecule=5) + records(molecule=6, first=930.5))
    site = "--range", "929:931", "--altitude", 3000, "--zenith-angle", 30
    result = cli("reference", "solar", tmp_path / "two.par", *site, "-o", tmp_path / "sun.csv")
    assert [each["gas"] for each in result["gases"]] == ["CO", "CH4"]


def test_hitrans_tables_need_no_network():
    script = (
        "import os, sys\n"
        "sys.addaudithook(lambda event, _: event.startswith('socket.') and os._exit(1))\n"
        "from ftirlab.physics.molecules import partition_sum\n"
        "print(round(partition_sum(11, 296)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "1725"
