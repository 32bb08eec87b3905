import gzip
import itertools
import re

import jcamp
import numpy as np
import pytest
from damage import check_mutation, check_truncation, everything_in, same

import ftirlab
from ftirlab import InputError, Spectrum
from ftirlab.core import spectrum as units
from ftirlab.formats import MeasurementFile
from ftirlab.formats.jcamp.reader import recognizes
from ftirlab.formats.jcamp.writer import is_ours, write_jcamp
from ftirlab.formats.source import Source

FORMS = ("AFFN", "PAC", "SQZ", "SQZDUP", "DIF", "DIFDUP")
PERCENT, FRACTION = units.PERCENT_TRANSMITTANCE, units.TRANSMITTANCE


def lettered(number, upward, downward=""):
    first, *rest = str(abs(number))
    return (upward if number >= 0 else downward)[int(first)] + "".join(rest)


def encoded(values, form):
    if form in ("AFFN", "PAC"):
        return "".join(f" {value}" if form == "AFFN" else f"{value:+}" for value in values)
    words = [lettered(value, "@ABCDEFGHI", " abcdefghi") for value in values]
    if "DIF" in form:
        words[1:] = [lettered(change, "%JKLMNOPQR", " jklmnopqr") for change in np.diff(values)]
    if "DUP" in form:
        runs = [(word, len(list(run))) for word, run in itertools.groupby(words)]
        words = [word + lettered(count, " STUVWXYZs") * (count > 1) for word, count in runs]
    return "".join(words)


def rows_of(values, form="AFFN", width=12, first=1000.0, step=0.5):
    overlap = "DIF" in form
    starts = [*range(0, len(values) - overlap, width), *[len(values) - 1] * overlap]
    return [
        f"{first + step * start:.3f}{encoded(values[start : start + width + overlap], form)}"
        for start in starts
    ]


def block(rows, points, form="XYDATA=(X++(Y..Y))", step=0.5, **labels):
    stated = {
        "TITLE": "made", "JCAMP-DX": 4.24, "DATA TYPE": "INFRARED SPECTRUM", "XUNITS": "1/CM",
        "YUNITS": "ABSORBANCE", "FIRSTX": "1000.000", "LASTX": f"{1000 + step * (points - 1):.3f}",
        "NPOINTS": points,
    } | labels  # fmt: skip
    header = [f"##{label}={value}" for label, value in stated.items() if value is not None]
    return "\n".join([*header, f"##{form}", *rows, "##END=", ""])


def link(*blocks):
    header = f"##TITLE=all\n##JCAMP-DX=5.01\n##DATA TYPE=LINK\n##BLOCKS={len(blocks)}\n"
    return f"{header}{''.join(blocks)}##END=\n"


def walk(seed, count=97):
    """Whole numbers with flat stretches, ramps and jumps of any size."""
    random = np.random.default_rng(seed)
    changes = random.integers(-9, 10, count) * random.choice([0, 1, 37, 12345], count)
    return np.cumsum(np.repeat(changes, random.choice([1, 1, 1, 2, 13], count))[:count])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "made.jdx"


@pytest.fixture
def read(path):
    def read_text(text, *block, **options):
        path.write_text(text, encoding="utf-8")
        return ftirlab.read(path, *block, **options)

    return read_text


@pytest.mark.parametrize(
    ("name", "unit", "points", "first_x", "last_x", "first_y", "highest"),
    [
        ("formats/jcamp/fixdec1.jdx", PERCENT, 3951, 4400.007, 450, 64.915, 81.962),
        ("formats/jcamp/fixinc2.jdx", "absorbance", 3601, 400, 4000, 0.3487, None),
        ("formats/jcamp/pacdec1.jdx", PERCENT, 3301, 4000, 700, 101.6, None),
        ("formats/jcamp/dupdec1.jdx", PERCENT, 3951, 4400, 450, 82.25, 87.1),
        ("formats/jcamp/dupdec2.jdx", FRACTION, 3951, 4400, 450, 0.5839, 0.7917),
        ("formats/jcamp/dupinc2.jdx", PERCENT, 3734, 400.172, 3999.792, 44.97, None),
        ("formats/jcamp/sqzdupd1.jdx", FRACTION, 18669, 5000.0323, 499.95502, 0.98289, 1.50501),
        ("formats/jcamp/jtpolys.jdx", FRACTION, 1844, 447.484259, 4002.28378, 0.98163, 1.022816),
        ("formats/jcamp/xyinc1.jdx", FRACTION, 3601, 400, 4000, 0.448, None),
        ("formats/jcamp/BRUKER1.JCM", PERCENT, 3735, 4000.655017, 400.1619262, 91.0666, 95.8356),
        ("formats/jcamp/PE1800.DX", FRACTION, 3301, 4000, 700, 1.016, 1.0189),
        ("references/sulphur_hexafluoride.jdx", None, 56417, 575.049, 3974.965, 2.77e-5, 0.049062),
        ("references/acetone.jdx", None, 14106, 574.928, 3975.077, 4.09e-8, 5.162e-4),
        ("references/dichlorodifluoromethane.jdx", None, 14104, 575.17, 3974.846, -5.68e-6,
         0.0095437),
        ("references/ammonia.jdx", FRACTION, 3578, 453.094, 3798.49, 0.899, 0.918),
        ("references/water.jdx", "absorbance", 880, 450, 3966, 0.006095, 0.62833),
        ("references/carbon_dioxide.jdx", FRACTION, 3573, 458.879, 3797.21, 0.973, 1.023),
        ("references/ozone.jdx", FRACTION, 2600, 402.089, 3795.05, 0.963, 1.028),
        ("references/methane.jdx", FRACTION, 3583, 449.47, 3801.32, 0.953, 1.03697),
        ("references/ethylene.jdx", FRACTION, 3561, 454.005, 3795.69, 1.014, 1.091),
        ("references/methanol.jdx", FRACTION, 3567, 463.438, 3806.57, 0.939, 0.998),
    ],
)  # fmt: skip
def test_real_files(data, name, unit, points, first_x, last_x, first_y, highest):
    found = ftirlab.read(data / name)
    assert found.unit == (unit or units.ABSORBANCE_PER_PPM_M)
    assert (len(found), found.warnings) == (points, ())
    assert found.band == pytest.approx(sorted([first_x, last_x]), rel=1e-12)
    assert found.values[0 if first_x < last_x else -1] == pytest.approx(first_y, rel=2e-3)
    assert highest is None or found.values.max() == pytest.approx(highest, rel=5e-4)


def test_five_encodings_of_one_real_spectrum(data):
    first, *others = (ftirlab.read(data / f"formats/jcamp/o0{n}.jdx") for n in range(1, 6))
    assert (len(first), first.metadata["axis"]) == (8192, "Hz")
    assert first.metadata["time"] == "1997-08-29T16:47:44+05:00"
    assert first.values[-1] == pytest.approx(46.89402)
    assert all(np.array_equal(first.values, other.values) for other in others)


def test_real_compound_file(data):
    file = MeasurementFile(data / "formats/jcamp/compound.jdx")
    assert [len(file.read(name)) for name in file.blocks] == [1976, 1976, 3951, 1976, 3951]
    assert file.read("2").metadata["title"] == "block 2"


def test_real_gas_metadata(data):
    found = ftirlab.read(data / "references/ammonia.jdx").metadata
    expected = {"partial_pressure": "50 mmHg", "path_length": "5 CM", "cas": "7664-41-7"}
    expected |= {"state": "GAS", "formula": "H3 N", "resolution": 4.0}
    assert expected.items() <= found.items()
    assert found["owner"].startswith("COBLENTZ SOCIETY Collection")


@pytest.mark.parametrize("form", FORMS)
def test_each_encoding(read, form):
    for seed in range(12):
        values, step = walk(seed, 30 + 11 * seed), (0.5, -0.482)[seed % 2]
        rows = rows_of(values, form, 1 + 2 * seed, step=step)
        found = read(block(rows, len(values), step=step, YFACTOR=0.25, FIRSTY=values[0] / 4))
        assert np.array_equal(found.values[:: int(np.sign(step))], values / 4)
        assert not found.warnings


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        (["1000 1.5E+02 -2e-1+3E2,4.E1"], [150, -0.2, 300, 40]),
        (["1.0E+03 1E1", "1.0005E3 2e0"], [10, 2]),
        (["1000E12e3E"], [512, -53, 5]),
        (["1000.0E1", "1000.5e2"], [51, -52]),
        (["1000 E1 e2"], [51, -52]),
        (["1.0E+03A1JT"], [11, 12, 13]),
        (["1000 1 ? 3 $$ 4", "", "$$ ##END=", "1001.5 ?"], [1, np.nan, 3, np.nan]),
        (["1000A?TBJ"], [1, np.nan, np.nan, 2, 3]),
        (["1000A.5J.1", "1000.5B.6"], [1.5, 2.6]),
        (["1000AJ", "1000.5BTJS"], [1, 2, 2, 3]),
        (["1000AJE", "1001EJ", "1001.5F"], [1, 2, 5, 6]),
        (["1000AJE", "1001.5GJ", "1002H"], [1, 2, 5, 7, 8]),
    ],
)
def test_corners_of_the_number_forms(read, rows, values):
    assert read(block(rows, len(values))).values == pytest.approx(values, nan_ok=True)


def test_spelling_comments_and_encodings(path):
    text = block(["1000 1 2 3"], 3, YFACTOR="2 $$ twice").replace("##NPOINTS=", " ##n_Poi-nts/ =")
    text = f"Subject: spectrum\n$$ exported\n{text}\x1aleft over".replace("\n", "\r\n")
    for content in (text.encode("utf-16"), gzip.compress(text.encode())):
        path.write_bytes(content)
        assert ftirlab.read(path).values.tolist() == [2, 4, 6]


def test_a_table_with_a_comment_is_not_claimed(path):
    path.write_text("##TITLE=mine\n1000,1\n1001,2\n")
    assert not recognizes(Source(path))


def test_decimal_commas(read):
    labels = {"FIRSTX": "1000,0", "YFACTOR": "0,5", "RESOLUTION": "0,5"}
    found = read(block(["1000 2 4 6"], 3, **labels))
    assert (found.values.tolist(), found.metadata["resolution"]) == ([1, 2, 3], 0.5)
    rows = ["1000,0 2,5 4,5 6,5"]
    assert read(block(rows, 3, **labels)).values.tolist() == [1.25, 2.25, 3.25]
    with pytest.raises(InputError, match="--decimal"):
        read(block(rows, 3))
    assert read(block(rows, 3), decimal=",").values.tolist() == [2.5, 4.5, 6.5]


def test_pairs_with_factors(read):
    rows, form = ["2000,1; 2001, ?", "2004 3E1"], "XYPOINTS=(XY..XY)"
    found = read(block(rows, 3, form, step=1, XFACTOR=0.5, YFACTOR=0.1))
    assert found.wavenumber.tolist() == [1000, 1000.5, 1002]
    assert found.values == pytest.approx([0.1, np.nan, 3], nan_ok=True)
    with pytest.raises(InputError, match="no end of the table"):
        read(block(rows, 3, form))
    with pytest.raises(InputError, match="NPOINTS"):
        read(block(rows[:1], 3, form, XFACTOR=0.5))


@pytest.mark.parametrize(
    ("labels", "axis", "last"),
    [
        ({"XUNITS": "MICROMETERS"}, None, 10),
        ({"XUNITS": "Wavelength (nm)"}, None, 1e4),
        ({"XUNITS": "MINUTES"}, "minutes", 1001),
        ({"XUNITS": None}, "unstated", 1001),
        ({"DATA TYPE": "RAMAN SPECTRUM"}, "Raman shift", 1001),
        ({"DATA TYPE": "INFRARED INTERFEROGRAM"}, "interferogram position", 1001),
    ],
)
def test_axes(read, labels, axis, last):
    found = read(block(["1000 1 2 3"], 3, **labels))
    assert (found.metadata.get("axis"), found.band[1]) == (axis, last)


def test_percent_is_told_by_the_values_and_doubt_is_said(read):
    for high, unit, doubted in (
        (0, FRACTION, 0),
        (1, FRACTION, 1),
        (6, PERCENT, 1),
        (19, PERCENT, 0),
    ):
        text = block(rows_of([90] * high + [1] * (20 - high)), 20, YUNITS="TRANSMITTANCE")
        found = read(text)
        assert (found.unit, len(found.warnings)) == (unit, doubted)
        assert not read(text, unit="%T").warnings


@pytest.mark.parametrize("width", [1, 12])
@pytest.mark.parametrize("form", FORMS)
def test_lost_doubled_and_swapped_lines(read, form, width):
    values = np.arange(25 if width == 1 else 121) ** 2
    rows = rows_of(values, form, width)
    for n in range(len(rows) - ("DIF" in form)):
        changes = [rows[:n] + rows[n + 1 :], rows[: n + 1] + rows[n:]]
        if n:
            changes += [
                [*rows[: n - 1], rows[n], each, *rows[n + 1 :]] for each in rows[n - 1 : n + 1]
            ]
        for changed in changes:
            with pytest.raises(InputError, match="damaged"):
                read(block(changed, len(values)))


def test_habits_of_real_writers(read):
    values = walk(1, 200)
    rows = rows_of(values)
    late = [rows[0], *rows_of(values, first=999.5)[1:]]
    assert not read(block(late, 200)).warnings
    for text, warning in [
        (block(late, 200, NPOINTS=199), "NPOINTS"),
        (block(rows, 200, NPOINTS=201), "NPOINTS"),
        (block(rows, 200, LASTX="1100.000"), "one step"),
        (block([*rows_of(values, "DIF")[:-1], "1099.5@"], 200), "unchecked"),
        (block(rows, 200, FIRSTY=1e9, MAXY=values.max()), "FIRSTY"),
    ]:
        found = read(text)
        assert np.array_equal(found.values, values)
        assert warning in found.warnings[0]


def changed_digits(text, count, seed=0):
    """Each with whether it lies in a line's X, where a small change is one of rounding."""
    random, start = np.random.default_rng(seed), text.index("(X++(Y..Y))")
    places = [digit.start() for digit in re.compile(r"\d").finditer(text, start)]
    for place in random.choice(places, count):
        digit = (int(text[place]) + random.integers(1, 10)) % 10
        in_x = re.fullmatch(r"[-\d. ]*", text[text.rindex("\n", 0, place) + 1 : place])
        yield f"{text[:place]}{digit}{text[place + 1 :]}", bool(in_x)


@pytest.mark.parametrize("form", ["DIF", "DIFDUP"])
def test_a_changed_digit_never_changes_the_values_of_a_dif_file(path, form):
    text = block(rows_of(walk(3, 300), form, 20), 300)
    path.write_text(text)
    whole = everything_in(path)
    for changed, in_x in changed_digits(text, 120):
        path.write_text(changed)
        found = everything_in(path)
        assert found is None or (in_x and same(found, whole))


GOOD = block(["1000 1 2 3"], 3)
STRUCTURE = "##TITLE=structure\n##JCAMP-CS=3.7\n##ATOMLIST=\n1 C 4\n##END=\n"
PEAKS = block(["1000,1 1001,2"], 2, "PEAK TABLE=(XY..XY)")
NTUPLES = """##TITLE=series
##JCAMP-DX=5.01
##NTUPLES=INFRARED SPECTRUM
##SYMBOL=X, Y, T
##VAR_DIM=3, 3, 2
##UNITS=1/CM, ABSORBANCE, SECONDS
##FIRST=1000, 0.1, 0
##LAST=1004, 0.6, 5
##FACTOR=2, 0.1, 1
##PAGE=T=0
##DATA TABLE=(X++(Y..Y)), XYDATA
500AJT
502C
##PAGE=T=5
##NPOINTS=2
##DATA TABLE=(XY..XY), XYPOINTS
500,5 502,6
##END NTUPLES=INFRARED SPECTRUM
##END=
"""


def test_blocks_without_a_spectrum_are_passed_over(read):
    text = link(STRUCTURE, GOOD, PEAKS, block(["1000 7 8"], 2))
    assert read(text, "2").values.tolist() == [7, 8]
    assert "has 2 spectra" in read(text).warnings[0]


def test_pages_of_ntuples(read):
    first, second = read(NTUPLES, "1"), read(NTUPLES, "2")
    assert (first.wavenumber.tolist(), first.unit) == ([1000, 1002, 1004], "absorbance")
    assert first.values == pytest.approx([0.1, 0.2, 0.3])
    assert (second.band, second.metadata["page"]) == ((1000, 1004), "T=5")
    assert second.values == pytest.approx([0.5, 0.6])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PEAKS, "table of peaks"),
        (STRUCTURE, "no spectrum"),
        (link(GOOD, GOOD).replace(GOOD, "", 1), "2 blocks and holds 1"),
        (link(GOOD, GOOD).partition("##END=")[0] + "##END=\n", "2 blocks and holds 1"),
        (link(GOOD, GOOD.replace("XYDATA", "XYDAT")), "has no ##XYDATA"),
        (GOOD.replace("##END=", GOOD), "no ##END"),
        (GOOD.replace("##NPOINTS=3", "##NPOINTS=3\n##NPOINTS=4"), "second time"),
        (NTUPLES.replace("(XY..XY)", "(XYZ)"), "NTUPLES of the form"),
        (block(["1000 1 2"], 2, "XYDATA=(XYW..XYW)"), "of the form"),
        (block(["1000As99999999999"], 3), "beyond ##NPOINTS"),
        (block(["1000As99999999999"], 10**12), "reads from 1 to"),
        (link(*[block(["1000AS9000000"], 19_000_000)] * 2), "reads from 1 to"),
        (block(["1000 5 6"], 2, YFACTOR=0.01, FIRSTY=0.5), "FIRSTY"),
        (block(["1000 5 6"], 2, YFACTOR="1.0.1"), "YFACTOR"),
        (block(["1000 5 6"], 2, YFACTOR=0), "zero"),
        (block(["1000 5 6E999"], 2), "too large"),
        (block(["1000 5 *6"], 2), "line 10"),
        (block(["1000JJ"], 2), "line 10"),
        (block(["1000AJ", "1000.5C"], 2), "Y check"),
        (block(["1000 1 2", "1003 3"], 3), "X check"),
        (block([], 2), "holds 0"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=f"made.jdx.*{cause}"):
        read(text)


def damageable():
    plain = [block(rows_of(walk(2), form), 97) for form in ("PAC", "DIFDUP")]
    pairs = block(["1000,1", "1000.5,25"], 2, "XYPOINTS=(XY..XY)")
    return [text.encode() for text in (*plain, pairs, link(STRUCTURE, *plain), NTUPLES)]


@pytest.mark.parametrize("content", damageable(), ids=["pac", "dif", "pairs", "link", "ntuples"])
def test_damage(tmp_path, content):
    check_truncation(content, tmp_path)
    assert len(check_mutation(content, tmp_path)) < 60


def made_spectrum(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 60))
    x = random.uniform(1, 4000) + random.uniform(1e-3, 4) * np.arange(count)
    if seed % 3 == 1:
        x = 1e4 / x[::-1]
    values = random.normal(size=count) * 10.0 ** random.integers(-30, 8, count)
    values[random.integers(count)] = np.nan if seed % 4 == 3 else 0
    kinds = (units.RADIANCE, units.CROSS_SECTION, units.ABSORBANCE_PER_PPM_M, units.SIGNAL, "mV")
    return Spectrum(x, values, (*kinds, PERCENT, FRACTION, units.UNSTATED)[seed % 8])


def test_written_files_come_back_here_and_in_the_jcamp_package(path, capsys):
    forms = set()
    for seed in range(48):
        made = made_spectrum(seed)
        write_jcamp(path, made)
        ours, theirs = ftirlab.read(path), jcamp.readfile(str(path))
        assert (ours.unit, ours.warnings) == (made.unit, ())
        np.testing.assert_allclose(ours.wavenumber, made.wavenumber, rtol=1e-7)
        np.testing.assert_allclose(ours.values, made.values, rtol=1e-8)
        np.testing.assert_allclose(theirs["x"], made.wavenumber[made.valid], rtol=1e-7)
        np.testing.assert_allclose(theirs["y"], made.values[made.valid], rtol=1e-8)
        forms.add(theirs["data class"])
    assert forms == {"XYDATA", "XYPOINTS"}
    assert not capsys.readouterr().out  # Where that package reports failed checks.


def test_metadata_survives_writing(data, path):
    for name in ("references/ozone.jdx", "references/acetone.jdx", "formats/jcamp/o05.jdx"):
        original = ftirlab.read(data / name)
        write_jcamp(path, original)
        assert ftirlab.read(path).metadata == original.metadata
        assert is_ours(Source(path))
        assert not is_ours(Source(data / name))


@pytest.mark.parametrize(
    "text",
    ["a\n##END=\r\n##YFACTOR=9", "5 $$$ ### 6", "Lösung 5 µm \u6c28\x1a\x00", "long " * 900],
    ids=["lines", "marks", "letters", "long"],
)
def test_any_text_stays_harmless(path, text):
    keys = ("title", "origin", "owner", "state", "concentrations", "axis")
    write_jcamp(path, Spectrum([1, 2, 3], [4, 5, 6], text, metadata=dict.fromkeys(keys, text)))
    for line in path.read_bytes().splitlines():
        assert re.fullmatch(rb"[ -~]{1,80}", line)
        assert b"$$" not in line
        assert b"##" not in line[1:]
    found = ftirlab.read(path)
    assert {found.unit, *(found.metadata[key] for key in keys)} == {" ".join(text.split())}
    assert found.values.tolist() == jcamp.readfile(str(path))["y"].tolist() == [4, 5, 6]


def test_a_complex_spectrum_is_not_written(path):
    with pytest.raises(InputError, match="complex"):
        write_jcamp(path, Spectrum([1, 2], [1j, 2]))
    assert not path.exists()
