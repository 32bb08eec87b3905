"""Workbooks, spectra in rows, and what a table's values may mean."""

import numpy as np
import openpyxl
import pytest
from damage import check_mutation, check_truncation

from ftirlab import InputError, read
from ftirlab.core.notice import notices
from ftirlab.formats import MeasurementFile
from ftirlab.formats.axes import is_even

X = np.arange(900.0, 960, 2)
Y = np.random.default_rng(0).uniform(0.1, 0.9, (40, X.size)).round(4)


def saved(folder, rows, separator=",", decimal="."):
    lines = (separator.join(str(cell).replace(".", decimal) for cell in row) for row in rows)
    (folder / "table.csv").write_text("\n".join(lines) + "\n")
    return folder / "table.csv"


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def labelled(labels, values):
    return [[*label, *row] for label, row in zip(labels, values.tolist(), strict=False)]


SIDEWAYS = {
    "no labels": [X, *Y[:3]],
    "one spectrum": [X, Y[0]],
    "falling": [["", *X[::-1]], *labelled(zip("abc"), Y[:, ::-1])],
    "more samples than points": [["id", *X], *labelled(zip(range(1001, 1041)), Y)],
    "pandas": [["", *X], *labelled(zip(range(40)), Y)],
    "from R": [["name", *(f"X{x:g}" for x in X)], *labelled(zip("abc"), Y)],
    "two labels": [["Soils"], ["site", "clay", *X], *labelled([("a", 3), ("b", 5), ("c", 9)], Y)],
    "the axis named": [["wavenumber", *X], *labelled(zip("abc"), Y)],
}


@pytest.mark.parametrize("form", SIDEWAYS)
@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_spectra_in_rows(tmp_path, form, separator, decimal):
    file = MeasurementFile(saved(tmp_path, SIDEWAYS[form], separator, decimal))
    last = file.read(file.blocks[-1])
    assert len(file.blocks) == sum(len(row) > 1 for row in SIDEWAYS[form]) - 1
    assert np.array_equal([last.wavenumber, last.values], [X, Y[len(file.blocks) - 1]])


@pytest.mark.parametrize(
    "rows",
    [
        [["cm-1", *range(10, 410, 10)], *labelled(zip(X), Y.T)],
        [["x", *range(10, 110, 10)], *labelled(zip(X), Y[:10].T)],
        labelled(zip(X), np.sort(Y.T)[:, ::-1]),
    ],
    ids=["named", "unnamed", "a falling first row"],
)
def test_columns_under_numbers_stay_columns(tmp_path, rows):
    assert np.array_equal(read(saved(tmp_path, rows)).wavenumber, X)


@pytest.mark.parametrize(("last", "cause"), [(Y[0, :-3], "cut off"), ([*Y[0, 1:], "x"], "'x'")])
def test_a_damaged_row_is_refused(tmp_path, last, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        read(saved(tmp_path, [["name", *X], ["a", *Y[0]], ["b", *last]]))


@pytest.mark.parametrize("top", [["", *X[1:]], ["ca. 900", *X[1:]], [*X[:9], "?", *X[10:]]])
def test_a_damaged_row_of_wavenumbers_is_refused(tmp_path, top):
    with pytest.raises(InputError, match="line 1 lacks a wavenumber"):
        read(saved(tmp_path, [["id", *top], *labelled(zip((7, 8, 9)), Y)]))


def test_a_sheet_is_read_as_text_is(tmp_path):
    rows = [[None, x, 100 * y] for x, y in zip(X, Y[0], strict=True)]
    rows[3][2], rows[4][2] = None, "#DIV/0!"
    path = workbook(tmp_path, a=[["Film"], [], [None, "Wavenumber\n(cm-1)", "%T"], *rows])
    spectrum = read(path)
    assert (spectrum.unit, spectrum.band) == ("transmittance", (900, 958))
    assert spectrum.values[5:] == pytest.approx(Y[0, 5:])
    assert "2 values are missing or NaN, the first on line 7" in spectrum.warnings[0]
    check_truncation(path.read_bytes(), tmp_path, 5)
    check_mutation(path.read_bytes(), tmp_path, count=15)


def test_several_sheets(tmp_path):
    sheets = {name: [["cm-1", "Abs"], *zip(X, Y[n], strict=True)] for n, name in enumerate("ab")}
    path = workbook(tmp_path, notes=[["Measured on Monday"]], **sheets)
    assert MeasurementFile(path).blocks == ["a: Abs", "b: Abs"]
    assert "2 spectra" in read(path).warnings[0]
    assert np.array_equal(read(path, "b").values, Y[1])
    with pytest.raises(InputError, match="no sheet"):
        read(workbook(tmp_path, notes=[["Measured on Monday"]]))


LONG = np.arange(400.0, 4000, 4)
NOISE = np.random.default_rng(1).normal(size=(2, LONG.size))


@pytest.mark.parametrize(
    ("values", "unit", "doubted"),
    [
        (0.3 + 27 * np.exp(-(((LONG - 1000) / 30) ** 2)), "%T", True),
        (np.where(LONG < 700, np.abs(NOISE[0] / NOISE[1]), 0.9), "transmittance", True),
        (90 + NOISE[0], "%T", False),
        (0.9 + NOISE[0] / 100, "transmittance", False),
    ],
    ids=["a filter", "a dark end", "percent", "fraction"],
)
def test_transmittance_is_told_by_its_values(tmp_path, values, unit, doubted):
    path = saved(tmp_path, [["cm-1", "Transmittance"], *zip(LONG, values, strict=True)])
    spectrum = read(path)
    found = [each.code for each in notices(spectrum.warnings)]
    assert (spectrum.unit, found) == (unit, ["percent-in-doubt"] if doubted else [])
    assert read(path, unit="transmittance").unit == "transmittance"


def test_columns_named_by_letters_have_no_unit(tmp_path):
    assert read(saved(tmp_path, [["cm-1", "A", "B"], *zip(X, *Y[:2], strict=True)])).unit == ""


@pytest.mark.parametrize("layout", ["{:.1f}", "{:.2f}", "{:.6e}", "{:.6g}"])
def test_rounding_is_told_from_unevenness(layout):
    def rounded(x):
        return np.array([float(layout.format(each)) for each in x])

    x = 399.193 + 0.482117 * np.arange(3000)
    assert is_even(rounded(x))
    assert is_even(x.astype(np.float32).astype(float))
    assert not is_even(rounded(np.delete(x, 1500)))
    assert not is_even(rounded(x + 1e-6 * (x - 1000) ** 2))
