"""The lab report by Reis, La Barbera, Dhelipan and Sarla, with its path of 0.26 m."""

import numpy as np
import pytest

from ftirlab import Spectrum, absorber_from
from ftirlab.analysis.gas import beer_lambert
from ftirlab.physics.absorption import number_density

SIGMA = (6.127e-23, 1.031e-22)
STOMACH, SKY = (0.2096727, 0.1939230), (0.027152, 0.016415)
AIR = number_density(293, 100000)


def test_cross_section_factor():
    absorbance = Spectrum([1, 2, 3], [0, 1, 0])
    in_cm2 = absorber_from(absorbance, 100, temperature=293, pressure=100000).values[1]
    assert in_cm2 * 1e-4 == pytest.approx(9.31465109e-22, rel=1e-6, abs=0)


def test_pointwise():
    found = np.array([beer_lambert.pointwise_concentration(t, SIGMA, 0.26) for t in (STOMACH, SKY)])
    assert found.ravel() == pytest.approx([9.8066e22, 6.119e22, 2.2638e23, 1.5331e23], rel=1e-4)
    assert (found.mean(), found.mean() / AIR) == pytest.approx((1.347e23, 0.00545), rel=5e-4)


def test_ratio_which_the_report_prints_ten_times_too_small():
    found = [beer_lambert.ratio_concentration(t, SIGMA, 0.26) for t in (STOMACH, SKY)]
    assert found == pytest.approx([7.180e21, 4.627e22], rel=2e-4)
    assert (np.mean(found), np.mean(found) / AIR) == pytest.approx((2.673e22, 1081e-6), rel=5e-4)


def test_ridge():
    found = [
        beer_lambert.ridge_concentration(weight, 1.0804995e-22, 0.26)
        for weight in (1.11661415, 2.528882)
    ]
    assert found == pytest.approx([3.975e22, 9.002e22], rel=1e-4)


def test_cloud_transmittance():
    assert beer_lambert.cloud_transmittance(100 * 0.25 + 60 * 0.75, 100, 60) == pytest.approx(0.25)
