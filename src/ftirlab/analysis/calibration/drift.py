"""How fast an instrument has been seen to drift, and what that costs a calibration as it ages."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.physics.radiation import planck_and_slope

_HOUR = 3600.0
_SHORTEST_BASELINE = 120.0  # s: over less, a blackbody's own control cycle would pass for drift
_LEAST_CHANGE = 0.05  # K: about how well a blackbody returns to one setting
_LEAST_SPREAD = 10.0  # K between the blackbodies, for the drift of the gain to be told apart
_SERIOUS = 1.0  # K: ten times a usual calibration's own uncertainty


class Change(NamedTuple):
    """How much higher one blackbody's radiance read, some seconds later."""

    radiance: Array
    rise: Array
    seconds: float

    @property
    def is_telling(self) -> bool:
        return abs(self.seconds) >= _SHORTEST_BASELINE and bool(np.isfinite(self.rise).any())


@dataclass(frozen=True)
class Drift:
    """Per hour: by how many kelvin a scene at room temperature moves, and by what part the gain."""

    offset: float
    gain: float

    @classmethod
    def seen_in(cls, changes: Sequence[Change], wavenumber: Array, noise: Array) -> "Drift | None":
        """None if the changes are too small or too quick to mean anything."""
        room, slope = planck_and_slope(wavenumber, ROOM_TEMPERATURE)
        weights = slope / np.maximum(noise, np.finfo(np.float32).tiny) ** 2
        rows = []
        for radiance, rise, seconds in (each for each in changes if each.is_telling):
            known = np.isfinite(rise)
            in_kelvin = weights[known] / (weights[known] @ slope[known])
            warmth = in_kelvin @ (radiance - room)[known]
            rows.append((warmth, in_kelvin @ rise[known], seconds / _HOUR))
        if not any(abs(kelvin) > _LEAST_CHANGE for _, kelvin, _ in rows):
            return None
        warmths, kelvins, hours = np.transpose(rows)
        if np.ptp(warmths) < _LEAST_SPREAD:
            return cls(float(kelvins @ hours / (hours @ hours)), 0.0)
        design = np.column_stack([hours, hours * warmths])
        offset, gain = np.linalg.lstsq(design, kelvins, rcond=None)[0]
        return cls(float(offset), float(gain))

    def __str__(self) -> str:
        return f"{self.offset:+.2f} K and {self.gain:+.2%} of the gain per hour"

    def uncertainty(self, wavenumber: Array, radiance: Array, age: float) -> Array:
        """Drift may go on, stop or turn, so all that it would add up to counts as one sigma."""
        room, slope = planck_and_slope(np.maximum(wavenumber, 1.0), ROOM_TEMPERATURE)
        per_hour = np.hypot(self.offset * slope, self.gain * (radiance - room))
        return np.asarray(per_hour * abs(age) / _HOUR)

    def doubts(self, name: str, age: float | None) -> list[str]:
        if age is None:
            cost = "states no time, so its uncertainty does not allow for that"
        elif abs(self.offset * age) / _HOUR > _SERIOUS:
            cost = f"is by now uncertain by more than {_SERIOUS:g} K"
        else:
            return []
        return [
            Notice(
                f"{name}: the instrument has been drifting by {self}, and this measurement {cost}. "
                "Calibrate more often, or let the instrument warm up for longer.",
                code="drift",
                source="calibration",
            )
        ]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
