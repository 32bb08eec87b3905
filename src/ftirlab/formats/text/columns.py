"""Which columns of a table are axes, and which values go with each."""

import re
from bisect import bisect

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.formats.axes import WAVENUMBER, is_even
from ftirlab.formats.text.headings import WAVELENGTH, axis_in
from ftirlab.formats.text.table import Table

SPECTRAL = (WAVENUMBER, "um", "nm", WAVELENGTH)
_FEWEST_TO_TELL = 16  # rows; a few round values may run evenly by chance
_INFRARED_ENDS = (400, 16_000)  # cm-1; a column that ends lower may be percent, kelvin or seconds
_STEPS_DIFFER = 0.05  # by rounding, or by a D&P's correction for dispersion
_INDEX = r"(?i)|#|i|n|id|idx|index|row|n[or]\.?|point|unnamed: 0"


def axes_of_values(table: Table) -> dict[int, int]:
    """For each column of values, the column of its axis. The default comes first."""
    kinds = [axis_in(heading) for heading in table.headings]
    width = len(kinds)
    if axis_is_last(table):
        return dict.fromkeys(range(width - 1), width - 1)
    start = int(width > 2 and kinds[0] not in SPECTRAL and _begins_with_index(table))
    named = [place for place in range(width) if kinds[place] in SPECTRAL]
    first = named[0] if named else start
    axes, twins = [first], set()
    for place in range(first + 1, width):
        if place == axes[-1] + 1:
            # "Wavelength, wavenumber, value" is one spectrum, and "cm-1, k [cm-1]" is too.
            if kinds[place] in SPECTRAL and place < width - 1 and is_steady(table.rows[:, place]):
                twins.add(place)
        elif _is_another_axis(table, kinds, first, place):
            axes.append(place)
    values = sorted(set(range(start, width)) - {*axes, *twins})
    if len(axes) > 1 and axes[-1] == width - 1:
        if first > start:
            return {place: axes[bisect(axes, place)] for place in values}
        axes.pop()
    values.sort(key=lambda place: place < first)
    return {place: axes[max(0, bisect(axes, place) - 1)] for place in values}


def axis_is_last(table: Table) -> bool:
    """Whether values come first, with no heading to say so. They may well rise or fall throughout.

    No measured values run in even steps, so a column that does is an axis, a count or a time.
    """
    first, last = table.rows[:, 0], table.rows[:, -1]
    if any(map(axis_in, table.headings)) or last.size < _FEWEST_TO_TELL:
        return False
    if not (np.isfinite(last).all() and last[0] != last[-1] and is_even(last)) or counts_rows(last):
        return False
    if not (last.min() >= 0 and _INFRARED_ENDS[0] < last.max() < _INFRARED_ENDS[1]):
        return False
    # An axis that was converted from wavelengths is uneven, but could not be mistaken for values.
    could_be_axis = is_steady(first) and np.nanmin(first) > 0 and _runs_evenly(1 / first)
    return not (could_be_axis or _runs_evenly(first))


def _runs_evenly(column: Array) -> bool:
    """But for a few gaps or faults."""
    steps = np.diff(column[np.isfinite(column)])
    usual = np.median(steps) if steps.size else 0.0
    return bool(usual and np.mean(np.abs(steps / usual - 1) < _STEPS_DIFFER) > 0.8)


def counts_rows(column: Array) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def has_centre_burst(values: Array) -> bool:
    """A brief swing to both sides of the level. A spectrum's lines go to one side."""
    if values.size < 16 or not np.isfinite(values).all():
        return False
    swing = values / (np.abs(values).max() or 1)
    swing -= np.median(swing)
    high, low = swing.max(), -swing.min()
    close = abs(int(swing.argmax()) - int(swing.argmin())) <= max(8, values.size // 50)
    brief = max(high, low) > 8 * np.percentile(np.abs(swing), 75)
    return bool(close and brief and min(high, low) > 0.1 * max(high, low))


def _begins_with_index(table: Table) -> bool:
    first, heading = table.rows[:, 0], table.headings[0]
    titled = table.headings[1] and re.fullmatch(_INDEX, heading) and (first % 1 == 0).all()
    return bool(titled or counts_rows(first)) and is_steady(table.rows[:, 1])


def is_steady(column: Array) -> bool:
    """Rising or falling, but for a few faults, which are to be reported and not read as values."""
    steps = np.diff(column[np.isfinite(column)])
    return steps.size > 0 and max((steps > 0).mean(), (steps < 0).mean()) >= 0.8


def _is_another_axis(table: Table, kinds: list[str | None], first: int, place: int) -> bool:
    heading, column = table.headings[place], table.rows[:, place]
    if not is_steady(column):
        return False
    names = {re.sub(r"[\d\W_]", "", each.lower()) for each in (heading, table.headings[first])}
    if kinds[place] in SPECTRAL or (len(names) == 1 and names != {""}):
        return True
    if place == len(kinds) - 1 or (heading and kinds[first]):
        return False
    # With no heading to say so, an axis is evenly spaced, and near the first or of another length.
    axis, own = table.rows[:, first], column[np.isfinite(column)]
    steps = np.diff(own)
    even = own.size > 2 and np.ptp(steps) <= 0.02 * abs(np.median(steps))
    near = own.min() < 4 * np.nanmax(axis) and np.nanmin(axis) < 4 * own.max()
    return bool(even and (near or own.size != np.isfinite(axis).sum()))
