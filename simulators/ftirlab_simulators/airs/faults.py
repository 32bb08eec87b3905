"""What the instrument does to true radiances. Each function changes its first argument."""

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.airs_channels import MODULES, l1b_wavenumbers
from ftirlab.physics.radiation import brightness_temperature, planck, planck_slope
from ftirlab_simulators.airs.instrument import CROSS_WIRED, Instrument

FILL = -9999.0

_EDGE_SHARE = 0.04
_LEAST_GRADIENT = 4.0  # K per footprint
_EDGE_KELVIN = (1.0, 4.0)
_POP_RATE = 0.05  # per scan, in a channel that pops
_SPIKE_RATE = 1e-4


def noise_radiance(nedt: Array) -> Array:
    return np.asarray(nedt * planck_slope(l1b_wavenumbers(), 250.0), np.float32)


def add_noise(radiances: Array, nen: Array, rng: np.random.Generator) -> None:
    for scan in radiances:
        scan += nen * rng.standard_normal(scan.shape, np.float32)


def add_edges(radiances: Array, misalignment: Array) -> Array:
    """Where the scene changes fastest along the scan, misaligned channels look to one side."""
    end = MODULES["M-08"].start + np.arange(10)
    wavenumber, window = l1b_wavenumbers()[end].mean(), radiances[..., end].mean(axis=2)
    # Inhomo850 counts the kelvins of a cold scene as those of one at 250 K.
    scene = np.maximum(brightness_temperature(wavenumber, window), 250)
    gradient = np.abs(np.gradient(window, axis=1)) / planck_slope(wavenumber, scene)
    gradient[:, [0, -1]] = 0
    least = max(float(np.quantile(gradient, 1 - _EDGE_SHARE)), _LEAST_GRADIENT)
    edges = gradient > least
    scan, footprint = np.nonzero(edges)
    kelvin = np.interp(gradient[edges], [least, max(gradient.max(), least)], _EDGE_KELVIN)
    change = (radiances[scan, footprint + 1] - radiances[scan, footprint - 1]) / 2
    radiances[edges] += (kelvin / gradient[edges])[:, None] * misalignment * change
    return np.asarray(edges)


def cross_wire(radiances: Array) -> None:
    radiances[..., CROSS_WIRED] = radiances[..., CROSS_WIRED].mean(axis=2, keepdims=True)


def add_pops(radiances: Array, instrument: Instrument, rng: np.random.Generator) -> Array:
    """A jump of the zero level for one scan. Returns where, as (scan, channel)."""
    pops = instrument.popping & (rng.random(radiances[:, 0].shape) < _POP_RATE)
    scan, channel = np.nonzero(pops)
    kelvin = rng.choice([-1, 1], scan.size) * rng.uniform(1, 5, scan.size)
    offset = kelvin * planck_slope(l1b_wavenumbers()[channel], 250.0)
    radiances[scan, :, channel] += offset[:, None]
    return np.asarray(pops)


def add_spikes(radiances: Array, truth: Array, dead: Array, rng: np.random.Generator) -> Array:
    """Radiation hits: mostly warm, and a few beyond any scene or beyond the converter's range."""
    spikes = np.zeros(radiances.shape, bool)
    spikes.flat[rng.integers(spikes.size, size=rng.poisson(_SPIKE_RATE * spikes.size))] = True
    spikes &= ~dead
    hit = np.nonzero(spikes)
    wavenumber, count = l1b_wavenumbers()[hit[2]], hit[2].size
    scene = brightness_temperature(wavenumber, truth[hit])
    kelvin = rng.choice([-1, 1], count, p=[0.25, 0.75]) * rng.uniform(5, 30, count)
    fate = rng.random(count)
    reading = np.where(fate < 0.03, rng.uniform(450, 600, count), scene + kelvin)
    struck = radiances[hit] + planck(wavenumber, reading) - truth[hit]
    radiances[hit] = np.where(fate > 0.97, FILL, struck)
    return spikes
