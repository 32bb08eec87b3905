import struct

import numpy as np
import pytest
from damage import check_mutation, check_truncation

from ftirlab import InputError, read, read_raw, transform
from ftirlab.formats import MeasurementFile

LASER = 15798.25


def burst(wavenumber, spacing):
    path = (np.arange(1024) - 512) * spacing / (2 * LASER)
    return np.cos(2 * np.pi * wavenumber * path) * np.exp(-((path * 300) ** 2))


def spa_file(values, *others, axis=1, unit=17, spacing=2.0, magic=b"Spectral Data File"):
    """``others`` are pairs of a key and its values."""
    header = struct.pack("<4xIB3xB3x2f56x2f", len(values), axis, unit, 4000, 400, LASER, spacing)
    parts = [(2, header.ljust(212, b"\0"))]
    parts += [(key, np.asarray(each, "<f4").tobytes()) for key, each in [(3, values), *others]]
    start, body = magic.ljust(294, b"\0") + struct.pack("<H8x", len(parts)), b""
    for key, part in parts:
        start += struct.pack("<BxII6x", key, 560 + len(body), len(part))
        body += part
    return start.ljust(560, b"\0") + body


def test_a_real_file(data):
    path = data / "formats/other/sample1.spa"
    spectrum = read(path)
    values = spectrum.values
    assert (len(spectrum), spectrum.unit) == (1738, "absorbance")
    assert spectrum.band == pytest.approx((649.9036, 3999.7031), abs=1e-4)
    assert (values[-1], values.min(), values.max()) == pytest.approx((0.04399836, -0.4097359, 6))
    assert spectrum.metadata["time"] == "2015-04-09T02:45:41+00:00"
    with pytest.raises(InputError, match="no raw signal"):
        read_raw(path)


@pytest.mark.parametrize("spacing", [1.0, 2.0])
def test_interferograms_transform_to_their_band(tmp_path, spacing):
    path = tmp_path / "made.spa"
    both = (102, burst(1500, spacing)), (103, burst(2500, spacing))
    path.write_bytes(spa_file([1, 2, 3], *both, spacing=spacing))
    assert MeasurementFile(path).blocks == ["spectrum", "igsm", "igrf"]
    for interferogram, centre in ((read_raw(path), 1500), (read(path, "igrf"), 2500)):
        spectrum = transform(interferogram)
        assert spectrum.wavenumber[spectrum.values.argmax()] == pytest.approx(centre, abs=16)


def test_an_interferogram_alone_and_without_a_step(tmp_path):
    path = tmp_path / "made.spa"
    path.write_bytes(spa_file(burst(1500, 1), axis=2, unit=22, spacing=0))
    with pytest.raises(InputError, match="--step"):
        read_raw(path)
    assert read(path, step=1e-4).sweeps.shape == (1, 1024)


def test_percent_and_blanked_points_are_kept(tmp_path):
    (tmp_path / "made.spa").write_bytes(spa_file([90, np.nan, 70], unit=16))
    spectrum = read(tmp_path / "made.spa")
    assert spectrum.unit == "%T"
    assert np.array_equal(spectrum.values, [70, np.nan, 90], equal_nan=True)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (spa_file([1, 2], (3, [3, 4])), "spg"),
        (spa_file([1, 2], magic=b"Spectral Exte File"), "srs"),
    ],
    ids=["group", "series"],
)
def test_groups_and_series_are_refused(tmp_path, content, kind):
    (tmp_path / "made").write_bytes(content)
    with pytest.raises(InputError, match=f"{kind}.*singly"):
        read(tmp_path / "made")


def test_damage(data, tmp_path):
    real = (data / "formats/other/sample1.spa").read_bytes()
    for content in (real, spa_file([1, 2, 3], (102, burst(1500, 2)))):
        check_truncation(content, tmp_path, 20)
        check_mutation(content, tmp_path, header=660)
