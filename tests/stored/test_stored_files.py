"""What users have stored must always open. Never remake these files: add a folder beside them."""

from pathlib import Path

import numpy as np
import pytest
from support import cli, planck

import ftirlab
from ftirlab.bench.description import BenchDescription
from ftirlab.experiment.guide import Guide

FOLDER = Path(__file__).parent / "version_1"


def test_a_run():
    with ftirlab.Run(FOLDER / "run.h5") as run:
        frames = [run[index] for index in range(len(run))]
        assert run.complete
    assert [frame.label for frame in frames] == ["cold 288.15 K", "hot 333.15 K", "wall"]
    assert frames[0].blackbody.emissivity == 0.995
    recorded = cli("info", FOLDER / "run.h5")["results"]["temperature"]["wall"]["temperature"]
    replayed = ftirlab.replay(FOLDER / "run.h5").results["temperature"]["wall"]["temperature"]
    assert recorded["value"] == pytest.approx(290.6617, abs=1e-4)
    assert replayed["value"] == pytest.approx(recorded["value"], abs=0.01)


def test_a_guide_keeps_its_steps_and_its_answers():
    guide = Guide.load(FOLDER / "guide.toml")
    assert len(guide.steps_on(BenchDescription.load("simulated"))) == 16
    (key,) = cli("answer-key", "--guide", FOLDER / "guide.toml", "--groups", 1)["groups"]
    assert (key["surfaces"]["skin"], key["column"]) == pytest.approx((303.65, 2221.37), abs=0.01)


def test_a_calibration_and_a_spectrum():
    with ftirlab.Run(FOLDER / "run.h5") as run:
        radiance = ftirlab.Calibration.load(FOLDER / "calibration.h5").apply(run[2].data)
    stored = ftirlab.read(FOLDER / "radiance.nc")
    for name in ("wavenumber", "values", "noise", "calibration_errors"):
        expected = pytest.approx(getattr(stored, name), rel=1e-4, abs=1e-4, nan_ok=True)
        assert getattr(radiance, name) == expected
    assert ftirlab.fit_temperature(stored).temperature.value == pytest.approx(290.66, abs=0.01)


@pytest.mark.parametrize("method", ["fit", "project"])
def test_a_cleaning_model(method):
    x = np.arange(900.0, 940)
    truth = planck(x, 285 + 2 * np.sin(x / 3))
    given = np.select([x == 910, x == 925], [np.nan, 1.3 * truth], truth)
    model = ftirlab.CleaningModel.load(FOLDER / "cleaning.h5")
    result = ftirlab.clean(model, x, given, reconstruction=method)
    assert result.reason[result.reason > 0].tolist() == [3, 9]
    assert result.radiance == pytest.approx(truth, rel=2e-3)


def test_a_roll_project():
    project = ftirlab.RollProject.load(FOLDER / "roll")
    assert project.tiles == (FOLDER / "roll" / "tile-1.png",)
    assert project.reference == FOLDER / "roll" / "reference.csv"
    assert (project.start.isoformat(), project.end.minute) == ("1951-10-12T14:55:00+00:00", 40)
    assert project.site.altitude == 3580
    expected = {
        "title": "Rouleau n\u00b0 1", "notes": "Two\nlines", "temperature": 268.15, "humidity": 40,
        "range": (2885, 2928), "resolution": 0.3, "axis": "cubic", "method": "column-mean",
        "ink": (192, 32, 32), "upside_down": True, "remove_upticks": False,
        "masks": ((1, 2, 10, 12),), "corrections": ((20, 5, 30, 6),), "zero_row": 28,
        "pairs": ((4, 2890.5), (60, 2920.25)), "edited_on": (64, 32),
    }  # fmt: skip
    assert {key: getattr(project, key) for key in expected} == expected
