"""Eurotherm 2200, 2400 and 3200 controllers over Modbus RTU."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from ftirlab.bench import Blackbody, Context, Question
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import Temperature
from ftirlab_drivers.links.modbus import ModbusLink, ModbusSettings
from ftirlab_drivers.units import from_kelvin, to_kelvin

_PROCESS_VALUE, _SET_POINT, _STATUS, _IDENTIFIER, _UNIT = 1, 2, 75, 122, 516
_DISPLAYED_DECIMALS, _LINK_RESOLUTION = 525, 12550
_MANUAL, _SENSOR_BREAK, _OUT_OF_RANGE = 1 << 4, 1 << 5, 1 << 10
_FLOAT_AREA = 0x8000
_DECIMALS = (0, 1, 2)
_ROUNDING = 0.51  # of the display's last digit, to which it may round a set point
_UNCHANGED = 0.005  # degrees: half of the finest digit
# Below this many degrees, a value that has moved between two readings could pass for another scale.
_TELLING = 2.0


class EurothermSettings(ModbusSettings):
    unit: Literal["C", "F", "K"]
    """The one on its display. Only a 2400 can be asked."""

    series: Literal[2200, 2400, 3200] = 2400

    decimals: Annotated[int, Field(ge=0, le=2)] | None = None
    """Use whole-number registers, if floats are refused. The controller's own scale prevails."""

    safe_temperature: Temperature = ROOM_TEMPERATURE
    """The set point that it is left at."""


class Eurotherm(Blackbody[EurothermSettings]):
    """Floats are used by default, since a whole number does not say how it is scaled."""

    settings_model = EurothermSettings

    def __init__(self, name: str, settings: EurothermSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = ModbusLink(self)
        self._decimals: int | None = None

    def open(self) -> str:
        self._link.word("status", _STATUS)
        if self.settings.series != 3200:
            series = f"{self._link.word('identifier', _IDENTIFIER) >> 8:x}00"
            if series != str(self.settings.series):
                raise self.error("read identifier", f"it is of series {series}. Set 'series'.")
        if self.settings.series == 2400:
            unit = {0: "C", 1: "F", 2: "K"}.get(self._link.word("unit", _UNIT), self.settings.unit)
            if unit != self.settings.unit:
                raise self.error("read unit", f"it works in {unit}. Set 'unit' to that.")
        self._learn_scale()
        return f"Eurotherm {self.settings.series}"

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, kelvin: float) -> None:
        self._learn_scale()  # anew, since a wrong one here makes it ten times too hot
        degrees = from_kelvin(kelvin, self.settings.unit)
        if self._decimals is not None:
            degrees = round(degrees, self._decimals)
        # The set point's memory lasts some 100,000 writes.
        if abs(self._degrees("set point", _SET_POINT) - degrees) > _UNCHANGED:
            self._write_set_point(degrees)
            held = self._degrees("set point", _SET_POINT)
            if abs(held - degrees) > _ROUNDING / 10 ** (self._decimals or 0):
                raise self.error("write set point", f"it holds {held:g} for {degrees:g}.")
        if self._link.word("status", _STATUS) & _MANUAL:
            raise self.error("read status", "it is in manual and ignores its set point.")

    def temperature(self) -> float:
        degrees = self._degrees("process value", _PROCESS_VALUE)
        if self._link.word("status", _STATUS) & (_SENSOR_BREAK | _OUT_OF_RANGE):
            raise self.error("read process value", "its sensor is broken or out of range.")
        return to_kelvin(degrees, self.settings.unit)

    def is_heating(self) -> bool:
        """It has no switch, so it rests only at its safe set point, to its display's last digit."""
        resting = from_kelvin(self.settings.safe_temperature, self.settings.unit)
        elsewhere = abs(self._degrees("set point", _SET_POINT) - resting) > _ROUNDING
        return elsewhere or bool(self._link.word("status", _STATUS) & _MANUAL)

    def make_safe(self) -> None:
        self.set_temperature(self.settings.safe_temperature)

    def _degrees(self, what: str, register: int) -> float:
        if self._decimals is None:
            self._learn_scale()
        if self._decimals is not None:
            return self._link.word(what, register, signed=True) / 10.0**self._decimals
        if (value := self._float(what, register)) is None:
            problem = "it gives no float here. Set 'decimals', to use its whole-number registers."
            raise self.error(f"read {what}", problem)
        return value

    def _float(self, what: str, register: int) -> float | None:
        def read(unit: Any) -> float:
            return float(unit.read_float(_FLOAT_AREA + 2 * register))

        value = self._link.optional(what, register, read)
        return value if value is not None and math.isfinite(value) else None

    def _write_set_point(self, degrees: float) -> None:
        if self._decimals is not None:
            self._link.write_word("set point", _SET_POINT, round(degrees * 10**self._decimals))
            return
        place = _FLOAT_AREA + 2 * _SET_POINT
        self._link.call(
            "write set point", _SET_POINT, lambda unit: unit.write_float(place, degrees)
        )

    def _learn_scale(self) -> None:
        """Of the whole-number registers, if the bench file asks for those."""
        if (stated := self.settings.decimals) is None:
            return
        ways = [self._scale_by_registers, self._scale_by_floats]
        if self.settings.series == 3200:  # only the Series 2000 handbook vouches for the registers
            ways.reverse()
        ways.append(self._scale_by_display)
        found = next((each for way in ways if (each := way()) is not None), None)
        if found is None:
            raise self.error(
                "read decimals",
                f"'decimals = {stated}' cannot be confirmed, and a wrong value would make it ten "
                "times too hot. Give the decimals that its display shows, or leave the key out.",
            )
        if found not in (stated, self._decimals):
            text = f"{self.name} works with {found} decimals, so 'decimals = {stated}' is ignored."
            self.context.tell(Question(f"{text} Correct the bench file."))
        self._decimals = found

    def _setting(self, what: str, register: int) -> int | None:
        return self._link.optional(what, register, lambda unit: int(unit.read_register(register)))

    def _scale_by_registers(self) -> int | None:
        displayed = self._setting("decimals", _DISPLAYED_DECIMALS)
        whole_numbers_only = self._setting("link resolution", _LINK_RESOLUTION)
        if whole_numbers_only == 1 or displayed == 0:
            return 0
        return displayed if whole_numbers_only == 0 and displayed in _DECIMALS else None

    def _scale_by_display(self) -> int | None:
        """The last resort, for a link that states no resolution: display and bench file agree."""
        displayed = self._setting("decimals", _DISPLAYED_DECIMALS)
        return displayed if displayed == self.settings.decimals else None

    def _scale_by_floats(self) -> int | None:
        for what, register in (("set point", _SET_POINT), ("process value", _PROCESS_VALUE)):
            degrees = self._float(what, register)
            if degrees is not None and abs(degrees) >= _TELLING:
                ratio = self._link.word(what, register, signed=True) / degrees
                if ratio > 0 and (decimals := round(math.log10(ratio))) in _DECIMALS:
                    return decimals
        return None
