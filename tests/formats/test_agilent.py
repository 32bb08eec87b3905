import numpy as np
import pytest
from damage import check_mutation, check_truncation

from ftirlab import InputError, read
from ftirlab.formats.source import Source
from ftirlab.formats.vendors import agilent

SMALL = "8\n4000.5\n650\n1\n128\n4\n" + "".join(f"9{digit}.25\n" for digit in range(8))


def test_a_real_file(data):
    spectrum = read(data / "formats/other/ftir_ldpe_soil.asp")
    assert (len(spectrum), spectrum.unit) == (1798, "absorbance")
    assert spectrum.band == pytest.approx((650.4205, 3999.4335), abs=1e-4)
    assert spectrum.values[-1] == pytest.approx(0.00569463)


def test_decimal_commas_and_percent(tmp_path):
    (tmp_path / "a.asp").write_text(SMALL.replace(".", ","), encoding="utf-16")
    spectrum = read(tmp_path / "a.asp")
    assert (spectrum.unit, spectrum.band, spectrum.values[0]) == ("%T", (650, 4000.5), 97.25)


@pytest.mark.parametrize(
    "column",
    [
        np.arange(1, 99),
        np.arange(4000, 3000, -1),
        np.sin(np.arange(99)),
        [20, 3, 5, 1, 2, 4, 9] * 4,
    ],
)
def test_a_column_of_numbers_is_not_claimed(tmp_path, column):
    np.savetxt(tmp_path / "a.txt", column, fmt="%g")
    assert not agilent.recognizes(Source(tmp_path / "a.txt"))


def test_every_cut_and_a_surplus_are_refused(tmp_path):
    for text in [*(SMALL[:length] for length in range(1, len(SMALL))), SMALL + "1\n"]:
        (tmp_path / "a.asp").write_text(text)
        with pytest.raises(InputError, match=r"a\.asp"):
            read(tmp_path / "a.asp")


def test_damage(data, tmp_path):
    check_truncation((data / "formats/other/ftir_ldpe_soil.asp").read_bytes(), tmp_path, 20)
    check_mutation(SMALL.encode(), tmp_path)
