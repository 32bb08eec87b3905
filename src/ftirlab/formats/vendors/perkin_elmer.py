"""PerkinElmer files: binary .sp, and the PEDS text layout (.asc)."""

import math
import re
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

import numpy as np

from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.axes import spectrum_from
from ftirlab.formats.source import Contents, Source
from ftirlab.formats.vendors.binary import array, even_axis, require, stated, unpack, words
from ftirlab.formats.vendors.number_lines import counted_rows, number
from ftirlab.formats.vendors.units import axis_named, unit_named

_MAGIC, _ONE_SPECTRUM = b"PEPE", b"PEPE2D constant interval"
_FIRST_BLOCK, _MOST_MEMBERS = 44, 10_000  # real blocks have dozens; this ends a damaged one
_DATA_SET = 120
_ENDS, _INTERVAL, _COUNT, _X_LABEL, _Y_LABEL, _VALUES = 35698, 35700, 35701, 35703, 35704, 35708
_HISTORY, _ALIAS = 35711, 35713
# Deep in the history: a member's number, its size, the code of its type, and its value.
_TIME = re.compile(rb"\x74\x8b.{4}#u\x18\0(.{24})", re.DOTALL)
_INSTRUMENT = re.compile(rb"\xfd\x8b.{4}#u(.)\0", re.DOTALL)
_RESOLUTION = re.compile(rb"\x04\x8c.{4}\x1cu(.{8})", re.DOTALL)
_PEDS = re.compile(r"PE [^\n]{0,70}PEDS")


def recognizes(source: Source) -> bool:
    if source.opening:
        return bool(_PEDS.match(source.opening))
    return source.start.startswith(_MAGIC) or bool(_PEDS.match(source.start.decode("latin-1")))


def contents(source: Source) -> Contents:
    if source.start.startswith(_ONE_SPECTRUM):
        return Contents.of({"1": _binary(source)})
    if "ASCII" in source.opening.partition("\n")[0]:
        return Contents.of({"1": _text(source)})
    raise source.error(
        "this PerkinElmer file is damaged, or of a kind that ftirlab does not read, such as an "
        "image (.fsm) or the old binary form. Save single spectra as .sp or .asc."
    )


def _binary(source: Source) -> Spectrum:
    data_set = _members(source, _FIRST_BLOCK, len(source.content)).get(_DATA_SET)
    members = _members(source, *data_set) if data_set else {}
    if not {_ENDS, _INTERVAL, _COUNT, _X_LABEL, _Y_LABEL, _VALUES} <= members.keys():
        raise source.damaged("a part of its spectrum is missing")

    def value(member: int, layout: str) -> tuple[Any, ...]:
        return unpack(source, "<2x" + layout, members[member][0])

    def label(member: int) -> str:
        start, end = members.get(member, (0, 0))
        return words(source.content[start + 4 : end])

    (first, last), (interval,) = value(_ENDS, "2d"), value(_INTERVAL, "d")
    (count,), (size,) = value(_COUNT, "i"), value(_VALUES, "i")
    start, end = members[_VALUES]
    if not 8 * source.counted(count) == size <= end - start - 6:
        raise source.damaged(f"it does not hold the {count} points that it states")
    if not abs(abs(last - first) - abs(interval) * (count - 1)) <= abs(interval) / 2:
        raise source.damaged("its range, interval and number of points disagree")
    history = source.content[slice(*members.get(_HISTORY, (0, 0)))]
    return spectrum_from(
        source,
        even_axis(source, first, last, count),
        array(source, "<f8", start + 6, count).copy(),
        axis=axis_named(label(_X_LABEL)),
        unit=unit_named(label(_Y_LABEL)),
        metadata=stated(format="PerkinElmer SP", title=label(_ALIAS), **_measured(history)),
    )


def _members(source: Source, place: int, end: int) -> dict[int, tuple[int, int]]:
    """Where each member of a block starts and ends."""
    members: dict[int, tuple[int, int]] = {}
    for _ in range(_MOST_MEMBERS):
        if place == end:
            return members
        member, size = unpack(source, "<Hi", place)
        require(source, place + 6, size)
        if member in members and member in (_DATA_SET, _VALUES):
            raise source.error("it holds several spectra. Save each to a file of its own.")
        members[member] = (place + 6, place + 6 + size)
        place += 6 + size
        if place > end:
            break
    raise source.damaged("its blocks do not fit together")


def _measured(history: bytes) -> dict[str, Any]:
    found: dict[str, Any] = {}
    # The records run from the newest to the measurement itself.
    with suppress(ValueError, IndexError, OverflowError):
        found["time"] = parsedate_to_datetime(words(_TIME.findall(history)[-1])).isoformat()
    if match := _INSTRUMENT.search(history):
        found["instrument"] = words(history[match.end() : match.end() + match[1][0]])
    if match := _RESOLUTION.search(history):
        resolution = float(np.frombuffer(match[1], "<f8")[0])
        found["resolution"] = resolution if 0 < resolution < math.inf else None
    return found


def _text(source: Source) -> Spectrum:
    header, _, rows = source.text.partition("\n#DATA")
    general, _, graph = header.partition("\n#GR")
    fields = [line.strip() for line in graph.split("\n", 8)[1:8]]
    if len(fields) < 7 or not rows:
        raise source.damaged("its #GR or #DATA section is missing")
    first, interval, count = map(number, fields[4:])
    if not count.is_integer():
        raise source.damaged("its header states no number of points")
    x, values = counted_rows(source, rows, int(count), 2).T
    with np.errstate(all="ignore"):
        # The header rounds the interval, so its error is not summed over the rows.
        even = (np.abs(np.abs(np.diff(x)) - abs(interval)) <= abs(interval) / 2).all()
        if not (even and np.abs(x[[0, -1]] - first).min() <= abs(interval) / 2):
            raise source.damaged("its rows do not have the start and interval that it states")
    lines = [line.strip() for line in general.split("\n", 9)] + [""] * 9
    return spectrum_from(
        source,
        x,
        values,
        axis=axis_named(fields[0]),
        unit=unit_named(fields[1]),
        metadata=stated(format="PerkinElmer ASCII", title=lines[8] or lines[2]),
    )
