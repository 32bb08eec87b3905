"""What a notebook shows of spectra and results, and the way to pandas and xarray."""

import base64
import io
import re

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from PIL import Image

import ftirlab

X = np.arange(800.0, 1200)
DOUBT = ftirlab.Notice("It is <b>saturated</b>.", "saturated", "test")


def wall(kelvin=295, **more):
    return ftirlab.Spectrum(X, ftirlab.planck(X, kelvin), ftirlab.RADIANCE, f"{kelvin} K", **more)


def picture_in(page):
    return Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', page)[1])))


def test_a_spectrum_shows_its_picture_and_its_warnings_as_text():
    page = wall(warnings=(DOUBT,))._repr_html_()
    assert "It is &lt;b&gt;saturated&lt;/b&gt;." in page
    assert picture_in(page).width > 700


def test_spectra_overlay_in_colours_of_their_own():
    axes = Figure().subplots()
    for kelvin in (280, 300):
        assert wall(kelvin).plot(axes) is axes
    assert len({line.get_color() for line in axes.lines}) == 2
    assert axes.lines[1].get_ydata() == pytest.approx(ftirlab.planck(X, 300))
    assert [text.get_text().strip() for text in axes.get_legend().get_texts()] == ["280 K", "300 K"]


def test_a_spectrum_keeps_its_unit_noise_and_warnings_in_pandas_and_xarray():
    spectrum = wall(noise=X * 0 + 0.2, warnings=(DOUBT,))
    table, array = spectrum.to_pandas(), spectrum.to_xarray()
    assert table.loc[1000.0].to_dict() == {"value": ftirlab.planck(1000, 295), "noise": 0.2}
    assert table.attrs == array.attrs == {"units": ftirlab.RADIANCE, "warnings": DOUBT}
    array *= 2
    assert spectrum.values == pytest.approx(ftirlab.planck(X, 295))


def test_several_spectra_make_one_array_only_if_they_are_alike():
    array = ftirlab.to_xarray([wall(280), wall(300, noise=X * 0 + 1).crop((900, 1000))])
    assert dict(array.sizes) == {"spectrum": 2, "wavenumber": 101}
    assert array.noise.sel(spectrum="280 K").isnull().all()
    assert array.wavenumber.attrs == {"units": "cm-1"}
    with pytest.raises(ftirlab.InputError, match="differ in their unit"):
        ftirlab.to_xarray([wall(), ftirlab.Spectrum(X, X)])
    with pytest.raises(ftirlab.InputError, match="different wavenumber grid"):
        ftirlab.to_xarray([wall(), ftirlab.Spectrum(X + 0.5, X, ftirlab.RADIANCE)])


def test_trends_equal_the_results_and_can_be_saved(tmp_path):
    with ftirlab.open_bench("simulated") as lab:
        assert "0 frames" in lab.analysis._repr_html_()
        assert lab.analysis.to_pandas().empty
        lab.set("hot", "60C")
        lab.wait("hot")
        frames = [lab.acquire(scene) for scene in ("cold", "hot", "wall", "skin", "wall")]
        analysis = lab.analysis
    analysis.to_xarray().to_netcdf(tmp_path / "trends.nc", engine="h5netcdf")
    trends = xarray.load_dataset(tmp_path / "trends.nc", engine="h5netcdf")
    last = analysis.results["temperature"]["wall"]["temperature"]
    assert trends.label.values.tolist() == ["wall", "skin", "wall"]
    assert trends.temperature[-1] == last["value"]
    assert trends.temperature_uncertainty[-1] == last["uncertainty"]
    assert trends.temperature.units == "K"
    seconds = trends.time.values[-1].astype("datetime64[ms]").astype(float) / 1000
    assert seconds == pytest.approx(frames[-1].time, abs=0.002)
    assert "temperature, skin" in repr(analysis)
    assert picture_in(analysis._repr_html_()).width > 700
