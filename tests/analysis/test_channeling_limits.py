"""Any axis gives a result or our own error; wide ranges; and what the upper limit promises."""

import json
from contextlib import suppress

import numpy as np
import pytest
from etalons import airy
from hypothesis import given, settings
from hypothesis import strategies as st

from ftirlab import InputError, Spectrum, fit_channeling, read
from ftirlab.core.json_text import to_json
from ftirlab.core.notice import has_code

SHAPES = {
    "flat": lambda x, period: np.ones(x.size),
    "sine": lambda x, period: 1 + 0.01 * np.cos(2 * np.pi * x / period),
    "cavity": lambda x, period: airy(x, 5e3 / period, 1, reflectance=0.9),
    "comb": lambda x, period: airy(x, 5e3 / period, 1, reflectance=0.9, reflected=True),
    "half dark": lambda x, period: (x > x.mean()) * (1 + 0.5 * np.cos(2 * np.pi * x / period)),
}


@st.composite
def exports(draw):
    step = draw(st.sampled_from([0.0019, 0.06, 0.1205, 0.482117, 0.964, 1.9285, 7.7]))
    x = draw(st.floats(1, 6000)) + step * np.arange(draw(st.integers(30, 2200)))
    values = SHAPES[draw(st.sampled_from(list(SHAPES)))](x, step * draw(st.floats(1.5, 600)))
    values += np.random.default_rng(0).normal(0, draw(st.sampled_from([0, 1e-4, 0.03])), x.size)
    gap = draw(st.integers(0, x.size))
    values[gap : gap + draw(st.sampled_from([0, 1, 300]))] = np.nan
    x, kept = np.unique(x.round(draw(st.integers(0, 5)) + 2 * (step < 0.1)), return_index=True)
    low, share = draw(st.floats(-0.1, 0.6)), draw(st.floats(0.3, 1.2))
    band = max(x[0] + low * np.ptp(x), 0), x[0] + (low + share) * np.ptp(x)
    unit = draw(st.sampled_from(["", "%T", "absorbance"]))
    return Spectrum(x, values[kept], unit), draw(st.sampled_from([None, band]))


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(exports())
def test_any_export_gives_a_possible_result_or_our_own_error(export):
    spectrum, band = export
    with suppress(InputError):
        fit = fit_channeling(spectrum, range=band)
        sizes = [beam["amplitude"]["value"] for beam in json.loads(to_json(fit.to_json()))["beams"]]
        assert sizes == sorted(sizes, reverse=True)
        assert all(0 <= size <= 1 for size in sizes)
        assert 0 < fit.upper_limit <= 1
        assert np.array_equal(fit.corrected.valid, spectrum.valid)


@pytest.mark.parametrize(("step", "decimals"), [(0.482117, 1), (0.482117, 2), (1.9285, 0)])
def test_rounded_wavenumbers_make_no_ghosts(step, decimals):
    x, period = 2000 + step * np.arange(900), 3.7 * step
    values = np.linspace(1, 2, x.size) * (1 + 0.01 * np.cos(2 * np.pi * x / period))
    values += np.random.default_rng(0).normal(0, 2e-5, x.size)
    (beam,) = fit_channeling(Spectrum(x.round(decimals), values), model="IP").beams
    assert (beam.period.value, beam.amplitude.value) == pytest.approx((period, 0.01), rel=2e-3)


@pytest.mark.parametrize("points", [300, 900])
def test_an_export_that_is_padded_with_zeros(points):
    x = np.arange(points, dtype=float) + 1000
    fit = fit_channeling(Spectrum(x, (x > x.mean()) * (1 + 0.5 * np.cos(2 * np.pi * x / 26))))
    assert np.isfinite(fit.corrected.values).all()
    assert fit.measured.values[fit.used].any()


def test_half_of_a_range_that_holds_only_padding():
    place = np.arange(402)
    fit = fit_channeling(Spectrum(1 + 0.06 * place, (place > 200) * (1 - 0.25 * (-1.0) ** place)))
    assert np.isfinite(fit.corrected.values).all()


def test_a_fringe_at_the_upper_limit_is_found_and_a_much_weaker_one_is_not():
    random, x = np.random.default_rng(0), np.arange(900, 920, 0.02)
    found = {1: 0, 0.15: 0}
    for _ in range(20):
        limit = fit_channeling(Spectrum(x, random.normal(1, 1e-3, x.size))).upper_limit
        wave = np.cos(2 * np.pi * x / random.uniform(0.1, 3))
        for share in found:
            values = random.normal(1, 1e-3, x.size) + share * limit * wave
            found[share] += bool(fit_channeling(Spectrum(x, values)).beams)
    assert found[1] >= 18
    assert found[0.15] <= 2


def test_the_limit_allows_for_lines_that_a_fringe_would_unmask(data):
    sun = read(data / "solar" / "thule_20190414_750-1350.bnr.gz").crop((1120, 1135))
    blank = fit_channeling(sun)
    assert blank.upper_limit_below(0.1) < blank.upper_limit / 5
    found = 0
    for period in np.geomspace(0.1, 1.8, 6):
        wave = blank.upper_limit * np.cos(2 * np.pi * sun.wavenumber / period)
        beams = fit_channeling(Spectrum(sun.wavenumber, sun.values * (1 + wave))).beams
        found += any(beam.period.value == pytest.approx(period, rel=0.03) for beam in beams)
    assert found >= 5


def test_a_fringe_in_one_part_of_a_wide_range_with_a_dark_end():
    x = np.arange(500, 2500, 0.1)
    fringe = 7e-4 * np.cos(2 * np.pi * x / 0.9) * (np.abs(x - 1560) < 70)
    values = (x > 750) * (1 + fringe) + np.random.default_rng(0).normal(0, 1e-3, x.size)
    fit = fit_channeling(Spectrum(x, values))
    assert fit.beams[0].period.value == pytest.approx(0.9, rel=1e-3)
    low, high = fit.beams[0].band
    assert 1400 < low < 1560 < high < 1750
    mean = 7e-4 * (min(high, 1630) - max(low, 1490)) / (high - low)
    assert abs(fit.beams[0].amplitude.value - mean) < 3 * fit.beams[0].amplitude.uncertainty < mean
    assert has_code(fit.warnings, "no-light")


def test_a_wide_solar_range_shows_its_fringe(data):
    thule = read(data / "solar" / "thule_20190414_750-1350.bnr.gz")
    (beam,) = fit_channeling(thule, range=(700, 1100)).beams
    assert beam.period.value == pytest.approx(0.1876, rel=0.002)
    assert beam.amplitude.value == pytest.approx(1.6e-3, rel=0.3)
