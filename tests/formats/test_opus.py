import numpy as np
import pytest
from support import cli, cli_error

from ftirlab import InputError, read, read_raw, transform

WITH_INTERFEROGRAM = [
    "file.0",
    "617262_1TP_C-1_A5.0",
    "629266_1TP_A-1_C1.0",
    "peach_juice.0",
    "test.0000",
]


def misfit(ours, theirs):
    return np.sqrt(np.mean((ours - theirs) ** 2)) / theirs.max()


@pytest.mark.parametrize("name", WITH_INTERFEROGRAM)
def test_transform_matches_opus_with_no_fitted_scale(data, tmp_path, name):
    cli("transform", data / "opus" / name, "-o", tmp_path / "out.csv")
    wavenumber, values = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
    stored = read(data / "opus" / name, "ScSm")
    assert wavenumber == pytest.approx(stored.wavenumber, abs=1e-3)
    assert misfit(values, stored.values) < 5e-5


def test_a_file_with_only_a_reference_matches_above_the_lowest_bins(data):
    path = data / "opus/background.0"
    ours, stored = (each.crop((10, 6000)) for each in (transform(read_raw(path)), read(path)))
    assert misfit(ours.values, stored.values) < 5e-5


@pytest.mark.parametrize(
    ("name", "points", "low", "highest_value"),
    [
        ("issue81_A1.1.0", 1866, 399.2719, 1.07666),
        ("BF_lo_01_soil_cal.1", 1716, 499.6746, 1.466851),
        ("test_spectra.0", 4819, 599.9206, 0.5861162),
        ("peach_juice.0", 1816, 499.5323, 0.9236726),
    ],
)
def test_the_default_block_is_the_most_processed(data, name, points, low, highest_value):
    spectrum = read(data / "opus" / name)
    assert (len(spectrum), spectrum.band[0]) == (points, pytest.approx(low, abs=1e-4))
    assert spectrum.values.max() == pytest.approx(highest_value, rel=1e-5)


@pytest.mark.parametrize("kept", [10, 100, 30000, -4])
def test_a_cut_off_file_is_noticed(data, tmp_path, kept):
    (tmp_path / "cut.0").write_bytes((data / "opus/test.0000").read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.0.*cut off"):
        read(tmp_path / "cut.0")


def test_a_missing_block_lists_those_there_are(data, tmp_path):
    path = data / "opus/issue81_A1.1.0"
    assert "a, sm, rf" in cli_error("transform", path, "-o", tmp_path / "x.csv")
    assert "a, sm, rf" in cli_error("convert", path, "--block", "igsm", "-o", tmp_path / "x.csv")
    assert not list(tmp_path.iterdir())
