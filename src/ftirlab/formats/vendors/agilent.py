"""Agilent .asp files: the count, first x, last x, two unit codes and the resolution, then y."""

import math

from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.percent import percent_or_fraction
from ftirlab.formats.source import Contents, Source
from ftirlab.formats.vendors.binary import even_axis, stated
from ftirlab.formats.vendors.number_lines import counted_rows, number
from ftirlab.formats.vendors.units import GALACTIC_AXES, GALACTIC_UNITS

_HEADER_LINES = 6
_FEWEST_POINTS = 8  # a column that begins with a smaller number is more likely bare samples
# By axis code. Spectra reach this far, unlike the small integers of a column of counts.
_LEAST_END = {1: 100, 2: 1, 3: 100, 13: 100}


def recognizes(source: Source) -> bool:
    """There is no signature, so every line of the header must be plausible, as far as it goes."""
    *lines, rest = source.opening.split("\n", _HEADER_LINES)
    if not lines or not lines[0].strip().isdecimal():
        return False
    header = [number(line) for line in lines]
    if not (header[0] >= _FEWEST_POINTS and all(0 <= each < math.inf for each in header)):
        return False
    if len(header) < _HEADER_LINES:
        return not rest or math.isfinite(number(rest))
    _, first, last, axis, unit, _ = header
    return (
        axis in _LEAST_END
        and unit in GALACTIC_UNITS
        and first != last
        and max(first, last) >= _LEAST_END[int(axis)]
    )


def contents(source: Source) -> Contents:
    *lines, rest = source.text.split("\n", _HEADER_LINES)
    if len(lines) < _HEADER_LINES:
        raise source.damaged("it ends within what looks like the header of an Agilent .asp file")
    count, first, last, axis_code, unit_code, resolution = map(number, lines)
    if math.isnan(count + first + last + axis_code + unit_code):
        raise source.damaged("its header is not six numbers")
    values = counted_rows(source, rest, int(count), 1)[:, 0]
    axis = GALACTIC_AXES[int(axis_code)]
    unit, warnings = percent_or_fraction(source, GALACTIC_UNITS[int(unit_code)], values)
    spectrum = spectrum_from(
        source,
        even_axis(source, first, last, int(count)),
        values,
        axis=axis,
        unit=unit,
        warnings=warnings,
        metadata=stated(
            format="Agilent ASP",
            resolution=resolution if axis == WAVENUMBER and resolution > 0 else None,
        ),
    )
    return Contents.of({"1": spectrum})
