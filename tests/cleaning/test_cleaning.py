import numpy as np
import pytest
from airs_data import cleaning_scores, cleaning_set, model_without, spoilt, with_ammonia
from support import planck

from ftirlab import InputError, clean, train_cleaning
from ftirlab.analysis.cleaning import Doubt, Reason, Verdict


@pytest.mark.parametrize("method", ["fit", "project"])
@pytest.mark.parametrize(
    ("name", "most"), [("l1b_simulated_48.npz", 0.2), ("airs_real_96x324.npz", 0.5)]
)
def test_spectra_outside_the_training_set(data, name, most, method):
    error, caught, changed, sigmas = cleaning_scores(data, name, 2, reconstruction=method)
    assert error < most
    assert caught >= 0.98
    assert changed < 0.002
    assert 0.6 < np.mean(sigmas < 1) < 0.95
    assert np.mean(sigmas < 3) > 0.99


def test_a_plume_of_real_ammonia_lines_is_kept(data):
    wavenumber, radiance, group = cleaning_set(data, "l1b_simulated_48.npz")
    model = model_without(data, "l1b_simulated_48.npz", 0)
    for strength in (1, 10):
        plume = with_ammonia(data, wavenumber, radiance[group == 0], strength)
        result = clean(model, wavenumber, plume)
        assert (result.verdict == Verdict.NEW_FEATURE).all()
        assert np.array_equal(result.radiance, plume)
        assert "perhaps of a gas" in result.warnings[0]


@pytest.mark.parametrize("strength", [2, 10])
def test_a_plume_on_sparse_channels_is_kept_and_flagged(data, strength):
    wavenumber, radiance, group = cleaning_set(data, "airs_real_96x324.npz")
    model = model_without(data, "airs_real_96x324.npz", 2)
    for plume in with_ammonia(data, wavenumber, radiance[group == 2], strength):
        result = clean(model, wavenumber, plume)
        assert result.verdict == Verdict.NEW_FEATURE
        assert np.array_equal(result.radiance, plume)
        assert result.doubt[np.abs(wavenumber - 965.4).argmin()] == Doubt.KEPT_OUTLIER


def test_a_lone_line_on_a_sparse_channel_is_doubted_once_and_kept_if_it_returns(grating):
    some = np.r_[0:150, 150:400:10]
    x, line = grating.wavenumber[some], -8.0 * (grating.wavenumber == 1050)
    model = train_cleaning(x, grating.radiance(60, 0)[:, some])
    given = np.r_[grating.radiance(4, 1, line), grating.radiance(4, 2)][:, some]
    once = clean(model, x, given[0])
    assert x[once.doubt == Doubt.REPLACED_LONE_LINE].tolist() == [1050]
    assert [each.code for each in once.warnings] == ["spike-or-line"]
    often = clean(model, x, given)
    assert np.array_equal(often.radiance, given)
    assert often.verdict.tolist() == [1] * 4 + [0] * 4


def test_a_spike_that_recurs_in_a_few_spectra_is_doubted_and_a_single_one_is_not(grating, model):
    change = np.zeros((40, 400))
    change[:6, 167], change[20, 300] = 4, 9
    result = clean(model, grating.wavenumber, grating.radiance(40, 5, change))
    assert np.array_equal(result.reason > 0, change > 0)
    assert np.array_equal(result.doubt == Doubt.REPLACED_LONE_LINE, change == 4)
    assert [each.code for each in result.warnings] == ["spike-or-line"]


def test_a_narrow_line_that_returns_with_faint_shoulders_is_kept(grating, model):
    line = -np.select([grating.wavenumber == 967, grating.wavenumber == 968], [6, 0.9])
    given = grating.radiance(8, 5, line)
    result = clean(model, grating.wavenumber, given)
    assert np.array_equal(result.radiance, given)
    assert (result.doubt[:, 167] == Doubt.KEPT_OUTLIER).all()


def test_noise_alone_flags_no_spectrum_of_many_channels(data):
    wavenumber, radiance, _ = cleaning_set(data, "iasi_real_90.npz")
    result = clean(train_cleaning(wavenumber, radiance[30:60:2]), wavenumber, radiance[31:60:2])
    assert not result.verdict.any()
    assert np.count_nonzero(result.reason) <= 1


def test_an_interpolated_fill_is_marked_as_poor_and_says_how_poor(grating):
    training, given = grating.radiance(100, 0), grating.radiance(50, 1)
    holes = np.arange(400) % 37 > 30
    training[:, holes] = given[:, holes] = given[:, 300] = np.nan
    result = clean(train_cleaning(grating.wavenumber, training), grating.wavenumber, given)
    assert (result.doubt[:, holes] == Doubt.POOR_FILL).all()
    assert not result.doubt[:, 300].any()
    assert np.array_equal(np.isnan(result.fill_uncertainty), result.reason == 0)
    sigmas = (result.radiance - grating.radiance(50, 1)) / result.fill_uncertainty
    assert np.sqrt(np.mean(sigmas[:, holes] ** 2)) == pytest.approx(1, abs=0.4)
    assert sigmas[:, 300].std() == pytest.approx(1, abs=0.3)
    assert "poor-fills" in [each.code for each in result.warnings]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_good_values_stay_bit_for_bit_and_the_others_have_a_reason(grating, model, kind):
    x = grating.wavenumber
    given, dead, spike = spoilt(x, grating.radiance(40, 1), np.random.default_rng(0))
    given = given.astype(kind)
    given[0, :4], dead[0, :4] = [-9999, np.inf, -np.inf, np.nan], True
    before = given.copy()
    result = clean(model, x, given)
    assert np.array_equal(given, before, equal_nan=True)
    assert result.radiance.dtype == kind
    assert np.array_equal(result.radiance == given, result.reason == 0)
    assert (result.reason[dead] == Reason.MISSING).all()
    assert np.array_equal(np.isin(result.reason, (9, 10)), spike & ~dead)
    assert (result.radiance < given)[result.reason == Reason.SPIKE_UP].all()
    assert np.abs(grating.error(result.radiance, 1)[dead | spike]).max() < 0.1


@pytest.mark.parametrize("value", [1e30, 1e300, -1e30, -5.0, 0.0])
def test_an_absurd_value_is_replaced_and_harms_no_other(grating, model, value):
    given = grating.radiance(1, 2)
    given[0, 50] = value
    result = clean(model, grating.wavenumber, given)
    assert np.flatnonzero(result.reason).tolist() == [50]
    assert abs(grating.error(result.radiance, 2)[0, 50]) < 0.1


def test_two_spikes_side_by_side_are_no_line(grating, model):
    change = np.isin(np.arange(400), (100, 101)) * 9.0
    result = clean(model, grating.wavenumber, grating.radiance(1, 3, change)[0])
    assert np.flatnonzero(result.reason).tolist() == [100, 101]


def test_a_new_line_stays_and_a_fill_follows_it(grating, model):
    line = -6 * np.exp(-(((grating.wavenumber - 930) / 3) ** 2))
    given = grating.radiance(1, 4, line + 40 * (grating.wavenumber == 1100))
    given[0, 131] = np.nan
    result = clean(model, grating.wavenumber, given)
    assert result.verdict[0] == Verdict.NEW_FEATURE
    assert np.flatnonzero(result.reason).tolist() == [131, 300]
    assert grating.error(result.radiance, 4)[0, 131] == pytest.approx(line[131], abs=0.7)


def test_a_kept_range_spares_even_a_narrow_line(grating, model):
    given = grating.radiance(20, 5, -8.0 * (grating.wavenumber == 967))
    assert "967.00 cm-1" in clean(model, grating.wavenumber, given).warnings[0]
    assert not clean(model, grating.wavenumber, given, keep=["960:970"]).reason.any()


def test_foreign_and_empty_spectra_are_flagged_and_left_alone(grating, model):
    given = grating.radiance(4, 6)
    given[0] = grating.radiance(1, 6, 5 * np.sin(grating.wavenumber / 3.4))
    given[1], given[2, 100:], given[[0, 3], 7] = np.nan, np.nan, np.nan
    for method in ("fit", "project"):
        result = clean(model, grating.wavenumber, given, reconstruction=method)
        assert result.verdict.tolist() == [Verdict.FOREIGN, Verdict.EMPTY, Verdict.EMPTY, 0]
        assert np.array_equal(result.radiance[:3], given[:3], equal_nan=True)
        assert np.argwhere(result.reason).tolist() == [[3, 7]]


def test_a_channel_that_turned_noisy_is_replaced_throughout(grating, model):
    noise = np.random.default_rng(0).normal(0, 1.5, (60, 1)) * (np.arange(400) == 33)
    given = grating.radiance(60, 7, noise)
    result = clean(model, grating.wavenumber, given)
    assert result.to_json()["replaced"] == {"noisy": 60}
    assert grating.error(result.radiance, 7)[:, 33].std() < 0.05
    assert (
        "noisy" not in clean(model, grating.wavenumber, given, quiet_noise=2).to_json()["replaced"]
    )


def test_limits_of_range_and_the_list_of_bad_channels(grating, model):
    given = grating.radiance(1, 8)
    given[0, 10:12] = planck(grating.wavenumber[10:12], np.array([450, 150]))
    limits = {"hottest": "420K", "coldest": "170K", "bad_channels": [1]}
    reason = clean(model, grating.wavenumber, given, **limits).reason[0]
    assert {place: reason[place] for place in np.flatnonzero(reason)} == {0: 2, 10: 7, 11: 8}
    with pytest.raises(InputError, match="Channel 401"):
        clean(model, grating.wavenumber, given, bad_channels=[401])


def test_channels_may_come_in_any_order(grating, model):
    given, _, _ = spoilt(grating.wavenumber, grating.radiance(3, 9), np.random.default_rng(0))
    order = np.random.default_rng(0).permutation(400)
    plain = clean(model, grating.wavenumber, given)
    shuffled = clean(model, grating.wavenumber[order], given[:, order])
    assert np.array_equal(shuffled.reason, plain.reason[:, order])
    assert shuffled.radiance == pytest.approx(plain.radiance[:, order], rel=1e-5)
    with pytest.raises(InputError, match="one instrument"):
        clean(model, grating.wavenumber + 0.5, given)


def test_training_on_dirty_spectra(grating):
    x, random = grating.wavenumber, np.random.default_rng(1)
    noise = random.normal(0, 4, (200, 1)) * (np.arange(400) == 200)
    dirty, _, _ = spoilt(x, grating.radiance(200, 0, noise), random)
    dirty[:, :30], dirty[:, 90], dirty[5] = np.nan, np.nan, np.nan
    model = train_cleaning(x, dirty)
    assert "1 spectra lack" in model.warnings[0]
    assert "1 channels have no values" in model.warnings[1]

    given, dead, _ = spoilt(x, grating.radiance(5, 10), random, spikes=0)
    given[:, :30], given[:, 90] = np.nan, np.nan
    result = clean(model, x, given)
    error = np.abs(grating.error(result.radiance, 10))
    assert np.isnan(result.radiance[:, :30]).all()  # too wide to interpolate, so not invented
    assert not result.reason[:, :30].any()
    assert error[:, 90].max() < 1.5
    assert result.reason[:, 200].all()
    assert error[:, 200].max() < 0.8
    assert np.median(error[:, 30:][dead[:, 30:]]) < 0.03


@pytest.mark.parametrize("value", [65535, -999, 9.97e36])
def test_one_absurd_training_value_does_not_spoil_the_model(grating, value):
    radiance = grating.radiance(40, 0)
    radiance[3, 5] = value
    assert train_cleaning(grating.wavenumber, radiance).error < 0.12  # the noise is 0.1 K


def test_a_channel_that_was_stuck_in_training_is_not_held_to_that_value(grating):
    radiance, given = grating.radiance(40, 0), grating.radiance(12, 1)
    radiance[:, 7] = 0
    model = train_cleaning(grating.wavenumber, radiance)
    assert "1 channels have no values" in model.warnings[0]
    assert np.array_equal(clean(model, grating.wavenumber, given).radiance, given)


def test_masked_values_are_missing(grating, model):
    given = np.ma.masked_array(grating.radiance(1, 2)[0], np.arange(400) == 50)
    assert clean(model, grating.wavenumber, given).to_json()["replaced"] == {"missing": 1}


def test_spectra_in_watts_are_not_filled(grating, model):
    given = grating.radiance(3, 2) / 1000
    given[:, 50] = np.nan
    result = clean(model, grating.wavenumber, given)
    assert not result.reason.any()
    assert "Check the unit" in result.warnings[0]


def test_repeated_wavenumbers_match_in_single_precision(grating):
    x, radiance = np.repeat(grating.wavenumber[:30] + 0.1, 2), grating.radiance(30, 0)[:, :60]
    model = train_cleaning(x, radiance)
    assert not clean(model, x.astype(np.float32), radiance[0]).reason.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, y: (x, y[:3]), "at least 5 spectra"),
        (lambda x, y: (x, y * np.nan), "at least 5 spectra"),
        (lambda x, y: (x, y.T), "shapes"),
        (lambda x, y: (x[:9], y[:, :9]), "16 channels"),
        (lambda x, y: (x - 900, y), "above zero"),
        (lambda x, y: (x, y[[0] * 9]), "all the same"),
        (lambda x, y: (1e4 / x, y), "wavenumber in cm-1"),
        (lambda x, y: (x, [*y, y[0, :9]]), "same length"),
    ],
)
def test_unusable_training_sets_are_refused(grating, change, message):
    with pytest.raises(InputError, match=message):
        train_cleaning(*change(grating.wavenumber, grating.radiance(20, 0)))


def test_training_doubts_wrong_units_and_sparse_channels(grating, data):
    watts = train_cleaning(grating.wavenumber, grating.radiance(40, 0) / 1000)
    assert "mW/(m2 sr cm-1)" in watts.warnings[0]
    assert "--keep" in model_without(data, "airs_real_96x324.npz", 2).warnings[0]
