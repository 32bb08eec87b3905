import numpy as np
import pytest
from support import planck

import ftirlab


class Grating:
    """An instrument that is not AIRS: 400 channels, and scenes with five degrees of freedom."""

    wavenumber = np.arange(800.0, 1200.0)

    def temperature(self, count, seed):
        x, random = self.wavenumber, np.random.default_rng(seed)
        shapes = [x * 0 + 1, (x - 1000) / 200, np.sin(x / 2.1), np.sin(x / 5.3), np.cos(x / 17)]
        return 280 + random.normal(0, [12, 3, 4, 3, 2], (count, 5)) @ np.array(shapes)

    def radiance(self, count, seed, change=0.0):
        noise = np.random.default_rng(seed + 99).normal(0, 0.1, (count, self.wavenumber.size))
        return planck(self.wavenumber, self.temperature(count, seed) + noise + change)

    def error(self, radiance, seed):
        found = ftirlab.brightness_temperature(self.wavenumber, radiance)
        return found - self.temperature(len(found), seed)


@pytest.fixture(scope="session")
def grating():
    return Grating()


@pytest.fixture(scope="session")
def model(grating):
    return ftirlab.train_cleaning(grating.wavenumber, grating.radiance(200, 0))
