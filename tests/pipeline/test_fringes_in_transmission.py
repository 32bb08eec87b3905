import numpy as np
import pytest

from ftirlab import Frame, Spectrum
from ftirlab.pipeline import Pipeline


def test_the_gas_fit_gets_the_transmittance_without_its_fringes():
    x, noise = np.arange(800.0, 1200.0, 0.25), np.random.default_rng(1).normal
    source, fringe = 1 + x / 1000, 1 + 0.02 * (np.cos(2 * np.pi * x / 4.2) - 1)
    pipeline = Pipeline(
        {
            "absorbance": {"enabled": True},
            "channeling": {"enabled": True},
            "gas": {"enabled": False},
        }
    )
    for role, values in (("background", source), ("sample", source * fringe)):
        beam = Spectrum(x, values + noise(0, 2e-4, x.size), "signal")
        outcome = pipeline.process(Frame(beam, role, role=role))[-1]
    assert outcome.readings["strongest_fringe"].value == pytest.approx(20, abs=0.2)
    assert outcome.products["transmittance"].values == pytest.approx(fringe.mean(), abs=1e-3)
