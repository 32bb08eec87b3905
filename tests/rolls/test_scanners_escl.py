"""The eSCL driver against the simulator, and against replies written out in full."""

import io
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from xml.etree import ElementTree

import numpy as np
import pytest
import tomli_w
from PIL import Image

from ftirlab.bench.control import Aborted
from ftirlab.bench.scanner import NoPaper, open_scanner
from ftirlab.core.errors import DeviceError
from ftirlab_simulators.escl import EsclSimulator
from ftirlab_simulators.faults import KINDS
from ftirlab_simulators.paper_roll import PaperRoll

X = np.linspace(2900, 2903, 200)
ROLL = PaperRoll(X, 0.6 + 0.3 * np.sin(9 * X), height=240, zero_stretch=40)
SPACES = (
    'xmlns:scan="http://schemas.hp.com/imaging/escl/2011/05/03" '
    'xmlns:pwg="http://www.pwg.org/schemas/2010/12/sm"'
)
CAPABILITIES = f"""<scan:ScannerCapabilities {SPACES}>
<pwg:Version>2.0</pwg:Version><pwg:MakeAndModel>Acme 1</pwg:MakeAndModel>
<scan:Platen><scan:PlatenInputCaps>
<scan:MaxWidth>2550</scan:MaxWidth><scan:MaxHeight>3508</scan:MaxHeight>
<scan:SettingProfiles><scan:SettingProfile>
<scan:ColorModes><scan:ColorMode>RGB24</scan:ColorMode></scan:ColorModes>
<scan:DocumentFormats><pwg:DocumentFormat>image/jpeg</pwg:DocumentFormat>
<pwg:DocumentFormat>image/png</pwg:DocumentFormat></scan:DocumentFormats>
<scan:SupportedResolutions><scan:ResolutionRange>
<scan:Min>50</scan:Min><scan:Max>600</scan:Max><scan:Step>50</scan:Step>
</scan:ResolutionRange></scan:SupportedResolutions>
</scan:SettingProfile></scan:SettingProfiles>
</scan:PlatenInputCaps></scan:Platen></scan:ScannerCapabilities>"""
# What sane-airscan sends for 50.8 x 25.4 mm at 150 dpi.
TICKET = f"""<scan:ScanSettings {SPACES}><pwg:Version>2.0</pwg:Version>
<pwg:ScanRegions><pwg:ScanRegion>
<pwg:ContentRegionUnits>escl:ThreeHundredthsOfInches</pwg:ContentRegionUnits>
<pwg:XOffset>0</pwg:XOffset><pwg:YOffset>0</pwg:YOffset>
<pwg:Width>600</pwg:Width><pwg:Height>300</pwg:Height></pwg:ScanRegion></pwg:ScanRegions>
<pwg:InputSource>Platen</pwg:InputSource><scan:ColorMode>RGB24</scan:ColorMode>
<pwg:DocumentFormat>image/png</pwg:DocumentFormat>
<scan:XResolution>150</scan:XResolution><scan:YResolution>150</scan:YResolution>
</scan:ScanSettings>"""


def pixels(scan):
    return np.asarray(Image.open(io.BytesIO(scan.data)))


def png(width=300, height=150):
    file = io.BytesIO()
    Image.effect_noise((width, height), 40).convert("RGB").save(file, "PNG")
    return file.getvalue()


def is_tile(scan, simulator, number):
    tile, image = ROLL.tile(number, simulator.tile_width, simulator.overlap), pixels(scan)
    return np.array_equal(image[:, : tile.shape[1]], tile)


@pytest.fixture
def simulator():
    with closing(EsclSimulator(ROLL, widest=320, overlap=100)) as simulator:
        yield simulator


@pytest.fixture
def connect(tmp_path):
    def connect(url, **keys):
        path = tmp_path / "scanner.toml"
        path.write_text(tomli_w.dumps({"driver": "escl", "url": url, "pause": 0.01} | keys))
        return open_scanner(str(path))

    return connect


@contextmanager
def canned(pages, capabilities=CAPABILITIES, location="/eSCL/ScanJobs/7", tls=None):
    """A server that shares no code with the simulator. A page is bytes, or an HTTP status."""
    heard, pages = [], list(pages)

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            heard.append((f"{self.command} {self.path}", self.headers, body))
            reply = {"POST": 201, "DELETE": 200}.get(self.command, 404)
            if self.path == "/eSCL/ScannerCapabilities":
                reply = capabilities.encode()
            elif self.path == "/eSCL/ScanJobs/7/NextDocument" and pages:
                reply = pages.pop(0)
            self.send_response(reply if isinstance(reply, int) else 200)
            self.send_header("Location", location)
            self.end_headers()
            self.wfile.write(b"" if isinstance(reply, int) else reply)

        do_GET = do_POST = do_DELETE = answer

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}/eSCL", heard
        finally:
            server.shutdown()


SMALL = {"dpi": 150, "area": [0, 0, 50.8, 25.4]}


def test_the_dialogue_is_that_of_sane_airscan(connect):
    page = png()
    with canned([503, 503, page]) as (url, heard), connect(url, **SMALL) as scanner:
        scan = scanner.scan()
    assert (scan.data, scan.suffix) == (page, ".png")
    assert [line for line, _, _ in heard] == [
        "GET /eSCL/ScannerCapabilities",
        "POST /eSCL/ScanJobs",
        *["GET /eSCL/ScanJobs/7/NextDocument"] * 4,
        "DELETE /eSCL/ScanJobs/7",
    ]
    _, headers, ticket = heard[1]
    assert (headers["Content-Type"], headers["Host"]) == ("text/xml", url.split("/")[2])
    sent, known = (ElementTree.canonicalize(xml, strip_text=True) for xml in (ticket, TICKET))
    assert sent == known


def test_a_job_is_never_followed_to_another_server(connect):
    with canned([png()]) as (elsewhere, overheard):
        misleading = canned([302, png()], location=f"{elsewhere}/ScanJobs/7")
        with misleading as (url, _), connect(url, **SMALL) as scanner:
            with pytest.raises(DeviceError, match="302"):
                scanner.scan()
            assert pixels(scanner.scan()).shape == (150, 300, 3)
    assert overheard == []


@pytest.mark.parametrize(
    ("page", "message"),
    [
        (png()[:-2000], "cut off"),
        (png(height=75), "300 x 75 pixels, not 300 x 150"),
        (b"%PDF-1.4", "not a PNG"),
        (b"", "is empty"),
        (bytes(2**21), "longer than"),
        (404, "no page"),
        (500, "answers 500"),
    ],
    ids=range(7),
)
def test_a_bad_page_is_an_error_and_ends_the_job(connect, page, message):
    with canned([page]) as (url, heard), connect(url, **SMALL) as scanner:
        with pytest.raises(DeviceError, match=message):
            scanner.scan()
        assert heard[-1][0] == "DELETE /eSCL/ScanJobs/7"


def test_a_xerox_says_404_until_it_is_ready(connect):
    xerox = CAPABILITIES.replace("Acme 1", "Xerox B205")
    with canned([404, 410, png()], xerox) as (url, _), connect(url, **SMALL) as scanner:
        assert scanner.scan().suffix == ".png"


@pytest.mark.parametrize(
    ("keys", "capabilities", "message"),
    [
        ({"dpi": 1200}, CAPABILITIES, "cannot scan at 1200 dpi.*50 to 600 by 50"),
        ({"colour": False}, CAPABILITIES, "no mode Grayscale8"),
        ({"format": "tiff"}, CAPABILITIES, "only: image/jpeg, image/png"),
        ({"source": "feeder"}, CAPABILITIES, "has no feeder"),
        ({"area": [100, 0, 200, 100]}, CAPABILITIES, "216 x 297 mm"),
        ({}, "<html>A printer</html>", "not eSCL"),
        ({}, f"<!DOCTYPE a>{CAPABILITIES}", "not eSCL"),
        ({}, CAPABILITIES.replace("2550", "wide"), "MaxWidth is 'wide'"),
    ],
    ids=range(8),
)
def test_what_the_scanner_cannot_do_is_said_before_a_job(connect, keys, capabilities, message):
    with canned([], capabilities) as (url, heard), pytest.raises(DeviceError, match=message):
        connect(url, **keys).__enter__()
    assert {line for line, _, _ in heard} == {"GET /eSCL/ScannerCapabilities"}


def test_a_scanner_that_is_off():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match=r"cannot connect.*scanner is on"):
            open_scanner(f"http://127.0.0.1:{deaf.getsockname()[1]}").__enter__()


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed.")
def test_https_needs_a_trusted_certificate(connect, tmp_path):
    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=scanner -keyout key -out own.pem"
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True, timeout=60)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "own.pem", tmp_path / "key")
    with canned([png()], tls=tls) as (url, _):
        with pytest.raises(DeviceError, match="not trusted"), connect(url):
            pass
        with pytest.raises(DeviceError, match="PEM"), connect(url, certificate="key"):
            pass
        with connect(url, certificate="own.pem", **SMALL) as scanner:
            assert pixels(scanner.scan()).shape == (150, 300, 3)


@pytest.mark.parametrize(("source", "jobs"), [("flatbed", 4), ("feeder", 1)])
def test_the_tiles_come_in_turn_until_the_paper_ends(connect, simulator, source, jobs):
    simulator.not_ready = 2
    with connect(simulator.url, source=source) as scanner:
        assert (scanner.simulated, scanner.tiles_left, simulator.tile_count) == (False, None, 3)
        assert all(is_tile(scanner.scan(), simulator, number) for number in range(3))
        with pytest.raises(NoPaper):
            scanner.scan()
    assert (simulator.jobs_started, simulator.job) == (jobs, None)


def test_area_resolution_colour_and_format(connect, simulator):
    keys = {"area": [2.54, 0, 5.08, 10.16], "dpi": 300, "colour": False, "format": "jpeg"}
    with connect(simulator.url, **keys) as scanner:
        scan = scanner.scan()
    part = Image.fromarray(ROLL.tile(0, simulator.tile_width, simulator.overlap)[:, 60:180])
    assert scan.suffix == ".jpg"
    assert np.abs(pixels(scan) - np.asarray(part.convert("L").reduce(2), float)).mean() < 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("request_", [b"Capabilities", b"POST", b"NextDocument"])
def test_no_fault_loses_or_spoils_a_tile(connect, simulator, kind, request_):
    simulator.faults.inject(kind, matching=request_, seconds=30)
    # Only the faults that are waited out get a short timeout, so that a slow computer passes.
    key = "timeout" if request_ == b"NextDocument" else "reply_timeout"
    with connect(simulator.url, **{key: 1 if kind in ("delay", "silence") else 30}) as scanner:
        if request_ != b"Capabilities":
            with pytest.raises(DeviceError, match=r"scanner \(escl\)"):
                scanner.scan()
    if request_ == b"POST":
        assert simulator.jobs_started == 1
        simulator.job = None  # its address never arrived, so only the scanner can drop it
    with connect(simulator.url) as scanner:
        assert is_tile(scanner.scan(), simulator, 0)
    assert simulator.faults.struck == 1


@pytest.mark.parametrize(("trouble", "message"), [("Jam", "jammed"), ("DoorOpen", "cover is open")])
def test_trouble_is_named_and_can_be_put_right(connect, simulator, trouble, message):
    with connect(simulator.url) as scanner:
        simulator.trouble = trouble
        with pytest.raises(DeviceError, match=message):
            scanner.scan()
        simulator.trouble = None
        assert is_tile(scanner.scan(), simulator, 0)


def test_a_scanner_that_is_in_use(connect, simulator):
    with connect(simulator.url, source="feeder") as first, connect(simulator.url) as second:
        first.scan()
        with pytest.raises(DeviceError, match="busy"):
            second.scan()
        simulator.patience = 0  # the first client's job is dropped
        with pytest.raises(NoPaper):
            second.scan()
        assert simulator.jobs_started == 2


def test_a_page_that_never_gets_ready(connect, simulator):
    simulator.not_ready = 10**9
    with connect(simulator.url, timeout=0.2) as scanner:
        with pytest.raises(DeviceError, match="within"):
            scanner.scan()
        assert simulator.job is None


def test_cancelling_ends_the_job(connect, simulator):
    class OnceSilent(threading.Event):
        def is_set(self):
            return simulator.faults.struck > 0

    simulator.faults.inject("silence", matching=b"NextDocument")
    with connect(simulator.url) as scanner:
        with pytest.raises(Aborted):
            scanner.scan(OnceSilent())
        assert simulator.job is None
        assert is_tile(scanner.scan(), simulator, 0)


def test_the_least_compression_is_asked_for(connect):
    support = (
        "<scan:CompressionFactorSupport><scan:Min>1</scan:Min><scan:Max>5</scan:Max>"
        "<scan:Normal>3</scan:Normal></scan:CompressionFactorSupport></scan:ScannerCapabilities>"
    )
    offer = CAPABILITIES.replace("</scan:ScannerCapabilities>", support)
    with canned([png()], offer) as (url, heard), connect(url, **SMALL) as scanner:
        scanner.scan()
    assert b"</pwg:InputSource><scan:CompressionFactor>1</scan:CompressionFactor>" in heard[1][2]


def test_some_hp_scanners_take_a_job_only_from_localhost(connect, simulator, monkeypatch):
    simulator.model = "HP LaserJet MFP M630"
    with connect(simulator.url) as scanner:
        assert is_tile(scanner.scan(), simulator, 0)
    monkeypatch.setattr(BaseHTTPRequestHandler, "server_version", "HP_Compact_Server")
    with canned([png()]) as (url, heard), connect(url, **SMALL) as scanner:
        scanner.scan()
    assert [line for line, headers, _ in heard if headers["Host"] == "localhost"] == [
        "POST /eSCL/ScanJobs"
    ]
