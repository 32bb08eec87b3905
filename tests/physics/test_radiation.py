import numpy as np
import pytest

from ftirlab import InputError, brightness_temperature, planck
from ftirlab.physics.radiation import greybody, planck_slope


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
    for celsius in (-5, 0):
        with pytest.raises(InputError):
            planck(1000, celsius)


def test_single_precision_is_computed_in_double():
    wavenumber, kelvin = np.float32([1000, 4000]), np.float32(30)
    assert planck(wavenumber, kelvin) == pytest.approx(planck([1000, 4000], 30), rel=1e-12, abs=0)
    assert planck_slope(wavenumber, 30) == pytest.approx(planck_slope([1000, 4000], 30), abs=0)
    found = brightness_temperature(wavenumber, np.float32([2**-120, 2**-120]))
    assert found == pytest.approx([15.543, 59.501], abs=1e-3)


@pytest.mark.parametrize(("emissivity", "expected"), [(1, 99.240), (0.9, 93.099), (0, 37.835)])
def test_a_grey_surface_reflects_what_it_does_not_emit(emissivity, expected):
    """At 1000 cm-1, blackbodies at 300 K and 250 K have 99.240 and 37.835."""
    assert greybody(1000, 300, emissivity, 250) == pytest.approx(expected, abs=1e-3)
