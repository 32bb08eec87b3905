"""Galactic (Thermo GRAMS) SPC files, by the layout in Galactic's SPC.H."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import unquote

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import PERCENT_TRANSMITTANCE, SIGNAL, TRANSMITTANCE
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.percent import percent_or_fraction
from ftirlab.formats.samples import interferogram_from
from ftirlab.formats.source import MOST_BLOCKS, Contents, Source
from ftirlab.formats.vendors.binary import (
    array,
    even_axis,
    require,
    samples_of,
    stated,
    unpack,
    words,
)
from ftirlab.formats.vendors.spc_log import OUR_UNIT, facts_in, read_log
from ftirlab.formats.vendors.units import (
    GALACTIC_AXES,
    GALACTIC_UNITS,
    POINTS,
    axis_named,
    unit_named,
)

NEW, _BIG_ENDIAN, _OLD = 0x4B, 0x4C, 0x4D
_SHORT, _MULTIPLE, _UNEVEN_Z, LABELLED, _OWN_X, EXPLICIT_X = 1, 4, 8 | 16, 32, 64, 128
_OLD_LABELLED = 15
FLOATING = -128
NEW_HEADER, _OLD_HEADER, _SUBHEADER, _DIRECTORY_ENTRY = 512, 224, 32, 12
_CENTIMETRES = {"m": 100.0, "cm": 1.0, "mm": 0.1, "um": 1e-4, "nm": 1e-7}
_INTERFEROGRAM = GALACTIC_UNITS[1]
_AS_CODED = {PERCENT_TRANSMITTANCE: TRANSMITTANCE, SIGNAL: GALACTIC_UNITS[130]}
_LOWEST_FOLDING_LIMIT = 100.0  # cm-1; even a far-infrared instrument reaches higher


@dataclass(frozen=True)
class _Header:
    """With an axis for each subfile, ``points`` is the place of their directory, or 0."""

    order: str
    old: bool
    flags: int
    exponent: int
    points: int
    ends: tuple[float, float]
    subfiles: int
    axis: str
    unit: str
    z_axis: str
    metadata: dict[str, Any]
    log: int = 0
    z_step: float = 0.0
    planes: int = 0
    unit_is_exact: bool = False

    @property
    def has_directory(self) -> bool:
        return bool(self.flags & _OWN_X and self.flags & _MULTIPLE and self.points)

    @property
    def folding_limit(self) -> float | None:
        """An interferogram's header may give its spectrum's range, from zero, in place of x."""
        low, high = sorted(self.ends)
        in_range = self.unit == _INTERFEROGRAM and self.axis in (WAVENUMBER, POINTS)
        counts_samples = abs(high - self.points) <= 1
        if in_range and not self.flags & EXPLICIT_X and low == 0 and not counts_samples:
            return high if _LOWEST_FOLDING_LIMIT < high < np.inf else None
        return None


@dataclass(frozen=True)
class _Subfile:
    points: int
    x_place: int | None
    y_place: int
    kind: str
    exponent: int
    z: float
    next_z: float

    @property
    def end(self) -> int:
        return self.y_place + self.points * int(self.kind[1])


def recognizes(source: Source) -> bool:
    start = source.start
    if len(start) < 2 or start[1] not in (NEW, _BIG_ENDIAN, _OLD):
        return False
    # These flags are impossible, which rules out "PK" (zip), "BM" and "MM" (images).
    return start[0] & (_OWN_X | EXPLICIT_X) != _OWN_X and not source.opening


def contents(source: Source) -> Contents:
    header = _old_header(source) if source.start[1] == _OLD else _new_header(source)
    subfiles = list(_subfiles(source, header))
    if sum(each.end - each.y_place for each in subfiles) > len(source.content):
        raise source.damaged("its spectra overlap")
    warnings = _check_rest(source, header, subfiles[-1].end)
    return Contents(
        {
            str(number): partial(_read, source, header, subfile, z, warnings)
            for number, (subfile, z) in enumerate(
                zip(subfiles, _z(header, subfiles), strict=True), 1
            )
        }
    )


def _new_header(source: Source) -> _Header:
    order = ">" if source.start[1] == _BIG_ENDIAN else "<"
    flags, exponent, points, first, last, subfiles, *codes = unpack(source, order + "B2xbI2dI3B", 0)
    date, resolution, instrument, title, labels, log = unpack(
        source, order + "I9s9s34x130s30sI", 32
    )
    z_step, planes = unpack(source, order + "fI", 312)
    time = _time(date >> 20, date >> 16 & 15, date >> 11 & 31, date >> 6 & 31, date & 63)
    axis, unit, z_axis = _names(codes, labels if flags & LABELLED else b"")
    logged = read_log(source.content, log, order)
    # Our own files name the unit in full, which counts unless another program has changed it.
    ours = unquote(logged.get(OUR_UNIT, ""))
    is_exact = bool(ours) and unit in (_AS_CODED.get(ours), unit_named(words(ours.encode()[:28])))
    count = subfiles if flags & _MULTIPLE else max(subfiles, 1)
    return _Header(
        order=order,
        old=False,
        flags=flags,
        exponent=exponent,
        points=points,
        ends=(first, last),
        subfiles=source.counted(count, "spectra", MOST_BLOCKS),
        axis=axis,
        unit=ours if is_exact else unit,
        unit_is_exact=is_exact,
        z_axis=z_axis,
        metadata=_metadata(title, time, resolution, instrument) | facts_in(logged),
        log=log,
        z_step=z_step,
        planes=planes,
    )


def _old_header(source: Source) -> _Header:
    flags, exponent, points, first, last, x_code, y_code, year = unpack(source, "<Bxh3f2BH", 0)
    *moment, resolution, title, labels = unpack(source, "<4B8s32x130s30s", 20)
    if not points.is_integer() or flags & EXPLICIT_X or abs(exponent) > 128:
        raise source.damaged("its SPC header is invalid")
    # The old form does not count its subfiles. One that is begun must be whole.
    size = _SUBHEADER + source.counted(int(points)) * (2 if flags & _SHORT else 4)
    subfiles = -((_OLD_HEADER - len(source.content)) // size) if flags & _MULTIPLE else 1
    labelled = flags & LABELLED or year >> 12 == _OLD_LABELLED
    axis, unit, z_axis = _names([x_code, y_code, year >> 12], labels if labelled else b"")
    return _Header(
        order="<",
        old=True,
        flags=flags,
        exponent=exponent,
        points=int(points),
        ends=(first, last),
        subfiles=source.counted(subfiles, "spectra", MOST_BLOCKS),
        axis=axis,
        unit=unit,
        z_axis=z_axis,
        metadata=_metadata(title, _time(year & 0xFFF, *moment), resolution, b""),
    )


def _names(codes: list[int], labels: bytes) -> tuple[str, str, str]:
    """Of x, y and z. A label takes the place of a code."""
    x, y, z = (words(label) for label in (labels + b"\0\0").split(b"\0")[:3])
    coded = GALACTIC_AXES.get(codes[0], "arbitrary")
    says_no_more = not x or (x.lower() == "wavelength" and coded in ("um", "nm"))
    return (
        coded if says_no_more else axis_named(x),
        unit_named(y) or GALACTIC_UNITS.get(codes[1], ""),
        z or GALACTIC_AXES.get(codes[2], "arbitrary"),
    )


def _time(year: int, *rest: int) -> str | None:
    month, day, hour, minute = rest
    try:
        # Some programs count the years from 1900, and some store nonsense.
        time = datetime(year + 1900 * (70 <= year < 200), month, day, hour, minute)
    except ValueError:
        return None
    return time.isoformat() if 1970 <= time.year < 2100 else None


def _metadata(
    title: bytes, time: str | None, resolution: bytes, instrument: bytes
) -> dict[str, Any]:
    number = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(cm-1)?", words(resolution).lower())
    return stated(
        format="SPC",
        title=words(title),
        time=time,
        resolution=(float(number[1]) or None) if number else None,
        instrument=words(instrument),
    )


def _subfiles(source: Source, header: _Header) -> Iterator[_Subfile]:
    if header.has_directory:
        require(source, header.points, header.subfiles * _DIRECTORY_ENTRY)
        for number in range(header.subfiles):
            (place,) = unpack(source, header.order + "I", header.points + number * _DIRECTORY_ENTRY)
            if place < NEW_HEADER:
                raise source.damaged("its directory of spectra is invalid")
            yield _subfile(source, header, place)
        return
    place = _OLD_HEADER if header.old else NEW_HEADER
    if header.flags & (_OWN_X | EXPLICIT_X) == EXPLICIT_X:
        place += 4 * source.counted(header.points)
    for _ in range(header.subfiles):
        subfile = _subfile(source, header, place)
        yield subfile
        place = subfile.end


def _check_rest(source: Source, header: _Header, place: int) -> list[str]:
    """What lies after the last value. Too small a count would stretch the axis of a spectrum."""
    if header.has_directory:
        return []
    directory = header.points if header.flags & _OWN_X else 0
    end = min((each for each in (directory, header.log) if each >= place), default=None)
    require(source, header.log, 0)
    overlaps_log, rest = 0 < header.log < place, source.content[place:end]
    if not (overlaps_log or rest.strip(b"\0\x1a")):
        return []
    # An interferogram's step does not rest on the count, unless its x is a path.
    harmless = header.unit == _INTERFEROGRAM and header.axis not in _CENTIMETRES
    if overlaps_log or not harmless or header.subfiles > 1 or header.flags & EXPLICIT_X:
        raise source.damaged("it does not hold the number of values that its header states")
    warning = Notice(
        f"{source.path}: {len(rest)} bytes follow the {header.points} samples that its header "
        "states, and are not used.",
        code="header-contradicted",
        source="file",
    )
    return [warning]


def _subfile(source: Source, header: _Header, place: int) -> _Subfile:
    exponent, z, next_z, points = unpack(source, header.order + "xb2x2f4xI12x", place)
    if not header.flags & _MULTIPLE or header.exponent == FLOATING:
        exponent = header.exponent
    kind = "f4" if exponent == FLOATING else "i2" if header.flags & _SHORT else "i4"
    place += _SUBHEADER
    x_place: int | None
    if header.flags & _OWN_X:
        x_place, y_place = place, place + 4 * points
    else:
        points, y_place = header.points, place
        x_place = NEW_HEADER if header.flags & EXPLICIT_X else None
    subfile = _Subfile(
        points=source.counted(points),
        x_place=x_place,
        y_place=y_place,
        kind=kind,
        exponent=exponent,
        z=z,
        next_z=next_z,
    )
    require(source, subfile.end, 0)
    return subfile


def _z(header: _Header, subfiles: list[_Subfile]) -> list[float]:
    if header.flags & _UNEVEN_Z:
        return [each.z for each in subfiles]
    first, per_plane = subfiles[0], max(1, len(subfiles) // max(1, header.planes))
    step = header.z_step or first.next_z - first.z
    return [first.z + number % per_plane * step for number in range(len(subfiles))]


def _values(source: Source, header: _Header, subfile: _Subfile) -> Array:
    stored = array(source, header.order + subfile.kind, subfile.y_place, subfile.points)
    if subfile.kind == "f4":
        return stored
    if header.old and subfile.kind == "i4":
        # The more significant half comes first.
        stored = stored.view("<u2").reshape(-1, 2)[:, ::-1].ravel().view("<i4")
    return np.asarray(stored * 2.0 ** (subfile.exponent - 8 * stored.itemsize))


def _read(
    source: Source, header: _Header, subfile: _Subfile, z: float, warnings: list[str]
) -> Measurement:
    values, axis, metadata = _values(source, header, subfile), header.axis, dict(header.metadata)
    if header.subfiles > 1 and np.isfinite(z):
        metadata |= {"z": z, "z_axis": header.z_axis}
    if subfile.x_place is None:
        x = even_axis(source, *header.ends, subfile.points)
    else:
        with np.errstate(all="ignore"):
            x = array(source, header.order + "f4", subfile.x_place, subfile.points).astype(float)
    if header.unit == _INTERFEROGRAM:
        described = partial(
            interferogram_from, name=str(source.path), metadata=metadata, warnings=warnings
        )
        if header.folding_limit:
            return described(samples_of(source, values), 1 / (2 * header.folding_limit))
        if axis in _CENTIMETRES and subfile.x_place is None and subfile.points > 1:
            step = (header.ends[1] - header.ends[0]) / (subfile.points - 1) * _CENTIMETRES[axis]
            return described(samples_of(source, values[:: -1 if step < 0 else 1]), abs(step))
        if axis in _CENTIMETRES:
            axis = f"path difference in {axis}"
        elif axis == WAVENUMBER:
            x, axis = np.arange(subfile.points), POINTS
    if axis != WAVENUMBER:
        metadata.pop("resolution", None)
    unit, doubts = header.unit, list[str]()
    if not header.unit_is_exact:
        unit, doubts = percent_or_fraction(source, unit, values)
    return spectrum_from(
        source, x, values, axis=axis, unit=unit, metadata=metadata, warnings=[*warnings, *doubts]
    )
