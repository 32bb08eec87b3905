"""What every kind of connection does about faults."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

from ftirlab.bench import Device, DeviceSettings
from ftirlab.core.settings import Duration

T = TypeVar("T")

_ATTEMPTS = 3
_RECONNECT_PAUSE = 0.2  # s
_LOGGED_BYTES = 400
_wire = logging.getLogger("ftirlab.wire")


class Garbled(Exception):
    """The reply makes no sense. Asking again may help."""


class Refused(Exception):
    """The device understood and said no. Asking again will not help."""


class LinkSettings(DeviceSettings):
    timeout: Duration = 2.0
    """For each reply."""

    reconnect: Duration = 30.0
    """How long to keep trying after the connection is lost."""


class Link(ABC):
    """A connection that opens itself when needed. Its times are real ones, never simulated."""

    def __init__(self, device: Device[Any], advice: str) -> None:
        self.device, self._advice = device, advice
        self.settings: LinkSettings = device.settings
        self._has_answered = False
        self._in_step = True
        self._turn = threading.RLock()  # blackbodies are watched from another thread

    @abstractmethod
    def connect(self) -> None:
        """Open the connection unless it is open. Raises `OSError`."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def resynchronize(self) -> None:
        """Discard whatever the device still has to say."""

    def transact(self, command: str, attempt: Callable[[], T], *, repeatable: bool = True) -> T:
        """Carry out one command, which is sent again after a fault only if ``repeatable``."""
        with self._turn:
            return self._try_until_answered(command, attempt, repeatable)

    def _try_until_answered(self, command: str, attempt: Callable[[], T], repeatable: bool) -> T:
        faults: list[Exception] = []
        while True:
            self.device.context.control.check_abort()
            self._connect_patiently(command)
            sent = False
            try:
                if not self._in_step:
                    self.resynchronize()
                self._in_step, sent = False, True
                result = attempt()
            except Refused as refusal:
                self._in_step = self._has_answered = True
                raise self.device.error(command, str(refusal)) from None
            except (Garbled, OSError) as fault:
                self.log("!", f"{command}: {fault!r}")
                faults.append(fault)
                if not isinstance(fault, Garbled | TimeoutError):
                    self.close()
                if len(faults) == _ATTEMPTS or (sent and not repeatable):
                    raise self.device.error(command, self._explain(faults, repeatable)) from fault
            else:
                # After a timeout this may have been the late reply, with the new one still to come.
                self._in_step, self._has_answered = not faults, True
                return result

    def log(self, direction: str, data: bytes | str) -> None:
        if _wire.isEnabledFor(logging.DEBUG):
            more = f" ... {len(data)} bytes" if len(data) > _LOGGED_BYTES else ""
            _wire.debug("%s %s %r%s", self.device.name, direction, data[:_LOGGED_BYTES], more)

    def _connect_patiently(self, command: str) -> None:
        # A device that has never answered is not lost but absent, which should be said at once.
        deadline = time.monotonic() + self.settings.reconnect * self._has_answered
        while True:
            try:
                return self.connect()
            except OSError as fault:
                self.log("!", f"connect: {fault!r}")
                if time.monotonic() >= deadline:
                    problem = f"cannot connect: {str(fault).rstrip('.')}. {self._hint(fault)}"
                    raise self.device.error(command, problem) from fault
            self.device.context.control.check_abort()
            time.sleep(_RECONNECT_PAUSE)

    def _hint(self, fault: OSError) -> str:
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
