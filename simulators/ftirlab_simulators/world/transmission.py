"""A mixture of gases; and a glowing source, with a cell just before the detector."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.physics.absorption import molecules_per_ppm_m
from ftirlab.physics.radiation import planck
from ftirlab_simulators.world.air import WAVENUMBER
from ftirlab_simulators.world.cell import STRENGTH_ERROR, ammonia_depth

# Made-up vapours. Each band has a centre and a distance to its P and R branches (cm-1), their
# absorbance per ppm m, and that of its Q branch.
VAPOURS = {
    "Vapour A": ((945.0, 11.0, 6e-4, 1.5e-3), (1150.0, 14.0, 3e-4, 0.0)),
    "Vapour B": ((1040.0, 17.0, 2e-4, 3e-4), (870.0, 9.0, 1e-4, 2e-4)),
}
_Q_WIDTH = 1.5  # cm-1
_GLOBAR = 1200.0  # K
_ATTENUATOR = 0.06  # spares the detector, and still outshines the instrument's own glow


def source_radiance() -> Array:
    return _ATTENUATOR * planck(WAVENUMBER, _GLOBAR)


def vapour_absorbance(name: str, wavenumber: Array) -> Array:
    """Base 10, per ppm m at 20 C and 1 atm."""
    total = np.zeros(wavenumber.size)
    for centre, branches, height, q_height in VAPOURS[name]:
        x = (wavenumber - centre) / branches
        total += height * (0.3 + x**2) * np.exp((1 - x**2) * 0.77) / 1.3
        total += q_height * np.exp(-(((wavenumber - centre) / _Q_WIDTH) ** 2))
    return total


def cell_windows() -> Array:
    """Of the cell before the detector. What that emits is not modulated, and so is not seen."""
    return np.asarray(0.85 * (1 + 0.01 * np.cos(2 * np.pi * WAVENUMBER / 310)))


class Mixture:
    """``columns`` are in ppm m."""

    def __init__(
        self,
        random: np.random.Generator,
        columns: Mapping[str, float] | None,
        temperature: float,
        path_length: float,
    ) -> None:
        usual = {"NH3": 200.0, "Vapour A": 60.0, "Vapour B": 250.0}
        drawn = {name: column * 2 ** random.uniform(-1, 1) for name, column in usual.items()}
        self.columns = drawn if columns is None else dict(columns)
        if unknown := self.columns.keys() - usual.keys():
            raise InputError(f"No gas '{unknown.pop()}' is simulated. Take {', '.join(usual)}.")
        self._random, self._temperature, self._path_length = random, temperature, path_length

    @cached_property
    def transmittance(self) -> Array:
        kelvin, depth = self._temperature, np.zeros(WAVENUMBER.size)
        density = molecules_per_ppm_m(kelvin) / molecules_per_ppm_m(ROOM_TEMPERATURE)
        for name, column in self.columns.items():
            if name == "NH3":
                depth += ammonia_depth(self._random, column, kelvin, self._path_length)
            else:
                amount = column * density * (1 + STRENGTH_ERROR * self._random.normal())
                depth += amount * np.log(10) * vapour_absorbance(name, WAVENUMBER)
        return np.asarray(np.exp(-depth))
