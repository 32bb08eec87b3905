"""SPC and .dpt as we write them."""

import shutil
import struct

import numpy as np
import pytest
from spc_io import SPC
from support import cli, cli_error

import ftirlab

X = np.linspace(900, 1000, 51)
Y = np.cos(X / 7) ** 2


def read_by_spc_io(path):
    with path.open("rb") as file:
        return SPC.from_bytes_io(file)


@pytest.mark.parametrize("x", [X, X**2 / 900], ids=["even", "uneven"])
def test_another_reader_opens_our_spc(tmp_path, x):
    warnings = ftirlab.write(tmp_path / "a.spc", ftirlab.Spectrum(x, Y, "absorbance"))
    (theirs,) = read_by_spc_io(tmp_path / "a.spc")
    assert (theirs.xarray, theirs.yarray) == (pytest.approx(x), pytest.approx(Y, abs=1e-7))
    assert [each.code for each in warnings] == ([] if x is X else ["uneven-grid"])


def test_the_bytes_of_an_spc_file(tmp_path):
    about = {"title": "film", "time": "1995-04-18T09:20:00", "resolution": 4}
    spectrum = ftirlab.Spectrum([1, 2], [1, -2], "absorbance", metadata=about)
    ftirlab.write(tmp_path / "a.spc", spectrum)
    content = (tmp_path / "a.spc").read_bytes()
    assert content[:38] == bytes.fromhex(
        "004b0480 02000000 000000000000f03f 0000000000000040 01000000 01020000 5492b47c 3400"
    )
    assert content[88:93] == b"film\0"
    assert content[512:552] == b"\0\x80" + bytes(30) + bytes.fromhex("0000803f 000000c0")
    assert struct.unpack_from("<I", content, 248) == (552,)
    assert struct.unpack_from("<3I", content, 552) == (len(content) - 552, 4096, 64)


@pytest.mark.parametrize(
    "unit", [ftirlab.RADIANCE, "signal", "%T", "transmittance", "absorbance/(ppm m)", "K", ""]
)
def test_the_unit_comes_back_from_spc(tmp_path, unit):
    ftirlab.write(tmp_path / "a.spc", ftirlab.Spectrum(X, 3 * Y, unit))
    again = ftirlab.read(tmp_path / "a.spc")
    assert (again.unit, again.warnings) == (unit, ())


def test_a_dpt_file_is_bare_points(tmp_path):
    spectrum = ftirlab.Spectrum([900, 900.5, 901], [np.nan, 0.25, -1e-7])
    assert [each.code for each in ftirlab.write(tmp_path / "a.dpt", spectrum)] == ["missing-values"]
    expected = b"900.50000000,2.500000000E-01\r\n901.00000000,-1.000000000E-07\r\n"
    assert (tmp_path / "a.dpt").read_bytes() == expected


@pytest.mark.parametrize("suffix", [".spc", ".dpt"])
def test_ours_is_replaced_also_once_moved_and_a_changed_one_is_kept(tmp_path, suffix):
    ftirlab.write(source := tmp_path / "in.csv", ftirlab.Spectrum(X, Y))
    first, moved = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    cli("convert", source, "-o", first)
    shutil.copy(first, moved)
    for target in (first, moved):
        assert cli("convert", source, "--range", "900:950", "-o", target)["warnings"] == []
        assert ftirlab.read(target).band == (900, 950)
    changed = bytearray(first.read_bytes())
    changed[560] ^= 1
    first.write_bytes(changed)
    cli("convert", source, "-o", first)
    assert (tmp_path / f"a.kept-1{suffix}").read_bytes() == changed


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.dpt", "".join(f"{x:.5f},{y:.5f}\r\n" for x, y in zip(X, Y, strict=True)).encode()),
        ("a.spc", struct.pack("<3BbI2dI", 0, 75, 4, -128, 2, 1, 2, 1).ljust(552, b"\0")),
        ("a.spc", bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600)),
    ],
    ids=["OPUS", "GRAMS", "Shimadzu"],
)
@pytest.mark.parametrize("once_ours", [False, True])
def test_an_instruments_file_is_never_lost(tmp_path, name, content, once_ours):
    ftirlab.write(source := tmp_path / "in.csv", ftirlab.Spectrum(X, Y))
    if once_ours:
        cli("convert", source, "-o", tmp_path / name)
    (tmp_path / name).write_bytes(content)
    if once_ours and name == "a.dpt":  # it cannot be told from our own, edited
        cli("convert", source, "-o", tmp_path / name)
        name = "a.kept-1.dpt"
    else:
        assert "never overwritten" in cli_error("convert", source, "-o", tmp_path / name)
    assert (tmp_path / name).read_bytes() == content
