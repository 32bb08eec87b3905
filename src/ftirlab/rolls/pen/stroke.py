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
    maximum_filter1d,
    median_filter,
    uniform_filter1d,
)

from ftirlab.core.arrays import Array

_EDGE_NOISE = 0.35  # px, across the stroke
_BEND = 1.0  # px per column squared: how sharply the path is expected to turn


@dataclass(frozen=True, eq=False)
class Stroke:
    """One value for each column. Where the pen was not ``seen`` the edges are interpolated."""

    top: Array
    bottom: Array
    seen: Array
    crowded: Array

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

    def bounds(self, pen: float) -> tuple[Array, Array]:
        """The highest and the lowest row at which the whole pen fits inside the ink."""
        column = np.arange(len(self.top), dtype=float)
        upper, lower = np.full(len(column), -np.inf), np.full(len(column), np.inf)
        for angle in np.linspace(0, np.pi, 2 * int(min(pen, 20)) + 3):
            beside, depth = column + pen / 2 * np.cos(angle), pen / 2 * np.sin(angle)
            upper = np.maximum(upper, np.interp(beside, column, self.top) + depth)
            lower = np.minimum(lower, np.interp(beside, column, self.bottom) - depth)
        return upper, lower


def odd(columns: float) -> int:
    return 2 * int(columns / 2) + 1


def centre_line(stroke: Stroke, pen: float, hidden: Array) -> tuple[Array, Array, Array]:
    """Row, uncertainty, and whether the row was measured. ``hidden`` columns are under upticks."""
    upper, lower = stroke.bounds(pen)
    middle, half_gap = (upper + lower) / 2, (lower - upper) / 2
    cluttered = uniform_filter1d(stroke.crowded.astype(float), odd(6 * pen)) > 0.1
    doubted = cluttered | hidden
    blind = maximum_filter1d(~stroke.seen, odd(pen))
    distance = distance_transform_edt(~stroke.seen)
    slope = np.minimum(*(np.abs(np.gradient(edge)) for edge in (upper, lower)))
    slope = median_filter(slope, 3)

    # Where nothing else is near, all the ink is the pen's: it went to the edge that bulges.
    level = gaussian_filter1d(middle, pen / 2, mode="nearest")
    down, up = np.maximum(lower - level, 0) ** 2, np.maximum(level - upper, 0) ** 2
    lean = np.where(doubted, 0, (down - up) / (down + up + 1e-9))
    row = middle
    trust = np.ones(len(row))
    for _ in range(4):
        noise = _EDGE_NOISE * np.hypot(1, slope)
        slack = np.maximum(half_gap - (1 + pen / 20) * noise, 0)
        overlap = np.maximum(-half_gap - (1 + pen / 20) * noise, 0)
        target = middle + lean * slack
        sigma = noise + 2 * overlap + slack * np.where(doubted, 6, 1 - np.abs(lean))
        sigma = sigma + blind * noise + 3 * distance
        row = _smooth(target, trust / sigma**2)
        trust = np.where(doubted, 1 / (1 + ((row - target) / (2 * sigma)) ** 2), 1)
        slope = np.where(doubted, np.minimum(slope, np.abs(np.gradient(row)) + 0.5), slope)

    inside = np.clip(row, np.minimum(upper, lower) - noise, np.maximum(upper, lower) + noise)
    row = np.where((half_gap > 0) & ~blind & (trust > 0.5), inside, row)
    measured = stroke.seen & ~(doubted & ((slack > pen / 2) | (trust < 0.5)))
    away = distance_transform_edt(~measured)
    roughness = float(np.percentile(np.abs(np.gradient(row)), 75))
    guess = away * np.maximum(roughness, np.abs(np.gradient(row)) / 4)
    spread = np.where(stroke.seen & ~measured, np.minimum(slack, guess + pen / 2), slack / 2)
    spread = spread + overlap + np.where(stroke.seen, 0, guess + pen / 2) + cluttered * pen / 4
    return row, np.sqrt(noise**2 + spread**2 + np.where(measured, row - target, 0) ** 2), measured


def _smooth(values: Array, weights: Array) -> Array:
    """Whittaker's smoother: close to the values that have weight, a cubic between them."""
    bands = np.zeros((3, len(values)))
    second_difference = np.array([1, -2, 1]) / _BEND
    for i in range(3):
        for j in range(i, 3):
            product = second_difference[i] * second_difference[j]
            bands[j - i, i : len(values) - 2 + i] += product
    weights = np.maximum(weights, 1e-9)
    bands[0] += weights
    return np.asarray(solveh_banded(bands, weights * values, lower=True))
