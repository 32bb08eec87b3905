import numpy as np
import pytest
from airs_data import iasi_draws
from support import cli

from ftirlab_simulators.airs import AirsSimulator


@pytest.fixture(scope="session")
def simulator():
    return AirsSimulator()


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airs")
    cli("airs", "simulate", "-o", folder, "--scans", 2, "--granules", 5)
    return folder


@pytest.fixture(scope="session")
def simulated_model(simulated):
    more = ["--gaps", simulated / "gaps.npz", "--first-set", simulated / "first.npz"]
    cli(
        "airs",
        "train",
        simulated / "AIRS*",
        *more,
        "--components",
        50,
        "-o",
        simulated / "model.h5",
    )
    return simulated / "model.h5"


@pytest.fixture(scope="session")
def real_model(data, tmp_path_factory):
    """From UMBC's computed spectra, with gap fill from IASI."""
    folder = tmp_path_factory.mktemp("real")
    wavenumber, radiance = iasi_draws(data, 100)
    np.savez(folder / "iasi.npz", wavenumber=wavenumber, radiance=radiance)
    spectra = data / "airs/l1b_simulated_48.npz"
    trained = cli("airs", "train", spectra, "--gaps", folder / "iasi.npz", "-o", folder / "m.h5")
    assert trained["shift"]
    assert trained["own_gaps"]
    return folder / "m.h5"
