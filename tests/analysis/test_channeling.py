import csv

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ftirlab import Beam, InputError, Prior, Spectrum, channeled, fit_channeling, read
from ftirlab.analysis.channeling import causes
from ftirlab.analysis.channeling.budget import channeling_error

X = np.arange(900, 940, 0.01)
BACKGROUND = 3 * (1 + 0.004 * (X - 900) - 2e-4 * (X - 910) ** 2)


def wave(amplitude, period, phase=900.0, x=X):
    return amplitude * np.cos(2 * np.pi * (x - phase) / period)


def noisy(values, noise=1e-3, seed=0, x=X):
    return Spectrum(x, values + np.random.default_rng(seed).normal(0, noise, x.size))


def lines(positions, depth, width, power=2):
    shapes = 1 / (1 + np.abs((X[:, None] - np.asarray(positions)) / width) ** power)
    return np.exp(-depth * shapes.sum(axis=1))


def periods(fit):
    return sorted(beam.period.value for beam in fit.beams)


def test_the_models_match_sfit4(data):
    with (data / "channeling" / "sfit4_channel_reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"] != "large_amplitude"]
    assert len(rows) == 72
    for row in rows:
        beams = [Beam(*map(float, each.split())) for each in row["beams"].split(";")]
        x, origin, zero = (float(row[key]) for key in ("wavenumber", "x0", "z0"))
        clear = complex(float(row["T_real"]), float(row["T_imag"]))
        found = channeled(np.array([x]), clear, beams, row["model"], origin=origin, zero=zero)
        scaled = found[0] * (1 + zero) * float(row["background"])
        assert scaled == pytest.approx(float(row["y_sfit4"]), abs=1e-8)


@pytest.mark.parametrize(
    ("name", "band", "expected"),
    [
        ("empty_cell_444-1450", (830, 990), {0.6362: 6.4e-4, 0.5826: 5.2e-4, 0.4262: 3.6e-4}),
        ("co_356torr_4000-4400", (4000, 4130), {0.9265: 7e-5, 0.2471: 5e-5}),
        ("co_708torr_4000-4400", (4000, 4130), {0.9261: 9e-5, 0.2471: 6e-5, 0.1236: 3e-5}),
    ],
)
def test_real_fringes(data, name, band, expected):
    fit = fit_channeling(read(data / "channeling" / f"lab_{name}.t15asc.gz"), range=band)
    for period, amplitude in expected.items():
        beam = min(fit.beams, key=lambda beam: abs(beam.period.value - period))
        assert beam.period.value == pytest.approx(period, rel=0.01)
        assert beam.amplitude.value == pytest.approx(amplitude, rel=0.3)


@pytest.mark.parametrize("torr", [356, 708])
def test_real_co_lines_are_no_fringes(data, torr):
    spectrum = read(data / "channeling" / f"lab_co_{torr}torr_4000-4400.t15asc.gz")
    for band in ((4180, 4255), (4265, 4340)):
        for period in periods(fit_channeling(spectrum, range=band)):
            assert min(abs(period / real - 1) for real in (0.9265, 0.2471, 0.1236)) < 0.01


@pytest.mark.parametrize("amplitude", [1e-4, 2e-2])
def test_uncertainties_are_honest_in_correlated_noise(amplitude):
    errors = []
    for seed in range(25):
        noise = gaussian_filter1d(np.random.default_rng(seed).normal(0, 3e-4, X.size), 1.5)
        phase = 920 + seed / 30
        spectrum = Spectrum(X, BACKGROUND * (1 + wave(amplitude, 0.9, phase) + noise))
        (beam,) = fit_channeling(spectrum, model="IP").beams
        nearest = phase + 0.9 * round((beam.phase.value - phase) / 0.9)
        found = zip(
            (beam.amplitude, beam.period, beam.phase), (amplitude, 0.9, nearest), strict=True
        )
        errors.append(
            [(estimate.value - truth) / estimate.uncertainty for estimate, truth in found]
        )
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx([1] * 3, abs=0.35)


def test_noise_alone_yields_nothing():
    spectra = (noisy(BACKGROUND[:1500], seed=seed, x=X[:1500]) for seed in range(100))
    assert sum(bool(fit_channeling(spectrum).beams) for spectrum in spectra) <= 1


def test_close_periods_are_separated_and_removed():
    fringes = 1 + wave(3e-3, 0.90) + wave(2e-3, 0.93, 900.3) + wave(1e-3, 0.11)
    fit = fit_channeling(noisy(BACKGROUND * fringes, 3e-4))
    assert periods(fit) == pytest.approx([0.11, 0.90, 0.93], rel=1e-3)
    assert np.std(fit.corrected.values - BACKGROUND) == pytest.approx(3e-4, rel=0.05)
    assert fit.verdict.model is None


def test_a_slope_in_sfit4s_own_terms():
    fit = fit_channeling(
        noisy(BACKGROUND * (1 + (1 + 0.02 * (X - 900)) * wave(4e-3, 0.5))), model="IP"
    )
    beam = fit.beams[0].from_start()
    assert (beam.amplitude, beam.slope) == pytest.approx((4e-3, 0.02), rel=0.03)
    assert fit.beams[0].amplitude.value == pytest.approx(5.6e-3, rel=0.01)


def test_a_drifting_period_is_followed():
    x = np.arange(800, 1200, 0.04)
    fringe = 5e-3 * np.cos(2 * np.pi * ((x - 800) / 0.6 - 1e-4 * (x - 800) ** 2))
    fit = fit_channeling(noisy(1 + fringe, 5e-4, x=x))
    assert np.std(fit.corrected.values) < 5.5e-4
    for beam in fit.beams:
        if beam.amplitude.value > 3e-3:
            local = 1 / (1 / 0.6 - 2e-4 * (np.mean(beam.band) - 800))
            assert beam.period.value == pytest.approx(local, rel=2e-3)


@pytest.mark.parametrize("modelled", [True, False])
@pytest.mark.parametrize("model", ["PS", "IP"])
def test_ps_is_told_from_ip_where_lines_saturate(model, modelled):
    clear, fringe = lines([905, 913.3, 922, 934.5], 300, 0.12, power=4), wave(5e-3, 0.23)
    seen = clear * (1 - 5e-3 + fringe) if model == "PS" else clear + fringe
    fit = fit_channeling(
        noisy(BACKGROUND * (seen + 0.01)), Spectrum(X, clear) if modelled else None
    )
    assert (fit.verdict.model, fit.model) == (model, model)
    assert periods(fit) == pytest.approx([0.23], rel=1e-3)
    if modelled:
        assert fit.zero.value == pytest.approx(0.01, abs=2e-4)


@pytest.mark.parametrize(
    ("spacing", "depth", "width"), [(1.6, 0.5, 0.06), (0.8, 0.02, 0.1), (0.8, 0.002, 0.08)]
)
def test_regular_lines_are_no_fringes(spacing, depth, width):
    comb = BACKGROUND * lines(np.arange(890, 950, spacing), depth, width)
    assert fit_channeling(noisy(comb)).beams == ()
    assert periods(fit_channeling(noisy(comb * (1 + wave(3e-3, 0.29))))) == pytest.approx(
        [0.29], rel=1e-3
    )


def test_a_long_period_is_found_and_a_longer_one_doubted():
    x = np.arange(700, 1300, 0.25)
    assert periods(fit_channeling(noisy(1 + wave(1e-2, 25, x=x), x=x))) == pytest.approx(
        [25], rel=1e-3
    )
    fit = fit_channeling(noisy(BACKGROUND), periods=[30], most_beams=0)
    assert any("merely fit the background" in text for text in fit.warnings)


def test_priors_hold_and_pull():
    spectrum = noisy(BACKGROUND * (1 + wave(2e-3, 0.92)))
    held = Prior(Beam(5e-3, 0.92, 900.2), (np.inf, 0, np.inf, 0))
    (free,) = fit_channeling(spectrum, priors=[held], most_beams=0, model="IP").beams
    assert (free.period.value, free.period.uncertainty) == (0.92, 0)
    assert free.amplitude.value == pytest.approx(2e-3, abs=3e-5)
    sigma = free.amplitude.uncertainty
    pulled = Prior(Beam(free.amplitude.value + 2 * sigma, 0.92, 900), (sigma, 0, 0, 0))
    (beam,) = fit_channeling(spectrum, priors=[pulled], most_beams=0, model="IP").beams
    assert beam.amplitude.value == pytest.approx(free.amplitude.value + sigma, abs=0.4 * sigma)


def test_an_uneven_grid_with_a_gap():
    x = 1e4 / np.linspace(11, 10, 3000)
    values = 1 + wave(2e-3, 0.7, x=x)
    values[1000:1300] = np.nan
    fit = fit_channeling(noisy(values, x=x))
    assert periods(fit) == pytest.approx([0.7], rel=1e-3)
    assert np.isnan(fit.corrected.values).sum() == 300


def test_sigmas_that_are_left_out_hold_their_values():
    measured = noisy(BACKGROUND * (1 + 2e-3 * np.cos(2 * np.pi * X / 0.9)))
    prior = Prior(Beam(1e-3, 0.9, 900.0), (np.inf,))
    (beam,) = fit_channeling(measured, priors=[prior]).beams
    assert (beam.amplitude.value, beam.period.value) == (pytest.approx(2e-3, rel=0.05), 0.9)
    with pytest.raises(InputError, match="sigmas from 0 up"):
        Prior(prior.beam, (np.nan,))


def test_spectra_without_noise():
    assert fit_channeling(Spectrum(X, np.ones(X.size))).beams == ()
    (beam,) = fit_channeling(Spectrum(X, BACKGROUND * (1 - 5e-3 + wave(5e-3, 0.9)))).beams
    assert beam.amplitude.value == pytest.approx(5e-3, rel=1e-4)


@pytest.mark.parametrize(
    ("spectrum", "options", "cause"),
    [
        (noisy(BACKGROUND), {"range": (900, 900.2)}, "too short"),
        (noisy(BACKGROUND), {"periods": [0.015]}, "below the sampling"),
        (noisy(0 * X), {}, "no positive continuum"),
        (Spectrum(X, BACKGROUND, "cm2/molecule"), {}, "is cm2/molecule"),
    ],
)
def test_refusals(spectrum, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_channeling(spectrum, **options)


def test_causes():
    assert causes.optical_thickness(0.91) == pytest.approx(5.5, rel=0.01)
    assert causes.usual_parts(0.91) == ["the beam splitter's air gap"]
    assert causes.usual_parts(0.22)[0] == "a KBr substrate"
    assert causes.usual_parts(40) == []


def test_the_budget_of_one_point_is_the_fringe_itself():
    one = (X, (np.arange(X.size) == 7) * 2.0)
    error = channeling_error([one, one], [0.9, 0.001], [1e-3, 1e-3], systematic_share=0.25)
    assert error.random == pytest.approx(np.sqrt(0.75 * 2 * (2e-3) ** 2 / 2))
    assert error.systematic == pytest.approx(np.sqrt(0.25 * (4e-3) ** 2 / 2))
    assert (error.worst_case, error.unseen) == (pytest.approx(4e-3), (0.001,))
