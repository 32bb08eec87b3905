import numpy as np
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
