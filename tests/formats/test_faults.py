"""Small made files that were once misread, each with its right answer."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import cli, cli_error

import ftirlab
from ftirlab.core.notice import notices
from ftirlab.formats import MeasurementFile

FAULTS = Path(__file__).with_name("faults")
STEP = 6.32991e-5
GRID = np.arange(900, 1299, 2)


def fault(number, name):
    (path,) = FAULTS.glob(f"{number:02}-*/{name}*")
    return path


def codes(data):
    return [each.code for each in notices(data.warnings)]


def transformed(folder, path, *options):
    summary = cli("transform", path, *options, "-o", folder / "out.csv")
    return ftirlab.read(folder / "out.csv"), summary


def test_omnics_own_laser_places_the_band(tmp_path):
    spectrum, summary = transformed(tmp_path, fault(1, "band_at_1000"))
    around = spectrum.crop((800, 1400))
    assert around.wavenumber[np.diff(around.values, 2).argmax() + 1] == pytest.approx(1000, abs=3)
    assert summary["warnings"] == []


@pytest.mark.parametrize("number", [1, 4], ids=["laser", "gain"])
def test_omnic_files_calibrate(tmp_path, number):
    views = f"{fault(number, 'cold')}=10C", f"{fault(number, 'hot')}=80C"
    cli("calibrate", *views, "-o", tmp_path / "cal.h5")
    (wall,) = cli("temperature", fault(number, "wall"), "-c", tmp_path / "cal.h5")["results"]
    assert wall["temperature"]["value"] == pytest.approx(303.15, abs=0.02)


def test_a_calibration_from_before_gains_were_read_still_holds(tmp_path):
    """All views have the wall's gain of 2, and the file is stamped as 0.1.0 left it."""
    views = [
        (ftirlab.read_raw(fault(4, name)), k) for name, k in (("cold", 283.15), ("hot", 353.15))
    ]
    amplified = [(replace(view, sweeps=2 * view.sweeps), kelvin) for view, kelvin in views]
    ftirlab.calibrate(amplified).save(tmp_path / "cal.h5")
    with h5py.File(tmp_path / "cal.h5", "r+") as file:
        summary = json.loads(file.pop("summary")[()])
        del summary["scan"]["gain_divided_out"]
        file["summary"] = json.dumps(summary)
    found = cli("temperature", fault(4, "wall"), "-c", tmp_path / "cal.h5")
    assert found["results"][0]["temperature"]["value"] == pytest.approx(303.15, abs=0.02)
    assert "gain-unknown" in [each["code"] for each in found["notices"]]


def test_padding_is_left_out(tmp_path):
    padded, summary = transformed(tmp_path, fault(2, "padded"), "--step", STEP)
    plain, _ = transformed(tmp_path, fault(2, "unpadded"), "--step", STEP)
    assert np.array_equal(padded.values, plain.values)
    assert (summary["resolution"], summary["padding"]) == (pytest.approx(13.9, abs=0.05), 2048)


def test_two_sweeps_in_a_row_are_taken_apart(tmp_path):
    both, _ = transformed(tmp_path, fault(3, "forward_backward"), "--step", STEP)
    one, _ = transformed(tmp_path, fault(3, "one_sweep"), "--step", STEP)
    assert both.values == pytest.approx(one.values, abs=1e-3 * one.values.max())


def test_an_opus_block_with_spare_room():
    spectrum = ftirlab.read(fault(5, "spare42"))
    assert (len(spectrum), spectrum.band) == (400, (901, 1300))
    assert spectrum.values.max() == pytest.approx(0.65)


def test_a_dark_spectrum_in_percent(tmp_path):
    spectrum = ftirlab.read(fault(6, "jasco_dark"))
    assert (spectrum.unit, spectrum.values.max(), spectrum.warnings) == ("%T", 27.3, ())
    cli("convert", fault(6, "jasco_dark"), "-o", tmp_path / "out.csv")
    assert ftirlab.read(tmp_path / "out.csv").values.max() == pytest.approx(0.273)


def test_a_workbook():
    about = cli("info", fault(7, "spectrum.xlsx"))
    assert (about["points"], about["range"], about["unit"]) == (20, [900, 938], "absorbance")


@pytest.mark.parametrize(
    ("name", "maker"),
    [("a.jws", "JASCO"), ("a.xls", "Excel"), ("a.SPC", "Shimadzu"), ("a.bsp", "Agilent"),
     ("renamed", "OLE container")],
)  # fmt: skip
def test_a_container_gets_advice(tmp_path, name, maker):
    (tmp_path / name).write_bytes(fault(7, "ole_container").read_bytes())
    message = cli_error("info", tmp_path / name)
    assert maker in message
    assert "CSV" in message or "JCAMP-DX" in message


def test_an_agilent_image_gets_advice(tmp_path):
    (tmp_path / "tile.seq").write_bytes(bytes(1020) + np.ones(64, "<f4").tobytes())
    assert "Resolutions Pro" in cli_error("info", tmp_path / "tile.seq")


@pytest.mark.parametrize(
    ("name", "doubts"), [("ifg.", []), ("ifg_longer", ["header-contradicted"])]
)
def test_spc_interferograms(tmp_path, name, doubts):
    spectrum, summary = transformed(tmp_path, fault(8, name))
    assert spectrum.band == pytest.approx((0, 7899))
    assert ftirlab.read(fault(8, name)).sweeps.shape == (1, 2048)
    assert [each["code"] for each in summary["notices"]] == doubts


@pytest.mark.parametrize("name", ["rows.", "rows_named"])
def test_spectra_in_rows(name):
    file = MeasurementFile(fault(9, name))
    spectra = [file.read(block) for block in file.blocks]
    assert [each.values[0] for each in spectra] == [0.02, 0.024, 0.028, 0.032]
    assert all(np.array_equal(each.wavenumber, GRID) for each in spectra)


def test_a_grid_that_is_even_but_for_rounding(tmp_path):
    import jcamp

    cli("convert", fault(10, "omnic_export"), "-o", tmp_path / "out.jdx")
    text = (tmp_path / "out.jdx").read_text()
    assert "##XYDATA=" in text
    assert "XYPOINTS" not in text
    x, y = np.loadtxt(fault(10, "omnic_export"), delimiter=",").T
    theirs = jcamp.read(text.splitlines())
    assert (theirs["x"], theirs["y"]) == (pytest.approx(x, abs=1e-3), pytest.approx(y))


def test_perkin_elmers_jcamp_header():
    spectrum = ftirlab.read(fault(11, "pe_header"))
    assert (len(spectrum), codes(spectrum)) == (200, ["header-contradicted"])
    assert spectrum.values.max() == pytest.approx(0.62)


def test_a_link_without_a_title():
    file = MeasurementFile(fault(11, "link_without_title"))
    assert [len(file.read(block)) for block in file.blocks] == [200, 200]


@pytest.mark.parametrize("words", [b"A", b"Abs", b"ABSORBANCE UNITS"])
def test_words_for_absorbance(tmp_path, words):
    content = fault(11, "yunits_A").read_bytes().replace(b"YUNITS=A", b"YUNITS=" + words)
    (tmp_path / "a.jdx").write_bytes(content)
    assert ftirlab.read(tmp_path / "a.jdx").unit == "absorbance"


def test_a_last_number_without_its_final_zero_is_whole():
    spectrum = ftirlab.read(fault(12, "no_final_newline"))
    assert (len(spectrum), spectrum.values[-1], spectrum.warnings) == (16, 0.13845, ())


def test_hash_nan_is_a_missing_value():
    spectrum = ftirlab.read(fault(12, "hash_nan"))
    assert (len(spectrum), np.flatnonzero(~spectrum.valid).tolist()) == (200, [50])


def test_wavenumbers_under_the_heading_wavelength():
    assert "cm-1" in cli_error("info", fault(12, "wavelength_heading"))
    about = cli("info", fault(12, "wavelength_heading"), "--axis", "cm-1")
    assert about["range"] == [900.8934, 1298.8934]


def test_a_column_headed_a_is_absorbance():
    assert ftirlab.read(fault(12, "pe_A")).unit == "absorbance"


def test_fewer_rows_than_stated():
    assert "states 200 points, and it holds 91" in cli_error("info", fault(12, "jasco_cut"))
