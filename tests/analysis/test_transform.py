import numpy as np
import pytest

from ftirlab import InputError, Interferogram, coadd, transform
from ftirlab.analysis import laser
from ftirlab.analysis.fourier import transform_directions
from ftirlab.analysis.scans import find_centre_burst
from ftirlab.physics.apodization import WINDOWS

STEP = 1 / 8000


def burst(before=2000, after=2000, phase=0.0, delay=0.0):
    """The exact interferogram of a Gaussian band of height one, 1000 +- 100 cm-1."""
    path = (np.arange(-before, after + 1) - delay) * STEP
    envelope = 100 * np.sqrt(2 * np.pi) * np.exp(-2 * (np.pi * 100 * path) ** 2)
    return envelope * np.cos(2 * np.pi * 1000 * path + phase)


def assert_is_the_band(spectrum, tolerance):
    expected = np.exp(-(((spectrum.wavenumber - 1000) / 100) ** 2) / 2)
    assert np.abs(np.abs(spectrum.values) - expected).max() < tolerance


@pytest.mark.parametrize("apodization", WINDOWS)
def test_every_apodization_keeps_a_broad_band(apodization):
    tolerance = 6e-3 if apodization == "triangular" else 1e-3
    assert_is_the_band(transform(Interferogram(burst(), STEP), apodization=apodization), tolerance)


@pytest.mark.parametrize("phase", ["mertz", "power", "complex"])
def test_phase_errors_and_dc_do_not_matter(phase):
    assert_is_the_band(
        transform(Interferogram(900 + burst(phase=1.1, delay=0.4), STEP), phase=phase), 1e-3
    )


@pytest.mark.parametrize("sides", [(300, 2000), (2000, 300)])
def test_single_sided_scans_of_either_hand(sides):
    spectrum = transform(Interferogram(burst(*sides, phase=0.7, delay=0.3), STEP))
    assert spectrum.metadata["single_sided"]
    assert_is_the_band(spectrum, 2e-3)


def test_spectra_of_a_stream_share_nothing_and_settings_may_be_lists():
    scan = Interferogram(burst(), STEP)
    first = transform(scan, range=[500, 1500], centres=np.array([2000]))
    first.wavenumber[:] = first.values[:] = 0
    assert_is_the_band(transform(scan, range=(500, 1500), centres=(2000,)), 1e-3)


@pytest.mark.parametrize("zero_filling", [2, 3])
def test_a_phase_that_winds_round_many_times_is_followed(zero_filling):
    scan = Interferogram(burst(delay=40), STEP)
    spectrum = transform(scan, centres=(2000,), phase_resolution=8, zero_filling=zero_filling)
    assert_is_the_band(spectrum, 2e-3)
    assert spectrum.crop((800, 1200)).values.min() > 0


def test_a_cosine_becomes_a_sinc_at_any_zero_filling():
    scan = Interferogram(np.cos(2 * np.pi * 1000 * np.arange(-2000, 2001) * STEP), STEP)
    options = {
        "apodization": "boxcar",
        "phase": "complex",
        "centres": (2000,),
        "range": (950, 1050),
    }
    coarse, fine = (transform(scan, zero_filling=factor, **options) for factor in (2, 8))
    assert fine.step == pytest.approx(coarse.step / 4)
    assert fine.values.real == pytest.approx(
        0.5 * np.sinc(0.5 * (fine.wavenumber - 1000)), abs=1e-3
    )


def test_directions_are_corrected_apart():
    scan = Interferogram([burst(phase=1.5), burst(phase=-1.5)], STEP, (False, True))
    assert_is_the_band(transform(scan), 1e-3)
    assert "partly cancel" in transform(scan, phase="complex", centres=(2000, 2000)).warnings[0]
    assert len(transform_directions(scan)) == 2


def test_the_nonlinearity_correction_removes_the_harmonic():
    bent = burst() - 1e-4 * burst() ** 2
    harmonics = [
        np.abs(
            transform(Interferogram(bent, STEP), nonlinearity=correction, range=(1800, 2200)).values
        ).max()
        for correction in (None, (1, 1e-4))
    ]
    assert harmonics[1] < harmonics[0] / 20


def test_the_burst_is_found_on_a_drifting_level_whatever_its_sign():
    assert find_centre_burst(np.linspace(0, 3000, 4001) - burst()) == 2000


def test_coadding_aligns_scans_and_leaves_bad_ones_out():
    noise = np.random.default_rng(1).normal(0, 0.5, (10, 4001))
    scans = np.array([np.roll(burst(), shift) for shift in (0, 0, 3, 0, -2, 0, 0, 0, 0, 0)]) + noise
    scans[3, 700] += 40
    scans[6] *= 0.7
    scans[8, 5] = np.nan
    mean = coadd(Interferogram(scans, STEP))
    assert mean.metadata["rejected_scans"] == [3, 6, 8]
    assert np.std(mean.sweeps[0] - burst()) == pytest.approx(0.5 / np.sqrt(7), rel=0.1)


def test_clipping_is_noticed():
    assert "clipped" in transform(Interferogram(np.clip(burst(), -90, 90), STEP)).warnings[0]


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.ones(99), {}, "flat"),
        (np.r_[burst(), np.nan], {}, "NaN"),
        (burst(before=0), {}, "very end"),
        (burst(), {"resolution": 0.5}, "too short"),
        (burst(), {"apodization": "round"}, "boxcar"),
        (burst(), {"range": (9000, 9900)}, "no data"),
    ],
)
def test_bad_input(samples, options, message):
    with pytest.raises(InputError, match=message):
        transform(Interferogram(samples, STEP), **options)


def test_resampling_undoes_a_wavering_mirror():
    time = np.linspace(0, 1, 40000)
    crossings = 4000 * (time + 0.01 * np.sin(20 * time))
    fringes = (
        2
        + (1 - 0.3 * time) * np.sin(np.pi * crossings)
        + np.random.default_rng(0).normal(0, 0.03, time.size)
    )
    found = laser.zero_crossings(fringes)
    first = round(np.interp(found[1], np.arange(time.size), crossings))
    resampled = laser.resample(np.cos(crossings / 9), found)
    assert resampled == pytest.approx(np.cos((first + np.arange(resampled.size)) / 9), abs=0.01)
    with pytest.raises(InputError, match="interrupted"):
        laser.zero_crossings(np.sin(np.pi * 2000 * np.sin(3 * time)))
    with pytest.raises(InputError, match="no laser fringes"):
        laser.zero_crossings(np.ones(4000))
