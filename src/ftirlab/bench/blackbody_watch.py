"""Judging every reading of a blackbody: against its limits, and against its set point."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ftirlab.bench.description import BlackbodyEntry
from ftirlab.bench.devices import Blackbody, Reading
from ftirlab.bench.steps import Wait
from ftirlab.core.errors import DeviceError
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ZERO_CELSIUS, format_temperature

# None of these has met hardware. They are wide enough for the simulated PID loop, which
# overshoots by up to 3 K and has settled two minutes later.
_OVERSHOOT = 5.0  # K past a set point
_SLACK = 1.0  # K; ten times a usual thermometer's uncertainty, so noise never crosses it
_SETTLING_TIME = 120.0  # s
_LEAST_PROGRESS = 0.3  # K in the settling time; even a water bath that only coasts does more
_HESITATION = 5.0  # s without progress, after which the controller is asked if it is on
_WARMEST_ROOM = ZERO_CELSIUS + 40  # the most that laboratory equipment is rated for
_STABLE, _DWELL = (Wait.model_fields[key].default for key in ("tolerance", "dwell"))


class BeyondLimit(DeviceError):
    """A blackbody's measured temperature is outside the limits of its bench file."""


class BlackbodyWatch:
    """The one way to set and read a blackbody. Any thread may call it.

    Attributes
    ----------
    turn
        Held while the device is spoken to.
    may_be_heating
        It was found heating or was given a set point, and has not confirmed its safe state since.
    """

    def __init__(
        self,
        device: Blackbody[Any],
        entry: BlackbodyEntry,
        warn: Callable[[Notice], None],
        before_heating: Callable[[], None],
    ) -> None:
        self._before_heating = before_heating
        self.device, self.turn = device, threading.RLock()
        self.may_be_heating = False
        self.latest: Reading | None = None
        self.read_at = -math.inf
        self._warn, self._limits = warn, _Limits(entry)
        self._course: _Course | None = None

    @property
    def set_point(self) -> float | None:
        course = self._course
        return None if course is None else course.set_point

    @property
    def is_stable(self) -> bool:
        course = self._course
        return course is not None and self.read_at - course.stable_since >= _DWELL

    def set(self, kelvin: float) -> None:
        with self.turn:
            # An abort may have switched it off from another thread while this one waited.
            self.device.context.control.check_abort()
            self.may_be_heating = not self.device.manual
            self._before_heating()
            self.device.set_temperature(kelvin)
            self._limits.allow_for(kelvin)
            self._course = _Course(kelvin, progressed_at=self.device.context.clock.now())

    def read(self) -> Reading:
        """Beyond a limit it raises, and aborts the run too: a procedure may catch an error."""
        with self.turn:
            reading = self.device.read()
            self.latest, self.read_at = reading, self.device.context.clock.now()
            # Limits and set points are in the terms of the controller's display.
            kelvin = reading.temperature if reading.controlled is None else reading.controlled
            if problem := self._limits.breach(kelvin):
                error = BeyondLimit(f"{self.device.name}: {problem}")
                error.device = self.device.name
                self.device.context.control.fail(error)
                raise error
            if course := self._course:
                course.follow(kelvin, reading.is_near(course.set_point, _STABLE), self.read_at)
                self._doubt(course, kelvin)
            return reading

    def ask_whether_heating(self) -> None:
        """As it may be after a run that left it on. One that cannot tell counts as heating."""
        with self.turn:
            self.may_be_heating = not self._says_it_is_off()

    def note_made_safe(self) -> None:
        self.may_be_heating, self._course = False, None
        self._limits.let_go()

    def _doubt(self, course: "_Course", kelvin: float) -> None:
        if course.doubted or course.distance <= _SLACK:
            return
        stalled = self.read_at - course.progressed_at
        strays = course.has_settled or course.distance - course.closest > _OVERSHOOT
        lost = strays or stalled >= _SETTLING_TIME
        is_off = (lost or stalled >= _HESITATION) and self._says_it_is_off()
        if not (lost or is_off):
            return
        code, what = (
            ("off-set-point", "has left")
            if course.closest <= _SLACK
            else ("not-following", "is not following")
        )
        cause = (
            "Its controller says that it is off, as after a restart. Set it again."
            if is_off
            else "Check its power, its cooling and its controller."
        )
        text = (
            f"{self.device.name} {what} its set point of {format_temperature(course.set_point)}: "
            f"it reads {format_temperature(kelvin)}. {cause}"
        )
        course.doubted = True
        self._warn(Notice(text, code, "bench"))

    def _says_it_is_off(self) -> bool:
        with suppress(DeviceError):  # the next reading shows whether it matters
            return self.device.is_heating() is False
        return False


@dataclass
class _Course:
    """How a blackbody has moved since it was given a set point. Distances are from that, in K."""

    set_point: float
    progressed_at: float
    distance: float = math.inf
    closest: float = math.inf
    stable_since: float = math.inf
    has_settled: bool = False
    doubted: bool = False
    _progressed_to: float = math.inf
    _close_since: float = math.inf

    def follow(self, kelvin: float, is_stable: bool, now: float) -> None:
        self.distance = abs(kelvin - self.set_point)
        self.closest = min(self.closest, self.distance)
        self.stable_since = min(self.stable_since, now) if is_stable else math.inf
        if self.distance <= max(_SLACK, self._progressed_to - _LEAST_PROGRESS):
            self._progressed_to, self.progressed_at = self.distance, now
        self._close_since = min(self._close_since, now) if self.distance < _SLACK / 2 else math.inf
        if now - self._close_since >= _SETTLING_TIME:
            self.has_settled, self.doubted = True, False


class _Limits:
    """A blackbody that is switched off takes the room's temperature, which may be outside them.

    So they hold in full only once it has been within them under a set point.
    """

    def __init__(self, entry: BlackbodyEntry) -> None:
        self._entry = entry
        self._floor, self._ceiling = entry.lowest - _SLACK, entry.highest + _SLACK
        self._is_controlled = self._has_entered = False
        self._began_at: float | None = None
        self._reported = -math.inf

    def allow_for(self, set_point: float) -> None:
        self._floor = min(self._floor, set_point - _OVERSHOOT)
        self._ceiling = max(self._ceiling, set_point + _OVERSHOOT)
        self._is_controlled, self._reported = True, -math.inf

    def let_go(self) -> None:
        self._is_controlled, self._has_entered, self._began_at = False, False, None

    def breach(self, kelvin: float) -> str | None:
        entry, floor, ceiling = self._entry, self._floor, self._ceiling
        if self._is_controlled:
            self._has_entered = self._has_entered or entry.lowest <= kelvin <= entry.highest
            self._began_at = self._began_at or kelvin
        if not self._has_entered:
            # One that has been switched off for its heat is left to cool, unless it does not.
            ceiling = max(ceiling, _WARMEST_ROOM, self._reported + _OVERSHOOT)
            floor = min(floor, (self._began_at or 0.0) - _OVERSHOOT)
        if floor <= kelvin <= ceiling:
            if kelvin <= entry.highest:
                self._reported = -math.inf
            return None
        self._reported = kelvin
        side, limit = ("above", entry.highest) if kelvin > ceiling else ("below", entry.lowest)
        return (
            f"it reads {format_temperature(kelvin)}, {side} its limit of "
            f"{format_temperature(limit)}, so the bench is being made safe. Check its controller "
            "and its sensor, and cut its power if it does not return to the room's temperature."
        )
