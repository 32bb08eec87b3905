import gzip
import struct

import numpy as np
import pytest
from damage import check_mutation, check_truncation, everything_in, same
from support import cli, cli_error

from ftirlab import InputError, read, read_raw, transform
from ftirlab.formats import MeasurementFile

WITH_INTERFEROGRAM = [
    "file.0",
    "617262_1TP_C-1_A5.0",
    "629266_1TP_A-1_C1.0",
    "peach_juice.0",
    "test.0000",
]


def misfit(ours, theirs):
    return np.sqrt(np.mean((ours - theirs) ** 2)) / theirs.max()


@pytest.mark.parametrize("name", WITH_INTERFEROGRAM)
def test_transform_matches_opus_with_no_fitted_scale(data, tmp_path, name):
    cli("transform", data / "opus" / name, "-o", tmp_path / "out.csv")
    wavenumber, values = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
    stored = read(data / "opus" / name, "ScSm")
    assert wavenumber == pytest.approx(stored.wavenumber, abs=1e-3)
    assert misfit(values, stored.values) < 5e-5


def test_a_file_with_only_a_reference_matches_above_the_lowest_bins(data):
    path = data / "opus/background.0"
    ours, stored = (each.crop((10, 6000)) for each in (transform(read_raw(path)), read(path)))
    assert misfit(ours.values, stored.values) < 5e-5


@pytest.mark.parametrize(
    ("name", "points", "low", "highest_value"),
    [
        ("issue81_A1.1.0", 1866, 399.2719, 1.07666),
        ("BF_lo_01_soil_cal.1", 1716, 499.6746, 1.466851),
        ("test_spectra.0", 4819, 599.9206, 0.5861162),
        ("peach_juice.0", 1816, 499.5323, 0.9236726),
    ],
)
def test_the_default_block_is_the_most_processed(data, name, points, low, highest_value):
    spectrum = read(data / "opus" / name)
    assert (len(spectrum), spectrum.band[0]) == (points, pytest.approx(low, abs=1e-4))
    assert spectrum.values.max() == pytest.approx(highest_value, rel=1e-5)


@pytest.mark.parametrize("kept", [10, 100, 30000, -4])
def test_a_cut_off_file_is_noticed(data, tmp_path, kept):
    (tmp_path / "cut.0").write_bytes((data / "opus/test.0000").read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.0.*cut off"):
        read(tmp_path / "cut.0")


def test_a_missing_block_lists_those_there_are(data, tmp_path):
    path = data / "opus/issue81_A1.1.0"
    assert "a, sm, rf" in cli_error("transform", path, "-o", tmp_path / "x.csv")
    assert "a, sm, rf" in cli_error("convert", path, "--block", "igsm", "-o", tmp_path / "x.csv")
    assert not list(tmp_path.iterdir())


ABSORBANCE, SAMPLE, INTERFEROGRAM, STATUS, INSTRUMENT = 0x100F, 0x407, 0x807, 0x10, 0x20
SECOND_CHANNEL, DERIVATIVE, SERIES, COMPACT = 1 << 15, 1 << 17, 2 << 19, 4 << 19


def parameters(**values):
    packed = b""
    for key, value in values.items():
        kind = [int, float, bytes].index(type(value))
        field = struct.pack(["<i", "<d", "4s"][kind], value)
        packed += struct.pack("<4s2h", key.encode(), kind, len(field) // 2) + field
    return packed + b"END".ljust(8, b"\0")


def block(code, values, kind="<f4", **changed):
    status = {"NPT": len(values), "FXV": 4.0, "LXV": 8.0, "CSF": 1.0, "DXU": b"WN"}
    status |= {"MNY": float(min(values)), "MXY": float(max(values))} | changed
    return [(code, np.array(values, kind).tobytes()), (code | STATUS, parameters(**status))]


def opus_file(folder, *blocks):
    directory, body = b"", b""
    for code, content in blocks:
        directory += struct.pack("<3i", code, len(content) // 4, 504 + len(body))
        body += content
    header = struct.pack("<4sd3i", b"\n\n\xfe\xfe", 920622.0, 24, 40, len(blocks))
    (folder / "made.0").write_bytes(header + directory.ljust(480, b"\0") + body)
    return folder / "made.0"


def test_every_block_of_every_real_file_is_what_brukeropus_reads(data):
    from brukeropus import read_opus

    paths = sorted((data / "opus").glob("*[0-9]"))
    assert len(paths) >= 10
    for path in paths:
        ours, theirs = MeasurementFile(path), read_opus(str(path))
        assert sorted(ours.blocks) == sorted(theirs.data_keys)
        for name in ours.blocks:
            found, expected = ours.read(name), getattr(theirs, name)
            assert not found.warnings
            if name.startswith("ig"):
                in_time_order = np.r_[found.sweeps[0], found.sweeps[1:, ::-1].ravel()]
                assert np.array_equal(in_time_order, expected.y)
            else:
                stored = np.array([expected.x, expected.y])[:, np.argsort(expected.x)]
                assert np.array_equal([found.wavenumber, found.values], stored)


def test_the_default_of_repeated_blocks_is_what_opus_exports(data):
    exported = np.loadtxt(data / "opus/peach_juice.dpt", comments=("#", ";"))
    values = exported[np.argsort(exported[:, 0]), 1]
    assert read(data / "opus/peach_juice.0").values == pytest.approx(values, abs=6e-6)
    assert read(data / "opus/peach_juice.0", "r_2").values != pytest.approx(values, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("file.0", "2019-05-03T13:34:44.641000-04:00"),
        ("peach_juice.0", "2012-11-09T11:45:34-06:00"),
    ],
)
def test_both_forms_of_date(data, name, time):
    assert read(data / "opus" / name).metadata["time"] == time


def test_gzipped_under_a_name_with_accents(data, tmp_path):
    plain, zipped = data / "opus/test.0000", tmp_path / "mesure d'été 光.0.gz"
    zipped.write_bytes(gzip.compress(plain.read_bytes(), 1))
    assert same(everything_in(zipped), everything_in(plain))


def test_many_repeats_each_find_their_own_parameters(tmp_path):
    blocks = [part for n in range(13) for part in block(ABSORBANCE, [0, n], LXV=10.0 + n)]
    file = MeasurementFile(opus_file(tmp_path, *blocks))
    found = {name: (file.read(name).values[1], file.read(name).band[1]) for name in file.blocks}
    assert (file.blocks[0], found["a"], found["a_13"]) == ("a", (12, 22), (0, 10))
    assert sorted(found.values()) == [(n, 10 + n) for n in range(13)]


def test_a_second_channel(tmp_path):
    path = opus_file(
        tmp_path,
        (INSTRUMENT, parameters(HFL=8000.0, PKL=5)),
        *block(INTERFEROGRAM, range(20)),
        *block(INTERFEROGRAM | SECOND_CHANNEL, range(1, 21)),
        *block(SAMPLE | SECOND_CHANNEL, [1, 2]),
    )
    first, second = read_raw(path), read(path, "igsm_2ch")
    assert (first.sweeps[0, 0], first.settings.centres) == (0, (5,))
    assert (second.sweeps[0, 0], second.settings.centres, second.settings.range) == (
        1,
        None,
        (2, 10),
    )


def test_rarer_blocks(tmp_path):
    path = opus_file(
        tmp_path,
        *block(ABSORBANCE, [2, 6], "<i4", DPF=2, CSF=0.5, DXU=b"MI"),
        *block(ABSORBANCE | DERIVATIVE, [1, 2]),
        *block(ABSORBANCE | COMPACT, [9, 9, 1, 2], NPT=2),
        *block(ABSORBANCE | SERIES, [1, 2]),
    )
    assert (read(path).band, list(read(path).values)) == ((1250, 2500), [3, 1])
    assert read(path, "a_d1").unit == "derivative of absorbance"
    assert list(read(path, "a_c").values) == [1, 2]
    with pytest.raises(InputError, match="series"):
        read(path, "a_series")


@pytest.mark.parametrize(
    "blocks",
    [
        block(ABSORBANCE, range(20), NPT=21),
        block(ABSORBANCE, range(20), NPT=10),
        block(ABSORBANCE, range(20), NPT=2**31 - 1),
        block(ABSORBANCE, range(20), FXV=b"?"),
        block(ABSORBANCE, range(20))[:1],
        [(INSTRUMENT, struct.pack("<4s2h4x", b"INS", 2, -4))],
    ],
    ids=["more", "fewer", "vast", "text", "undescribed", "backward"],
)
def test_a_damaged_block_is_not_passed_over(tmp_path, blocks):
    with pytest.raises(InputError, match="damaged"):
        read(opus_file(tmp_path, *block(SAMPLE, [1, 2]), *blocks))


def test_a_lost_block_brings_a_warning(tmp_path):
    path = opus_file(tmp_path, *block(SAMPLE, [1, 2]), block(ABSORBANCE, [1, 2])[1])
    assert "block 'a'" in read(path).warnings[0]


def test_damage(data, tmp_path, capsys):
    content = (data / "opus/background.0").read_bytes()
    check_truncation(content, tmp_path, 20)
    check_mutation(content, tmp_path, header=160)
    assert capsys.readouterr() == ("", "")
