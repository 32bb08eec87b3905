"""What a simulator is. Register one under ``ftirlab.simulators``, with its driver's name."""

import sys
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from ftirlab.core.errors import InputError
from ftirlab_simulators.faults import Faults
from ftirlab_simulators.serving import LOOPBACK, Server, SocketServer
from ftirlab_simulators.world import World


class Simulator:
    """``table`` is the device's table in the bench file."""

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        self.name, self.table, self.world = name, table, world
        self.faults = Faults()
        self.neighbours: list[Self] = []

    @property
    def bus(self) -> str | None:
        """Simulators of one kind that give the same are served on one line, by the first."""
        return None

    def serve(self, terminal: bool) -> dict[str, Any]:
        """Start listening, and return the keys that lead the driver here."""
        return {}

    def operate(self, action: str, subject: str) -> bool:
        """Carry out an operator's action, if it is one on this device."""
        return False

    def close(self) -> None:
        """Stop listening."""


class WireSimulator(Simulator, ABC):
    """A device that answers bytes with bytes. By default it is on a serial line."""

    terminator: ClassVar[bytes] = b"\r"
    hangs_up: bool = False
    _server: Server | None = None

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """The reply to one request, without its terminator; empty for none."""

    def take_request(self, buffer: bytearray) -> bytes | None:
        request, found, rest = buffer.partition(self.terminator)
        if not found:
            return None
        buffer[:] = rest
        return bytes(request)

    def respond(self, request: bytes) -> bytes:
        with self.world.lock:
            others = [each.answer(request) for each in self.neighbours]
            return b"".join([self.answer(request), *others])

    def unprompted(self) -> bytes:
        return b""

    def serve(self, terminal: bool) -> dict[str, Any]:
        return {
            "port": self.on_terminal() if terminal else f"socket://{LOOPBACK}:{self.on_socket()}"
        }

    def on_socket(self) -> int:
        self._server = SocketServer(self)
        return self._server.port

    def on_terminal(self) -> str:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals, so this device cannot be simulated.")
        else:  # noqa: RET506 (so that mypy skips it for Windows)
            from ftirlab_simulators.terminal import TerminalServer

            self._server = TerminalServer(self)
            return self._server.path

    def close(self) -> None:
        if self._server:
            self._server.close()


class BlackbodySimulator(WireSimulator, ABC):
    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.blackbody = world.add_blackbody(name, table)


class ManualBlackbodySimulator(Simulator):
    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        world.add_blackbody(name, table)
