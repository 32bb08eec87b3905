"""The keywords of `clean`, and what a notebook shows of its model and its result."""

import inspect

import numpy as np
import pytest
from matplotlib.figure import Figure

from ftirlab import InputError, clean
from ftirlab.analysis.cleaning import CleaningLimits


def test_the_keywords_are_the_limits_with_their_defaults(grating, model):
    keywords = list(inspect.signature(clean).parameters.values())[3:]
    assert {each.name: each.default for each in keywords} == dict(CleaningLimits())
    with pytest.raises(InputError, match="bad_channels"):
        clean(model, grating.wavenumber, grating.radiance(1, 1), bad_chanels=[3])


def test_the_plot_shows_the_most_repaired_spectrum_before_and_after(grating, model):
    x, given = grating.wavenumber[::-1], grating.radiance(3, 1)[:, ::-1]
    given[0, 7], given[2, [20, 90]] = 300, (200, -9999)
    result = clean(model, x, given)
    assert result.discarded.tolist() == [300, 200, -9999]
    after, replaced, before = result.plot(Figure().subplots()).lines
    assert np.array_equal(after.get_ydata(), result.radiance[2, ::-1])
    assert replaced.get_xdata().tolist() == [1179, 1109]
    given[2, 90] = np.nan
    assert np.array_equal(before.get_ydata(), given[2, ::-1], equal_nan=True)
    assert "1 missing, 2 spike up" in result._repr_html_()


def test_a_spectrum_that_is_left_alone_shows_why(grating, model):
    result = clean(model, grating.wavenumber, np.full(400, np.nan))
    assert "nothing was filled" in repr(result)
    assert "1 empty" in result._repr_html_()


def test_a_model_shows_the_noise_of_its_channels(model):
    (scatter,) = model.plot(Figure().subplots()).lines
    assert np.median(scatter.get_ydata()) == pytest.approx(0.1, rel=0.1)
    assert "200 spectra, with 400 channels" in repr(model)
