import struct

import pytest
from damage import check_mutation, check_truncation

from ftirlab import InputError, read


def test_a_real_binary_file(data):
    spectrum = read(data / "formats/other/spectra.sp")
    values = spectrum.values
    assert (len(spectrum), spectrum.band, spectrum.unit) == (3301, (700, 4000), "absorbance")
    expected = (0.03723936, -0.04419461, 0.3590742)
    assert (values[-1], values.min(), values.max()) == pytest.approx(expected)
    assert spectrum.metadata == {
        "format": "PerkinElmer SP",
        "title": "strip01",
        "time": "2006-03-09T09:17:56",
        "instrument": "Spectrum One",
        "resolution": 4,
    }


def test_a_real_text_file(data):
    spectrum = read(data / "formats/other/flu1.txt")
    assert (len(spectrum), spectrum.band) == (181, pytest.approx((1e7 / 495, 1e7 / 405)))
    assert (spectrum.values[-1], spectrum.values.max()) == (27.15, 106.949666)


@pytest.mark.parametrize(("encoding", "decimal"), [("cp1252", "."), ("utf-16", ",")])
def test_infrared_text(tmp_path, encoding, decimal):
    lines = ["PE IR       SUBTECH     SPECTRUM    ASCII       PEDS        4.00", "-1", "café"]
    lines += [""] * 7 + ["#GR", "CM-1", "%T", "1.0", "0.0", "4000.0", "-0.5", "3", "8", "99", "97"]
    lines += ["#DATA", "4000.0\t99.5", "3999.5\t98.5", "3999.0\t97.5", ""]
    (tmp_path / "a.asc").write_bytes("\r\n".join(lines).replace(".", decimal).encode(encoding))
    spectrum = read(tmp_path / "a.asc")
    assert (spectrum.unit, spectrum.band) == ("%T", (3999, 4000))
    assert (list(spectrum.values), spectrum.metadata["title"]) == ([97.5, 98.5, 99.5], "café")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("flu1.txt", b"495.000000\t45.256333  \n", b"", "180 rows"),
        ("flu1.txt", b"495.000000\t", b"4950.00000\t", "interval"),
        ("spectra.sp", struct.pack("<2d", 4000, 700), struct.pack("<2d", 4000, 600), "disagree"),
        ("spectra.sp", b"+u" + struct.pack("<i", 3301), b"+u\xff\xff\xff\x7f", "states"),
        ("spectra.sp", b"PEPE2D", b"PEPE4D", "fsm"),
    ],
)
def test_a_header_must_fit_its_values(data, tmp_path, name, old, new, cause):
    (tmp_path / name).write_bytes((data / "formats/other" / name).read_bytes().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


@pytest.mark.parametrize("name", ["spectra.sp", "flu1.txt"])
def test_damage(data, tmp_path, name):
    content = (data / "formats/other" / name).read_bytes()
    check_truncation(content, tmp_path, 20)
    check_mutation(content, tmp_path, header=1500)
