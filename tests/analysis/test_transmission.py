"""Gases in transmission. The truths here are Lorentz lines and line shapes of the test's own."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import fftconvolve
from support import cli, cli_error, interferogram, invoke, planck, save

import ftirlab
from ftirlab import AxisCorrection, InputError, Spectrum, retrieve_gas
from ftirlab.analysis.gas.path_difference import path_difference
from ftirlab.physics.lines import LineList

FINE = np.arange(860, 1100, 0.01)
OFFSET = np.arange(-2500, 2501) * 0.01
PER_PPM_M = 1e-10 * 101325 / (1.380649e-23 * 296)
HELD = {"gas_temperature": 296, "gas_temperature_uncertainty": 0, "line_shape": "triangular"}


def made_up(name, seed, band=(900, 1060), count=40, width=0.08):
    random, each = np.random.default_rng(seed), np.ones(count)
    position = np.sort(random.uniform(*band, count))
    strength = 1e-19 * random.lognormal(0, 0.8, count)
    widths = (width * each, width * each, 0.7 * each, 0 * each)
    return LineList(name, position, strength, 100 * each, *widths, 1e7 * each, lambda t: t**1.5)


A, B = made_up("A", 1), made_up("B", 2)
BAND = 1e-3 * (np.exp(-(((FINE - 985) / 12) ** 2)) + np.exp(-(((FINE - 985) / 1.5) ** 2)))
VAPOUR = Spectrum(FINE[::10], BAND[::10], "absorbance/(ppm m)", "vapour")
VAPOUR = replace(VAPOUR, metadata={"temperature": "296 K"})


def depth(lines, column, fine=FINE):
    width, offset = lines.air_width[:, None], fine - lines.position[:, None]
    profiles = width / np.pi / (offset**2 + width**2) * (np.abs(offset) <= 25)
    return lines.strength @ profiles * column * PER_PPM_M


def seen(optical_depth, noise=3e-4, seed=0):
    kernel = np.sinc(OFFSET) ** 2  # whose wings beyond 25 cm-1 only lower the baseline
    absorbed = fftconvolve(-np.expm1(-optical_depth), kernel * 0.01, "same")[2000:-2000:25]
    x = FINE[2000:-2000:25]
    values = (0.93 + 1e-4 * (x - 980)) * (1 - absorbed)
    values += np.random.default_rng(seed).normal(0, noise, x.size)
    return Spectrum(x, values, "transmittance", "cell")


def columns(result):
    return [each.column.value for each in result.gases.values()]


def codes(result):
    return {each.code for each in result.warnings}


@pytest.fixture(scope="module")
def mixture():
    """B is black at its lines' centres, and the vapour takes half of the light."""
    return seen(depth(A, 20) + depth(B, 3000) + 150 * np.log(10) * BAND)


def test_a_trace_among_thick_gases_from_lines_and_a_spectrum(mixture):
    result = retrieve_gas(mixture, 1, reference=[A, B], interferents=[VAPOUR], **HELD)
    assert columns(result) == pytest.approx([20, 3000, 150], rel=0.015)
    assert (result.gas, result.column) == ("A", result.gases["A"].column)
    assert result.gases["A"].detection_limit < 1
    assert not result.unexplained


@pytest.mark.parametrize(("stretch", "offset"), [(0.018, 0), (-0.01, 0), (0, -9), (0.004, 3)])
def test_an_axis_error_is_found_and_can_be_undone(mixture, stretch, offset):
    wrong = replace(mixture, wavenumber=mixture.wavenumber * (1 + stretch) + offset)
    result = retrieve_gas(wrong, 1, reference=[A, B, VAPOUR], **HELD)
    assert columns(result) == pytest.approx([20, 3000, 150], rel=0.015)
    assert "axis-corrected" in codes(result)
    assert result.axis.apply(wrong).wavenumber == pytest.approx(mixture.wavenumber, abs=0.005)


def test_a_faint_gas_is_found_on_a_wrong_axis_too():
    limit = retrieve_gas(seen(0 * FINE), 1, reference=A, **HELD).detection_limit
    faint = seen(depth(A, 4 * limit))
    result = retrieve_gas(
        replace(faint, wavenumber=faint.wavenumber * 1.007), 1, reference=A, **HELD
    )
    assert result.column.value == pytest.approx(4 * limit, abs=1.2 * limit)
    assert result.axis.shown((980, 980))[0] == pytest.approx(980 * 1.007, abs=0.2)


def test_a_faint_gas_with_one_strong_line_is_found_or_doubted_on_a_wrong_axis():
    gas = replace(A, strength=np.where(np.arange(len(A)) == 20, 30, 1) * A.strength.mean())
    limit = retrieve_gas(seen(0 * FINE), 1, reference=gas, **HELD).detection_limit
    for seed in range(4):
        faint = seen(depth(gas, 2.3 * limit), seed=seed)
        wrong = replace(faint, wavenumber=faint.wavenumber * 1.007)
        result = retrieve_gas(wrong, 1, reference=gas, **HELD)
        outcomes = ("detected", {"axis-corrected"}), ("undecided", {"axis-in-doubt"})
        assert (result.first.verdict, codes(result)) in outcomes


def test_the_uncertainty_of_a_smooth_band_covers_its_scatter():
    broad = replace(VAPOUR, values=1e-3 * np.exp(-(((VAPOUR.wavenumber - 985) / 12) ** 2)))
    results = [
        retrieve_gas(seen(0 * FINE, seed=seed), 1, reference=broad, range=(940, 1030), **HELD)
        for seed in range(40)
    ]
    errors = [each.column.value / each.column.uncertainty for each in results]
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.15


def test_a_short_range_full_of_other_bands_is_not_taken_for_noise():
    x = np.arange(945, 1025, 0.5)
    bands = zip(np.linspace(947, 1023, 9), np.tile([0.8, 4, 2], 3), strict=True)
    passed = np.exp(-sum(0.2 / (1 + ((x - at) / width) ** 2) for at, width in bands))
    result = retrieve_gas(Spectrum(x, passed, "transmittance"), 1, reference=VAPOUR, **HELD)
    assert "unexplained-residual" in codes(result)


def test_absorbance_is_refused_as_transmittance_and_a_clear_cell_is_understood():
    cell = seen(depth(A, 20))
    lines = -np.log10(cell.values / (0.93 + 1e-4 * (cell.wavenumber - 980)))
    with pytest.raises(InputError, match="Are they absorbance"):
        retrieve_gas(replace(cell, values=lines), 1, reference=A)
    clear = retrieve_gas(Spectrum(cell.wavenumber, np.full(len(cell), 100.0)), 1, reference=A)
    assert (clear.first.verdict, codes(clear)) == ("not detected", {"unit-guessed"})


def test_a_gas_is_not_detected_only_if_the_residual_is_noise():
    clean = retrieve_gas(seen(depth(B, 100)), 1, reference=[A, B], **HELD)
    assert (clean.first.verdict, codes(clean)) == ("not detected", set())
    assert abs(clean.column.value) < 3 * clean.column.uncertainty
    unnamed = retrieve_gas(seen(30 * np.log(10) * BAND), 1, reference=A, **HELD)
    assert (unnamed.first.verdict, codes(unnamed)) == ("undecided", {"unexplained-residual"})
    low, high = unnamed.unexplained[0]
    assert low < 985 < high < low + 50


def test_gases_that_cannot_be_told_apart_are_named():
    twin = replace(A, name="C", position=A.position + 0.02)
    result = retrieve_gas(seen(depth(A, 20)), 1, reference=[A, twin], **HELD)
    assert "similar-gases" in codes(result)
    assert sum(columns(result)) == pytest.approx(20, rel=0.02)
    assert abs(result.column.value - 20) < 3 * result.column.uncertainty


def test_all_four_methods_on_thin_gases_over_a_sloping_baseline():
    thin = seen(depth(A, 2) + np.log(10) * BAND, noise=2e-6)
    results = ftirlab.compare_gas_methods(thin, 1, reference=A, interferents=[VAPOUR], **HELD)
    for method in ("fit", "ridge"):
        assert columns(results[method]) == pytest.approx([2, 1], rel=0.03)
    alone = ftirlab.compare_gas_methods(seen(depth(A, 2), noise=2e-6), 1, reference=A, **HELD)
    assert [each.column.value for each in alone.values()] == pytest.approx([2] * 4, rel=0.05)


def test_bands_far_apart_get_windows_of_their_own_and_lists_of_one_gas_are_joined():
    low, high = made_up("A", 3, (890, 915), 15), made_up("B", 4, (1050, 1075), 15)
    halves = [low.select(low.position < 900), low.select(low.position >= 900)]
    cell = seen(depth(low, 50) + depth(high, 80) + 500 * BAND)
    result = retrieve_gas(cell, 1, reference=[*halves, high], **HELD)
    assert len(result.windows) == 2
    assert columns(result) == pytest.approx([50, 80], rel=0.02)


def test_the_alignment_from_a_cell_at_high_resolution():
    fine = np.arange(0, 2**15) * 2e-4 + 997
    lines = made_up("A", 5, (998.5, 1002), 12, width=0.0005)
    path = np.fft.rfftfreq(2**18, 2e-4)
    modulation = (path < 250) * (1 - 0.15 * path / 250) * np.exp(0.04j * (path > 0))
    sharp = np.fft.rfft(-np.expm1(-depth(lines, 8, fine)), 2**18)
    absorbed = np.fft.irfft(sharp * modulation)[: fine.size]
    noise = np.random.default_rng(0).normal(0, 1e-4, fine.size // 4)
    cell = Spectrum(fine[::4], 1 - 0.97 * absorbed[::4] + noise, "transmittance")
    assert path_difference(cell) == pytest.approx(250, rel=0.01)
    options = HELD | {"line_shape": "boxcar", "alignment": True}
    result = retrieve_gas(cell, 1, reference=lines, **options)
    found = {name: each.value for name, each in result.instrument.items()}
    assert result.line_shape.width == pytest.approx(0.6034 / 250, rel=0.005)
    assert found["modulation_efficiency"] == pytest.approx(0.85, abs=0.015)
    assert found["phase_error"] == pytest.approx(0.04, abs=0.003)
    assert found["zero_offset"] == pytest.approx(0.03, abs=0.005)
    assert result.column.value == pytest.approx(8, rel=0.015)


def test_absorbance_from_interferograms_and_where_there_is_no_light(tmp_path):
    def passed(x):
        return 10 ** (-0.7 * np.exp(-(((x - 1000) / 30) ** 2)))

    def source(x):
        return planck(x, 900) * np.exp(-(((x - 1100) / 400) ** 6))

    def scan(light):
        """The helper's instrument glows, which one with a source before it does not show."""
        return interferogram(lambda x: light(x) + planck(x, 295) * (1 + 0.2j))

    files = tmp_path / "sample.nc", tmp_path / "empty.nc"
    ftirlab.write(files[0], scan(lambda x: source(x) * passed(x)))
    ftirlab.write(files[1], scan(source))
    for flags, expected in (
        ((), lambda x: -np.log10(passed(x))),
        (("--transmittance",), passed),
    ):
        assert cli("absorbance", *files, "-o", tmp_path / "out.csv", *flags)["masked"] > 0
        found = ftirlab.read(tmp_path / "out.csv").crop((850, 1300))
        assert found.unit == ("transmittance" if flags else "absorbance")
        assert found.values == pytest.approx(expected(found.wavenumber), abs=6e-3)
    assert "not a single beam" in cli_error(
        "absorbance", tmp_path / "out.csv", files[1], "-o", tmp_path / "again.csv"
    )


@pytest.mark.parametrize(("bend", "expected"), [(0.0, []), (0.1, ["nonlinear-detector"])])
def test_a_detector_that_is_not_linear_is_noticed(bend, expected):
    path = np.arange(-1000, 1001) / 8000
    burst = np.exp(-((np.pi * 400 * path) ** 2)) * np.cos(2 * np.pi * 1500 * path)
    noise = np.random.default_rng(0).normal(0, 1e-5, (2, path.size))
    beams = (ftirlab.Interferogram(burst - bend * burst**2 + each, 1 / 8000) for each in noise)
    assert [each.code for each in ftirlab.transmittance(*beams).warnings] == expected


@pytest.fixture
def vapour_files(tmp_path):
    cell = seen(20 * np.log(10) * BAND)
    x, t, light = cell.wavenumber, cell.values, planck(cell.wavenumber, 305)
    for name, values in {
        "percent": 100 * t,
        "absorbance": -np.log10(t),
        "sample": light * t,
        "empty": light,
        "dim": 0.3 * t,
    }.items():
        save(tmp_path / f"{name}.dpt", Spectrum(x, values))
    ftirlab.write(tmp_path / "vapour.jdx", VAPOUR)
    options = "--gas-temperature", "296K", "--line-shape", "triangular", "--path-length", 2
    return "gas", "--reference", tmp_path / "vapour.jdx", *options


def test_the_command_in_every_way(vapour_files, tmp_path):
    for *given, notices in (
        ("--transmission", tmp_path / "percent.dpt", "--unit", "percent", []),
        ("--transmission", tmp_path / "percent.dpt", ["unit-guessed"]),
        ("--transmission", tmp_path / "absorbance.dpt", "--unit", "absorbance", []),
        ("--beams", tmp_path / "sample.dpt", tmp_path / "empty.dpt", []),
    ):
        result = cli(*vapour_files, *given)
        (gas,) = result["gases"].values()
        assert gas["mole_fraction"]["value"] == pytest.approx(10, rel=0.02)
        assert gas["column"] == result["column"]
        assert [each["code"] for each in result["notices"]] == notices


def test_the_command_doubts_or_refuses_what_is_unclear(vapour_files, tmp_path):
    pair = "--pair", tmp_path / "sample.dpt", tmp_path / "empty.dpt"
    assert any("--transmission" in text for text in cli(*vapour_files, *pair)["warnings"])
    assert "--unit" in cli_error(*vapour_files, "--transmission", tmp_path / "dim.dpt")
    percent = "--transmission", tmp_path / "percent.dpt"
    assert "percent?" in cli_error(*vapour_files, *percent, "--unit", "absorbance")
    for given in ((), (*pair, *percent)):
        assert "--beams" in invoke(*vapour_files, *given).output
    swapped = cli(*vapour_files, "--beams", tmp_path / "empty.dpt", tmp_path / "sample.dpt")
    assert "negative-amount" in [each["code"] for each in swapped["notices"]]


def test_an_axis_is_corrected_in_a_file(tmp_path):
    source = save(tmp_path / "in.dpt", Spectrum([1011.0, 2021.0, 3031.0], [1, 2, 3]))
    cli("correct-axis", source, "--stretch", 0.01, "--offset", 1, "-o", tmp_path / "out.csv")
    assert ftirlab.read(tmp_path / "out.csv").wavenumber == pytest.approx([1000, 2000, 3000])
    with pytest.raises(InputError, match="fraction"):
        AxisCorrection(stretch=0.5)
