"""Granules that the simulator has no part in: cloudy scenes from spectra of UMBC and NASA, with
the dead detectors and the noise that AIRS had in January 2003."""

import numpy as np
import pytest
from airs_data import (
    Scored,
    granule_of,
    l1c_real,
    l1c_simulated,
    real_granule_fields,
    really_dead,
    with_ammonia,
)
from support import planck

from ftirlab.airs.granule import Granule
from ftirlab.airs.shared_faults import leave_out_shared_faults
from ftirlab.analysis.cleaning import Doubt, Reason, Verdict
from ftirlab.physics.airs_channels import l1b_wavenumbers, l1c_sources, l1c_wavenumbers

X = l1c_wavenumbers()
PLUME, JOINT = slice(30, 36), slice(607, 611)


def scenes(data, cloud_tops=(215, 280), overcast=False):
    random = np.random.default_rng(0)
    tropical, cover = random.random((2, 90, 1))
    clear = tropical * l1c_simulated(data) + (1 - tropical) * l1c_real(data, "radiance_model")
    stratosphere = (X < 700) | ((X > 2280) & (X < 2375))
    cloudy = np.where(stratosphere, clear, np.minimum(clear, random.uniform(*cloud_tops, (90, 1))))
    cover = 1 if overcast else cover**2
    return (1 - cover) * planck(X, clear) + cover * planck(X, cloudy)


def measured(data, truth):
    noise = real_granule_fields(data)["NeN"]
    fields = granule_of(truth, really_dead(data)) | {"NeN": noise}
    # Level 1C drops the ends of the modules that meet at 851 cm-1. Cloud edges are judged there.
    fields["radiances"][0, :, JOINT] = [
        np.interp(l1b_wavenumbers()[JOINT], X, each) for each in truth
    ]
    live = fields["radiances"] != -9999
    fields["radiances"] += live * np.random.default_rng(1).normal(0, noise, live.shape)
    return fields


def place(detector):
    return np.flatnonzero(l1c_sources() == detector).item()


def silently_wrong(scored, sigmas):
    product = scored.product
    return (product.reason > 0) & (scored.sigmas > sigmas) & (product.doubt == Doubt.NONE)


@pytest.fixture(scope="module")
def faulty(data):
    fields = measured(data, truth := scenes(data))
    radiance = fields["radiances"]
    radiance[..., 2300], radiance[..., 810] = 0, radiance[..., 810].mean()
    radiance[..., 1000] *= 1.3
    fields["CalFlag"][:, 1000] = 32  # a fault of the gain
    radiance[..., 941] *= 1.8  # noisy, and as far off as in the real Level 1B spectrum
    radiance[..., 500] *= 1.2
    radiance[..., 1104:1262] = -9999
    return Scored(fields, truth)


@pytest.mark.parametrize("detector", [2300, 810, 1000, 941, 500])
def test_a_fault_that_all_spectra_share_is_neither_learnt_nor_passed_on(faulty, detector):
    at = ..., place(detector)
    replaced = faulty.product.reason[at] > 0
    assert (replaced | (faulty.product.doubt[at] == Doubt.KEPT_OUTLIER)).all()
    assert replaced.mean() > 0.9
    assert np.abs(faulty.error[at][replaced]).max() < 1


def test_the_faults_that_no_flag_shows_are_named(faulty):
    (notice,) = (each for each in faulty.model.warnings if each.code == "shared-faults")
    assert "501, 942" in notice


def test_the_lines_within_a_dead_module_are_doubted(faulty):
    module = np.isin(l1c_sources(), range(1104, 1262))
    assert np.abs(faulty.error[..., module]).max() > 3
    assert silently_wrong(faulty, 3)[..., module].mean() < 0.003


def test_a_plume_over_the_whole_granule_is_no_fault_of_the_detectors(data):
    radiance = measured(data, with_ammonia(data, X, scenes(data), 10))["radiances"][0]
    assert not leave_out_shared_faults(np.where(radiance == -9999, np.nan, radiance))


@pytest.fixture(scope="module")
def plume(data):
    truth = scenes(data)
    truth[PLUME] = with_ammonia(data, X, truth[PLUME], 3)
    return Scored(measured(data, truth), truth)


def test_a_granule_that_teaches_itself_keeps_the_narrow_lines_of_its_plume(plume):
    assert not (plume.product.reason[0, PLUME] == Reason.SPIKE_DOWN).any()


def test_the_gaps_of_a_plume_are_doubted_and_hardly_any_others(plume):
    gap = (X > 904) & (X < 911)
    assert np.abs(plume.error[0, PLUME, gap]).max() > 4
    assert not silently_wrong(plume, 4)[0, PLUME, gap].any()
    assert np.mean(np.delete(plume.product.doubt[0], PLUME, axis=0)[:, gap] > 0) < 0.01


def test_a_gap_is_no_surer_than_the_doubted_values_that_fill_it(data, plume):
    fields = measured(data, truth := scenes(data))
    fields["radiances"][0, :10, 1262:1368] *= 1.15
    scored, gap = Scored(fields, truth, plume.model), (X > 1137) & (X < 1216.5)
    assert np.nanmax(np.abs(scored.error[0, :10, gap])) > 4
    assert not silently_wrong(scored, 4)[0, :10, gap].any()


def test_the_noise_over_the_coldest_clouds_is_taken_for_no_gas(data):
    truth = scenes(data, (185, 205), overcast=True)
    assert np.mean(Scored(measured(data, truth), truth).product.verdict != Verdict.FAMILIAR) < 0.05


@pytest.mark.parametrize(
    ("field", "value", "code"),
    [("state", 2, "footprints-withheld"), ("NeN", -9999, "noise-unknown")],
)
def test_the_cause_of_empty_spectra_is_named(field, value, code):
    fields = granule_of(planck(X, 280.0))
    assert not Granule("sound", fields).warnings
    fields[field][:] = value
    assert [each.code for each in Granule("spoilt", fields).warnings] == [code]
