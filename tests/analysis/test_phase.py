"""What is read from the imaginary part of a radiance that is made to order."""

import numpy as np
import pytest
from support import planck

from ftirlab.analysis.calibration.phase import PhaseJudge
from ftirlab.analysis.calibration.response import Response

X = np.linspace(700, 1400, 6000)
COLD, HOT, SCENE = (planck(X, kelvin) for kelvin in (280, 350, 320))


def judge(own, noise=1e-3):
    """Of an instrument with a gain of 1, and one direction of sweep."""
    return PhaseJudge(Response(np.ones((1, X.size)), -own[None]), noise, np.array([COLD, HOT]), X)


@pytest.mark.parametrize(("steady", "is_noise"), [(0, True), (0.5, False)])
def test_a_smooth_imaginary_part_shows_below_the_noise_of_single_points(steady, is_noise):
    imaginary = steady + np.random.default_rng(0).normal(0, 1, (1, X.size))
    assert judge(planck(X, 295), noise=1).is_noise(SCENE + 1j * imaginary) == is_noise


@pytest.mark.parametrize(("gain", "codes"), [(1, []), (1.2, ["phase-mismatch"])])
def test_a_harmless_turn_does_not_hide_a_changed_gain(gain, codes):
    own = planck(X, 295) * (0.5 + 0.02j * np.sin(X / 40))
    radiance = own + gain * (SCENE - own) * np.exp(0.015j)
    assert [each.code for each in judge(own).doubts("wall", radiance[None])] == codes


@pytest.mark.parametrize("shifted", range(3), ids=["cold", "hot", "scene"])
def test_a_small_shift_of_any_one_view_is_explained_as_a_shift(shifted):
    own = planck(X, 295) * (0.6 + 0.3 * np.sin(X / 40))
    signals = np.array([COLD, HOT, SCENE], complex) - own
    signals[shifted] *= np.exp(1e-5j * X)
    cold, hot, scene = signals
    radiance = COLD + (HOT - COLD) * (scene - cold) / (hot - cold)
    assert judge(own)._left_by_shifts(radiance[None]) < 1e-3 * np.abs(radiance.imag).mean()
