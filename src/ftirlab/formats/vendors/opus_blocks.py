"""The directory, parameters and data blocks of an OPUS file, as brukeropus documents them."""

import struct
from collections import Counter
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats import advice
from ftirlab.formats.source import Source
from ftirlab.formats.vendors.binary import array, require, unpack, words

Parameters: TypeAlias = dict[str, Any]

_HEADER, _ENTRY = 24, 12
# Real files have some 40 entries and a few kB; these bound the work that a damaged one makes.
_MOST_ENTRIES, _MOST_PARAMETER_BYTES = 1000, 2**22
_REFERENCE, _DIRECTORY = 2, 13
_STATUS = 1
_MOST_PADDING = 3  # words; OPUS rounds a block up to an even count, or to a multiple of four
# Instrument, acquisition, Fourier transform, optics, sample.
_SETTINGS = (2, 3, 4, 6, 10)
_PLAIN, _SERIES, _COMPACT = 0, 2, 4
_NUMBER_FORMATS = {1: "<f4", 2: "<i4"}
_KINDS = {
    1: "", 2: "ig", 3: "ph", 4: "a", 5: "t", 6: "km", 7: "tr", 8: "gcig", 9: "gcsc", 10: "ra",
    11: "e", 12: "r", 14: "pw", 15: "logr", 16: "atr", 17: "pas", 18: "arit", 19: "aria",
    22: "match",
}  # fmt: skip


@dataclass(frozen=True)
class Entry:
    """A line of the directory. Its code packs what the block holds."""

    code: int
    size: int
    place: int

    def _bits(self, lowest: int, count: int) -> int:
        return self.code >> lowest & (1 << count) - 1

    @property
    def is_reference(self) -> bool:
        return self._bits(2, 2) == _REFERENCE

    @property
    def parameter_kind(self) -> int:
        return self._bits(4, 6)

    @property
    def kind(self) -> str:
        return _KINDS.get(self._bits(10, 5), f"kind{self._bits(10, 5)}")

    @property
    def channel(self) -> int:
        return self._bits(15, 2) + 1

    @property
    def derivative(self) -> int:
        return self._bits(17, 2)

    @property
    def form(self) -> int:
        return self._bits(19, 3)

    @property
    def is_data(self) -> bool:
        return not self.parameter_kind and self._bits(10, 7) not in (0, _DIRECTORY)

    @property
    def needs_status(self) -> bool:
        """Reports on a spectrum have its code too, but in another form."""
        return self._bits(19, 11) in (_PLAIN, _SERIES)

    @property
    def subject(self) -> int:
        """What a data block and its status block have in common."""
        return self._bits(0, 22) & ~(63 << 4)

    @property
    def name(self) -> str:
        parts = (
            self.kind + ("", "sm", "rf", "")[self._bits(2, 2)] or "spectrum",
            ("", "re", "im", "")[self._bits(0, 2)],
            f"{self.channel}ch" if self.channel > 1 else "",
            f"d{self.derivative}" if self.derivative else "",
            {_SERIES: "series", _COMPACT: "c"}.get(self.form, ""),
        )
        return "_".join(filter(None, parts))


class OpusBlocks:
    """Of blocks with one name, the last in the file keeps it, and the others get _2, _3, ..."""

    def __init__(self, source: Source) -> None:
        self._source, entries = source, _directory(source)
        read = [each for each in entries if each.parameter_kind in (_STATUS, *_SETTINGS)]
        if sum(each.size for each in read) > _MOST_PARAMETER_BYTES:
            raise source.damaged("its parameter blocks are too long")
        if sum(each.size for each in entries if each.is_data) > len(source.content):
            raise source.damaged("its blocks overlap")
        self.sample: Parameters = {}
        self.reference: Parameters = {}
        self._statuses: dict[int, list[tuple[Entry, Parameters]]] = {}
        for entry in read:
            parameters = _parameters(source, entry)
            if entry.parameter_kind == _STATUS:
                self._statuses.setdefault(entry.subject, []).append((entry, parameters))
            else:
                (self.reference if entry.is_reference else self.sample).update(parameters)
        self.data: dict[str, Entry] = {}
        seen: Counter[str] = Counter()
        for entry in sorted(entries, key=lambda each: -each.place):
            described = entry.form == _COMPACT and entry.subject in self._statuses
            if entry.is_data and (entry.needs_status or described):
                seen[name := entry.name] += 1
                self.data[name if seen[name] == 1 else f"{name}_{seen[name]}"] = entry
        held = {entry.subject for entry in entries if entry.is_data}
        self.lost = [each[0][0].name for key, each in self._statuses.items() if key not in held]

    def read(self, name: str) -> tuple[Array, Parameters]:
        """A block's values, scaled, and the parameters that describe them."""
        entry = self.data[name]
        if entry.form == _SERIES:
            raise self._source.error(
                f"block {name} is a series (a 3D block), which ftirlab does not read. Extract its "
                "spectra in OPUS, or choose another block.",
                advice.BLOCK,
            )
        candidates = self._statuses.get(entry.subject, [])
        statuses = [status for other, status in candidates if other.code == entry.code | 1 << 4]
        statuses = statuses or [status for _, status in candidates]
        if len(statuses) > 1:
            statuses = [status for status in statuses if self._describes(name, status)]
        layouts = {tuple(map(each.get, ("npt", "fxv", "lxv", "csf", "dxu"))) for each in statuses}
        if len(layouts) != 1:
            raise self._source.damaged(f"no one set of parameters describes block {name}")
        return self._values(name, statuses[-1]), statuses[-1]

    def _describes(self, name: str, status: Parameters) -> bool:
        try:
            return _has_extremes(self._values(name, status), status)
        except InputError:
            return False

    def _values(self, name: str, status: Parameters) -> Array:
        entry, scale = self.data[name], status.get("csf")
        kind = _NUMBER_FORMATS.get(status.get("dpf", 1))
        misfit = self._source.damaged(f"block {name} does not fit its parameters")
        if not (
            _fits(entry, status) and kind and isinstance(scale, float) and 0 < abs(scale) < np.inf
        ):
            raise misfit
        place = entry.place + (entry.size - 4 * status["npt"] if entry.form == _COMPACT else 0)
        with np.errstate(all="ignore"):
            stored = array(self._source, kind, place, status["npt"])
            values = np.asarray(scale * stored)
        # Spare room may mean too small a count, which would stretch the axis.
        roomy = entry.form != _COMPACT and entry.size // 4 - values.size > _MOST_PADDING
        if roomy and not (_has_extremes(values, status) or _has_extremes(stored, status)):
            raise misfit
        return values


def _fits(entry: Entry, status: Parameters) -> bool:
    count = status.get("npt")
    return isinstance(count, int) and 0 < 4 * count <= entry.size


def _has_extremes(values: Array, status: Parameters) -> bool:
    extremes = [status.get("mny"), status.get("mxy")]
    if not all(isinstance(each, float) for each in extremes):
        return False
    with np.errstate(all="ignore"):
        found = np.array([values.min(), values.max()], float)
        return np.allclose(found, np.array(extremes), rtol=1e-6, atol=0)


def _directory(source: Source) -> list[Entry]:
    start, capacity, count = unpack(source, "<3i", 12)
    if start < _HEADER or not 0 < count <= capacity:
        raise source.damaged("its directory is invalid")
    require(source, start, capacity * _ENTRY)
    entries: list[Entry] = []
    for number in range(capacity):
        code, length, place = unpack(source, "<Iii", start + number * _ENTRY)
        if not place:
            if any(source.content[start + number * _ENTRY : start + count * _ENTRY]):
                raise source.damaged("its directory has a gap")
            break
        source.counted(number + 1, "blocks or more", _MOST_ENTRIES)
        require(source, place, 4 * length)
        entries.append(Entry(code, 4 * length, place))
    return entries


def _parameters(source: Source, entry: Entry) -> Parameters:
    block, place = source.content[entry.place : entry.place + entry.size], 0
    parameters: Parameters = {}
    while place + 8 <= len(block):
        key, kind, length = struct.unpack_from("<3sx2H", block, place)
        if key == b"END" or (key == bytes(3) and not any(block[place:])):
            break
        value = block[place + 8 : place + 8 + 2 * length]
        layout = {0: "<i", 1: "<d"}.get(kind)
        if len(value) < max(2 * length, struct.calcsize(layout or "")) or not key.isascii():
            raise source.damaged("a block of parameters is invalid")
        parameters[words(key).lower()] = (
            struct.unpack_from(layout, value)[0] if layout else words(value)
        )
        place += 8 + 2 * length
    return parameters
