"""TE Technology's TC-48-20 and TC-36-25."""

import re
from typing import Any, ClassVar

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab_simulators.simulator import BlackbodySimulator
from ftirlab_simulators.world import World


class _Controller(BlackbodySimulator):
    request_pattern: ClassVar[bytes]
    bits: ClassVar[int]
    per_degree: ClassVar[int]
    switch: ClassVar[tuple[int, int]]  # the commands that read and write the output's state
    alarms: ClassVar[int]
    stored: ClassVar[dict[int, int]]
    written_by: ClassVar[dict[int, int]]

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.memory = dict(self.stored)
        self.set_point_writes = 0
        self.alarm_bits = 0b100000  # no second sensor is fitted

    def answer(self, request: bytes) -> bytes:
        request = request[request.rfind(b"*") :]
        match = re.fullmatch(self.request_pattern, request)
        if match is None or int(request[-2:], 16) != sum(request[1:-2]) & 0xFF:
            return self._frame(b"X" * (self.bits // 4))
        sign = 1 << (self.bits - 1)
        value = self._execute(int(match[1], 16), (int(match[2] or b"0", 16) ^ sign) - sign)
        return b"" if value is None else self._frame(b"%0*x" % (self.bits // 4, value % (2 * sign)))

    def _frame(self, digits: bytes) -> bytes:
        return b"*%s%02x^" % (digits, sum(digits) & 0xFF)

    def _counts(self, kelvin: float) -> int:
        celsius = kelvin - ZERO_CELSIUS
        return round((celsius * 1.8 + 32 if self._fahrenheit else celsius) * self.per_degree)

    @property
    def _fahrenheit(self) -> bool:
        return self.memory.get(0x4B) == 0

    def _execute(self, command: int, value: int) -> int | None:
        blackbody = self.blackbody
        if command == 0x1C:
            degrees = value / self.per_degree
            blackbody.command(
                ((degrees - 32) / 1.8 if self._fahrenheit else degrees) + ZERO_CELSIUS
            )
            self.set_point_writes += 1
        elif command == self.switch[1]:
            blackbody.command(enabled=bool(value))
        elif command in self.written_by:
            self.memory[self.written_by[command]] = value
        else:
            return self._read(command)
        return value

    def _read(self, command: int) -> int | None:
        blackbody = self.blackbody
        if command == self.alarms:
            return self.alarm_bits | blackbody.sensor_broken << 4
        if command == self.switch[0]:
            return int(blackbody.enabled)
        if command == 0x01:
            return self._counts(blackbody.reading())
        if command == 0x02:
            return round(511 * blackbody.power())
        if command in (0x50, 0x03):
            return self._counts(blackbody.set_point)
        return self.memory.get(command)


class TC4820Simulator(_Controller):
    request_pattern = rb"\*([0-9a-f]{2})([0-9a-f]{4})[0-9a-f]{2}"
    bits, per_degree, switch, alarms = 16, 10, (0x64, 0x30), 0x03
    stored: ClassVar = {0x00: 9613, 0x51: 50, 0x52: 100, 0x53: 0}
    written_by: ClassVar = {0x1D: 0x51, 0x1E: 0x52, 0x1F: 0x53}


class TC3625Simulator(_Controller):
    request_pattern = rb"\*00([0-9a-f]{2})([0-9a-f]{8})?[0-9a-f]{2}"
    bits, per_degree, switch, alarms = 32, 100, (0x46, 0x2D), 0x05
    stored: ClassVar = {0x42: 0, 0x44: 1, 0x4B: 1, 0x4C: 1}
    written_by: ClassVar = {0x29: 0x42, 0x2B: 0x44, 0x32: 0x4B, 0x34: 0x4C}
