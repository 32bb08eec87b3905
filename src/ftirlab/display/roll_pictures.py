"""What the station draws of a roll, and the places that it leads the archivist to."""

import math
from typing import Literal, NamedTuple

import cv2
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.plots import Curve, Photograph, Plot
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.axis import Axis
from ftirlab.rolls.digitized import Digitized, normalized
from ftirlab.rolls.edits import doubtful_places
from ftirlab.rolls.overlay import flag_colour
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Flag, Trace

FLAG_MEANINGS = {
    Flag.SHUTTER: "The shutter was closed, so this is no spectrum.",
    Flag.GUIDED: "The line forks, and the reference chose the branch. The other is dotted.",
    Flag.FORKED: "The line forks, and the ink chose the branch. The other is dotted.",
    Flag.BRIDGED: "The pen was not seen, so the trace is interpolated.",
    Flag.UPTICK: "A time mark was taken out.",
    Flag.EDITED: "This was drawn by hand.",
    Flag.SEEN: "The pen was seen, but its place is uncertain.",
}
"""The gravest first."""

_NEVER_PASSED_OVER = (Flag.SHUTTER, Flag.GUIDED)
_SHOWN_IN_THE_SPECTRUM = {
    Flag.SHUTTER: "Shutter closed",
    Flag.FORKED: "Chosen by the ink",
    Flag.GUIDED: "Chosen by the reference",
}
_ONE_FORK = 10  # pen widths; a stroke that crosses the line several times is still one place
_FIGURE_WIDTH = 4000  # px; a page's width at 600 dpi
_MOST_PIXELS_READ = 8e6  # for one picture on the screen; this bounds the time and the memory


class Area(NamedTuple):
    """In pixels of the sheet."""

    left: float
    right: float
    top: float
    bottom: float


class Place(NamedTuple):
    area: Area
    reason: str


def places_to_check(trace: Trace) -> list[Place]:
    """The doubtful ones, and all that are no spectrum or that rest on the reference."""
    spans = doubtful_places(trace)
    for flag in _NEVER_PASSED_OVER:
        spans += [
            (first, last)
            for first, last in _stretches(trace, flag)
            if not any(start <= first and last <= end for start, end in spans)
        ]
    return [_place(trace, *span) for span in sorted(spans)]


def places_flagged(trace: Trace, flag: Flag) -> list[Place]:
    return [_place(trace, *span) for span in _stretches(trace, flag)]


def place_after(places: list[Place], column: float, backward: bool = False) -> int:
    """The number of the next, going round. An edit changes the list, but not where we were."""
    firsts = [place.area.left for place in places]
    if backward:
        return (int(np.searchsorted(firsts, column)) - 1) % len(places)
    return int(np.searchsorted(firsts, column, "right")) % len(places)


def rows_flagged(trace: Trace, flag: Flag) -> Array:
    """Not a number elsewhere. Each stretch reaches to the next point, so that the line is whole."""
    has = trace.flag == flag
    return np.where(has | np.r_[False, has[:-1]], trace.row, np.nan)


def reduced_picture(sheet: Sheet, left: int, right: int, step: int) -> tuple[Area, Array]:
    """These columns, ``step`` times smaller. Pixels are averaged, so that thin lines stay."""
    fine = min(step, math.ceil(math.sqrt((right - left) * sheet.height / _MOST_PIXELS_READ)))
    pixels = sheet.read(left, right, fine)
    height, width = (fine * count for count in pixels.shape[:2])
    size = math.ceil(width / step), math.ceil(height / step)
    area = Area(left - fine / 2, left - fine / 2 + width, -fine / 2, height - fine / 2)
    return area, cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)


def roll_photograph(sheet: Sheet, trace: Trace | None, area: Area) -> Photograph:
    """The part in view with its trace, read as finely as a printed page needs."""
    left, right = max(math.floor(area.left), 0), min(math.ceil(area.right), sheet.width)
    top, bottom = max(math.floor(area.top), 0), min(math.ceil(area.bottom), sheet.height)
    if left >= right or top >= bottom:
        raise InputError("No part of the roll is in view. Press Whole roll.")
    step = math.ceil(max(right - left, bottom - top) / _FIGURE_WIDTH)
    top -= top % step
    pixels = sheet.read(left, right, step)[top // step : math.ceil(bottom / step)]
    height, width = (step * count for count in pixels.shape[:2])
    corner = left - step / 2, top - step / 2
    curves: dict[Flag, Curve] = {}
    if trace is not None:
        shown = (trace.column >= left) & (trace.column < right)
        for flag in map(Flag, np.unique(trace.flag[shown])):
            rows = rows_flagged(trace, flag)[shown]
            curves[flag] = Curve(flag.name.capitalize(), trace.column[shown], rows)
    return Photograph(
        pixels,
        (corner[0], corner[0] + width, corner[1] + height, corner[1]),
        Plot(sheet.name, "Row (px)", tuple(curves.values()), "Column (px)"),
        tuple(map(flag_colour, curves)),
    )


def spectrum_plot(result: Digitized) -> Plot | None:
    """The roll over its reference, with the uncertainty of its axis in a strip below.

    Without an axis it is the reference alone, to read wavenumbers for pairs from.
    """
    reference, title = result.reference, result.project.title or "Roll"
    scaled = (
        (reference.wavenumber, reference.values / reference.values.max()) if reference else None
    )
    if result.axis is None:
        if scaled is None:
            return None
        return Plot(
            "Reference", "Intensity", (Curve("Reference", *scaled),), x_range=result.project.range
        )
    order = np.argsort(result.axis.wavenumber)
    wavenumber, flags = result.axis.wavenumber[order], result.trace.flag[order]
    intensity = normalized(result.trace, result.zero)[0][order]
    curves = [Curve("Roll", wavenumber, np.where(flags == Flag.SHUTTER, np.nan, intensity))]
    for flag, label in _SHOWN_IN_THE_SPECTRUM.items():
        if (flags == flag).any():
            flagged = np.where(flags == flag, intensity, np.nan)
            curves.append(Curve(label, wavenumber, flagged, colour=flag_colour(flag)))
    if scaled:
        curves.append(Curve("Reference", *scaled, "context"))
    band = float(wavenumber[0]), float(wavenumber[-1])
    return Plot(
        title,
        "Intensity" if result.zero.full_row is None else "Transmittance",
        tuple(curves),
        residual=Curve("Axis ± (cm⁻¹)", wavenumber, result.axis.uncertainty[order]),
        strip_holds_sizes=True,
        x_range=band,
        descending=result.axis.model == "printed" and result.axis.backward,
    )


def axis_in_words(axis: Axis) -> tuple[str, Literal["good", "warning"]]:
    """And the tone to say them in."""
    if not math.isfinite(axis.held_out_rms):
        return "Calibrated, but nothing checks the axis", "warning"
    usual, worst = axis.combined_error, axis.uncertainty.max()
    return f"Calibrated: combined error {usual:.2g} cm⁻¹, worst point {worst:.2g}", "good"


def reference_line_near(reference: Spectrum, wavenumber: float, reach: float) -> float:
    """The deepest point within reach, between samples, so that a click need not be exact."""
    x, y = reference.wavenumber, reference.values
    middle = np.arange(1, len(x) - 1)
    dips = middle[(y[middle] < y[middle - 1]) & (y[middle] <= y[middle + 1])]
    if not (near := dips[np.abs(x[dips] - wavenumber) <= reach]).size:
        raise InputError("The reference has no line there. Click closer to one.")
    deepest = near[y[near].argmin()]
    before, at, after = y[deepest - 1 : deepest + 2]
    shift = (before - after) / (2 * (before - 2 * at + after))
    return float(x[deepest] + shift * (x[deepest + 1] - x[deepest]))


def _stretches(trace: Trace, flag: Flag) -> list[tuple[int, int]]:
    columns = trace.column[trace.flag == flag]
    longest_step = _ONE_FORK * trace.pen_width if flag in (Flag.FORKED, Flag.GUIDED) else 1
    pieces = np.split(columns, np.flatnonzero(np.diff(columns) > longest_step) + 1)
    return [(int(piece[0]), int(piece[-1])) for piece in pieces if piece.size]


def _place(trace: Trace, first: int, last: int) -> Place:
    inside = slice(*np.searchsorted(trace.column, [first, last + 1]))
    rows, flags = trace.row[inside], trace.flag[inside]
    reason = next(meaning for flag, meaning in FLAG_MEANINGS.items() if flag in flags)
    others = [each.row for each in trace.branches if first <= each.column.mean() <= last]
    rows = np.concatenate([rows, *others])
    return Place(Area(first, last, float(rows.min()), float(rows.max())), reason)
