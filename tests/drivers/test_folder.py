"""A watched folder: every measurement once and whole, whatever the program that saves them does."""

import csv
import os
import shutil
import threading
from contextlib import closing

import numpy as np
import pytest
from support import GRID, blackbody_views, cli_events, planck, raw, save, simulated

from ftirlab import DeviceError, Run, calibrate
from ftirlab.bench import Context
from ftirlab.bench.control import Stopped
from ftirlab.core.frame import OWN_LABEL
from ftirlab.experiment import all_labels
from ftirlab.pipeline import history, pipeline, stage
from ftirlab_drivers.folder import FolderSettings, WatchedFolder, listing


def text(value, rows=50):
    return "".join(f"{1000 + row},{value}\n" for row in range(rows)).encode()


@pytest.fixture(params=["notified", "swept"])
def watching(request, tmp_path, monkeypatch):
    """Opens the driver on ``tmp_path``; also as on a network disk, which sends no notifications."""
    if request.param == "swept":
        monkeypatch.setattr(listing.Listing, "on_any_event", lambda self, event: None)
    devices = []

    def watching(**keys):
        keys = {"folder": tmp_path, "settle": 0.01, "every_file": True, "timeout": 60} | keys
        devices.append(WatchedFolder("folder", FolderSettings(**keys), Context(tell=print)))
        devices[-1].open()
        return devices[-1]

    yield watching
    for device in devices:
        device.close()


def look(device):
    """As its own thread does many times a second, but without the test's having to wait for it."""
    with device._inbox._lock:
        device._inbox._look(thorough=True)


def taken(device):
    data = device.acquire("x")
    return data.metadata[OWN_LABEL], data.values[0], len(data), *(w.code for w in data.warnings)


def test_a_file_that_is_renamed_or_saved_again_is_not_new(watching, tmp_path):
    for name, value in (("old.txt", 1), ("older.txt", 2)):
        (tmp_path / name).write_bytes(text(value))
    device = watching()
    (tmp_path / "a.txt").write_bytes(text(3))
    assert taken(device) == ("a.txt", 3, 50)
    (tmp_path / "a.txt").rename(tmp_path / "wall.txt")
    (tmp_path / "old.txt").rename(tmp_path / "kept.txt")
    (tmp_path / "older.txt").write_bytes(text(2))
    look(device)
    (tmp_path / "b.txt").write_bytes(text(4))
    assert taken(device) == ("b.txt", 4, 50)
    (tmp_path / "b.txt").write_bytes(b"# saved on Tuesday\n" + text(4))
    look(device)
    shutil.copy(tmp_path / "wall.txt", tmp_path / "copy.txt")
    assert taken(device) == ("copy.txt", 3, 50, "same-data")


def test_a_spectrum_that_is_saved_again_does_not_pass_for_the_next_scene(tmp_path):
    with simulated(tmp_path, "by-hand") as (bench, simulators):
        simulators["spectrometer"].saves_again = True
        names = [bench.spectrometer.acquire(label).metadata["file"] for label in ("hot", "sky")]
    assert names == ["spectrum 1.dpt", "spectrum 2.dpt"]


def test_a_first_file_that_is_half_written_is_waited_for(watching, tmp_path):
    device = watching(settle=100)
    for rows, seconds in ((20, 300), (50, 1000)):
        assert device._next_file(hurried=False) is None
        (tmp_path / "a.txt").write_bytes(text(1, rows))
        look(device)
        device._inbox.waiting()[0].since -= seconds
    assert taken(device) == ("a.txt", 1, 50)


def test_a_file_that_grows_after_all_takes_the_place_of_its_part(watching, tmp_path):
    device = watching()
    (tmp_path / "a.txt").write_bytes(text(1, rows=20))
    assert taken(device) == ("a.txt", 1, 20)
    (tmp_path / "a.txt").write_bytes(text(1))
    assert taken(device) == ("a.txt", 1, 50, "file-grew")


def test_a_stop_does_not_lose_the_file_that_is_being_waited_for(watching, tmp_path):
    device = watching(settle=100)
    (tmp_path / "a.txt").write_bytes(text(1))
    look(device)
    device._inbox.waiting()[0].since -= 100
    device.context.control.stop()
    assert taken(device) == ("a.txt", 1, 50, "file-may-be-cut")
    with pytest.raises(Stopped):
        device.acquire("x")


@pytest.mark.parametrize("mode", ["wb", "r+b"], ids=["truncating", "in place"])
def test_quick_rewrites_are_all_taken_and_their_stages_are_not(watching, tmp_path, mode):
    device, path = watching(), tmp_path / "latest.txt"
    path.touch()
    for value in range(1, 5):
        with path.open(mode, buffering=0) as file:
            for part in (text(value)[:140], text(value)[140:]):
                file.write(part)
                os.utime(path, ns=(0, 10**9 * value + len(part)))
                look(device)
    assert [taken(device) for _ in range(4)] == [
        ("latest.txt", 1, 50),
        *((f"latest.txt ({value})", value, 50) for value in (2, 3, 4)),
    ]


def test_an_overwritten_version_that_waited_long_is_whole_if_the_next_is_as_long(
    watching, tmp_path
):
    device = watching(settle=100)
    for value in (1, 2):
        (tmp_path / "latest.txt").write_bytes(text(value))
        os.utime(tmp_path / "latest.txt", (value, value))
        look(device)
    for arrival in device._inbox.waiting():
        arrival.since -= 2000
    assert taken(device) == ("latest.txt", 1, 50)


def test_a_folder_may_be_made_anew_but_not_stay_away(watching, tmp_path):
    (folder := tmp_path / "in").mkdir()
    device = watching(folder=folder)
    folder.rmdir()
    folder.mkdir()
    (folder / "a.txt").write_bytes(text(1))
    assert taken(device) == ("a.txt", 1, 50)
    shutil.rmtree(folder)
    with pytest.raises(DeviceError, match="does not exist any more"):
        device.acquire("x")


def test_subfolders_and_a_recording_in_the_same_folder(watching, tmp_path):
    device = watching(pattern="*/*")
    (tmp_path / "monday").mkdir()
    (tmp_path / "monday" / "run.h5").write_bytes(text(9))
    (tmp_path / "monday" / "a.txt").write_bytes(text(1))
    assert taken(device) == (os.path.join("monday", "a.txt"), 1, 50)  # noqa: PTH118


def test_a_new_file_is_found_without_listing_the_folder(tmp_path, monkeypatch):
    settings = FolderSettings(folder=tmp_path, settle=0.01, every_file=True, timeout=60)
    with closing(WatchedFolder("folder", settings, Context())) as device:
        device.open()
        monkeypatch.setattr(listing.Listing, "_sweep", lambda self: {})
        threading.Timer(0.05, (tmp_path / "a.txt").write_bytes, [text(1)]).start()
        assert taken(device) == ("a.txt", 1, 50)


def test_watch_reports_every_file_under_its_own_name(tmp_path, monkeypatch):
    for module in (history, pipeline, stage, all_labels):
        monkeypatch.setattr(module, "MOST_LABELS", 2)
    (folder := tmp_path / "in").mkdir()
    calibrate(blackbody_views((280, 350))).save(tmp_path / "cal.h5")
    truth = {f"scene{kelvin}.dpt": kelvin for kelvin in range(290, 296)}
    for name, kelvin in truth.items():
        save(folder / name, raw(planck(GRID, kelvin)))
    run, report = tmp_path / "run.h5", tmp_path / "out"
    options = "--existing", "--settle", 0.01, "--count", 6, "-c", tmp_path / "cal.h5"
    cli_events("watch", folder, *options, "-o", run, "--report", report)
    with Run(run) as recorded:
        assert [frame.label for frame in recorded] == list(truth)
    for table, key in (("results.csv", "of"), ("trends.csv", "label")):
        rows = csv.DictReader((report / table).read_text("utf-8-sig").splitlines())
        found = {row[key]: float(row["value"]) for row in rows if row["quantity"] == "temperature"}
        assert found == pytest.approx(truth, abs=0.01)
    for name, kelvin in truth.items():
        x, y = np.loadtxt(report / "radiance" / f"{name}.csv", delimiter=",", skiprows=1).T[:2]
        assert np.interp(1000, x, y) == pytest.approx(planck(1000, kelvin), rel=1e-4)
    assert "Trends" in (report / "report.html").read_text("utf-8")
