"""Capturing two channels of one record from a SCPI oscilloscope."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ftirlab.bench import Device
from ftirlab.core.arrays import Array
from ftirlab_drivers.links.visa import VisaLink

_RIGOL_BLOCK = 250_000
_RIGOL_DIVISIONS = 12
_STALE_STOP = 1.0  # s for which STOP may still be the state from before :SINGle
_POLL = 0.05  # s
_KEYSIGHT_FULL_SCALE = 0xFF00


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
    """The DS1000Z series. Its vertical origin is in codes."""

    def __init__(self, device: Device[Any], link: VisaLink) -> None:
        self._device, self._link = device, link

    def capture(self, channels: tuple[int, int], timeout: float) -> None:
        context = self._device.context
        self._link.write(":SINGle", repeatable=False)
        armed, start = False, context.clock.now()
        for _ in context.polls(timeout, _POLL):
            stopped = self._link.query(":TRIGger:STATus?", _is_stop)
            armed = armed or not stopped
            if stopped and (armed or context.clock.now() - start > _STALE_STOP):
                return
        raise self._device.error(
            ":SINGle", f"no trigger within {timeout:g} s. Is the mirror moving?"
        )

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
            depth = rate * self._link.query(":TIMebase:MAIN:SCALe?", float) * _RIGOL_DIVISIONS
        return round(depth)


class Keysight:
    """The InfiniiVision series. Its vertical origin is in volts."""

    def __init__(self, device: Device[Any], link: VisaLink, points: int) -> None:
        self._device, self._link, self._points = device, link, points

    def capture(self, channels: tuple[int, int], timeout: float) -> None:
        self._link.write(":DIGitize CHANnel{},CHANnel{}".format(*channels), repeatable=False)
        # It answers nothing more until the record is complete.
        self._link.query("*OPC?", int, timeout)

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


def _is_stop(state: str) -> bool:
    return ("STOP", "TD", "WAIT", "RUN", "AUTO").index(state) == 0
