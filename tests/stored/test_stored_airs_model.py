"""An AIRS model as 0.1.0 saved it, from 19 simulated spectra, with its buddy lists cut to six."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from airs_data import Scored

from ftirlab.airs.model import AirsModel
from ftirlab.analysis.cleaning import CleaningModel, Reason
from ftirlab_simulators.airs import AirsSimulator

PATH = Path(__file__).parent / "more_of_0.1.0" / "airs.h5"


@pytest.fixture(scope="module")
def model():
    return AirsModel.load(PATH)


def test_it_opens_whole(model):
    assert (model.cleaning.spectra, len(model.cleaning.basis), model.gaps.spectra) == (19, 12, 64)
    assert model.simulated
    assert model.simulated_gaps
    assert model.gaps.channels[0].tolist() == [60, 97, 124, 138]
    assert model.gaps.weights[0] == pytest.approx([0.2290, 0.2548, 0.2299, 0.2863], abs=1e-4)
    assert (model.shift.a[300], model.shift.b[300]) == pytest.approx((0.9564, 0.0799), abs=1e-4)
    assert "as few as 64" in " ".join(model.warnings)
    stored = CleaningModel.load(PATH)
    live = stored.channels.measured
    assert np.allclose(model.cleaning.basis.components[:, live], stored.basis.components[:, live])


def test_it_cleans_and_its_dead_channels_are_no_longer_interpolated(model):
    granule = AirsSimulator().granule(1, 1)
    now = Scored.simulated(granule, model)
    before = Scored.simulated(granule, replace(model, cleaning=CleaningModel.load(PATH)))
    assert now.rms(Reason.GAP) < 0.6
    assert now.rms(Reason.LISTED_AS_BAD) < 0.6 < 2 < before.rms(Reason.LISTED_AS_BAD)
    for each in (now, before):
        assert np.mean(each.sigmas[each.product.reason > Reason.GAP] < 3) > 0.98
    assert "interpolated" not in " ".join(model.warnings)
