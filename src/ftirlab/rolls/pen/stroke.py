"""From the two edges of the stroke to the centre of the pen.

The stroke is the path widened by a round pen. Moving each edge inward by that disc gives two
bounds on the path. They meet where the stroke is clean; in the core of a narrow line only the
outer one is the path, and under a note or an uptick they stand apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import (
    distance_transform_edt,
    gaussian_filter1d,
    grey_opening,
    maximum_filter1d,
    median_filter,
    uniform_filter1d,
)
from scipy.signal import savgol_filter

from ftirlab.core.arrays import Array

# These were chosen by trial. The tracer was developed on one real scan and on drawn ones.
_EDGE_NOISE = 0.35  # px, across the stroke
_BEND = 1.0  # px per column squared: how sharply the path is expected to turn
_PLUNGE = 70  # pen widths of ink in one column
_LOST_TREMOR = 3.0  # from the real scan at 100 to 600 dpi, as a multiple of the median visible one
_SPILL = 1.0  # pen widths over which other ink disturbs the bounds
_STAB, _SUDDEN = 3.0, 5.0  # a step of an edge, in pen widths, and beside the steps next to it


@dataclass(frozen=True, eq=False)
class Stroke:
    """One value for each column. Where the pen was not ``seen`` the edges are interpolated.

    It is ``crowded`` where another stroke runs close by, and ``shared`` where one lies on it.
    """

    top: Array
    bottom: Array
    seen: Array
    crowded: Array
    shared: Array

    def pen_width(self) -> float:
        length = self.bottom - self.top
        blur = float(np.clip(np.percentile(length[self.seen], 20) / 3, 1, 10))
        slope = np.abs(gaussian_filter1d((self.top + self.bottom) / 2, blur, order=1))
        across = length / np.hypot(1, slope)
        width = np.median(across[self.seen])
        # A trembling pen paints a band wider than itself, but not on steep flanks.
        steep = self.seen & (slope > 4)
        if steep.sum() > 50:
            width = min(width, np.median(across[steep]))
        return max(float(width), 1.0)

    def plunge(self, pen: float) -> Array:
        """The stroke's length in pen widths where it is taller than any note or uptick, else 0."""
        length = maximum_filter1d(self.bottom - self.top, odd(2 * pen)) / pen
        return np.where(length > _PLUNGE, length, 0)

    def stabbed(self, pen: float) -> Array:
        """Where an upright stroke hangs from the trace. It makes no fork, but has no wings."""
        edge = grey_opening(self.bottom, (odd(0.6 * pen),))
        hangs = edge - grey_opening(edge, (odd(2.5 * pen),)) > _STAB * pen
        edge = np.pad(edge, 3, mode="edge")
        step = np.abs(edge[2:] - edge[:-2])
        sudden = step[2:-2] > np.maximum(_STAB * pen, _SUDDEN * np.maximum(step[:-4], step[4:]))
        return np.asarray(hangs & maximum_filter1d(sudden, odd(3 * pen)))

    def bounds(self, pen: float | Array) -> tuple[Array, Array]:
        """The highest and the lowest row at which the whole pen fits inside the ink."""
        column = np.arange(len(self.top), dtype=float)
        upper, lower = np.full(len(column), -np.inf), np.full(len(column), np.inf)
        for angle in np.linspace(0, np.pi, 2 * int(min(np.max(pen), 20)) + 3):
            beside, depth = column + pen / 2 * np.cos(angle), pen / 2 * np.sin(angle)
            upper = np.maximum(upper, np.interp(beside, column, self.top) + depth)
            lower = np.minimum(lower, np.interp(beside, column, self.bottom) - depth)
        return upper, lower


def odd(columns: float) -> int:
    return 2 * int(columns / 2) + 1


def centre_line(stroke: Stroke, pen: float, hidden: Array) -> tuple[Array, Array, Array]:
    """Row, uncertainty, and whether the row was measured. ``hidden`` columns are under upticks."""
    upper, lower = stroke.bounds(pen)
    # Bounds that cross show that a fast pen drew a thinner line.
    excess = (upper - lower) / np.hypot(1, _slope(upper, lower))
    excess = maximum_filter1d(median_filter(excess, odd(pen)), odd(pen))
    thinner = np.clip(uniform_filter1d(excess, odd(pen)), 0, 0.6 * pen)
    upper, lower = stroke.bounds(pen - thinner)
    if not hidden.all():
        # An uptick leaves the lower edge alone, and the stroke is as thick as on either side.
        shown = np.flatnonzero(~hidden)
        usual = np.interp(np.arange(len(upper)), shown, median_filter((lower - upper)[shown], 9))
        upper = np.where(hidden, np.maximum(upper, lower - np.maximum(usual, 0)), upper)
    middle, half_gap = (upper + lower) / 2, (lower - upper) / 2
    plunge = stroke.plunge(pen)
    cluttered = maximum_filter1d((stroke.shared | stroke.stabbed(pen)) & ~hidden, odd(_SPILL * pen))
    doubted = cluttered | hidden
    blind = maximum_filter1d(~stroke.seen, odd(pen))
    distance = distance_transform_edt(~stroke.seen)
    slope = _slope(upper, lower)
    # A fast pen may turn sharply, as when the shutter closes, but only clean ink can show that.
    clean = ~maximum_filter1d(cluttered | blind, odd(3 * pen))
    bend = _BEND + clean * (maximum_filter1d(slope, odd(pen)) / 25) ** 2 + (plunge / 25) ** 2

    # Where nothing else is near, all the ink is the pen's: it went to the edge that bulges.
    level = gaussian_filter1d(middle, pen, mode="nearest")
    down, up = np.maximum(lower - level, 0) ** 2, np.maximum(level - upper, 0) ** 2
    turns = np.diff(np.gradient(gaussian_filter1d(middle, pen / 3)) > 0, append=False)
    turning = uniform_filter1d(maximum_filter1d(turns.astype(float), odd(1.5 * pen)), odd(pen / 2))
    lean = np.where(doubted, 0, turning * (down - up) / (down + up + 1e-9))
    bend += clean * np.abs(lean) * np.maximum(half_gap, 0) * 4 / pen
    row = middle
    trust = np.ones(len(row))
    for _ in range(4):
        noise = _EDGE_NOISE * np.hypot(1, slope)
        slack = np.maximum(half_gap - (1 + pen / 20) * noise, 0)
        overlap = np.maximum(-half_gap - (1 + pen / 20) * noise, 0)
        target = middle + lean * slack
        sigma = noise + 2 * overlap + slack * np.where(doubted, 6, 1 - np.abs(lean))
        sigma = sigma + blind * noise + 3 * distance
        row = _smooth(target, trust / sigma**2, bend[1:-1])
        trust = np.where(doubted, 1 / (1 + ((row - target) / (2 * sigma)) ** 2), 1)
        slope = np.where(doubted, np.minimum(slope, np.abs(np.gradient(row)) + 0.5), slope)

    inside = np.clip(row, np.minimum(upper, lower) - noise, np.maximum(upper, lower) + noise)
    row = np.where((half_gap > 0) & ~blind & (trust > 0.5), inside, row)
    measured = stroke.seen & ~(doubted & ((slack > pen / 2) | (trust < 0.5)))
    away = distance_transform_edt(~measured)
    usual_slope = float(np.percentile(np.abs(np.gradient(row)), 75))
    guess = away * np.maximum(usual_slope, np.abs(np.gradient(row)) / 4)
    spread = np.where(stroke.seen & ~measured, np.minimum(slack, guess + pen / 2), slack / 2)
    spread = spread + overlap + np.where(stroke.seen, 0, guess + pen / 2) + doubted * pen / 4
    # A thin stroke may also be one that is partly covered, on either side.
    spread = spread + thinner / 2 * np.abs(np.gradient(row))
    spread = np.hypot(spread, _lost_tremor(row, pen))
    return row, np.sqrt(noise**2 + spread**2 + np.where(measured, row - target, 0) ** 2), measured


def _lost_tremor(row: Array, pen: float) -> Array:
    """A pen that trembles visibly trembles within its own width too, where no scan can see it."""
    visible = np.abs(row - savgol_filter(row, odd(4 * pen) + 4, 4, mode="nearest"))
    return np.asarray(_LOST_TREMOR * median_filter(visible, odd(20 * pen), mode="mirror"))


def _slope(upper: Array, lower: Array) -> Array:
    """Of the calmer edge, since a note or an uptick seldom disturbs both."""
    return np.asarray(median_filter(np.abs(np.gradient([upper, lower], axis=1)).min(axis=0), 3))


def _smooth(values: Array, weights: Array, allowed: Array) -> Array:
    """Whittaker's smoother. ``allowed`` is the usual size of each n-th difference."""
    order = len(values) - len(allowed)
    stencil = np.diff(np.eye(order + 1), order, axis=0)[0]
    bands = np.zeros((order + 1, len(values)))
    for i in range(order + 1):
        for j in range(i, order + 1):
            bands[j - i, i : len(allowed) + i] += stencil[i] * stencil[j] / allowed**2
    weights = np.maximum(weights, 1e-9)
    bands[0] += weights
    return np.asarray(solveh_banded(bands, weights * values, lower=True))
