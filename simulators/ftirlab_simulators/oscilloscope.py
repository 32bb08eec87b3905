"""An 8-bit oscilloscope that watches a Michelson's detector and its reference laser.

It is a Rigol on port 5555 and a Keysight otherwise, going by the bench file's resource.
"""

import math
import re
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ftirlab.core.arrays import Array
from ftirlab_simulators.serving import LOOPBACK
from ftirlab_simulators.simulator import WireSimulator
from ftirlab_simulators.world import World
from ftirlab_simulators.world.air import LASER

_SAMPLES_PER_CROSSING = 7.3
_SWEEP_SECONDS = 0.4
_RIGOL_BLOCK = 250_000


def _short(header: str) -> str:
    """SCPI's short form: four letters, or three if the fourth is a vowel."""
    words = re.findall(r"[A-Z*]+", header)
    return ":".join(w[:3] if len(w) > 4 and w[3] in "AEIOU" else w[:4] for w in words)


class OscilloscopeSimulator(WireSimulator):
    """Unless ``triggering``, no record is ever made. The other attributes are a Rigol's."""

    terminator = b"\n"

    def __init__(self, name: str, table: dict[str, Any], world: World) -> None:
        super().__init__(name, table, world)
        self.rigol = "::5555::" in table.get("resource", "")
        self._random = world.random(name)
        detector, laser = table.get("detector_channel", 1), table.get("laser_channel", 2)
        self._channels = (detector, laser)
        self.full_scale = {detector: 1.7, laser: 2.4}  # volts over all 256 codes
        self._centre = {detector: 0.1, laser: 1.0}
        self._codes: dict[int, Array] = {}
        self._settings: dict[str, str] = {}
        self._done = 0.0
        self.triggering, self._digitizing = True, False
        self.model, self.divisions, self.automatic_depth = "DS1054Z", 12, False
        self.measurements = 0

    def serve(self, terminal: bool) -> dict[str, Any]:
        return {"resource": f"TCPIP::{LOOPBACK}::{self.on_socket()}::SOCKET", "visa_library": "@py"}

    def answer(self, request: bytes) -> bytes:
        header, _, argument = request.decode("latin-1").strip().upper().partition(" ")
        key = _short(header)
        if self._digitizing and self._done == math.inf:
            return b""
        if not header.endswith("?"):
            if key == "SING" or (key == "DIG" and not self.rigol):
                self._digitizing = key == "DIG"
                self._capture()
            elif key == "STOP":
                self._done = 0.0
            self._settings[key] = argument
            return b""
        reply = self._query(key)
        return (
            b""
            if reply is None
            else (reply if isinstance(reply, bytes) else reply.encode()) + b"\n"
        )

    def _query(self, key: str) -> str | bytes | None:
        if key == "*IDN":
            return (
                f"RIGOL TECHNOLOGIES,{self.model},SIMULATED,00.04.02.SP4"
                if self.rigol
                else "KEYSIGHT TECHNOLOGIES,DSOX1102G,SIMULATED,01.00"
            )
        if key == "TRIG:STAT" and self.rigol:
            return "STOP" if self.world.clock.now() >= self._done else "WAIT"
        if key == "OPER:COND" and not self.rigol:
            return "+0" if self.world.clock.now() >= self._done else "+40"  # running, and armed
        if key == "*OPC":
            if self._digitizing:
                self.world.clock.sleep(max(self._done - self.world.clock.now(), 0))
            return "1"
        channel = int(self._settings.get("WAV:SOUR", "1")[-1])
        if channel not in self._codes:
            return None
        return self._rigol(key, channel) if self.rigol else self._keysight(key, channel)

    def _rigol(self, key: str, channel: int) -> str | bytes | None:
        codes, volts = self._codes[channel], self.full_scale[channel] / 256
        if key == "WAV:DATA":
            first, last = (int(self._settings.get(end, 1)) for end in ("WAV:STAR", "WAV:STOP"))
            usable = self._settings.get("WAV:MODE") == "RAW" and last - first < _RIGOL_BLOCK
            data = codes[first - 1 : last].tobytes() * usable
            return b"#9%09d%s" % (len(data), data)
        origin = -round(self._centre[channel] / volts)
        # This firmware reports the screen's 1200 points even in RAW mode.
        preamble = f"0,2,1200,1,1.000000e-06,-3.000000e-03,0,{volts:e},{origin},127"
        return {
            "WAV:PRE": preamble,
            "ACQ:MDEP": "AUTO" if self.automatic_depth else str(codes.size),
            "ACQ:SRAT": f"{codes.size / _SWEEP_SECONDS:e}",
            "TIM:MAIN:SCAL": f"{_SWEEP_SECONDS / self.divisions:e}",
        }.get(key)

    def _keysight(self, key: str, channel: int) -> str | bytes | None:
        codes, volts = self._codes[channel], self.full_scale[channel] / 65536
        if key == "WAV:DATA":
            order = "<" if self._settings.get("WAV:BYT", "").startswith("LSBF") else ">"
            data = (np.maximum(codes, 1).astype(int) << 8).astype(f"{order}u2").tobytes()
            return b"#8%08d%s" % (len(data), data)
        vertical = f"{volts:+E},{self._centre[channel]:+E},+32768"
        preamble = f"+1,+0,{codes.size:+},+1,+1.0E-06,-3.0E-03,+0,{vertical}"
        return {"WAV:PRE": preamble}.get(key)

    def _capture(self) -> None:
        """One sweep of a mirror whose speed wavers, caught by a trigger that jitters."""
        if not self.triggering:
            self._done = math.inf
            return
        reach = int(1.12 * 0.9 * 2 * LASER / self.table["resolution"]) + 64
        (sweep,) = self.world.sweeps(1, reach, 16, both_ways=False)
        time = np.linspace(-1, 1, int(2 * reach * _SAMPLES_PER_CROSSING))
        phase, jitter = self._random.uniform(0, 2 * np.pi), self._random.uniform(-0.01, 0.01)
        crossing = reach * (0.96 * time + 0.004 * np.sin(9 * time + phase) + jitter)
        detector = CubicSpline(np.arange(-reach, reach), sweep - np.median(sweep))(crossing)
        fringes = 1.0 + (0.8 - 0.1 * time**2) * np.sin(np.pi * crossing)
        for channel, volts in zip(self._channels, (detector, fringes), strict=True):
            codes = (volts - self._centre[channel]) / self.full_scale[channel] * 256 + 127.5
            dither = self._random.normal(0, 0.5, codes.size)
            self._codes[channel] = np.clip(np.rint(codes + dither), 0, 255).astype(np.uint8)
        self._done = self.world.clock.now() + _SWEEP_SECONDS
        self.measurements += 1
