import json
import os
import shutil

import pytest
from support import cli

from ftirlab import RollProject
from ftirlab.rolls.freshness import doubt_about_results, made_from


@pytest.fixture
def roll(tmp_path):
    """A project with current results."""
    (folder := tmp_path / "rolls" / "one").mkdir(parents=True)
    (folder / "tile.png").write_bytes(b"pixels")
    (folder / "spectrum.csv").write_text("wavenumber,intensity\n2900,1\n2901,0.5\n")
    project = RollProject(tiles=[folder / "tile.png"], start="1951-10-12 14:55 Europe/Zurich")
    project.save(folder)
    (folder / "housekeeping.json").write_text(json.dumps({"made_from": made_from(project)}))
    return folder


def catalog(roll):
    return cli("roll", "catalog", roll.parent, "-o", roll.parents[1] / "archive")


@pytest.mark.parametrize(
    "changes", [{"corrections": [(1, 2, 3, 4)]}, {"title": "New"}, {"points": [(1, 2)]}]
)
def test_results_older_than_their_project_leave_the_archive(roll, changes):
    assert len(catalog(roll)["spectra"]) == 1
    (project := RollProject.load(roll)).changed(**changes).save(roll)
    result = catalog(roll)
    assert result["spectra"] == []
    assert f"Changed since: {next(iter(changes))}." in result["warnings"][0]
    assert not list(roll.parents[1].glob("archive/spectra/*/spectrum.csv"))
    project.save(roll)
    assert catalog(roll)["warnings"] == []


def test_a_copy_is_current_until_a_tile_changes(roll, tmp_path):
    copy = shutil.copytree(roll, tmp_path / "à côté")
    os.utime(copy / "tile.png", (1, 1))
    os.utime(copy / "housekeeping.json", (1, 1))
    assert doubt_about_results(copy) is None
    (copy / "tile.png").write_bytes(b"PIXELS")
    assert "Changed since: tile.png." in doubt_about_results(copy)
    (copy / "tile.png").unlink()
    assert doubt_about_results(copy) is None


@pytest.mark.parametrize("fault", ["of release 0.1.0", "unreadable project"])
def test_results_that_cannot_be_compared_are_published_with_a_warning(roll, fault):
    if fault == "unreadable project":
        (roll / "roll.toml").write_text("format = 99")
    else:
        (roll / "housekeeping.json").write_text("{}")
        assert doubt_about_results(roll) is None
        os.utime(roll / "housekeeping.json", (1, 1))
    result = catalog(roll)
    assert len(result["spectra"]) == 1
    assert [notice["code"] for notice in result["notices"]] == ["results-maybe-outdated"]
    assert "may be older" in (roll.parents[1] / "archive" / "index.html").read_text("utf-8")
