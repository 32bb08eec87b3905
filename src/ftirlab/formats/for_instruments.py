"""Writing what instruments' programs import: Galactic SPC, and a bare table of points (.dpt)."""

import re
import struct
import zlib
from contextlib import suppress
from datetime import datetime
from numbers import Real
from pathlib import PurePath
from urllib.parse import quote

import numpy as np

from ftirlab._version import __version__
from ftirlab.core import spectrum as units
from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum, require_wavenumbers
from ftirlab.core.writing import write_bytes, write_text
from ftirlab.formats import advice
from ftirlab.formats.axes import is_even
from ftirlab.formats.source import Source
from ftirlab.formats.vendors import spc
from ftirlab.formats.vendors.spc_log import LOG_HEADER, OUR_MARK, OUR_UNIT

_FTIR, _WAVENUMBERS = 4, 1  # SPC's codes for the technique and the axis
_UNIT_CODES = {
    units.ABSORBANCE: 2, units.TRANSMITTANCE: 128, units.PERCENT_TRANSMITTANCE: 128,
    "reflectance": 129, units.SIGNAL: 130, units.UNSTATED: 0,
}  # fmt: skip
_LOG_BLOCK = 4096  # a log's size in memory is a multiple of this
_OUR_LOG = re.compile(
    rb"%b=\S+\r\n%b=\S*\r\nCRC32=(\w{8})\r\n\0" % (OUR_MARK.encode(), OUR_UNIT.encode())
)
_DPT_ROWS = re.compile(rb"(?:-?\d+\.\d{8},-?\d\.\d{9}E[+-]\d{2,3}\r\n)++")


def write_dpt(path: PathLike, spectrum: Spectrum) -> list[str]:
    """No heading, so no unit. Gives warnings."""
    spectrum, warnings = _importable(path, spectrum)
    points = zip(spectrum.wavenumber, spectrum.values, strict=True)
    write_text(path, "".join(f"{x:.8f},{y:.9E}\r\n" for x, y in points))
    return warnings


def is_our_dpt(content: bytes) -> bool:
    """It has no room for a mark, so it is known by digits that no instrument's export has."""
    return bool(_DPT_ROWS.fullmatch(content))


def write_spc(path: PathLike, spectrum: Spectrum) -> list[str]:
    """The new form, in single precision. Its log names ftirlab, with a checksum. Gives warnings."""
    spectrum, warnings = _importable(path, spectrum)
    even = is_even(spectrum.wavenumber)
    with np.errstate(over="ignore"):
        x, values = spectrum.wavenumber.astype("<f4"), spectrum.values.astype("<f4")
    if not (np.isfinite(values).all() and (even or (np.diff(x) > 0).all())):
        raise InputError(f"{path}: SPC's seven digits cannot hold this spectrum. Write it as .csv.")
    body = (b"" if even else x.tobytes()) + struct.pack("<xb30x", spc.FLOATING) + values.tobytes()
    content = _header(spectrum, even=even, log=spc.NEW_HEADER + len(body)) + body
    write_bytes(path, content + _log(spectrum, zlib.crc32(content)))
    return warnings


def is_our_spc(source: Source) -> bool | None:
    """Whether it is unchanged. None if it is no SPC file, or does not end in our log."""
    if not spc.recognizes(source):
        return None
    start = source.content.rfind(OUR_MARK.encode())
    if start < LOG_HEADER or not (log := _OUR_LOG.fullmatch(source.content, start)):
        return None
    return log[1] == b"%08x" % zlib.crc32(source.content[: start - LOG_HEADER])


def _importable(path: PathLike, spectrum: Spectrum) -> tuple[Spectrum, list[str]]:
    """Neither format can mark a point as missing."""
    if np.iscomplexobj(require_wavenumbers(spectrum).values):
        raise InputError(f"{path}: this format holds real values, and {spectrum.name} is complex.")
    if spectrum.valid.sum() < 2:
        raise InputError(f"{path}: {spectrum.name} has no values to write; they are masked.")
    kept, warnings = spectrum.select(spectrum.valid), list[str]()
    if masked := len(spectrum) - len(kept):
        text = f"{path}: {masked} masked points are left out."
        warnings.append(Notice(text, code="missing-values", source="file"))
    if not is_even(kept.wavenumber):
        text = (
            f"{path}: its points are not evenly spaced, which OPUS and OMNIC expect. Check the "
            "axis there."
        )
        warnings.append(Notice(text, code="uneven-grid", source="file", advice=advice.PART))
    return kept, warnings


def _header(spectrum: Spectrum, *, even: bool, log: int) -> bytes:
    metadata, code = spectrum.metadata, _UNIT_CODES.get(spectrum.unit)
    flags = (0 if even else spc.EXPLICIT_X) | (spc.LABELLED if code is None else 0)
    resolution = metadata.get("resolution")
    fields = (
        struct.pack("<3BbI", flags, spc.NEW, _FTIR, spc.FLOATING, len(spectrum)),
        struct.pack("<2dI", *spectrum.band, 1),
        struct.pack("<2B2xI", _WAVENUMBERS, code or 0, _date(metadata.get("time"))),
        _text(f"{float(resolution):.4g}" if isinstance(resolution, Real) else "", 9),
        _text("", 9 + 34),  # the instrument has too little room, and the rest is for interferograms
        _text(str(metadata.get("title") or PurePath(spectrum.name).name), 130),
        _text(f"\0{spectrum.unit}" if code is None else "", 30),  # no label for x, and one for y
        struct.pack("<I", log),
    )
    return b"".join(fields).ljust(spc.NEW_HEADER, b"\0")


def _text(text: str, size: int) -> bytes:
    return text.encode("cp1252", "replace")[: size - 1].ljust(size, b"\0")


def _date(time: object) -> int:
    with suppress(ValueError):
        at = datetime.fromisoformat(str(time))
        return (at.year & 0xFFF) << 20 | at.month << 16 | at.day << 11 | at.hour << 6 | at.minute
    return 0


def _log(spectrum: Spectrum, checksum: int) -> bytes:
    unit = quote(spectrum.unit, safe="()/", errors="replace")
    text = f"{OUR_MARK}={__version__}\r\n{OUR_UNIT}={unit}\r\nCRC32={checksum:08x}\r\n\0".encode()
    size = LOG_HEADER + len(text)
    header = struct.pack("<3I", size, size + -size % _LOG_BLOCK, LOG_HEADER)
    return header.ljust(LOG_HEADER, b"\0") + text
