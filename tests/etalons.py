"""Films and cells from Airy's formula, which the analysis does not use; and spectra without any."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ftirlab import Spectrum


def airy(x, thickness, index, *, reflectance=None, wedge=0.0, reflected=False):
    """Thickness and its spread across the beam are in micrometres. A wedge makes fringes fade."""
    reflectance = reflectance or ((index - 1) / (index + 1)) ** 2
    finesse = 4 * reflectance / (1 - reflectance) ** 2
    across = thickness + wedge * np.linspace(-0.5, 0.5, 41 if wedge else 1)
    half_angle = 2 * np.pi * index * 1e-4 * np.outer(across, x)
    through = np.mean(1 / (1 + finesse * np.sin(half_angle) ** 2), axis=0)
    return 1 - through if reflected else through


def bands(x, random, count=10):
    """The transmittance of a solid: bands at random places, most of them in the fingerprint."""
    centres = np.where(
        random.random(count) < 0.7,
        random.uniform(600, 1750, count),
        random.uniform(2800, 3500, count),
    )
    depths, widths = 10 ** random.uniform(-1.5, 0.5, count), random.uniform(4, 30, count)
    return np.exp(-np.sum(depths / (1 + ((x[:, None] - centres) / widths) ** 2), axis=1))


def exported(x, values, random):
    """With noise, in one of the usual units, and perhaps with rounded wavenumbers."""
    values = values + random.normal(0, 10 ** random.uniform(-4, -2.3), x.size)
    x = np.round(x, random.choice([1, 2, 6]))
    unit = str(random.choice(["transmittance", "%T", "absorbance"]))
    if unit == "absorbance":
        return Spectrum(x, -np.log10(np.maximum(values, 1e-6)), unit)
    return Spectrum(x, values * (100 if unit == "%T" else 1), unit)


def _axis(random):
    low = random.uniform(400, 1500)
    step = random.choice([0.482, 0.964, 1.929, 3.857])
    return np.arange(low, low + random.uniform(1500, 4500), step)


def hostile_film(seed):
    """A spectrum with at least four swings, the true thickness in micrometres, and the index."""
    random = np.random.default_rng(seed)
    x, index = _axis(random), float(random.choice([1, 1.5, 1.6, 2.4, 3.42, 4]))
    period = np.exp(random.uniform(np.log(6 * (x[1] - x[0])), np.log(np.ptp(x) / 4)))
    thickness = 5e3 / period / index
    values = airy(
        x,
        thickness,
        index,
        reflectance=random.choice([0.03, 0.17, 0.6, 0.85]) if index == 1 else None,
        wedge=random.choice([0, random.uniform(0.3, 1.5)]) * 5e3 / index / x[-1],
        reflected=index > 1 and random.random() < 0.3,
    )
    values *= bands(x, random) if index > 1 and random.random() < 0.6 else 1
    return exported(x, values * np.linspace(1, 0.8, x.size), random), thickness, index


def solid(seed):
    random = np.random.default_rng(seed)
    x = _axis(random)
    humps = np.exp(
        -(((x[:, None] - random.uniform(0, 6000, 6)) / random.uniform(200, 900, 6)) ** 2)
    )
    values = bands(x, random, random.integers(1, 30)) * np.exp(-humps @ random.uniform(0, 0.4, 6))
    return exported(x, values, random)


def gas_band(seed):
    """Both branches of a linear molecule like CO2, CO, HBr, HCl or HF, at any resolution."""
    random = np.random.default_rng(seed)
    rotation, centre = random.choice([0.78, 1.93, 8.5, 10.6, 20.9]), random.uniform(2100, 3900)
    m = np.delete(np.arange(-60, 61), 60)
    strengths = np.abs(m) * np.exp(-rotation * m * (m - 1) / 207)
    positions = centre + 2 * rotation * m - random.uniform(0.005, 0.03) * rotation * m**2
    step = random.choice([0.05, 0.1, 0.25, 0.5]) * rotation
    half = random.uniform(20, 70) * np.sqrt(rotation) * random.choice([1, 3])
    half = max(half, 30 * step)
    x = np.arange(centre - half, centre + half, step / 4)
    lines = strengths / (1 + ((x[:, None] - positions) / (step / 2)) ** 2)
    depth = 10 ** random.uniform(-1.5, 0.7) * lines.sum(axis=1) / strengths.max()
    values = gaussian_filter1d(np.exp(-depth), 4)[::4]
    return Spectrum(x[::4], values + random.normal(0, 10 ** random.uniform(-4, -2.3), values.size))
