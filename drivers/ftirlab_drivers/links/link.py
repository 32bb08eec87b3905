"""What every kind of connection does about faults."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from ftirlab.bench import Device, DeviceSettings
from ftirlab.core.settings import Duration
from ftirlab_drivers.links.line import Seat, line_for

T = TypeVar("T")

_ATTEMPTS = 3  # noise seldom strikes twice, and a wrong setting of the line always does
_RECONNECT_PAUSE = 0.2  # s: short beside any power cycle, and no flood for a device that boots
_GIVE_WAY = 0.01  # s after a fault, in which another user of the line can take its turn
_LOGGED_BYTES = 400  # more than any command or status, and only the start of a spectrum
_wire = logging.getLogger("ftirlab.wire")


class Garbled(Exception):
    """The reply makes no sense. Asking again may help."""


class Refused(Exception):
    """The device understood and said no. Asking again will not help."""


class LinkSettings(DeviceSettings):
    timeout: Duration = 2.0
    """For each reply."""

    reconnect: Duration = 30.0
    """How long to keep trying once a device that has answered is lost or falls silent."""


class Link(ABC):
    """A connection that opens itself when needed. Its times are real ones, never simulated.

    Any thread may use it. Links whose seats name the same line take turns on one connection.
    """

    def __init__(self, device: Device[Any], advice: str, seat: Seat | None = None) -> None:
        self.device, self._advice = device, advice
        self.settings: LinkSettings = device.settings
        self._seat, self._line = seat, line_for(seat)
        self._has_answered = False

    @abstractmethod
    def connect(self) -> None:
        """Open the connection unless it is open. Raises `OSError`."""

    @abstractmethod
    def close(self) -> None: ...

    def disconnect(self) -> None:
        """Drop a connection that has failed, even if others share it."""
        self.close()

    @abstractmethod
    def resynchronize(self) -> None:
        """Discard whatever the device still has to say."""

    def transact(self, command: str, attempt: Callable[[], T], *, repeatable: bool = True) -> T:
        """Carry out one command, which is sent again after a fault only if ``repeatable``."""
        line, deadline = self._line, math.inf
        faults: list[Exception] = []
        while True:
            connected = sent = False
            with self._turn(command):
                try:
                    self.connect()
                    connected = True
                    if not line.in_step:
                        self.resynchronize()
                    line.in_step, sent = False, True
                    result = attempt()
                except Refused as refusal:
                    line.in_step = self._has_answered = True
                    raise self.device.error(command, str(refusal)) from None
                except (Garbled, OSError) as error:
                    self.log("!", f"{command}: {error!r}")
                    fault = error
                    if not isinstance(fault, Garbled | TimeoutError):
                        self.disconnect()
                else:
                    # After a timeout this may be the late reply, with the new one still to come.
                    line.in_step, self._has_answered = not faults, True
                    return result
            # A device that has never answered is not lost but absent, which should be said at once.
            patience = self.settings.reconnect if self._has_answered else 0.0
            deadline = min(deadline, time.monotonic() + patience)
            overdue = time.monotonic() >= deadline
            if connected:
                faults.append(fault)
                if (sent and not repeatable) or _is_hopeless(faults, overdue=overdue):
                    raise self.device.error(command, self._explain(faults, repeatable)) from fault
            elif overdue:
                problem = f"cannot connect: {str(fault).rstrip('.')}. {self._hint(fault)}"
                raise self.device.error(command, problem) from fault
            time.sleep(_GIVE_WAY if connected and len(faults) < _ATTEMPTS else _RECONNECT_PAUSE)

    def log(self, direction: str, data: bytes | str) -> None:
        if _wire.isEnabledFor(logging.DEBUG):
            more = f" ... {len(data)} bytes" if len(data) > _LOGGED_BYTES else ""
            _wire.debug("%s %s %r%s", self.device.name, direction, data[:_LOGGED_BYTES], more)

    @contextmanager
    def _turn(self, command: str) -> Iterator[None]:
        """One attempt's use of the line, so that a silent device does not hold up the others."""
        self.device.context.control.check_abort()
        while not self._line.turn.acquire(timeout=_RECONNECT_PAUSE):
            self.device.context.control.check_abort()
        try:
            if self._seat and self not in self._line.seats:
                self._take_seat(self._seat, command)
            yield
        finally:
            self._line.turn.release()

    def _take_seat(self, seat: Seat, command: str) -> None:
        for link, other in self._line.seats.items():
            name = link.device.name
            if other.place == seat.place and name != self.device.name:
                problem = f"{name} already has {seat.place} at {seat.line}. Give each its own."
                raise self.device.error(command, problem)
            if other.framing != seat.framing:
                problem = f"it shares {seat.line} with {name}, so it too needs {other.framing}."
                raise self.device.error(command, problem)
        self._line.seats[self] = seat

    def _leave_line(self) -> None:
        """The last to leave a shared line closes it."""
        with self._line.turn if self._seat else nullcontext():
            self._line.seats.pop(self, None)
            if not self._line.seats:
                self.disconnect()

    def _hint(self, fault: Exception) -> str:
        if any(word in str(fault).lower() for word in ("permission", "denied", "busy", "lock")):
            return (
                "Close any other program that uses the port. On Linux, add your user to the "
                "group 'dialout'."
            )
        return self._advice

    def _explain(self, faults: list[Exception], repeatable: bool) -> str:
        last = faults[-1]
        if isinstance(last, TimeoutError):
            problem = str(last) or "no reply"
        elif isinstance(last, Garbled):
            problem = f"unintelligible reply: {last}"
        else:
            problem = f"the connection was lost ({last})"
        tries = f"{len(faults)} attempts" if repeatable else "not sent again"
        return f"{problem} ({tries}). {self._advice}"


def _is_hopeless(faults: list[Exception], *, overdue: bool) -> bool:
    """Silence may be a power cycle, and is waited out. Nonsense does not get better with time."""
    nonsense = sum(isinstance(each, Garbled) for each in faults)
    return nonsense >= _ATTEMPTS or (overdue and len(faults) >= _ATTEMPTS)
