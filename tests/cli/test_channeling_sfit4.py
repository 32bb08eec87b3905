"""The way from SFIT4's files and back. Its model is written out here, from its source."""

import struct

import numpy as np
import pytest
from support import cli, cli_error

import ftirlab
from ftirlab.formats.sfit4_control import BeamBlock, read_bands, read_block
from ftirlab.formats.sfit4_state import retrieved_beams

STEP = 0.004
FIRST, SECOND = (start + STEP * np.arange(1000) for start in (780.0, 790.0))


def ps(x, amplitude, period, phase, slope=0.0, origin=None):
    size = amplitude * (1 + slope * (x - (origin or x[0])))
    return 1 - size + size * np.cos(2 * np.pi * (x - phase) / period)


def noisy(values, noise=3e-4):
    return values + np.random.default_rng(0).normal(0, noise, values.size)


def header(x, angle=64.679):
    return (
        f"{angle}  6357.5624  78.9232  11.9229  266.48\r\n2013  8  9 13 12 53.00\r\n"
        f" Ny-\xc5lesund, a title\r\n{x[0]:.6f} {x[-1]:.6f} {x[1] - x[0]:.6f}\r\n{x.size}\r\n"
    ).encode("latin-1")


def t15asc(path, *blocks):
    parts = [header(x) + b"".join(b"%.7f\r\n" % value for value in y) for x, y in blocks]
    path.write_bytes(b"".join(parts))
    return path


def pbpfile(path, x, observed, fitted):
    lines = ["SFIT4 OBSERVED, FITTED AND DIFFERENCE SPECTRA", "1 1", "title"]
    lines.append(f"63629 {STEP} {x.size} {x[0]} {x[-1]} 0.0 1 1 4")
    for start in range(0, x.size, 12):
        for row in (observed, fitted, observed - fitted):
            numbers = (f"{value:.5E}" for value in row[start : start + 12])
            lines.append(" " * 14 + " ".join(f"{each[:-2]}00{each[-2:]}" for each in numbers))
    path.write_text("\n".join(lines) + "\n")
    return path


def control(path, window, apriori, sigma, more=""):
    path.write_text(
        f"band = 1\nband.1.nu_start = {window[0]}\nband.1.nu_stop = {window[1]}\n{more}\n"
        f"band.1.beam = 1\nband.1.beam.model = PS\nband.1.beam.1.apriori = {apriori}\n"
        f"band.1.beam.1.sigma = {sigma}"
    )
    return path


def codes(result):
    return {notice["code"] for notice in result["notices"]}


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    monkeypatch.setattr("ftirlab.report.page.render_png", lambda plot: b"")


@pytest.fixture
def two_windows(tmp_path):
    blocks = (
        (FIRST, noisy(ps(FIRST, 4e-3, 0.24, 780.1))),
        (SECOND, noisy(ps(SECOND, 2e-3, 0.11, 0))),
    )
    return t15asc(tmp_path / "spectrum", *blocks)


def test_every_window_is_corrected_under_its_own_header(two_windows, tmp_path):
    result = cli("channeling", two_windows, "-o", tmp_path / "out")
    assert [each["band"] for each in result["windows"]] == [1, 2]
    corrected = tmp_path / "out" / "corrected.t15asc"
    assert corrected.read_bytes().startswith(header(FIRST))
    assert header(SECOND) in corrected.read_bytes()
    for block in "12":
        assert ftirlab.read(corrected, block).values.std() == pytest.approx(3e-4, rel=0.05)
    text = (tmp_path / "out" / "beams.ctl").read_text()
    assert text.startswith("\n")
    assert text.endswith("\n\n")  # or else SFIT4 counts phantom beams


@pytest.mark.parametrize("choice", [("--band", 2), ("--range", "789:795"), ("--block", 2)])
def test_a_window_and_its_number_go_together(two_windows, tmp_path, choice):
    result = cli("channeling", two_windows, *choice, "-o", tmp_path / "out")
    assert (result["band"], result["range"][0]) == (2, 790)
    assert list(read_bands(tmp_path / "out" / "beams.ctl")) == [2]
    before = two_windows.read_bytes().split(header(SECOND))[0]
    assert (tmp_path / "out" / "corrected.t15asc").read_bytes().startswith(before + header(SECOND))
    assert "no window 3" in cli_error("channeling", two_windows, "--band", 3)


def test_a_binary_spectrum_stays_binary(tmp_path):
    values = noisy(ps(FIRST, 4e-3, 0.24, 780.1)).astype("<f4").tobytes()
    axis = struct.pack("<i3dii", 28, FIRST[0], FIRST[-1], STEP, FIRST.size, 28)
    size = struct.pack("<i", len(values))
    start = struct.pack("<i80si", 80, b"title", 80) + axis + size
    (tmp_path / "sun.bnr").write_bytes(start + values + size)
    cli("channeling", tmp_path / "sun.bnr", "-o", tmp_path)
    assert (tmp_path / "corrected.bnr").read_bytes().startswith(start)
    assert ftirlab.read(tmp_path / "corrected.bnr").values.std() == pytest.approx(3e-4, rel=0.05)


def test_no_fringe_does_not_switch_off_the_users_beams(tmp_path):
    flat = t15asc(tmp_path / "flat", (FIRST, noisy(np.ones(FIRST.size))))
    assert cli("channeling", flat, "-o", tmp_path)["upper_limit"] > 0
    own = control(tmp_path / "sfit4.ctl", (780, 784), "0.01 0.24 780 0", "1 0 1 0")
    own.write_text(own.read_text() + (tmp_path / "beams.ctl").read_text())
    assert len(read_block(own, 1).beams) == 1
    assert cli("channeling", flat, "--start", tmp_path / "beams.ctl")["beams"] == []


@pytest.mark.parametrize("band", ["780:784", "781.5:784"])
def test_a_held_slope_counts_from_sfit4s_window_and_stays_held(tmp_path, band):
    spectrum = t15asc(tmp_path / "t15", (FIRST, noisy(ps(FIRST, 4e-3, 0.24, 780.1, 1, 780.5))))
    start = control(tmp_path / "sfit4.ctl", (780.499, 783), "0.01 0.24 780.1 1.0", "1 0 1 0")
    cli("channeling", spectrum, "--start", start, "--range", band, "-o", tmp_path)
    back = read_block(tmp_path / "beams.ctl", 1)
    assert back.beams[0].amplitude == pytest.approx(4e-3, rel=0.01)
    assert (back.beams[0].period, back.beams[0].slope) == (0.24, 1)
    assert (back.sigmas[0][1], back.sigmas[0][3]) == (0, 0)


def test_a_held_phase_keeps_a_negative_amplitude(tmp_path):
    spectrum = t15asc(tmp_path / "t15", (FIRST, noisy(ps(FIRST, -4e-3, 0.24, 780.1))))
    start = control(tmp_path / "sfit4.ctl", (780, 784), "0.01 0.24 780.1 0", "1 0 0 0")
    cli("channeling", spectrum, "--start", start, "-o", tmp_path)
    (beam,) = read_block(tmp_path / "beams.ctl", 1).beams
    assert (beam.amplitude, beam.phase) == (pytest.approx(-4e-3, rel=0.02), 780.1)


def test_pieces_are_not_written_as_other_bands(tmp_path):
    x = np.arange(800, 1100, 0.1)
    values = np.where(x < 950, ps(x, 2e-3, 0.9, 0), ps(x, 5e-3, 0.6, 0))
    result = cli("channeling", t15asc(tmp_path / "t15", (x, noisy(values))), "-o", tmp_path)
    assert len(result["pieces"]) > 1
    assert "beams-commented-out" in codes(result)
    assert list(read_bands(tmp_path / "beams.ctl")) == [1]
    assert read_block(tmp_path / "beams.ctl", 1).beams[0].period == pytest.approx(0.6, rel=1e-3)


@pytest.mark.parametrize("with_state", [False, True])
def test_the_beams_within_a_fit_are_named_and_added(tmp_path, with_state):
    lines = np.exp(-np.sum(0.5 / (1 + ((FIRST[:, None] - [780.7, 782.9]) / 0.01) ** 2), axis=1))
    observed, fitted = (lines * ps(FIRST, size, 0.24, 780.1) for size in (7e-3, 6e-3))
    fit = pbpfile(tmp_path / "pbpfile", FIRST, noisy(observed), fitted)
    alone = cli("channeling", fit, "-o", tmp_path)
    assert alone["beams"][0]["amplitude"]["value"] == pytest.approx(1e-3, rel=0.1)
    assert {"beams-in-model", "beams-commented-out"} <= codes(alone)
    assert read_bands(tmp_path / "beams.ctl") == {}
    if with_state:
        names = " BckGrdSlp_1 PeakAmp_1_1 ZroPhsR_1_1"
        (tmp_path / "statevec").write_text(f"48\n1.0\n\n  3\n{names}\n0 1 1\n0.1 0.3 1.0001\n")
    start = control(tmp_path / "sfit4.ctl", (780, 784), "0.02 0.24 780.0 0", "1 0 1 0")
    total = cli("channeling", fit, "--start", start)
    assert total["beams"][0]["amplitude"]["value"] == pytest.approx(7e-3, rel=0.03)
    assert ("read from statevec" in total["warnings"][-1]) == with_state


def test_a_real_fit_with_beams(data):
    folder = data / "other_labs" / "fringes"
    fit = folder / "clono2_fitted_with_beams.pbpfile"
    assert "beams-in-model" in codes(cli("channeling", fit))
    total = cli("channeling", fit, "--start", folder / "clono2.sfit4.ctl")
    size = total["beams"][0]["amplitude"]
    assert abs(size["value"] - 11.2e-3 * 1.3) < size["uncertainty"]  # its slope, to the centre
    assert "finer-than-max-opd" not in codes(total)
    assert "its window 1" in cli_error("channeling", fit, "--band", 2, "--range", "779:781")


def test_a_real_state_vector(data):
    apriori = BeamBlock("IP", [ftirlab.Beam(0.005, 0.92, 868.0)], [(1, 0, 1, 0)])
    (beam,) = retrieved_beams(data / "channeling" / "bremen_20040603_hno3.statevec", 1, apriori)
    assert (beam.amplitude, beam.phase) == pytest.approx((2.053e-3, 866.92), rel=2e-4)


@pytest.mark.parametrize(("max_opd", "is_finer"), [(30, True), (60, False)])
def test_a_spectrum_finer_than_max_opd(tmp_path, max_opd, is_finer):
    interferogram = np.fft.rfft(noisy(np.ones(FIRST.size)))
    interferogram[np.fft.rfftfreq(FIRST.size, STEP) > 60] = 0
    spectrum = t15asc(tmp_path / "t15", (FIRST, np.fft.irfft(interferogram)))
    more = f"band.1.max_opd = {max_opd}"
    start = control(tmp_path / "sfit4.ctl", (780, 784), "0.01 0.24 780 0", "1 0 1 0", more)
    assert (
        "finer-than-max-opd" in codes(cli("channeling", spectrum, "--start", start))
    ) == is_finer


@pytest.mark.parametrize(("size", "slope"), [(0.08, 0), (0.95, 0), (0.3, 2e-4)])
def test_the_beam_of_a_film_gives_the_same_swing_in_the_model_ps(tmp_path, size, slope):
    x = np.arange(1000.0, 3000.0, 2.0)
    film = 1 + size * (1 + slope * (x - x[0])) * np.cos(2 * np.pi * x / 80)
    ftirlab.write(tmp_path / "film.csv", ftirlab.Spectrum(x, noisy(film)))
    assert cli("channeling", tmp_path / "film.csv", "-o", tmp_path / "out")["beams"][0]["film"]
    line = (tmp_path / "out" / "beams.ctl").read_text().split("apriori =")[1].split("\n")[0]
    modelled = ps(x, *map(float, line.split()))
    swings = [
        np.ptp(each, axis=1) / each.mean(axis=1)
        for each in np.reshape([film, modelled], (2, -1, 40))
    ]
    assert swings[1] == pytest.approx(swings[0], rel=0.03)
    assert modelled.min() >= 0


def test_a_table_that_holds_only_one_window_says_so(tmp_path):
    first, second = (
        pbpfile(tmp_path / "one", x, noisy(np.ones(x.size)), np.ones(x.size))
        .read_text()
        .split("\n")
        for x in (FIRST, SECOND)
    )
    second[3] = second[3].replace("1 1 4", "2 1 4")
    (tmp_path / "pbpfile").write_text("\n".join([first[0], "2 2", *first[2:-1], *second[2:]]))
    assert "first-block-only" in codes(
        cli("channeling", tmp_path / "pbpfile", "-o", tmp_path / "o")
    )
