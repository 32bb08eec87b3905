"""A Julabo circulator. The wording of its complaints is ours; their numbers are the manuals'."""

from typing import Any

from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab_simulators.simulator import BlackbodySimulator
from ftirlab_simulators.world import World

_RANGE = (-20.0, 150.0)  # C


class JulaboSimulator(BlackbodySimulator):
    """``alarm`` stands until it is cleared. With ``set_point_in_use`` None, it has only one."""

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.unit, self.remote, self.alarm = table.get("unit", "C"), True, ""
        self.set_point_in_use: int | None = 0
        self._prefix = f"A{table['address']:03d}_" if "address" in table else ""
        self._complaint = ""

    @property
    def bus(self) -> str | None:
        return self.table.get("port") if self._prefix else None

    def serve(self, terminal: bool) -> dict[str, Any]:
        # A pseudo-terminal does not keep seven bits or a parity.
        return {**super().serve(terminal), "data_bits": 8, "parity": "none", "pause": 0}

    def answer(self, request: bytes) -> bytes:
        text = request.decode("latin-1").strip().upper()
        if not text.startswith(self._prefix):
            return b""
        command, _, value = text.removeprefix(self._prefix).partition(" ")
        try:
            if command.startswith("OUT_"):
                self._set(command, float(value))
                return b""
            return f"{self._prefix}{self._query(command)}\r\n".encode()
        except (KeyError, ValueError):
            self._complaint = "-08 INVALID COMMAND"
            return b""

    def _query(self, command: str) -> str:
        bath = self.blackbody
        if command == "STATUS":
            complaint, self._complaint = self._complaint, ""
            states = ("MANUAL STOP", "MANUAL START", "REMOTE STOP", "REMOTE START")
            number = 2 * self.remote + bath.enabled
            broken = "-05 WORKING SENSOR ALARM" if bath.sensor_broken else ""
            return complaint or broken or self.alarm or f"{number:02d} {states[number]}"
        answers = {
            "VERSION": "JULABO SIMULATED VERSION 1.0",
            "IN_PV_00": "---.--" if bath.sensor_broken else self._shown(bath.reading()),
            "IN_SP_00": self._shown(bath.set_point),
            "IN_MODE_04": "0",
            "IN_MODE_05": str(int(bath.enabled)),
        }
        if self.set_point_in_use is not None:
            answers["IN_MODE_01"] = str(self.set_point_in_use)
        return answers[command]

    def _set(self, command: str, value: float) -> None:
        if command not in ("OUT_SP_00", "OUT_MODE_05"):
            raise KeyError(command)
        if not self.remote:
            return
        celsius = (value - 32) / 1.8 if self.unit == "F" else value
        if command == "OUT_MODE_05":
            self.blackbody.command(enabled=bool(value))
        elif _RANGE[0] <= celsius <= _RANGE[1]:
            self.blackbody.command(celsius + ZERO_CELSIUS)
        else:
            self._complaint = "-10 VALUE TOO SMALL" if celsius < 0 else "-11 VALUE TOO LARGE"

    def _shown(self, kelvin: float) -> str:
        celsius = kelvin - ZERO_CELSIUS
        return f"{celsius * 1.8 + 32 if self.unit == 'F' else celsius:.2f}"
