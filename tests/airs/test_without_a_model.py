"""Level 1C from a granule alone. None of these spectra went into the shipped tables."""

import runpy

import numpy as np
import pytest
from airs_data import Scored, granule_of, l1c_real, real_granule_fields, really_dead
from support import ROOT, planck

from ftirlab.airs.first_pass import ComputedLines
from ftirlab.airs.shipped import shipped_gap_weights, shipped_lines
from ftirlab.analysis.cleaning import Doubt, Reason
from ftirlab.core.errors import InputError
from ftirlab.physics.airs_channels import l1c_sources, l1c_wavenumbers
from ftirlab.physics.radiation import planck_slope

X = l1c_wavenumbers()


@pytest.fixture(scope="module")
def alone(simulator):
    return Scored.simulated(simulator.granule(1, 3))


@pytest.fixture(scope="module")
def real(data):
    return planck(X, l1c_real(data))


def test_a_simulated_granule_gets_its_dead_and_cross_wired_channels_back(alone):
    assert (alone.product.radiance != -9999).all()
    for reason in (Reason.MISSING, Reason.LISTED_AS_BAD, Reason.NOISY):
        assert alone.rms(reason) < 0.6
        assert alone.within(3, reason) > 0.98


def test_gaps_among_lines_that_the_weights_do_not_know_are_marked_as_poor(alone):
    product = alone.product
    poor = product.doubt == Doubt.POOR_FILL
    assert alone.rms(Reason.GAP) > 2
    assert alone.within(3, Reason.GAP) > 0.98
    assert np.sqrt(np.mean(alone.error[(product.reason > 0) & ~poor] ** 2)) < 0.4
    assert np.array_equal(product.fill_uncertainty > 0, product.reason > 0)


@pytest.mark.parametrize(
    ("copies", "nedt", "learnt"), [(1, 0, False), (70, 0, False), (70, 0.2, True)]
)
def test_the_real_level_1c_spectrum_comes_back(data, real, copies, nedt, learnt):
    noise = np.random.default_rng(0).normal(0, nedt * planck_slope(X, 250.0), (copies, X.size))
    scored = Scored(granule_of(real + noise, really_dead(data)), real)
    assert ("shipped-components" not in [each.code for each in scored.model.warnings]) == learnt
    for reason in (Reason.GAP, Reason.MISSING, Reason.LISTED_AS_BAD):
        assert scored.rms(reason) < 0.6
        assert scored.within(3, reason) > 0.97
    assert 0.6 < scored.within(1, Reason.GAP) < 0.9


def test_a_dead_module_is_filled_and_marked(simulator):
    granule = simulator.granule(1, 1)
    granule.fields["radiances"][..., 1654:1760] = -9999
    scored, module = Scored.simulated(granule), np.isin(l1c_sources(), range(1656, 1760))
    assert (scored.product.doubt[..., module] == Doubt.POOR_FILL).all()
    assert np.mean(scored.sigmas[..., module] < 3) > 0.9
    assert "poor-dead-channels" in [each.code for each in scored.model.warnings]


def test_the_real_level_1b_spectrum_loses_its_outlier(data):
    scored = Scored(real_granule_fields(data), planck(X, 260.0))  # the window of that cloud
    (outlier,) = np.flatnonzero(l1c_sources() == 941)
    assert scored.product.reason[0, 0, outlier]
    around = scored.error[0, 0, outlier - 1 : outlier + 2]
    assert np.ptp(around) < 1.5
    assert (np.abs(scored.error + 20) < 40).all()


def test_the_shipped_tables_are_what_the_tool_computes(data):
    tool = runpy.run_path(str(ROOT / "tools/make_airs_tables.py"))
    tables, weights = tool["tables"](data / "airs", batches=1), shipped_gap_weights()
    assert shipped_lines().mean == pytest.approx(tables["mean"], abs=1e-3)
    assert np.abs(shipped_lines().variations) == pytest.approx(abs(tables["variations"]), abs=0.02)
    assert np.median(weights.error / tables["gap_error"]) == pytest.approx(1, abs=0.1)


def test_a_first_set_with_a_hole_is_refused():
    radiance = np.ones((9, 2378))
    radiance[3, 7] = 0
    with pytest.raises(InputError, match="every channel"):
        ComputedLines.of(radiance)
