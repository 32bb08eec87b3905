import gzip
from datetime import datetime

import numpy as np
import pytest
from support import cli

import ftirlab
from ftirlab.core.errors import InputError
from ftirlab.formats import MeasurementFile
from ftirlab.formats.sfit4_writer import earth_radius, write_sfit4_ascii
from ftirlab.rolls.references import load_reference

AXIS = np.linspace(2885.0, 2928.0, 861)
VALUES = 0.5 + 0.6 * np.sin(AXIS)
HEADER = {
    "time": datetime.fromisoformat("1951-04-15T00:30:05+01:00"),
    "zenith_angle": 63.25,
    "latitude": 46.5475,
    "longitude": 7.9821,
    "title": "15/04/1951, RES=0.2500",
    "signal_to_noise": 100,
}


@pytest.fixture
def written(tmp_path):
    write_sfit4_ascii(tmp_path / "spectrum", ftirlab.Spectrum(AXIS, VALUES, metadata=HEADER))
    return tmp_path / "spectrum"


def test_the_written_layout(written):
    geometry, date, title, axis, *values = written.read_text().splitlines()
    assert np.array(geometry.split(), float) == pytest.approx(
        [63.25, 6366.91, 46.5475, 7.9821, 100], abs=0.01
    )
    assert date.split() == ["1951", "04", "14", "23", "30", "05.00"]
    assert len(title) <= 80
    assert np.array(axis.split(), float) == pytest.approx([2885, 2928, 0.05, 861], abs=1e-12)
    assert np.array(values, float) == pytest.approx(VALUES, abs=1e-7)


def test_it_is_read_by_content(written):
    spectrum = ftirlab.read(written)
    assert spectrum.wavenumber == pytest.approx(AXIS, abs=1e-9)
    assert spectrum.values == pytest.approx(VALUES, abs=1e-7)
    assert not spectrum.warnings
    info = cli("info", written)
    assert (info["time"], info["resolution"]) == ("1951-04-14T23:30:05", 0.25)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_quirks_of_real_files(tmp_path, pack):
    text = b"0 0 0 0 1.D2\r\n0 0 0 0 0 0\r\ncell\0\0\r\n1.0D3 1001 0.5d0\r\n 3\r\n1D0\r\n.5\r\n2."
    (tmp_path / "a").write_bytes(pack(text))
    spectrum = ftirlab.read(tmp_path / "a")
    assert spectrum.wavenumber.tolist() == [1000, 1000.5, 1001]
    assert spectrum.values.tolist() == [1, 0.5, 2]
    assert cli("info", tmp_path / "a")["time"] is None


@pytest.mark.parametrize("length", [80, 140, 5000, -16, -9, -4, -2])
def test_a_cut_off_file_is_an_error(written, length):
    written.write_bytes(written.read_bytes()[:length])
    with pytest.raises(InputError, match=r"cut off|damaged"):
        ftirlab.read(written)


@pytest.mark.parametrize(("old", "new"), [(" 861\n", " 859\n"), (" 861\n", " 861\nNaN\n")])
def test_a_damaged_file_is_an_error(written, old, new):
    written.write_text(written.read_text().replace(old, new))
    with pytest.raises(InputError, match="damaged"):
        ftirlab.read(written)


def test_a_last_wavenumber_that_disagrees(written):
    written.write_text(written.read_text().replace("2928.0", "2930.0"))
    spectrum = ftirlab.read(written)
    assert spectrum.wavenumber == pytest.approx(AXIS, abs=1e-9)
    assert "do not lead to its last wavenumber" in spectrum.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wavenumber": AXIS + 0.001 * np.sin(AXIS)}, "evenly spaced"),
        ({"intensity": np.where(AXIS > 2900, np.nan, 1)}, "a value at every point"),
        ({"time": "noon"}, "time"),
        ({"zenith_angle": float("nan")}, "zenith_angle"),
    ],
)
def test_what_cannot_be_written(tmp_path, change, message):
    arguments = {"wavenumber": AXIS, "intensity": VALUES, **HEADER, **change}
    spectrum = ftirlab.Spectrum(arguments["wavenumber"], arguments["intensity"], metadata=arguments)
    with pytest.raises(InputError, match=message):
        write_sfit4_ascii(tmp_path / "a", spectrum)
    assert not list(tmp_path.iterdir())


def test_a_draft_ends_at_its_last_wavenumber(data):
    path = data / "scans" / "jungfraujoch_1951_spectra" / "jfj_12101951145500_calibrated.dat"
    spectrum = ftirlab.read(path)
    assert (spectrum.band, len(spectrum)) == ((2879.041, 2923.673), 874)
    assert "slightly too small" in spectrum.warnings[0]


def test_real_blocks(data):
    path = data / "solar" / "thule_20030307_ch4_5windows.t15asc"
    file = MeasurementFile(path)
    starts = [file.read(name).band[0] for name in file.blocks]
    assert starts == pytest.approx([2613.6, 2650.5, 2835.4, 2903.5, 2920.9], abs=0.06)
    assert "5 spectra" in ftirlab.read(path).warnings[0]
    assert ftirlab.read(path, "4").band[0] == starts[3]
    assert load_reference(path, 2903.6, 2904).band[0] == starts[3]
    with pytest.raises(InputError, match="no block '6'"):
        ftirlab.read(path, "6")


def test_the_earth_radius_of_a_real_header(data):
    header = ftirlab.read(data / "solar" / "nyalesund_20100327_2030-2040.t15asc").metadata
    assert earth_radius(header["latitude"]) == pytest.approx(header["earth_radius"], abs=0.05)


def test_one_surplus_value_as_in_real_laboratory_files(data):
    spectrum = ftirlab.read(data / "channeling" / "lab_co_708torr_4000-4400.t15asc.gz")
    assert (len(spectrum), spectrum.step) == (106199, pytest.approx(3.766541482e-3, rel=1e-8))
    assert ["one value more" in text for text in spectrum.warnings] == [True]
