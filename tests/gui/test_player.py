"""A recording, and files, as the window's player shows them."""

import json
from contextlib import closing

import pytest
from driving import until
from support import GRID, blackbody_views, coarse_bench, make_bench, planck, raw, save

import ftirlab
from ftirlab import Frame, Pipeline
from ftirlab.display.events import Failed
from ftirlab.display.player import Player
from ftirlab.experiment.recording import Ending, Recording


def calibration(path, error=0):
    views = [(view, kelvin + error) for view, kelvin in blackbody_views((280, 350))]
    ftirlab.calibrate(views).save(path)
    return path


def test_a_file_that_was_saved_anew_during_a_recording_is_recorded_anew(tmp_path):
    pipeline = Pipeline({"calibration": {"file": str(calibration(tmp_path / "cal.h5", error=5))}})
    recording = Recording(tmp_path / "run.h5", make_bench(coarse_bench(tmp_path)), pipeline, "Test")
    calibration(tmp_path / "cal.h5")
    recording.analysis.configure("calibration", {"linear": True})
    recording.note_settings(0, "calibration", {"linear": True})
    recording.add(Frame(raw(planck(GRID, 300)), "wall"))
    recording.end(Ending("stopped", complete=True))
    found = ftirlab.replay(tmp_path / "run.h5").results["temperature"]["wall"]["temperature"]
    assert found["value"] == pytest.approx(300, abs=0.01)


def test_files_of_one_name_from_two_folders_are_both_exported(tmp_path):
    files = [calibration(tmp_path / "cal.h5")]
    for kelvin in (300, 320):
        (folder := tmp_path / str(kelvin)).mkdir()
        save(folder / "wall.dpt", raw(planck(GRID, kelvin)))
        files.append(folder / "wall.dpt")
    with closing(Player(files)) as player:
        player.export(tmp_path / "out")
        until(lambda: player.idle)
    fits = json.loads((tmp_path / "out/results.json").read_text())["results"]["temperature"]
    assert [round(each["temperature"]["value"]) for each in fits.values()] == [300, 320]


def test_two_calibrations_are_not_chosen_between(tmp_path):
    save(tmp_path / "wall.dpt", raw(planck(GRID, 300)))
    files = [tmp_path / "wall.dpt", calibration(tmp_path / "a.h5"), calibration(tmp_path / "b.h5")]
    with closing(Player(files)) as player:
        event = player.events.get(timeout=30)
    assert isinstance(event, Failed)
    assert "Open only one" in event.message
