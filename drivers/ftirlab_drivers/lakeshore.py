"""Lake Shore 335 and 336 controllers, through pyvisa."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from ftirlab.bench import Blackbody, Context
from ftirlab.core.settings import Duration
from ftirlab_drivers.links import Refused
from ftirlab_drivers.links.line import Seat
from ftirlab_drivers.links.visa import VisaLink, VisaSettings
from ftirlab_drivers.units import from_kelvin

T = TypeVar("T")

_ERRORS = {4: "query error", 16: "execution error", 32: "command error"}
_READING_FAULTS = {1: "invalid", 16: "under range", 32: "over range", 64: "zero", 128: "over range"}
_HEATER_FAULTS = {1: "open", 2: "shorted"}
_CLOSED_LOOP = 1
_ROUNDING = 0.011  # degrees: it may keep only two decimals


class LakeShoreSettings(VisaSettings):
    output: Annotated[int, Field(ge=1, le=2)] = 1
    heater_range: Literal["low", "medium", "high"] = "low"

    pause: Duration = 0.05
    """Quiet between messages."""

    data_bits: Literal[7, 8] = 7
    """On a serial line: 7 with odd parity, as the instrument has it, or 8 with none."""


class LakeShore(Blackbody[LakeShoreSettings]):
    """The sensor is the one that controls the chosen output."""

    settings_model = LakeShoreSettings

    def __init__(self, name: str, settings: LakeShoreSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        line = {"baud_rate": 57600} | (
            {"data_bits": 7, "parity": 1} if settings.data_bits == 7 else {}
        )
        seat = Seat(settings.resource, f"output {settings.output}")
        self._link = VisaLink(self, line, settings.pause, seat=seat)
        self._input = ""

    def open(self) -> str:
        self._link.query("*ESR?", int)  # reading it clears errors left by others
        identity = self._ask("*IDN?", str)
        if not any(model in identity for model in ("MODEL335", "MODEL336")):
            raise self.error("*IDN?", f"'{identity}' is not a Lake Shore 335 or 336.")
        command = f"OUTMODE? {self.settings.output}"
        mode, sensor, _ = self._ask(command, _integers)
        if mode != _CLOSED_LOOP or not 1 <= sensor <= 4:
            raise self.error(command, "this output is not in closed loop with an input. Set it so.")
        self._input = "ABCD"[sensor - 1]
        return identity

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, kelvin: float) -> None:
        output = self.settings.output
        unit = {1: "K", 2: "C"}.get(self._ask(f"INTYPE? {self._input}", lambda s: _integers(s)[4]))
        if unit is None:
            raise self.error(f"INTYPE? {self._input}", "set the input's unit to kelvin or Celsius.")
        self._write(f"SETP {output}", round(from_kelvin(kelvin, unit), 3))
        self._write(
            f"RANGE {output}", ("low", "medium", "high").index(self.settings.heater_range) + 1
        )
        if fault := self._ask(f"HTRST? {output}", int):
            raise self.error(
                f"HTRST? {output}", f"the heater is {_HEATER_FAULTS.get(fault, fault)}."
            )

    def temperature(self) -> float:
        command = f"KRDG? {self._input}"
        kelvin = self._ask(command, float)
        if status := self._ask(f"RDGST? {self._input}", int):
            faults = {text for bit, text in _READING_FAULTS.items() if status & bit}
            raise self.error(command, f"the reading is {', '.join(sorted(faults)) or status}.")
        return kelvin

    def is_heating(self) -> bool:
        return bool(self._ask(f"RANGE? {self.settings.output}", int))

    def make_safe(self) -> None:
        self._write(f"RANGE {self.settings.output}", 0)

    def _write(self, target: str, value: float) -> None:
        self._ask(f"{target},{value:g}", str)
        header, output = target.split()
        held = self._ask(f"{header}? {output}", float)
        if abs(held - value) > _ROUNDING and not (header == "SETP" and self._ramps()):
            raise self.error(f"{target},{value:g}", f"it holds {held:g} instead.")

    def _ramps(self) -> bool:
        """Then SETP? gives the moving set point, and only *ESR? vouches for the target."""
        return self._ask(f"RAMP? {self.settings.output}", lambda text: all(_numbers(text)))

    def _ask(self, command: str, parse: Callable[[str], T]) -> T:
        """With *ESR? appended, every command gets an answer and a check."""

        def checked(reply: str) -> T:
            answer, _, status = reply.rpartition(";")
            if errors := [text for bit, text in _ERRORS.items() if int(status) & bit]:
                raise Refused(f"it reports: {', '.join(errors)}.")
            return parse(answer)

        return self._link.query(f"{command};*ESR?", checked)


def _integers(text: str) -> list[int]:
    return [int(field) for field in text.split(",")]


def _numbers(text: str) -> list[float]:
    return [float(field) for field in text.split(",")]
