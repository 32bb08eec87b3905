"""Each doubt of a calibration, raised by its own cause and told apart from the others."""

from dataclasses import replace

import numpy as np
import pytest
from support import GRID, blackbody_views, gain, interferogram, planck, raw

from ftirlab import InputError, Spectrum, calibrate
from ftirlab.analysis.calibration.signals import ScanGeometry
from ftirlab.analysis.calibration.slips import Blocks

THREE, FOUR = (280, 320, 355), (280, 300, 330, 355)


def said(result):
    """The texts by their codes. All must name the calibration as their source."""
    assert {each.source for each in result.warnings} <= {"calibration"}
    return {each.code: each for each in result.warnings}


def scan(kelvin, **options):
    return interferogram(lambda x: planck(x, kelvin), name=f"{kelvin} K", **options)


def stating(views, **metadata):
    (first, kelvin), *rest = views
    return [(replace(first, metadata=metadata), kelvin), *rest]


@pytest.mark.parametrize(
    ("views", "code", "words"),
    [
        (blackbody_views(THREE, loss=0.1), "unchecked-nonlinearity", "three blackbodies"),
        (blackbody_views(FOUR, loss=-0.1), "unusual-nonlinearity", "changes by +"),
        (blackbody_views((550, 580, 600)), "temperature-unit", "above 260 C"),
        (blackbody_views((150, 320, 355)), "temperature-unit", "150 K is -123 C"),
        (
            stating(blackbody_views(THREE), blackbody_temperature=280.5),
            "label-differs",
            "given as 280.00 K, which was used, but its file states 280.50 K",
        ),
    ],
)
def test_what_is_odd_about_the_blackbodies(views, code, words):
    assert words in said(calibrate(views))[code]


def test_spectra_of_a_warm_instrument_are_blind_to_cold():
    views = [(Spectrum(GRID, planck(GRID, k) - planck(GRID, 290)), k) for k in (300, 320, 355)]
    assert "like a scene at 290 K" in said(calibrate(views))["blind-to-cold"]


def test_liquid_nitrogen_and_a_label_within_its_uncertainty_are_not_odd():
    assert not said(calibrate(stating(blackbody_views((77, 320, 355)), blackbody_temperature=77.2)))


@pytest.fixture(scope="module")
def calibration():
    return calibrate(stating(blackbody_views(THREE, noise=0.02), time="1970-01-01T00:00"))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (20 * raw(planck(GRID, 355)).values, "20 times the strongest"),
        (1e-3 * raw(planck(GRID, 355)).values, "next to no signal"),
        (np.full(GRID.size, 0.08), "does not fall off"),
        (gain(GRID) * (-0.2 - 0.4) * planck(GRID, 290), "far below zero"),
    ],
)
def test_each_sign_that_a_spectrum_is_not_raw(calibration, values, words):
    assert words in said(calibration.apply(Spectrum(GRID, values)))["not-raw"]


@pytest.mark.parametrize(("below", "expected"), [(0.0, []), (1.0, ["not-raw"])])
def test_light_below_the_band_of_a_detector_that_cuts_off_sharply(below, expected):
    def view(kelvin, below=0.0):
        return Spectrum(GRID, np.where(GRID < 900, below * 90, planck(GRID, kelvin)))

    made = calibrate([(view(kelvin), kelvin) for kelvin in THREE])
    assert list(said(made.apply(view(300, below)))) == expected
    dark_with_stray_light = Spectrum(GRID, np.where(GRID < 920, 4.5, planck(GRID, 300)))
    assert not said(made.apply(dark_with_stray_light))


@pytest.mark.parametrize(("hours", "old"), [(11.9, False), (12.1, True), (-12.1, True)])
def test_a_calibration_is_old_after_twelve_hours(calibration, hours, old):
    radiance = calibration.apply(raw(planck(GRID, 300)), time=3600 * hours)
    assert list(said(radiance)) == ["old-calibration"] * old


@pytest.mark.parametrize(
    ("has_sign", "depth", "folded"), [(False, 0.3, False), (False, 0.7, True), (True, 0.9, False)]
)
def test_a_line_that_dips_to_the_instruments_own_emission(calibration, has_sign, depth, folded):
    """The instrument emits 0.4 of this scene, so a line that is 0.6 deep reaches no signal."""
    signal = raw(planck(GRID, 290) * (1 - depth * np.exp(-(((GRID - 1050) / 30) ** 2))))
    signal = signal if has_sign else replace(signal, values=np.abs(signal.values))
    assert list(said(calibration.apply(signal))) == ["folded-spectrum"] * folded


@pytest.fixture(scope="module")
def of_scans():
    return calibrate([(scan(kelvin), kelvin) for kelvin in (278, 340)])


def test_a_slip_is_named_where_the_instrument_counts_its_fringes(of_scans):
    assert list(said(of_scans.apply(scan(250, slip=3)))) == ["slipped-scan"]


@pytest.mark.parametrize(
    "change", [{"step": 1.0001 / 8000}, {"backward": (False, False)}], ids=["step", "directions"]
)
def test_a_scene_that_was_scanned_differently_is_refused(of_scans, change):
    with pytest.raises(InputError, match="scanned differently"):
        of_scans.apply(replace(scan(300), **change))


def test_a_calibration_of_the_first_release_takes_the_amplified_samples(of_scans):
    stored = {**of_scans.scan.to_json(), "settings": of_scans.scan.settings.to_json()}
    del stored["wanders"], stored["gain_divided_out"]
    old, scene = replace(of_scans, scan=ScanGeometry.from_json(stored)), scan(320)
    radiance = old.apply(replace(scene, sweeps=scene.sweeps / 4, metadata={"divided_by_gain": 4}))
    np.testing.assert_allclose(radiance.values, of_scans.apply(scene).values)
    assert "has the gain 4" in said(radiance)["gain-unknown"]


def test_a_block_with_a_masked_point_has_no_say_in_a_slip():
    blocks = Blocks.of(np.array([0.1, 0.1001, 0.2, 0.2001]))
    assert blocks.mean(np.array([1, 3, np.nan, 5])).tolist() == [2, 0]
