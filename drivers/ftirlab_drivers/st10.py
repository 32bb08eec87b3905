"""A scene mirror on an Applied Motion ST10 stepper drive.

Commands are two letters and a value, ended by CR. Queries answer ``XX=value``. Others answer
``%``, ``*`` or ``?code``, but only if the drive's stored setting PR says so.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from ftirlab.bench import Context, SceneSelector
from ftirlab.core.errors import DeviceError
from ftirlab.core.settings import Duration
from ftirlab_drivers.links import Garbled, Refused, Reply, SerialSettings, StreamLink

T = TypeVar("T")

_ACKNOWLEDGES = 1 << 2
_FAULT, _ALARM = 0x0004, 0x0200  # a fault disables the motor; an alarm only stays latched
_BUSY = 0x0010 | 0x0040 | 0x0400  # moving, stopping, homing
_POLL = 0.1  # s, a small part of the shortest move
# The bits of AL, from Applied Motion's Host Command Reference.
_ALARMS = {
    0x0001: "position limit",
    0x0002: "counter-clockwise limit switch",
    0x0004: "clockwise limit switch",
    0x0008: "over-temperature",
    0x0010: "internal voltage",
    0x0020: "over-voltage",
    0x0040: "under-voltage",
    0x0080: "over-current",
    0x0100: "open motor winding",
    0x0200: "bad encoder",
    0x0400: "communication error",
    0x0800: "bad flash memory",
    0x1000: "no move",
    0x4000: "blank program segment",
}
_LIMIT_SWITCHES = 0x0002 | 0x0004
_HALTS = _LIMIT_SWITCHES | 0x1000  # a move may have ended early, which the counter shows
_SLIPS = 0x03F9  # the motor may have lost steps, which the counter does not show


class ST10Settings(SerialSettings):
    steps_per_turn: Annotated[int, Field(gt=0)]
    angles: Annotated[dict[str, float], Field(min_length=1)]
    """Of each scene, in degrees."""

    park: float = 0.0
    """Where the mirror is left: facing down keeps dust off it."""

    lowest_angle: float = 0.0
    highest_angle: float = 360.0

    home_input: Annotated[int, Field(ge=1, le=8)]
    """The input that the home switch takes high."""

    home_offset: int
    """Steps from the home switch to angle zero."""

    home_backoff: int = -5000
    """Steps that leave the home switch, if the mirror starts on it."""

    move_timeout: Duration = 30.0

    limit_switches: bool = True
    """If false, the drive ignores its limit inputs. Only for a mirror that turns freely."""

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        for scene, angle in [*self.angles.items(), ("park", self.park)]:
            if not self.lowest_angle <= angle <= self.highest_angle:
                raise ValueError(f"The angle of '{scene}', {angle:g}, is outside the limits.")
        return self


class ST10(SceneSelector[ST10Settings]):
    settings_model = ST10Settings

    def __init__(self, name: str, settings: ST10Settings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = StreamLink(self, settings.open_port, settings.advice)
        self._acknowledges = True
        self._position: int | None = None
        self._alarms = self._alarms_at_homing = 0

    def open(self) -> str:
        self._acknowledges = bool(self._query("PR", int) & _ACKNOWLEDGES)
        model = self._link.ask("MV", b"MV\r", lambda reply: _line(reply, r"(\w{2,})"))
        return f"Applied Motion drive {model}"

    def close(self) -> None:
        self._link.close()

    def scenes(self) -> Sequence[str]:
        return list(self.settings.angles)

    def status(self) -> dict[str, str]:
        status = {"status": f"{self._status():04X}", "position": f"{self._read_position()} steps"}
        return status | ({"alarms": self._named_alarms()} if self._alarms else {})

    def start(self) -> None:
        self._home()

    def select(self, scene: str) -> None:
        if self._is_lost():
            self._home()
        self._move_to(self.settings.angles[scene])

    def make_safe(self) -> None:
        self._send("ST")
        self._await_rest("ST")
        if self._has_slipped() or self._is_lost():
            self._home()
        self._move_to(self.settings.park)

    def _is_lost(self) -> bool:
        """The counter restarts at zero after a power cut, when it no longer tells the angle."""
        return self._position is None or self._read_position() != self._position

    def _has_slipped(self) -> bool:
        return bool(self._alarms & ~self._alarms_at_homing & _SLIPS)

    def _home(self) -> None:
        settings, self._position = self.settings, None
        self._send("ST")
        self._await_rest("ST")
        if not settings.limit_switches:
            self._send("DL3")
        if self._alarms:
            with suppress(DeviceError):  # homing makes up for them, whether or not they clear
                self._send("AR")
            self._status()
        self._alarms_at_homing = self._alarms
        if self._is_on_switch():
            self._move_by(settings.home_backoff)
        self._send(seek := f"SH{settings.home_input}H")
        self._await_rest(seek)
        if self._alarms & _HALTS and not self._is_on_switch():
            raise self._stopped(seek, "the mirror did not reach its home switch")
        self._move_by(settings.home_offset)
        self._send("SP0")
        self._position = 0

    def _move_by(self, steps: int) -> None:
        # An alarm that is latched already cannot tell of a new halt, but the counter can.
        start = self._read_position() if self._alarms & _HALTS else None
        self._send(f"FL{steps}", repeatable=False)
        self._await_rest(f"FL{steps}")
        if self._alarms & _HALTS and (start is None or self._read_position() != start + steps):
            raise self._stopped(f"FL{steps}", "the mirror was stopped on its way")

    def _move_to(self, angle: float) -> None:
        target, self._position = round(angle / 360 * self.settings.steps_per_turn), None
        self._send(f"FP{target}")
        self._await_rest(f"FP{target}")
        if (reached := self._read_position()) != target:
            raise self._stopped(f"FP{target}", f"the mirror stopped at step {reached}")
        if self._has_slipped():
            raise self._stopped(f"FP{target}", "a fault may have cost the mirror some steps")
        self._position = target

    def _await_rest(self, command: str) -> None:
        for _ in self.context.polls(self.settings.move_timeout, _POLL):
            status = self._status()
            if status & _FAULT:
                raise self._stopped(command, "a fault has disabled the motor")
            if not status & _BUSY:
                return
        raise self.error(command, f"still moving after {self.settings.move_timeout:g} s.")

    def _stopped(self, command: str, problem: str) -> DeviceError:
        sentences = [f"{problem}."]
        if self._alarms:
            sentences.append(f"The drive reports: {self._named_alarms()}.")
        if self._alarms & _LIMIT_SWITCHES:
            sentences.append("If the rig has no such switch, set 'limit_switches = false'.")
        return self.error(command, " ".join(sentences))

    def _named_alarms(self) -> str:
        names = [name for bit, name in _ALARMS.items() if self._alarms & bit]
        return ", ".join(names) or f"alarm {self._alarms:04X}"

    def _is_on_switch(self) -> bool:
        inputs = self._query("IS", lambda digits: int(digits, 2))
        return bool(inputs >> (self.settings.home_input - 1) & 1)

    def _status(self) -> int:
        """Also brings the alarms up to date."""
        status = self._query("SC", _word)
        self._alarms = self._query("AL", _word) if status & (_FAULT | _ALARM) else 0
        return status

    def _read_position(self) -> int:
        if self._query("IF", str) == "D":
            return self._query("IP", int)
        return self._query(
            "IP", lambda text: int.from_bytes(bytes.fromhex(text), "big", signed=True)
        )

    def _query(self, name: str, parse: Callable[[str], T]) -> T:
        request = f"{name}\r".encode()
        return self._link.ask(name, request, lambda reply: parse(_line(reply, rf"{name}=(\S+)")))

    def _send(self, command: str, repeatable: bool = True) -> None:
        def parse(reply: Reply) -> str:
            return _line(reply, r"([%*])") if self._acknowledges else ""

        self._link.ask(command, f"{command}\r".encode(), parse, repeatable=repeatable)


def _word(digits: str) -> int:
    return int.from_bytes(bytes.fromhex(digits), "big")


def _line(reply: Reply, pattern: str) -> str:
    """The group of the next line. A lone letter is another program's end-of-move text."""
    while re.fullmatch("[A-Za-z]?", line := reply.until(b"\r").decode("ascii").strip()):
        continue
    if re.fullmatch(r"\?\d*", line):
        raise Refused(f"the drive refused it ({line}).")
    if (match := re.fullmatch(pattern, line)) is None:
        raise Garbled(repr(line))
    return match[1]
