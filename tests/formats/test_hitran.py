import gzip

import numpy as np
import pytest
from damage import check_mutation, check_truncation, everything_in, same

from ftirlab import InputError, read, read_reference
from ftirlab.formats import MeasurementFile
from ftirlab.formats.hitran import read_line_lists, read_lines

HEADINGS = "molec_id,local_iso_id,nu,sw,gamma_air,gamma_self,elower,n_air,delta_air\n"


def record(position, molecule=5, isotopologue="1", strength=" 1.599E-20"):
    numbers = f"{molecule:2}{isotopologue}{position:12.6f}{strength} 3.155E-08.07970.086 2043.6929"
    return f"{numbers}0.76-.000268".ljust(153) + "    2.0"


RECORDS = [record(2100 + 1.25 * number) for number in range(12)]
PAR = "".join(f"{each}\n" for each in RECORDS)
CSV = HEADINGS + "".join(
    f"5,1,{2100 + 1.25 * number},1.599E-20,0.0797,0.086,2043.6929,0.76,-0.000268\n"
    for number in range(12)
)


def columns_of(path):
    try:
        lists = read_line_lists(path)
    except InputError as error:
        message = str(error)
    else:
        return [[each for each in vars(gas).values() if hasattr(each, "shape")] for gas in lists]
    assert path.name in message
    return None


def saved(folder, content):
    path = folder / "gas.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    ("name", "count", "total"),
    [
        ("H2O_1000-2000", 9199, 1.1427e-17),
        ("H2O_2000-3333", 14540, 8.7795e-20),
        ("H2O_3333-5000", 18928, 8.3433e-18),
        ("CO2_2100-2300", 16769, 4.0307e-19),
        ("CO2_4000-5000", 17278, 4.2563e-20),
        ("O3_3400-4100", 25367, 2.4177e-20),
        ("N2O_2000-3200", 10116, 5.7967e-17),
        ("N2O_3333-7797", 11145, 2.1988e-18),
        ("CO_3-8465", 4606, 1.0195e-17),
        ("CH4_2833-3246", 25126, 1.1113e-17),
        ("CH4_3400-4100", 20131, 4.2780e-20),
        ("NH3_1000-2000", 9490, 1.3234e-17),
    ],
)
def test_real_records(data, name, count, total):
    lines = read_lines(data / f"linelists/{name}.par.gz")
    assert (lines.name, len(lines)) == (name.partition("_")[0], count)
    assert lines.strength.sum() == pytest.approx(total, rel=1e-4, abs=0)


def test_real_tables(data):
    def counts(name):
        return {gas.name: len(gas) for gas in read_line_lists(data / f"linelists/{name}.csv.gz")}

    assert counts("CO2_H2O_661-765") == {"H2O": 575, "CO2": 10458}
    assert counts("sixgases_776-787") == {"H2O": 113, "CO2": 1900, "O3": 1024, "CH4": 4}
    assert sum(counts("sixgases_2054-2163").values()) == 15895
    ammonia = read_lines(data / "linelists/NH3_500-5000_hitran2020.csv.gz")
    band = ammonia.select((ammonia.position >= 700) & (ammonia.position <= 1250))
    assert (len(ammonia), len(band)) == (44492, 14903)
    assert band.strength.sum() == pytest.approx(2.2862e-17, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    "content",
    [
        PAR.rstrip("\n"),
        PAR.replace("\n", "\r\r\n"),
        PAR.replace("\n", ",0.123,#\n"),
        PAR + "   \n",
        PAR.encode("utf-16"),
        gzip.compress(PAR.encode()),
        "".join(f"{each[:100]}\n" for each in RECORDS),
        "".join(f"{each}\n" for each in reversed(RECORDS)),
        CSV,
        CSV.replace(",", ";").replace(".", ","),
    ],
    ids=range(10),
)
def test_every_form_gives_the_same_lines(tmp_path, content):
    lines = read_reference(saved(tmp_path, content))
    assert (lines.name, lines.position.tolist()) == ("CO", [2100 + 1.25 * n for n in range(12)])
    fields = ("strength", "air_width", "self_width", "lower_energy", "width_exponent", "air_shift")
    assert [set(getattr(lines, each)) for each in fields] == [
        {1.599e-20}, {0.0797}, {0.086}, {2043.6929}, {0.76}, {-0.000268},
    ]  # fmt: skip


def test_rare_isotopologues_and_tiny_strengths(tmp_path):
    text = f"{record(700, 2, 'A', ' 2.700-164')}\n{record(701, 2, '1', '2.700E-101')}\n"
    lines = read_lines(saved(tmp_path, text))
    assert lines.strength.tolist() == [2.7e-164, 2.7e-101]
    assert lines.mass == pytest.approx([48, 44], abs=0.02)


def test_one_of_several_gases_is_picked_by_name(tmp_path):
    path = saved(tmp_path, PAR + record(2105, molecule=1))
    with pytest.raises(InputError, match=r"H2O, CO\. Pick one, like --reference-gas H2O"):
        read_lines(path)
    assert len(read_lines(path, "co")) == 12


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAR + "\n" + record(2200)[:120], "line 14 has 120 characters"),
        (PAR.replace("\n", "", 1), "line 1 has 320 characters"),
        (PAR.replace("2102.500000", "2102.5x0000"), "line 3 has no usable value for 'nu'"),
        (PAR + record(2200, strength="       nan"), "line 13 has no usable value for 'sw'"),
        (PAR + record(2200, molecule=99), "gas.dat: HITRAN has no molecule number 99"),
        (CSV.replace("elower", "energy"), "no column 'elower'"),
        (CSV + "x" + CSV.splitlines()[-1], "gas.dat"),
    ],
    ids=range(7),
)
def test_damage_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_lines(saved(tmp_path, content))


@pytest.mark.parametrize("text", [PAR, CSV], ids=["par", "csv"])
def test_cut_and_changed_line_lists(tmp_path, text):
    """A list states no count, so a cut exactly between two lines cannot be seen."""
    whole = columns_of(saved(tmp_path, text))
    for length in {*np.random.default_rng(0).integers(1, len(text), 60), *range(-12, 0)}:
        cut = text[:length]
        if found := columns_of(saved(tmp_path, cut)):
            assert "\n" in (cut[-1], text[length])
            assert same(found, [[column[: len(found[0][0])] for column in whole[0]]])
    for lists in check_mutation(text.encode(), tmp_path, columns_of):
        assert sum(len(columns[0]) for columns in lists) == 12
    check_truncation(gzip.compress(text.encode()), tmp_path, read=columns_of)


VALUES = np.array([float(f"{each:.3e}") for each in np.sin(np.arange(47)) * 1e-18])


def band(first=925.0012, kelvin=296.0, points=47, padding=0):
    header = f"{'SF6':>20}{first:10.4f}{first + 23:10.4f}{points:7}{kelvin:7.2f} 760.0"
    cells = [f"{each:10.3E}" for each in (*VALUES, *[0] * padding)]
    rows = ["".join(cells[start : start + 10]) for start in range(0, len(cells), 10)]
    return "\n".join([f"{header} 1.000E-180.022   Sulfur hexa.    air113", *rows, ""])


@pytest.mark.parametrize(
    "content", [band(), band(padding=3), gzip.compress(band().encode())], ids=range(3)
)
def test_cross_sections(tmp_path, content):
    spectrum = read(saved(tmp_path, content))
    assert (spectrum.unit, spectrum.values.tolist()) == ("cm2/molecule", VALUES.tolist())
    assert spectrum.wavenumber == pytest.approx(925.0012 + 0.5 * np.arange(47))
    stated = [spectrum.metadata[key] for key in ("title", "temperature", "pressure", "resolution")]
    assert stated == ["Sulfur hexa.", "296 K", "760 Torr", 0.022]


def test_each_band_and_temperature_is_a_block(tmp_path):
    file = MeasurementFile(saved(tmp_path, band() + band(kelvin=220) + band(first=600)))
    blocks = [file.read(name) for name in file.blocks]
    assert [(round(each.band[0]), each.metadata["temperature"]) for each in blocks] == [
        (925, "296 K"), (925, "220 K"), (600, "296 K"),
    ]  # fmt: skip


def test_a_header_with_other_spacing(tmp_path):
    text = "SF6\t925 948 47 296 760 1e-18\n" + band().partition("\n")[2]
    assert read(saved(tmp_path, text)).values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("points", [0, 46, 48, 9999999])
def test_the_stated_count_is_checked(tmp_path, points):
    with pytest.raises(InputError, match=f"states {points} points"):
        read(saved(tmp_path, band(points=points)))


def test_cut_and_changed_cross_sections(tmp_path):
    check_truncation(band().encode(), tmp_path)
    assert everything_in(saved(tmp_path, band() + band()[:50])) is None
    assert check_mutation((band() + band(kelvin=220)).encode(), tmp_path, header=100)
