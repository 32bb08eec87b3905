"""Modbus RTU, framed by minimalmodbus, for any number of units on one port."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from ftirlab.bench import Device
from ftirlab_drivers.links.line import Seat
from ftirlab_drivers.links.link import Garbled, Refused
from ftirlab_drivers.links.ports import SerialSettings
from ftirlab_drivers.links.stream import Reply, StreamLink

T = TypeVar("T")

_READ, _WRITE_ONE = 3, 6
_EXCEPTION_LENGTH = 5


class ModbusSettings(SerialSettings):
    address: Annotated[int, Field(ge=1, le=254)] = 1
    """Controllers with different addresses may share a port."""

    parity: Literal["none", "even", "odd"] = "none"


class ModbusLink(StreamLink):
    def __init__(self, device: Device[Any]) -> None:
        settings: ModbusSettings = device.settings
        framing = f"{settings.baud_rate} baud, parity {settings.parity}"
        super().__init__(
            device,
            lambda: settings.open_port(parity=settings.parity[0].upper()),
            f"{settings.advice} It must use Modbus, at address {settings.address}.",
            seat=Seat(settings.port, f"address {settings.address}", framing),
        )
        self._address, self._wire = settings.address, _Wire(self, settings)

    def word(self, what: str, register: int, *, signed: bool = False) -> int:
        return self.call(
            f"read {what}", register, lambda unit: int(unit.read_register(register, signed=signed))
        )

    def optional(self, what: str, register: int, read: Callable[[Any], T]) -> T | None:
        """None if the controller says that it has no such register."""
        import minimalmodbus

        def call(unit: Any) -> T | None:
            try:
                return read(unit)
            except minimalmodbus.IllegalRequestError:
                return None

        return self.call(f"read {what}", register, call)

    def write_word(self, what: str, register: int, counts: int) -> None:
        def write(unit: Any) -> None:
            if abs(counts) >= 2**15:
                raise Refused(f"{counts} does not fit a register.")
            unit.write_register(register, counts, functioncode=_WRITE_ONE, signed=True)

        self.call(f"write {what}", register, write)

    def call(self, purpose: str, register: int, call: Callable[[Any], T]) -> T:
        """``call`` is given a ``minimalmodbus.Instrument``."""
        import minimalmodbus

        def attempt() -> T:
            wire: Any = self._wire
            try:
                return call(minimalmodbus.Instrument(wire, self._address))
            except minimalmodbus.SlaveReportedException as refusal:
                doubt = " Is the value within its limits?" if "write" in purpose else ""
                raise Refused(f"{refusal}.{doubt}") from None
            except minimalmodbus.ModbusException as error:
                raise Garbled(str(error)[:120]) from None
            except EOFError:
                raise ConnectionError("closed by the device") from None

        return self.transact(f"{purpose} (register {register})", attempt)


class _Wire:
    """Our link, in the shape of the serial port that minimalmodbus expects."""

    is_open = True

    def __init__(self, link: StreamLink, settings: SerialSettings) -> None:
        self._link, self.port, self.timeout = link, settings.port, settings.timeout
        # minimalmodbus keeps the line silent between frames, which a serial server does itself.
        self.baudrate = 10**7 if settings.port.startswith("socket://") else settings.baud_rate
        self._request = b""
        self._reply: Reply | None = None
        self._echoes = False

    def write(self, request: bytes) -> None:
        self._request, self._reply = request, self._link.send(request)

    def read(self, count: int) -> bytes:
        assert self._reply
        # Some two-wire adapters hear what they send. Only a read can show that, since a write is
        # answered by a copy of itself; and the drivers always read first.
        if self._request[1] == _READ:
            self._echoes = self._reply.skip(self._request)
        elif self._echoes:
            self._reply.skip(self._request)
        start = self._reply.exactly(2)
        return start + self._reply.exactly((_EXCEPTION_LENGTH if start[1] & 0x80 else count) - 2)

    def _nothing(self) -> None:
        pass

    open = close = flush = reset_input_buffer = reset_output_buffer = _nothing
