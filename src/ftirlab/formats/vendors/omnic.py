"""Thermo Nicolet OMNIC .spa files, by the layout that SpectroChemPy's authors worked out."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from ftirlab.core.arrays import Array
from ftirlab.core.interferogram import Interferogram, Measurement, TransformSettings
from ftirlab.core.spectrum import ABSORBANCE, PERCENT_TRANSMITTANCE, SIGNAL, UNSTATED, Spectrum
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.source import Contents, Source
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
_HEADER, _VALUES, _FROM_LIBRARY = 2, 3, 83
_INTERFEROGRAMS = {102: "igsm", 103: "igrf"}
_EPOCH = datetime(1899, 12, 31, tzinfo=UTC)
_AXES = {1: WAVENUMBER, 2: POINTS, 3: "nm", 4: "um", 32: RAMAN_SHIFT}
_UNITS = {
    11: "%r", 12: "log(1/r)", 15: SIGNAL, 16: PERCENT_TRANSMITTANCE, 17: ABSORBANCE,
    20: "kubelka-munk", 21: "reflectance", 22: "volts", 26: "photoacoustic", 31: "raman intensity",
}  # fmt: skip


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
    if "spectrum" in blocks and file.unit in (SIGNAL, UNSTATED):
        raw.append("spectrum")
    return Contents(blocks, ranked=True, raw=tuple(raw))


class _SpaFile:
    def __init__(self, source: Source) -> None:
        self._source, self.parts = source, _directory(source)
        header = self.parts[_HEADER][0]
        self._points, axis, unit, first, last = unpack(source, "<4xIB3xB3x2f", header)
        self._scans, self._laser, self._spacing = unpack(source, "<36xI40x2f", header)
        self._ends = (first, last)
        self.axis, self.unit = _AXES.get(axis, "arbitrary"), _UNITS.get(unit, UNSTATED)
        if 4 * source.counted(self._points) != self.parts[_VALUES][1]:
            raise source.damaged(f"it does not hold the {self._points} points that it states")

    def spectrum(self) -> Spectrum:
        x, values = even_axis(self._source, *self._ends, self._points), self._floats(_VALUES)
        return spectrum_from(
            self._source, x, values, axis=self.axis, unit=self.unit, metadata=self._metadata()
        )

    def interferogram(self, key: int) -> Interferogram:
        band = (min(self._ends), max(self._ends)) if self.axis == WAVENUMBER else None
        metadata = self._metadata()
        if _INTERFEROGRAMS.get(key) == "igrf":
            metadata = {"format": metadata["format"]}  # the rest describes the sample
        return Interferogram(
            samples_of(self._source, self._floats(key)),
            self._source.options.step or self._step(band[1] if band else 0.0),
            settings=TransformSettings(range=band),
            name=str(self._source.path),
            metadata=metadata,
        )

    def _step(self, highest: float) -> float:
        """The spacing counts the laser's zero crossings, two to a wavelength."""
        if self._spacing > 0 and self._laser > 0 and highest < 1.001 * self._laser / self._spacing:
            return float(self._spacing / (2 * self._laser))
        raise self._source.error(
            f"its laser wavenumber ({self._laser:g}) and sample spacing ({self._spacing:g}) do "
            "not give the interferogram's step. Settle it with 'ftirlab transform --step'."
        )

    def _floats(self, key: int) -> Array:
        place, size = self.parts[key]
        if size % 4:
            raise self._source.damaged("a block ends within a value")
        return array(self._source, "<f4", place, size // 4)

    def _metadata(self) -> dict[str, Any]:
        title, seconds = unpack(self._source, "<256s10xI", 30)
        dated = seconds and _FROM_LIBRARY not in self.parts
        time = (_EPOCH + timedelta(seconds=seconds)).isoformat() if dated else None
        return stated(format="OMNIC", title=words(title), time=time, scans=self._scans or None)


def _directory(source: Source) -> dict[int, tuple[int, int]]:
    """The place and size of each part that is read."""
    advice = "which ftirlab does not read. In OMNIC, save its spectra singly as .spa files."
    if source.start.startswith(_SERIES):
        raise source.error(f"this is an OMNIC series (.srs), {advice}")
    (count,) = unpack(source, "<H", 294)
    parts = {}
    for number in range(count):
        key, place, size = unpack(source, "<BxII", _DIRECTORY + number * _ENTRY)
        if key == _FROM_LIBRARY:
            parts[key] = (0, 0)  # only a mark
        elif key in parts:
            raise source.error(f"this is an OMNIC group (.spg), {advice}")
        elif key in (_HEADER, _VALUES, *_INTERFEROGRAMS):
            if place < _DIRECTORY + count * _ENTRY:
                raise source.damaged("its directory is invalid")
            require(source, place, size)
            parts[key] = (place, size)
    if _HEADER not in parts or _VALUES not in parts:
        raise source.damaged("its directory lists no spectrum")
    return parts
