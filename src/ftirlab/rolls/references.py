"""Spectra with known line positions, at the resolution of a roll."""

import io
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import fft

from ftirlab.core.arrays import Array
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

BUILT_IN = "the built-in reference"
# The search for the axis may stray from the rough range, and needs lines there too.
MARGIN = 15.0
"""A reference reaches this far beyond the range asked for, where it has data; cm-1."""
Air = Literal["high", "ground", "humid"]

# Of the reference's highest value. A flatter stretch has no lines that a pen could show.
_LEAST_CONTRAST = 1e-3
# A high mountain has about four times the air of 12 km above it, at a higher pressure.
_GROUND_AIR, _GROUND_BROADENING = 4.0, 0.03  # a factor, and a Lorentz half width in cm-1
# The table has almost no water, of which a ground station has much. Chosen by trial.
_WATER, _WATER_WIDTH, _WATER_WING = 100.0, 0.05, 20.0  # a factor; half width and reach in cm-1
_DARKEST = 1e-3  # below this, the table's transmittance is mostly ringing
# The coarsest resolution of the rolls in Makkor et al. (2025).
_COARSEST = 0.4  # cm-1


def built_in_reference(
    low: float, high: float, resolution: float = 0.25, *, air: Air = "high"
) -> Spectrum:
    """The ATRAN transmittance above 12 km, from ``low - MARGIN`` to ``high + MARGIN``.

    It is good for positions only: it has no solar lines and very little water.
    For ``air="ground"`` the lines are deeper and broader, so that they blend more as on a roll.
    ``"humid"`` also brings out those that are probably water.
    """
    check_resolution(resolution)
    table, kept_path = _built_in_table()
    if resolution < (finest := PATH_TIMES_RESOLUTION / kept_path) * (1 - 1e-9):
        raise InputError(
            f"The built-in reference goes down to a resolution of {finest:g} cm-1, not "
            f"{resolution:g}. Give a sharper spectrum as the reference."
        )
    surroundings = _around(table, low, high, resolution)
    if air != "high":
        surroundings = _from_ground(surroundings)
    if air == "humid":
        surroundings = _with_water(surroundings)
    reference = degrade(surroundings, resolution).crop((low - MARGIN, high + MARGIN))
    return reference if air == "high" else replace(reference, name=f"{BUILT_IN} ({air})")


def describe_built_in() -> dict[str, Any]:
    table, kept_path = _built_in_table()
    return {
        "range": table.band,
        "finest_resolution": PATH_TIMES_RESOLUTION / kept_path,
        "source": "ATRAN (Lord 1992), from sofia-redux 1.5.2 (SOFIA Data Center, BSD-3-Clause)",
        "limits": "For positions only: the air above 12 km, with little water and no solar lines",
    }


def load_reference(
    path: Path | None, low: float, high: float, resolution: float = 0.25
) -> Spectrum:
    """A spectrum file, or for None the built-in reference, ready to be matched to a roll.

    The result has an even axis and no masked point. A file whose lines are already as wide as
    the resolution is only resampled.
    """
    if path is None:
        reference = built_in_reference(low, high, resolution)
    else:
        reference = _file_reference(Path(path), low, high, resolution)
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
    path: Path | None, low: float, high: float, resolution: float = 0.25
) -> Iterable[Spectrum]:
    """What to try, in this order, if the match with ``load_reference`` fails. A file has none.

    They come second because they overdo ozone, which makes the axis less exact.
    """
    return _Fallbacks(low, high, resolution) if path is None else []


@dataclass(frozen=True)
class _Fallbacks:
    """Each is built only when its turn comes."""

    low: float
    high: float
    resolution: float

    def __iter__(self) -> Iterator[Spectrum]:
        yield built_in_reference(self.low, self.high, self.resolution, air="ground")
        yield built_in_reference(self.low, self.high, self.resolution, air="humid")


def _file_reference(path: Path, low: float, high: float, resolution: float) -> Spectrum:
    check_resolution(resolution)
    whole = read_dips(path, low, high)
    spectrum = _around(whole, low, high, resolution)
    if np.ptp(spectrum.values) <= _LEAST_CONTRAST * np.nanmax(np.abs(whole.values)):
        warning = Notice(
            f"{path} shows hardly any lines in {low:g}:{high:g} cm-1. Give another reference.",
            code="few-lines",
            source="roll",
        )
        spectrum = replace(spectrum, warnings=(*spectrum.warnings, warning))
    return at_resolution(spectrum, resolution).crop((low - MARGIN, high + MARGIN))


@cache
def _stored() -> dict[str, Array]:
    content = files("ftirlab.rolls").joinpath("data", "position_reference.npz").read_bytes()
    with np.load(io.BytesIO(content)) as stored:
        return dict(stored)


@cache
def _built_in_table() -> tuple[Spectrum, float]:
    stored = _stored()
    values = stored["counts"] / stored["counts_per_unit"]
    axis = np.linspace(stored["band"][0], stored["band"][1], values.size)
    return Spectrum(axis, values, TRANSMITTANCE, BUILT_IN), float(stored["kept_path"])


def _from_ground(table: Spectrum) -> Spectrum:
    interferogram = fft.dct(-np.log(np.maximum(table.values, _DARKEST)), 1)
    path = np.arange(interferogram.size) / (2 * np.ptp(table.wavenumber))
    depth = fft.idct(interferogram * np.exp(-2 * np.pi * _GROUND_BROADENING * path), 1)
    step = f"lines broadened by {_GROUND_BROADENING:g} cm-1, optical depth times {_GROUND_AIR:g}"
    return with_values(table, table.wavenumber, np.exp(-_GROUND_AIR * depth), step)


def _with_water(table: Spectrum) -> Spectrum:
    axis, depth = table.wavenumber, np.zeros(table.wavenumber.size)
    centres, areas = _stored()["broad_centres"], _stored()["broad_areas"]
    near = (centres > axis[0]) & (centres < axis[-1])
    for centre, area in zip(centres[near], areas[near], strict=True):
        wings = slice(*np.searchsorted(axis, (centre - _WATER_WING, centre + _WATER_WING)))
        depth[wings] += (
            area * _WATER_WIDTH / np.pi / ((axis[wings] - centre) ** 2 + _WATER_WIDTH**2)
        )
    values = table.values * np.exp(-_WATER * depth)
    return with_values(table, axis, values, f"broad lines added {_WATER:g} times, as water")


def _around(spectrum: Spectrum, low: float, high: float, resolution: float) -> Spectrum:
    """The unbroken stretch around a range, with room for the wings of the line shape."""
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range {low:g}:{high:g} must run from low to high wavenumbers.")
    known = valid_part(spectrum)
    first, last = known.band
    if low < first - resolution or high > last + resolution:
        raise InputError(
            f"The range {low:g}:{high:g} cm-1 is not covered by {spectrum.name}, which has "
            f"{first:.1f}:{last:.1f}. Check the range, or give another reference."
        )
    for start, end in gaps(known, resolution):
        if end <= low + resolution:
            first = end
        elif start >= high - resolution:
            last = min(last, start)
        else:
            raise InputError(
                f"The range {low:g}:{high:g} cm-1 is not covered by {spectrum.name}, which has "
                f"no data in {start:.1f}:{end:.1f}. Give another reference."
            )
    reach = MARGIN + 100 * resolution
    return known.crop((max(first, low - reach), min(last, high + reach)))
