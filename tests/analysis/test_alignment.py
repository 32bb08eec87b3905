"""Interferograms whose centre bursts do not keep their place."""

from dataclasses import replace

import numpy as np
import pytest
from support import planck

from ftirlab import (
    Calibration,
    Estimate,
    InputError,
    Interferogram,
    TransformSettings,
    calibrate,
    fit_temperature,
)
from ftirlab.analysis.scans import coadd

STEP = 1 / 8000
AXIS = np.maximum(np.fft.rfftfreq(4096, STEP), 1.0)
RESPONSE = np.exp(-(((AXIS - 1100) / 420) ** 4) + 1j * (AXIS / 900 + [[1.4], [-1.4]])) * (
    AXIS > 400
)
OWN_EMISSION = {
    "same sign": planck(AXIS, 295) * (0.2 + 0.04j),
    "sign changes": planck(AXIS, 305) * (1 + 0.04j),
    "out of phase": planck(AXIS, 295) * (1 + 0.2j),
    "uneven": planck(AXIS, 295) * (-0.1 + 0.3j * np.sin((AXIS - 1080) / 150)),
}


def view(kelvin, own, offsets=(0, 0), gain=1.0, fraction=0.0, turn=0.0):
    """One sweep for each offset, forward and backward in turn."""
    response = gain * RESPONSE * np.exp(1j * (turn - 2 * np.pi * AXIS * STEP * fraction))
    waves = np.fft.irfft(response * (planck(AXIS, kelvin) - OWN_EMISSION[own]))
    sweeps = np.array([np.roll(waves[i % 2], 600 + each)[:1201] for i, each in enumerate(offsets)])
    sweeps += np.random.default_rng(round(kelvin)).normal(0, 1e-3, sweeps.shape)
    settings = TransformSettings(resolution=0.9 / (560 * STEP), range=(500, 1900))
    backward = [i % 2 == 1 for i in range(len(offsets))]
    return Interferogram(sweeps, STEP, backward, settings, f"{kelvin} K")


def kelvin_and_codes(calibration, scene):
    fit = fit_temperature(calibration.apply(scene))
    return fit.temperature.value, {each.code for each in fit.warnings}


@pytest.mark.parametrize("own", OWN_EMISSION)
@pytest.mark.parametrize("temperatures", [(283, 343), (308, 323), (278, 298, 328, 353)])
@pytest.mark.parametrize("sweeps", [1, 2, 8])
def test_wandering_bursts_are_lined_up(own, temperatures, sweeps):
    random = np.random.default_rng(sweeps)

    def wandering(kelvin):
        return view(kelvin, own, random.integers(-13, 14, sweeps))

    calibration = calibrate([(wandering(kelvin), kelvin) for kelvin in temperatures])
    for truth in (240, 315):
        kelvin, codes = kelvin_and_codes(calibration, wandering(truth))
        assert kelvin == pytest.approx(truth, abs=0.1)
        assert codes <= {"slipped-scan"}


@pytest.mark.parametrize("own", OWN_EMISSION)
@pytest.mark.parametrize("cold", [278, 294, 304])
@pytest.mark.parametrize("offsets", [(0,), (0, 0), (0, 0, 0, 0)])
def test_an_instrument_that_counts_its_fringes_is_left_alone(own, cold, offsets):
    calibration = calibrate([(view(kelvin, own, offsets), kelvin) for kelvin in (cold, 343)])
    assert [each.code for each in calibration.warnings] == ["two-temperatures"]
    assert not calibration.scan.wanders
    assert kelvin_and_codes(calibration, view(240, own, offsets)) == (
        pytest.approx(240, abs=0.05),
        set(),
    )


def test_a_scene_corrects_a_slip_that_two_blackbodies_cannot_show():
    own = "out of phase"
    calibration = calibrate([(view(290, own, (1, 1)), 290), (view(343, own), 343)])
    radiance = calibration.apply(view(240, own))
    assert "slipped against each other" in radiance.warnings[0]
    assert fit_temperature(radiance).temperature.value == pytest.approx(240, abs=0.1)


def test_and_then_sums_the_scenes_signal_in_phase_for_the_nonlinearity():
    own, k = "out of phase", Estimate(1e-7, 0, "")
    slipped = calibrate([(view(290, own, (1, 1)), 290), (view(343, own), 343)], nonlinearity=k)
    mended = slipped._realigned_by(slipped._reader.read(view(240, own)).signal)
    assert np.angle(mended.response.gain * mended.level_weights) == pytest.approx(0, abs=0.01)


def test_one_scene_does_not_overrule_three_temperatures():
    own = "out of phase"
    slipped = calibrate([(view(290, own, (1, 1)), 290), (view(343, own), 343)])
    third = calibrate([(view(each, own), each) for each in (310, 343)]).blackbodies[0]
    radiance = replace(slipped, blackbodies=(*slipped.blackbodies, third)).apply(view(240, own))
    assert radiance.warnings
    assert "slipped against each other" not in " ".join(radiance.warnings)


def test_a_burst_that_is_far_off_is_found():
    own = "sign changes"
    offsets = {278: (90, -60), 313: (0, 30), 353: (0, 0)}
    calibration = calibrate([(view(k, own, each), k) for k, each in offsets.items()])
    kelvin, _ = kelvin_and_codes(calibration, view(250, own, (-35, 52)))
    assert kelvin == pytest.approx(250, abs=0.2)


def test_that_it_wanders_is_saved_and_is_no_reason_to_warn(tmp_path):
    own, offsets = "same sign", (0, 3, -4, 7, 2, -5)
    calibrate([(view(k, own, offsets), k) for k in (283, 343)]).save(tmp_path / "cal.h5")
    scene = view(300, own, np.add(offsets, 9))
    assert kelvin_and_codes(Calibration.load(tmp_path / "cal.h5"), scene) == (
        pytest.approx(300, abs=0.05),
        set(),
    )


@pytest.mark.parametrize("gain", [0.25, 0.5, 0.8, 2.0])
@pytest.mark.parametrize("kelvin", [250, 282, 305])
def test_a_gain_that_no_file_states_is_named_and_not_taken_for_a_slip(gain, kelvin):
    own = "out of phase"
    calibration = calibrate([(view(each, own), each) for each in (283, 343)])
    (notice,) = calibration.apply(view(kelvin, own, gain=gain)).warnings
    assert notice.code == "gain-changed"
    assert f"{gain:g} times" in notice


def test_a_small_turn_of_phase_is_neither():
    calibration = calibrate([(view(each, "sign changes"), each) for each in (283, 343)])
    scene = view(330, "sign changes")
    turned = np.fft.irfft(np.fft.rfft(scene.sweeps) * np.exp(0.02j), 1201)
    assert not calibration.apply(replace(scene, sweeps=turned)).warnings


@pytest.mark.parametrize("fraction", [-0.3, 0.05, 0.1])
@pytest.mark.parametrize("kelvin", [285, 300])
def test_a_fraction_of_a_sample_is_within_the_uncertainty(fraction, kelvin):
    own = "out of phase"
    calibration = calibrate([(view(each, own), each) for each in (280, 343)])
    fit = fit_temperature(calibration.apply(view(kelvin, own, fraction=fraction)))
    assert abs(fit.temperature.value - kelvin) > 0.3
    assert fit.temperature.value == pytest.approx(kelvin, abs=3 * fit.temperature.uncertainty)


def test_blackbodies_a_fraction_apart_are_not_taken_for_a_changed_gain():
    own = "same sign"
    calibration = calibrate([(view(283, own, fraction=0.1), 283), (view(313, own), 313)])
    (notice,) = calibration.apply(view(250, own)).warnings
    assert "fraction of a sample" in notice


@pytest.mark.parametrize("own", ["same sign", "sign changes", "out of phase"])
@pytest.mark.parametrize("gain", [0.25, 0.5, 1.5, 4.0])
@pytest.mark.parametrize("kelvin", [282, 292, 307])
def test_neither_wander_nor_jitter_hides_a_changed_gain(own, gain, kelvin):
    views = [(view(283, own, (4, -7), turn=0.003), 283), (view(343, own, (0, 3)), 343)]
    scene = view(kelvin, own, (9, -2), gain=gain, turn=-0.002)
    codes = {each.code for each in calibrate(views).apply(scene).warnings}
    assert codes & {"gain-changed", "phase-mismatch"}


def test_jitter_is_no_reason_to_leave_a_scan_out():
    scans = [view(340, "same sign", (0,), turn=turn) for turn in (0.0, 0.0002, 0.003)]
    sweeps = np.concatenate([each.sweeps for each in scans])
    three = replace(scans[0], sweeps=sweeps, backward=(False,) * 3)
    assert not coadd(three).warnings
    sweeps[1, 200] += 0.02 * np.abs(sweeps).max()
    assert coadd(replace(three, sweeps=sweeps)).metadata["rejected_scans"] == [1]


def two_that_wander(own, labels):
    offsets = [(0, 3, -4, 7), (5, -6, 9, 1)]
    return [(view(kelvin, own, offsets.pop(0)), label) for kelvin, label in labels.items()]


@pytest.mark.parametrize(
    ("own", "temperatures", "certain"),
    [("uneven", (283, 343), True), ("sign changes", (296, 303), False)],
    ids=["in phase with each other", "near the instrument's temperature"],
)
def test_two_blackbodies_say_whether_they_line_up_beyond_doubt(own, temperatures, certain):
    calibration = calibrate(two_that_wander(own, {each: each for each in temperatures}))
    assert ("uncertain-alignment" not in [each.code for each in calibration.warnings]) == certain


def test_a_refusal_that_the_wander_may_have_caused_names_both_causes():
    with pytest.raises(InputError, match=r"bursts of 343 K, 283 K .* Or else: .* swapped"):
        calibrate(two_that_wander("sign changes", {343: 283, 283: 343}))
