"""Surfaces that are not grey, lying under the sky: a quartz-like sand, and a reflecting plate."""

from collections.abc import Iterable

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.radiation import planck
from ftirlab_simulators.world.air import WAVENUMBER

PLATE_EMISSIVITY = 0.05
"""Of rough gold."""

# Made-up oscillators near quartz's own: wavenumber, strength, and damping in cm-1.
_QUARTZ = ((697.0, 0.02, 9.0), (795.0, 0.10, 9.0), (1075.0, 0.66, 12.0), (1163.0, 0.012, 12.0))
_QUARTZ_PERMITTIVITY = 2.36
_SUNLIT = (12.0, 30.0)  # K above the air


def mineral(oscillators: Iterable[tuple[float, float, float]], permittivity: float) -> Array:
    """The reflectance of a polished crystal, from Lorentz's oscillators and Fresnel's formula."""
    epsilon = np.full(WAVENUMBER.size, permittivity, dtype=complex)
    for centre, strength, damping in oscillators:
        epsilon += strength * centre**2 / (centre**2 - WAVENUMBER**2 - 1j * damping * WAVENUMBER)
    index = np.sqrt(epsilon)
    return np.asarray(np.abs((index - 1) / (index + 1)) ** 2)


def reflecting(emissivity: Array | float, kelvin: float, falling: Array) -> Array:
    """The radiance of an opaque surface."""
    return np.asarray(emissivity * planck(WAVENUMBER, kelvin) + (1 - emissivity) * falling)


class Outdoors:
    """The sun warms the sand, and the plate stays near the air's temperature."""

    SCENES = ("sand", "plate")

    def __init__(self, random: np.random.Generator, air_temperature: float) -> None:
        self.sand_temperature = air_temperature + random.uniform(*_SUNLIT)
        self.plate_temperature = air_temperature + random.uniform(0, 3)
        # The hollows between grains trap light, so sand reflects only a part of what quartz does.
        self._escaping = random.uniform(0.35, 0.5)

    @property
    def sand_emissivity(self) -> Array:
        return np.asarray(1 - self._escaping * mineral(_QUARTZ, _QUARTZ_PERMITTIVITY))

    def radiance(self, scene: str, sky: Array) -> Array:
        if scene == "plate":
            return reflecting(PLATE_EMISSIVITY, self.plate_temperature, sky)
        return reflecting(self.sand_emissivity, self.sand_temperature, sky)

    def truth(self) -> dict[str, float]:
        return {"sand": self.sand_temperature, "plate": self.plate_temperature}
