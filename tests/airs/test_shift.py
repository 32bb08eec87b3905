import numpy as np
import pytest
from airs_data import IASI_WAVENUMBERS, iasi_draws, rippled_scenes, train_shift_coefficients

from ftirlab.airs.convolve import Convolver, scene_temperature
from ftirlab.airs.shift import ShiftCoefficients, Shifter, read_shift_coefficients
from ftirlab.core.arrays import rms
from ftirlab.core.errors import InputError
from ftirlab.physics.airs_channels import l1b_wavenumbers, l1c_wavenumbers

NOMINAL = l1b_wavenumbers()
OBSERVED = NOMINAL * (1 + 8e-6)
SPLINE = ShiftCoefficients.spline_only()
ROWS = np.c_[np.arange(1, 2379), np.linspace(0.5, 1.5, 2378), np.linspace(-2, 2, 2378)]


def wave(wavenumber):
    return (250 + 20 * np.sin(1500 * np.log(wavenumber)))[None].astype(np.float32)


def misses(coefficients, wavenumber, radiance):
    """Of the trained shift, the spline alone, and no shift."""
    truth, seen = (
        scene_temperature(centres, Convolver(wavenumber, centres)(radiance))
        for centres in (NOMINAL, OBSERVED)
    )
    results = [Shifter(OBSERVED, each)(seen) for each in (coefficients, SPLINE)] + [seen]
    return [np.nanmean(np.abs(result - truth)) for result in results]


def test_spline_recovers_an_analytic_spectrum():
    shifted = Shifter(OBSERVED, SPLINE)(wave(OBSERVED))
    assert shifted.dtype == np.float32
    assert rms(wave(OBSERVED) - wave(NOMINAL)) > 0.15
    assert rms(shifted - wave(NOMINAL)) < 0.002


def test_a_scales_the_spline_and_b_multiplies_nominal_minus_observed():
    _, a, b = ROWS.T
    line = 200 + 0.05 * OBSERVED[None]
    shifted = Shifter(OBSERVED, ShiftCoefficients(a, b))(line)
    expected = line + (0.05 * a + b) * (NOMINAL - OBSERVED)
    np.testing.assert_allclose(shifted, expected, rtol=0, atol=1e-5)


def test_spectrum_at_the_given_nominal_wavenumbers_is_unchanged():
    shifter = Shifter(OBSERVED, ShiftCoefficients(*ROWS.T[1:]), nominal=OBSERVED)
    np.testing.assert_array_equal(shifter(wave(OBSERVED)), wave(OBSERVED))


def test_missing_values_do_not_spread():
    spectra = np.repeat(wave(OBSERVED), 3, axis=0)
    spectra[0, [0, 129, 500, 900, 901]] = spectra[1] = np.nan
    before = spectra.copy()
    shifted = Shifter(OBSERVED, SPLINE)(spectra)
    np.testing.assert_array_equal(spectra, before)
    np.testing.assert_array_equal(np.isnan(shifted), np.isnan(spectra))
    assert np.nanmax(np.abs(shifted - wave(NOMINAL))) < 0.2


@pytest.mark.parametrize("value", [-9999, 0, np.nan, NOMINAL[41] * 1.0002])
def test_implausible_wavenumbers_are_refused(value):
    wrong = np.where(np.arange(2378) == 41, value, NOMINAL)
    with pytest.raises(InputError, match=r"1 of the observed.*channel 42"):
        Shifter(wrong, SPLINE)
    with pytest.raises(InputError, match="1 of the nominal"):
        Shifter(OBSERVED, SPLINE, wrong)


def test_wrong_channel_counts_are_refused():
    with pytest.raises(InputError, match="2378 observed"):
        Shifter(OBSERVED[1:], SPLINE)
    with pytest.raises(InputError, match="2378 channels"):
        Shifter(OBSERVED, SPLINE)(np.ones((1, 2645)))
    with pytest.raises(InputError, match="2378 finite"):
        ShiftCoefficients(np.ones(5), np.ones(5))


def test_training_beats_the_spline_which_beats_no_shift(data):
    coefficients = train_shift_coefficients(iasi_draws(data, 100, seed) for seed in (0, 1))
    trained, spline, unshifted = misses(coefficients, *iasi_draws(data, 50, seed=2))
    assert trained < 0.5 * spline
    assert spline < 0.5 * unshifted


def test_training_passes_over_missing_values():
    radiance = rippled_scenes(IASI_WAVENUMBERS, 60)
    radiance[0], radiance[1, ::50], radiance[2, 3000:] = np.nan, -9999, -1
    radiance[:, np.searchsorted(IASI_WAVENUMBERS, NOMINAL[700])] = np.nan
    coefficients = train_shift_coefficients([(IASI_WAVENUMBERS, radiance)])
    assert (coefficients.a[700], coefficients.b[700]) == (1, 0)
    held_out = rippled_scenes(IASI_WAVENUMBERS, 10, seed=1)
    trained, spline, unshifted = misses(coefficients, IASI_WAVENUMBERS, held_out)
    assert trained < spline < unshifted


@pytest.mark.parametrize(
    ("wavenumber", "count", "words"),
    [
        (l1c_wavenumbers(), 30, "cannot be trained from spectra on the Level 1C channels"),
        (IASI_WAVENUMBERS[:5000], 30, "absent or too coarse"),
        (IASI_WAVENUMBERS, 5, "at least 20"),
    ],
)
def test_unfit_training_spectra_are_refused(wavenumber, count, words):
    with pytest.raises(InputError, match=words):
        train_shift_coefficients([(wavenumber, rippled_scenes(wavenumber, count))])


def test_jpl_table_is_read(data):
    coefficients = read_shift_coefficients(data / "airs" / "resample_coefficients_v1.0.0.csv")
    assert np.median(coefficients.a) == pytest.approx(0.99, abs=0.01)
    assert coefficients.b.min() == pytest.approx(-9.2, abs=0.1)


@pytest.mark.parametrize(
    ("columns", "header"), [([1, 2], ""), ([0, 1, 2], "! a remark\nrow a b"), ([2, 1], "b a")]
)
def test_layouts_of_the_table(tmp_path, columns, header):
    np.savetxt(tmp_path / "shift.txt", ROWS[:, columns], header=header, comments="")
    coefficients = read_shift_coefficients(tmp_path / "shift.txt")
    np.testing.assert_allclose(np.c_[coefficients.a, coefficients.b], ROWS[:, 1:])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS[1:], "2377 rows"),
        (np.c_[ROWS, ROWS], "of 6 numbers"),
        (ROWS[::-1], "number the rows in order"),
        (ROWS[:, :2], "both a and b"),
        (np.where(ROWS == 7, np.nan, ROWS), "line 7 lacks"),
    ],
)
def test_wrong_tables_are_refused(tmp_path, rows, words):
    np.savetxt(tmp_path / "shift.txt", rows)
    with pytest.raises(InputError, match=words):
        read_shift_coefficients(tmp_path / "shift.txt")
