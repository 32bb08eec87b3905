"""A Fluke 4180. The wording of its identity and its errors is made up: none is documented."""

from typing import Any

import numpy as np

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.physics.radiation import brightness_temperature, planck
from ftirlab_simulators.simulator import BlackbodySimulator
from ftirlab_simulators.world import World

_RANGE = (-15.0, 120.0)  # C
_BLOCK_GAIN = 1.02  # the block is further from the room's temperature than the paint; made up
_BAND = np.array([1000.0])  # cm-1, standing for the 8 to 14 um of Fluke's radiometer


class Fluke418xSimulator(BlackbodySimulator):
    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.unit, self.decimal_comma, self.line_feed, self.tripped = "C", False, False, False
        self.emissivity_setting = self._paint = float(table.get("emissivity", 1.0))
        self._errors: list[str] = []

    def take_request(self, buffer: bytearray) -> bytes | None:
        buffer[:] = buffer.replace(b"\n", b"\r")
        return super().take_request(buffer)

    def answer(self, request: bytes) -> bytes:
        header, _, argument = request.decode("latin-1").strip().upper().partition(" ")
        try:
            if not header.endswith("?"):
                self._set(header, argument)
                return b""
            reply = self._query(header[:-1])
        except (KeyError, ValueError):
            self._errors.append('-100,"Command error"')
            return b""
        if isinstance(reply, float):
            reply = f"{reply:.3f}".replace(".", "," if self.decimal_comma else ".")
        return f"{reply}\r".encode() + b"\n" * self.line_feed

    def _shown(self, kelvin: float) -> float:
        celsius = kelvin - ZERO_CELSIUS
        return celsius * 1.8 + 32 if self.unit == "F" else celsius

    def _as_bright(self, kelvin: float, emissivity: float, other_emissivity: float) -> float:
        """The temperature at which a grey body of the other emissivity is as bright."""
        room = planck(_BAND, self.world.room)
        excess = (planck(_BAND, kelvin) - room) * emissivity / other_emissivity
        return float(brightness_temperature(_BAND, room + excess)[0])

    def _apparent(self, surface: float) -> float:
        return self._as_bright(surface, self._paint, self.emissivity_setting)

    def _query(self, header: str) -> float | int | str:
        plate = self.blackbody
        if header == "SYST:ERR":
            return self._errors.pop(0) if self._errors else '0,"No error"'
        reading = plate.reading()
        answers: dict[str, float | int | str] = {
            "*IDN": "FLUKE,4180,SIMULATED,1.00",
            "UNIT:TEMP": self.unit,
            "SOUR:SPO": self._shown(self._apparent(plate.set_point)),
            "SOUR:SENS:DATA": self._shown(self._apparent(reading)),
            "SOUR:SENS:BLOC": self._shown(
                self.world.room + (reading - self.world.room) * _BLOCK_GAIN
            ),
            "SOUR:EMIS": self.emissivity_setting,
            "SOUR:STAB:TEST": int(plate.enabled and abs(reading - plate.set_point) < 0.1),
            "SOUR:PROT:TRIP": int(self.tripped),
            "OUTP:STAT": int(plate.enabled),
            "OUTP:DATA": 100 * plate.power(),
        }
        return answers[header]

    def _set(self, header: str, argument: str) -> None:
        if header == "SOUR:SPO":
            celsius = (float(argument) - 32) / 1.8 if self.unit == "F" else float(argument)
            if not _RANGE[0] <= celsius <= _RANGE[1]:
                self._errors.append('-222,"Data out of range"')
                return
            apparent = celsius + ZERO_CELSIUS
            self.blackbody.command(self._as_bright(apparent, self.emissivity_setting, self._paint))
        elif header == "SOUR:EMIS":
            self.emissivity_setting = float(argument)
        elif header == "OUTP:STAT":
            self.blackbody.command(enabled=bool(int(argument)) and not self.tripped)
        elif header == "UNIT:TEMP":
            self.unit = {"C": "C", "F": "F"}[argument]
        elif header == "*CLS":
            self._errors.clear()
        elif header:
            raise KeyError(header)
