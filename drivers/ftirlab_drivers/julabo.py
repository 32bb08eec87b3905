"""Julabo circulators, as the bath behind a blackbody cone.

A request is a word and perhaps a number, ended by CR. Settings get no answer, and are ignored
unless remote control was chosen on the panel, so each is checked by ``status`` and read back.
"""

import math
import re
import time
from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from ftirlab.bench import Blackbody, Context, Reading
from ftirlab.core.notice import Notice
from ftirlab.core.settings import Duration
from ftirlab_drivers.links import Garbled, Refused, Reply, SerialSettings, StreamLink
from ftirlab_drivers.links.line import Seat
from ftirlab_drivers.links.ports import Port
from ftirlab_drivers.units import from_kelvin, to_kelvin

T = TypeVar("T")

_AFTER_A_REPLY = 0.01  # s of quiet, as the manuals ask
_ROUNDING = 0.051  # degrees: the simpler models keep one decimal
_FLOW_CONTROL = b"\x11\x13"
_COMPLAINT = re.compile(r"(-\d+) +[A-Za-z].*")
_WARNINGS = (-3, -4)  # too warm, too cold: it goes on working
_ABOUT_A_COMMAND = (-8, -9, -10, -11, -13)


class JulaboSettings(SerialSettings):
    unit: Literal["C", "F"]
    """The one on its display. It cannot be asked."""

    baud_rate: Annotated[int, Field(gt=0)] = 4800
    data_bits: Literal[7, 8] = 7
    parity: Literal["none", "even", "odd"] = "even"

    handshake: bool = True
    """RTS/CTS."""

    address: Annotated[int, Field(ge=0, le=127)] | None = None
    """On RS-485 only. Baths with different addresses may share a port."""

    pause: Duration = 0.25
    """Quiet after a setting."""

    def open_line(self) -> Port:
        parity = self.parity[0].upper()
        return self.open_port(bytesize=self.data_bits, parity=parity, rtscts=self.handshake)


class Julabo(Blackbody[JulaboSettings]):
    settings_model = JulaboSettings

    def __init__(self, name: str, settings: JulaboSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._prefix = "" if settings.address is None else f"A{settings.address:03d}_"
        framing = f"{settings.baud_rate} baud, {settings.data_bits} bits, parity {settings.parity}"
        seat = Seat(settings.port, f"address {settings.address}", framing) if self._prefix else None
        advice = f"{settings.advice} Check 'data_bits', 'parity' and 'handshake' against its panel."
        self._link = StreamLink(self, settings.open_line, advice, seat=seat)

    def open(self) -> str:
        return self._query("VERSION", str)

    def close(self) -> None:
        self._link.close()

    def status(self) -> dict[str, str]:
        return {**super().status(), "state": self._state()}

    def set_temperature(self, kelvin: float) -> None:
        if self._another_set_point_is_in_use():
            raise self.error("IN_MODE_01", "it follows another set point. Choose its first one.")
        self._write("SP_00", f"{from_kelvin(kelvin, self.settings.unit):.2f}")
        self._write("MODE_05", "1")

    def temperature(self) -> float:
        return self.read().temperature

    def read(self) -> Reading:
        state = self._state()
        code = _complaint(state)
        if code is not None and code not in _WARNINGS + _ABOUT_A_COMMAND:
            raise self.error("STATUS", f"it reports '{state}'. See its display.")
        kelvin = to_kelvin(self._query("IN_PV_00", _number), self.settings.unit)
        warning = Notice(f"{self.name} reports '{state}'.", "controller-alarm", "bench")
        return Reading(kelvin, warnings=(warning,) if code in _WARNINGS else ())

    def is_heating(self) -> bool:
        return bool(self._query("IN_MODE_05", _number))

    def make_safe(self) -> None:
        """An alarm, or control from the panel, is no obstacle if the bath has stopped."""
        state = self._set("MODE_05", "0")
        if self.is_heating():
            raise self._ignored("OUT_MODE_05 0", "it still runs", state)

    def _another_set_point_is_in_use(self) -> bool:
        """Models with a single set point do not know the query: they complain, or say nothing."""

        def parse(reply: Reply) -> bool:
            try:
                text = self._line(reply)
            except TimeoutError:
                if reply.received:
                    raise
                return False
            return _complaint(text) is None and _number(text) != 0

        time.sleep(_AFTER_A_REPLY)
        return self._link.ask("IN_MODE_01", self._request("IN_MODE_01"), parse)

    def _write(self, name: str, value: str) -> None:
        state = self._set(name, value)
        held = self._query(f"IN_{name}", _number)
        if abs(held - float(value)) > _ROUNDING:
            raise self._ignored(f"OUT_{name} {value}", f"it holds {held:g}", state)

    def _ignored(self, command: str, outcome: str, state: str) -> Exception:
        advice = " Choose remote control on its panel." if "MANUAL" in state.upper() else ""
        return self.error(command, f"{outcome}, and reports '{state}'.{advice}")

    def _set(self, name: str, value: str) -> str:
        """Gives the state, or the complaint, that follows the setting."""
        command = f"OUT_{name} {value}"

        def attempt() -> str:
            time.sleep(_AFTER_A_REPLY)
            self._link.send(self._request(command))
            time.sleep(self.settings.pause)
            return self._link.exchange(self._request("STATUS"), lambda r: _status(self._line(r)))

        return self._link.transact(command, attempt)

    def _state(self) -> str:
        return self._query("STATUS", _status)

    def _query(self, command: str, parse: Callable[[str], T]) -> T:
        def attempt() -> T:
            time.sleep(_AFTER_A_REPLY)
            return self._link.exchange(self._request(command), lambda r: parse(self._line(r)))

        return self._link.transact(command, attempt)

    def _request(self, command: str) -> bytes:
        return f"{self._prefix}{command}\r".encode()

    def _line(self, reply: Reply) -> str:
        text = reply.until(b"\n").translate(None, _FLOW_CONTROL).decode("ascii").strip()
        if not text or not text.isprintable() or not text.startswith(self._prefix):
            raise Garbled(repr(text))
        return text.removeprefix(self._prefix)


def _status(text: str) -> str:
    if not re.match(r"-?\d+ +[A-Za-z]", text):
        raise Garbled(repr(text))
    return text


def _complaint(state: str) -> int | None:
    return int(match[1]) if (match := _COMPLAINT.fullmatch(state)) else None


def _number(text: str) -> float:
    if text.startswith("--"):
        raise Refused(f"it answers '{text}': the sensor is missing or broken.")
    if _complaint(text) is not None:
        raise Refused(f"it answers '{text}'.")
    if not math.isfinite(value := float(text)):
        raise Garbled(repr(text))
    return value
