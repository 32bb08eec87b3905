import numpy as np
import pytest

from ftirlab import InputError, brightness_temperature, planck
from ftirlab.physics.apodization import WINDOWS, width_times_path
from ftirlab.physics.line_shape import Convolver, LineShape
from ftirlab.physics.radiation import planck_slope


def test_planck_integrates_to_stefan_boltzmann():
    wavenumber = np.arange(0, 12000, 0.5)
    watts = np.pi * np.trapezoid(planck(wavenumber, 300), wavenumber) / 1e3
    assert watts == pytest.approx(5.670374419e-8 * 300**4, rel=1e-7)


def test_slope_and_inverse():
    wavenumber = np.array([100.0, 1000, 4000])
    difference = (planck(wavenumber, 300.001) - planck(wavenumber, 299.999)) / 0.002
    assert planck_slope(wavenumber, 300) == pytest.approx(difference, rel=1e-6)
    assert brightness_temperature(wavenumber, planck(wavenumber, 77)) == pytest.approx(77)
    assert np.isnan(brightness_temperature([1000, 1000], [0, -1])).all()


def test_extremes_give_no_overflow_and_celsius_is_refused():
    assert planck([0, 50000], 4) == pytest.approx([0, 0])
    with pytest.raises(InputError):
        planck(1000, -5)


@pytest.mark.parametrize(
    ("name", "relative"),
    [
        ("boxcar", 1),
        ("triangular", 1.4683),
        ("norton-beer-weak", 1.2),
        ("norton-beer-medium", 1.4),
        ("norton-beer-strong", 1.6),
    ],
)
def test_line_widths_are_the_published_ones(name, relative):
    assert width_times_path(name) == pytest.approx(0.60335 * relative, rel=2e-3)


def test_every_window_is_one_at_the_centre():
    assert [window(np.zeros(1))[0] for window in WINDOWS.values()] == pytest.approx(
        [1] * len(WINDOWS), abs=1e-4
    )


def test_a_narrow_line_becomes_the_analytic_line_shape():
    fine, shown = np.arange(800, 1200, 0.02), np.arange(990, 1010, 0.13)
    stick = (np.abs(fine - 1000) < 0.01) / 0.02
    seen = Convolver(fine)(stick, LineShape("triangular", 0.8859, shift=0.3), shown)
    assert seen == pytest.approx(np.sinc(shown - 1000.3) ** 2, abs=1e-3)
