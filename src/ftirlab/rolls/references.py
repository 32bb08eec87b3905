"""Spectra with known line positions, at the resolution of a roll."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import TRANSMITTANCE, Spectrum
from ftirlab.rolls.reference_files import read_dips
from ftirlab.rolls.resolution import (
    PATH_TIMES_RESOLUTION,
    at_resolution,
    check_resolution,
    degrade,
    gaps,
    valid_part,
    with_values,
)
from ftirlab.rolls.sky import NO_LINES, AddedLines, Sky, depth_lower_down, stored_table

BUILT_IN = "the built-in reference"
# The search for the axis may stray from the rough range, and needs lines there too.
MARGIN = 15.0
"""A reference reaches this far beyond the range asked for, where it has data; cm-1."""

# Of the reference's highest value. A flatter stretch has no lines that a pen could show.
_LEAST_CONTRAST = 1e-3
# The coarsest resolution of the rolls in Makkor et al. (2025).
_COARSEST = 0.4  # cm-1
_USUAL_AIR_MASS = 2.0


class _Weather(NamedTuple):
    """The high air's optical depth, and the water table's, are multiplied by these."""

    air: float
    water: float


# A high mountain has about four times the air of 12 km above it. That overdoes ozone, which lies
# higher, so the air is thinner in some. Chosen on the tuning half of the drafts.
_WEATHERS = {"ground": _Weather(6.0, 1.5), "humid": _Weather(4.0, 8.0), "thin": _Weather(2.0, 0.5)}


class NotCoveredError(InputError):
    """The reference has no data in the range."""


def built_in_reference(
    low: float, high: float, resolution: float = 0.25, *, margin: float = MARGIN
) -> Spectrum:
    """The ATRAN transmittance above 12 km, from ``low - margin`` to ``high + margin``.

    It is good for positions only. `fallback_references` adds water and solar lines to it.
    """
    surroundings = _high_air(low, high, resolution, margin)
    return degrade(surroundings, resolution).crop((low - margin, high + margin))


def describe_built_in() -> dict[str, Any]:
    table, kept_path = _built_in_table()
    return {
        "range": table.band,
        "finest_resolution": PATH_TIMES_RESOLUTION / kept_path,
        "source": "ATRAN (Lord 1992), from sofia-redux 1.5.2 (SOFIA Data Center, BSD-3-Clause); "
        "water computed from HITRAN",
        "limits": "For positions only. Of the Sun's lines it has only carbon monoxide",
    }


def load_reference(
    path: Path | None, low: float, high: float, resolution: float = 0.25, *, margin: float = MARGIN
) -> Spectrum:
    """A spectrum file, or for None the built-in reference, ready to be matched to a roll.

    The result has an even axis and no masked point. A file whose lines are already as wide as
    the resolution is only resampled.
    """
    if path is None:
        reference = built_in_reference(low, high, resolution, margin=margin)
    else:
        reference = _file_reference(Path(path), low, high, resolution, margin)
    if resolution <= _COARSEST:
        return reference
    warning = Notice(
        f"The calibration is made for resolutions up to {_COARSEST:g} cm-1. At {resolution:g} the "
        "axis can be off by 0.25 cm-1, more than its stated uncertainty. Check it on known lines.",
        code="coarse-resolution",
        source="roll",
    )
    return replace(reference, warnings=(*reference.warnings, warning))


def fallback_references(
    path: Path | None,
    low: float,
    high: float,
    resolution: float = 0.25,
    *,
    added: AddedLines = NO_LINES,
    margin: float = MARGIN,
) -> Iterable[Spectrum]:
    """The rivals of ``load_reference``: the same, as it may look from the ground.

    A file's only rival is itself with the ``added`` lines.
    """
    if path is not None and not added:
        return []
    return _Rivals(path, low, high, resolution, added, margin)


@dataclass(frozen=True)
class _Rivals:
    """Each is built only when its turn comes."""

    path: Path | None
    low: float
    high: float
    resolution: float
    added: AddedLines
    margin: float

    def __iter__(self) -> Iterator[Spectrum]:
        for each in self._variants() if self.path is None else [self._file_with_lines(self.path)]:
            name = f"{each.name} with added lines" if self.added else each.name
            yield replace(each, name=name)

    def _variants(self) -> Iterator[Spectrum]:
        table = _high_air(self.low, self.high, self.resolution, self.margin)
        sky = Sky.over(*table.band, self.added)
        air = depth_lower_down(CubicSpline(table.wavenumber, table.values)(sky.axis))
        beyond = sky.sunlight * np.exp(-_USUAL_AIR_MASS * sky.added_depth(water=False))
        for name, weather in _WEATHERS.items():
            values = beyond * np.exp(-weather.air * air - weather.water * sky.water)
            step = f"air times {weather.air:g}, water times {weather.water:g}, and solar lines"
            seen = degrade(with_values(table, sky.axis, values, step), self.resolution)
            seen = seen.crop((self.low - self.margin, self.high + self.margin))
            yield replace(seen, name=f"{BUILT_IN} ({name})")

    def _file_with_lines(self, path: Path) -> Spectrum:
        own = _file_reference(path, self.low, self.high, self.resolution, self.margin)
        sky = Sky.over(*own.band, self.added)
        depth = sky.added_depth(water=True) + sky.added_depth(water=False)
        values = np.exp(-_USUAL_AIR_MASS * depth) * (sky.sunlight if self.added.sun else 1)
        lines = degrade(Spectrum(sky.axis, values), self.resolution)
        values = own.values * np.interp(own.wavenumber, lines.wavenumber, lines.values)
        return with_values(own, own.wavenumber, values, "lines added")


def _high_air(low: float, high: float, resolution: float, margin: float) -> Spectrum:
    check_resolution(resolution)
    table, kept_path = _built_in_table()
    if resolution < (finest := PATH_TIMES_RESOLUTION / kept_path) * (1 - 1e-9):
        raise InputError(
            f"The built-in reference goes down to a resolution of {finest:g} cm-1, not "
            f"{resolution:g}. Give a sharper spectrum as the reference."
        )
    return _around(table, low, high, resolution, margin)


def _file_reference(
    path: Path, low: float, high: float, resolution: float, margin: float
) -> Spectrum:
    check_resolution(resolution)
    whole = read_dips(path, low, high)
    spectrum = _around(whole, low, high, resolution, margin)
    if np.ptp(spectrum.values) <= _LEAST_CONTRAST * np.nanmax(np.abs(whole.values)):
        warning = Notice(
            f"{path} shows hardly any lines in {low:g}:{high:g} cm-1. Give another reference.",
            code="few-lines",
            source="roll",
        )
        spectrum = replace(spectrum, warnings=(*spectrum.warnings, warning))
    return at_resolution(spectrum, resolution).crop((low - margin, high + margin))


@cache
def _built_in_table() -> tuple[Spectrum, float]:
    stored = stored_table("position_reference")
    values = stored["counts"] / stored["counts_per_unit"]
    axis = np.linspace(stored["band"][0], stored["band"][1], values.size)
    return Spectrum(axis, values, TRANSMITTANCE, BUILT_IN), float(stored["kept_path"])


def _around(
    spectrum: Spectrum, low: float, high: float, resolution: float, margin: float
) -> Spectrum:
    """The unbroken stretch around a range, with room for the wings of the line shape."""
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range {low:g}:{high:g} must run from low to high wavenumbers.")
    known = valid_part(spectrum)
    first, last = known.band
    if low < first - resolution or high > last + resolution:
        raise NotCoveredError(
            f"The range {low:g}:{high:g} cm-1 is not covered by {spectrum.name}, which has "
            f"{first:.1f}:{last:.1f}. Check the range, or give another reference."
        )
    for start, end in gaps(known, resolution):
        if end <= low + resolution:
            first = end
        elif start >= high - resolution:
            last = min(last, start)
        else:
            raise NotCoveredError(
                f"The range {low:g}:{high:g} cm-1 is not covered by {spectrum.name}, which has "
                f"no data in {start:.1f}:{end:.1f}. Give another reference."
            )
    reach = margin + 100 * resolution
    return known.crop((max(first, low - reach), min(last, high + reach)))
