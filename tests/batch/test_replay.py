import json
import shutil

from support import (
    calibration_steps,
    cli,
    cli_error,
    cli_events,
    coarse_bench,
    invoke,
    procedure_file,
)

from ftirlab.jobs.replays import replay_job


def statuses(*arguments):
    return [job["status"] for job in cli("replay", *arguments)["jobs"]]


def test_runs_of_one_name_are_replayed_once_for_each_setting(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = procedure_file(tmp_path, *calibration_steps(), {"do": "acquire", "scene": "wall"})
    cli_events("run", steps, "--bench", coarse_bench(tmp_path), "-o", "monday/run.h5")
    shutil.copytree("monday", "tuesday")
    batch = ("*/run.h5", "-o", "again")
    assert statuses(*batch, "--workers", 2) == ["done", "done"]
    written = json.loads((tmp_path / "again/monday-run/results.json").read_bytes())
    assert written["results"] == cli("replay", "monday/run.h5")["results"]

    batch += ("--workers", 1)
    (tmp_path / "again/tuesday-run/results.csv").unlink()
    assert statuses(*batch) == ["skipped", "done"]
    assert list(tmp_path.glob("again/*/radiance/*.csv"))
    batch += ("--set", "calibration.enabled=false")
    assert statuses(*batch) == ["done", "done"]
    assert not list(tmp_path.glob("again/*/radiance/*.csv"))

    (tmp_path / "friday").mkdir()
    (tmp_path / "friday/run.h5").write_text("damaged")
    result = invoke("replay", *batch, "--json")
    found = [job["status"] for job in json.loads(result.stdout)["jobs"]]
    assert (result.exit_code, found) == (1, ["failed", "skipped", "skipped"])
    assert "-o" in cli_error("replay", "*/run.h5")


def test_a_folder_is_named_by_its_own_run_alone(tmp_path):
    runs = ("may/monday/run.h5", "june/monday/run.h5", "out/x/run.h5", "sample é.h5")
    assert [replay_job(tmp_path / run, tmp_path / "out").target.name for run in runs] == [
        "may-monday-run",
        "june-monday-run",
        "x-run",
        "sample_é",
    ]
