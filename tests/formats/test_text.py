import gzip

import numpy as np
import pytest

from ftirlab import RADIANCE, InputError, Spectrum, read, read_reference, write

X = 1000.25 + 0.5 * np.arange(30)
Y = (np.sin(X) / 4).round(5)


def rows(form="{:.2f},{:.5f}"):
    return [form.format(x, y) for x, y in zip(X, Y, strict=True)]


def comma(lines):
    return [line.replace(".", ",") for line in lines]


def read_lines(tmp_path, lines, encoding="utf-8", end="\n"):
    path = tmp_path / "spectrum.txt"
    path.write_bytes((end.join(lines) + end).encode(encoding))
    return read(path)


FORMS = {
    "comma": rows(),
    "tab": rows("{:.2f}\t{:.5f}"),
    "spaces": rows("  {:.6e}   {:.6E} "),
    "semicolon, decimal comma": comma(rows("{:.2f};{:.5f}")),
    "space, decimal comma": comma(rows("{:.2f} {:.5f}")),
    "quoted decimal comma": comma(rows('"{:.2f}","{:.5f}"')),
    "descending": rows()[::-1],
    "title, units and footer": ["sep=,", "Sky at 5 °C", "x,y", "cm-1,V", *rows(), ",", "", "End"],
    "comments": ["# made today", *rows()[:9], "", "# a remark", *rows()[9:], "; the end"],
    "index column": [",x,y", *(f"{number},{row}" for number, row in enumerate(rows()))],
    "trailing separator": rows("{:.2f},{:.5f},"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")],
)
def test_text_as_people_save_it(tmp_path, form, encoding, end):
    spectrum = read_lines(tmp_path, FORMS[form], encoding, end)
    assert spectrum.wavenumber == pytest.approx(X)
    assert spectrum.values == pytest.approx(Y)
    assert not spectrum.warnings


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*rows()[:9], "1004.75,O.5", *rows()[10:]], "line 10 is not a row"),
        (["1000.25,O.5", *rows()[1:]], "line 1 is not a row"),
        ([*rows(), "1015"], "cut off"),
        ([*rows()[:9], rows()[8], *rows()[9:]], "line 10 repeats"),
        (comma(rows()), "decimal commas"),
        (["just words"], "no table of numbers"),
        ([f"{x},nan" for x in X], "no values"),
        (["x,mW/(m2 cm-1)", *rows()], "not a unit of radiance"),
        (["x,W/(m2 sr um)", *rows()], "per wavelength"),
        (["wavelength,y", *rows()], "um or nm"),
    ],
)
def test_doubtful_text_is_refused_with_its_line(tmp_path, lines, message):
    with pytest.raises(InputError, match=rf"spectrum\.txt.*{message}"):
        read_lines(tmp_path, lines)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        ("\n".join(rows()).encode()[:-2], "cut off"),
        (gzip.compress(b"1,2\n" * 99)[:-9], "cut off"),
        (bytes(range(256)), "not a text"),
    ],
    ids=["empty", "within a number", "gzip", "binary"],
)
def test_broken_files(tmp_path, content, message):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "x")


def test_missing_values_are_masked_and_mentioned(tmp_path):
    spectrum = read_lines(tmp_path, [*rows()[:3], "1001.75,NaN", "1002.25,", *rows()[5:]])
    assert np.flatnonzero(~spectrum.valid).tolist() == [3, 4]
    assert "line 4" in spectrum.warnings[0]


def test_units_in_the_heading_are_converted(tmp_path):
    spectrum = read_lines(tmp_path, ["Wavelength (µm),%T", "10,50", "8,25", "5,100"])
    assert spectrum.wavenumber.tolist() == [1000, 1250, 2000]
    assert spectrum.values.tolist() == [0.5, 0.25, 1]
    watts = read_lines(tmp_path, ["x,radiance [W/(m2 sr cm-1)]", "1,0.1", "2,0.2"])
    assert (watts.unit, watts.values.tolist()) == (RADIANCE, [100, 200])


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("mW/(m2 sr cm-1)", 1),
        ("W/(sr m2 cm-1)", 1e3),
        ("µW/(cm² sr cm⁻¹)", 10),
        ("nW cm-2 sr-1 cm", 0.01),
        ("microW/(cm^2 sr cm-1)", 10),
    ],
)
def test_units_of_radiance(tmp_path, unit, factor):
    spectrum = read_lines(tmp_path, [f"radiance [{unit}],wavenumber", "1,900", "2,901"])
    assert (spectrum.band, spectrum.values[0]) == ((900, 901), pytest.approx(factor))


def test_a_damaged_first_row_is_mentioned(tmp_path):
    assert "line 1" in read_lines(tmp_path, ["#DIV/0!,0.117", *rows()]).warnings[0]


def test_a_written_radiance_comes_back_with_its_uncertainties(tmp_path):
    values = np.where(np.arange(30) == 4, np.nan, 50 + Y)
    errors = np.array([[0.3] * 30, [-0.4] * 30])
    write(
        tmp_path / "r.csv", Spectrum(X, values, RADIANCE, noise=X / 1e4, calibration_errors=errors)
    )
    back = read(tmp_path / "r.csv")
    assert (back.unit, back.warnings) == (RADIANCE, ())
    assert back.values == pytest.approx(values, nan_ok=True)
    assert back.noise == pytest.approx(X / 1e4)
    assert back.calibration_errors == pytest.approx(np.full((1, 30), 0.5))


def test_a_real_export_equals_its_opus_block(data):
    text, block = read(data / "opus/peach_juice.dpt"), read(data / "opus/peach_juice.0")
    assert text.values == pytest.approx(block.values, abs=6e-6)


@pytest.mark.parametrize(
    ("name", "gas", "count", "total"),
    [
        ("NH3_1000-2000.par.gz", "NH3", 9490, 1.3234e-17),
        ("CO_3-8465.par.gz", "CO", 4606, 1.0195e-17),
    ],
)
def test_hitran_records(data, name, gas, count, total):
    lines = read_reference(data / "linelists" / name)
    assert (lines.name, len(lines)) == (gas, count)
    assert lines.strength.sum() == pytest.approx(total, rel=1e-4, abs=0)


def test_cut_off_and_mixed_line_lists_are_refused(data, tmp_path):
    (tmp_path / "cut.par").write_bytes(
        gzip.decompress((data / "linelists/CO_3-8465.par.gz").read_bytes())[:65536]
    )
    with pytest.raises(InputError, match="cut off"):
        read_reference(tmp_path / "cut.par")
    with pytest.raises(InputError, match="H2O, CO2"):
        read_reference(data / "linelists/CO2_H2O_661-765.csv.gz")
