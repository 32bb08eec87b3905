from dataclasses import replace

import h5py
import numpy as np
import pytest
from support import GRID, LAB_BLACKBODIES, blackbody_views, gain, interferogram, planck, raw

from ftirlab import (
    BlackbodyState,
    Calibration,
    InputError,
    Spectrum,
    calibrate,
    fit_temperature,
    read,
    transform,
)

FIVE = (280, 295, 315, 335, 355)
FORM = 0.04  # K: the test instrument divides by (1 + k level), where the correction multiplies


def measured(calibration, data):
    return fit_temperature(calibration.apply(data)).temperature


@pytest.mark.parametrize(
    "options", [{}, {"method": "pairs"}, {"method": "pairs", "pairs": [(0, 1), (2, 3)]}]
)
@pytest.mark.parametrize("temperatures", [FIVE[:4], FIVE])
def test_a_linear_instrument_comes_back_and_stays_linear(temperatures, options):
    calibration = calibrate(blackbody_views(temperatures, noise=0.02), **options)
    assert measured(calibration, raw(planck(GRID, 305))).value == pytest.approx(305, abs=0.01)
    assert calibration.nonlinearity is None
    assert not calibration.warnings


def test_two_points_are_exact_and_say_what_they_cannot_see():
    calibration = calibrate(blackbody_views((280, 350)))
    scene = planck(GRID, 300) * (1 + 0.1 * np.sin(GRID))
    radiance = calibration.apply(raw(scene))
    assert radiance.values[radiance.valid] == pytest.approx(scene[radiance.valid], rel=1e-7)
    assert "non-linearity" in calibration.warnings[0]


def test_nonlinearity_is_fitted_unless_forbidden():
    views, scene = (
        blackbody_views((280, 320, 355), loss=0.1, noise=0.02),
        raw(planck(GRID, 300), loss=0.1),
    )
    assert measured(calibrate(views), scene).value == pytest.approx(300, abs=FORM)
    assert "nothing checks it" in calibrate(views).warnings[0]
    linear = calibrate(views, linear=True)
    kelvin = measured(linear, scene)
    assert 0.4 < abs(kelvin.value - 300) < 3 * kelvin.uncertainty
    assert "disagree" in linear.warnings[0]


def test_an_earlier_nonlinearity_serves_two_points():
    earlier = calibrate(blackbody_views(FIVE, loss=0.1))
    later = calibrate(blackbody_views((280, 355), loss=0.1), nonlinearity=earlier.nonlinearity)
    assert measured(later, raw(planck(GRID, 310), loss=0.1)).value == pytest.approx(310, abs=FORM)


def test_grey_blackbodies_reflect_their_surroundings():
    views = [
        (
            raw(0.9 * planck(GRID, kelvin) + 0.1 * planck(GRID, 300)),
            BlackbodyState(kelvin, emissivity=0.9),
        )
        for kelvin in (280, 350)
    ]
    assert measured(
        calibrate(views, surroundings=300), raw(planck(GRID, 330))
    ).value == pytest.approx(330, abs=1e-3)


@pytest.mark.parametrize("temperatures", [(280, 350), FIVE])
def test_noise_and_mask(temperatures):
    radiance = calibrate(blackbody_views(temperatures, noise=0.05)).apply(raw(planck(GRID, 300)))
    assert radiance.crop((800, 1400)).valid.all()
    assert not radiance.crop((1750, 2500)).valid.any()
    seen = radiance.valid & (gain(GRID) > 5e-4)
    assert np.median(radiance.noise[seen] * gain(GRID[seen])) == pytest.approx(0.05e-3, rel=0.15)


def test_the_stated_uncertainty_is_the_scatter_of_many_calibrations():
    random, labels, errors = np.random.default_rng(0), np.array([280, 320, 355]), []
    for _ in range(80):
        true = labels + 0.1 / np.sqrt(2) * (random.normal() + random.normal(size=3))
        views = [
            (raw(planck(GRID, kelvin), loss=0.1), label)
            for kelvin, label in zip(true, labels, strict=True)
        ]
        kelvin = measured(calibrate(views), raw(planck(GRID, 265), loss=0.1))
        errors.append((kelvin.value - 265) / kelvin.uncertainty)
    assert np.std(errors) == pytest.approx(1, abs=0.2)


def scan(kelvin, **options):
    return interferogram(
        lambda wavenumber: planck(wavenumber, kelvin), name="x" * int(kelvin), **options
    )


@pytest.fixture(scope="module")
def complex_calibration():
    return calibrate([(scan(kelvin), kelvin) for kelvin in (278, 340)])


@pytest.mark.parametrize("kelvin", [230, 295, 320])
def test_scenes_colder_than_the_instrument_come_out_right(complex_calibration, kelvin):
    radiance = complex_calibration.apply(scan(kelvin))
    assert fit_temperature(radiance).temperature.value == pytest.approx(kelvin, abs=0.02)
    assert not radiance.warnings


def test_without_phase_they_do_not():
    calibration = calibrate([(transform(scan(kelvin)), kelvin) for kelvin in (320, 350)])
    assert measured(calibration, scan(250)).value > 300
    assert "any colder scene" in calibration.warnings[-1]
    assert "no sign" in calibration.apply(scan(288)).warnings[0]


def test_single_sided_scans_calibrate_too():
    calibration = calibrate([(scan(kelvin, before=250), kelvin) for kelvin in (278, 340)])
    assert measured(calibration, scan(240, before=250)).value == pytest.approx(240, abs=0.05)


@pytest.mark.parametrize("slip", [1, -5, 70])
def test_a_slipped_scan_is_mended(complex_calibration, slip):
    assert measured(complex_calibration, scan(250, slip=slip)).value == pytest.approx(250, abs=0.05)


def test_a_slipped_blackbody_is_mended():
    calibration = calibrate([(scan(278, slip=2), 278), (scan(320), 320), (scan(350), 350)])
    assert measured(calibration, scan(250)).value == pytest.approx(250, abs=0.05)


def test_several_blackbodies_that_slipped_by_one_sample_are_mended():
    slips = {275: 0, 293: 0, 313: 0, 333: -1, 353: -1}
    calibration = calibrate([(scan(kelvin, slip=slip), kelvin) for kelvin, slip in slips.items()])
    assert sum("slipped" in text for text in calibration.warnings) == 2
    assert measured(calibration, scan(250)).value == pytest.approx(250, abs=0.05)


def test_a_phase_that_cannot_be_mended_is_mentioned(complex_calibration):
    assert any(
        "phase does not match" in text
        for text in complex_calibration.apply(scan(330, slip=0.5)).warnings
    )


def test_a_saved_calibration_gives_the_same_radiance(complex_calibration, tmp_path):
    path = tmp_path / "cal.h5"
    complex_calibration.save(path)
    before, after = (
        each.apply(scan(250)) for each in (complex_calibration, Calibration.load(path))
    )
    assert np.array_equal(before.values, after.values, equal_nan=True)
    assert np.array_equal(before.calibration_errors, after.calibration_errors, equal_nan=True)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="newer ftirlab"):
        Calibration.load(path)


@pytest.mark.parametrize(
    ("true", "labels", "message"),
    [
        ((300,), (300,), "at least two"),
        ((300, 330), (300, 300), "same temperature"),
        ((300, 300), (300, 330), "do not change"),
        ((300, 330), (330, 300), "swapped"),
        ((280, 300, 330, 350), (280, 330, 300, 350), "swapped"),
        ((293, 353), (20, 80), "Celsius"),
        ((293, 353), (20, 353), "Celsius"),
        ((293, 353), (293, 80), "Celsius"),
        ((280, 300, 330, 350), (280, 320, 330, 350), "disagree"),
    ],
)
def test_wrong_labels_are_refused(true, labels, message):
    with pytest.raises(InputError, match=message):
        calibrate(
            [
                (view, label)
                for (view, _), label in zip(blackbody_views(true, noise=0.02), labels, strict=True)
            ]
        )


@pytest.mark.parametrize("wrong", range(5))
def test_among_five_the_wrong_label_is_named(wrong):
    views = blackbody_views(FIVE, loss=0.1, noise=0.02)
    views[wrong] = (views[wrong][0], FIVE[wrong] + 3)
    assert f"without bb{FIVE[wrong]}" in " ".join(calibrate(views).warnings)


def test_swapped_interferograms_are_refused():
    with pytest.raises(InputError, match="swapped"):
        calibrate([(scan(278), 350), (scan(350), 278)])


def test_other_grids_and_kinds_are_refused(complex_calibration):
    calibration, scene = calibrate(blackbody_views(FIVE, loss=0.1)), raw(planck(GRID, 300))
    for data, message in [
        (Spectrum(GRID[::2], scene.values[::2]), "different wavenumber grid"),
        (scene.crop((800, 1200)), "non-linearity correction needs"),
        (calibration.apply(scene), "not a raw spectrum"),
    ]:
        with pytest.raises(InputError, match=message):
            calibration.apply(data)
    with pytest.raises(InputError, match="made from interferograms"):
        complex_calibration.apply(scene)


def test_nans_are_masked_and_do_not_spread():
    def holed(spectrum, at):
        return replace(spectrum, values=np.where(np.abs(GRID - at) < 2, np.nan, spectrum.values))

    views = blackbody_views(FIVE, loss=0.1)
    calibration = calibrate([(holed(views[0][0], 900), 280), *views[1:]])
    radiance = calibration.apply(holed(raw(planck(GRID, 300), loss=0.1), 1000))
    assert (~radiance.crop((800, 1200)).valid).sum() == 14
    assert fit_temperature(radiance).temperature.value == pytest.approx(300, abs=FORM)


@pytest.mark.parametrize(
    ("left_out", "limit"), list(zip(LAB_BLACKBODIES, (0.3, 0.15, 0.15, 0.3), strict=True))
)
def test_a_real_blackbody_left_out_comes_back(lab, lab_calibration, left_out, limit):
    others = calibrate(
        [(read(lab / name), kelvin) for name, kelvin in LAB_BLACKBODIES.items() if name != left_out]
    )
    error = measured(others, read(lab / left_out)).value - LAB_BLACKBODIES[left_out]
    assert abs(error) < limit
    row = Calibration.load(lab_calibration).blackbodies[list(LAB_BLACKBODIES).index(left_out)]
    assert row.error == pytest.approx(error, abs=0.01)


def test_where_real_blackbodies_disagree_the_uncertainty_says_so(lab, lab_calibration):
    radiance = Calibration.load(lab_calibration).apply(read(lab / "G4_293K_BB.0.dpt"))
    kelvin = fit_temperature(radiance, (1750, 1950)).temperature
    assert 1 < abs(kelvin.value - 293) < 2 * kelvin.uncertainty


def test_real_two_point_temperatures_are_the_published_ones(lab):
    calibration = calibrate(
        [(read(lab / "G4_274_5K_BB.0.dpt"), 274.5), (read(lab / "G4_343_07K_BB.0.dpt"), 343.07)]
    )
    found = [
        measured(calibration, read(lab / f"G4_{name}.0.dpt")).value
        for name in ("293K_BB", "355_00K_BB", "STOMACH")
    ]
    assert found == pytest.approx([294.49, 353.54, 305.51], abs=0.03)
