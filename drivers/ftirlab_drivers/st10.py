"""A scene mirror on an Applied Motion ST10 stepper drive.

Commands are two letters and a value, ended by CR. Queries answer ``XX=value``. Others answer
``%``, ``*`` or ``?code``, but only if the drive's stored setting PR says so.
"""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from ftirlab.bench import Context, SceneSelector
from ftirlab.core.settings import Duration
from ftirlab_drivers.links import Garbled, Refused, Reply, SerialSettings, StreamLink

T = TypeVar("T")

_ACKNOWLEDGES = 1 << 2
_FAULTS = 0x0004 | 0x0200  # fault, alarm
_BUSY = 0x0010 | 0x0040 | 0x0400  # moving, stopping, homing
_POLL = 0.1  # s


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

    def open(self) -> str:
        self._acknowledges = bool(self._query("PR", int) & _ACKNOWLEDGES)
        model = self._link.ask("MV", b"MV\r", lambda reply: _line(reply, r"(\w{2,})"))
        return f"Applied Motion drive {model}"

    def close(self) -> None:
        self._link.close()

    def scenes(self) -> Sequence[str]:
        return list(self.settings.angles)

    def status(self) -> dict[str, str]:
        return {"status": f"{self._status():04X}", "position": f"{self._read_position()} steps"}

    def start(self) -> None:
        self._home()

    def select(self, scene: str) -> None:
        # The counter restarts at zero after a power cut, when it no longer tells the angle.
        if self._position is None or self._read_position() != self._position:
            self._home()
        self._move_to(self.settings.angles[scene])

    def make_safe(self) -> None:
        self._send("ST")
        self._await_rest("ST")
        if self._position is None or self._read_position() != self._position:
            self._home()
        self._move_to(self.settings.park)

    def _home(self) -> None:
        settings, self._position = self.settings, None
        self._send("ST")
        self._await_rest("ST")
        on_switch = (
            self._query("IS", lambda inputs: int(inputs, 2)) >> (settings.home_input - 1) & 1
        )
        backoff = [f"FL{settings.home_backoff}"] if on_switch else []
        for move in [*backoff, f"SH{settings.home_input}H", f"FL{settings.home_offset}"]:
            self._send(move, repeatable=not move.startswith("FL"))
            self._await_rest(move)
        self._send("SP0")
        self._position = 0

    def _move_to(self, angle: float) -> None:
        target, self._position = round(angle / 360 * self.settings.steps_per_turn), None
        self._send(f"FP{target}")
        self._await_rest(f"FP{target}")
        if (reached := self._read_position()) != target:
            raise self.error(f"FP{target}", f"the mirror stopped at step {reached}.")
        self._position = target

    def _await_rest(self, command: str) -> None:
        for _ in self.context.polls(self.settings.move_timeout, _POLL):
            status = self._status()
            if status & _FAULTS:
                raise self.error(command, f"the drive reports a fault (SC={status:04X}).")
            if not status & _BUSY:
                return
        raise self.error(command, f"still moving after {self.settings.move_timeout:g} s.")

    def _status(self) -> int:
        return self._query("SC", lambda digits: int.from_bytes(bytes.fromhex(digits), "big"))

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


def _line(reply: Reply, pattern: str) -> str:
    """The group of the next line. A lone letter is another program's end-of-move text."""
    while re.fullmatch("[A-Za-z]?", line := reply.until(b"\r").decode("ascii").strip()):
        continue
    if re.fullmatch(r"\?\d*", line):
        raise Refused(f"the drive refused it ({line}).")
    if (match := re.fullmatch(pattern, line)) is None:
        raise Garbled(repr(line))
    return match[1]
