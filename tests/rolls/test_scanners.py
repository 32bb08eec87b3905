"""Choosing a scanner, the watched folder, and telling whole images from cut-off ones."""

import io
import os
import struct
import threading
import tomllib
import zlib
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from PIL import Image

from ftirlab.bench import Context
from ftirlab.bench.control import Aborted
from ftirlab.bench.scanner import SIMULATED_RANGE, NoPaper, Scan, build_scanner, open_scanner
from ftirlab.core.errors import DeviceError, InputError
from ftirlab.core.plugins import registered
from ftirlab.core.shipped import shipped
from ftirlab_drivers.scanners.images import BadImage, inspect_image
from ftirlab_simulators.escl import EsclSimulator
from ftirlab_simulators.paper_roll import PaperRoll


def picture(kind="PNG", seed=0, **options):
    file = io.BytesIO()
    noise = np.random.default_rng(seed).integers(0, 256, (60, 80, 3), dtype=np.uint8)
    Image.fromarray(noise).save(file, kind, **options)
    return file.getvalue()


@pytest.fixture
def watch(tmp_path):
    (tmp_path / "in").mkdir()

    def watch(more="", timeout=60):
        path = tmp_path / "scanner.toml"
        path.write_text(
            f'driver = "folder"\nfolder = "in"\nsettle = 0.05\ntimeout = {timeout}\n{more}'
        )
        return open_scanner(str(path))

    return watch


def test_the_simulated_scanner_has_a_roll_of_its_own():
    with open_scanner("sim") as scanner:
        assert (scanner.simulated, scanner.tiles_left) == (True, 4)
        assert "SIMULATED" in scanner.description
        assert Image.open(io.BytesIO(scanner.scan().data)).height == 4000
        assert scanner.tiles_left == 3


def test_the_simulated_scanner_takes_another_roll():
    roll = PaperRoll(np.linspace(*SIMULATED_RANGE, 9), np.ones(9), per_pixel=0.1, height=100)
    with open_scanner("sim", roll) as scanner:
        image = np.asarray(Image.open(io.BytesIO(scanner.scan().data)))
        assert np.array_equal(image[:, : roll.width], roll.tile(0, 832, 0))
        assert scanner.tiles_left == 0
        with pytest.raises(NoPaper):
            scanner.scan()


def test_the_simulator_needs_no_roll():
    simulator = EsclSimulator()
    simulator.close()
    assert simulator.tiles_left == 4


@pytest.mark.parametrize("which", ["", "epson", "no/such/folder"])
def test_an_unknown_scanner_lists_the_kinds(which):
    with pytest.raises(InputError, match=r"sim.*folder.*eSCL.*sane:DEVICE.*\.toml"):
        open_scanner(which).__enter__()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dpi = 600", "'driver' is missing"),
        ('driver = "twain"', "escl, folder, sane"),
        ('driver = "sane"\ncolor = true', "Did you mean 'colour'"),
        ('driver = "sane"\ndpi = 0', "dpi"),
        ('driver = "sane"\narea = [0, 0, 0, 10]', r"area\[3\]"),
        ('driver = "sane"\narea = [210, 297]', "left, top, width"),
        ('driver = "escl"\nurl = "scanner"', "like http://HOST/eSCL"),
        ('driver = "escl"\nurl = "http://"', "like http://HOST/eSCL"),
    ],
)
def test_a_bad_scanner_file_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.setenv("PATH", str(tmp_path))  # should a file pass, no scanimage runs
    path = tmp_path / "scanner.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"scanner\.toml.*{message}"):
        open_scanner(str(path)).__enter__()


def test_the_shipped_files_are_valid():
    drivers = [
        build_scanner(tomllib.loads(path.read_text()), name, path.parent, Context())
        for name, path in shipped("scanners").items()
    ]
    assert {driver.name for driver in drivers} == {f"scanner ({n})" for n in registered("scanners")}


def test_a_third_partys_driver(tmp_path, monkeypatch):
    (tmp_path / "drum.py").write_text(
        "from ftirlab.bench.scanner import Scan, ScannerDriver, ScanSettings\n"
        "class Drum(ScannerDriver):\n"
        "    settings_model = ScanSettings\n"
        "    def open(self): return f'drum at {self.settings.dpi}'\n"
        "    def scan(self): return Scan(b'image', '.png')\n"
    )
    (tmp_path / "drum.toml").write_text('driver = "drum"')
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(registered("scanners"), "drum", EntryPoint("drum", "drum:Drum", ""))
    with open_scanner(str(tmp_path / "drum.toml")) as scanner:
        assert (scanner.description, scanner.scan()) == ("drum at 600", Scan(b"image", ".png"))


@pytest.mark.parametrize(
    ("kind", "options", "suffix"),
    [
        ("PNG", {}, ".png"),
        ("JPEG", {}, ".jpg"),
        ("JPEG", {"progressive": True}, ".jpg"),
        ("TIFF", {}, ".tif"),
        ("TIFF", {"compression": "tiff_lzw"}, ".tif"),
    ],
)
def test_an_image_cut_anywhere_is_refused(kind, options, suffix):
    data = picture(kind, **options)
    whole = inspect_image(data)
    assert (whole.suffix, whole.width, whole.height) == (suffix, 80, 60)
    for length in range(0, len(data) - 100, 97):
        with pytest.raises(BadImage):
            inspect_image(data[:length])


def test_a_png_that_is_closed_after_too_few_rows():
    data = picture()
    header = b"IHDR" + struct.pack(">II", 80, 120) + data[24:29]
    with pytest.raises(BadImage, match="cut off"):
        inspect_image(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])


def test_a_tiff_of_several_pages():
    with pytest.raises(BadImage, match="2 pages"):
        inspect_image(picture("TIFF", save_all=True, append_images=[Image.new("RGB", (9, 9))]))


def test_new_images_come_in_order_and_are_left_alone(watch, tmp_path):
    folder = tmp_path / "in"
    (folder / "old.png").write_bytes(picture())
    saved = {"9.TIF": picture("TIFF"), "10.jpeg": picture("JPEG"), "Thumbs.db": b"other"}
    with watch() as scanner:
        for second, (name, data) in enumerate(saved.items()):
            (folder / name).write_bytes(data)
            os.utime(folder / name, (1e9 + second, 1e9 + second))
        assert scanner.scan() == Scan(saved["9.TIF"], ".tif")
        assert scanner.scan() == Scan(saved["10.jpeg"], ".jpg")
        os.utime(folder / "9.TIF", (2e8, 2e8))  # touched, but no new scan
        (folder / "old.png").write_bytes(picture(seed=1))
        assert scanner.scan().data == picture(seed=1)
    assert {name: (folder / name).read_bytes() for name in saved} == saved


def test_existing_images_count_only_if_asked_for(watch, tmp_path):
    (tmp_path / "in" / "old.png").write_bytes(picture())
    with watch("existing = true") as scanner:
        assert scanner.scan().data == picture()
    with watch(timeout=0.3) as scanner, pytest.raises(DeviceError, match="none appeared"):
        scanner.scan()


def test_a_file_is_waited_for_until_it_is_whole(tmp_path):
    path = tmp_path / "slow.png"
    with open_scanner(str(tmp_path)) as scanner:
        path.write_bytes(picture()[:5000])
        threading.Timer(1.5, path.write_bytes, [picture()]).start()  # longer than 'settle'
        assert scanner.scan().data == picture()


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [("a.png", picture()[:5000], "cut off"), ("a.pdf", b"%PDF-1.4", "save it as PNG")],
    ids=["cut", "pdf"],
)
def test_an_unusable_file_is_an_error_once(watch, tmp_path, name, data, message):
    with watch() as scanner:
        (tmp_path / "in" / name).write_bytes(data)
        (tmp_path / "in" / "b.png").write_bytes(picture())
        with pytest.raises(DeviceError, match=f"{name}.*{message}"):
            scanner.scan()
        assert scanner.scan().data == picture()


def test_waiting_for_a_file_ends_on_request_or_with_the_folder(watch, tmp_path):
    cancel = threading.Event()
    with watch() as scanner:
        threading.Timer(0.1, cancel.set).start()
        with pytest.raises(Aborted):
            scanner.scan(cancel)
        (tmp_path / "in").rmdir()
        with pytest.raises(DeviceError, match="does not exist"):
            scanner.scan()
