"""TE Technology's TC-48-20 and TC-36-25 thermoelectric controllers.

    request  * [address] command value checksum CR
    reply    * value checksum ^

All in lower-case hex. Values are two's complement, and the checksum is the sum of the characters
before it. The models differ in the value's width, the address and the command numbers.
"""

from typing import ClassVar

from ftirlab.bench import Blackbody, Context, Reading
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import format_temperature
from ftirlab_drivers.links import Garbled, Refused, Reply, SerialSettings, StreamLink
from ftirlab_drivers.units import from_kelvin, to_kelvin


def _checksum(text: str) -> str:
    return f"{sum(text.encode()) % 256:02x}"


class _Controller(Blackbody[SerialSettings]):
    address: ClassVar[str]
    digits: ClassVar[int]
    counts_per_degree: ClassVar[int]
    alarms_command: ClassVar[int]
    output_command: ClassVar[int]
    read_output_command: ClassVar[int]
    alarms: ClassVar[dict[int, str]]
    """By bit. Left out are the keypad's, and the second sensor's, which few have."""
    electrical_faults: ClassVar[int] = 0
    """The bits of the alarms with which it cannot go on. Those of temperature may be passing."""

    _TEMPERATURE, _POWER, _READ_SET_POINT, _WRITE_SET_POINT = 0x01, 0x02, 0x50, 0x1C
    _SENSOR_OPEN = 1 << 4

    def __init__(self, name: str, settings: SerialSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = StreamLink(self, settings.open_port, settings.advice)
        self._unit = "C"

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, kelvin: float) -> None:
        counts = round(from_kelvin(kelvin, self._unit) * self.counts_per_degree)
        if abs(counts) >= 16**self.digits // 2:
            raise self.error("write set point", f"{kelvin:g} K is more than it can be sent.")
        # Each write may wear the controller's memory.
        if self._command("read set point", self._READ_SET_POINT) != counts:
            self._command("write set point", self._WRITE_SET_POINT, counts)
        self._command("switch output on", self.output_command, 1)

    def temperature(self) -> float:
        return self.read().temperature

    def read(self) -> Reading:
        counts = self._command("read temperature", self._TEMPERATURE)
        bits = self._command("read alarms", self.alarms_command)
        if bits & self._SENSOR_OPEN:
            raise self.error("read temperature", "the control sensor is open. Check its wires.")
        alarms = " and ".join(text for bit, text in self.alarms.items() if bits >> bit & 1)
        if bits & self.electrical_faults:
            raise self.error("read alarms", f"it reports {alarms}. Check its load and its supply.")
        warning = Notice(f"{self.name} reports {alarms}.", "controller-alarm", "bench")
        kelvin = to_kelvin(counts / self.counts_per_degree, self._unit)
        return Reading(kelvin, warnings=(warning,) if alarms else ())

    def status(self) -> dict[str, str]:
        power, reading = self._command("read power", self._POWER) / 511, self.read()
        alarms = {"alarms": " ".join(reading.warnings)} if reading.warnings else {}
        kelvin = format_temperature(reading.temperature)
        return {"temperature": kelvin, "power": f"{power:.0%}", **alarms}

    def is_heating(self) -> bool:
        return bool(self._command("read output", self.read_output_command))

    def make_safe(self) -> None:
        self._command("switch output off", self.output_command, 0)

    def _command(self, purpose: str, code: int, value: int | None = None) -> int:
        body = f"{self.address}{code:02x}{(value or 0) % 16**self.digits:0{self.digits}x}"
        request = f"*{body}{_checksum(body)}"

        def parse(reply: Reply) -> int:
            text = reply.until(b"^").rpartition(b"*")[2].decode("ascii")
            digits, checksum = text[:-2], text[-2:]
            if digits == "X" * self.digits:
                raise Garbled("the controller saw a bad checksum")
            if len(digits) != self.digits or checksum != _checksum(digits):
                raise Garbled(repr(text))
            answer = int.from_bytes(bytes.fromhex(digits), "big", signed=True)
            if value is not None and answer != value:
                raise Refused(f"it took {answer} for {value}. Is that within its own limits?")
            return answer

        return self._link.ask(f"{purpose} ({request})", f"{request}\r".encode(), parse)


class TC4820Settings(SerialSettings):
    baud_rate: int = 115200


class TC4820(_Controller):
    settings_model = TC4820Settings
    address, digits, counts_per_degree = "", 4, 10
    alarms: ClassVar = {
        0: "high temperature (alarm 1)",
        1: "low temperature (alarm 1)",
        2: "high temperature (alarm 2)",
        3: "low temperature (alarm 2)",
    }
    alarms_command, output_command, read_output_command = 0x03, 0x30, 0x64

    _MODEL_CODE = 9613

    def open(self) -> str:
        if (code := self._command("read model", 0x00)) != self._MODEL_CODE:
            raise self.error("read model", f"it answers {code}, so it is not a TC-48-20.")
        return "TE Technology TC-48-20"


class TC3625(_Controller):
    settings_model = SerialSettings
    address, digits, counts_per_degree = "00", 8, 100
    alarms: ClassVar = {
        0: "high temperature",
        1: "low temperature",
        2: "an alarm set by a computer",
        3: "over-current",
        6: "low supply voltage",
    }
    electrical_faults = 1 << 3 | 1 << 6
    alarms_command, output_command, read_output_command = 0x05, 0x2D, 0x46

    def open(self) -> str:
        self._unit = "C" if self._command("read unit", 0x4B) else "F"
        if self._command("read set point source", 0x42) != 0:
            raise self.error(
                "read set point source", "it does not take its set point from the computer."
            )
        if self._command("read control type", 0x44) == 2:
            raise self.error("read control type", "it is in computer control. Set it to PID.")
        return "TE Technology TC-36-25"
