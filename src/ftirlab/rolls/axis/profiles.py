"""Trace and reference in a form that can be compared, whatever their scale and air mass."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation, find_objects, gaussian_filter1d, label, median_filter

from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.spectrum import Spectrum

STEP = 0.04  # cm-1: three samples to the finest resolution of the rolls
# The first is half of the finest resolution. The other widths and shares here were chosen by trial,
# on the spectra that docs/figures.md scores.
_SMOOTH, _BACKGROUND, _LEVEL = 0.06, 0.4, 1.0  # cm-1, sigmas of Gaussians
_OUTLINE = 2.0  # cm-1
# Only an uptick rises and falls by this share of the height within so few samples.
_SPIKE, _SPIKE_SAMPLES = 0.05, 5
_ZERO_BAND = 0.06  # of the trace's height
_ZERO_LENGTH, _ZERO_FLANK, _SHORTEST_GAP = 0.8, 0.2, 0.15  # cm-1


@dataclass(frozen=True, eq=False)
class Profile:
    """Absorption on an even grid of about STEP cm-1.

    Attributes
    ----------
    grid
        Positions for a trace, wavenumbers for a reference.
    depth
        Like optical depth, so that another air mass changes little but its scale.
    pattern
        The lines without their background, weak and strong stretches levelled; zero if not valid.
    outline
        The same for broad features, such as band centres, which tell evenly spaced lines apart.
    """

    grid: Array
    depth: Array
    pattern: Array
    outline: Array
    valid: Array

    def pattern_at(self, places: Array) -> Array:
        return np.asarray(np.interp(places, self.grid, self.pattern, left=0, right=0))


def trace_profile(position: Array, intensity: Array, usable: Array, span: float) -> Profile:
    """``span`` is about how many cm-1 the positions cover."""
    grid = np.linspace(position[0], position[-1], max(round(span / STEP), 8) + 1)
    values, valid = _resample(position[usable], intensity[usable], grid)
    low, high = np.percentile(median_filter(values, 3, mode="nearest")[valid], [0, 99])
    height = np.clip((values - low) / ((high - low) or 1), -0.1, None)
    around = median_filter(height, _SPIKE_SAMPLES, mode="nearest")
    height = np.where(height - around > _SPIKE, around, height)
    at_ends, within = _at_zero(height)
    return _profile(grid, -np.log(height + 0.3), valid & ~at_ends, within, quiet=0.25)


def reference_profile(reference: Spectrum, band: Band) -> Profile:
    """Over the band; not valid where the reference has no values."""
    grid = STEP * np.arange(np.floor(band[0] / STEP), np.ceil(band[1] / STEP) + 1)
    near = reference.valid & (np.abs(reference.wavenumber - grid.mean()) < np.ptp(grid) / 2 + 1)
    if near.sum() < 2:
        blank = np.zeros(grid.size)
        return Profile(grid, blank, blank, blank, blank > 0)
    values, valid = _resample(reference.wavenumber[near], reference.values[near].real, grid)
    height = np.clip(values / (np.abs(values).max() or 1), 0, None)
    # Lines that are faint in a dry reference can be strong on the roll, so little counts as quiet.
    return _profile(grid, -np.log(height + 0.1), valid, ~valid, quiet=0.01)


def smooth(values: Array, valid: Array, sigma: float) -> Array:
    """A Gaussian mean over the valid samples; ``sigma`` in cm-1."""
    weight = gaussian_filter1d(valid.astype(float), sigma / STEP, mode="constant")
    total = gaussian_filter1d(values * valid, sigma / STEP, mode="constant")
    return np.asarray(total / np.maximum(weight, 1e-9))


def correlation(first: Array, second: Array) -> float:
    """Of two patterns, which have no mean."""
    return float(first @ second / (np.sqrt((first @ first) * (second @ second)) or 1))


def local_agreement(trace: Profile, reference: Profile, wavenumber: Array, sigma: float) -> Array:
    """The correlation within about ``sigma`` cm-1 of each sample of the trace."""
    own, other = trace.pattern, reference.pattern_at(wavenumber)
    both, first, second = (smooth(x, trace.valid, sigma) for x in (own * other, own**2, other**2))
    return np.asarray(both / np.sqrt(first * second + 1e-12))


def _resample(places: Array, values: Array, grid: Array) -> tuple[Array, Array]:
    """The mean over each cell, and whether the cell has data nearby."""
    step = grid[1] - grid[0]
    fine = (grid[:, None] + step * np.linspace(-4 / 9, 4 / 9, 9)).ravel()
    spacing = float(np.median(np.diff(places)))
    if spacing < step / 9:
        area = np.r_[0, np.cumsum(np.diff(places) * (values[1:] + values[:-1]) / 2)]
        edges = np.clip(np.r_[grid - step / 2, grid[-1] + step / 2], places[0], places[-1])
        widths = np.diff(edges)
        means = np.diff(np.interp(edges, places, area)) / np.maximum(widths, 1e-300)
        means = np.where(widths > step / 9, means, np.interp(grid, places, values))
    else:
        means = np.interp(fine, places, values).reshape(grid.size, -1).mean(axis=1)
    after = np.clip(np.searchsorted(places, grid), 1, places.size - 1)
    bridged = places[after] - places[after - 1] <= max(_SHORTEST_GAP / STEP * step, 3 * spacing)
    return means, bridged & (grid >= places[0]) & (grid <= places[-1])


def _at_zero(height: Array) -> tuple[Array, Array]:
    """Where the pen rests at its lowest level, flanks included: at the ends, and in between."""
    at_ends, within = np.zeros((2, height.size), dtype=bool)
    flank = round(_ZERO_FLANK / STEP)
    for (run,) in find_objects(label(height < _ZERO_BAND)[0]):
        at_ends[run] = run.start <= flank or run.stop >= height.size - flank
        within[run] = (run.stop - run.start) * STEP > _ZERO_LENGTH
    return binary_dilation(at_ends, iterations=flank), binary_dilation(within, iterations=flank)


def _profile(grid: Array, depth: Array, known: Array, opaque: Array, quiet: float) -> Profile:
    def levelled(valid: Array, finest: float, broadest: float, reach: float) -> Array:
        detail = (smooth(depth, valid, finest) - smooth(depth, valid, broadest)) * valid
        power = smooth(detail**2, valid, reach) + (quiet * rms(detail)) ** 2 + 1e-14
        return np.asarray(detail / np.sqrt(power))

    # An opaque stretch has no lines, but its place still says something.
    valid = known & ~opaque
    pattern = levelled(valid, _SMOOTH, _BACKGROUND, _LEVEL)
    return Profile(
        grid, depth, pattern, levelled(known, _BACKGROUND, _OUTLINE, 2 * _OUTLINE), valid
    )
