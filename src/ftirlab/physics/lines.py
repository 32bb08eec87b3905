"""Line lists, in HITRAN's conventions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.constants import C2

REFERENCE_TEMPERATURE = 296.0


@dataclass(frozen=True, eq=False)
class LineList:
    """The absorption lines of one gas, at 296 K and 1 atm.

    Attributes
    ----------
    position, lower_energy
        In cm-1.
    strength
        In cm/molecule, including the isotopologue's abundance.
    air_width, self_width, air_shift
        Half widths and shift, cm-1/atm.
    width_exponent
        Widths scale as (296 K / T) to this power.
    mass
        Of each line's isotopologue, g/mol.
    partition_sum
        Total internal partition sum against temperature.
    """

    name: str
    position: Array
    strength: Array
    lower_energy: Array
    air_width: Array
    self_width: Array
    width_exponent: Array
    air_shift: Array
    mass: Array
    partition_sum: Callable[[float], float]

    def __len__(self) -> int:
        return self.position.size

    def __repr__(self) -> str:
        return f"<LineList {self.name!r}: {len(self)} lines>"

    def select(self, keep: Array) -> "LineList":
        columns = {key: column for key, column in vars(self).items() if hasattr(column, "shape")}
        return replace(self, **{key: column[keep] for key, column in columns.items()})

    def joined(self, other: "LineList") -> "LineList":
        """With further lines of the same gas."""
        names = [key for key, column in vars(self).items() if hasattr(column, "shape")]
        columns: dict[str, Any] = {key: np.r_[vars(self)[key], vars(other)[key]] for key in names}
        return replace(self, **columns).select(np.argsort(columns["position"]))

    def strength_at(self, temperature: float) -> Array:
        """Line strengths at another temperature, cm/molecule."""
        reference = REFERENCE_TEMPERATURE
        population = np.exp(-C2 * self.lower_energy * (1 / temperature - 1 / reference))
        emission = np.expm1(-C2 * self.position / temperature)
        emission /= np.expm1(-C2 * self.position / reference)
        partition = self.partition_sum(reference) / self.partition_sum(temperature)
        return np.asarray(self.strength * population * emission * partition)
