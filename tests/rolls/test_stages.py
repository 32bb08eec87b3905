import json
import os
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest
from support import cli, cli_error

from ftirlab import InputError, Pipeline, RollProject
from ftirlab.core.plugins import registered
from ftirlab.pipeline.roll import Digitizer
from ftirlab.pipeline.roll_stages.paper import tile_frames
from ftirlab.pipeline.settings import roll_stage_classes
from ftirlab.rolls.overlay import write_png
from ftirlab.rolls.project_keys import RecordKeys
from ftirlab.rolls.references import built_in_reference
from ftirlab_simulators.paper_roll import PaperRoll

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def outside_stage(tmp_path, monkeypatch):
    """The one in the docs, installed."""
    page = (STORED.parents[1] / "docs" / "extending.md").read_text("utf-8")
    (tmp_path / "line_depth.py").write_text(page.split("# line_depth.py\n")[1].split("```")[0])
    monkeypatch.syspath_prepend(tmp_path)
    point = EntryPoint("roll.depth", "line_depth:LineDepth", "ftirlab.stages")
    monkeypatch.setitem(registered("stages"), "roll.depth", point)


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """A small roll, and the project of its two tiles."""
    truth = built_in_reference(2894, 2921).crop((2894, 2921))
    values = truth.values / truth.values.max()
    roll = PaperRoll(truth.wavenumber, values, per_pixel=0.012, height=1000, pen=5)
    folder = tmp_path_factory.mktemp("tiles")
    write_png(folder / "1.png", roll.read(0, 1600))
    write_png(folder / "2.png", roll.read(1000, roll.width))
    return roll, RollProject(tiles=[folder / "1.png", folder / "2.png"], range=(2893, 2920))


def test_an_ordinary_pipeline_digitizes_tiles(drawn):
    roll, project = drawn
    pipeline = Pipeline({"reference": {"range": "2893:2920"}}, stages=roll_stage_classes())
    first, last = (pipeline.process(frame)[-1] for frame in tile_frames(project.tiles))
    pipeline.close()
    assert ("signal" in first.products, first.errors, last.errors) == (False, [], [])
    found = last.products["signal"].crop((2895, 2920))
    error = found.values - np.interp(found.wavenumber, roll.wavenumber, roll.intensity)
    assert np.sqrt(np.mean(error**2)) < 0.015


def test_a_change_redoes_only_what_it_concerns(drawn):
    project, said = drawn[1], []

    def redone(**changes):
        nonlocal project
        said.clear()
        digitizer.run(project := project.changed(**changes))
        return said

    with Digitizer(said.append) as digitizer:
        digitizer.sheet(project)
        assert said == ["Stitching"]
        assert redone()[0] == "Following the pen"
        assert redone(title="Again", site="jungfraujoch") == []
        assert redone(corrections=[(400, 300, 409, 300)], axis="linear") == [
            "Finding zero",
            "Calibrating",
        ]
        with pytest.raises(InputError, match="gone"):
            redone(reference="gone.csv")
        assert redone(reference=None) == ["Preparing the reference", "Calibrating"]


def test_an_outside_stage_follows_the_digitizer(drawn, tmp_path, outside_stage):
    roll, project = drawn
    project.changed(analysis={"depth": {"centre": 2906}, "gone": {}}).save(tmp_path)
    result = cli("roll", "digitize", tmp_path)
    deepest = roll.intensity[np.abs(roll.wavenumber - 2906) <= 1].min()
    assert result["readings"]["depth"]["value"] == pytest.approx(1 - deepest, abs=0.02)
    assert "stage-missing" in [notice["code"] for notice in result["notices"]]
    assert "depth" not in Pipeline().stages


def test_a_failing_outside_stage_costs_no_spectrum_and_the_spectrum_flows_on(drawn, outside_stage):
    with Digitizer() as digitizer:
        result = digitizer.run(drawn[1].changed(analysis={"depth": {"centre": 1000}}))
    assert "stage-failed" in [notice.code for notice in result.warnings]
    outcome = Pipeline(strict=True).process(result.frame())[-1]
    assert np.array_equal(outcome.products["signal"].values, result.spectrum().values)


def test_a_bench_neither_imports_nor_records_the_digitizer():
    program = (
        "import json, sys, ftirlab; settings = ftirlab.Pipeline().settings; "
        "print(json.dumps([[*settings], [name for name in sys.modules if '.roll' in name]]))"
    )
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    recorded, imported = json.loads(said.stdout)
    assert (set(recorded) & set(roll_stage_classes()), imported) == (set(), [])


def test_every_key_of_a_project_reaches_one_stage_or_is_for_the_record():
    of_stages = [
        key
        for stage in roll_stage_classes().values()
        for key in stage.settings_model.model_fields
        if key != "enabled"
    ]
    others = [*RecordKeys.model_fields, "tiles", "edited_on", "analysis"]
    assert sorted(of_stages + others) == sorted(RollProject.model_fields)


@pytest.mark.parametrize("version", [1, 2])
def test_a_project_is_stored_in_the_oldest_format_that_holds_it(version, tmp_path):
    project = RollProject.load(STORED / f"version_{version}" / "roll")
    project.save(tmp_path)
    assert (tmp_path / "roll.toml").read_text("utf-8").startswith(f"format = {version}\n")
    assert RollProject.load(tmp_path) == project
    assert project.analysis == ({"depth": {"centre": 2906}} if version == 2 else {})


def test_a_roll_that_the_tracer_refuses_is_traced_by_hand(drawn, tmp_path):
    roll, _ = drawn
    write_png(tmp_path / "faded.png", np.full((roll.height, roll.width, 3), 240, np.uint8))
    project = RollProject(tiles=[tmp_path / "faded.png"], range=(2893, 2920), zero_row=900)
    project.save(tmp_path)
    assert "trace by hand" in cli_error("roll", "digitize", tmp_path)
    columns = np.arange(2200, 0, -6)
    heights = np.interp(2894 + 0.012 * columns, roll.wavenumber, roll.intensity)
    project.changed(points=np.c_[columns, 900 - 800 * heights].tolist()).save(tmp_path)
    result = cli("roll", "digitize", tmp_path)
    assert {"traced-by-hand", "tracer-refused"} <= {each["code"] for each in result["notices"]}
    assert result["range"] == pytest.approx([2894 + 0.012 * 4, 2894 + 0.012 * 2200], abs=0.05)
    assert (result["trace"]["method"], result["trace"]["points"]["seen"]) == ("hand", 0)


def test_a_tile_that_changes_on_disk_is_stitched_again(tmp_path):
    project = RollProject(tiles=[tmp_path / "tile.png"])
    with Digitizer() as digitizer:
        for time, width in enumerate((300, 400)):
            write_png(project.tiles[0], np.full((200, width, 3), 240, np.uint8))
            os.utime(project.tiles[0], (time, time))
            assert digitizer.sheet(project).width == width
