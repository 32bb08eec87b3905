from functools import cache

import numpy as np
import pytest
from scipy.signal import fftconvolve
from support import cli, planck, real_data, save

from ftirlab import (
    InputError,
    Spectrum,
    absorber_from,
    ammonia_lines,
    compare_gas_methods,
    cross_section,
    read_reference,
    retrieve_gas,
)

FINE = np.arange(720, 1280, 0.01)
OFFSET = np.arange(-4000, 4001) * 0.01
SHAPES = {
    "sinc squared, 1": (np.sinc(OFFSET) ** 2, 25),
    "sinc squared, 4": (np.sinc(OFFSET / 4) ** 2, 100),
    "sinc, 1": (np.sinc(1.2 * OFFSET), 25),
    "gaussian, 0.5": (np.exp(-4 * np.log(2) * (OFFSET / 0.5) ** 2), 12),
    "triangle, 2": (np.maximum(1 - np.abs(OFFSET) / 2, 0), 50),
}
PATH = 0.26


def molecules(column, kelvin):
    return column * 1e-6 * 100 * 2.6867811e19 * 273.15 / kelvin


@cache
def hitran_depth(column):
    """Summed line by line from HITRAN's list, at its own 296 K, with none of the product's code."""
    table = np.loadtxt(
        real_data("linelists/NH3_500-5000_hitran2020.csv.gz"), delimiter=",", skiprows=1
    )
    fraction, section = column / PATH * 1e-6, np.zeros(FINE.size)
    for _, _, position, strength, air, own, *_ in table[
        (table[:, 2] < 1300) & (table[:, 3] > 1e-24)
    ]:
        width = air * (1 - fraction) + own * fraction
        near = slice(*np.searchsorted(FINE, [position - 25, position + 25]))
        section[near] += strength * width / np.pi / ((FINE[near] - position) ** 2 + width**2)
    return section * molecules(column, 296)


def built_in_depth(column, kelvin=296):
    return cross_section(
        ammonia_lines(), FINE, kelvin, mole_fraction=column / PATH * 1e-6
    ) * molecules(column, kelvin)


def pair(
    depth,
    behind=320.0,
    gas=296.0,
    shape="sinc squared, 1",
    noise=0.01,
    seed=0,
    shift=0.0,
    fine=FINE,
):
    kernel, stride = SHAPES[shape]
    background = planck(fine, behind) if np.isscalar(behind) else behind
    through = background * np.exp(-depth) + planck(fine, gas) * -np.expm1(-depth)
    random, shown = np.random.default_rng(seed), slice(4500, -4500, stride)
    return tuple(
        Spectrum(fine[shown] + shift, seen + random.normal(0, noise, seen.size), name=name)
        for name, radiance in (("sample", through), ("background", background))
        for seen in [fftconvolve(radiance, kernel / kernel.sum(), "same")[shown]]
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("column", "behind"), [(100, 330), (1000, 255), (5000, 305)])
def test_columns_of_hitran_spectra_within_five_percent(data, column, behind, shape):
    result = retrieve_gas([pair(hitran_depth(column), behind, shape=shape, shift=-0.12)], PATH)
    assert result.column.value == pytest.approx(column, rel=0.05)
    assert result.gas_temperature.value == pytest.approx(296, abs=1.5)
    assert result.line_shape.shift == pytest.approx(-0.12, abs=0.02)
    assert result.mole_fraction.value == pytest.approx(result.column.value / PATH)


def test_the_line_shape_is_recognized():
    shape = retrieve_gas([pair(built_in_depth(1000))], PATH).line_shape
    assert (shape.form, shape.width) == ("triangular", pytest.approx(0.886, rel=0.02))


def test_an_empty_cell_gives_zero_within_an_honest_uncertainty():
    results = [retrieve_gas([pair(0 * FINE, noise=0.1, seed=seed)], PATH) for seed in range(40)]
    assert np.std(
        [each.column.value / each.column.uncertainty for each in results]
    ) == pytest.approx(1, abs=0.3)
    assert not any(each.detected or each.temperature_fitted for each in results)
    assert results[0].detection_limit == pytest.approx(3 * results[0].column.uncertainty, rel=0.05)


def test_twice_the_detection_limit_is_detected():
    limit = retrieve_gas([pair(0 * FINE, noise=0.1)], PATH, gas_temperature=296).detection_limit
    result = retrieve_gas([pair(built_in_depth(2 * limit), noise=0.1)], PATH, gas_temperature=296)
    assert result.detected
    assert result.column.value == pytest.approx(2 * limit, abs=3 * result.column.uncertainty)


def test_two_backgrounds_tell_a_thin_gas_from_its_temperature():
    pairs = [
        pair(built_in_depth(20, 305), behind, 305, noise=0.05, seed=behind) for behind in (320, 270)
    ]
    assert any("cannot tell" in text for text in retrieve_gas(pairs[:1], PATH).warnings)
    both = retrieve_gas(pairs, PATH)
    assert both.column.value == pytest.approx(20, rel=0.03)
    assert both.gas_temperature.value == pytest.approx(305, abs=0.5)


def test_a_hot_gas_windows_and_a_drifting_background():
    sky = planck(FINE, 250) * (1 + 0.3 * np.sin(FINE / 3) ** 8)
    sample, _ = pair(built_in_depth(800, 360) + 0.15, sky + 2, 360)
    result = retrieve_gas([(sample, pair(0 * FINE, sky)[1])], PATH)
    assert (result.column.value, result.gas_temperature.value) == pytest.approx(
        (800, 360), rel=0.02
    )


def test_the_methods_agree_on_a_thin_gas_and_not_on_a_saturated_one():
    thin, thick = (
        compare_gas_methods([pair(built_in_depth(column), noise=1e-4)], PATH, gas_temperature=296)
        for column in (3, 3000)
    )
    assert [each.column.value for each in thin.values()] == pytest.approx([3] * 4, rel=0.04)
    assert thin["ridge"].details["r2"] > 0.999
    for method in ("pointwise", "ratio", "ridge"):
        assert thick[method].column.value < 2500
        assert any("reads low" in text for text in thick[method].warnings)


def test_ridge_separates_an_interferent_and_obeys_its_penalty():
    other = np.exp(-(((FINE - 965) / 3) ** 2))
    pairs = [pair(built_in_depth(5) + 0.02 * other, noise=1e-3)]
    options = {"method": "ridge", "gas_temperature": 296}
    alone = retrieve_gas(pairs, PATH, **options)
    options["interferents"] = [Spectrum(FINE, other, name="other")]
    assert alone.column.value > 8
    assert retrieve_gas(pairs, PATH, **options).column.value == pytest.approx(5, rel=0.04)
    assert retrieve_gas(pairs, PATH, penalty=1000, **options).column.value < 1


def test_another_gas_from_hitran_lines(data):
    lines, fine = read_reference(data / "linelists/CO_3-8465.par.gz"), np.arange(1900, 2400, 0.01)
    depth = cross_section(lines, fine, 300) * molecules(600, 300)
    result = retrieve_gas([pair(depth, 380, 300, fine=fine, noise=0.002)], 1.0, reference=lines)
    assert (result.gas, result.column.value) == ("CO", pytest.approx(600, rel=0.02))


def test_another_gas_from_a_reference_spectrum(tmp_path):
    absorbance = 0.2 * np.exp(-(((FINE - 947) / 4) ** 2))
    sample, background = pair(3 * np.log(10) * absorbance, gas=293.15)
    files = [save(tmp_path / f"{each.name}.csv", each) for each in (sample, background)]
    reference = save(tmp_path / "heavy.dpt", Spectrum(FINE[::10], absorbance[::10]))
    options = ["--reference", reference, "--reference-amount", 10, "--gas-temperature", "20C"]
    result = cli("gas", "--pair", *files, "--path-length", 2, *options)
    assert (result["column"]["value"], result["mole_fraction"]["value"]) == pytest.approx(
        (30, 15), rel=0.01
    )


def test_poor_contrast_and_saturation_are_mentioned():
    warnings = " ".join(retrieve_gas([pair(built_in_depth(3000), behind=297.5)], PATH).warnings)
    assert "poor thermal contrast" in warnings
    assert "saturated" in warnings


def test_bad_input():
    sample, background = pair(built_in_depth(500))
    coarse = Spectrum(background.wavenumber[::2], background.values[::2])
    for pairs, options, message in [
        ([(background, sample)], {}, "swapped"),
        ([(sample, coarse)], {}, "different wavenumber grid"),
        ([(sample, background)], {"path_length": -1}, "path_length"),
        ([(sample, background)], {"range": (3000, 3100)}, "covers only"),
        ([(sample, background)], {"gas_temperature": 20}, "gas_temperature"),
        (
            [(sample, background)],
            {"reference": absorber_from(Spectrum(FINE, built_in_depth(1)))},
            "how much gas",
        ),
        ([], {}, "at least one"),
    ]:
        with pytest.raises(InputError, match=message):
            retrieve_gas(pairs, **{"path_length": PATH} | options)


def test_pairs_that_disagree_are_named_and_widen_the_uncertainty():
    pairs = [pair(built_in_depth(column), behind) for column, behind in ((300, 320), (600, 260))]
    result = retrieve_gas(pairs, PATH, line_shape="triangular")
    assert any("do not show the same amount" in text for text in result.warnings)
    assert result.column.uncertainty > 100


def test_a_given_temperature_that_the_spectra_contradict_is_mentioned():
    result = retrieve_gas(
        [pair(built_in_depth(300))], PATH, gas_temperature=310, line_shape="triangular"
    )
    assert any("One of them is wrong" in text for text in result.warnings)


def test_a_trace_beside_a_thick_gas_in_emission():
    band = 0.01 * np.exp(-(((FINE - 945) / 14) ** 2))
    vapour = Spectrum(FINE[::10], band[::10], "absorbance/(ppm m)", "vapour")
    views = [pair(built_in_depth(30, 293.15) + 80 * np.log(10) * band, gas=293.15)]
    result = retrieve_gas(views, PATH, reference=[ammonia_lines(), vapour], line_shape="triangular")
    assert [each.column.value for each in result.gases.values()] == pytest.approx(
        [30, 80], rel=0.02
    )
    assert result.gas_temperature.value == pytest.approx(293.15, abs=0.3)
