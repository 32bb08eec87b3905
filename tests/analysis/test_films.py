"""Films and cells, against Airy's formula and two real files."""

import numpy as np
import pytest
from etalons import airy, bands, gas_band, solid
from matplotlib.figure import Figure

from ftirlab import Spectrum, fit_channeling, read
from ftirlab.core.notice import has_code

X = np.arange(600, 4000, 1.929)


def noisy(values, noise=5e-4):
    return values + np.random.default_rng(0).normal(0, noise, values.size)


def assert_thickness(spectrum, thickness, index, **options):
    fit = fit_channeling(spectrum, refractive_index=index, **options)
    (beam,) = fit.beams
    assert abs(beam.thickness.value - thickness) < 3 * beam.thickness.uncertainty < 0.03 * thickness
    return fit


@pytest.mark.parametrize(
    ("thickness", "index", "shape"),
    [
        (7, 1, {"reflectance": 0.04}),
        (15, 1, {"reflectance": 0.85}),
        (38, 1.59, {"wedge": 1.0}),
        (120, 3.42, {}),
        (55, 2.4, {"reflected": True, "wedge": 0.7}),
    ],
)
def test_harmonics_and_fading_are_one_etalon(thickness, index, shape):
    values = airy(X, thickness, index, **shape) * np.linspace(1, 0.6, X.size)
    fit = assert_thickness(Spectrum(X, noisy(values)), thickness, index)
    assert fit.to_json()["survey"] is None


@pytest.mark.parametrize(("thickness", "remains"), [(120, True), (30, False)])
def test_harmonics_that_the_step_cannot_show_are_owned_up_to(thickness, remains):
    fit = assert_thickness(Spectrum(X, noisy(airy(X, thickness, 3.42))), thickness, 3.42)
    assert has_code(fit.warnings, "fringe-remains") == remains
    assert (fit.corrected.values.std() > 0.005) == remains


def test_a_fit_shows_itself():
    fit = fit_channeling(
        Spectrum(X, noisy(airy(X, 50, 1.5)), "transmittance"), refractive_index=1.5
    )
    assert f"{fit.beams[0].thickness} thick" in repr(fit)
    assert fit.plot(Figure().subplots()).lines[0].get_ydata() == pytest.approx(fit.measured.values)


def test_an_axis_in_even_steps_of_wavelength():
    x = 1e7 / np.arange(2500, 900, -1.0)
    assert_thickness(Spectrum(x, noisy(100 * airy(x, 20, 1.5), 0.1), "%T"), 20, 1.5)


def test_an_absorbance_loses_its_fringes_and_keeps_its_bands():
    clear, film = bands(X, np.random.default_rng(3), 5), airy(X, 50, 1.5)
    spectrum = Spectrum(X, -np.log10(noisy(clear * film, 1e-4)), "absorbance")
    fit = assert_thickness(spectrum, 50, 1.5)
    assert fit.beams[0].amplitude.value == pytest.approx(0.08, rel=0.03)  # 2 R / (1 + R^2)
    assert fit.corrected.unit == "absorbance"
    left = fit.corrected.values + np.log10(clear * film.mean())
    assert np.median(np.abs(left)) < 0.03 * np.std(np.log10(film))


def test_an_absorbance_without_its_unit_is_doubted():
    fit = assert_thickness(Spectrum(X, noisy(0.05 - np.log10(airy(X, 50, 1.5)))), 50, 1.5)
    assert has_code(fit.warnings, "unit-in-doubt")


def test_dispersion_is_named():
    index = 1.5 + 1e-5 * (X - 2000)
    fit = fit_channeling(Spectrum(X, noisy(airy(X * index / 1.5, 60, 1.5)), "transmittance"))
    assert has_code(fit.warnings, "dispersion")
    group_index = 1.5 + 1e-5 * (2 * X.mean() - 2000)
    assert fit.beams[0].optical_thickness.value == pytest.approx(60 * group_index, rel=0.003)


def test_the_instruments_fringe_is_found_beneath_a_films():
    x = np.arange(2000, 2600, 0.1)
    values = airy(x, 60, 1.5) * (1 + 2e-3 * np.cos(2 * np.pi * x / 0.9))
    film, own = fit_channeling(Spectrum(x, noisy(values))).beams
    assert film.optical_thickness.value == pytest.approx(90, rel=0.002)
    assert (own.period.value, own.amplitude.value) == pytest.approx((0.9, 2e-3), rel=0.02)


@pytest.mark.parametrize("draw", [solid, gas_band])
def test_bands_and_lines_are_no_film(draw):
    assert [seed for seed in range(6) if fit_channeling(draw(seed)).beams] == []


@pytest.mark.parametrize("seed", [1001, 1020, 1025, 1034])
def test_round_lines_with_a_gap_between_two_branches_are_no_fringe(seed):
    assert not fit_channeling(gas_band(seed)).beams


@pytest.mark.parametrize("band", [(1000, 2500), (2000, 6000), (4500, 6500), (6500, 8000)])
def test_a_real_cavity(data, band):
    cavity = read(data / "other_labs" / "fringes" / "vacant_cavity.csv")
    (beam,) = fit_channeling(cavity, range=band).beams
    assert beam.optical_thickness.value == pytest.approx(26.6, abs=0.3)
    assert 0.5 < beam.amplitude.value < 1


@pytest.mark.parametrize("band", [None, (2100, 2700)])
def test_a_real_wafer(data, band):
    wafer = read(data / "other_labs" / "fringes" / "AC4_OL27_REF_a.CSV")
    (beam,) = fit_channeling(wafer, range=band).beams
    assert beam.optical_thickness.value / 1.71 == pytest.approx(79, abs=3)
