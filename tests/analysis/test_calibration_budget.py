"""A calibration's uncertainty, table and drift, in cases that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from support import blackbody_views, planck

from ftirlab import BlackbodyState, Calibration, Estimate, InputError, Spectrum, calibrate
from ftirlab.analysis.calibration.instrument import describe_age, in_words
from ftirlab.analysis.calibration.succession import apply_between, drift_between

X = np.arange(700.0, 1400, 5)
ROOM = 293.15
COLD, HOT, SCENE = (planck(X, kelvin) for kelvin in (280, 350, 300))
OF_HOT = (SCENE - COLD) / (HOT - COLD)  # the scene is so much of the hot view, and the rest cold


def slope(kelvin):
    return (planck(X, kelvin + 0.01) - planck(X, kelvin - 0.01)) / 0.02


def seen(radiance, hour=None, name="view"):
    """By an instrument with a gain of 3 and an offset of 50."""
    metadata = {} if hour is None else {"time": f"1970-01-01T{hour:02}:00"}
    return Spectrum(X, 3 * radiance + 50, name=name, metadata=metadata)


def sigma(calibration, scene, time=None):
    return np.linalg.norm(calibration.apply(scene, time).calibration_errors, axis=0)


@pytest.mark.parametrize(("source", "correlation"), [("another", 0), ("blackbody", 0.5)])
def test_the_thermometers_errors_reach_a_scene_by_the_lever_rule(source, correlation):
    cold, hot = BlackbodyState(280, 0.2), BlackbodyState(350, 0.3, source=source)
    calibration = calibrate([(seen(COLD), cold), (seen(HOT), hot)])
    a, b = 0.2 * slope(280) * (1 - OF_HOT), 0.3 * slope(350) * OF_HOT
    expected = np.sqrt(a**2 + b**2 + 2 * correlation * a * b)
    assert sigma(calibration, seen(SCENE)) == pytest.approx(expected, rel=1e-3)


def test_so_do_those_of_an_emissivity_and_of_the_surroundings():
    grey = 0.9 * HOT + 0.1 * planck(X, 310)
    hot = BlackbodyState(350, 0, emissivity=0.9, emissivity_uncertainty=0.01, source="plate")
    views = [(seen(COLD), BlackbodyState(280, 0)), (seen(grey), hot)]
    of_grey = np.hypot(0.01 * (HOT - planck(X, 310)), 0.1 * slope(310))
    found = sigma(calibrate(views, surroundings=310), seen(SCENE))
    assert found == pytest.approx(of_grey * (SCENE - COLD) / (grey - COLD), rel=5e-3)


def test_blackbodies_that_scatter_widen_it_as_in_any_straight_line_fit():
    x, true, labels = np.arange(999.0, 1001, 0.1), (280, 315, 350), np.array([280, 315.2, 350])
    views = [
        (Spectrum(x, planck(x, kelvin)), BlackbodyState(label, 0))
        for kelvin, label in zip(true, labels, strict=True)
    ]
    signal, known = planck(1000, np.array(true)), planck(1000, labels)
    per_kelvin = (planck(1000, labels + 0.01) - known) / 0.01
    misfit = (np.polyval(np.polyfit(signal, known, 1), signal) - known) / per_kelvin
    weights = np.polyval(np.polyfit(signal, np.eye(3), 1), signal[0])
    expected = np.linalg.norm(misfit) * np.linalg.norm(weights * per_kelvin)  # 1 degree of freedom
    assert sigma(calibrate(views, linear=True), views[0][0]) == pytest.approx(expected, rel=0.02)


def test_a_file_that_states_its_blackbodys_temperature_needs_no_label():
    cold = replace(seen(COLD), metadata={"blackbody_temperature": 280})
    assert calibrate([cold, (seen(HOT), "76.85C")]).apply(seen(SCENE)).values == pytest.approx(
        SCENE
    )
    with pytest.raises(InputError, match="does not state a blackbody's temperature"):
        calibrate([cold, seen(HOT)])


def test_a_borrowed_nonlinearity_is_as_uncertain_as_one_sigma_of_it_changes_a_scene():
    views = [(seen(COLD), BlackbodyState(280, 0)), (seen(HOT), BlackbodyState(350, 0))]
    made, moved = (calibrate(views, nonlinearity=Estimate(k, 1e-9, "")) for k in (1e-7, 1.01e-7))
    change = moved.apply(seen(SCENE)).values - made.apply(seen(SCENE)).values
    assert sigma(made, seen(SCENE)) == pytest.approx(np.abs(change), rel=0.01)


def test_each_grey_blackbody_comes_back_from_the_others():
    def view(kelvin):
        radiance = 0.9 * planck(X, kelvin) + 0.1 * planck(X, 310)
        return seen(radiance, name=f"{kelvin} K"), BlackbodyState(kelvin, emissivity=0.9)

    calibration = calibrate([*map(view, (280, 315, 350))], surroundings=310)
    assert [(row.name, row.extrapolated, row.linear) for row in calibration.blackbodies] == [
        ("280 K", True, True),
        ("315 K", False, True),
        ("350 K", True, True),
    ]
    recovered = [row.recovered.value for row in calibration.blackbodies]
    assert recovered == pytest.approx([280, 315, 350], abs=1e-3)
    for words in ("least-squares, 3 blackbodies, linear", "700 to 1395 cm-1", "+0.00 K off"):
        assert words in repr(calibration)


def test_blackbodies_of_one_name_each_show_their_row():
    shown = repr(calibrate([(seen(planck(X, kelvin)), kelvin) for kelvin in (280, 315, 350)]))
    assert [f"view ({number}), left out" in shown for number in (1, 2, 3)] == [True] * 3


def test_all_that_a_calibration_holds_is_saved(tmp_path):
    views = blackbody_views((280, 300, 325, 355), loss=0.1, noise=0.02)
    made = calibrate(views, method="pairs")
    made.save(tmp_path / "cal.h5")
    loaded = Calibration.load(tmp_path / "cal.h5")
    assert loaded.description == "pairs, 4 blackbodies, non-linearity corrected"
    assert [row.linear for row in loaded.blackbodies] == [False] * 4
    assert (loaded.blackbodies, loaded.to_json()) == (made.blackbodies, made.to_json())
    np.testing.assert_array_equal(sigma(loaded, views[1][0]), sigma(made, views[1][0]))
    np.testing.assert_array_equal(loaded.as_plot().curves[0].y, made.apply(views[1][0]).noise)


def test_an_instrument_that_is_blind_in_the_atmospheric_window_is_judged_where_it_sees():
    x = np.arange(2000.0, 3000, 5)
    labels = {300: 300, 320: 321, 340: 340}
    views = [(Spectrum(x, planck(x, true) + 1), label) for true, label in labels.items()]
    assert "disagree by up to 0.6" in calibrate(views, linear=True).warnings[0]


def drifted(kelvin, hour, **state):
    """Each hour, a scene at room temperature reads 0.2 K more, and the gain is 1 % more."""
    radiance = planck(X, kelvin)
    radiance = radiance + hour * (0.2 * slope(ROOM) + 0.01 * (radiance - planck(X, ROOM)))
    return seen(radiance, hour), BlackbodyState(kelvin, 0, **state)


def round_at(hour):
    return [drifted(kelvin, hour) for kelvin in (280, 350)]


def test_the_drift_of_the_offset_and_of_the_gain_are_told_apart_and_grow_either_way():
    earlier = calibrate(round_at(0))
    later = calibrate(round_at(2), earlier=earlier)
    assert (later.drift.offset, later.drift.gain) == pytest.approx((0.2, 0.01), rel=1e-4)
    assert drift_between(earlier, later, [view for view, _ in round_at(2)]) == later.drift
    per_hour = np.hypot(0.2 * slope(ROOM), 0.01 * (HOT - planck(X, ROOM)))
    for hour in (0, 4):
        found = sigma(later, drifted(350, 2)[0], time=3600 * hour)
        assert found == pytest.approx(2 * per_hour, rel=1e-3)
    late = later.apply(drifted(350, 8)[0])
    assert "6 hours after the calibration; uncertain by a drift of +0.20 K" in late.history[-1]
    assert "uncertain by more than 1 K" in late.warnings[0]


@pytest.mark.parametrize(
    ("again", "shows_drift"),
    [(drifted(280, 1), True), (drifted(300, 1), False), (drifted(280, 1, source="other"), False)],
    ids=["the same", "warmer", "another"],
)
def test_only_the_same_blackbody_at_the_same_temperature_shows_drift(again, shows_drift):
    calibration = calibrate([*round_at(0), again], linear=True)
    assert (calibration.drift_checked, calibration.drift is not None) == (shows_drift,) * 2


@pytest.mark.parametrize(("hour", "rise"), [(0, 0), (1, 0), (2, 1), (4, 3), (5, 4)])
def test_between_two_calibrations_the_offset_moves_evenly(hour, rise):
    first, second = (
        calibrate([(seen(COLD + more, at), 280), (seen(HOT + more, at), 350)])
        for at, more in ((1, 0), (5, 4))
    )
    radiance = apply_between(first, second, 3600 * hour, seen(SCENE + rise))
    assert radiance.values == pytest.approx(SCENE)
    assert radiance.metadata["calibration_age"] == 3600 * (hour - (1 if hour < 3 else 5))


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (-119, "within two minutes of"),
        (120, "2 minutes after"),
        (-5400, "90 minutes before"),
        (47 * 3600, "47 hours after"),
        (3 * 86400, "3 days after"),
    ],
)
def test_an_age_in_words(seconds, words):
    assert describe_age(seconds) == f"{words} the calibration"


def test_an_instrument_in_words():
    stated = {"instrument_temperature": "296.40", "serial_number": "7"}
    assert in_words(stated) == "serial number 7, instrument's temperature 296.40 K"


@pytest.mark.parametrize("state", [{"emissivity": 0}, {"emissivity": 1.1}, {"uncertainty": -0.1}])
def test_an_impossible_blackbody_is_refused(state):
    hot = replace(BlackbodyState(350), **state)
    with pytest.raises(InputError, match=r"hot: .* impossible"):
        calibrate([(seen(COLD), 280), (seen(HOT, name="hot"), hot)])
