"""A Lake Shore 336 with a blackbody on one of its outputs, and its sensor on input A."""

from typing import Any

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab_simulators.serving import LOOPBACK
from ftirlab_simulators.simulator import BlackbodySimulator
from ftirlab_simulators.world import World

_EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON = 16, 32, 128


class LakeShoreSimulator(BlackbodySimulator):
    terminator = b"\n"

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.celsius, self.heater_fault = False, 0
        self._output, self._range = table.get("output", 1), 0
        self._events = _POWER_ON

    def serve(self, terminal: bool) -> dict[str, Any]:
        if terminal:
            return {"resource": f"ASRL{self.on_terminal()}::INSTR", "data_bits": 8, "pause": 0}
        resource = f"TCPIP::{LOOPBACK}::{self.on_socket()}::SOCKET"
        return {"resource": resource, "visa_library": "@py", "pause": 0}

    def answer(self, request: bytes) -> bytes:
        answers = []
        for command in filter(None, request.decode("latin-1").strip().upper().split(";")):
            header, _, rest = command.strip(" :").partition(" ")
            arguments = [argument.strip() for argument in rest.split(",")]
            try:
                if header.endswith("?"):
                    answers.append(self._query(header[:-1], arguments[0]))
                else:
                    self._set(header, arguments)
            except KeyError:
                self._events |= _COMMAND_ERROR
            except (ValueError, IndexError):
                self._events |= _EXECUTION_ERROR
        return (";".join(answers) + "\r\n").encode() if answers else b""

    def _query(self, header: str, target: str) -> str:
        if header == "*ESR":
            events, self._events = self._events, 0
            return f"{events:03d}"
        blackbody, ours = self.blackbody, target == str(self._output)
        kelvin = blackbody.reading() if target == "A" else 0.0
        return {
            "*IDN": "LSCI,MODEL336,SIMULATED/NONE,1.0",
            "*OPC": "1",
            "KRDG": f"{kelvin:+.3f}",
            "CRDG": f"{kelvin - ZERO_CELSIUS:+.3f}",
            "RDGST": f"{128 * blackbody.sensor_broken if target == 'A' else 1:03d}",
            "INTYPE": f"2,1,0,1,{2 if self.celsius else 1}",
            "OUTMODE": "1,1,0" if ours else "0,0,0",
            "SETP": f"{(blackbody.set_point - ZERO_CELSIUS * self.celsius) * ours:+.3f}",
            "RANGE": str(self._range * ours),
            "HTR": f"{100 * max(blackbody.power(), 0) * ours:+.1f}",
            "HTRST": str(self.heater_fault),
        }[header]

    def _set(self, header: str, arguments: list[str]) -> None:
        if header == "SETP":
            kelvin = float(arguments[1]) + ZERO_CELSIUS * self.celsius
            if kelvin < 0:
                raise ValueError(kelvin)
            if int(arguments[0]) == self._output:
                self.blackbody.command(kelvin)
        elif header == "RANGE":
            level = range(4).index(int(arguments[1]))
            if int(arguments[0]) == self._output:
                self._range = level
                self.blackbody.command(enabled=level > 0)
        elif header not in ("EMUL", "*CLS"):
            raise KeyError(header)
