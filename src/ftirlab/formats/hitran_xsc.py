"""HITRAN's absorption cross-sections: for each band a header line, then ten values to a line."""

import math
import re
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import CROSS_SECTION, Spectrum
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.source import MOST_BLOCKS, Contents, Source

FORMAT = "HITRAN cross-section"

# Molecule, first and last wavenumber, points, K, Torr, greatest value, resolution, common name,
# unused, broadener. They can touch.
_WIDTHS = (20, 10, 10, 7, 7, 6, 10, 5, 15, 4, 3)
_PER_LINE = 10
_LETTER = re.compile(r"[A-DF-Za-df-z]")  # of a header: values have only an E
_VALUE = re.compile(r"\s*-?\d?\.\d+[eE][+-]\d")
_LARGEST = 1e-10  # cm2/molecule, far above any molecule's


@dataclass(frozen=True)
class _Header:
    formula: str
    first: float
    last: float
    points: int
    kelvin: float
    torr: float | None
    greatest: float | None
    resolution: float | None
    name: str
    broadener: str


def recognizes(source: Source) -> bool:
    header, _, rest = source.opening.lstrip("\n").partition("\n")
    return _header(header) is not None and (not rest.strip() or bool(_VALUE.match(rest)))


def contents(source: Source) -> Contents:
    lines = source.text.split("\n")
    if lines[-1].isspace():
        raise source.damaged("it ends within a line")
    starts = [number for number, line in enumerate(lines) if _LETTER.search(line)]
    source.counted(len(starts), "bands", MOST_BLOCKS)
    bands = [_band(source, lines, start, end) for start, end in pairwise([*starts, len(lines)])]
    conditions = {(band.metadata["temperature"], band.metadata.get("pressure")) for band in bands}
    blocks = {str(number): band for number, band in enumerate(bands, 1)}
    return Contents.of(blocks, windows=len(conditions) == 1)


def _header(line: str) -> _Header | None:
    if not _LETTER.search(line[: _WIDTHS[0]]):
        return None
    by_column = [line[a:b].strip() for a, b in pairwise(accumulate(_WIDTHS, initial=0))]
    # Files that were edited, or written by other programs, keep only the order of the fields.
    by_word = [*line.split()[:9], *[""] * len(_WIDTHS)]
    for fields in (by_column, by_word):
        first, last, kelvin, torr, greatest, resolution = (
            _number(fields[place]) for place in (1, 2, 4, 5, 6, 7)
        )
        counted = re.fullmatch("[0-9]{1,12}", fields[3])
        if counted and first is not None and last and kelvin and first < last and kelvin < 1e4:
            return _Header(
                formula=fields[0],
                first=first,
                last=last,
                points=int(fields[3]),
                kelvin=kelvin,
                torr=torr,
                greatest=greatest,
                resolution=resolution,
                name=fields[8],
                broadener=fields[10],
            )
    return None


def _number(field: str) -> float | None:
    try:
        number = float(field)
    except ValueError:
        return None
    return number if 0 <= number < math.inf else None


def _band(source: Source, lines: list[str], start: int, end: int) -> Spectrum:
    header = _header(lines[start])
    if header is None:
        raise source.damaged(f"line {start + 1} is neither values nor the header of a band")
    points = source.counted(header.points)
    values = _values(source, "\n".join(lines[start + 1 : end]), start + 1)
    # Some files fill their last line with zeros.
    if not points <= values.size < points + _PER_LINE or values[points:].any():
        raise source.damaged(f"line {start + 1} states {points} points, but {values.size} follow")
    warnings = []
    if header.greatest and values.max() > 1.5 * header.greatest:
        warnings.append(
            Notice(
                f"{source.path}: its values reach {values.max():.3g}, but line {start + 1} states "
                f"{header.greatest:.3g} as the greatest. The file may be damaged.",
                code="header-contradicted",
                source="file",
            )
        )
    metadata = {
        "format": FORMAT,
        "title": header.name or header.formula,
        "formula": header.formula,
        "temperature": f"{header.kelvin:g} K",
        "pressure": header.torr and f"{header.torr:g} Torr",
        "resolution": header.resolution,
        "broadener": header.broadener,
    }
    return spectrum_from(
        source,
        np.linspace(header.first, header.last, points),
        values[:points],
        axis=WAVENUMBER,
        unit=CROSS_SECTION,
        metadata={key: value for key, value in metadata.items() if value},
        warnings=warnings,
    )


def _values(source: Source, text: str, header_line: int) -> Array:
    # A negative value touches the one before it.
    words = text.upper().replace("-", " -").replace("E -", "E-").split()
    try:
        values = np.fromiter(map(float, words), float, len(words))
    except ValueError:
        raise source.damaged(f"the band from line {header_line} holds more than numbers") from None
    if words and len(words[-1].partition("E")[2]) < len(words[0].partition("E")[2]):
        raise source.damaged(f"the last number of the band from line {header_line} is not whole")
    if not (np.abs(values) < _LARGEST).all():
        raise source.damaged(f"the band from line {header_line} has an impossible cross-section")
    return values
