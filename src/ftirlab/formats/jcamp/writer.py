"""Writing JCAMP-DX 5.01, in the plain number form that every reader knows."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from numbers import Real
from pathlib import PurePath
from urllib.parse import quote

import numpy as np

from ftirlab._version import __version__
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import write_text
from ftirlab.formats.axes import is_even
from ftirlab.formats.jcamp import reader as jcamp
from ftirlab.formats.jcamp.labels import (
    EXACT,
    FIRST_ORIGIN,
    TEXT_LABELS,
    WIDTH,
    Y_UNITS,
    harmless,
    names_ftirlab,
)
from ftirlab.formats.source import Source

_PER_LINE = 3  # with their X, as many as fit the 80 characters of a line


def write_jcamp(path: PathLike, spectrum: Spectrum) -> None:
    """Values keep nine digits each. The format has no place for their uncertainties."""
    if np.iscomplexobj(spectrum.values):
        raise InputError(
            f"{path}: JCAMP-DX holds real values, and {spectrum.name} is complex. "
            "Write it as .csv, or take its real part."
        )
    write_text(path, "\n".join([*_header(spectrum), *_table(spectrum), "##END=", ""]), "ascii")


def is_ours(source: Source) -> bool:
    origins = (line for line in source.opening.split("\n") if line.startswith("##ORIGIN="))
    return jcamp.recognizes(source) and names_ftirlab(next(origins, "").partition("=")[2])


def _record(label: str, value: object) -> Iterator[str]:
    text = " ".join(str(value).split())
    shown = harmless(label, text)
    yield f"##{label}={shown}"
    if shown != text:
        exact = quote(text, safe="()/,:", errors="replace")
        yield f"##{EXACT}{label}="
        yield from (exact[start : start + WIDTH] for start in range(0, len(exact), WIDTH))


def _header(spectrum: Spectrum) -> Iterator[str]:
    metadata, axis = spectrum.metadata, spectrum.metadata.get("axis")
    texts = {label: metadata.get(key) for key, label in TEXT_LABELS.items()}
    title, origin, owner = (texts.pop(label) or "" for label in ("TITLE", "ORIGIN", "OWNER"))
    # The first labels have a fixed order, so their exact texts follow them.
    title_line, *exact_title = _record("TITLE", title or PurePath(spectrum.name).name)
    yield title_line
    yield "##JCAMP-DX=5.01"
    yield f"##DATA TYPE={'SPECTRUM' if axis else 'INFRARED SPECTRUM'}"
    yield f"##DATA CLASS={'XYDATA' if _fits_rows(spectrum) else 'XYPOINTS'}"
    yield f"##ORIGIN=ftirlab {__version__}"
    yield from _record("OWNER", owner)
    yield from exact_title
    if origin and not names_ftirlab(str(origin)):
        yield from _record(FIRST_ORIGIN, origin)
    with suppress(ValueError):
        yield f"##LONGDATE={_long_date(str(metadata.get('time')))}"
    for label, text in texts.items():
        if text is not None:
            yield from _record(label, text)
    if isinstance(resolution := metadata.get("resolution"), Real):
        yield f"##RESOLUTION={float(resolution)!r}"
    yield from _record("XUNITS", axis or "1/CM")
    yield from _record("YUNITS", Y_UNITS.get(spectrum.unit, spectrum.unit))


def _long_date(time: str) -> str:
    clock = " %H:%M:%S %z" if len(time) > len("YYYY-MM-DD") else ""
    return datetime.fromisoformat(time).strftime(f"%Y/%m/%d{clock}").strip()


def _fits_rows(spectrum: Spectrum) -> bool:
    """Masked points go in pairs too: the jcamp package stops at a ``?`` in XYDATA."""
    return is_even(spectrum.wavenumber) and bool(spectrum.valid.all())


def _number(value: float) -> str:
    return "?" if np.isnan(value) else f"{value:.8E}"


def _exact(x: float) -> str:
    return repr(float(x)).upper()


def _table(spectrum: Spectrum) -> Iterator[str]:
    x, values, in_rows = spectrum.wavenumber, spectrum.values, _fits_rows(spectrum)
    yield from (
        "##XFACTOR=1",
        "##YFACTOR=1",
        f"##FIRSTX={_exact(x[0])}",
        f"##LASTX={_exact(x[-1])}",
    )
    if in_rows:
        yield f"##DELTAX={_exact(spectrum.step)}"
    if spectrum.valid.any():
        yield f"##MINY={_number(np.nanmin(values))}"
        yield f"##MAXY={_number(np.nanmax(values))}"
    yield f"##NPOINTS={x.size}"
    yield f"##FIRSTY={_number(values[0])}"
    yield from _rows(x, values) if in_rows else _pairs(x, values)


def _rows(x: Array, values: Array) -> Iterator[str]:
    yield "##XYDATA=(X++(Y..Y))"
    x = np.linspace(x[0], x[-1], x.size)  # as a reader will, without the rounding of an export
    for start in range(0, x.size, _PER_LINE):
        yield " ".join([f"{x[start]:.12E}", *map(_number, values[start : start + _PER_LINE])])


def _pairs(x: Array, values: Array) -> Iterator[str]:
    # One to a line, so that a reader which skips a line with a "?" loses no other point.
    yield "##XYPOINTS=(XY..XY)"
    for position, value in zip(x, values, strict=True):
        yield f"{_exact(position)}, {_number(value)}"
