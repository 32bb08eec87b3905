"""What the channels of AIRS would see of finely sampled spectra, such as IASI's."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ftirlab.analysis.cleaning.scale import nan_for_missing
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.physics.airs_channels import L1C_CHANNELS, RESOLVING_POWER, l1c_wavenumbers
from ftirlab.physics.radiation import brightness_temperature

_FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))
# A Gaussian has less than 1e-5 of its area beyond this.
_REACH = 4.5  # standard deviations of the response
_L1C_TOLERANCE = 0.02  # cm-1
# The algorithm document allows 170 to 420 K. The lower end leaves room for noise.
_EARTH_SCENES = (150.0, 420.0)  # K
# Spectra at once. This only bounds the memory.
_BLOCK = 256


class Convolver:
    """Gaussian channels of AIRS's resolving power, at ``centres``, on the grid ``wavenumber``.

    The spectra are taken to have a resolution of two steps already (0.5 cm-1 for IASI), and only
    the rest of the width is added. A channel for which the grid is absent or too coarse is not
    ``covered``, and gives NaN.
    """

    def __init__(self, wavenumber: Array, centres: Array) -> None:
        order = np.argsort(wavenumber)
        grid = wavenumber[order]
        width = centres / RESOLVING_POWER
        reach = _REACH * width / _FWHM_PER_SIGMA
        starts = np.searchsorted(grid, centres - reach)
        stops = np.searchsorted(grid, centres + reach)
        steps = np.diff(grid, prepend=-np.inf, append=np.inf)
        largest = np.array([steps[a : b + 1].max() for a, b in zip(starts, stops, strict=True)])
        self.covered: Array = 2 * largest <= width
        counts = np.where(self.covered, stops - starts, 0)
        ends = np.r_[0, np.cumsum(counts)]
        weights, columns = np.empty(ends[-1]), np.empty(ends[-1], int)
        for count in np.unique(counts[self.covered]):
            rows = np.flatnonzero(counts == count)[:, None]
            points, places = starts[rows] + np.arange(count), ends[rows] + np.arange(count)
            weights[places] = _response(grid[points] - centres[rows], width[rows] / _FWHM_PER_SIGMA)
            columns[places] = order[points]
        self._matrix = csr_array((weights, columns, ends), shape=(centres.size, grid.size))

    def __call__(self, radiance: Array) -> Array:
        return np.where(self.covered, (self._matrix @ radiance.T).T, np.nan)


def _response(offset: Array, sigma: Array) -> Array:
    """Weights, a row for each channel.

    The Gaussian that is left to add can be narrower than a step, and its samples would then have
    the wrong centre and width. So a wider one is sampled, and given the first five moments of the
    narrow one by a polynomial factor.
    """
    cell = np.gradient(offset, axis=1)
    step = cell.mean(axis=1, keepdims=True)
    variance = np.maximum(sigma**2 - (2 * step / _FWHM_PER_SIGMA) ** 2, 0)
    scale = np.maximum(np.sqrt(variance), 0.8 * step)
    powers = (offset / scale)[..., None] ** np.arange(5)
    shapes = powers * (cell * np.exp(-0.5 * powers[..., 2]))[..., None]
    moments = (variance / scale**2) ** np.array([0, 0, 1, 0, 2]) * [1, 0, 1, 0, 3]
    factors = np.linalg.solve(powers.transpose(0, 2, 1) @ shapes, moments[..., None])
    return np.asarray((shapes @ factors)[..., 0])


def is_l1c_grid(wavenumber: Array) -> bool:
    return wavenumber.shape == (L1C_CHANNELS,) and bool(
        (np.abs(wavenumber - l1c_wavenumbers()) <= _L1C_TOLERANCE).all()
    )


def training_blocks(wavenumber: Array, radiance: Array) -> Iterator[tuple[Array, Array]]:
    """A batch, checked, a few spectra at a time, with NaN for every missing value."""
    wavenumber, radiance = np.asarray(wavenumber, float), np.atleast_2d(radiance)
    if wavenumber.ndim != 1 or radiance.shape[1:] != wavenumber.shape:
        raise InputError(
            f"The training radiances have the shape {radiance.shape} and their wavenumbers "
            f"{wavenumber.shape}. Give one row for each spectrum, one column for each wavenumber."
        )
    if not np.isfinite(wavenumber).all() or np.unique(wavenumber).size < wavenumber.size:
        raise InputError("Some wavenumbers of the training spectra are missing or repeated.")
    for start in range(0, len(radiance), _BLOCK):
        yield wavenumber, nan_for_missing(radiance[start : start + _BLOCK].astype(float))


def scene_temperature(wavenumber: Array, radiance: Array) -> Array:
    """Brightness temperature; NaN where no scene on Earth has it, as when noise outweighs it."""
    temperature = brightness_temperature(wavenumber, radiance)
    coldest, hottest = _EARTH_SCENES
    return np.where((temperature > coldest) & (temperature < hottest), temperature, np.nan)


def require_coverage(wavenumber: Array, missed: Array, purpose: str) -> None:
    """Refuse a grid on which the channels at the wavenumbers ``missed`` cannot be made."""
    if not missed.size:
        return
    raise InputError(
        f"The training spectra ({wavenumber.size} points, {wavenumber.min():.1f} to "
        f"{wavenumber.max():.1f} cm-1) are absent or too coarse at {missed.size} channels between "
        f"{missed.min():.1f} and {missed.max():.1f} cm-1. {purpose} needs spectra without gaps "
        f"there, in steps of at most 1/{2 * RESOLVING_POWER:.0f} of the wavenumber "
        f"({missed.min() / (2 * RESOLVING_POWER):.2f} cm-1 at {missed.min():.0f} cm-1), such as "
        "IASI's."
    )


def bridged(temperature: Array) -> Array:
    """A copy with straight lines across the missing values of each row. Empty rows become 0."""
    missing = ~np.isfinite(temperature)
    count = temperature.shape[1]
    result = np.where(missing, 0, temperature)
    rows, columns = np.divmod(np.flatnonzero(missing), count)
    if not rows.size:
        return result
    begins = np.r_[True, (np.diff(rows) != 0) | (np.diff(columns) != 1)]
    run = np.cumsum(begins) - 1
    before, after = columns[begins][run] - 1, columns[np.roll(begins, -1)][run] + 1
    left = result[rows, np.where(before < 0, after % count, before)]
    right = result[rows, np.where(after == count, before, after)]
    result[rows, columns] = left + (right - left) * (columns - before) / (after - before)
    return result
