"""The 37 drafts of Makkor et al., and checks of an axis against the authors' own simulation."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from support import real_data

STEP, FARTHEST = 0.01, 70  # cm-1, and steps


def draft_file(stamp):
    return real_data(f"scans/jungfraujoch_1951_spectra/jfj_{stamp}_calibrated.dat")


def read_draft(path):
    low, high = map(float, path.read_text().splitlines()[3].split()[:2])
    intensity = np.loadtxt(path, skiprows=4)
    return np.linspace(low, high, intensity.size), intensity


def halves():
    """By rising wavenumber, every other draft chose the thresholds. The rest are held out."""
    files = real_data("scans/jungfraujoch_1951_spectra").glob("*.dat")
    files = sorted(files, key=lambda path: read_draft(path)[0][0])
    return {"tuning": files[0::2], "held out": files[1::2]}


@cache
def simulation():
    with np.load(real_data("scans/jungfraujoch_1951_spectra/simulated.npz")) as stored:
        wavenumber, first = np.unique(stored["simulated_wn"], return_index=True)
        return wavenumber, stored["simulated_in"][first]


def windows(wavenumber, intensity, sigma, width, least_correlation=0.85):
    """Rows of shift, median stated sigma, and whether it is at an end. They reach both ends.

    A closed shutter at an end is cut off first, since it would spoil the window's correlation.
    """
    low, high = np.percentile(intensity, [1, 99])
    lit = wavenumber[median_filter(intensity, 5) > low + 0.15 * (high - low)]
    grid = np.arange(lit[0] + 0.15, lit[-1] - 0.15, STEP)
    wider = grid[0] + STEP * np.arange(-FARTHEST, grid.size + FARTHEST)
    own, other = np.interp(grid, wavenumber, intensity), np.interp(wider, *simulation())
    own, other = (each - gaussian_filter1d(each, 0.5 / STEP) for each in (own, other))
    size, trials, rows = round(width / STEP), np.arange(-FARTHEST, FARTHEST + 1), []
    starts = np.linspace(0, grid.size - size, -(-grid.size // size)).astype(int)
    for start in starts:
        window = np.arange(start, start + size)
        moved = other[window + FARTHEST - trials[:, None]]
        likeness = moved @ own[window] / np.linalg.norm(moved, axis=1) / np.linalg.norm(own[window])
        if likeness.max() > least_correlation:
            stated = np.median(np.interp(grid[window], wavenumber, sigma))
            rows.append((STEP * trials[likeness.argmax()], stated, start in starts[[0, -1]]))
    return np.array(rows).reshape(-1, 3)
