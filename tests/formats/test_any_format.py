"""What holds for every format."""

import csv
import gzip
import tracemalloc
from pathlib import Path

import damage
import numpy as np
import pytest
from support import cli, cli_error, planck

import ftirlab
from ftirlab.core import reading

WRITTEN = (".csv", ".jdx", ".nc", ".t15asc", ".spc", ".dpt")
# Listed, not searched for, so that each counts as skipped where the data are absent.
SAMPLES = Path(__file__).with_name("samples.txt").read_text("utf-8").splitlines()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_is_known_by_its_content_and_survives_conversion(data, tmp_path, name):
    original = ftirlab.read(data / name)
    disguised = tmp_path / "\u00e9t\u00e9 [1].spc"
    disguised.write_bytes(gzip.compress((data / name).read_bytes(), 1))
    cli("convert", disguised, "-o", tmp_path / "out.nc")
    again = ftirlab.read(tmp_path / "out.nc")
    assert np.array_equal(again.wavenumber, original.wavenumber)
    assert np.array_equal(again.values, original.values, equal_nan=True)
    assert (again.unit, again.metadata.get("axis")) == (
        original.unit,
        original.metadata.get("axis"),
    )


@pytest.mark.parametrize("suffix", WRITTEN)
@pytest.mark.parametrize("seed", range(4))
def test_round_trips(tmp_path, suffix, seed):
    random = np.random.default_rng(seed)
    x = random.uniform(100, 3000) + random.uniform(0.002, 4) * np.arange(random.integers(2, 500))
    values = random.normal(0, 10 ** random.uniform(-22, 8), x.size)
    ftirlab.write(path := tmp_path / f"a{suffix}", ftirlab.Spectrum(x, values))
    again = ftirlab.read(path)
    assert again.wavenumber == pytest.approx(x, abs=1e-5)
    assert again.values == pytest.approx(values, rel=1e-6, abs=0)


@pytest.mark.parametrize("suffix", WRITTEN)
def test_a_title_stays_text(tmp_path, suffix):
    title = '=cmd|calc!A0\r\n##END=\n1 2 3 4\n<script>"$$,;'
    x = np.arange(900.0, 950)
    spectrum = ftirlab.Spectrum(x, x, title, metadata={"title": title})
    ftirlab.write(path := tmp_path / f"a{suffix}", spectrum)
    assert ftirlab.read(path).values == pytest.approx(x)
    if suffix == ".csv":
        rows = list(csv.reader(path.read_text().splitlines()))
        assert len(rows) == 51
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in rows[0])


def test_a_name_stays_text_in_a_report(tmp_path):
    x = np.arange(800.0, 1200)
    ftirlab.write(tmp_path / "a.nc", ftirlab.Spectrum(x, planck(x, 300), ftirlab.RADIANCE))
    surfaces = '[surfaces]\n"=<script>alert(1)</script>" = "a.nc"\n'
    (tmp_path / "p.toml").write_text(f'name = "<img src=x>"\n{surfaces}')
    cli("analyze", tmp_path / "p.toml", "-o", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>alert" not in page
    assert "<img src=x" not in page
    assert ",'=<script>" in (tmp_path / "out" / "results.csv").read_text("utf-8")


def test_sfit4_from_any_spectrum(tmp_path):
    x = np.arange(900.0, 950)
    ftirlab.write(source := tmp_path / "a.csv", ftirlab.Spectrum(x, np.where(x > 901, x, np.nan)))
    command = ["convert", source, "-o", tmp_path / "a.t15asc"]
    assert "--range" in cli_error(*command)
    command += ["--range", "905:940", "--header", "zenith_angle=60"]
    assert "latitude, longitude, signal_to_noise, time" in cli(*command)["warnings"][-1]
    cli(*command, "--header", "time=2020-06-01T12:00:00+02:00")
    written = cli("info", tmp_path / "*.t15asc")
    assert (written["zenith_angle"], written["time"]) == (60, "2020-06-01T10:00:00")
    content = (tmp_path / "a.t15asc").read_bytes()
    damage.check_truncation(content, tmp_path)
    damage.check_mutation(content, tmp_path)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_file_beyond_the_limit_is_refused_before_it_is_held(tmp_path, monkeypatch, zipped):
    monkeypatch.setattr(reading, "MOST_BYTES", 2**24)
    content = b"1000,1\n" * 2**22
    (path := tmp_path / "huge.csv").write_bytes(gzip.compress(content, 1) if zipped else content)
    tracemalloc.start()
    with pytest.raises(ftirlab.InputError, match="over 16 MiB"):
        ftirlab.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


def test_another_axis_is_converted_but_not_analysed(data, tmp_path):
    summary = cli("convert", data / "formats/jcamp/o01.jdx", "-o", tmp_path / "nmr.csv")
    assert "not a wavenumber" in summary["warnings"][0]
    for path in (data / "formats/jcamp/o01.jdx", tmp_path / "nmr.csv"):
        assert "not a wavenumber" in cli_error("channeling", path)
        assert "not a wavenumber" in cli_error("temperature", path)


def test_an_interferogram_in_text_needs_its_step(tmp_path):
    sample = np.arange(2048)
    burst = np.cos(2 * np.pi * 1000 * (sample - 1024) / 8000) * np.exp(
        -(((sample - 1024) / 9) ** 2)
    )
    np.savetxt(source := tmp_path / "scan.dpt", np.c_[sample, burst], delimiter="\t")
    assert "--step" in cli_error("transform", source, "-o", tmp_path / "out.csv")
    cli("transform", source, "--step", 1 / 8000, "-o", tmp_path / "out.csv")
    spectrum = ftirlab.read(tmp_path / "out.csv")
    assert spectrum.wavenumber[spectrum.values.argmax()] == pytest.approx(1000, abs=3)


def test_flags_settle_the_units_of_any_format(data):
    source = data / "formats/spc/Ft-ir.spc"
    plain, told = ftirlab.read(source), ftirlab.read(source, unit="%T", axis="nm")
    assert told.values == pytest.approx(plain.values[::-1] / 100)
    assert told.wavenumber == pytest.approx(1e7 / plain.wavenumber[::-1])


@pytest.mark.parametrize(("name", "kept"), [("fixdec1.jdx", None), ("fixdec1.jdx", 2000)])
def test_our_files_are_replaced_and_an_instruments_are_not(data, tmp_path, name, kept):
    source, target = data / "formats/jcamp" / name, tmp_path / "out.jdx"
    cli("convert", source, "-o", target)
    cli("convert", source, "-o", target)
    target.write_bytes(source.read_bytes()[:kept])
    assert "never overwritten" in cli_error("convert", source, "-o", target)
