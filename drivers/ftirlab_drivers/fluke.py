"""Fluke 4180 and 4181 flat-plate calibrators. Nothing is acknowledged, so writes are read back."""

import re
from collections.abc import Callable
from typing import TypeVar

from ftirlab.bench import Blackbody, Context, Reading
from ftirlab_drivers.links import Garbled, Reply, SerialSettings, StreamLink
from ftirlab_drivers.units import from_kelvin, to_kelvin

T = TypeVar("T")

_ROUNDING = 0.051  # degrees: its display has one decimal
_NUMBER = re.compile(r"([+-]?\d+(?:[.,]\d+)?)\s*[CF]?")


class Fluke418x(Blackbody[SerialSettings]):
    """Fluke calibrates it with a radiometer, so what counts is its *apparent* temperature.

    That is the temperature of a grey body, of the emissivity set on its panel, that would be as
    bright. The sensor in the block behind the paint is uncompensated, and is only logged.
    """

    settings_model = SerialSettings
    usual_uncertainty = 0.5  # a cautious round figure, until its certificate's is given

    def __init__(self, name: str, settings: SerialSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = StreamLink(self, settings.open_port, settings.advice)

    def open(self) -> str:
        self._unit()
        return self._query("*IDN?", str)

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, kelvin: float) -> None:
        if self._query("SOUR:PROT:TRIP?", _number):
            raise self.error("SOUR:PROT:TRIP?", "its cutout has tripped. Reset it on the panel.")
        self._write("SOUR:SPO", round(from_kelvin(kelvin, self._unit()), 2))
        self._write("OUTP:STAT", 1)

    def temperature(self) -> float:
        return to_kelvin(self._query("SOUR:SENS:DATA?", _number), self._unit())

    def read(self) -> Reading:
        apparent, emissivity = self.temperature(), self._query("SOUR:EMIS?", _emissivity)
        details = {
            "apparent_temperature": apparent,
            "block_temperature": to_kelvin(self._query("SOUR:SENS:BLOC?", _number), self._unit()),
            "emissivity_setting": emissivity,
        }
        stable = bool(self._query("SOUR:STAB:TEST?", _number))
        return Reading(apparent, stable=stable, details=details, emissivity=emissivity)

    def is_heating(self) -> bool:
        return bool(self._query("OUTP:STAT?", _number))

    def make_safe(self) -> None:
        self._write("OUTP:STAT", 0)

    def _unit(self) -> str:
        """Asked each time, since anyone can change it on the panel."""
        return self._query("UNIT:TEMP?", lambda text: "CF"[("C", "F").index(text)])

    def _query(self, command: str, parse: Callable[[str], T]) -> T:
        return self._link.ask(command, f"{command}\r".encode(), lambda reply: parse(_line(reply)))

    def _write(self, header: str, value: float) -> None:
        command = f"{header} {value:g}"
        request = f"{command}\r{header}?\r".encode()
        held = self._link.ask(command, request, lambda reply: _number(_line(reply)))
        if abs(held - value) > _ROUNDING:
            raise self.error(command, f"it holds {held:g} instead: {self._query('SYST:ERR?', str)}")


def _line(reply: Reply) -> str:
    # A line feed may follow the carriage return, and then begins the next reply.
    text = reply.until(b"\r").decode("ascii").strip()
    if not text or not text.isprintable():
        raise Garbled(repr(text))
    return text


def _number(text: str) -> float:
    if (match := _NUMBER.fullmatch(text)) is None:
        raise Garbled(repr(text))
    return float(match[1].replace(",", "."))


def _emissivity(text: str) -> float:
    if not 0 < (value := _number(text)) <= 1:
        raise Garbled(repr(text))
    return value
