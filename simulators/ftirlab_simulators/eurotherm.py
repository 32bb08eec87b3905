"""A Eurotherm controller on Modbus RTU, with its whole-number and its float registers."""

import struct
from typing import Any

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab_simulators.simulator import BlackbodySimulator
from ftirlab_simulators.world import World

_FLOAT_AREA = 0x8000
_TEMPERATURES = (1, 2, 5, 24)
_BAD_ADDRESS, _BAD_VALUE = 2, 3


def crc(data: bytes) -> bytes:
    register = 0xFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0xA001 if register & 1 else 0)
    return register.to_bytes(2, "little")


class _Exception(Exception):
    pass


class EurothermSimulator(BlackbodySimulator):
    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.address, self.unit = table.get("address", 1), table.get("unit", "C")
        self.decimals = table.get("decimals", 1)
        self.manual, self.set_point_writes = False, 0
        self.limits = (243.15, 473.15)
        self.blackbody.command(enabled=True)  # it has no off switch

    def take_request(self, buffer: bytearray) -> bytes | None:
        """A real line ends a frame by silence; here its length is told by its function."""
        if len(buffer) < 8:
            return None
        length = 9 + buffer[6] if buffer[1] == 16 else 8
        if len(buffer) < length:
            return None
        request = bytes(buffer[:length])
        del buffer[: length if crc(request[:-2]) == request[-2:] else None]
        return request

    def answer(self, request: bytes) -> bytes:
        unit, function, first, count = struct.unpack(">BBHH", request[:6])
        if unit != self.address or crc(request[:-2]) != request[-2:]:
            return b""
        reply = request[:6]
        try:
            if function in (3, 4):
                reply = request[:2] + bytes([2 * count]) + self._read(first, count)
            elif function == 6 and first >= _FLOAT_AREA:
                raise _Exception(_BAD_ADDRESS)
            elif function in (6, 16):
                self._write(first, request[4:6] if function == 6 else request[7:-2])
            elif function != 8:
                return b""
        except _Exception as refusal:
            reply = bytes([unit, function | 0x80, refusal.args[0]])
        return reply + crc(reply)

    def _value(self, register: int) -> float:
        blackbody = self.blackbody
        if register in _TEMPERATURES:
            celsius = (blackbody.reading() if register == 1 else blackbody.set_point) - ZERO_CELSIUS
            return {"C": celsius, "F": celsius * 1.8 + 32, "K": celsius + ZERO_CELSIUS}[self.unit]
        words = {
            75: self.manual << 4 | blackbody.sensor_broken << 5,
            122: int(str(self.table.get("series", 2400)), 16) | 0x60,
            273: self.manual,
            516: "CFK".index(self.unit),
            525: self.decimals,
        }
        if register not in words:
            raise _Exception(_BAD_ADDRESS)
        return float(words[register])

    def _read(self, first: int, count: int) -> bytes:
        if first >= _FLOAT_AREA:
            if first % 2 or count % 2:
                raise _Exception(_BAD_ADDRESS)
            start = (first - _FLOAT_AREA) // 2
            return b"".join(struct.pack(">f", self._value(start + k)) for k in range(count // 2))
        words = [
            round(self._value(register) * (10**self.decimals if register in _TEMPERATURES else 1))
            for register in range(first, first + count)
        ]
        return b"".join((word & 0xFFFF).to_bytes(2, "big") for word in words)

    def _write(self, first: int, data: bytes) -> None:
        if first in (_FLOAT_AREA + 4, _FLOAT_AREA + 48) and len(data) == 4:
            degrees = struct.unpack(">f", data)[0]
        elif first in (2, 24) and len(data) == 2:
            degrees = struct.unpack(">h", data)[0] / 10**self.decimals
        else:
            raise _Exception(_BAD_VALUE)
        celsius = {"C": degrees, "F": (degrees - 32) / 1.8, "K": degrees - ZERO_CELSIUS}[self.unit]
        if not self.limits[0] <= celsius + ZERO_CELSIUS <= self.limits[1]:
            raise _Exception(_BAD_VALUE)
        self.blackbody.command(celsius + ZERO_CELSIUS)
        self.set_point_writes += 1
