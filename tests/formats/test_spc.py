import struct

import numpy as np
import pytest
from damage import check_mutation, check_truncation

from ftirlab import InputError, Interferogram, read
from ftirlab.formats import MeasurementFile, read_spectrum
from ftirlab.formats.source import Source
from ftirlab.formats.vendors import spc

SHORT, MULTIPLE, ORDERED, LABELLED, OWN_X, EXPLICIT_X = 1, 4, 16, 32, 64, 128
X = np.linspace(1000, 1310, 32)
Y = (np.arange(32) - 9) / 8


def packed(y, exponent, flags, order):
    if exponent == -128:
        return y.astype(order + "f4").tobytes()
    size = 2 if flags & SHORT else 4
    return (y * 2.0 ** (8 * size - exponent)).astype(f"{order}i{size}").tobytes()


def new_file(
    rows=((X, Y, 4),), flags=0, order="<", codes=(1, 2, 4), labels=b"", directory=False, count=None
):
    """Each row is x, y and the exponent. With a directory they are stored last to first."""
    x = rows[0][0]
    body = x.astype(order + "f4").tobytes() * (flags & (OWN_X | EXPLICIT_X) == EXPLICIT_X)
    entries = b""
    for number, (own, y, exponent) in list(enumerate(rows))[:: -1 if directory else 1]:
        z = 5 + number**2
        subfile = struct.pack(order + "BbH3fI12x", 0, exponent, number, z, z + 2, 0, len(y))
        subfile += own.astype(order + "f4").tobytes() * bool(flags & OWN_X)
        subfile += packed(y, exponent, flags, order)
        entries = struct.pack(order + "IIf", 512 + len(body), len(subfile), z) + entries
        body += subfile
    if count is None:
        count = (512 + len(body)) * directory if flags & OWN_X else len(x)
    version = 0x4B if order == "<" else 0x4C
    header = struct.pack(
        order + "3BbI2dI3B", flags, version, 0, rows[0][2], count, x[0], x[-1], len(rows), *codes
    )
    return (header.ljust(218, b"\0") + labels).ljust(512, b"\0") + body + entries * directory


def old_file(flags=0):
    values = packed(Y, 4, flags, "<")
    if not flags & SHORT:
        values = b"".join(values[at + 2 : at + 4] + values[at : at + 2] for at in range(0, 128, 4))
    header = struct.pack("<2Bh3f2B", flags, 0x4D, 4, 32, X[0], X[-1], 1, 2)
    return header.ljust(256, b"\0") + values


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "made.spc").write_bytes(content)
        return tmp_path / "made.spc"

    return save


@pytest.mark.parametrize(
    ("name", "blocks", "points", "ends", "first", "lowest", "highest"),
    [
        ("Ft-ir", 1, 1776, (4000, 450), 95.1375, 3.307271, 100),
        ("s_evenx", 1, 1844, (447.4841, 4002.2817), 0.00805062, -0.00979753, 0.4648917),
        ("s_xy", 1, 512, (1.0867, 6.0172), 45333, 22761, 673534),
        ("m_evenz", 32, 171, (1e7 / 200, 1e7 / 800), 0, -0.000299949, 0.1295254),
        ("nir", 20, 700, (1e7 / 1100, 1e7 / 2498), 0.0002004839, 0.0002004839, 4.041978),
        ("m_ordz", 10, 857, (698.2297, 4000.3547), 0.02219367, -1.293518, 4.816089),
        ("spectra", 1, 1911, (400.6211, 3799.8154), 1487, 130.9753, 4400.363),
    ],
)
def test_real_files(data, name, blocks, points, ends, first, lowest, highest):
    file = MeasurementFile(data / f"formats/spc/{name}.spc")
    spectrum = file.read(1)
    values = spectrum.values[:: 1 if ends[0] < ends[1] else -1]
    assert (len(file.blocks), len(spectrum)) == (blocks, points)
    assert spectrum.band == pytest.approx(sorted(ends), abs=1e-4)
    assert (values[0], values.min(), values.max()) == pytest.approx((first, lowest, highest))


def test_what_real_files_say_of_themselves(data):
    spectrum = read(data / "formats/spc/Ft-ir.spc")
    assert (spectrum.unit, spectrum.metadata["resolution"]) == ("%T", 4)
    assert spectrum.metadata["time"] == "1995-04-18T09:20:00"
    with pytest.raises(InputError, match="Raman shift"):
        read_spectrum(data / "formats/spc/spectra.spc")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("flags", "exponent"), [(0, 4), (SHORT, 4), (0, -128), (EXPLICIT_X, 7)])
def test_every_form_of_number(saved, order, flags, exponent):
    spectrum = read(saved(new_file([(X, Y, exponent)], flags, order)))
    assert np.array_equal([spectrum.wavenumber, spectrum.values], [X, Y])


@pytest.mark.parametrize("flags", [0, SHORT])
def test_the_old_form(saved, flags):
    assert np.array_equal(read(saved(old_file(flags))).values, Y)


@pytest.mark.parametrize(("flags", "z"), [(0, [5, 7, 9]), (ORDERED, [5, 6, 9])])
def test_subfiles_have_their_own_exponent_and_z(saved, flags, z):
    rows = [(X, Y, 4), (X, 64 * Y, 10), (X, -Y, -128)]
    path = saved(new_file(rows, MULTIPLE | flags))
    spectra = [read(path, block) for block in (1, 2, 3)]
    assert np.array_equal([each.values for each in spectra], [y for _, y, _ in rows])
    assert [each.metadata["z"] for each in spectra] == z
    assert "3 spectra" in read(path).warnings[0]


@pytest.mark.parametrize("directory", [False, True])
def test_subfiles_with_their_own_axes(saved, tmp_path, directory):
    rows = [(X, Y, 4), (X[:7] ** 2, Y[:7], 5)]
    content = new_file(rows, MULTIPLE | OWN_X | EXPLICIT_X, directory=directory)
    for block, (x, y, _) in enumerate(rows, 1):
        spectrum = read(saved(content), block)
        assert np.array_equal([spectrum.wavenumber, spectrum.values], [x, y])
    check_truncation(content, tmp_path, 15)
    check_mutation(content, tmp_path, count=30)


def test_labels_replace_codes(saved):
    spectrum = read(saved(new_file(flags=LABELLED, labels=b"Wavelength (nm)\0Gain\0")))
    assert (spectrum.unit, spectrum.band[1]) == ("gain", 1e4)


@pytest.mark.parametrize(("scale", "unit"), [(0.3, "transmittance"), (30, "%T")])
def test_transmission_is_percent_or_fraction(saved, scale, unit):
    assert read(saved(new_file([(X, scale * abs(Y), -128)], codes=(1, 128, 0)))).unit == unit


def test_transmission_that_may_be_either_is_doubted(saved):
    values = np.where(np.arange(Y.size) < 0.3 * Y.size, 90.0, 1.0)
    found = read(saved(new_file([(X, values, -128)], codes=(1, 128, 0))))
    assert found.unit == "%T"
    assert "leave in doubt" in found.warnings[0]


def test_interferograms(saved):
    in_micrometres = read(saved(new_file(codes=(2, 1, 0))))
    assert isinstance(in_micrometres, Interferogram)
    assert in_micrometres.step == pytest.approx(1e-3)
    for axis in (1, 22):
        path = saved(new_file(codes=(axis, 1, 0)))
        assert read(path).metadata["axis"] == "points"
        assert np.array_equal(read(path, step=1e-4).sweeps[0], Y)


@pytest.mark.parametrize("count", [0, 20, 33, 2**32 - 1])
def test_a_wrong_count_is_refused(saved, count):
    with pytest.raises(InputError, match="damaged"):
        read(saved(new_file(count=count)))


@pytest.mark.parametrize(
    "content",
    [b"AK,y\n1,2\n", b"CM-1,A\n1,2\n", b"4K run\n1,2\n", "K,y\n1,2\n".encode("utf-16-be"),
     b"PK\3\4\0\0" * 99],
)  # fmt: skip
def test_other_files_are_not_claimed(saved, content):
    assert not spc.recognizes(Source(saved(content)))


@pytest.mark.parametrize("name", ["Ft-ir", "s_xy", "m_ordz"])
def test_damage(data, tmp_path, name):
    content = (data / f"formats/spc/{name}.spc").read_bytes()
    check_truncation(content, tmp_path, 20)
    check_mutation(content, tmp_path, count=40, header=48)
