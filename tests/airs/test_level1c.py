import numpy as np
import pytest
from airs_data import real_granule_fields, table
from support import planck

from ftirlab import InputError, brightness_temperature
from ftirlab.airs.granule import Granule
from ftirlab.airs.inhomogeneity import edge_threshold, inhomo850, sensitive_channels
from ftirlab.airs.level1c import make_level1c
from ftirlab.airs.model import AirsModel
from ftirlab.airs.properties import ChannelProperties, read_baseline, read_properties
from ftirlab.airs.screening import AirsLimits, adjust_thresholds, screen_channels, suspect_values
from ftirlab.airs.shift import ShiftCoefficients
from ftirlab.analysis.cleaning import Reason, Verdict
from ftirlab.analysis.cleaning.screening import judge_values
from ftirlab.physics.airs_channels import l1b_wavenumbers, l1c_sources, l1c_wavenumbers

X = l1b_wavenumbers()
PER_KELVIN = planck(X, 250.5) - planck(X, 249.5)
MEASURED = l1c_sources() < 2378


def quiet_granule(**changes):
    fields = {
        "radiances": planck(X, 250.0)[None, None],
        "NeN": 0.2 * PER_KELVIN,
        "nominal_freq": X,
        "ExcludedChans": np.zeros(2378, int),
        "CalFlag": np.zeros((1, 2378), np.uint8),
    }
    places = dict.fromkeys(("state", "Latitude", "Longitude", "Time"), np.zeros((1, 1)))
    return Granule("test", fields | places | changes)


def test_the_six_tests_for_a_bad_channel_and_the_six_for_a_suspect_one():
    nedt, baseline = np.full(2378, 0.2), np.full(2378, 0.2)
    state, cij, flag = np.zeros(2378, int), np.ones(2378), np.zeros((1, 2378), np.uint8)
    nedt[1:9] = 0.86, 0.61, 0.61, -9999, 0, 0.71, 0.36, 0.34
    baseline[[1, 6]], state[3], state[9], state[10], cij[11] = 0.6, 1, 3, 2, 0.91
    flag[0, 20:28] = 1 << np.arange(8)
    radiance = planck(X, 250.0)
    radiance[30:33] = -9999, planck(X[31], 422), planck(X[32], 160)
    radiance[33] = planck(X[33], 420) + 4 * 0.2 * PER_KELVIN[33]
    radiance[2300] = -2 * 0.2 * PER_KELVIN[2300]

    granule = quiet_granule(NeN=nedt * PER_KELVIN, ExcludedChans=state)
    screening = screen_channels(granule, AirsLimits(), ChannelProperties(state, cij), baseline)
    reason = judge_values(X, radiance[None], screening.health, AirsLimits())[0]
    assert {place: reason[place] for place in np.flatnonzero(reason)} == {
        1: 4, 2: 4, 4: 5, 5: 5, 30: 3, 31: 7, 32: 8, 120: 2, 121: 2, 132: 2, 133: 2,
    }  # fmt: skip
    suspect = screening.health.suspect | suspect_values(radiance[None, None], flag)[0, 0]
    assert np.flatnonzero(suspect & (reason == 0)).tolist() == [
        3,
        6,
        7,
        9,
        11,
        21,
        24,
        25,
        26,
        2300,
    ]
    assert not screening.doubtful[11]


def test_real_noise_tables_mark_about_two_hundred_channels(data):
    epochs = table(data / "airs/cal_prop_six_epochs.csv")
    baseline, limits = read_baseline(data / "airs/l1b_channels.csv"), AirsLimits(cross_wired=())
    for epoch in np.split(epochs, 6):
        granule = quiet_granule(NeN=epoch["nedt"] * PER_KELVIN, ExcludedChans=epoch["ab_weight"])
        given, found = (
            screen_channels(granule, limits, None, each).health.reason > 0
            for each in (baseline, None)
        )
        assert 180 <= given.sum() <= 212
        assert (given != found).sum() < 15


def test_real_channel_properties(data, tmp_path):
    properties = read_properties(data / "airs/chan_prop_2002-10-22_v9.5.3.csv")
    assert (properties.cij < 0.92).sum() == 94
    source = data / "airs/chan_prop_2003-11-19_v6.6.9.anc"
    placeholders, rows = read_properties(source), source.read_text().splitlines()[2:]
    assert placeholders.ab_state.tolist() == [int(row[:77].split()[-3]) for row in rows]
    assert np.isnan(placeholders.cij).all()
    assert "ignored" in placeholders.warnings[0]
    (tmp_path / "short.anc").write_text("\n".join(rows[:-1]))
    with pytest.raises(InputError, match="2377 channels"):
        read_properties(tmp_path / "short.anc")


def test_inhomo850_and_its_thresholds():
    residual = np.zeros((4, 2, 60))
    residual[:, 0], residual[:, 1, :11], residual[:, 1, 3] = 0.5, -1.5, 99
    good = residual < 99
    good[3, 0, 4:] = False
    scene = np.array([280.0, 250, 210, 280])[:, None, None] + 0 * residual
    value, factor = inhomo850(residual, scene, good)
    cold = (planck(850, 210.01) - planck(850, 210)) / (planck(850, 250.01) - planck(850, 250))
    assert value == pytest.approx([2, 2, 2 * cold, np.nan], rel=1e-3, nan_ok=True)
    sizes, factor = np.array([0.83, -0.84, 1.68, 1.69, -3, np.nan]), np.array([1, 1, 1, 1, 0.5, 1])
    assert edge_threshold(sizes, factor, AirsLimits()).tolist() == [np.inf, 1, 1, 0.7, 1.4, np.inf]


@pytest.mark.parametrize(
    ("wavenumber", "states"),
    [(700, ""), (760, "123456"), (820, "23456"), (860, "0123456"), (877, ""), (890, "123456"),
     (915, "0123456"), (967, "123456"), (1100, "123456"), (1218, "0123456"), (1350, "0123456")],
)  # fmt: skip
def test_table_two(wavenumber, states):
    channel = np.abs(X - wavenumber).argmin()
    found = [state for state in range(7) if sensitive_channels(np.full(2378, state))[channel]]
    assert "".join(map(str, found)) == states


def test_regional_thresholds():
    thresholds = np.full((2, 2378), 2.4)
    adjust_thresholds(thresholds)
    numbers = np.array([1, 274, 275, 441, 442, 936, 937, 2037, 2038, 2048, 2049])
    assert thresholds[1, numbers - 1] == pytest.approx(
        [3.6, 3.6, 2.4, 2.4, 2, 2, 2.4, 2.4, 2.75, 2.75, 2.4]
    )


def test_the_real_spectrum_comes_out_complete(data, real_model):
    fields = real_granule_fields(data)
    product = make_level1c(Granule("real", fields), AirsModel.load(real_model))
    given, reason = fields["radiances"][0, 0][l1c_sources()[MEASURED]], product.reason[0, 0]
    temperature = brightness_temperature(l1c_wavenumbers(), product.radiance[0, 0])
    assert ((temperature > 200) & (temperature < 275)).all()
    assert np.array_equal(product.radiance[0, 0][MEASURED] == given, reason[MEASURED] == 0)
    assert (reason[MEASURED][given == -9999] > 0).all()
    (outlier,) = np.flatnonzero(l1c_sources() == 941)
    assert reason[outlier]
    assert temperature[outlier] == pytest.approx(temperature[[outlier - 1, outlier + 1]], abs=1.5)


@pytest.fixture(scope="module")
def scene(simulator, simulated_model):
    granule = simulator.granule(9, 4, plume=True)
    truth = np.dstack([granule.truth, granule.gap_truth])[..., l1c_sources()]
    product = make_level1c(Granule("test", granule.fields), AirsModel.load(simulated_model))
    after, truth = (brightness_temperature(l1c_wavenumbers(), x) for x in (product.radiance, truth))
    return granule, product, after - truth


def test_a_simulated_granule_is_repaired(scene):
    granule, product, error = scene
    outside = ~granule.plume
    for code in (Reason.GAP, Reason.MISSING, Reason.NOISY, Reason.RAISED_BY_INHOMOGENEITY):
        assert np.sqrt(np.mean(error[outside][product.reason[outside] == code] ** 2)) < 0.5
    spikes = granule.spikes[outside][:, l1c_sources()[MEASURED]]
    assert (product.reason[outside][:, MEASURED][spikes] > 0).mean() > 0.95
    assert set(np.unique(product.processing[..., MEASURED])) == {0, 64}
    assert np.array_equal(product.processing != 0, product.reason != 0)
    found = np.abs(product.inhomo850[outside]) >= 0.84
    assert (found == granule.edges[outside]).mean() > 0.99
    assert found.sum() > 5


def test_its_plume_is_flagged_and_kept(scene):
    granule, product, error = scene
    flagged = product.verdict == Verdict.NEW_FEATURE
    assert not product.verdict[~granule.plume].any()
    assert flagged.sum() > 0.5 * granule.plume.sum()
    branch = np.abs(l1c_wavenumbers() - 966) < 3
    assert product.reason[flagged][:, branch].max() < Reason.SPIKE_UP
    assert np.abs(error[flagged][:, branch].mean()) < 0.2


def test_scans_without_data_are_flagged(simulator, simulated_model):
    fields = simulator.granule(3, 3).fields
    fields["radiances"][1], fields["state"][2, 5] = -9999, 2
    product = make_level1c(Granule("test", fields), AirsModel.load(simulated_model))
    empty = product.verdict == Verdict.EMPTY
    assert (empty[1].all(), empty[2, 5], empty.sum()) == (True, True, 91)
    assert (product.radiance[1] == -9999).all()
    assert np.array_equal(
        product.processing & 1 == 1, np.broadcast_to(empty[..., None], (3, 90, 2645))
    )
    assert not product.reason[empty].any()
    assert np.isnan(product.inhomo850[empty]).all()


def test_the_shift_brings_a_granule_back(simulator, simulated_model):
    model, spline = AirsModel.load(simulated_model), ShiftCoefficients.spline_only()
    still, drifted = (
        Granule("test", simulator.granule(3, 1, faults=False, shift_ppm=ppm).fields)
        for ppm in (0, 30)
    )
    wanted = make_level1c(still, model).radiance
    plain, shifted = make_level1c(drifted, model), make_level1c(drifted, model, shift=spline)
    before, after = (np.abs(each.radiance - wanted).mean() for each in (plain, shifted))
    assert after < before / 3
    assert (shifted.processing[..., MEASURED] & 32).all()
