"""How one tile lies on another.

The ruling fits at every multiple of its period, so places are proposed by the other marks alone.
Patches at full resolution then confirm a place and refine it.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.geometry import motion, moved, resample, vertex
from ftirlab.rolls.stitch.tile import Sketch, turned

# The values here were chosen by trial. A join must be good and also clearly the best, since the
# ruling repeats itself.
_MIN_PROPOSAL, _MIN_QUALITY, _CLEAR_LEAD = 0.4, 0.8, 0.05
_MIN_OVERLAP = 0.02  # of the smaller tile's paper
_PROPOSALS = 4
_LITTLE_INK = 3.0  # summed squares of a sketch: a stroke of about 15 of its pixels
_MAX_ROW_SHIFT = 0.3  # of the height
_UNRULED_TURNS = np.radians(np.arange(-6, 6.1, 0.5))
_BANDS = 24  # down the overlap, each with up to two patches
_HALF_PATCH, _HALF_PATCH_PX = 10, 40  # in sketch pixels, and at least so many of the scan's
_STRETCHED_REACH = 7  # sketch pixels: 1 % of the height
_LEAST_STRETCH, _MOST_STRETCH = 0.001, 0.04


@dataclass(frozen=True, eq=False)
class Match:
    """``to_first`` takes the second tile's pixels to the first's; it is surest at ``pivot``.

    ``pivot`` is in the second tile, and ``uncertainty`` is that of the turn, in radians.
    ``quality`` is the likeness of some patches, and ``agreement`` that of all marks in the
    overlap. ``overlap`` is a share of the narrower tile. ``widening`` is the factor across the
    roll by which the second would fit better still.
    """

    to_first: Array
    pivot: Array
    uncertainty: float
    quality: float
    agreement: float
    overlap: float
    widening: float


@dataclass(frozen=True, eq=False)
class _Proposal:
    score: float
    column: int
    row: int
    second: Sketch


@dataclass(frozen=True, eq=False)
class _Patches:
    """Places in the overlap, in level pixels of the first tile, and how far off each one is.

    ``pairs`` holds the second tile's patch, and the first tile's with room around it.
    """

    places: Array
    ink: Array
    side: int
    pairs: list[tuple[Array, Array]]
    shifts: Array
    weights: Array


def register(first: Sketch, second: Sketch) -> Match | None:
    """None unless one place fits, and clearly better than any other."""
    matches = [match for each in _proposals(first, second) if (match := _refine(first, each))]
    if not matches:
        return None
    best = max(matches, key=lambda match: match.quality)
    place = moved(best.to_first, best.pivot)
    ambiguous = any(
        other.quality > best.quality - _CLEAR_LEAD
        and math.dist(moved(other.to_first, best.pivot), place) > 2 * first.scale
        for other in matches
    )
    return None if ambiguous or best.quality < _MIN_QUALITY else best


def stretch_between(first: Sketch, second: Sketch) -> tuple[float, float] | None:
    """The factors, along the roll and across it, that would fit the second tile to the first."""
    for proposal in _proposals(first, second)[:1]:
        if patches := _measure(first, proposal, _STRETCHED_REACH * first.scale):
            return _fit_stretch(patches)
    return None


def _fit_stretch(patches: _Patches) -> tuple[float, float] | None:
    arms = patches.places - np.average(patches.places, axis=0, weights=patches.ink)
    lever = max(float(np.ptp(arms[:, 1])), patches.side)
    arms /= lever

    def misfit(values: Array) -> Array:
        expected = values[:2] + values[2] * arms[:, ::-1] * (-1, 1) + values[3:] * arms
        off = np.einsum("kij,kj->ki", patches.weights, expected - patches.shifts)
        return np.append(off, 0.01 * values[3:])  # what nothing shows stays unstretched

    start = least_squares(misfit, np.zeros(5), loss="soft_l1").x
    stretch = least_squares(misfit, start, loss="cauchy", f_scale=0.5).x[3:] / lever
    along, across = np.where(np.abs(stretch) > _LEAST_STRETCH, stretch, 0)
    if not 0 < np.abs([along, across]).max() < _MOST_STRETCH:
        return None
    # The overlap is narrow, so a stretch in both directions is best known from the height.
    return 1 + float(across if abs(along - across) < _LEAST_STRETCH else along), 1 + float(across)


def _proposals(first: Sketch, second: Sketch) -> list[_Proposal]:
    if first.tile.ruling and second.tile.ruling:
        return _propose(first, second)
    tries = (_propose(first, turned(second, angle)) for angle in _UNRULED_TURNS)
    return max(tries, key=lambda found: found[0].score if found else 0)


def _propose(first: Sketch, second: Sketch) -> list[_Proposal]:
    """The peaks of the correlation, normalized over the paper that both show at each shift."""
    height, width = np.maximum(first.marks.shape, second.marks.shape)
    reach = int(_MAX_ROW_SHIFT * height)
    rows = np.arange(-reach, reach + 1)
    columns = np.arange(1 - second.marks.shape[1], first.marks.shape[1])
    size = fft.next_fast_len(int(height) + reach, True), fft.next_fast_len(2 * int(width), True)

    def correlate(fixed: Array, moving: Array) -> Array:
        product = fft.irfft2(fft.rfft2(fixed, size) * fft.rfft2(moving, size).conj(), size)
        return np.asarray(np.maximum(product[rows][:, columns], 0))

    score = correlate(first.marks, second.marks) / np.sqrt(
        (correlate(first.marks**2, second.paper) + _LITTLE_INK)
        * (correlate(first.paper, second.marks**2) + _LITTLE_INK)
    )
    least = _MIN_OVERLAP * min(first.paper.sum(), second.paper.sum())
    score[correlate(first.paper, second.paper) < least] = 0
    proposals, floor = [], max(_MIN_PROPOSAL, 0.7 * score.max())
    for _ in range(_PROPOSALS):
        _, peak, _, (column, row) = cv2.minMaxLoc(score)
        if peak >= floor:
            proposals.append(_Proposal(peak, int(columns[column]), int(rows[row]), second))
        score[max(row - 5, 0) : row + 6, max(column - 5, 0) : column + 6] = 0
    return proposals


def _spots(first: Sketch, proposal: _Proposal) -> tuple[Array, Array, int]:
    """The most marked place in each band of the overlap, its ink, and the room around it."""
    shift, size = motion(0, proposal.column, proposal.row)[:2], first.marks.shape[::-1]
    shared = (first.paper * cv2.warpAffine(proposal.second.paper, shift, size) > 0.99).astype("u1")
    framed = np.pad(shared, 1)
    room = cv2.distanceTransform(framed, cv2.DIST_C, 3)[1:-1, 1:-1]
    half = int(np.clip(0.6 * room.max(), 2, max(_HALF_PATCH, _HALF_PATCH_PX // first.scale)))
    marks = np.maximum(first.marks, cv2.warpAffine(proposal.second.marks, shift, size))
    ink = np.where(room > half, cv2.GaussianBlur(marks**2, (0, 0), half / 2), -1)
    spots, height = [], max(len(ink) // _BANDS, 1)
    for top in range(0, len(ink), height):
        band = ink[top : top + height]
        for _ in range(2):
            _, most, _, (column, row) = cv2.minMaxLoc(band)
            if most >= 0:
                spots.append((column, top + row, most))
            band[:, max(column - half, 0) : column + half] = -1
    table = np.array(spots).reshape(-1, 3)
    return table[:, :2], table[:, 2], half


def _patch(sketch: Sketch, centre: Array, half: int) -> Array:
    to_source = np.linalg.inv(sketch.to_level) @ motion(0, *(centre - half))
    colours = resample(sketch.tile.pixels, to_source, 2 * half + 1, 2 * half + 1)
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY).astype(np.float32)
    return np.asarray(cv2.GaussianBlur(grey - grey.mean(), (0, 0), 1.2))


def _stiffness(patch: Array) -> Array:
    """Weighs a shift by direction: a patch with one straight line says nothing along it."""
    slopes = np.array([part.ravel() for part in np.gradient(patch)[::-1]])
    strength, directions = np.linalg.eigh(slopes @ slopes.T)
    return np.asarray((directions * strength / max(strength[1], 1e-9)).T)


def _likeness(pairs: list[tuple[Array, Array]], shifts: Array, ink: Array) -> float:
    """The correlation of all patches together, without what is the same along rows or columns."""
    sums = np.zeros(3)
    for (patch, around), shift, weight in zip(pairs, shifts, ink, strict=True):
        column, row = (len(around) - 1) / 2 + shift
        one, other = (
            part - part.mean(axis=0) - part.mean(axis=1, keepdims=True) + part.mean()
            for part in (patch, cv2.getRectSubPix(around, patch.shape, (column, row)))
        )
        sums += weight * np.array([np.vdot(one, other), np.vdot(one, one), np.vdot(other, other)])
    return float(max(sums[0], 0) / max(math.sqrt(sums[1] * sums[2]), 1e-9))


def _measure(first: Sketch, proposal: _Proposal, reach: int) -> _Patches | None:
    second, scale = proposal.second, first.scale
    spots, ink, half = _spots(first, proposal)
    if len(spots) < 3 or not ink.any():
        return None
    places = spots * scale + (scale - 1) / 2
    offset = np.array([proposal.column, proposal.row]) * scale
    pairs, shifts, weights = [], [], []
    for place in places:
        patch = _patch(second, place - offset, half * scale)
        around = _patch(first, place, half * scale + reach)
        surface = cv2.matchTemplate(around, patch, cv2.TM_CCOEFF_NORMED) * (patch.std() > 0.3)
        _, peak, _, (column, row) = cv2.minMaxLoc(surface)
        pairs.append((patch, around))
        shifts.append(
            (vertex(surface[row], column) - reach, vertex(surface[:, column], row) - reach)
        )
        weights.append(_stiffness(patch) * (peak > 0.6))
    return _Patches(places, ink, half * scale, pairs, np.array(shifts), np.array(weights))


def _refine(first: Sketch, proposal: _Proposal) -> Match | None:
    if not (patches := _measure(first, proposal, 3 * first.scale + 2)):
        return None
    second, places, ink = proposal.second, patches.places, patches.ink
    offset = np.array([proposal.column, proposal.row]) * first.scale
    centre = np.average(places, axis=0, weights=ink)
    lever = max(float(np.ptp(places[:, 1])), patches.side)
    arms = (places - centre)[:, ::-1] * (-1, 1) / lever

    def misfit(values: Array) -> Array:
        off = values[:2] + values[2] * arms - patches.shifts
        return np.asarray(np.einsum("kij,kj->ki", patches.weights, off)).ravel()

    start = least_squares(misfit, np.zeros(3), loss="soft_l1").x
    fit = least_squares(misfit, start, loss="cauchy", f_scale=0.5)
    quality = _likeness(patches.pairs, fit.x[:2] + fit.x[2] * arms, ink)
    scatter = max(1.5 * float(np.percentile(np.abs(fit.fun), 75)), 0.05)
    jacobian = np.asarray(fit.jac)
    covariance = np.linalg.inv(jacobian.T @ jacobian + 1e-9 * np.eye(3))
    correction = motion(fit.x[2] / lever, *(centre + fit.x[:2])) @ motion(0, *(offset - centre))
    widths = first.marks.shape[1], second.marks.shape[1]
    shared = min(widths[0], proposal.column + widths[1]) - max(proposal.column, 0)
    stretch = _fit_stretch(patches) if quality >= _MIN_QUALITY else None
    return Match(
        np.linalg.inv(first.to_level) @ correction @ second.to_level,
        moved(np.linalg.inv(second.to_level), centre - offset),
        scatter * math.sqrt(covariance[2, 2]) / lever,
        quality,
        proposal.score,
        shared / min(widths),
        stretch[1] if stretch else 1.0,
    )
