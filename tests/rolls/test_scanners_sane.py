"""SANE's own test backend drives our driver, and sane-airscan scans from our simulator."""

import io
import shutil
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from PIL import Image

from ftirlab.bench.control import Aborted
from ftirlab.bench.scanner import NoPaper, open_scanner
from ftirlab.core.errors import DeviceError, InputError
from ftirlab_simulators.escl import EsclSimulator
from ftirlab_simulators.paper_roll import PaperRoll

needs_sane = pytest.mark.skipif(not shutil.which("scanimage"), reason="Install sane-utils.")
needs_airscan = pytest.mark.skipif(
    not (shutil.which("scanimage") and shutil.which("airscan-discover")),
    reason="Install sane-utils and sane-airscan.",
)
needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="The stand-in is a shell script.")


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    """With its usual configuration, SANE would search the network."""
    folder = tmp_path / "sane.d"
    folder.mkdir()
    (folder / "dll.conf").write_text("test\n")
    (folder / "test.conf").write_text(
        "number_of_devices 2\nresolution_min 1.0\nresolution_max 1200.0\nresolution_quant 1.0\n"
        "geometry_min 0.0\ngeometry_max 200.0\ngeometry_quant 1.0\nbr_x 80.0\nbr_y 100.0\n"
    )
    monkeypatch.setenv("SANE_CONFIG_DIR", str(folder))
    return folder


@pytest.fixture
def scan(tmp_path):
    def scan(cancel=None, **keys):
        path = tmp_path / "scanner.toml"
        path.write_text(tomli_w.dumps({"driver": "sane", "device": "test:0", "dpi": 50} | keys))
        with open_scanner(str(path)) as scanner:
            return Image.open(io.BytesIO(scanner.scan(cancel).data))

    return scan


@needs_sane
def test_settings_reach_the_backend(scan):
    options = {"test-picture": "Grid", "hand-scanner": False}
    image = scan(dpi=100, area=[10, 10, 50, 30], options=options)
    assert (image.size, image.mode) == ((196, 118), "RGB")
    assert image.info["dpi"] == pytest.approx((100, 100), abs=0.01)
    edges = np.flatnonzero(np.diff(np.asarray(image)[5, :, 0]))
    assert np.diff(edges).mean() == pytest.approx(10 / 25.4 * 100, abs=0.5)  # 10 mm squares


@needs_sane
def test_the_whole_bed_is_the_default(scan):
    image = scan(colour=False)
    assert (image.size, image.mode) == ((393, 393), "L")


@needs_sane
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dpi": 5000, "area": [0, 0, 5, 5]}, "cannot scan at 5000 dpi. Set dpi = 1200"),
        ({"area": [0, 0, 300, 50]}, "the bed ends at 200 mm"),
        ({"area": [150, 0, 100, 50]}, "the bed ends at 200 mm"),
        ({"device": "test:9"}, "open of device test:9 failed"),
        ({"options": {"sparkle": "on"}}, "sparkle"),
    ],
)
def test_what_the_backend_cannot_do(scan, keys, message):
    with pytest.raises(DeviceError, match=message):
        scan(**keys)


@needs_sane
def test_finding_the_device(config):
    with pytest.raises(DeviceError, match="sane:test:0, sane:test:1"), open_scanner("sane"):
        pass
    with open_scanner("sane:test:1") as scanner:
        assert scanner.description == "test:1 through SANE, 600 dpi"
    (config / "test.conf").write_text("number_of_devices 1\n")
    with open_scanner("sane") as scanner:
        assert scanner.description.startswith("test:0")
    (config / "dll.conf").write_text("")
    with pytest.raises(DeviceError, match="finds no scanner"), open_scanner("sane"):
        pass


@needs_sane
@pytest.mark.parametrize(
    ("status", "message"),
    [
        ("JAMMED", "jammed"),
        ("COVER_OPEN", "cover is open"),
        ("DEVICE_BUSY", "busy"),
        ("NO_DOCS", "feeder is empty"),
        ("IO_ERROR", "cable"),
        ("EOF", "the image is"),
    ],
)
def test_the_faults_of_the_backend(scan, status, message):
    for _ in range(8):  # with an injected fault, scanimage itself hangs now and then
        with pytest.raises(DeviceError) as caught:
            scan(options={"read-return-value": f"SANE_STATUS_{status}"}, timeout=2)
        if "not finished" not in str(caught.value):
            break
    assert message in str(caught.value)
    assert isinstance(caught.value, NoPaper) == (status == "NO_DOCS")


def test_a_missing_program(scan, tmp_path):
    with pytest.raises(DeviceError, match="install sane-utils"):
        scan(program=str(tmp_path / "scanimage"))


@pytest.mark.parametrize("key", ["--source", "resolution", "output-file"])
def test_options_that_are_not_the_backends(scan, key):
    with pytest.raises(InputError, match=key):
        scan(options={key: "x"})


@pytest.fixture
def stuck(tmp_path):
    """A scanimage that notes its process and arguments, and never finishes a scan."""
    path = tmp_path / "stuck"
    path.write_text(
        '#!/bin/sh\ncase "$*" in *-A) echo "    --mode Gray|Color [Gray]"; exit;; esac\n'
        'printf "%s\\n" $$ "$@" > "$0.new"; mv "$0.new" "$0.log"; exec sleep 600\n'
    )
    path.chmod(0o755)
    return path


@needs_shell
def test_a_scan_that_hangs(scan, stuck):
    with pytest.raises(DeviceError, match="not finished within 1 s"):
        scan(program=str(stuck), timeout=1)


@needs_shell
def test_cancelling_ends_the_program(scan, stuck):
    log = stuck.with_suffix(".log")

    class OnceStarted(threading.Event):
        def is_set(self):
            return log.exists()

    with pytest.raises(Aborted):
        scan(OnceStarted(), program=str(stuck), device="a b; $c")
    process, *arguments = log.read_text().splitlines()
    assert arguments == ["--device-name=a b; $c", "--mode=Color", "--resolution=50", "--format=png"]
    assert not Path("/proc", process).exists()


@pytest.fixture
def simulator(config):
    x = np.linspace(2900, 2903, 200)
    roll = PaperRoll(x, 0.6 + 0.3 * np.sin(9 * x), height=240, zero_stretch=40)
    with closing(EsclSimulator(roll, widest=320, overlap=100)) as simulator:
        (config / "dll.conf").write_text("airscan\n")
        (config / "airscan.conf").write_text(
            f'[devices]\n"sim" = {simulator.url}, eSCL\n'
            "[options]\ndiscovery = disable\nws-discovery = off\n"
        )
        yield simulator


def is_tile(image, simulator, number):
    tile = simulator.roll.tile(number, simulator.tile_width, simulator.overlap)
    return np.array_equal(np.asarray(image)[:, : tile.shape[1]], tile)


@needs_airscan
def test_airscan_scans_the_flatbed(scan, simulator):
    for number in range(2):
        simulator.not_ready = number
        assert is_tile(scan(device="airscan:e0:sim", dpi=600), simulator, number)
    simulator.trouble = "Jam"
    with pytest.raises(DeviceError, match="jammed"):
        scan(device="airscan:e0:sim", dpi=600, options={"source": "ADF"})


@needs_airscan
def test_airscan_empties_the_feeder(simulator, tmp_path):
    command = "scanimage -d airscan:e0:sim --source ADF --resolution 600 --format=png"
    subprocess.run([*command.split(), "--batch=p%d.png"], cwd=tmp_path, check=True, timeout=120)
    pages = sorted(tmp_path.glob("p*.png"))
    assert len(pages) == simulator.tile_count == 3
    assert all(is_tile(Image.open(page), simulator, place) for place, page in enumerate(pages))
    assert subprocess.run(command.split(), capture_output=True, timeout=120).returncode == 7
