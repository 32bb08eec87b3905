"""The faults of the simulated world, and how the benchmark judges what comes of them."""

import importlib
from types import SimpleNamespace

import numpy as np
import pytest
from support import ROOT

from ftirlab import calibrate, fit_temperature, read_raw, transform
from ftirlab_simulators.opus_files import BrukerMeasurement


@pytest.fixture
def hostile(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    names = ("case", "lab", "scoring")
    return SimpleNamespace(**{name: importlib.import_module(f"hostile.{name}") for name in names})


@pytest.mark.parametrize(
    ("value", "code", "verdict"),
    [
        (300.29, "", "right"),
        (300.31, "", "confidently wrong"),
        (305.0, "drift", "doubted"),
        (305.0, "clipped", "confidently wrong"),
        (np.nan, "", "confidently wrong"),
    ],
)
def test_only_a_notice_of_the_real_cause_excuses_a_miss(hostile, value, code, verdict):
    family = SimpleNamespace(CAUSES={"drift": {"drift"}, "glare": {"clipped"}}, STANDING=set())
    case = hostile.case.Case(None, {"wall": hostile.case.Truth(300.0)}, ("drift",))
    result = hostile.case.Result(value, 0.1, ((code, "text"),) if code else ())
    (outcome,) = hostile.scoring.judge(family, 1, case, {"wall": result})
    assert outcome.verdict == verdict
    assert hostile.scoring.is_false_alarm(outcome) == bool(code)


def test_a_stretch_moves_the_band_of_carbon_dioxide(hostile):
    def deepest(stretch):
        part = transform(hostile.lab.Lab(1, resolution=1.0, axis_stretch=stretch).view("skin"))
        part = part.crop((660, 680))
        return part.wavenumber[
            np.argmax(np.abs(part.values - np.convolve(part.values, [1 / 9] * 9, "same"))[5:-5]) + 5
        ]

    assert deepest(0.01) - deepest(0) == pytest.approx(6.7, abs=0.6)


def test_a_wandering_sign_changing_lab_is_measured_right(hostile):
    faults = {"burst_wander": 20, "own_emissivity": 1.0, "instrument_temperature": "303K"}
    lab = hostile.lab.Lab(1, resolution=8.0, kept=4, **faults)
    views = lab.blackbody_views((278, 298, 328, 353))
    assert np.ptp(np.abs(views[-1][0].sweeps - views[-1][0].sweeps.mean()).argmax(axis=1)) > 10
    found = fit_temperature(calibrate(views).apply(lab.view("skin")), emissivity=0.98).temperature
    assert found.value == pytest.approx(lab.world.surfaces["skin"], abs=3 * found.uncertainty)


def test_opus_files_that_state_a_new_gain_and_aperture_are_doubted(hostile, tmp_path):
    lab = hostile.lab.Lab(1, gain_change=2.0, aperture_change=0.5)

    def measured(scene):
        lab.world.scene = scene
        (tmp_path / "a.0").write_bytes(
            BrukerMeasurement.take(lab.world, 8.0, 16, scene).opus_file()
        )
        return read_raw(tmp_path / "a.0")

    states = [state for _, state in lab.blackbody_views((283, 343))]
    calibration = calibrate([(measured(state.source), state) for state in states])
    lab.world.operate("readjust")
    assert (
        "aperture is 3 mm, not 6 mm; the gain is 2, not 1"
        in calibration.apply(measured("skin")).warnings[0]
    )
