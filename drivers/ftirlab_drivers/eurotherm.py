"""Eurotherm 2200, 2400 and 3200 controllers over Modbus RTU, through minimalmodbus."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from ftirlab.bench import Blackbody, Context
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import Temperature
from ftirlab_drivers.links import Garbled, Refused, Reply, SerialSettings, StreamLink
from ftirlab_drivers.units import from_kelvin, to_kelvin

T = TypeVar("T")

_PROCESS_VALUE, _SET_POINT, _STATUS, _IDENTIFIER, _UNIT = 1, 2, 75, 122, 516
_MANUAL, _SENSOR_BREAK, _OUT_OF_RANGE = 1 << 4, 1 << 5, 1 << 10
_FLOAT_AREA = 0x8000
_EXCEPTION_LENGTH = 5


class EurothermSettings(SerialSettings):
    unit: Literal["C", "F", "K"]
    """The one on its display. Only a 2400 can be asked."""

    series: Literal[2200, 2400, 3200] = 2400
    address: Annotated[int, Field(ge=1, le=254)] = 1
    parity: Literal["none", "even", "odd"] = "none"

    decimals: Annotated[int, Field(ge=0, le=2)] | None = None
    """Use whole-number registers with this many decimals, if floats are refused."""

    safe_temperature: Temperature = ROOM_TEMPERATURE
    """The set point that it is left at."""


class Eurotherm(Blackbody[EurothermSettings]):
    """Floats are used by default, since a whole number does not say how it is scaled."""

    settings_model = EurothermSettings

    def __init__(self, name: str, settings: EurothermSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        advice = f"{settings.advice} It must use Modbus, at address {settings.address}."
        parity = settings.parity[0].upper()
        self._link = StreamLink(self, lambda: settings.open_port(parity=parity), advice)

    def open(self) -> str:
        self._word("status", _STATUS)
        if self.settings.series != 3200:
            series = f"{self._word('identifier', _IDENTIFIER) >> 8:x}00"
            if series != str(self.settings.series):
                raise self.error("read identifier", f"it is of series {series}. Set 'series'.")
        if self.settings.series == 2400:
            unit = {0: "C", 1: "F", 2: "K"}.get(self._word("unit", _UNIT), self.settings.unit)
            if unit != self.settings.unit:
                raise self.error("read unit", f"it works in {unit}. Set 'unit' to that.")
        return f"Eurotherm {self.settings.series}"

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, kelvin: float) -> None:
        degrees = from_kelvin(kelvin, self.settings.unit)
        tolerance = 0.51 * 10.0 ** -(self.settings.decimals or 0)
        # The set point's memory lasts some 100,000 writes.
        if abs(self._degrees("set point", _SET_POINT) - degrees) > 0.005:
            self._write_set_point(degrees)
            if abs((held := self._degrees("set point", _SET_POINT)) - degrees) > tolerance:
                raise self.error("write set point", f"it holds {held:g} for {degrees:g}.")
        if self._word("status", _STATUS) & _MANUAL:
            raise self.error("read status", "it is in manual and ignores its set point.")

    def temperature(self) -> float:
        degrees = self._degrees("process value", _PROCESS_VALUE)
        if self._word("status", _STATUS) & (_SENSOR_BREAK | _OUT_OF_RANGE):
            raise self.error("read process value", "its sensor is broken or out of range.")
        return to_kelvin(degrees, self.settings.unit)

    def is_heating(self) -> bool:
        """It has no switch, so it rests only at its safe set point, to its display's last digit."""
        resting = from_kelvin(self.settings.safe_temperature, self.settings.unit)
        elsewhere = abs(self._degrees("set point", _SET_POINT) - resting) > 0.51
        return elsewhere or bool(self._word("status", _STATUS) & _MANUAL)

    def make_safe(self) -> None:
        self.set_temperature(self.settings.safe_temperature)

    def _word(self, what: str, register: int) -> int:
        return int(
            self._modbus(f"read {what}", register, lambda unit: unit.read_register(register))
        )

    def _degrees(self, what: str, register: int) -> float:
        def read(unit: Any) -> float:
            if self.settings.decimals is not None:
                return float(unit.read_register(register, self.settings.decimals, signed=True))
            if math.isfinite(value := unit.read_float(_FLOAT_AREA + 2 * register)):
                return float(value)
            raise Refused("the value is not a number.")

        return self._modbus(f"read {what}", register, read)

    def _write_set_point(self, degrees: float) -> None:
        def write(unit: Any) -> None:
            decimals = self.settings.decimals
            if decimals is None:
                unit.write_float(_FLOAT_AREA + 2 * _SET_POINT, degrees)
            elif abs(counts := round(degrees * 10**decimals)) < 2**15:
                unit.write_register(_SET_POINT, counts, functioncode=6, signed=True)
            else:
                raise Refused(f"{degrees:g} does not fit a register with {decimals} decimals.")

        self._modbus("write set point", _SET_POINT, write)

    def _modbus(self, purpose: str, register: int, call: Callable[[Any], T]) -> T:
        import minimalmodbus

        def attempt() -> T:
            line: Any = _Line(self._link, self.settings)
            try:
                return call(minimalmodbus.Instrument(line, self.settings.address))
            except minimalmodbus.SlaveReportedException as refusal:
                raise Refused(f"{refusal}. Is the value within its limits?") from None
            except minimalmodbus.ModbusException as error:
                raise Garbled(str(error)[:120]) from None
            except EOFError:
                raise ConnectionError("closed by the device") from None

        return self._link.transact(f"{purpose} (register {register})", attempt)


class _Line:
    """Our link, in the shape of the serial port that minimalmodbus expects."""

    is_open = True

    def __init__(self, link: StreamLink, settings: SerialSettings) -> None:
        self._link, self.port, self.timeout = link, settings.port, settings.timeout
        # minimalmodbus keeps the line silent between frames, which a serial server does itself.
        self.baudrate = 10**7 if settings.port.startswith("socket://") else settings.baud_rate
        self._reply: Reply | None = None

    def write(self, request: bytes) -> None:
        self._reply = self._link.send(request)

    def read(self, count: int) -> bytes:
        assert self._reply
        start = self._reply.exactly(2)
        return start + self._reply.exactly((_EXCEPTION_LENGTH if start[1] & 0x80 else count) - 2)

    def _nothing(self) -> None:
        pass

    open = close = flush = reset_input_buffer = reset_output_buffer = _nothing
