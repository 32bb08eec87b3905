import numpy as np
import pytest
from support import GRID, planck

from ftirlab import InputError, Spectrum, fit_temperature
from ftirlab.analysis.noise import moving_average, white_noise


def correlated_noise(seed, size, points):
    white = np.random.default_rng(seed).normal(size=size + points - 1)
    return np.convolve(white, np.ones(points) / np.sqrt(points), "valid")


@pytest.mark.parametrize("kelvin", [200, 300, 1200])
def test_a_blackbody(kelvin):
    fit = fit_temperature(Spectrum(GRID, planck(GRID, kelvin)))
    assert fit.temperature.value == pytest.approx(kelvin, abs=1e-5)
    assert fit.is_blackbody
    assert fit.brightness_temperature == pytest.approx(kelvin)


@pytest.mark.parametrize("emissivity", [0.8, "fit"])
def test_a_grey_surface_with_reflected_surroundings(emissivity):
    radiance = Spectrum(GRID, 0.8 * planck(GRID, 350) + 0.2 * planck(GRID, 280))
    fit = fit_temperature(radiance, emissivity=emissivity, surroundings=280)
    assert (fit.temperature.value, fit.emissivity.value) == pytest.approx((350, 0.8), abs=1e-4)


def test_a_scene_with_bands_is_no_blackbody_but_a_noisy_one_is():
    banded = planck(GRID, 300) * (1 - 0.1 * np.exp(-(((GRID - 1080) / 50) ** 2)))
    assert "not a blackbody" in fit_temperature(Spectrum(GRID, banded)).warnings[0]
    assert fit_temperature(
        Spectrum(GRID, planck(GRID, 300) + 3 * correlated_noise(0, GRID.size, 3))
    ).is_blackbody


@pytest.mark.parametrize("points", [1, 12])
def test_the_uncertainty_allows_for_correlated_noise(points):
    fits = [
        fit_temperature(
            Spectrum(GRID, planck(GRID, 300) + correlated_noise(seed, GRID.size, points))
        ).temperature
        for seed in range(200)
    ]
    assert np.std([(fit.value - 300) / fit.uncertainty for fit in fits]) == pytest.approx(
        1, abs=0.2
    )


@pytest.mark.parametrize("points", [1, 4, 8])
def test_noise_is_measured_whatever_the_zero_filling(points):
    assert white_noise(planck(GRID, 300) + correlated_noise(1, GRID.size, points)) == pytest.approx(
        1, rel=0.15
    )


@pytest.mark.parametrize(
    ("spectrum", "options", "message"),
    [
        (Spectrum(GRID, planck(GRID, 300) / 1e3), {}, "give a calibration"),
        (Spectrum(GRID, planck(GRID, 300), "absorbance"), {}, "not radiance"),
        (Spectrum(GRID, GRID * np.nan), {}, "usable points"),
        (Spectrum(GRID, planck(GRID, 300)), {"range": (8, 12)}, "no data in the range"),
        (Spectrum(GRID, planck(GRID, 300)), {"emissivity": 95}, "emissivity"),
        (Spectrum(GRID, planck(GRID, 200)), {"emissivity": 0.1}, "no temperature fits"),
    ],
)
def test_bad_input(spectrum, options, message):
    with pytest.raises(InputError, match=message):
        fit_temperature(spectrum, **options)


def test_a_moving_average_skips_masked_points_and_shortens_at_the_ends():
    averaged = moving_average(np.array([[1, 3, np.nan, 5, 7, 12]]) * (1 + 1j), 3)
    np.testing.assert_allclose(averaged, np.array([[2, 2, np.nan, 6, 8, 9.5]]) * (1 + 1j))
