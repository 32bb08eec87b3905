"""The docs' example stage, installed as anyone's package would be."""

import json
import os
import re
import subprocess

import pytest
from support import FTIRLAB, ROOT, calibration_steps, cli, coarse_bench, procedure_file


@pytest.fixture(scope="module")
def with_the_stage(tmp_path_factory):
    """Runs a command in a process that has it."""
    site = tmp_path_factory.mktemp("site")
    page = (ROOT / "docs/extending.md").read_text("utf-8")
    (site / "band_mean.py").write_text(re.search(r"# band_mean\.py\n(.*?)```", page, re.DOTALL)[1])
    (about := site / "band_mean-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: band_mean\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[ftirlab.stages]\nband_mean = band_mean:BandMean\n")
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    variables = os.environ | {"PYTHONPATH": path, "PYTHONUTF8": "1"}
    return lambda *arguments: subprocess.check_output(
        [*FTIRLAB, *map(str, arguments)], env=variables, encoding="utf-8"
    )


def test_it_shows_everywhere_and_its_run_replays_without_it(with_the_stage, tmp_path):
    steps = procedure_file(tmp_path, *calibration_steps(), {"do": "acquire", "scene": "wall"})
    where = ("--bench", coarse_bench(tmp_path), "-o", tmp_path / "run.h5", "--report", tmp_path)
    printed = with_the_stage("run", steps, *where, "--set", "band_mean.centre=1000")
    value = json.loads((tmp_path / "results.json").read_text())["results"]["band_mean"]["wall"]
    value = value["band_mean"]["value"]
    assert 60 < value < 110
    assert re.search(r"band mean +wall +\d+\.\d+ ±", printed)
    assert f"band mean,wall,{value:.8g}," in (tmp_path / "results.csv").read_text()
    assert "<h2>Band mean</h2>" in (tmp_path / "report.html").read_text("utf-8")

    without = cli("replay", tmp_path / "run.h5")
    assert "stage-missing" in [notice["code"] for notice in without["notices"]]
    assert (
        without["results"]["temperature"]
        == cli("info", tmp_path / "run.h5")["results"]["temperature"]
    )


def test_it_stays_off_in_an_older_run_until_it_is_asked_for(with_the_stage):
    older = ("replay", ROOT / "tests/stored/version_1/run.h5", "--json")
    assert "band_mean" not in json.loads(with_the_stage(*older))["results"]
    asked = with_the_stage(*older, "--set", "band_mean.enabled=true")
    assert "band_mean" in json.loads(asked)["results"]
