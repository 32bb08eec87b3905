"""The steps of the method, against cases worked out by hand."""

import numpy as np
import pytest
from support import planck

from ftirlab.analysis.cleaning.basis import Basis, Fit, principal_components
from ftirlab.analysis.cleaning.buddies import Buddies, train_buddies
from ftirlab.analysis.cleaning.outliers import SIGMAS, TEMPERATURES, train_scatter
from ftirlab.analysis.cleaning.scale import TemperatureScale
from ftirlab.analysis.cleaning.training_set import choose, contrast_tags


def six_channels():
    """Channel 0 lies 2, 4, 6, 8 and 10 K above its buddies, which deviate by 1, 2, 4, 4 and 8 K."""
    channel = np.full((1, 100), -1)
    channel[0, :5] = range(1, 6)
    deviation = np.r_[1, 2, 4, 4, 8, [np.inf] * 95][None]
    mean = np.tile(250 - 2.0 * np.arange(6), (10, 1))
    return Buddies(np.zeros(6, int), np.zeros((10, 6), int), mean, channel, deviation)


@pytest.mark.parametrize(
    ("others", "unusable", "expected"),
    [
        ([258, 256, 254, 252, 0], [], 260),  # the contrast of training: f = 1
        ([259, 258, 257, 256, 0], [], 260),  # half of it, as under cloud: f = 0.5
        # f = 0.75 would leave less spread, but not 1.75 times less
        ([258, 257, 254, 253, 0], [], (260 + 261 / 2 + 260 / 4 + 261 / 4) / 2),
        ([0, 256, 254, 252, 250], [1], 260),  # the fifth steps in
        ([0, 0, 0, 0, 250], [1, 2, 3, 4], 260),  # one alone takes the nominal bias
        ([0, 0, 0, 0, 0], [1, 2, 3, 4, 5], np.nan),
    ],
)
def test_buddy_fill_is_equation_two(others, unusable, expected):
    mask = np.isin(np.arange(6), [0, *unusable])[None]
    filled = six_channels().fill(np.array([[0, *others]], np.float32), mask)
    assert filled[0, 0] == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_buddies_come_from_the_module_and_depend_on_the_scene():
    random = np.random.default_rng(0)
    scene = np.repeat([205.0, 300.0], 50)[:, None]  # the first is colder than the first range
    temperature = scene + random.normal(0, 1, (100, 6))
    temperature[:50, 1], temperature[50:, 2] = temperature[:50, 0] + 7, temperature[50:, 0] - 3
    temperature[:, 5] = temperature[:, 0]  # a perfect buddy, in another module
    buddies = train_buddies(temperature, np.array([0, 0, 0, 0, 1, 1]), np.ones(6, bool))
    cold, warm = (buddies.channel[buddies.lists[place, 0]] for place in (0, 5))
    assert (cold[0], warm[0]) == (1, 2)
    assert sorted(cold[cold >= 0]) == [1, 2, 3]
    assert buddies.lists[9, 0] == buddies.lists[5, 0]
    assert buddies.mean[0, 0] - buddies.mean[0, 1] == pytest.approx(-7, abs=1e-3)


@pytest.mark.parametrize("lacking", [0, 3, 100])
def test_the_fit_is_least_squares_on_the_channels_that_remain(lacking):
    random = np.random.default_rng(lacking)
    components = random.normal(size=(6, 200)).astype(np.float32)
    uncertainty, variance = random.uniform(0.5, 2, 200), random.uniform(0.01, 1, 6)
    usable, anomaly = np.arange(200) % 7 > 0, random.normal(0, 5, (4, 200)).astype(np.float32)
    left_out = np.array([random.permutation(200) < lacking for _ in anomaly]) | ~usable
    fit = Fit(Basis(np.zeros(200), components, variance, uncertainty), usable)
    found = fit.reconstruct(np.where(left_out, np.nan, anomaly), left_out)
    for row, used in enumerate(~left_out):
        design = np.vstack([(components / uncertainty).T[used], np.diag(variance**-0.5)])
        target = np.r_[(anomaly[row] / uncertainty)[used], np.zeros(6)]
        assert found[row] == pytest.approx(
            np.linalg.lstsq(design, target)[0] @ components, abs=1e-4
        )


def test_components_are_those_of_a_full_decomposition(grating):
    temperature = grating.temperature(300, 0).astype(np.float32)
    basis = principal_components(temperature, np.ones(400, np.float32), 100, 1.0)
    _, singular, directions = np.linalg.svd(temperature - temperature.mean(0, float))
    assert len(basis) == 5
    assert basis.variance == pytest.approx(singular[:5] ** 2 / 299, rel=1e-3)
    assert np.abs(basis.components @ directions[:5].T) == pytest.approx(np.eye(5), abs=1e-3)


def test_the_scale_is_plancks_and_goes_on_below_zero():
    wavenumber = np.array([700.0, 2600.0])
    scale = TemperatureScale(wavenumber, np.array([170.0, 230.0]))
    assert scale.temperature(planck(wavenumber, 281.5)[None]) == pytest.approx(281.5, abs=1e-3)
    radiance = np.array([[-1.0, -1e-3], [0, 0], [1, 1e-3]])
    temperature = scale.temperature(radiance)
    assert (np.diff(temperature, axis=0) > 0).all()
    assert scale.radiance(temperature) == pytest.approx(radiance, abs=1e-5)


def test_thresholds_follow_channel_and_temperature():
    temperature = np.repeat([[215.0, 215.0], [295.0, 295.0]], 3000, axis=0)
    sigma = np.where(temperature < 250, 1.0, 0.5) * [1, 2]
    residual = np.random.default_rng(0).normal(0, sigma)
    scale = TemperatureScale(np.array([900.0, 901.0]), np.full(2, 170.0))
    thresholds = SIGMAS * train_scatter(residual, temperature, scale)
    one_in_a_thousand = np.array([[3.29, 6.58], [1.645, 3.29]])
    found = thresholds[np.isin(TEMPERATURES, (215, 295))]
    assert found == pytest.approx(1.25 * one_in_a_thousand, rel=0.04)


def test_a_rare_scene_is_always_chosen():
    medians = np.full((5000, 3), 280.0) + np.random.default_rng(0).uniform(0.1, 0.3, (5000, 1))
    medians[17] -= 60
    medians[4000, 2] += 30
    chosen = choose(contrast_tags(medians, {2: 12}), 50)
    assert {17, 4000} < set(chosen)
    assert np.unique(chosen).size == 50
