"""Capturing two channels of one record from a SCPI oscilloscope."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ftirlab.bench import Device
from ftirlab.core.arrays import Array
from ftirlab_drivers.links.visa import VisaLink

_RIGOL_BLOCK = 250_000  # points: the most that a DS1000Z sends at once
_RIGOL_DIVISIONS = {r"(DS|MSO)1\d{3}Z": 12, r"(DS|MSO)[246]\d{3}": 14}  # across the screen
_STALE_STOP = 1.0  # s for which STOP may still be the state from before :SINGle
_POLL = 0.05  # s, short beside a sweep
_KEYSIGHT_RUNNING = 1 << 3
_KEYSIGHT_FULL_SCALE = 0xFF00  # the highest of its 8-bit codes, as a word


@dataclass(frozen=True, eq=False)
class Waveform:
    volts: Array
    clipped: bool


class Oscilloscope(Protocol):
    def capture(self, channels: tuple[int, int], timeout: float) -> None:
        """Record one sweep, and stop."""

    def trace(self, channel: int) -> Waveform: ...


@dataclass(frozen=True)
class _Preamble:
    points: int
    increment: float
    origin: float
    reference: float

    @classmethod
    def parse(cls, text: str) -> "_Preamble":
        _, _, points, _, _, _, _, increment, origin, reference = map(float, text.split(","))
        return cls(int(points), increment, origin, reference)


class Rigol:
    """The DS1000Z series and its relatives. Their vertical origin is in codes."""

    def __init__(self, device: Device[Any], link: VisaLink, model: str = "DS1054Z") -> None:
        self._device, self._link, self._model = device, link, model

    def capture(self, channels: tuple[int, int], timeout: float) -> None:
        self._link.write(":SINGle", repeatable=False)
        _await_record(self._device, lambda: self._link.query(":TRIGger:STATus?", _is_stop), timeout)

    def trace(self, channel: int) -> Waveform:
        for setting in (f"SOURce CHAN{channel}", "MODE RAW", "FORMat BYTE"):
            self._link.write(f":WAVeform:{setting}")
        preamble = self._link.query(":WAVeform:PREamble?", _Preamble.parse)
        points, data = self._depth(), bytearray()
        for first in range(0, points, _RIGOL_BLOCK):
            last = min(first + _RIGOL_BLOCK, points)
            self._link.write(f":WAVeform:STARt {first + 1}")
            self._link.write(f":WAVeform:STOP {last}")
            data += self._link.query_block(":WAVeform:DATA?")
            if len(data) != last:
                raise self._device.error(":WAVeform:DATA?", f"{len(data)} points came of {last}.")
        codes = np.frombuffer(data, dtype=np.uint8)
        volts = (codes - (preamble.origin + preamble.reference)) * preamble.increment
        return Waveform(volts, bool(codes.min() == 0 or codes.max() == 255))

    def _depth(self) -> int:
        """Some firmware puts the screen's 1200 points in the preamble, so that is not used."""
        depth = self._link.query(":ACQuire:MDEPth?", lambda text: text == "AUTO" or float(text))
        if depth is True:
            rate = self._link.query(":ACQuire:SRATe?", float)
            depth = rate * self._link.query(":TIMebase:MAIN:SCALe?", float) * self._divisions()
        return round(depth)

    def _divisions(self) -> int:
        for pattern, divisions in _RIGOL_DIVISIONS.items():
            if re.search(pattern, self._model):
                return divisions
        problem = f"the length of a {self._model}'s record is not known while its depth is AUTO."
        raise self._device.error(":ACQuire:MDEPth?", f"{problem} Choose a memory depth on it.")


class Keysight:
    """The InfiniiVision series. Its vertical origin is in volts."""

    def __init__(self, device: Device[Any], link: VisaLink, points: int) -> None:
        self._device, self._link, self._points = device, link, points

    def capture(self, channels: tuple[int, int], timeout: float) -> None:
        """Not by :DIGitize, after which it is deaf to everything until a trigger comes."""
        for channel in channels:
            self._link.write(f":CHANnel{channel}:DISPlay 1")
        self._link.write(":STOP")
        self._link.query("*OPC?", int)
        self._link.write(":SINGle", repeatable=False)
        _await_record(self._device, self._has_stopped, timeout)

    def _has_stopped(self) -> bool:
        return not self._link.query(":OPERegister:CONDition?", int) & _KEYSIGHT_RUNNING

    def trace(self, channel: int) -> Waveform:
        for setting in (
            f"SOURce CHANnel{channel}",
            "POINts:MODE RAW",
            f"POINts {self._points}",
            "FORMat WORD",
            "UNSigned 1",
            "BYTeorder LSBFirst",
        ):
            self._link.write(f":WAVeform:{setting}")
        preamble = self._link.query(":WAVeform:PREamble?", _Preamble.parse)
        data = self._link.query_block(":WAVeform:DATA?")
        if len(data) != 2 * preamble.points:
            raise self._device.error(
                ":WAVeform:DATA?", f"{len(data)} bytes for {preamble.points} points."
            )
        codes = np.frombuffer(data, dtype="<u2")
        volts = (codes - preamble.reference) * preamble.increment + preamble.origin
        return Waveform(volts, bool(codes.min() <= 0x0100 or codes.max() >= _KEYSIGHT_FULL_SCALE))


def _await_record(device: Device[Any], has_stopped: Callable[[], bool], timeout: float) -> None:
    clock = device.context.clock
    armed, start = False, clock.now()
    for _ in device.context.polls(timeout, _POLL):
        stopped = has_stopped()
        armed = armed or not stopped
        if stopped and (armed or clock.now() - start > _STALE_STOP):
            return
    problem = f"no trigger within {timeout:g} s. Is the mirror moving, and the trigger level right?"
    raise device.error(":SINGle", problem)


def _is_stop(state: str) -> bool:
    return ("STOP", "TD", "WAIT", "RUN", "AUTO").index(state) == 0
