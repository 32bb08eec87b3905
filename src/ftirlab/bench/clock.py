"""Time, real or simulated."""

import math
import threading
import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since 1970, UTC."""

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    """Steady even if the computer's clock is set during a run."""

    def __init__(self) -> None:
        self._origin = time.time() - time.monotonic()

    def now(self) -> float:
        return self._origin + time.monotonic()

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
