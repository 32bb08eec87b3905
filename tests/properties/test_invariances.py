"""What must not matter to the science: scale, the order of views, and the direction of the axis."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import GRID, blackbody_views, interferogram, planck, raw

import ftirlab

# From an instrument that writes fractions of a volt to one that writes raw counts.
scales = st.integers(-9, 12).map(lambda power: 1.7 * 10.0**power)
orders = st.permutations(range(4))
KELVINS = (278, 300, 325, 350)
slow = settings(max_examples=max(settings.default.max_examples // 5, 1))


@cache
def spectra():
    scene = raw(planck(GRID, 310), loss=0.05, noise=0.02, seed=9)
    return blackbody_views(KELVINS, loss=0.05, noise=0.02), scene


@cache
def scans():
    def view(kelvin):
        return interferogram(lambda x: planck(x, kelvin), name="x" * (kelvin % 7))

    return [(replace(view(kelvin), name=str(kelvin)), kelvin) for kelvin in KELVINS], view(260)


def times(data, scale):
    key = "sweeps" if isinstance(data, ftirlab.Interferogram) else "values"
    return replace(data, **{key: getattr(data, key) * scale})


def temperature(views, scene):
    fit = ftirlab.fit_temperature(ftirlab.calibrate(views).apply(scene))
    return fit.temperature.value, fit.temperature.uncertainty, [each.code for each in fit.warnings]


@pytest.mark.parametrize("measurements", [spectra, scans])
@slow
@given(scale=scales, order=orders)
def test_a_temperature_ignores_the_signals_scale_and_the_order_of_views(measurements, scale, order):
    views, scene = measurements()
    changed = [(times(views[place][0], scale), views[place][1]) for place in order]
    kelvin, sigma, codes = temperature(views, scene)
    assert temperature(changed, times(scene, scale)) == (
        pytest.approx(kelvin, abs=1e-3),
        pytest.approx(sigma, rel=1e-2),
        codes,
    )


@given(st.floats(1, 6000), st.floats(60, 3000))
def test_brightness_temperature_undoes_plancks_law(wavenumber, kelvin):
    radiance = ftirlab.planck(wavenumber, kelvin)
    assert radiance == pytest.approx(planck(wavenumber, kelvin), rel=1e-6)
    assert ftirlab.brightness_temperature(wavenumber, radiance) == pytest.approx(kelvin, rel=1e-10)


@given(scales, st.floats(-100, 100))
def test_the_transform_is_linear_and_ignores_a_steady_level(scale, level):
    scan = scans()[0][-1][0]
    expected = ftirlab.transform(scan).values
    found = ftirlab.transform(replace(scan, sweeps=(scan.sweeps + level) * scale)).values / scale
    assert_allclose(found, expected, atol=1e-5 * expected.max())


@given(scales, st.sampled_from([",", ";", "\t", " "]))
def test_a_file_reads_the_same_in_either_direction(scale, separator):
    table = np.c_[GRID, scale * spectra()[1].values][::20]
    with tempfile.TemporaryDirectory() as folder:
        for rows in (table, table[::-1]):
            np.savetxt(path := Path(folder, "data.txt"), rows, delimiter=separator)
            found = ftirlab.read(path)
            assert_allclose(np.c_[found.wavenumber, found.values], table, rtol=1e-15)


@cache
def beams():
    x, blur = np.arange(920, 980, 0.02), np.blackman(101) / np.blackman(101).sum()
    passed = np.exp(-2.5e17 * ftirlab.cross_section(ftirlab.ammonia_lines(), x))
    seen = np.convolve(passed, blur, "valid")[::10]
    noise = np.random.default_rng(1).normal(0, 3e-4, (2, seen.size))
    return [ftirlab.Spectrum(x[50:-50:10], each) for each in (seen + noise[0], 1 + noise[1])]


@cache
def column(scale=1.0, path=1.0):
    ratio = ftirlab.transmittance(*(times(beam, scale) for beam in beams()))
    options = {"gas_temperature": 296, "range": (922, 978), "line_shape": "blackman-harris-3"}
    return ftirlab.retrieve_gas(ratio, path, **options).column


@slow
@given(scales, st.floats(1, 100))
def test_a_dilute_gass_column_ignores_the_sources_brightness_and_the_path(scale, path):
    assert column(scale, path).value == pytest.approx(column().value, rel=1e-3)
    assert column(scale, path).uncertainty == pytest.approx(column().uncertainty, rel=2e-2)


@slow
@given(scales)
def test_a_fringe_ignores_the_signals_scale(scale):
    x = np.arange(900, 920, 0.02)
    values = (
        1 + 0.002 * np.cos(2 * np.pi * x / 0.93) + np.random.default_rng(1).normal(0, 1e-3, x.size)
    )
    (beam,) = ftirlab.fit_channeling(ftirlab.Spectrum(x, scale * values)).beams
    assert beam.amplitude.value == pytest.approx(0.002, abs=3 * beam.amplitude.uncertainty)
    assert beam.amplitude.uncertainty == pytest.approx(1e-3 * (2 / x.size) ** 0.5, rel=0.25)
