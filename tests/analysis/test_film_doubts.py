"""A thickness is right, or carries a notice that says why it may not be."""

import numpy as np
import pytest
from etalons import airy, hostile_film

from ftirlab import InputError, Spectrum, fit_channeling

X = np.arange(600.0, 4000.0, 2.0)


def measured(x, values, noise=5e-4):
    return Spectrum(x, values + np.random.default_rng(0).normal(0, noise, x.size), "transmittance")


def codes(fit):
    return {notice.code for notice in fit.warnings}


@pytest.mark.parametrize("reflected", [False, True])
@pytest.mark.parametrize("is_period_steady", [False, True])
@pytest.mark.parametrize("rate", [0, 6e-5])
def test_dispersion_shows_in_a_narrow_range(rate, is_period_steady, reflected):
    """The index and its rate are about those of ZnSe."""
    x = np.arange(900.0, 1100.0, 0.5)
    index = 2.406 + rate * (x - 1000) * (1000 / x if is_period_steady else 1)
    through = 1 / (1 + 0.99 * np.sin(2 * np.pi * index * 100e-4 * x) ** 2)
    fit = fit_channeling(measured(x, 1 - through if reflected else through), refractive_index=2.406)
    assert ("dispersion" in codes(fit)) == bool(rate)
    group_index = 2.406 + 1000 * rate
    assert fit.beams[0].optical_thickness.value == pytest.approx(100 * group_index, rel=2e-3)


def test_a_harmonic_does_not_pass_for_a_second_film():
    fit = fit_channeling(measured(X, airy(X, 25, 1.5)), periods=[133], refractive_index=1.5)
    assert [round(beam.thickness.value) for beam in fit.beams] == [25, 50]
    (notice,) = fit.warnings
    assert (notice.code, "66.6" in notice) == ("harmonic", True)


@pytest.mark.parametrize(
    ("values", "index"),
    [(airy(X, 2, 1.5), 1.5), (airy(X, 20, 1, reflectance=0.9, reflected=True), 1)],
    ids=["two swings", "narrow dips"],
)
def test_a_film_that_is_missed_is_not_ruled_out(values, index):
    assert "no-film" in codes(fit_channeling(measured(X, values), refractive_index=index))


def test_a_wedge_whose_fringe_turns_over_within_few_swings_is_right_or_doubted():
    spectrum, thickness, index = hostile_film(7025)
    fit = fit_channeling(spectrum, refractive_index=index)
    found = fit.beams[0].thickness
    assert abs(found.value - thickness) < 3 * found.uncertainty or "film-not-followed" in codes(fit)


def test_percent_given_as_absorbance_is_refused():
    with pytest.raises(InputError, match="transmittance in percent"):
        fit_channeling(Spectrum(X, 100 * airy(X, 25, 1.5), "absorbance"))


@pytest.mark.parametrize("points", [3, 4])
def test_a_fringe_in_step_with_the_points_is_not_masked_as_lines(points):
    x = 800 + 0.02 * np.arange(2000)
    ripple = 0.005 * (np.cos(2 * np.pi * np.arange(2000) / points) - 1)
    (beam,) = fit_channeling(measured(x, 1 + ripple, 2e-4)).beams
    assert beam.period.value == pytest.approx(0.02 * points, rel=1e-4)
    assert beam.amplitude.value == pytest.approx(0.005, rel=0.01)
