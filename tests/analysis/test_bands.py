import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ftirlab import InputError, Spectrum, read
from ftirlab.analysis.bands import band_area, find_peaks
from ftirlab.analysis.subtraction import cancelling_factor, subtract

X = np.arange(600.0, 2600.0, 0.5)


def band(centre, height, sigma, x=X):
    return height * np.exp(-0.5 * ((x - centre) / sigma) ** 2)


def absorbance(values, x=X):
    return Spectrum(x, values, "absorbance")


def noise(rng, smoothing):
    """Of 0.002, and correlated as zero filling leaves it."""
    values = rng.normal(size=X.size)
    values = gaussian_filter1d(values, smoothing) if smoothing else values
    return 0.002 * values / values.std()


def test_peaks_are_read_between_the_points_and_a_mask_is_no_peak():
    values = band(1000.13, 1.0, 4) + band(1700.4, 0.3, 10) + band(2200, 0.01, 4)
    values[X > 2400] = np.nan
    first, second = find_peaks(absorbance(values))
    assert (first.position, second.position) == pytest.approx((1000.13, 1700.4), abs=0.005)
    assert (first.value, second.value) == pytest.approx((1.0, 0.3), abs=1e-4)
    assert first.width == pytest.approx(4 * np.sqrt(8 * np.log(2)), rel=0.01)
    assert len(find_peaks(absorbance(values), least=0.005)) == 3


def test_transmittance_has_dips():
    (dip,) = find_peaks(Spectrum(X, 100 - band(1200, 40, 5), "%T"))
    assert (dip.position, dip.value) == pytest.approx((1200, 60))


@pytest.mark.parametrize("smoothing", [0, 1.5])
def test_noise_has_no_peaks(smoothing):
    assert find_peaks(absorbance(noise(np.random.default_rng(1), smoothing))) == []


def test_crowded_bands_are_not_taken_for_noise(data):
    """Kaolinite's hydroxyl band and quartz's overtone, and the file's highest point."""
    soil = read(data / "opus/617262_1TP_C-1_A5.0")
    found = np.array([peak.position for peak in find_peaks(soil)])
    for known in (3695, 3620, 1875, soil.wavenumber[soil.values.argmax()]):
        assert np.abs(found - known).min() < 4


def test_an_area_on_a_sloping_baseline_with_ends_between_the_points():
    spectrum = absorbance(band(1000, 0.5, 6) + 0.2 + 1e-4 * X)
    gaussian = 0.5 * 6 * np.sqrt(2 * np.pi)
    assert band_area(spectrum, (950.2, 1061.3)).area.value == pytest.approx(gaussian)
    slope = (0.2 + 1e-4 * (950.2 + 1061.3) / 2) * (1061.3 - 950.2)
    whole = band_area(spectrum, (950.2, 1061.3), baseline=False)
    assert whole.area.value == pytest.approx(gaussian + slope)
    assert band_area(spectrum, spectrum.band).area.value == pytest.approx(gaussian)


@pytest.mark.parametrize("baseline", [True, False])
@pytest.mark.parametrize("smoothing", [0, 1.5])
def test_an_areas_uncertainty_is_its_scatter(baseline, smoothing):
    rng, truth = np.random.default_rng(2), 0.5 * 6 * np.sqrt(2 * np.pi)
    spectra = (absorbance(band(1000, 0.5, 6) + noise(rng, smoothing)) for _ in range(40))
    areas = [band_area(each, (950, 1050), baseline=baseline).area for each in spectra]
    assert 0.5 < np.std([(each.value - truth) / each.uncertainty for each in areas]) < 1.4


def test_an_area_is_refused_or_doubted():
    with pytest.raises(InputError, match="not the whole band"):
        band_area(absorbance(X), (500, 700))
    with pytest.raises(InputError, match="masked"):
        band_area(absorbance(np.where(X == 650, np.nan, X)), (610, 700))
    (doubt,) = band_area(Spectrum(X, X / 3000, "transmittance"), (610, 700)).warnings
    assert doubt.code == "area-of-transmittance"


def test_a_solvent_is_subtracted_in_absorbance_on_another_grid():
    other = np.arange(700.1, 3000, 0.25)
    solvent = Spectrum(other, 100 * 10 ** -band(1640, 1, 30, other), "%T")
    mixture = absorbance(band(1640, 0.8, 30) + band(1000, 0.1, 5) + 0.05 + 2e-5 * X)
    factor = cancelling_factor(mixture, solvent, (1400, 1900))
    assert factor == pytest.approx(0.8, abs=1e-3)
    rest = subtract(mixture, solvent, factor)
    x = rest.wavenumber
    assert (rest.unit, x[0], x[-1]) == ("absorbance", 700.5, X[-1])
    assert rest.values == pytest.approx(band(1000, 0.1, 5, x) + 0.05 + 2e-5 * x, abs=1e-3)
    assert [each.code for each in rest.warnings] == ["interpolated"]


def test_unlike_spectra_are_not_subtracted():
    with pytest.raises(InputError, match="cannot be subtracted"):
        subtract(absorbance(X), Spectrum(X, X, "signal"))
    with pytest.raises(InputError, match="in common"):
        subtract(absorbance(X), absorbance(X, X + 5000))
    with pytest.raises(InputError, match="no band"):
        cancelling_factor(absorbance(band(1000, 1, 5)), absorbance(np.ones(X.size)))
