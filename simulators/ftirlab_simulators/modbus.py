"""A controller on Modbus RTU. Those that name the same port share one line."""

import struct
from abc import abstractmethod
from typing import Any

from ftirlab_simulators.simulator import BlackbodySimulator
from ftirlab_simulators.world import World

BAD_ADDRESS, BAD_VALUE = 2, 3


def crc(data: bytes) -> bytes:
    register = 0xFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0xA001 if register & 1 else 0)
    return register.to_bytes(2, "little")


def words(values: list[int]) -> bytes:
    return b"".join((value & 0xFFFF).to_bytes(2, "big") for value in values)


class RefusedError(Exception):
    """Its argument is the code of the exception reply."""


class ModbusSimulator(BlackbodySimulator):
    """With ``echoes``, the adapter hands every request back before the reply."""

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.address, self.echoes, self.set_point_writes = table.get("address", 1), False, 0
        self.blackbody.command(enabled=True)  # it has no off switch

    @abstractmethod
    def read(self, first: int, count: int) -> bytes: ...

    @abstractmethod
    def write(self, first: int, data: bytes) -> None: ...

    @property
    def bus(self) -> str | None:
        return self.table.get("port")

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

    def respond(self, request: bytes) -> bytes:
        return (request if self.echoes else b"") + super().respond(request)

    def answer(self, request: bytes) -> bytes:
        unit, function, first, count = struct.unpack(">BBHH", request[:6])
        if unit != self.address or crc(request[:-2]) != request[-2:]:
            return b""
        reply = request[:6]
        try:
            if function in (3, 4):
                reply = request[:2] + bytes([2 * count]) + self.read(first, count)
            elif function in (6, 16):
                self.write(first, request[4:6] if function == 6 else request[7:-2])
            elif function != 8:
                return b""
        except RefusedError as refusal:
            reply = bytes([unit, function | 0x80, refusal.args[0]])
        return reply + crc(reply)
