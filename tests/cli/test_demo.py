import csv
import hashlib
import json

import pytest
from support import ROOT, cli, cli_error


def test_results_lie_near_the_truth(demo):
    checks = demo[1]["checks"]
    assert len(checks) >= 6
    for name, check in checks.items():
        assert abs(check["value"] - check["truth"]) < 3 * check["uncertainty"], name
        assert check["uncertainty"] < max(0.5, 0.04 * check["truth"] * (check["unit"] != "K")), name


def test_replay_gives_identical_results_and_changes_nothing(demo):
    folder, live = demo
    before = hashlib.sha256((folder / "run.h5").read_bytes()).digest()
    assert cli("replay", folder / "run.h5")["results"] == live["results"]
    assert hashlib.sha256((folder / "run.h5").read_bytes()).digest() == before


def test_replay_with_changed_settings(demo):
    folder, live = demo
    changes = [
        "--set",
        "gas.enabled=false",
        "--set",
        "temperature.emissivity=1",
        "--set",
        "temperature.range=850:1100",
    ]
    results = cli("replay", folder / "run.h5", *changes)["results"]
    assert "gas" not in results
    before, after = (each["temperature"]["ice pack"] for each in (live["results"], results))
    assert after["range"] == pytest.approx([850, 1100], abs=1)
    assert after["temperature"]["value"] > before["temperature"]["value"] + 1
    assert "Did you mean 'range'" in cli_error(
        "replay", folder / "run.h5", "--set", "gas.rnage=1:2"
    )


def test_what_is_written(demo):
    folder, _ = demo
    info = cli("info", folder / "run.h5")
    assert (info["frames"], info["complete"], info["simulated"]) == (15, True, True)
    assert {"ftirlab", "numpy"} <= info["versions"].keys()
    assert "SIMULATED" in (folder / "report.html").read_text(encoding="utf-8")
    with (folder / "results.csv").open() as file:
        assert any(row["of"] == "skin" and row["unit"] == "K" for row in csv.DictReader(file))
    assert "never overwritten" in cli_error("demo", "-o", folder)


def test_a_report_leaves_nothing_of_the_one_before(demo, tmp_path):
    cli("replay", demo[0] / "run.h5", "-o", tmp_path, "--set", "gas.enabled=false")
    (tmp_path / "radiance" / "mine.csv").write_text("1,2\n")
    (tmp_path / "trends.csv").write_text("1,2\n")
    cli("replay", ROOT / "tests/stored/version_1/run.h5", "-o", tmp_path)
    assert {path.name for path in tmp_path.glob("radiance/*")} == {"wall.csv", "mine.csv"}
    assert (tmp_path / "trends.csv").exists()
    assert "SIMULATED" in json.loads((tmp_path / "results.json").read_text())["about"]


def test_a_setting_that_fails_on_every_frame_is_an_error():
    run = ROOT / "tests/stored/version_1/run.h5"
    assert "no data in the range" in cli_error("replay", run, "--set", "temperature.range=8:12")
