"""Gap-free spectra for the tests and benchmarks of AIRS. ``data`` is the shared data folder."""

import numpy as np

from ftirlab.physics.airs_channels import DETECTORS, l1c_sources, l1c_wavenumbers
from ftirlab.physics.radiation import brightness_temperature, planck

IASI_WAVENUMBERS = 645 + 0.25 * np.arange(8461)


def iasi_draws(data, count, seed=0, spread=0.5):
    """Wavenumbers, and random radiances from the IASI eigenvectors.

    The three bands are drawn independently. At their full spread, many radiances are negative.
    """
    random = np.random.default_rng(seed)
    bands = []
    with np.load(data / "airs" / "iasi_eigenvectors.npz") as basis:
        for band in ("band1", "band2", "band3"):
            sigma = spread * np.sqrt(basis[f"{band}_eigenvalues"])
            scores = sigma * random.standard_normal((count, sigma.size))
            scaled = basis[f"{band}_mean"] + scores @ basis[f"{band}_eigenvectors"]
            bands.append(scaled * basis[f"{band}_nedr"] * 1e5)
    return IASI_WAVENUMBERS, np.hstack(bands)


def iasi_real(data):
    """Wavenumbers, and the radiances of 90 real spectra over Antarctica."""
    with np.load(data / "airs" / "iasi_real_90.npz") as spectra:
        return spectra["wavenumber"], spectra["radiance"]


def l1c_real(data, column="radiance"):
    """Brightness temperatures of the real Level 1C spectrum, or of its ``radiance_model``."""
    table = np.genfromtxt(data / "airs" / "l1c_real_2023-04-02_g049.csv", delimiter=",", names=True)
    return brightness_temperature(l1c_wavenumbers(), table[column])


def l1c_simulated(data):
    return np.loadtxt(data / "airs" / "l1c_simulated_profile1.csv", delimiter=",", skiprows=1)[:, 2]


def split_l1c(temperature):
    """Level 1C spectra as the detectors (NaN where dropped) and the gap channels."""
    temperature = np.atleast_2d(temperature)
    both = np.full((len(temperature), l1c_sources().max() + 1), np.nan, np.float32)
    both[:, l1c_sources()] = temperature
    return both[:, :DETECTORS], both[:, DETECTORS:]


def rippled_scenes(wavenumber, count, seed=0):
    """Radiances of made-up scenes: a surface, and two absorbers that ripple in wavenumber."""
    surface, first, second = (
        np.random.default_rng(seed).uniform([230, 2, 0], [310, 15, 5], (count, 3)).T[..., None]
    )
    phase = 2 * np.pi * 1200 * np.log(wavenumber)  # one turn in a channel's width
    dips = first * (1 + np.sin(phase / 2.3)) + second * (1 + np.sin(phase / 7.1))
    return planck(wavenumber, surface - dips)
