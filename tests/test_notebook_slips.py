"""Slips that are easily made in a notebook must not give a silent wrong number."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import ftirlab

X = np.arange(800.0, 1200)
WALL = ftirlab.planck(X, 300)


def test_a_printed_spectrum_shows_its_warnings():
    assert "Warning: Clipped." in str(ftirlab.Spectrum(X, WALL, warnings=("Clipped.",)))


def test_points_that_numpy_masks_stay_out_of_a_fit():
    spoilt = np.ma.masked_greater(np.where(X < 900, 1000, WALL), 999)
    spectrum = ftirlab.Spectrum(X, spoilt, ftirlab.RADIANCE)
    assert spectrum.valid.sum() == 300
    assert ftirlab.fit_temperature(spectrum).temperature.value == pytest.approx(300, abs=1e-3)


def test_one_number_is_the_noise_of_every_point():
    table = ftirlab.Spectrum(X, WALL, noise=0.05).crop((900, 902)).to_pandas()
    assert list(table.noise) == [0.05] * 3


def test_noise_of_another_length_is_not_cropped_onto_the_wrong_points():
    with pytest.raises(ftirlab.InputError, match="400 points, but 500 values of noise"):
        ftirlab.Spectrum(X, WALL, noise=np.ones(500)).crop((900, 1000))


def test_a_descending_axis_is_told_how_to_turn():
    with pytest.raises(ftirlab.InputError, match="Reverse both"):
        ftirlab.Spectrum(X[::-1], WALL)


def test_a_shared_plot_names_each_of_its_units_once():
    axes = Figure().subplots()
    for unit in ("absorbance", "transmittance", "absorbance"):
        ftirlab.Spectrum(X, WALL, unit).plot(axes)
    assert axes.get_ylabel() == "Absorbance\nTransmittance"


@pytest.mark.parametrize("raw", ["signal", ""])
def test_a_radiance_over_a_raw_background_is_doubted(raw):
    radiance = ftirlab.Spectrum(X, WALL, ftirlab.RADIANCE)
    mixed = ftirlab.absorbance(radiance, ftirlab.Spectrum(X, 2 * WALL, raw))
    alike = ftirlab.absorbance(radiance, ftirlab.Spectrum(X, 2 * WALL, ftirlab.RADIANCE))
    assert [each.code for each in mixed.warnings] == ["unlike-units"]
    assert not alike.warnings
