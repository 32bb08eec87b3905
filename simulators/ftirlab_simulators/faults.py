"""Faults to inject into a simulator's replies."""

import threading
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

Kind: TypeAlias = Literal["delay", "garbage", "truncation", "silence", "disconnection"]
KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass
class Fault:
    kind: Kind
    times: float
    matching: bytes
    seconds: float


class Faults:
    """The request is always carried out. It is the reply that suffers."""

    def __init__(self) -> None:
        self._waiting: list[Fault] = []
        self._lock = threading.Lock()
        self.struck = 0

    def inject(
        self, kind: Kind, *, times: float = 1, matching: bytes = b"", seconds: float = 1.0
    ) -> None:
        """Spoil the next ``times`` replies to requests that contain ``matching``."""
        if kind not in KINDS:
            raise ValueError(f"Unknown fault '{kind}'. Choose one of: {', '.join(KINDS)}.")
        with self._lock:
            self._waiting.append(Fault(kind, times, matching, seconds))

    def clear(self) -> None:
        with self._lock:
            self._waiting.clear()

    def next_for(self, request: bytes) -> Fault | None:
        with self._lock:
            for fault in self._waiting:
                if fault.times > 0 and fault.matching in request:
                    fault.times -= 1
                    self.struck += 1
                    return fault
        return None
