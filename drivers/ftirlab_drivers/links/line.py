"""One connection, which the devices on an RS-485 bus or the loops of one controller share."""

import math
import threading
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary


@dataclass(frozen=True)
class Seat:
    """A device's place on a shared line.

    ``place`` tells it from the others there, like "address 2". All must agree on ``framing``.
    """

    line: str
    place: str
    framing: str = ""


@dataclass(eq=False)
class Line:
    """Whoever holds ``turn`` may use the rest. ``seats`` are of the links that use it."""

    turn: threading.RLock = field(default_factory=threading.RLock)
    connection: Any = None
    in_step: bool = True
    last_message: float = -math.inf
    seats: WeakKeyDictionary[Any, Seat] = field(default_factory=WeakKeyDictionary)


_shared: WeakValueDictionary[str, Line] = WeakValueDictionary()
_lock = threading.Lock()


def line_for(seat: Seat | None) -> Line:
    if seat is None:
        return Line()
    with _lock:
        return _shared.setdefault(seat.line.casefold(), Line())  # COM3 is com3
