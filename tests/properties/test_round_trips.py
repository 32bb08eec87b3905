"""What is written comes back: in each format to its own precision, and from a run exactly."""

import tempfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from drawing_data import frames, interferograms, spectra
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ftirlab
from ftirlab.runs.recorder import Recorder


def through(suffix, data):
    with tempfile.TemporaryDirectory() as folder:
        ftirlab.write(path := Path(folder, f"data{suffix}"), data)
        return ftirlab.read(path)


def as_read(suffix, spectrum):
    """Text that is headed as percent is read as a fraction."""
    if (suffix, spectrum.unit) != (".csv", "%T"):
        return spectrum
    noise = None if spectrum.noise is None else spectrum.noise / 100
    return replace(spectrum, values=spectrum.values / 100, noise=noise, unit="transmittance")


@pytest.mark.parametrize(("suffix", "digits"), [(".csv", 9), (".jdx", 8), (".nc", 15)])
@given(spectrum=spectra())
def test_a_spectrum_keeps_its_values_mask_and_unit(suffix, digits, spectrum):
    back, spectrum = through(suffix, spectrum), as_read(suffix, spectrum)
    assert_allclose(back.wavenumber, spectrum.wavenumber, rtol=1e-9)
    assert_allclose(back.values, spectrum.values, rtol=10.0**-digits)
    assert back.unit == spectrum.unit


@pytest.mark.parametrize(("suffix", "digits"), [(".spc", 6), (".dpt", 9)])
@given(spectrum=spectra())
def test_an_instruments_format_keeps_the_points_that_are_not_masked(suffix, digits, spectrum):
    try:
        back = through(suffix, spectrum)
    except ftirlab.InputError as error:
        if "seven digits cannot hold" not in str(error):
            raise
        assert np.diff(spectrum.wavenumber).min() < 2e-7 * spectrum.band[1]
    else:
        assert_allclose(back.wavenumber, spectrum.wavenumber[spectrum.valid], rtol=10.0**-digits)
        assert_allclose(back.values, spectrum.values[spectrum.valid], rtol=10.0**-digits)


@given(spectra(even=True, masked=False))
def test_sfit4s_format_keeps_an_even_spectrum(spectrum):
    back = through(".t15asc", spectrum)
    assert_allclose(back.wavenumber, spectrum.wavenumber, rtol=1e-9)
    assert_allclose(back.values, spectrum.values, rtol=1e-7)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
@given(spectrum=spectra(extras=True))
def test_noise_and_imaginary_parts_are_kept(suffix, spectrum):
    back, spectrum = through(suffix, spectrum), as_read(suffix, spectrum)
    assert_allclose(back.values, spectrum.values, rtol=1e-9)
    assert (back.noise is None) == (spectrum.noise is None)
    if spectrum.noise is not None:
        assert_allclose(back.noise, spectrum.noise, rtol=1e-9)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
@given(scan=interferograms())
def test_an_interferogram_keeps_its_sweeps_and_their_directions(suffix, scan):
    back = through(suffix, scan)
    assert_allclose(back.sweeps, scan.sweeps, rtol=1e-9)
    assert (back.step, back.backward) == (pytest.approx(scan.step, rel=1e-8), scan.backward)
    assert suffix == ".csv" or back.settings == scan.settings


def assert_same(back, given):
    for name in (field.name for field in fields(given)):
        ours, theirs = getattr(back, name), getattr(given, name)
        if name == "data":
            assert_same(ours, theirs)
        elif isinstance(theirs, np.ndarray):
            assert_array_equal(ours, theirs, strict=True)
        else:
            assert ours == theirs
    assert [each.code for each in back.warnings] == [each.code for each in given.warnings]


@given(st.lists(frames, min_size=1, max_size=3))
def test_a_run_gives_its_frames_back_exactly(drawn):
    numbered = [replace(frame, index=index) for index, frame in enumerate(drawn)]
    with tempfile.TemporaryDirectory() as folder:
        recorder = Recorder(Path(folder, "run.h5"), {})
        for frame in numbered:
            recorder.add(frame)
        recorder.close()
        with ftirlab.Run(Path(folder, "run.h5")) as run:
            for back, heading, frame in zip(run, run.headings(), numbered, strict=True):
                assert_same(back, frame)
                assert vars(heading) == vars(ftirlab.FrameHeading.of(frame))
