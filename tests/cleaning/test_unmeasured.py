"""Channels that had no values in training, and have some now."""

import numpy as np
import pytest

from ftirlab import clean, planck, train_cleaning
from ftirlab.analysis.cleaning import Doubt, Reason

X = np.arange(800.0, 1000)
ZEROS, REVIVED, LONG_RUN = 50, 150, slice(100, 112)


@pytest.fixture(scope="module")
def scenes():
    random = np.random.default_rng(0)
    kelvin = random.normal(285, 10, (120, 1)) + random.normal(0, 3, (120, 1)) * np.sin(X / 3)
    radiance = planck(X, kelvin + random.normal(0, 0.1, kelvin.shape))
    radiance[:, ZEROS] = radiance[:, LONG_RUN] = 0
    radiance[:100, REVIVED] = np.nan
    return train_cleaning(X, radiance[:100]), radiance[100:], kelvin[100:]


@pytest.mark.parametrize("rows", [0, slice(None)])
def test_a_dead_channel_that_holds_zeros_is_filled(scenes, rows):
    model, radiance, kelvin = scenes
    result = clean(model, X, radiance[rows])
    assert result.radiance[..., ZEROS] == pytest.approx(planck(X, kelvin)[rows, ZEROS], rel=0.01)


def test_fills_in_a_wide_hole_are_as_unsure_as_the_spectrum_beside_it(scenes):
    model, _, kelvin = scenes
    truth = planck(X, kelvin[0] + 0.6 * np.sin(X * 1.3))  # a ripple that the model does not know
    result = clean(model, X, np.where(X < 870, np.nan, truth))
    assert (np.abs(result.radiance - truth) / result.fill_uncertainty)[:40].max() < 3


def test_a_revived_channel_stays_unless_it_is_far_off(scenes):
    model, radiance, kelvin = scenes
    radiance = radiance.copy()
    radiance[:2, REVIVED] = planck(X[REVIVED], kelvin[:2, REVIVED] + [4, 40])
    result = clean(model, X, radiance)
    assert list(result.reason[:, REVIVED]) == [0, Reason.SPIKE_UP] + [0] * 18
    assert list(result.doubt[:, REVIVED]) == [Doubt.KEPT_OUTLIER] + [0] * 19
    assert not clean(model, X, radiance, keep=[(945, 955)]).reason[:, REVIVED].any()


@pytest.mark.parametrize("dead", [0, -9999, np.nan])
def test_what_cannot_be_filled_is_doubted_and_told(scenes, dead):
    model, radiance, _ = scenes
    radiance = radiance.copy()
    radiance[:, LONG_RUN] = dead
    result = clean(model, X, radiance)
    assert (result.doubt[:, LONG_RUN] == Doubt.NOT_FILLED).all()
    assert [each.code for each in result.warnings] == ["not-filled"]
    assert "unfillable-channels" in [each.code for each in model.warnings]
