"""Thermo Nicolet OMNIC .spa files.

The directory and the header are as SpectroChemPy's authors worked them out. The laser, the gains
and the transform's settings were found by comparison with the spectra that OMNIC stores.
"""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from ftirlab.core.arrays import Array
from ftirlab.core.interferogram import (
    RESOLUTION_TIMES_PATH,
    Interferogram,
    Measurement,
    TransformSettings,
)
from ftirlab.core.spectrum import ABSORBANCE, PERCENT_TRANSMITTANCE, SIGNAL, UNSTATED, Spectrum
from ftirlab.formats import advice
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.source import Contents, Source, StoredResult
from ftirlab.formats.vendors.binary import (
    array,
    even_axis,
    require,
    samples_of,
    stated,
    unpack,
    words,
)
from ftirlab.formats.vendors.units import POINTS, RAMAN_SHIFT

_SINGLE, _SERIES = b"Spectral Data File", b"Spectral Exte File"
_DIRECTORY, _ENTRY = 304, 16
_HEADER, _VALUES, _HISTORY, _FROM_LIBRARY = 2, 3, 27, 83
_SAMPLE_SCAN, _BACKGROUND_SCAN, _SAMPLE, _BACKGROUND, _BENCH = 100, 101, 102, 103, 106
_INTERFEROGRAMS = {_SAMPLE: "igsm", _BACKGROUND: "igrf"}
_DESCRIPTIONS = (_HISTORY, _SAMPLE_SCAN, _BACKGROUND_SCAN, _BENCH)
_EPOCH = datetime(1899, 12, 31, tzinfo=UTC)
_AXES = {1: WAVENUMBER, 2: POINTS, 3: "nm", 4: "um", 32: RAMAN_SHIFT}
_UNITS = {
    11: "%r", 12: "log(1/r)", 15: SIGNAL, 16: PERCENT_TRANSMITTANCE, 17: ABSORBANCE,
    20: "kubelka-munk", 21: "reflectance", 22: "volts", 26: "photoacoustic", 31: "raman intensity",
}  # fmt: skip
# 2 is confirmed by three files. 1 is an inference: Happ-Genzel is OMNIC's other usual window.
_APODIZATIONS = {1: "happ-genzel", 2: "norton-beer-strong"}
_PHASE_SAMPLES = 128  # on each side; of the powers of two, it fits those three files best
_MOST_ZERO_FILLING = 16  # OMNIC's two levels are our 8; a far finer grid was interpolated later


def recognizes(source: Source) -> bool:
    return source.start.startswith((_SINGLE, _SERIES)) and not source.opening


def contents(source: Source) -> Contents:
    file = _SpaFile(source)
    blocks: dict[str, Callable[[], Measurement]] = {}
    if file.axis == POINTS:
        blocks["igsm"] = partial(file.interferogram, _VALUES)
    else:
        blocks["spectrum"] = file.spectrum
    for key, name in _INTERFEROGRAMS.items():
        if key in file.parts:
            blocks[f"{name}_2" if name in blocks else name] = partial(file.interferogram, key)
    raw = ["igsm"] if "igsm" in blocks else []
    results = []
    if "spectrum" in blocks and file.unit in (SIGNAL, UNSTATED):
        raw.append("spectrum")
        own = "igsm" if "igsm" in blocks else "igrf"
        results.append(StoredResult("spectrum", own, same_scale=False, later=file.later_steps))
    elif "spectrum" in blocks:
        results.append(StoredResult("spectrum", "igsm", "igrf", later=file.later_steps))
    return Contents(blocks, ranked=True, raw=tuple(raw), stored_results=tuple(results))


class _SpaFile:
    def __init__(self, source: Source) -> None:
        self._source, self.parts = source, _directory(source)
        header = self.parts[_HEADER][0]
        self._points, axis, unit, first, last = unpack(source, "<4xIB3xB3x2f", header)
        self._scans, self._nominal_laser, self._spacing = unpack(source, "<36xI40x2f", header)
        self._ends = (first, last)
        self.axis, self.unit = _AXES.get(axis, "arbitrary"), _UNITS.get(unit, UNSTATED)
        if 4 * source.counted(self._points) != self.parts[_VALUES][1]:
            raise source.damaged(f"it does not hold the {self._points} points that it states")
        place, size = self.parts.get(_HISTORY, (0, 0))
        self._history = source.content[place : place + size].partition(b"\0")[0].splitlines()

    @property
    def later_steps(self) -> tuple[str, ...]:
        """What was done to the spectrum after it was collected. A step's details are indented."""
        steps = [words(line) for line in self._history if line[:1].isalpha()]
        steps += [words(line) for line in self._history if b"suppression applied" in line]
        return tuple(step.partition(" on ")[0] for step in steps if not step.startswith("Collect"))

    def spectrum(self) -> Spectrum:
        x, values = even_axis(self._source, *self._ends, self._points), self._floats(_VALUES)
        return spectrum_from(
            self._source, x, values, axis=self.axis, unit=self.unit, metadata=self._metadata()
        )

    def interferogram(self, key: int) -> Interferogram:
        """Divided by the amplifier's gain, as OMNIC does before it takes a ratio."""
        metadata = self._metadata()
        if key == _BACKGROUND:
            scan, gain = _BACKGROUND_SCAN, self._field(_HEADER, 56, "<f")
            # The rest describes the sample.
            metadata = stated(format="OMNIC", serial_number=metadata.get("serial_number"))
        else:
            scan, gain = _SAMPLE_SCAN, self._field(_BENCH, 44, "<f")
        samples = samples_of(self._source, self._floats(key))
        step = self._source.options.step or self._step(scan)
        return Interferogram(
            samples.astype(float) / gain if gain else samples,
            step,
            settings=self._settings(scan, samples.size, step),
            name=str(self._source.path),
            metadata=metadata | stated(divided_by_gain=gain),
        )

    def _step(self, scan: int) -> float:
        """The spacing counts the laser's zero crossings, two to a wavelength.

        The header names a helium-neon laser also where the instrument has a diode.
        """
        stated_lasers = (self._field(key, 20, "<f") for key in (scan, _SAMPLE_SCAN))
        laser = next(filter(None, stated_lasers), self._nominal_laser)
        highest = max(self._ends) if self.axis == WAVENUMBER else 0.0
        # The spectrum may end at the folding limit, give or take its rounding.
        if self._spacing > 0 and laser > 0 and highest < 1.001 * laser / self._spacing:
            return float(self._spacing / (2 * laser))
        raise self._source.error(
            f"its laser wavenumber ({laser:g}) and sample spacing ({self._spacing:g}) do "
            "not give the interferogram's step.",
            advice.STEP,
        )

    def _settings(self, scan: int, samples: int, step: float) -> TransformSettings:
        chosen: dict[str, Any] = {}
        if apodization := _APODIZATIONS.get(int(self._field(_BENCH, 12, "<I") or 0)):
            chosen["apodization"] = apodization
            chosen["phase_resolution"] = RESOLUTION_TIMES_PATH / ((_PHASE_SAMPLES + 1) * step)
        centre = int(self._field(scan, 16, "<I") or 0)
        if 0 < centre < samples - 1:
            chosen["centres"] = (centre,)
        low, high = sorted(self._ends)
        if self.axis == WAVENUMBER and 0 < high - low < math.inf and self._points > 1:
            spacing = (high - low) / (self._points - 1)
            chosen["range"] = (low - spacing / 2, high + spacing / 2)
            longer_side = max(centre, samples - centre) if "centres" in chosen else samples / 2
            # In powers of two, up to the stored spectrum's grid.
            doublings = round(-math.log2(spacing * step * longer_side))
            chosen["zero_filling"] = min(2 ** max(doublings, 1), _MOST_ZERO_FILLING)
        return TransformSettings(**chosen)

    def _field(self, key: int, offset: int, layout: str) -> float | None:
        """A positive number of four bytes, or None where the file leaves it out."""
        place, size = self.parts.get(key, (0, 0))
        if size < offset + 4:
            return None
        (value,) = unpack(self._source, layout, place + offset)
        return value if 0 < value < math.inf else None

    def _floats(self, key: int) -> Array:
        place, size = self.parts[key]
        if size % 4:
            raise self._source.damaged("a block ends within a value")
        return array(self._source, "<f4", place, size // 4)

    def _metadata(self) -> dict[str, Any]:
        title, seconds = unpack(self._source, "<256s10xI", 30)
        # Newer programs put the library's mark on measurements too.
        dated = seconds and (_FROM_LIBRARY not in self.parts or _SAMPLE_SCAN in self.parts)
        serial = re.search(rb"(?i)serial number: *(\w[\w-]*)", b"\n".join(self._history))
        return stated(
            format="OMNIC",
            title=words(title),
            time=(_EPOCH + timedelta(seconds=seconds)).isoformat() if dated else None,
            scans=self._scans or None,
            serial_number=words(serial[1]) if serial else None,
            aperture=self._field(_HEADER, 92, "<f"),
        )


def _directory(source: Source) -> dict[int, tuple[int, int]]:
    """The place and size of each part that is read."""
    unread = "which ftirlab does not read. In OMNIC, save its spectra singly as .spa files."
    if source.start.startswith(_SERIES):
        raise source.error(f"this is an OMNIC series (.srs), {unread}")
    (count,) = unpack(source, "<H", 294)
    parts = {}
    for number in range(count):
        key, place, size = unpack(source, "<BxII", _DIRECTORY + number * _ENTRY)
        if key == _FROM_LIBRARY:
            parts[key] = (0, 0)  # only a mark
        elif key in parts and key not in _DESCRIPTIONS:
            raise source.error(f"this is an OMNIC group (.spg), {unread}")
        elif key in (_HEADER, _VALUES, *_INTERFEROGRAMS, *_DESCRIPTIONS):
            if size and place < _DIRECTORY + count * _ENTRY:
                raise source.damaged("its directory is invalid")
            require(source, place, size)
            parts[key] = (place, size)
    if _HEADER not in parts or _VALUES not in parts:
        raise source.damaged("its directory lists no spectrum")
    return parts
