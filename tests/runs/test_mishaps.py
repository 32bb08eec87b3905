"""What becomes of a run's file when it is cut off, cannot grow, or is taken from its writer."""

import os
import shutil
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from killing import frame_number
from support import (
    NO_ANALYSIS,
    blackbody_views,
    cli,
    cli_error,
    coarse_bench,
    make_bench,
    posix_only,
    procedure,
    procedure_file,
)

from ftirlab import Run, StorageError, calibrate
from ftirlab.experiment.engine import Engine, record
from ftirlab.experiment.events import FrameRecorded
from ftirlab.runs import Recorder

SETTINGS = {"bench": {}, "procedure": {"name": "test"}, "analysis": {}}
HEAT = {"do": "set", "blackbody": "hot", "temperature": "80C"}
WALLS = {"do": "repeat", "times": 6, "steps": [{"do": "acquire", "scene": "wall"}]}


def right_frames(path):
    with Run(path) as run:
        for number, frame in enumerate(run):
            assert np.array_equal(frame.data.sweeps, frame_number(number).data.sweeps)
        return len(run), run.complete, [notice.code for notice in run.warnings]


def test_the_checksums_decide_what_is_left_of_a_run_that_is_cut_off(tmp_path):
    path = tmp_path / "run.h5"
    with Recorder(path, SETTINGS) as recorder:
        for number in range(12):
            recorder.add(frame_number(number))
        recorder.log({"event": "end", "status": "finished", "complete": True})
    whole = path.read_bytes()
    ends = [whole.index(frame_number(n).data.sweeps.tobytes()[-64:]) + 64 for n in range(12)]
    for size in [len(whole) - 100, *range(200_000, len(whole), 77_777)]:
        path.write_bytes(whole[:size])
        within = sum(end <= size for end in ends)
        assert right_frames(path) == (within, within == 12, ["cut-off"])
    path.write_bytes(whole[:-100])
    assert (cli("info", path)["frames"], cli("info", path)["status"]) == (11, "damaged")
    assert "cut off" in " ".join(
        cli("replay", path, "--set", "transform.enabled=false")["warnings"]
    )
    assert cli("recover", path)["damaged"] == 1
    assert right_frames(path) == (11, False, [])


def test_a_calibration_has_no_checksums_and_so_is_refused_if_cut_off(tmp_path):
    calibrate(blackbody_views((280, 350))).save(path := tmp_path / "cal.h5")
    path.write_bytes(path.read_bytes()[:-100])
    assert "cut off" in cli_error("info", path)


@posix_only
def test_the_frames_that_are_called_safe_after_a_write_error_are(tmp_path):
    program = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))\n"
        "from ftirlab.cli import main; main()"
    )
    steps, path = procedure_file(tmp_path, WALLS | {"times": 500}), tmp_path / "run.h5"
    arguments = ["run", steps, "--bench", coarse_bench(tmp_path), "-o", path]
    arguments += [f"--set={stage}.enabled=false" for stage in NO_ANALYSIS]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )
    announced = done.stdout.count("Frame ")
    assert (done.returncode, announced > 3) == (1, True)
    assert done.stderr.endswith(f"(File too large). The {announced} frames before are safe.\n")
    assert cli("info", path)["frames"] == cli("recover", path)["frames"] >= announced


def struck_at_the_fourth_frame(tmp_path, strike):
    bench, path, announced = make_bench(coarse_bench(tmp_path)), tmp_path / "in" / "run.h5", []

    def listen(event):
        if isinstance(event, FrameRecorded):
            announced.append(event.frame)
            if len(announced) == 2:
                shutil.copy(path, tmp_path / "earlier")
            if len(announced) == 4:
                strike(path, tmp_path / "earlier")

    steps = procedure(tmp_path, HEAT, WALLS)
    summary = record(steps, bench, path, settings=NO_ANALYSIS, emit=listen)
    assert (summary.status, summary.frames) == ("failed", len(announced))
    assert not bench.simulation.world.blackbodies["hot"].enabled
    return summary, announced


@posix_only
@pytest.mark.parametrize(
    "strike",
    [
        lambda path, earlier: path.unlink(),
        lambda path, earlier: earlier.replace(path),
        lambda path, earlier: shutil.rmtree(path.parent),
    ],
    ids=["deleted", "replaced", "its folder deleted"],
)
def test_a_run_whose_file_is_taken_away_is_saved_under_another_name(tmp_path, strike):
    summary, announced = struck_at_the_fourth_frame(tmp_path, strike)
    assert summary.path == tmp_path / "in" / "run.rescued.h5"
    assert f"saved as {summary.path}" in summary.error
    with Run(summary.path) as run:
        assert (run.is_ordinary, run.status) == (True, "failed")
        for kept, frame in zip(run, announced, strict=True):
            assert np.array_equal(kept.data.sweeps, frame.data.sweeps)


@posix_only
def test_a_file_that_is_written_over_ends_the_run_and_is_left_alone(tmp_path):
    summary, _ = struck_at_the_fourth_frame(tmp_path, lambda path, old: shutil.copyfile(old, path))
    assert "overwritten by another program" in summary.error
    assert summary.path.read_bytes() == (tmp_path / "earlier").read_bytes()


def test_a_frame_is_on_the_disk_before_it_is_announced(tmp_path, monkeypatch):
    path, synced = tmp_path / "run.h5", []

    def sync(descriptor):
        assert os.path.samestat(os.fstat(descriptor), path.stat())
        synced.append(path.read_bytes())

    with Recorder(path, SETTINGS) as recorder:
        monkeypatch.setattr(os, "fsync", sync)
        recorder.add(frame_number(0))
        (tmp_path / "after a power cut.h5").write_bytes(synced.pop())
    assert right_frames(tmp_path / "after a power cut.h5")[0] == 1
    assert synced == [path.read_bytes()]


@pytest.mark.parametrize("by_hand", [True, False])
def test_a_storage_error_makes_safe_without_waiting_for_the_close(tmp_path, monkeypatch, by_hand):
    def fail(*_):
        raise StorageError("The disk is gone.")

    monkeypatch.setattr(Recorder, "add", fail)
    with closing(Engine(make_bench(coarse_bench(tmp_path)))) as engine:
        engine.connect()
        hot = engine.bench.simulation.world.blackbodies["hot"]
        if by_hand:
            engine.start_recording(tmp_path / "run.h5")
            engine.session.set("hot", "80C")
            with pytest.raises(StorageError), engine.attending() as session:
                session.acquire("wall")
        else:
            steps = procedure(tmp_path, HEAT, WALLS)
            engine.run(steps, tmp_path / "run.h5", leave_blackbodies_on=True)
        assert (hot.set_point, hot.enabled) == (pytest.approx(353.15), False)
    assert cli("info", tmp_path / "run.h5")["error"] == "The disk is gone."
