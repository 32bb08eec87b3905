"""The fringe models, where each term can be worked out by hand."""

import numpy as np
import pytest

from ftirlab import Beam, channeled

X = np.array([900, 900.5, 901, 902])  # a maximum, a zero, a minimum and a maximum of BEAM
BEAM = Beam(0.01, period=2.0, phase=900.0)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0.5, 0.495, 0.49, 0.5]),
        ({"model": "IP"}, [0.51, 0.5, 0.49, 0.51]),
        ({"zero": 0.25}, [0.6, 0.596, 0.592, 0.6]),
        ({"slope": 0.1}, [0.5, 0.495 * 1.05, 0.49 * 1.1, 0.5 * 1.2]),
        ({"curvature": 0.1, "origin": 899}, [0.5 * 1.1, 0.495 * 1.225, 0.49 * 1.4, 0.5 * 1.9]),
    ],
)
def test_a_grey_sample_with_one_fringe(options, expected):
    assert channeled(X, np.full(4, 0.5), [BEAM], **options) == pytest.approx(expected)


def test_the_amplitude_and_the_angle_have_square_terms():
    beam = Beam(0.01, period=2.0, phase=900.0, slope=0.1, bend=0.02, drift=0.5)
    assert beam.envelope(903, origin=900) == pytest.approx(0.01 * (1 + 0.3 + 0.18))
    assert beam.angle(903) == pytest.approx(3 * np.pi + 4.5)


@pytest.mark.parametrize(("slope", "bend"), [(0.1, 0.02), (-0.25, 0)], ids=["bent", "through zero"])
def test_a_fringe_is_the_same_when_counted_from_another_point(slope, bend):
    beam = Beam(0.01, period=2.0, phase=900.0, slope=slope, bend=bend)
    moved = channeled(X, np.ones(4), [beam.counted_from(4)], origin=904)
    assert moved == pytest.approx(channeled(X, np.ones(4), [beam]))
