"""A blackbody under PID control: it heats, overshoots and settles."""

import math
from collections.abc import Callable

import numpy as np

_STEP = 1.0  # s
_RESPONSE_TIME = 25.0  # s
_DAMPING = 0.45
_FASTEST = 0.2  # K/s
_COASTING_TIME = 600.0  # s
_LONGEST_MEMORY = 7200.0  # s, after which it has long since settled
_READING_NOISE = 0.004  # K


class ThermalBlackbody:
    """Its errors are drawn at random within what the bench file states.

    ``sensor_error`` is how many kelvin its sensor reads too high, beyond that.
    """

    def __init__(
        self,
        now: Callable[[], float],
        random: np.random.Generator,
        room: float,
        uncertainty: float,
        emissivity: float,
        emissivity_uncertainty: float,
    ) -> None:
        self._now, self._random, self._room = now, random, room
        self.emissivity = min(1.0, emissivity + emissivity_uncertainty * random.normal())
        self._offset = uncertainty / math.sqrt(2) * random.normal()
        self._ripple, self._ripple_phase = uncertainty, random.uniform(0, 2 * math.pi)
        self._ripple_period = random.uniform(15, 45)
        self._time, self._kelvin, self._rate = now(), room, 0.0
        self.set_point, self.enabled = room, False
        self.sensor_broken = False
        self.sensor_error = 0.0

    def command(self, set_point: float | None = None, enabled: bool | None = None) -> None:
        self._advance()
        self.set_point = self.set_point if set_point is None else set_point
        self.enabled = self.enabled if enabled is None else enabled

    @property
    def is_safe(self) -> bool:
        return not self.enabled or abs(self.set_point - self._room) < 5

    def reading(self) -> float:
        """What its own sensor says."""
        self._advance()
        return self._kelvin + _READING_NOISE * self._random.normal()

    def power(self) -> float:
        """From -1 to 1."""
        self._advance()
        demand = self._rate / _FASTEST + (self._kelvin - self._room) / 150
        return max(-1.0, min(1.0, demand)) * self.enabled

    def surface(self) -> float:
        """The true temperature of the emitting surface."""
        self._advance()
        angle = 2 * math.pi * self._kelvin / self._ripple_period + self._ripple_phase
        return self._kelvin - self.sensor_error + self._offset + self._ripple * math.sin(angle)

    def _advance(self) -> None:
        now = self._now()
        left, self._time = min(now - self._time, _LONGEST_MEMORY), now
        while left > 1e-4:
            step = min(left, _STEP)
            if self.enabled:
                pull = (self.set_point - self._kelvin) / _RESPONSE_TIME**2
                rate = self._rate + step * (pull - 2 * _DAMPING * self._rate / _RESPONSE_TIME)
                self._rate = max(-_FASTEST, min(_FASTEST, rate))
            else:
                self._rate = (self._room - self._kelvin) / _COASTING_TIME
            self._kelvin += step * self._rate
            left -= step
