"""Time, real or simulated."""

import math
import threading
import time
from typing import Protocol

_LEAST_JUMP = 1.0  # s; far above the 16 ms in which Windows counts time


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since 1970, UTC."""

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    """It never runs backward, even if the computer's clock is set back during a run.

    It does follow that clock forward, since on some systems no other counts the time asleep.
    """

    def __init__(self) -> None:
        self._origin = time.time() - time.monotonic()

    def now(self) -> float:
        # Read in this order, a delay between the two can only make the origin seem earlier.
        origin = time.time() - (steady := time.monotonic())
        if origin - self._origin > _LEAST_JUMP:
            self._origin = origin
        return self._origin + steady

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class SimulatedClock:
    """Advances only when slept on, so a run does not depend on how fast the computer is.

    ``speed`` is how many times faster than real time it may go.
    """

    def __init__(self, speed: float = math.inf) -> None:
        self.speed = speed
        self._origin = float(int(time.time()))
        self._lock = threading.Lock()
        self.elapsed = 0.0

    def now(self) -> float:
        return self._origin + self.elapsed

    def sleep(self, seconds: float) -> None:
        if self.speed < math.inf:
            time.sleep(seconds / self.speed)
        with self._lock:
            self.elapsed += seconds


class ScaledClock(RealClock):
    """Real time, sped up: for simulators whose client is another program."""

    def __init__(self, speed: float) -> None:
        super().__init__()
        self._speed, self._start = speed, super().now()

    def now(self) -> float:
        return self._start + (super().now() - self._start) * self._speed

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds / self._speed)
