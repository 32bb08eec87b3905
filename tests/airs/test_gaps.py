import numpy as np
import pytest
from airs_data import (
    IASI_WAVENUMBERS,
    iasi_draws,
    iasi_real,
    l1c_real,
    l1c_simulated,
    rippled_scenes,
    split_l1c,
    train_gap_weights,
)

from ftirlab.airs.convolve import Convolver, bridged, scene_temperature
from ftirlab.airs.gaps import GapWeights
from ftirlab.core.arrays import rms
from ftirlab.core.errors import InputError
from ftirlab.physics.airs_channels import l1b_wavenumbers, l1c_sources, l1c_wavenumbers
from ftirlab.physics.radiation import brightness_temperature, planck_slope

L1C = l1c_wavenumbers()


@pytest.fixture(scope="module")
def drawn(data):
    return train_gap_weights([iasi_draws(data, 600)])


def miss(weights, temperature):
    measured, gaps = split_l1c(temperature)
    return rms(weights.fill(measured) - gaps)


def test_real_spectrum_is_filled_within_a_kelvin_of_the_operational_product(drawn, data):
    assert miss(drawn, l1c_real(data)) < 1
    assert miss(drawn, l1c_simulated(data)) < 1
    assert drawn.warnings == ()
    assert drawn.spectra == 600
    assert drawn.channels.shape == drawn.weights.shape == (331, 4)
    assert np.isin(drawn.channels, l1c_sources()[l1c_sources() < 2378]).all()
    assert (np.diff(drawn.channels, axis=1) != 0).all()
    np.testing.assert_allclose(drawn.weights.sum(axis=1), 1)


def test_stated_error_is_what_new_noisy_spectra_show(drawn, data):
    wavenumber, radiance = iasi_draws(data, 400, seed=1)
    measured, gaps = split_l1c(scene_temperature(L1C, Convolver(wavenumber, L1C)(radiance)))
    scene = np.nan_to_num(measured, nan=250)
    nedt = 0.2 * planck_slope(l1b_wavenumbers(), 250) / planck_slope(l1b_wavenumbers(), scene)
    misses = drawn.fill(measured + np.random.default_rng(0).normal(0, nedt)) - gaps
    ratio = np.sqrt(np.nanmean(misses**2, axis=0)) / drawn.error
    assert np.median(ratio) == pytest.approx(1, abs=0.1)


def test_cold_noisy_spectra_give_usable_weights_and_warnings(data):
    wavenumber, radiance = iasi_real(data)
    assert (radiance < 0).any()
    weights = train_gap_weights([(wavenumber, radiance)])
    assert miss(weights, l1c_real(data)) < 1.5
    for words in ("little variety", "as few as 90", "2424 to 2445"):
        assert any(words in warning for warning in weights.warnings)


def test_missing_values_and_avoided_detectors_are_passed_over():
    radiance = rippled_scenes(L1C, 120)
    radiance[:, 129] = np.nan  # beside the first gap
    radiance[3], radiance[5, 135], radiance[7, 155], radiance[9, 458] = np.nan, -9999, -1, np.inf
    avoid = np.arange(2378) % 3 == 1
    weights = train_gap_weights([(L1C + 0.012, radiance)], avoid)
    assert not avoid[weights.channels].any()
    assert 129 not in weights.channels
    assert miss(weights, brightness_temperature(L1C, rippled_scenes(L1C, 20, seed=1))) < 0.1


def test_batches_and_the_order_of_wavenumbers_do_not_matter():
    radiance = rippled_scenes(IASI_WAVENUMBERS, 50)
    whole = train_gap_weights([(IASI_WAVENUMBERS, radiance)])
    parts = train_gap_weights(
        iter([(IASI_WAVENUMBERS, radiance[:13]), (IASI_WAVENUMBERS[::-1], radiance[13:, ::-1])])
    )
    np.testing.assert_array_equal(parts.channels, whole.channels)
    np.testing.assert_allclose(parts.weights, whole.weights, atol=1e-6)
    np.testing.assert_allclose(parts.error, whole.error, atol=1e-6)


@pytest.mark.parametrize(
    ("wavenumber", "count", "scale", "words"),
    [
        (l1b_wavenumbers(), 40, 1, "without gaps"),
        (IASI_WAVENUMBERS[:5000], 40, 1, "23 channels between 2423.8 and 2445.2"),
        (IASI_WAVENUMBERS[::2], 40, 1, "too coarse.*0.28 cm-1 at 682"),
        (L1C, 10, 1, "at least 32"),
        (L1C, 0, 1, "got 0"),
        (L1C, 40, 1e-5, "check that the unit"),
        (np.r_[L1C, L1C], 40, 1, "repeated"),
    ],
)
def test_unfit_training_spectra_are_refused(wavenumber, count, scale, words):
    with pytest.raises(InputError, match=words):
        train_gap_weights([(wavenumber, scale * rippled_scenes(wavenumber, count))])


def test_wrong_shapes_and_too_few_detectors_are_refused():
    radiance = rippled_scenes(L1C, 40)
    with pytest.raises(InputError, match="one row for each spectrum"):
        train_gap_weights([(L1C, radiance.T)])
    with pytest.raises(InputError, match="true or false"):
        train_gap_weights([(L1C, radiance)], np.arange(2378))
    with pytest.raises(InputError, match="Fewer than 4 channels"):
        train_gap_weights([(L1C, radiance)], np.ones(2378, bool))


def test_fill_is_the_weighted_sum_in_single_precision():
    weights = GapWeights(np.array([[0, 1, 2, 9]]), np.array([[0.5, 0.5, -1, 1]]), np.ones(1), 1)
    filled = weights.fill(np.arange(2378, dtype=np.float32)[None])
    assert filled.dtype == np.float32
    assert filled.tolist() == [[7.5]]
    with pytest.raises(InputError, match="2378 channels"):
        weights.fill(np.ones((1, 2645)))


@pytest.mark.parametrize("step", [0.25, 0.05])
def test_convolution_adds_only_the_width_that_the_spectra_lack(step):
    def ripple(wavenumber, width):
        damping = np.exp(-((np.pi * width / 1.7) ** 2) / (4 * np.log(2)))
        return damping * np.sin(2 * np.pi * wavenumber / 1.7)

    grid = np.arange(645, 2760, step)
    seen = Convolver(grid, L1C)(ripple(grid, 2 * step)[None])[0]
    np.testing.assert_allclose(seen, ripple(L1C, L1C / 1200), atol=0.003)


def test_bridges_are_straight_inside_and_level_at_the_ends():
    gap = np.nan
    rows = np.array([[gap, 1, gap, gap, 4, gap], [gap] * 6, [1, 2, np.inf, 4, 5, 6]])
    assert bridged(rows).tolist() == [[1, 1, 2, 3, 4, 4], [0] * 6, [1, 2, 3, 4, 5, 6]]
