"""An ST10 stepper drive that turns the scene mirror."""

import re
from typing import Any

from ftirlab_simulators.simulator import WireSimulator
from ftirlab_simulators.world import World

_SPEED = 25_000.0  # steps/s
_SWITCH_WIDTH = 600  # steps
_CLOCKWISE_LIMIT = 0x0004
_DISABLING = 0x0008 | 0x0010 | 0x0020 | 0x0080  # the alarms that are faults here
_FIELD = 1.0  # degrees within which a scene is in view


class ST10Simulator(WireSimulator):
    """It powers up at a random angle, counting from zero, and replying in hexadecimal.

    Attributes
    ----------
    alarm
        The latched bits of AL.
    limit_tripped
        Its clockwise limit input is active, and halts every clockwise move unless DL3 is set.
    """

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self._turn: int = table["steps_per_turn"]
        self._switch = -table["home_offset"] % self._turn
        self._from = self._to = int(world.random(name).integers(self._turn))
        self._started = self._ends = world.clock.now()
        self.protocol, self.alarm, self.limit_tripped = 5, 0, False
        self.power_up()

    def power_up(self) -> None:
        self._origin, self._decimal, self._text = self._shaft(), False, b""
        self._heeds_limits = True

    @property
    def angle(self) -> float:
        return self._shaft() % self._turn * 360 / self._turn

    def unprompted(self) -> bytes:
        with self.world.lock:
            if not self._text or self._moving():
                return b""
            text, self._text = self._text, b""
            return text + b"\r"

    def answer(self, request: bytes) -> bytes:
        self._aim()
        command = request.decode("latin-1").strip()
        if (value := self._query(command)) is not None:
            return (value if command == "MV" else f"{command}={value}").encode() + b"\r"
        acknowledgement = self._execute(command)
        self._aim()
        return acknowledgement + b"\r" if self.protocol & 4 else b""

    def _query(self, command: str) -> str | None:
        count = self._shaft() - self._origin
        on_switch = (self._shaft() - self._switch) % self._turn < _SWITCH_WIDTH
        return {
            "MV": "107F024",
            "PR": str(self.protocol),
            "IF": "D" if self._decimal else "H",
            "IP": str(count) if self._decimal else f"{count & 0xFFFFFFFF:08X}",
            "IS": f"{on_switch << self.table['home_input'] - 1:08b}",
            "SC": f"{self._status():04X}",
            "AL": f"{self.alarm:04X}",
        }.get(command)

    def _status(self) -> int:
        if self.alarm & _DISABLING:
            return 0x0204
        return (0x0011 if self._moving() else 0x0009) | (0x0200 if self.alarm else 0)

    def _execute(self, command: str) -> bytes:
        if match := re.fullmatch(r"(FP|FL|SP|PR)(-?\d+)", command):
            number = int(match[2])
            if match[1] == "PR":
                self.protocol = number
            elif match[1] == "SP":
                self._origin = self._to - number
            else:
                self._move(number + (self._origin if match[1] == "FP" else self._to))
        elif command == f"SH{self.table['home_input']}H":
            inside = (self._to - self._switch) % self._turn < _SWITCH_WIDTH
            self._move(self._to + (0 if inside else (self._switch - self._to) % self._turn))
        elif command == "ST":
            self._move(self._shaft())
        elif command == "AR":
            self.alarm = 0
        elif command in ("DL1", "DL2", "DL3"):
            self._heeds_limits = command != "DL3"
        elif command in ("IFD", "IFH"):
            self._decimal = command == "IFD"
        elif command.startswith("SS"):
            self._text = command[2:].encode("latin-1")
            return b"*"
        else:
            return b"?7"
        return b"%"

    def _move(self, target: int) -> None:
        if self.limit_tripped and self._heeds_limits and target > self._shaft():
            self.alarm, target = self.alarm | _CLOCKWISE_LIMIT, self._shaft()
        self._from, self._to, self._started = self._shaft(), target, self.world.clock.now()
        self._ends = self._started + abs(target - self._from) / _SPEED

    def _moving(self) -> bool:
        return self.world.clock.now() < self._ends

    def _shaft(self) -> int:
        if not self._moving():
            return self._to
        part = (self.world.clock.now() - self._started) / (self._ends - self._started)
        return round(self._from + part * (self._to - self._from))

    def _aim(self) -> None:
        """Between scenes, and while it turns, the mirror shows the room."""
        in_view = [
            scene
            for scene, angle in self.table["angles"].items()
            if abs((self.angle - angle + 180) % 360 - 180) < _FIELD and not self._moving()
        ]
        self.world.scene = in_view[0] if in_view else ""
