import numpy as np
import pytest
from airs_data import table

from ftirlab.physics import airs_channels


def test_level_1c_channels_are_the_real_ones(data):
    real = table(data / "airs/l1c_channels.csv")
    sources = airs_channels.l1c_sources()
    assert np.array_equal(airs_channels.l1c_wavenumbers(), real["wavenumber"])
    assert np.array_equal(np.where(sources < 2378, sources + 1, 0), real["l1b_channel"])


def test_modules_are_the_real_ones(data):
    names = np.array(list(airs_channels.MODULES))[airs_channels.module_numbers()]
    assert np.array_equal(names, table(data / "airs/l1b_channels.csv")["module"])


def test_no_caller_can_change_the_channels_of_the_next():
    for shared in (airs_channels.l1b_wavenumbers(), airs_channels.l1c_sources()):
        with pytest.raises(ValueError, match="read-only"):
            shared[0] = 0


def test_the_gaps_lie_where_no_detector_does():
    detectors, gaps = airs_channels.l1b_wavenumbers(), airs_channels.gap_wavenumbers()
    assert (detectors.size, gaps.size) == (2378, 331)
    assert not np.isin(gaps, detectors).any()
