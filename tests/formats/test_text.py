import gzip

import numpy as np
import pytest
from damage import check_mutation, everything_in

from ftirlab import RADIANCE, InputError, Interferogram, Spectrum, read, read_reference, write
from ftirlab.core import spectrum as units
from ftirlab.formats import MeasurementFile
from ftirlab.formats.text.cells import Dialect
from ftirlab.formats.text.headings import unit_of
from ftirlab.formats.text.table import read_table

X = 1000.25 + 0.5 * np.arange(30)
Y = (np.sin(X) / 4).round(5)


def rows(form="{:.2f},{:.5f}"):
    return [form.format(x, y) for x, y in zip(X, Y, strict=True)]


def comma(lines):
    return [line.replace(".", ",") for line in lines]


def read_lines(tmp_path, lines, encoding="utf-8", end="\n", **options):
    path = tmp_path / "spectrum.txt"
    path.write_bytes((end.join(lines) + end).encode(encoding))
    return read(path, **options)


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
    "words beside": ["name,x,y,date", *rows("sky 1,{:.2f},{:.5f},2024-01-05 11:13")],
    "remarks in some rows": [*rows()[:9], rows()[9] + ",a spike", *rows()[10:]],
    "pandas without names": [",0,1", *(f"{number},{row}" for number, row in enumerate(rows()))],
    "settings above": ["Resolution: 4 cm-1", "Laser wavelength (nm),633", "2024-01-05", *rows()],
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
        ([*rows()[:-1], "1O14.75,0.5"], "line 30 is not a row"),
        ([*rows()[:-1], "1014.75 0.5"], "line 30 is not a row"),
        ([*rows("{},{},a")[:9], "1004.75,bad,a", *rows("{},{},a")[10:]], "line 10 is not a row"),
        ([*rows("{},{},1")[:9], "1004.75,1", *rows("{},{},1")[10:]], "line 10 has 2 columns"),
        (["1,234\t5", "1,235\t6"], "thousands or decimals.*--decimal"),
        (rows("{:,.2f}\t{:.5f}"), "thousands separator.*--decimal"),
        (rows("{:.2f};0,25;{:.5f}"), "another decimal mark"),
        (rows("{:.2f}"), "one column.*--step"),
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


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["wavenumber,y", "about 999.75,0.117", *rows()], "line 2 looks like a damaged row"),
        (["wavenumber,y", "error,0.117", *rows()], "line 2 looks like a damaged row"),
        ([*rows(), "error,0.117"], "line 31 looks like a damaged row"),
        ([*rows()[:9], "#VALUE!,0.117", *rows()[9:]], "line 10 looks like a damaged row"),
        ([*rows()[:9], "# 1004.5,0.1", *rows()[9:]], "line 10 is commented out"),
        (rows("{},45%,{}"), "column 2 is not used"),
        (["x,a,b", *rows("{},,{}")], "'a' has no values"),
    ],
)
def test_what_is_left_out_is_mentioned(tmp_path, lines, message):
    spectrum = read_lines(tmp_path, lines)
    assert np.array_equal(spectrum.values, Y)
    assert message in spectrum.warnings[0]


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


def saved_somehow(random):
    """One of the ways of saving X and Y, in each respect at once."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    mark, decimal = pick(",", ";", "\t", " ", "   "), pick(".", ",")
    quote = '"' if mark == decimal else pick("", "", '"')
    axis, x = pick(
        ("Wavenumber (cm-1)", X), ("Wavelength (µm)", 1e4 / X), ("Wavelength (nm)", 1e7 / X)
    )
    unit, y = pick(("Transmittance", Y), ("%T", 100 * Y))
    form, order = pick("{:.12g}", "{:.11E}", "{:.10f}"), pick(1, -1)
    numbers = [[form.format(v).replace(".", decimal) for v in c[::order]] for c in (x, y, y / 2)]
    columns = [[name, *cells] for name, cells in zip((axis, unit, "other"), numbers, strict=True)]
    columns = pick([], [["index", *map(str, range(30))]]) + columns[: pick(2, 3)]
    columns += pick([], [["note", *["fine"] * 30]])
    header, *body = (
        mark.join(quote + c + quote for c in row) for row in zip(*columns, strict=True)
    )
    names = mark.join("ABCDE"[: len(columns)])
    body.insert(random.integers(30), pick("", mark, "# a remark"))
    above = [*pick([], [f"sep={mark}"]), *pick([], ["Sky at 5 °C, run 2", ""]), *pick([], [names])]
    lines = [*above, header, *body, *pick([], ["", "End of data"])]
    return (
        lines,
        pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"),
        pick("\n", "\r\n", "\r"),
    )


def test_every_mixture_of_forms_gives_the_clean_numbers(tmp_path):
    random = np.random.default_rng(8)
    for _ in range(120):
        form = saved_somehow(random)
        spectrum = read_lines(tmp_path, *form)
        assert spectrum.unit == units.TRANSMITTANCE, form
        assert np.allclose([spectrum.wavenumber, spectrum.values], [X, Y], 1e-9, 1e-10), form
        assert all("2 spectra" in warning for warning in spectrum.warnings), form


@pytest.mark.parametrize(
    ("lines", "decimal"),
    [
        (comma(rows()), ","),
        (rows('"{:,.2f}",{:.5f}'), "."),
        ([row.replace("_", ".") for row in comma(rows("{:_.2f};{:.5f}"))], ","),
        ([row.replace("_", "\xa0") for row in comma(rows("{:_.2f}\t{:.5f}"))], ","),
    ],
)
def test_the_decimal_mark_settles_what_is_refused(tmp_path, lines, decimal):
    with pytest.raises(InputError, match="--decimal"):
        read_lines(tmp_path, lines)
    spectrum = read_lines(tmp_path, lines, decimal=decimal)
    assert np.array_equal([spectrum.wavenumber, spectrum.values], [X, Y])


@pytest.mark.parametrize("header", [[], ["cm-1,a,cm-1,b"], ["x1,y1,x2,y2"]])
@pytest.mark.parametrize("padding", [",,", ""])
def test_pairs_of_columns_have_their_own_axes(tmp_path, header, padding):
    beside = [f",{2000 - 2 * n},{n % 3}" for n in range(20)] + [padding] * 10
    lines = header + [a + b for a, b in zip(rows(), beside, strict=True)]
    first, second = read_lines(tmp_path, lines), read_lines(tmp_path, lines, block="4")
    assert np.array_equal(first.values, Y)
    assert "2 spectra" in first.warnings[0]
    assert (len(second), second.band, second.values[0]) == (20, (1962, 2000), 1)
    assert not second.warnings


def test_rising_values_are_not_taken_for_an_axis(tmp_path):
    read_lines(tmp_path, [f"{x},1.5,{x / 100},2.5" for x in X])
    file = MeasurementFile(tmp_path / "spectrum.txt")
    assert file.blocks == ["2", "3", "4"]
    assert np.array_equal(file.read("4").wavenumber, X)


@pytest.mark.parametrize(
    ("titles", "start", "value"),
    [
        (["XUNITS=MICROMETERS", "YUNITS=%T", ""], 1000, 0.5),
        (["um %T"], 1000, 0.5),
        (["Laser wavelength (nm),633"], 5, 100),
        (["X units,um", "Y units,%T"], 1000, 0.5),
        (["# %T against wavelength (nm)", "x,y"], 1e6, 0.5),
        (["A 10 um film at 5% total", "wavenumber,y"], 5, 100),
    ],
)
def test_units_above_the_table(tmp_path, titles, start, value):
    lines = [*titles, "10,50", "8,25", "5,100"]
    spectrum = read_lines(tmp_path, lines)
    assert (spectrum.wavenumber[0], spectrum.values[0]) == (start, value)


def test_options_overrule_the_file(tmp_path):
    lines = ["2.5,50", "10,25", "25,100"]
    assert "--axis" in read_lines(tmp_path, lines).warnings[0]
    told = read_lines(tmp_path, ["wavenumber,power (W)", *lines], axis="um", unit="%T")
    assert (told.band, told.values.tolist(), told.warnings) == ((400, 4000), [1, 0.25, 0.5], ())
    assert unit_of("reflectance") == ("reflectance", 1)


def test_a_heading_in_another_code_page(tmp_path):
    lines = ["x,Образец", *rows()]
    assert "UTF-8" in read_lines(tmp_path, lines, "cp1251").warnings[0]
    assert MeasurementFile(tmp_path / "spectrum.txt", encoding="cp1251").blocks == ["Образец"]
    for wrong in ("utf-8", "klingon", "hex"):
        with pytest.raises(InputError, match="encoding"):
            read(tmp_path / "spectrum.txt", encoding=wrong)


@pytest.mark.parametrize("heading", ["x [Hz]", "time (min)", "Raman shift (cm-1)", "pixel"])
def test_another_axis_stays_marked(tmp_path, heading):
    marked = read_lines(tmp_path, [f"{heading},y", *rows()])
    write(tmp_path / "out.csv", marked)
    assert read(tmp_path / "out.csv").metadata["axis"] == marked.metadata["axis"]
    assert marked.metadata["axis"] in heading


@pytest.mark.parametrize(
    "unit",
    [
        *(units.RADIANCE, units.SIGNAL, units.ABSORBANCE, units.TRANSMITTANCE, units.UNSTATED),
        *(units.ABSORBANCE_PER_PPM_M, units.CROSS_SECTION, units.PERCENT_TRANSMITTANCE),
        *("K", "log(1/transmittance)", "W/(m2 sr um)", "1/cm", 'a, "b"; c'),
    ],
)
def test_units_come_back(tmp_path, unit):
    write(tmp_path / "out.csv", Spectrum(X, Y + 1, unit))
    back = read(tmp_path / "out.csv")
    expected, factor = (units.TRANSMITTANCE, 0.01) if unit == "%T" else (unit, 1)
    assert (back.unit, back.warnings) == (expected, ())
    assert back.values == pytest.approx((Y + 1) * factor)


def test_a_unit_from_a_file_stays_text_on_one_line(tmp_path):
    write(tmp_path / "out.csv", Spectrum(X, Y, "a\n=1+1;=2\t@3"))
    header, *body = (tmp_path / "out.csv").read_text().splitlines()
    assert (header, len(body)) == ('wavenumber [cm-1],"value [a =1+1,=2 @3]"', 30)


def test_a_written_interferogram_comes_back(tmp_path):
    write(tmp_path / "i.csv", Interferogram(np.array([Y, -Y]), 1 / 15798, (False, True)))
    back = read(tmp_path / "i.csv")
    assert (back.step, back.backward) == (pytest.approx(1 / 15798), (False, True))
    assert np.array_equal(back.sweeps, [Y, -Y])
    assert np.array_equal(read_lines(tmp_path, list(map(str, Y)), step=1e-4).sweeps, [Y])


def test_only_a_centre_burst_makes_sample_numbers(data, tmp_path):
    burst = read(data / "formats/other/IFG_single.dpt")
    assert (len(burst), burst.values[0], burst.metadata["axis"]) == (3682, -0.000052301, "sample")
    x = np.arange(2000)
    line = 1 / (1 + (x - 950) ** 2) + np.random.default_rng(0).normal(0, 0.002, x.size)
    for y in (line, 1 - line, np.sin(x / 640)):
        spectrum = read_lines(tmp_path, [f"{a},{b}" for a, b in zip(x, y, strict=True)])
        assert ("axis" in spectrum.metadata, spectrum.warnings) == (False, ())


def test_real_exports(data):
    pva = read(data / "formats/other/ftir_pva_without_header.csv")
    assert (len(pva), pva.band, pva.values[-1]) == (863, (674.9918, 3999.809), 0.01105751)
    for path in (data / "emission/rocks").glob("*/*.CSV"):
        rock = read(path)
        assert np.array_equal(np.c_[rock.wavenumber, rock.values], np.loadtxt(path, delimiter=","))
    log = read_table(data / "emission/rocks/igneous1/measurement-info.csv")
    assert (len(log.rows), log.headings[0], log.rows[0, 0]) == (10, "channel_101", 1388.7)


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (";", ","), (" ", "."), ("\t", ",")])
def test_the_fast_path_gives_what_the_slow_one_does(tmp_path, monkeypatch, mark, decimal):
    values = np.random.default_rng(1).normal(size=2500) * 10.0 ** np.resize(range(-30, 30), 2500)
    lines = [f"{n}{mark}{value}".replace(".", decimal) for n, value in enumerate(values)]
    lines[900], lines[1500], lines[2000] = f"900{mark}nan", "", f"2000{mark}1e999"
    (tmp_path / "t").write_text("\n".join(["title", *lines, ""]))
    fast = read_table(tmp_path / "t")
    assert Dialect(mark.strip(" ") or None, decimal).regular_rows("\n".join(lines)) is not None
    monkeypatch.setattr(Dialect, "regular_rows", lambda *_: None)
    slow = read_table(tmp_path / "t")
    assert np.array_equal(fast.rows, slow.rows, equal_nan=True)
    assert np.array_equal(fast.lines, slow.lines)


@pytest.mark.parametrize("form", ["{:.2f},{:.5f}", "{:.6e}\t{:.6e}"])
def test_a_cut_within_a_row_is_refused(tmp_path, form):
    text = "\n".join(rows(form))
    for length in range(text.index(rows(form)[-3]) + 1, len(text)):
        (tmp_path / "cut").write_text(text[:length])
        between_rows = "\n" in text[length - 1 : length + 1]
        assert (everything_in(tmp_path / "cut") is not None) == between_rows, text[:length][-30:]


def test_changed_bytes_never_lose_a_row_unmentioned(tmp_path):
    def rows_or_warning(path):
        return read(path) if everything_in(path) else None

    content = "\n".join(["wavenumber,absorbance", *rows(), ""]).encode()
    spectra = check_mutation(content, tmp_path, rows_or_warning, count=200)
    assert spectra
    assert all(len(each) == 30 or each.warnings for each in spectra)


@pytest.mark.parametrize(
    "text",
    ["1," * 150_000, "1" * 200_000 + "x", " " * 200_000 + "1x", '"1' * 100_000, "1 " * 2_100_000],
    ids=["columns", "digits", "spaces", "quotes", "line"],
)
def test_enormous_lines_are_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"spectrum\.txt"):
        read_lines(tmp_path, [text, text])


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
