"""D&P files: one made byte by byte, and the real sets with the maker's own spectra."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from support import cli, cli_error

from ftirlab import (
    InputError,
    analyze,
    brightness_temperature,
    calibrate,
    fit_temperature,
    read,
    read_raw,
    transform,
    write,
)

SETS = ("06_04_1402", "06_04_1435", "06_20_1238", "06_20_1247", "06_20_1315")


def made_file(warm=-100.0, cold=30.0, first_name=b""):
    """With one line at a nominal 1000 cm-1."""
    header = bytearray(1224)
    struct.pack_into("<4s2i28s", header, 0, b"D&P", 102, 2, b"Tue Jun 04 13:53:12 2013\n")
    struct.pack_into("<68s", header, 48, first_name)
    struct.pack_into("<36s36s", header, 472, b"102", b"10001")
    struct.pack_into("<d16x2d4xi16xi8xi", header, 616, 0.79, 0.000183, 1.1124, 4608, 1, 2)
    struct.pack_into("<6d", header, 704, 26.0, 23.25, warm, cold, 28.6, 0.05)
    path = (np.arange(4608) - 2200) * 0.79e-4
    sweep = 8000 * np.exp(-((path / 0.004) ** 2)) * np.cos(2 * np.pi * 1000 * path + 0.3)
    nominal = np.arange(2048) * 5000 / (0.79 * 2048)
    size = 8000 * 10 / 2**15 / 4096 * np.sqrt(np.pi) * 0.004 / 0.79e-4
    spectrum = size * np.exp(-((np.pi * 0.004 * (nominal - 1000)) ** 2))
    return (
        bytes(header)
        + np.r_[sweep, sweep[::-1]].astype("<i2").tobytes()
        + spectrum.astype("<f4").tobytes()
    )


def saved(path, content=None):
    path.write_bytes(made_file() if content is None else content)
    return path


def test_both_blocks_have_the_corrected_axis(tmp_path):
    path = saved(tmp_path / "a.cbb")
    write(tmp_path / "a.nc", read_raw(path))
    for spectrum in (read(path), transform(read_raw(path)), transform(read(tmp_path / "a.nc"))):
        assert spectrum.wavenumber[spectrum.values.argmax()] == pytest.approx(1019.7, abs=1.6)
        assert not spectrum.warnings
    low, high = transform(read_raw(path), range=(900, 1100)).band
    assert 900 <= low < 903.2
    assert 1096.8 < high <= 1100


@pytest.mark.parametrize(
    ("name", "content", "blackbody", "plate"),
    [
        ("a.cbb", made_file(warm=45.0), 303.15, None),
        ("A.WBB", made_file(warm=45.0), 318.15, None),
        ("a.wbb", made_file(), None, None),
        ("a.sam", made_file(), None, None),
        ("a.dwr", made_file(), None, 301.75),
        ("renamed", made_file(first_name=b"C:\\a.dwr"), None, 301.75),
        ("renamed", made_file(), 303.15, None),
    ],
    ids=range(7),
)
def test_only_the_temperature_of_what_was_viewed_is_stated(
    tmp_path, name, content, blackbody, plate
):
    stated = read(saved(tmp_path / name, content)).metadata
    assert stated.get("blackbody_temperature") == pytest.approx(blackbody)
    assert stated.get("plate_temperature") == pytest.approx(plate)
    assert (stated["serial_number"], stated["time"]) == ("10001", "2013-06-04T13:53:12")


@pytest.mark.parametrize("length", [10, 700, 5000, -4])
def test_a_file_that_is_cut_off_is_refused(tmp_path, length):
    with pytest.raises(InputError, match="cut off"):
        read(saved(tmp_path / "a.sam", made_file()[:length]))


@pytest.mark.parametrize(
    ("place", "layout", "value", "message"),
    [
        (4, "<i", 102 + (2 << 16), "older"),
        (616, "<d", np.nan, "laser"),
        (640, "<d", 1e9, "dispersion"),
        (660, "<i", -1, "damaged"),
        (692, "<i", 1, "more than its header"),
    ],
)
def test_a_header_that_cannot_be_right_is_refused(tmp_path, place, layout, value, message):
    content = bytearray(made_file())
    struct.pack_into(layout, content, place, value)
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path / "a.sam", content))


def test_a_temperature_is_asked_for_where_none_is_stated(tmp_path):
    files = saved(tmp_path / "a.cbb"), saved(tmp_path / "a.sam")
    assert "a.sam=40C" in cli_error("calibrate", *files, "-o", tmp_path / "cal.h5")
    (tmp_path / "p.toml").write_text('blackbodies = ["a.cbb", "a.sam"]')
    with pytest.raises(InputError, match=r"a\.sam does not state"):
        analyze(tmp_path / "p.toml")


@pytest.fixture
def field(data):
    return data / "other_labs/dp_field"


def in_the_window(radiance):
    part = radiance.crop((850, 1000))
    return brightness_temperature(part.wavenumber, part.values).mean()


@pytest.mark.parametrize("name", SETS)
def test_real_sets_calibrate_from_their_interferograms(field, name):
    folder = field / f"2013_{name}"
    blackbodies = sorted(folder.glob("*bb"))
    ours, theirs = (
        calibrate([reader(each) for each in blackbodies]) for reader in (read_raw, read)
    )
    assert [each.code for each in ours.warnings] == ["two-temperatures"]
    # The maker's spectra are moduli, and so read too warm where the signal is faint.
    limits = {"sam": 6.5 if name == "06_04_1402" else 0.1, "dwr": 4.5}
    for ending, limit in limits.items():
        (path,) = folder.glob(f"*.{ending}")
        radiance = ours.apply(read_raw(path))
        expected = in_the_window(theirs.apply(read(path)))
        assert in_the_window(radiance) == pytest.approx(expected, abs=limit)
        assert not radiance.warnings


def test_the_faint_views_differ_from_the_makers_only_by_its_loss_of_the_phase(field):
    folder = field / "2013_06_04_1402"
    blackbodies, (shiny,) = sorted(folder.glob("*bb")), folder.glob("*.sam")
    moduli = calibrate([transform(read_raw(each)) for each in blackbodies])
    assert in_the_window(moduli.apply(read_raw(shiny))) == pytest.approx(215.52, abs=0.2)


def test_six_real_blackbodies_come_back_when_left_out(field, tmp_path):
    result = cli("calibrate", *sorted(field.glob("2013_06_20*/*bb")), "-o", tmp_path / "cal.h5")
    errors = [row["error"] for row in result["blackbodies"]]
    assert errors == pytest.approx([-0.14, -0.06, 0.08, 0.25, -0.08, -0.07], abs=0.02)
    assert result["warnings"] == []


def test_a_real_blackbody_of_another_set_and_a_plate_of_another_day(field):
    calibration = calibrate([read_raw(each) for each in field.glob("2013_06_20_1238/*bb")])
    radiance = calibration.apply(read_raw(field / "2013_06_20_1247/2013_06_20_1245.wbb"))
    assert fit_temperature(radiance).temperature.value == pytest.approx(323.41, abs=0.5)
    other_day = calibration.apply(read_raw(field / "2013_06_04_1402/2013_06_04_1404.dwr"))
    assert {"instrument-changed", "old-calibration"} <= {each.code for each in other_day.warnings}


def test_a_practical_and_a_label_beside_the_stated_temperatures(field, tmp_path):
    folder, names = field / "2013_06_20_1238", ["2013_06_20_1235.cbb", "2013_06_20_1237.wbb"]
    (tmp_path / "p.toml").write_text(f'blackbodies = {names}\nsurfaces.a = "2013_06_20_1238.sam"')
    rows = analyze(tmp_path / "p.toml", folder=folder).results["calibration"]["blackbodies"]
    assert [row["state"]["temperature"] for row in rows] == pytest.approx(
        [318.36, 333.38], abs=0.01
    )
    result = cli("calibrate", folder / "*.cbb=44C", folder / "*.wbb", "-o", tmp_path / "cal.h5")
    assert (
        "given as 317.15 K, which was used, but its file states 318.36 K" in result["warnings"][0]
    )


@pytest.mark.parametrize(("gain", "is_doubted"), [(1.0, False), (1.1, True)])
def test_a_tenth_more_gain_shows_beside_ten_minutes_of_drift(field, gain, is_doubted):
    calibration = calibrate([read_raw(each) for each in field.glob("2013_06_20_1238/*bb")])
    scene = read_raw(field / "2013_06_20_1247/2013_06_20_1245.wbb")
    doubts = calibration.apply(replace(scene, sweeps=gain * scene.sweeps)).warnings
    assert any("gain" in each for each in doubts) == is_doubted
