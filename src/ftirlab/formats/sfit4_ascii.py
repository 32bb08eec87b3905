"""The ASCII spectra of the retrieval program SFIT4 (t15asc).

A file holds one or more blocks. Each has four header records and then its intensities:

1. solar zenith angle, Earth radius (km), latitude, longitude, signal-to-noise ratio
2. year, month, day, hour, minute, second
3. a title
4. first wavenumber, last wavenumber, step, number of points
"""

import math
import re
from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.source import Contents, Source

FORMAT = "sfit4-ascii"

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_START = re.compile(
    rf"\s*(?:{_NUMBER}[ \t]+){{4}}{_NUMBER}[ \t]*\n[ \t]*(?:\d+[ \t]+){{5}}{_NUMBER}[ \t]*(\n|$)"
)
_CUT_HEADER = re.compile(rf"\s*{_NUMBER}[ \t]+63\d\d\.[^\n]*\n[\d. \t]*")  # by the Earth's radius

_Lines = deque[tuple[int, str]]


def recognizes(source: Source) -> bool:
    start = _decode(source.start[:400])
    return bool(_START.match(start) or _CUT_HEADER.fullmatch(start))


def contents(source: Source) -> Contents:
    blocks = {str(number): each for number, (each, _) in enumerate(_blocks(source), 1)}
    return Contents.of(blocks, windows=True)


def lines_of_intensities(source: Source) -> dict[str, slice]:
    """For each block, where its values stand among the file's lines."""
    return {str(number): place for number, (_, place) in enumerate(_blocks(source), 1)}


def stated_resolution(title: str) -> float | None:
    """In cm-1, as the stations' programs put it in a title."""
    stated = re.search(r"\bRES\s*[=:]\s*(\d*\.?\d+)", title)
    return float(stated[1]) if stated else None


def _blocks(source: Source) -> list[tuple[Spectrum, slice]]:
    """Every block, with its header as metadata. The file states no time zone, so none is set."""
    path, text = source.path, _decode(source.content)
    lines = deque(enumerate(text.rstrip().split("\n"), 1))
    blocks = []
    while lines:
        if (line := lines.popleft())[1].strip():
            blocks.append(_block(path, line, lines))
    if not text[-1].isspace() and _ends_within_a_number(text):
        raise InputError(f"{path} is cut off within its last value. Copy the file again.")
    return blocks


def _decode(content: bytes) -> str:
    text = content.decode("utf-8-sig", errors="replace").rstrip("\x1a")
    return re.sub(r"\r+\n?", "\n", text).replace("\0", " ")


def _ends_within_a_number(text: str) -> bool:
    """Whether the last value lacks digits that the values before it all have."""
    *before, last = (len(each.partition(".")[2]) for each in text[-300:].split()[-6:])
    return len(set(before)) == 1 and last < before[0]


def _block(path: Path, first_line: tuple[int, str], lines: _Lines) -> tuple[Spectrum, slice]:
    geometry = _numbers(path, deque([first_line]), 5, "numbers of the header's first line")
    date = _numbers(path, lines, 6, "numbers of the date and time")
    title = lines.popleft()[1].strip() if lines else ""
    first, last, step, count = _numbers(path, lines, 4, "numbers that describe the axis")
    if not (count >= 2 and count.is_integer() and first < last and step > 0):
        raise InputError(
            f"{path}: the header's axis is impossible: {count:g} points from {first:g} to "
            f"{last:g} in steps of {step:g}."
        )
    start, left = lines[0][0] - 1 if lines else 0, len(lines)
    values = np.array(_numbers(path, lines, int(count), "intensities"))
    place = slice(start, start + left - len(lines))
    axis, warnings = _axis(path, first, last, step, values.size)
    if len(lines) == 1 and re.fullmatch(_NUMBER, lines[0][1].strip()):
        lines.clear()
        longer, doubts = _axis(path, first, last, step, values.size + 1)
        if not doubts:  # the last wavenumber is that of the surplus value
            axis, warnings = longer[:-1], []
        warnings.append(
            Notice(
                f"{path} has one value more than it states. As in SFIT4, it is ignored.",
                code="extra-value",
                source="file",
            )
        )
    names = ("zenith_angle", "earth_radius", "latitude", "longitude", "signal_to_noise")
    metadata: dict[str, Any] = {"format": FORMAT, "title": title, "time": _time(date)}
    metadata |= zip(names, geometry, strict=True)
    if (resolution := stated_resolution(title)) is not None:
        metadata["resolution"] = resolution
    if metadata["time"] is None and any(date):
        warnings.append(
            Notice(
                f"{path}: the date or time in its header is impossible.",
                code="impossible-date",
                source="file",
            )
        )
    spectrum = Spectrum(axis, values, name=str(path), metadata=metadata, warnings=tuple(warnings))
    return spectrum, place


def _numbers(path: Path, lines: _Lines, count: int, what: str) -> list[float]:
    """A record, which may run over several lines."""
    found: list[float] = []
    while lines:
        number, line = lines.popleft()
        try:
            new = [float(each) for each in line.lower().replace("d", "e").split()]
        except ValueError:
            new = [math.nan]
        found += new
        if len(found) > count or not all(map(math.isfinite, new)):
            raise InputError(
                f"{path}: line {number} does not fit the SFIT4 layout, which needs {count} {what} "
                "there. The file is damaged, or its number of points is wrong."
            )
        if len(found) == count:
            return found
    raise InputError(
        f"{path} is cut off or damaged: it has {len(found)} of {count} {what}. Copy it again."
    )


def _axis(
    path: Path, first: float, last: float, step: float, count: int
) -> tuple[Array, list[str]]:
    steps = (last - first) / step
    rounding = 5e-7 * (round(step, 6) == step)  # some programs print only six decimals
    if abs(steps - (count - 1)) < max(0.25, count * rounding / step):
        return np.linspace(first, last, count), []
    # The digitizer of Makkor et al. states span / n for points that are span / (n - 1) apart.
    if abs(steps - count) < 0.25:
        return np.linspace(first, last, count), [
            Notice(
                f"{path}: its step is the span over the number of points, which is slightly too "
                "small. The axis was built from the first and last wavenumber.",
                code="axis-rebuilt",
                source="file",
            )
        ]
    return first + step * np.arange(count), [
        Notice(
            f"{path}: its step and number of points do not lead to its last wavenumber, {last:g}. "
            "The axis was built from the first wavenumber and the step, as in SFIT4.",
            code="axis-rebuilt",
            source="file",
        )
    ]


def _time(date: Sequence[float]) -> str | None:
    year, month, day, hour, minute = map(int, date[:5])
    try:
        return (datetime(year, month, day, hour, minute) + timedelta(seconds=date[5])).isoformat()
    except (ValueError, OverflowError):
        return None
