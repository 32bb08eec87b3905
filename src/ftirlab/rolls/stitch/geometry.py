"""Rigid motions as 3 x 3 matrices on (column, row, 1), and resampling through them."""

import math

import cv2
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.store import Pixels


def motion(angle: float = 0, column: float = 0, row: float = 0) -> Array:
    """Turn clockwise about the origin by ``angle`` radians, then shift."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin, column], [sin, cos, row], [0, 0, 1]])


def angle_of(matrix: Array) -> float:
    return math.atan2(matrix[1, 0], matrix[0, 0])


def moved(matrix: Array, points: Array) -> Array:
    return np.asarray(points @ matrix[:2, :2].T + matrix[:2, 2])


def corners(width: int, height: int) -> Array:
    return np.array([[0, 0], [width - 1, 0], [width - 1, height - 1], [0, height - 1]], float)


def resample(pixels: Pixels, to_source: Array, width: int, height: int, skip: int = 1) -> Array:
    """Only the part that is needed is read, and of that every ``skip``-th column and row."""
    reach, last = moved(to_source, corners(width, height)), (pixels.width - 1, pixels.height - 1)
    left, top = np.clip(np.floor(reach.min(axis=0)) // skip * skip, 0, last).astype(int)
    right, bottom = np.clip(np.ceil(reach.max(axis=0)) + skip, 0, last).astype(int) + 1
    return np.asarray(
        cv2.warpAffine(
            pixels.crop(left, right, top, bottom, skip),
            (motion(0, -left, -top) @ to_source)[:2] / skip,
            (width, height),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
    )


def row_span(outline: Array, columns: Array) -> tuple[Array, Array]:
    """The top and bottom of a convex outline in each column. Outside it, top > bottom."""
    top, bottom = np.full(len(columns), np.inf), np.full(len(columns), -np.inf)
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, 1, axis=0), strict=True):
        if x0 != x1:
            under = (columns >= min(x0, x1)) & (columns <= max(x0, x1))
            rows = y0 + (columns[under] - x0) * (y1 - y0) / (x1 - x0)
            top[under], bottom[under] = (
                np.minimum(top[under], rows),
                np.maximum(bottom[under], rows),
            )
    return top, bottom


def vertex(values: Array, peak: int) -> float:
    """The place of a maximum between samples, by a parabola."""
    if not 0 < peak < len(values) - 1:
        return float(peak)
    before, at, after = values[peak - 1 : peak + 2]
    bend = before - 2 * at + after
    return float(peak + (before - after) / (2 * bend)) if bend < 0 else float(peak)
