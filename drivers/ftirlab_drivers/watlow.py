"""The Infrared Systems IR-301 blackbody controller, and the Watlow F4 that it appears to be."""

from typing import Annotated, Any

from pydantic import Field

from ftirlab.bench import Blackbody, Context
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import Temperature
from ftirlab_drivers.links.modbus import ModbusLink, ModbusSettings
from ftirlab_drivers.units import from_kelvin, to_kelvin

_MODEL, _TEMPERATURE, _INPUT_ERROR, _MODE, _SYSTEM_ERROR, _SET_POINT = 0, 100, 101, 200, 209, 300
_LOWEST, _HIGHEST, _DECIMALS, _UNIT = 602, 603, 606, 901
_IR301 = 5280
_PROFILE_MODES = (2, 3)  # running, held


class WatlowSettings(ModbusSettings):
    baud_rate: Annotated[int, Field(gt=0)] = 19200

    safe_temperature: Temperature = ROOM_TEMPERATURE
    """The set point that it is left at, or its lowest if that is higher."""


class Watlow(Blackbody[WatlowSettings]):
    """Its unit and decimals are asked for each time, since anyone can change them on the panel."""

    settings_model = WatlowSettings

    def __init__(self, name: str, settings: WatlowSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = ModbusLink(self)

    def open(self) -> str:
        model = self._link.word("model", _MODEL)
        self._scale()
        return "Infrared Systems IR-301" if model == _IR301 else f"Watlow controller, model {model}"

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, kelvin: float) -> None:
        unit, per_degree = self._scale()
        counts = round(from_kelvin(kelvin, unit) * per_degree)
        lowest, highest = self._limit(_LOWEST), self._limit(_HIGHEST)
        if lowest is not None and highest is not None and not lowest <= counts <= highest:
            limits = f"{lowest / per_degree:g} to {highest / per_degree:g} {unit}"
            problem = f"{counts / per_degree:g} {unit} is outside its own limits, {limits}."
            raise self.error("write set point", problem)
        self._hold(counts)

    def temperature(self) -> float:
        unit, per_degree = self._scale()
        counts = self._link.word("temperature", _TEMPERATURE, signed=True)
        if code := self._link.word("input error", _INPUT_ERROR):
            raise self.error("read temperature", f"its sensor has a fault (input error {code}).")
        if code := self._link.word("system error", _SYSTEM_ERROR):
            raise self.error("read temperature", f"it has system error {code}. See its display.")
        return to_kelvin(counts / per_degree, unit)

    def is_heating(self) -> bool:
        return self._set_point() != self._resting_counts() or self._runs_a_profile()

    def make_safe(self) -> None:
        self._hold(self._resting_counts())

    def _hold(self, counts: int) -> None:
        if self._runs_a_profile():
            raise self.error("read mode", "a profile sets its temperature. End it on the panel.")
        if self._set_point() != counts:  # each write may wear its memory
            self._link.write_word("set point", _SET_POINT, counts)
            if (held := self._set_point()) != counts:
                raise self.error("write set point", f"it holds {held} counts for {counts}.")

    def _resting_counts(self) -> int:
        unit, per_degree = self._scale()
        counts = round(from_kelvin(self.settings.safe_temperature, unit) * per_degree)
        lowest = self._limit(_LOWEST)
        return counts if lowest is None else max(counts, lowest)

    def _set_point(self) -> int:
        return self._link.word("set point", _SET_POINT, signed=True)

    def _runs_a_profile(self) -> bool:
        return self._link.word("mode", _MODE) in _PROFILE_MODES

    def _limit(self, register: int) -> int | None:
        def read(unit: Any) -> int:
            return int(unit.read_register(register, signed=True))

        return self._link.optional("set point limit", register, read)

    def _scale(self) -> tuple[str, int]:
        """Its unit, and the counts per degree. Sources disagree on other codes than 0 and 1."""
        decimals, unit = self._link.word("decimals", _DECIMALS), self._link.word("unit", _UNIT)
        if decimals not in (0, 1):
            raise self.error("read decimals", f"it has {decimals}. Choose 0 or 1 on its panel.")
        if unit not in (0, 1):
            raise self.error("read unit", f"its code {unit} is neither Fahrenheit nor Celsius.")
        return "FC"[unit], 10**decimals
