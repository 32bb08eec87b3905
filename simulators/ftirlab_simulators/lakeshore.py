"""A Lake Shore 336. Each blackbody is on an output, and their sensors are on inputs A and B."""

from typing import Any

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab_simulators.serving import LOOPBACK
from ftirlab_simulators.simulator import BlackbodySimulator
from ftirlab_simulators.world import World

_EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON = 16, 32, 128


class LakeShoreSimulator(BlackbodySimulator):
    """One control loop. The first on a line also speaks for the loops that have joined it.

    Attributes
    ----------
    ramp
        In K/min; 0 for none. The set point moves on whenever the instrument is spoken to.
    """

    terminator = b"\n"

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.celsius, self.heater_fault, self.ramp = False, 0, 0.0
        self._output, self._range = str(table.get("output", 1)), 0
        self._ramp_target: float | None = None
        self._ramped_at = world.clock.now()
        self._events = _POWER_ON

    @property
    def bus(self) -> str | None:
        return self.table.get("resource")

    def serve(self, terminal: bool) -> dict[str, Any]:
        if terminal:
            return {"resource": f"ASRL{self.on_terminal()}::INSTR", "data_bits": 8, "pause": 0}
        resource = f"TCPIP::{LOOPBACK}::{self.on_socket()}::SOCKET"
        return {"resource": resource, "visa_library": "@py", "pause": 0}

    def respond(self, request: bytes) -> bytes:
        with self.world.lock:
            return self.answer(request)

    def answer(self, request: bytes) -> bytes:
        for each in self._loops():
            each._follow_ramp()
        answers = []
        for command in filter(None, request.decode("latin-1").strip().upper().split(";")):
            header, _, rest = command.strip(" :").partition(" ")
            target, *values = (argument.strip() for argument in rest.split(","))
            try:
                if header.endswith("?"):
                    answers.append(self._query(header[:-1], target))
                elif header not in ("SETP", "RANGE", "RAMP", "EMUL", "*CLS"):
                    raise KeyError(header)
                elif loop := self._loop_of(target):
                    loop._set(header, values)
            except KeyError:
                self._events |= _COMMAND_ERROR
            except (ValueError, IndexError):
                self._events |= _EXECUTION_ERROR
        return (";".join(answers) + "\r\n").encode() if answers else b""

    def _loops(self) -> list["LakeShoreSimulator"]:
        return [self, *self.neighbours]

    def _loop_of(self, target: str) -> "LakeShoreSimulator | None":
        """By its output's number, or its input's letter."""
        lettered = zip("ABCD", self._loops(), strict=False)
        return next((loop for letter, loop in lettered if target in (letter, loop._output)), None)

    def _query(self, header: str, target: str) -> str:
        if header == "*ESR":
            events, self._events = self._events, 0
            return f"{events:03d}"
        unused = {
            "*IDN": "LSCI,MODEL336,SIMULATED/NONE,1.0",
            "*OPC": "1",
            "KRDG": "+0.000",
            "CRDG": "-273.150",
            "RDGST": "001",
            "INTYPE": "0,0,0,0,1",
            "OUTMODE": "0,0,0",
            "SETP": "+0.000",
            "RAMP": "0,+0.0",
            "HTR": "+0.0",
            **dict.fromkeys(("RANGE", "RAMPST", "HTRST"), "0"),
        }
        loop = self._loop_of(target)
        return (unused | (loop._state(self._loops().index(loop) + 1) if loop else {}))[header]

    def _state(self, input_number: int) -> dict[str, str]:
        blackbody, kelvin = self.blackbody, self.blackbody.reading()
        return {
            "KRDG": f"{kelvin:+.3f}",
            "CRDG": f"{kelvin - ZERO_CELSIUS:+.3f}",
            "RDGST": "128" if blackbody.sensor_broken else "000",
            "INTYPE": f"2,1,0,1,{2 if self.celsius else 1}",
            "OUTMODE": f"1,{input_number},0",
            "SETP": f"{blackbody.set_point - self._zero():+.3f}",
            "RAMP": f"{int(self.ramp > 0)},{self.ramp:+.1f}",
            "RAMPST": str(int(self._ramp_target is not None)),
            "RANGE": str(self._range),
            "HTR": f"{100 * max(blackbody.power(), 0):+.1f}",
            "HTRST": str(self.heater_fault),
        }

    def _zero(self) -> float:
        return ZERO_CELSIUS if self.celsius else 0.0

    def _set(self, header: str, values: list[str]) -> None:
        if header == "SETP":
            if (kelvin := float(values[0]) + self._zero()) < 0:
                raise ValueError(kelvin)
            self._ramp_target = kelvin
            self._follow_ramp()
        elif header == "RANGE":
            self._range = range(4).index(int(values[0]))
            self.blackbody.command(enabled=self._range > 0)
        elif header == "RAMP":
            self.ramp = float(values[1]) if int(values[0]) else 0.0

    def _follow_ramp(self) -> None:
        before, self._ramped_at = self._ramped_at, self.world.clock.now()
        if self._ramp_target is None:
            return
        gap = self._ramp_target - self.blackbody.set_point
        reach = self.ramp * (self._ramped_at - before) / 60
        if self.ramp and abs(gap) > reach:
            self.blackbody.command(self.blackbody.set_point + (reach if gap > 0 else -reach))
        else:
            self.blackbody.command(self._ramp_target)
            self._ramp_target = None
