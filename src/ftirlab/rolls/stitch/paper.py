"""Where the paper lies in a scan, as opposed to the scanner's lid, its bed or a fill colour."""

import cv2
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.geometry import corners
from ftirlab.rolls.stitch.store import Pixels

# Enough to find the paper's edge and colour in. Both limits were chosen by trial.
_ROWS, _MAX_PIXELS = 400, 2e6  # of the overview
_NEUTRAL = 18  # greatest spread of R, G and B in something grey
_SQUARE = np.ones((3, 3), np.uint8)


def find_paper(pixels: Pixels) -> tuple[Array, Array | None]:
    """The paper's colour, and its convex outline unless it fills the scan.

    Being convex, the outline keeps bold lines and stains that run out to the edge.
    """
    width, height = pixels.width, pixels.height
    step = max(1, height // _ROWS, int((width * height / _MAX_PIXELS) ** 0.5))
    small = pixels.crop(0, width, 0, height, step).copy()
    # A border may be thinner than a step.
    small[-1:] = pixels.crop(0, width, height - 1, height, step)
    small[:, -1:] = pixels.crop(width - 1, width, 0, height, step)
    smooth = cv2.medianBlur(small, 5)
    # A lid may take up most of a scan, but nothing is drawn on it.
    marked = _largest(cv2.absdiff(small, smooth)) > 25
    sample = smooth[marked] if marked.mean() > 0.002 else smooth.reshape(-1, 3)
    colour = np.median(sample[:: 1 + len(sample) // 20000], axis=0).astype(np.uint8)
    paper = cv2.morphologyEx(_like_paper(smooth, colour), cv2.MORPH_OPEN, _SQUARE, iterations=2)
    if paper.mean() < 0.05:
        return colour, None
    inside = np.zeros_like(paper)
    cv2.fillConvexPoly(inside, _hull(paper), 1)
    if np.count_nonzero(inside == 0) < 0.002 * min(inside.shape) ** 2:
        return colour, None
    # Stay clear of the blurred edge. Erosion leaves the sides of the scan itself alone.
    safe = cv2.erode(inside, _SQUARE, iterations=2)
    for side in np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]:
        if inside[side].mean() < 0.9:  # a wedge runs on along this side, too thin to be seen
            safe[side] = 0
    hull = _hull(safe if safe.any() else inside).reshape(-1, 2)
    at_end = hull == np.array(inside.shape[::-1]) - 1
    return colour, np.where(at_end, corners(width, height)[2], hull * step)


def _largest(image: Array) -> Array:
    red, green, blue = cv2.split(image)
    return np.asarray(np.maximum(np.maximum(red, green), blue))


def _like_paper(image: Array, colour: Array) -> Array:
    """Shaded paper keeps its tint, while lids and fills are grey or far off in colour."""
    distance = _largest(cv2.absdiff(image, (*map(float, colour), 0.0)))  # type: ignore[call-overload]
    darkest = 255 - _largest(255 - image)
    foreign = (distance > 110) | ((darkest >= 250) & (distance > 20))
    if np.ptp(colour) > 1.5 * _NEUTRAL:
        foreign |= (_largest(image) - darkest < _NEUTRAL * 2 // 3) & (distance > 20)
    return np.asarray(~foreign, dtype=np.uint8)


def _hull(mask: Array) -> Array:
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return np.asarray(cv2.convexHull(np.concatenate(contours)))
