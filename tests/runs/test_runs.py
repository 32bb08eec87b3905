import json
import random
import subprocess
import sys

import h5py
import numpy as np
import pytest
from killing import frame_number, kill_a_writer
from support import (
    GRID,
    ROOT,
    blackbody_views,
    cli,
    cli_error,
    cli_events,
    invoke,
    planck,
    raw,
    save,
)

from ftirlab import (
    RADIANCE,
    BlackbodyState,
    Frame,
    InputError,
    Interferogram,
    Notice,
    Run,
    Spectrum,
    StorageError,
    TransformSettings,
    calibrate,
)
from ftirlab.runs import Recorder
from ftirlab.runs.recorder import software_versions

SETTINGS = {"bench": {}, "procedure": {"name": "test"}, "analysis": {}}


def test_every_kind_of_frame_comes_back_exactly(tmp_path):
    noise = np.random.default_rng(0).normal(size=(3, GRID.size))
    settings = TransformSettings(range=(1.0, 2.0), centres=(7, 8), nonlinearity=(1.0, 0.1))
    frames = [
        Frame(
            Interferogram(noise[:2].astype("f4"), 1e-4, (False, True), settings),
            "é ✓",
            "blackbody",
            "hot",
            0,
            1.5,
            BlackbodyState(300.1),
        ),
        Frame(
            Interferogram(noise[0], 1e-4, warnings=(Notice("clipped", "a-code", "bench"),)),
            "b",
            temperatures={"hot": 1 / 3},
        ),
        Frame(
            Spectrum(GRID, noise[0] + 1j * noise[1], metadata={"a": 1}), "c", emissivity=0.9, step=4
        ),
        Frame(
            Spectrum(GRID, noise[0], RADIANCE, noise=noise[1], calibration_errors=noise),
            "d",
            warnings=(Notice("w"),),
        ),
    ]
    with Recorder(tmp_path / "run.h5", SETTINGS) as recorder:
        for frame in frames:
            recorder.add(frame)
    with Run(tmp_path / "run.h5") as run:
        for written, back in zip(frames, run, strict=True):
            np.testing.assert_equal(
                vars(back) | {"data": vars(back.data)}, vars(written) | {"data": vars(written.data)}
            )
        assert [(each.code, each.source) for each in run[1].data.warnings] == [("a-code", "bench")]
        assert run[0].data.sweeps.dtype == np.float32
    with pytest.raises(StorageError, match="never overwritten"):
        Recorder(tmp_path / "run.h5", SETTINGS)


@pytest.mark.parametrize("seed", range(5))
def test_a_kill_loses_no_announced_frame_and_leaves_no_wrong_one(tmp_path, seed):
    announced, kept, wrong = kill_a_writer(
        tmp_path / "run.h5", random.Random(seed).uniform(0, 0.05)
    )
    assert (kept >= announced > 0, wrong) == (True, 0)


def test_an_interrupted_run_opens_as_it_is_and_recovers(tmp_path):
    path = tmp_path / "run.h5"
    _, kept, _ = kill_a_writer(path, 0.005)
    info = cli("info", path)
    assert (info["frames"], info["complete"], info["status"]) == (kept, False, "interrupted")
    assert "not complete" in cli("replay", path, "--set", "transform.enabled=false")["warnings"][0]
    with pytest.raises(OSError, match="already open"):
        h5py.File(path, "r")
    original = path.read_bytes()
    assert cli("recover", path)["frames"] == kept
    with h5py.File(path, "r") as file:
        assert (file["index"]["frame"] >= 0).sum() == kept
    assert (tmp_path / "run.h5.interrupted").read_bytes() == original
    assert cli("recover", path)["original"] is None


def test_another_process_reads_a_run_while_it_is_written(tmp_path):
    path = tmp_path / "run.h5"
    with subprocess.Popen(
        [sys.executable, ROOT / "tests/killing.py", path, "0.002"], stdout=subprocess.PIPE
    ) as writer:
        try:
            writer.stdout.readline()
            with Run(path) as run:
                for _ in range(5):
                    announced = [int(writer.stdout.readline()) for _ in range(20)][-1]
                    run.refresh()
                    assert len(run) > announced
                    assert np.array_equal(
                        run[-1].data.sweeps, frame_number(len(run) - 1).data.sweeps
                    )
                assert run.status == "running"
            assert "still being recorded" in cli_error("recover", path)
        finally:
            writer.kill()


def test_damage_is_an_error_and_recovery_saves_the_rest(tmp_path):
    path = tmp_path / "run.h5"
    with Recorder(path, SETTINGS) as recorder:
        for number in range(3):
            recorder.add(frame_number(number))
    with h5py.File(path, "r+") as file:
        file["samples32"][40000] += 1
    with Run(path) as run, pytest.raises(InputError, match="frame 1 is damaged"):
        list(run)
    recovered = cli("recover", path, "-o", tmp_path / "saved.h5")
    assert (recovered["frames"], recovered["damaged"]) == (2, 1)
    path.write_bytes(path.read_bytes()[:5000])
    assert "cut off or damaged" in cli_error("info", path)


def test_an_interrupted_run_that_lost_its_tail_gives_an_answer_at_once(tmp_path):
    path = tmp_path / "run.h5"
    kill_a_writer(path, 0.02)
    whole = path.read_bytes()
    for kept in (100, 3000, len(whole) // 2):
        path.write_bytes(whole[:kept])
        copy = tmp_path / f"{kept}.h5"
        result = invoke("recover", path, "-o", copy)
        assert "damaged" in result.stderr
        if result.exit_code == 0:
            with Run(copy) as run:
                assert all(
                    np.array_equal(each.data.sweeps, frame_number(each.index).data.sweeps)
                    for each in run
                )


def test_a_watched_folder_replays_without_its_calibration_file(tmp_path):
    calibrate(blackbody_views((280, 315, 350))).save(tmp_path / "cal.h5")
    (tmp_path / "in").mkdir()
    for kelvin in (300, 305, 310):
        save(tmp_path / "in" / f"{kelvin}.dpt", raw(planck(GRID, kelvin)))
    arguments = ["-c", tmp_path / "cal.h5", "-o", tmp_path / "run.h5", "--existing", "--count", 3]
    events = cli_events("watch", tmp_path / "in", *arguments)
    found = [
        event["readings"]["temperature"]["value"] for event in events if event["event"] == "result"
    ]
    assert found == pytest.approx([300, 305, 310], abs=1e-3)
    assert next(event["name"] for event in events if event["event"] == "frame") == "300.dpt"
    (tmp_path / "cal.h5").unlink()
    assert (
        cli("replay", tmp_path / "run.h5", "-o", tmp_path / "out")["results"]
        == events[-1]["results"]
    )
    assert len((tmp_path / "out/trends.csv").read_text().splitlines()) == 4
    assert (
        json.loads((tmp_path / "out/results.json").read_text())["results"] == events[-1]["results"]
    )


def test_versions_keep_the_key_of_a_library_that_is_no_longer_needed():
    assert software_versions()["lmfit"] == "not used"
    assert software_versions()["numpy"] == np.__version__
