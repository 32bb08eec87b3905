"""Spectra with known line positions, at the resolution of a roll.

A resolution r means triangular apodization up to a path difference of 0.9 / r, as in OPUS and in
the references of Makkor et al., Atmos. Meas. Tech. 18, 1105 (2025). The line shape is a sinc
squared, 0.98 r wide at half maximum.
"""

import io
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal import detrend, spectrogram

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.files import read_bytes
from ftirlab.core.spectrum import (
    ABSORBANCE,
    ABSORBANCE_PER_PPM_M,
    CROSS_SECTION,
    PERCENT_TRANSMITTANCE,
    TRANSMITTANCE,
    Spectrum,
)
from ftirlab.formats import MeasurementFile
from ftirlab.formats.reading import as_spectrum

BUILT_IN = "the built-in reference"
MARGIN = 15.0
"""A reference reaches this far beyond the range asked for, where it has data; cm-1."""
PATH_TIMES_RESOLUTION = 0.9
Air = Literal["high", "ground", "humid"]

_POINTS_PER_RESOLUTION = 16
_MOST_POINTS = 20_000_000
_LEAST_CONTRAST = 1e-3
# Lorentz lines 1.2 resolutions wide leave this share of their power beyond the greatest path.
_SHARP_POWER = 3e-3
# A high mountain has about four times the air of 12 km above it, at a higher pressure.
_GROUND_AIR, _GROUND_BROADENING = 4.0, 0.03  # a factor, and a Lorentz half width in cm-1
_WATER, _WATER_WIDTH, _WATER_WING = 100.0, 0.05, 20.0  # a factor; half width and reach in cm-1
_DARKEST = 1e-3  # below this, the table's transmittance is mostly ringing
_COARSEST = 0.4  # cm-1


def built_in_reference(
    low: float, high: float, resolution: float = 0.25, *, air: Air = "high"
) -> Spectrum:
    """The ATRAN transmittance above 12 km, from ``low - MARGIN`` to ``high + MARGIN``.

    It is good for positions only: it has no solar lines and very little water.
    For ``air="ground"`` the lines are deeper and broader, so that they blend more as on a roll.
    ``"humid"`` also brings out those that are probably water.
    """
    _check_resolution(resolution)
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
    warning = (
        f"The calibration is made for resolutions up to {_COARSEST:g} cm-1. At {resolution:g} the "
        "axis can be off by 0.25 cm-1, more than its stated uncertainty. Check it on known lines."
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
    _check_resolution(resolution)
    whole = _read(path, low, high)
    spectrum = _around(whole, low, high, resolution)
    if np.ptp(spectrum.values) <= _LEAST_CONTRAST * np.nanmax(np.abs(whole.values)):
        warning = f"{path} shows hardly any lines in {low:g}:{high:g} cm-1. Give another reference."
        spectrum = replace(spectrum, warnings=(*spectrum.warnings, warning))
    if _is_sharper(spectrum, resolution):
        spectrum = degrade(spectrum, resolution)
    else:
        axis = _even_axis(spectrum, resolution / _POINTS_PER_RESOLUTION)
        values = CubicSpline(spectrum.wavenumber, spectrum.values)(axis)
        spectrum = _with_values(spectrum, axis, values, "resampled: its lines are wide enough")
    return spectrum.crop((low - MARGIN, high + MARGIN))


def degrade(spectrum: Spectrum, resolution: float) -> Spectrum:
    """What a spectrometer of this resolution shows, on an even axis of 16 points per resolution.

    The spectrum counts as mirrored beyond its ends. Gaps wider than the resolution are masked in
    the result, and narrower ones are bridged.
    """
    _check_resolution(resolution)
    if spectrum.valid.sum() < 2:
        raise InputError(f"{spectrum.name}: nearly every value is missing.")
    known = spectrum.select(spectrum.valid)
    axis = _even_axis(known, resolution / _POINTS_PER_RESOLUTION)
    values = _evenly_sampled(known, resolution)
    interferogram = fft.dct(values, 1, norm="forward")
    interferogram[-1] /= 2  # the last term counts twice once it is no longer the last
    path = np.arange(values.size) / (2 * (axis[-1] - axis[0]))
    interferogram *= np.maximum(1 - path * resolution / PATH_TIMES_RESOLUTION, 0)
    smooth = fft.idct(interferogram, 1, axis.size, norm="forward")
    for start, end in _gaps(known, resolution):
        smooth[np.searchsorted(axis, start, "right") : np.searchsorted(axis, end)] = np.nan
    return _with_values(known, axis, smooth, f"degraded to {resolution:g} cm-1, triangular")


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
    return _with_values(table, table.wavenumber, np.exp(-_GROUND_AIR * depth), step)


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
    return _with_values(table, axis, values, f"broad lines added {_WATER:g} times, as water")


def _check_resolution(resolution: float) -> None:
    if not 0 < resolution < math.inf:
        raise InputError(f"The resolution must be above 0 cm-1, not {resolution:g}.")


def _read(path: Path, low: float, high: float) -> Spectrum:
    if read_bytes(path, 4) == b"PK\x03\x04":
        return _read_arrays(path)
    file = MeasurementFile(path)
    spectrum = as_spectrum(file.read(file.window_for((low, high))))
    if spectrum.unit in (CROSS_SECTION, ABSORBANCE_PER_PPM_M):
        raise InputError(
            f"{path} holds cross-sections ({spectrum.unit}). A reference must show lines as dips."
        )
    if spectrum.unit == PERCENT_TRANSMITTANCE:
        return replace(spectrum, values=spectrum.values.real / 100, unit=TRANSMITTANCE)
    if spectrum.unit == ABSORBANCE:
        return replace(spectrum, values=10 ** -spectrum.values.clip(-1, 30), unit=TRANSMITTANCE)
    return replace(spectrum, values=spectrum.values.real)


def _read_arrays(path: Path) -> Spectrum:
    """A NumPy archive of two arrays, of which the one that rises or falls is the axis."""
    try:
        with np.load(io.BytesIO(read_bytes(path))) as stored:
            arrays = [np.asarray(stored[name], dtype=float) for name in stored.files]
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or is not a NumPy archive of numbers.") from error
    if len(arrays) == 2 and arrays[0].ndim == 1 and arrays[0].shape == arrays[1].shape:
        for axis, values in (arrays, arrays[::-1]):
            for order in (slice(None), slice(None, None, -1)):
                if (np.diff(axis[order]) > 0).all():
                    return Spectrum(axis[order], values[order], name=str(path))
    raise InputError(
        f"{path} must hold two arrays of one length: rising or falling wavenumbers, and values."
    )


def _around(spectrum: Spectrum, low: float, high: float, resolution: float) -> Spectrum:
    """The unbroken stretch around a range, with room for the wings of the line shape."""
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range {low:g}:{high:g} must run from low to high wavenumbers.")
    if spectrum.valid.sum() < 2:
        raise InputError(f"{spectrum.name}: nearly every value is missing.")
    known = spectrum.select(spectrum.valid)
    first, last = known.band
    if low < first - resolution or high > last + resolution:
        raise InputError(
            f"The range {low:g}:{high:g} cm-1 is not covered by {spectrum.name}, which has "
            f"{first:.1f}:{last:.1f}. Check the range, or give another reference."
        )
    for start, end in _gaps(known, resolution):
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


def _gaps(known: Spectrum, resolution: float) -> list[tuple[float, float]]:
    axis, steps = known.wavenumber, np.diff(known.wavenumber)
    wide = np.flatnonzero(steps > max(resolution, 4 * float(np.median(steps))))
    return [(float(axis[place]), float(axis[place + 1])) for place in wide]


def _even_axis(spectrum: Spectrum, greatest_step: float) -> Array:
    low, high = spectrum.band
    steps = math.ceil((high - low) / greatest_step)
    if steps > _MOST_POINTS:
        raise InputError(
            f"{spectrum.name}: {low:.0f}:{high:.0f} cm-1 at this resolution needs more than "
            f"{_MOST_POINTS} points. Choose a narrower range or a coarser resolution."
        )
    return np.linspace(low, high, fft.next_fast_len(max(steps, 2), real=True) + 1)


def _evenly_sampled(known: Spectrum, resolution: float) -> Array:
    axis = known.wavenumber
    if np.abs(axis - np.linspace(*known.band, axis.size)).max() < 1e-3 * resolution:
        return known.values
    step = np.clip(np.median(np.diff(axis)), resolution / 256, resolution / 64)
    even = _even_axis(known, float(step))
    edges = np.concatenate([even[:1], (even[1:] + even[:-1]) / 2, even[-1:]])
    # Straight across gaps, where a spline would swing far out.
    bridges = np.ravel([np.linspace(*gap, 200)[1:-1] for gap in _gaps(known, resolution)])
    filled = np.union1d(axis, bridges)
    spline = CubicSpline(filled, np.interp(filled, axis, known.values))
    # Means over each step keep the area of lines that are narrower than it.
    return np.asarray(np.diff(spline.antiderivative()(edges)) / np.diff(edges))


def _is_sharper(spectrum: Spectrum, resolution: float) -> bool:
    """Whether the interferogram goes on beyond the greatest path of this resolution."""
    values = _evenly_sampled(spectrum, resolution)
    step = (spectrum.band[1] - spectrum.band[0]) / (values.size - 1)
    length = min(values.size, max(8, round(40 * resolution / step)))
    path, _, power = spectrogram(values, 1 / step, "hann", length, length // 2, detrend=detrend)
    share = path * resolution / PATH_TIMES_RESOLUTION
    within = power[(share > 0.3) & (share < 0.75)].sum(axis=0)
    beyond = power[(share > 1.15) & (share < 1.6)].sum(axis=0)
    # The median ignores seams in a pieced-together file; the sum ignores stretches of bare noise.
    typical = np.median(beyond - _SHARP_POWER * within) > 0
    return bool(typical and beyond.sum() > _SHARP_POWER * within.sum())


def _with_values(spectrum: Spectrum, axis: Array, values: Array, step: str) -> Spectrum:
    return replace(
        spectrum,
        wavenumber=axis,
        values=values,
        noise=None,
        calibration_errors=None,
        history=(*spectrum.history, step),
    )
