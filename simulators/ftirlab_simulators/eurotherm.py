"""A Eurotherm controller on Modbus RTU, with its whole-number and its float registers."""

import struct
from typing import Any

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab_simulators.modbus import BAD_ADDRESS, BAD_VALUE, ModbusSimulator, RefusedError, words
from ftirlab_simulators.world import World

_FLOAT_AREA = 0x8000
_TEMPERATURES = (1, 2, 5, 24)


class EurothermSimulator(ModbusSimulator):
    """With ``rounds``, its link has integer resolution. It refuses the registers in ``lacks``."""

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.unit, self.decimals = table.get("unit", "C"), table.get("decimals", 1)
        self.manual = self.rounds = False
        self.lacks: set[int] = set()
        self.limits = (243.15, 473.15)

    @property
    def _counts_per_degree(self) -> int:
        return 1 if self.rounds else int(10**self.decimals)

    def _value(self, register: int) -> float:
        blackbody = self.blackbody
        if register in _TEMPERATURES:
            celsius = (blackbody.reading() if register == 1 else blackbody.set_point) - ZERO_CELSIUS
            return {"C": celsius, "F": celsius * 1.8 + 32, "K": celsius + ZERO_CELSIUS}[self.unit]
        settings = {
            75: self.manual << 4 | blackbody.sensor_broken << 5,
            122: int(str(self.table.get("series", 2400)), 16) | 0x60,
            273: self.manual,
            516: "CFK".index(self.unit),
            525: self.decimals,
            12550: self.rounds,
        }
        if register not in settings:
            raise RefusedError(BAD_ADDRESS)
        return float(settings[register])

    def read(self, first: int, count: int) -> bytes:
        if first in self.lacks:
            raise RefusedError(BAD_ADDRESS)
        if first >= _FLOAT_AREA:
            if first % 2 or count % 2:
                raise RefusedError(BAD_ADDRESS)
            start = (first - _FLOAT_AREA) // 2
            return b"".join(struct.pack(">f", self._value(start + k)) for k in range(count // 2))
        counts = [
            round(
                self._value(register)
                * (self._counts_per_degree if register in _TEMPERATURES else 1)
            )
            for register in range(first, first + count)
        ]
        return words(counts)

    def write(self, first: int, data: bytes) -> None:
        if first >= _FLOAT_AREA and len(data) == 2:
            raise RefusedError(BAD_ADDRESS)
        if first in (_FLOAT_AREA + 4, _FLOAT_AREA + 48) and len(data) == 4:
            degrees = struct.unpack(">f", data)[0]
        elif first in (2, 24) and len(data) == 2:
            degrees = struct.unpack(">h", data)[0] / self._counts_per_degree
        else:
            raise RefusedError(BAD_VALUE)
        celsius = {"C": degrees, "F": (degrees - 32) / 1.8, "K": degrees - ZERO_CELSIUS}[self.unit]
        if not self.limits[0] <= celsius + ZERO_CELSIUS <= self.limits[1]:
            raise RefusedError(BAD_VALUE)
        self.blackbody.command(celsius + ZERO_CELSIUS)
        self.set_point_writes += 1
