"""What a calibration knows of its instrument and its age, and what it is wrongly given."""

from dataclasses import replace

import numpy as np
import pytest
from support import GRID, cli, cli_error, gain, invoke, planck, raw, save

from ftirlab import (
    RADIANCE,
    BlackbodyState,
    Calibration,
    Frame,
    InputError,
    Pipeline,
    Spectrum,
    calibrate,
    fit_temperature,
    read,
    write,
)

STATED = {"instrument": "VERTEX 80V", "serial_number": "0173", "aperture": "1.5 mm", "gain": 4}
THREE = (280, 320, 355)


def view(kelvin, hour=0, *, drift=0.0, day="2020-03-01", **stated):
    """Of an instrument that reads ``drift`` K more each hour."""
    spectrum = raw(planck(GRID, kelvin) + planck(GRID, 293 + drift * hour) - planck(GRID, 293))
    metadata = {**STATED, "time": f"{day}T{9 + hour:02}:00:00+01:00", **stated}
    return replace(spectrum, metadata=metadata, name=f"{kelvin} K")


def codes(result):
    return [each.code for each in result.warnings]


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "cal.h5"
    calibrate([(view(k, instrument_temperature=296.4), k) for k in THREE]).save(path)
    return Calibration.load(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"instrument": "INVENIO-R"}, "the instrument is INVENIO-R, not VERTEX 80V"),
        ({"serial_number": "445"}, "the serial number is 445, not 0173"),
        ({"aperture": "6 mm"}, "the aperture is 6 mm, not 1.5 mm"),
        ({"gain": 16}, "the gain is 16, not 4"),
        ({"instrument_temperature": 298.4}, "temperature is 298.4 K, not 296.4"),
    ],
)
def test_a_stated_difference_is_named(calibration, change, words):
    (notice,) = calibration.apply(view(300, **change)).warnings
    assert notice.code == "instrument-changed"
    assert words in notice


def test_what_is_the_same_or_not_stated_is_no_difference(calibration):
    same = view(300, 2, gain=4.0, instrument="Vertex 80v", instrument_temperature=296.5)
    assert not calibration.apply(same).warnings
    assert not calibration.apply(raw(planck(GRID, 300))).warnings


def test_blackbodies_that_differ_are_named_even_if_they_are_refused():
    assert "instrument-changed" in codes(calibrate([(view(280), 280), (view(350, gain=8), 350)]))
    louder = view(320, gain=16)
    with pytest.raises(InputError, match="the gain is 4, not 16"):
        calibrate([(replace(louder, values=4 * louder.values), 320), (view(350), 350)])


def test_the_age_is_stated_and_a_great_one_is_doubted(calibration, tmp_path):
    assert calibration.apply(view(300, 3)).metadata["calibration_age"] == 3 * 3600
    calibration.save(tmp_path / "cal.h5")
    write(tmp_path / "late.nc", view(300, day="2026-03-01"))
    result = cli(
        "radiance", tmp_path / "late.nc", "-c", tmp_path / "cal.h5", "-o", tmp_path / "r.csv"
    )
    assert result["calibration_age"] == 2191 * 86400
    assert "6 years after the calibration" in result["warnings"][0]
    assert cli("info", tmp_path / "cal.h5")["time"] == "2020-03-01T08:00:00+00:00"


def test_real_opus_files_state_their_instrument(data):
    (path,) = data.rglob("617262_1TP_C-1_A5.0")
    sample, reference = (read(path, block).metadata for block in ("igsm", "rf"))
    assert (sample["serial_number"], sample["aperture"]) == ("445", "1.5 mm")
    assert (sample["gain"], reference["gain"]) == (16, 4)


@pytest.mark.parametrize("seen_by", ["an earlier calibration", "a repeated view"])
def test_where_drift_was_seen_the_uncertainty_grows_as_fast(seen_by, tmp_path):
    earlier, later = ([(view(k, hour, drift=0.3), k) for k in THREE] for hour in (0, 1))
    if seen_by == "a repeated view":
        made = calibrate(earlier + later)
    else:
        made = calibrate(later, earlier=calibrate(earlier))
    made.save(tmp_path / "cal.h5")
    made = Calibration.load(tmp_path / "cal.h5")
    assert made.drift.offset == pytest.approx(0.3, abs=0.01)
    for hour in (3, 8):
        fit = fit_temperature(made.apply(view(293, hour, drift=0.3)))
        assert fit.temperature.value - 293 == pytest.approx(fit.temperature.uncertainty, rel=0.1)
        assert codes(fit) == (["drift"] if hour == 8 else [])
    assert "states no time" in made.apply(raw(planck(GRID, 300))).warnings[0]


def test_where_none_was_seen_it_does_not(calibration):
    made = calibrate([(view(k, 1), k) for k in THREE], earlier=calibration)
    assert made.drift is None
    with pytest.raises(InputError, match="the gain is 8, not 4"):
        calibrate([(view(k, 1, gain=8), k) for k in THREE], earlier=calibration)
    with pytest.raises(InputError, match="needs the time of each"):
        calibrate([(raw(planck(GRID, k)), k) for k in THREE], earlier=calibration)


def test_frames_after_the_last_of_two_calibrations_allow_for_the_drift_between_them():
    pipeline = Pipeline(strict=True)
    for hour in (0, 1):
        for kelvin in THREE:
            fields = {"time": 3600.0 * hour, "calibration_round": hour}
            data, state = view(kelvin, hour, drift=0.3), BlackbodyState(kelvin)
            pipeline.process(Frame(data, str(kelvin), "blackbody", blackbody=state, **fields))
    outcome = pipeline.process(Frame(view(293, 3, drift=0.3), "wall", time=3 * 3600.0))[-1]
    assert outcome.products["temperature"].temperature.uncertainty == pytest.approx(0.6, abs=0.03)


def test_a_thermometer_that_the_fit_would_hide_is_named():
    def views(error):
        cold = [(view(k), BlackbodyState(k + error, source="cold")) for k in (278, 298)]
        return cold + [(view(k), BlackbodyState(k, source="hot")) for k in (328, 353)]

    assert "'cold' read about 0.8 K too high" in " ".join(
        calibrate(views(0.8), linear=True).warnings
    )
    assert not calibrate(views(0.1)).warnings


@pytest.mark.parametrize("scale", [1e-3, 1, 30, 1e3, 1e6])
def test_radiance_is_not_calibrated_twice_in_any_unit_of_signal(scale):
    made = calibrate([(Spectrum(GRID, scale * view(k).values), k) for k in THREE])
    try:
        said = " ".join(made.apply(Spectrum(GRID, planck(GRID, 300))).warnings)
    except InputError as error:
        said = str(error)
    assert "radiance already" in said


@pytest.mark.parametrize("baseline", [0.0, 0.05])
def test_nor_is_absorbance(calibration, baseline):
    absorbance = Spectrum(GRID, baseline + 0.1 * np.exp(-(((GRID - 950) / 20) ** 2)))
    assert "not-raw" in codes(calibration.apply(absorbance))


@pytest.mark.parametrize("kelvin", [200, 245, 500])
def test_unusual_scenes_are_still_raw(calibration, kelvin):
    assert "not-raw" not in codes(calibration.apply(view(kelvin)))


@pytest.mark.parametrize(
    "values",
    [
        0.3 + 2 * np.exp(-(((GRID - 1050) / 60) ** 2)),
        95 - 60 * np.exp(-(((GRID - 1050) / 60) ** 2)),
        10 * gain(GRID) * planck(GRID, 370),
        1000 * gain(GRID) * planck(GRID, 370),
    ],
    ids=["absorbance", "percent", "faint raw", "raw"],
)
def test_what_is_taken_for_radiance_and_is_unlike_it_is_doubted(values):
    assert "doubtful-radiance" in codes(fit_temperature(Spectrum(GRID, values)))


def test_unlabelled_radiance_is_not():
    opaque = np.exp(-(((GRID - 667) / 70) ** 4)) + np.exp(-(((GRID - 1600) / 280) ** 4))
    polar_sky = (0.03 + 0.97 * opaque) * planck(GRID, 250)
    noisy_ends = planck(GRID, 300) + np.random.default_rng(0).normal(0, 1e-5 / (gain(GRID) + 1e-7))
    for values in (planck(GRID, 200), planck(GRID, 1200), polar_sky, noisy_ends):
        assert "doubtful-radiance" not in codes(fit_temperature(Spectrum(GRID, values)))


def test_real_files_that_are_mistaken_for_radiance_or_for_raw(data, lab, lab_calibration, tmp_path):
    result = cli("temperature", data / "emission/rocks/igneous1/bbhot.CSV")
    assert result["notices"][0]["code"] == "doubtful-radiance"
    wall = Calibration.load(lab_calibration).apply(read(lab / "G4_WALL_SURFACE.0.dpt"))
    bare = save(tmp_path / "wall.csv", wall)
    assert [each["code"] for each in cli("temperature", bare)["notices"]] == ["missing-values"]
    assert "radiance already" in cli_error("temperature", bare, "-c", lab_calibration)


@pytest.mark.parametrize(("absorbed", "expected"), [(0.1, []), (0.7, ["air-in-path"])])
@pytest.mark.parametrize("kelvin", [255, 320])
def test_a_long_path_of_air_is_named(kelvin, absorbed, expected):
    part = absorbed * np.exp(-(((GRID - 1600) / 200) ** 4))
    values = (1 - part) * planck(GRID, kelvin) + part * planck(GRID, 293.15)
    assert codes(fit_temperature(Spectrum(GRID, values, RADIANCE))) == expected


@pytest.mark.parametrize(("error", "expected"), [(0.1, []), (1.5, ["blackbodies-disagree"])])
def test_a_wrong_thermometer_is_noticed_in_files_that_name_no_blackbody(error, expected):
    labels = {278: 278 + error, 298: 298 + error, 328: 328, 353: 353}
    assert codes(calibrate([(view(k), label) for k, label in labels.items()])) == expected


def test_a_calibration_says_what_it_could_not_check(calibration, tmp_path):
    assert calibration.unchecked == ("thermometers", "drift")
    four = [(view(k, 1), k) for k in (*THREE, 300)]
    assert calibrate(four).unchecked == ("drift",)
    assert calibrate([*four, (view(280, 2), 280)]).unchecked == ()
    calibrate(four[:3], earlier=calibration).save(tmp_path / "cal.h5")
    command = ("radiance", save(tmp_path / "a.csv", view(300)), "-c", tmp_path / "cal.h5", "-o")
    result = cli(*command, tmp_path / "b.csv")
    assert (result["unchecked"], result["warnings"]) == (["thermometers"], [])
    assert "could not check the blackbodies' therm" in invoke(*command, tmp_path / "c.csv").stdout


def test_radiance_repeats_the_doubts_of_its_calibration(tmp_path):
    calibrate([(view(280), 280), (view(350, gain=8), 350)]).save(tmp_path / "cal.h5")
    scene = save(tmp_path / "a.csv", view(300))
    result = cli("radiance", scene, "-c", tmp_path / "cal.h5", "-o", tmp_path / "b.csv")
    assert "instrument-changed" in [each["code"] for each in result["notices"]]


@pytest.mark.parametrize("size", [0.1, 1.0])
@pytest.mark.parametrize("name", ["diode_laser.spa", "gain_2.spa", "gain_4.spa"])
def test_real_absorbance_of_a_raw_signals_size_is_doubted(data, lab_calibration, name, size):
    made, absorbance = Calibration.load(lab_calibration), read(data / "other_labs/omnic" / name)
    values = np.interp(made.wavenumber, absorbance.wavenumber, absorbance.values)
    assert "not-raw" in codes(
        made.apply(Spectrum(made.wavenumber, size * 0.25 * values / values.max()))
    )


def test_no_real_scene_is_doubted_as_raw_or_as_radiance(lab, lab_calibration):
    made = Calibration.load(lab_calibration)
    for path in lab.glob("G4_[SW]*"):
        radiance = made.apply(read(path))
        assert "not-raw" not in codes(radiance)
        bare = Spectrum(radiance.wavenumber, radiance.values)
        assert "doubtful-radiance" not in codes(fit_temperature(bare))


@pytest.mark.parametrize("factor", [30, 100, 500])
def test_a_real_raw_blackbody_of_any_size_is_not_taken_for_radiance(lab, factor):
    signal = read(lab / "G4_355_00K_BB.0.dpt")
    fit = fit_temperature(Spectrum(signal.wavenumber, factor * signal.values))
    assert "doubtful-radiance" in codes(fit)


def test_a_furnace_behind_cool_air_is_radiance():
    opaque = np.exp(-(((GRID - 667) / 40) ** 4))
    values = (1 - opaque) * planck(GRID, 1200) + opaque * planck(GRID, 280)
    assert "doubtful-radiance" not in codes(fit_temperature(Spectrum(GRID, values)))
