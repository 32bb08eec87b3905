"""An IR-301 blackbody controller, with the registers of a Watlow F4. Its error code is made up."""

from typing import Any

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab_simulators.modbus import BAD_ADDRESS, BAD_VALUE, ModbusSimulator, RefusedError, words
from ftirlab_simulators.world import World


class WatlowSimulator(ModbusSimulator):
    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.fahrenheit, self.decimals, self.mode, self.system_error = False, 1, 0, 0
        self.limits = (243.15, 1323.15)

    def read(self, first: int, count: int) -> bytes:
        blackbody = self.blackbody
        registers = {
            0: 5280,
            100: self._counts(blackbody.reading()),
            101: int(blackbody.sensor_broken),
            103: round(100 * max(blackbody.power(), 0)),
            200: self.mode,
            209: self.system_error,
            300: self._counts(blackbody.set_point),
            602: self._counts(self.limits[0]),
            603: self._counts(self.limits[1]),
            606: self.decimals,
            901: int(not self.fahrenheit),
        }
        wanted = range(first, first + count)
        if not registers.keys() >= set(wanted):
            raise RefusedError(BAD_ADDRESS)
        return words([registers[each] for each in wanted])

    def write(self, first: int, data: bytes) -> None:
        if first != 300 or len(data) != 2:
            raise RefusedError(BAD_ADDRESS)
        counts = int.from_bytes(data, "big", signed=True)
        if not self._counts(self.limits[0]) <= counts <= self._counts(self.limits[1]):
            raise RefusedError(BAD_VALUE)
        degrees = counts / 10**self.decimals
        self.blackbody.command(
            ((degrees - 32) / 1.8 if self.fahrenheit else degrees) + ZERO_CELSIUS
        )
        self.set_point_writes += 1

    def _counts(self, kelvin: float) -> int:
        celsius = kelvin - ZERO_CELSIUS
        return round((celsius * 1.8 + 32 if self.fahrenheit else celsius) * 10.0**self.decimals)
