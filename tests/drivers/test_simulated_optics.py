import numpy as np
import pytest

from ftirlab_simulators.world.air import FINE_STEP, FIRST_BIN, WAVENUMBER
from ftirlab_simulators.world.interferometer import _near_zero_path


@pytest.mark.parametrize(("size", "reach"), [(2**18, 224), (2**18, 7111), (2**20, 15999)])
def test_the_short_transform_equals_the_whole_one(size, reach):
    spectrum = [1, 1j] @ np.random.default_rng(0).normal(size=(2, WAVENUMBER.size))
    whole = np.fft.irfft(np.r_[np.zeros(FIRST_BIN), spectrum], size) * size * FINE_STEP / 2
    found = _near_zero_path(spectrum, size, reach)
    np.testing.assert_allclose(found, whole[np.arange(-reach, reach)], rtol=0, atol=1e-11)
