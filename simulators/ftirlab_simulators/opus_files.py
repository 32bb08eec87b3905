"""A simulated Bruker measurement, and the OPUS file that holds it."""

import struct
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import fft

from ftirlab.core.arrays import Array
from ftirlab_simulators.world import World
from ftirlab_simulators.world.air import LASER
from ftirlab_simulators.world.interferometer import FIELD_OF_VIEW_SCALE

Parameters: TypeAlias = dict[str, int | float | str]

_SPACING = 4
_FOLDING_LIMIT = LASER * FIELD_OF_VIEW_SCALE / _SPACING
_SAVED = (550.0, 2300.0)  # cm-1
_SECONDS_PER_SCAN = 0.5  # at 1 cm-1
_STORED_SCALE = 0.25  # real files store interferograms with a factor (CSF) too
_DIRECTORY_START, _DIRECTORY_ENTRIES = 24, 40
# A block's type packs: amplitude (3), sample (1 << 2), kind of parameters << 4, kind of data << 10.
_DIRECTORY, _SPECTRUM, _INTERFEROGRAM, _STATUS = 13 << 10, 7 | 1 << 10, 7 | 2 << 10, 1 << 4
_INSTRUMENT, _ACQUISITION, _FOURIER, _ORIGIN = (kind << 4 for kind in (2, 3, 4, 10))


@dataclass(frozen=True, eq=False)
class BrukerMeasurement:
    """A forward and a backward sweep, double sided."""

    forward: Array
    backward: Array
    resolution: float
    scans: int
    sample: str
    gain: float = 1.0
    aperture: float = 6.0

    @classmethod
    def take(cls, world: World, resolution: float, scans: int, sample: str) -> "BrukerMeasurement":
        reach = int(0.9 * 2 * _FOLDING_LIMIT / resolution) + 2
        forward, backward = world.sweeps(_SPACING, reach, scans, both_ways=True)
        return cls(forward, backward, resolution, scans, sample, **world.stated_settings())

    @property
    def seconds(self) -> float:
        return 1.0 + self.scans * _SECONDS_PER_SCAN / self.resolution

    def spectrum(self) -> tuple[Array, Array]:
        """The single-channel power spectrum, with Norton and Beer's medium apodization."""
        reach = self.forward.size // 2
        q = 1 - np.minimum(np.abs(np.arange(-reach, reach)) / (reach - 3), 1) ** 2
        window = (0.152442 - 0.136176 * q + 0.983734 * q**2) * (q > 0)
        size = 2 << (reach - 3).bit_length()
        sweeps = np.array([self.forward, self.backward])
        power = np.abs(fft.rfft((sweeps - sweeps.mean(axis=1, keepdims=True)) * window, size))
        wavenumber = np.arange(size // 2 + 1) * 2 * _FOLDING_LIMIT / size
        saved = (wavenumber >= _SAVED[0]) & (wavenumber <= _SAVED[1])
        return wavenumber[saved], power.mean(axis=0)[saved] * 1974.75 / _FOLDING_LIMIT

    def opus_file(self, with_spectrum: bool = True) -> bytes:
        in_time_order = np.r_[self.forward, self.backward[::-1]]
        peaks = [int(np.argmax(np.abs(half - half.mean()))) for half in np.split(in_time_order, 2)]
        instrument: Parameters = {
            "HFL": _FOLDING_LIMIT, "LFL": 0.0, "LWN": _FOLDING_LIMIT * _SPACING, "SSP": _SPACING,
            "ASS": self.scans, "GFW": max(1, self.scans // 2), "GBW": max(1, self.scans // 2),
            "PKL": peaks[0], "PRL": peaks[1], "INS": "ftirlab simulator",
            "SGN": f"{self.gain:g}", "APT": f"{self.aperture:g} mm",
        }  # fmt: skip
        fourier: Parameters = {
            "APF": "NBM", "PHZ": "PW", "PHR": 32.0, "ZFF": "2", "NLI": 0,
            "HFQ": _SAVED[0], "LFQ": _SAVED[1],
        }  # fmt: skip
        blocks = {
            _INSTRUMENT: _parameters(instrument),
            _ACQUISITION: _parameters({"AQM": "DD", "RES": self.resolution, "NSS": self.scans}),
            _FOURIER: _parameters(fourier),
            _ORIGIN: _parameters({"SNM": self.sample}),
            **_data(_INTERFEROGRAM, in_time_order, (0, in_time_order.size - 1), "PNT"),
        }
        if with_spectrum:
            wavenumber, values = self.spectrum()
            blocks |= _data(_SPECTRUM, values[::-1], (wavenumber[-1], wavenumber[0]), "WN")
        return _assemble(blocks)


def _data(kind: int, values: Array, ends: tuple[float, float], unit: str) -> dict[int, bytes]:
    stored = (values / _STORED_SCALE).astype("<f4")
    status: Parameters = {
        "DPF": 1, "NPT": values.size, "FXV": float(ends[0]), "LXV": float(ends[1]),
        "CSF": _STORED_SCALE, "MXY": float(values.max()), "MNY": float(values.min()), "DXU": unit,
        "DAT": "01/01/2026", "TIM": "12:00:00.000 (GMT+0)",
    }  # fmt: skip
    return {kind: stored.tobytes(), kind | _STATUS: _parameters(status)}


def _parameters(parameters: Parameters) -> bytes:
    packed = b""
    for key, value in parameters.items():
        if isinstance(value, str):
            kind, data = 2, value.encode("cp1252", "replace")
            data += b"\0" * (4 - len(data) % 4)
        else:
            kind = int(isinstance(value, float))
            data = struct.pack("<d" if kind else "<i", value)
        packed += struct.pack("<4s2h", key.encode(), kind, len(data) // 2) + data
    return packed + b"END" + b"\0" * 5


def _assemble(blocks: dict[int, bytes]) -> bytes:
    directory_size = 12 * _DIRECTORY_ENTRIES
    directory = struct.pack("<3i", _DIRECTORY, directory_size // 4, _DIRECTORY_START)
    offset = _DIRECTORY_START + directory_size
    for kind, content in blocks.items():
        directory += struct.pack("<3i", kind, len(content) // 4, offset)
        offset += len(content)
    header = struct.pack(
        "<4sd3i", b"\n\n\xfe\xfe", 920622.0, _DIRECTORY_START, _DIRECTORY_ENTRIES, len(blocks) + 1
    )
    return header + directory.ljust(directory_size, b"\0") + b"".join(blocks.values())
