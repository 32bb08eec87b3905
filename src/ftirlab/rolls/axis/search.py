"""The best path of the trace through the reference, and by how much it beats every rival.

The trace is cut into blocks. Each block is correlated with the reference at every shift and
stretch, and dynamic programming joins the blocks, with a cost for changes of paper speed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ftirlab.core.arrays import Array
from ftirlab.rolls.axis.profiles import STEP, Profile

# The reaches and costs were chosen by trial, on the spectra that docs/figures.md scores.
_REACH = 5.0  # cm-1 that each end may lie from the rough range
_BOW, _GREATEST_BOW = 0.03, 12.0  # how far the middle may stray besides: of the span, and in cm-1
# That is 2 cm-1: long enough to hold some lines, and short enough to have one paper speed.
_BLOCK = 50  # samples
_SPEED_RANGE = 0.08  # around the mean speeds that the rough range allows
_SPEED_COST, _SLIP_COST = 0.4, 0.12  # for one sample per block, and per squared sample
_SLIPS = (-3, -2, -1, 1, 2, 3)
_RIVAL = 0.35  # cm-1 from the best path
_PAIR_TOLERANCE, _PAIR_COST = 0.25, 200.0  # cm-1, and per cm-1 beyond it
_SHARPNESS = 0.99  # caps what one block can score
_QUIET = 0.03  # the power of a pattern that holds no lines
_OUTLINE_WEIGHT = 0.4
# Far below any score, yet finite, so that sums still compare.
_BARRED = -1e4


@dataclass(frozen=True, eq=False)
class Match:
    """A path, block by block.

    Attributes
    ----------
    wavenumber
        For each sample of the trace's profile.
    centres
        The position of each block.
    margin
        By how much the score falls if the path must pass this block at another wavenumber.
    """

    wavenumber: Array
    score: float
    centres: Array
    margin: Array


def reach(span: float) -> float:
    """How far from the straight guess the search goes, cm-1."""
    return _REACH + min(_BOW * span, _GREATEST_BOW)


def best_match(
    trace: Profile,
    reference: Profile,
    ends: tuple[float, float],
    pairs: Sequence[tuple[float, float]],
) -> Match:
    """``ends`` are the guessed wavenumbers of the two ends; the path must pass near ``pairs``."""
    order = slice(None, None, 1 if ends[1] > ends[0] else -1)
    grid, pattern, low, span = trace.grid[order], trace.pattern[order], min(ends), np.ptp(ends)
    count = max(1, round(pattern.size / _BLOCK))
    length = (pattern.size - 1) / count
    middles = (np.arange(count) + 0.5) * length
    per_sample = span / (pattern.size - 1)
    shifts = STEP * np.arange(-round(reach(span) / STEP), round(reach(span) / STEP) + 1)
    most = int(np.ceil(min(2 * _REACH / span + _SPEED_RANGE, 0.5) * length))
    drifts = np.arange(-most, most + 1)  # shift steps gained from one block to the next
    speeds = per_sample + drifts * STEP / length

    guess = low + middles * per_sample
    scores = np.array(
        [
            _block_scores(pattern, middle, length, speeds, reference, centre + shifts)
            for middle, centre in zip(middles, guess, strict=True)
        ],
        dtype=np.float32,  # which halves the time of the sweeps
    )

    outline = trace.outline[order]
    for block, centre in enumerate(guess):
        samples = np.arange(round(block * length), round((block + 1) * length), 5)
        places = centre + shifts[:, None] + (samples - middles[block]) * per_sample
        other = np.interp(places, reference.grid, reference.outline)
        scores[block] += _OUTLINE_WEIGHT * other @ outline[samples] / samples.size

    def shift_at(sample: float) -> tuple[int, Array]:
        block = min(max(int(sample / length), 0), count - 1)
        return block, shifts + (speeds[:, None] - per_sample) * (sample - middles[block])

    for sample in (0, pattern.size - 1):
        block, shift = shift_at(sample)
        scores[block] += np.where(np.abs(shift) > _REACH + 1, _BARRED, -((shift / _REACH) ** 2) / 2)
    for position, picked in pairs:
        place = (position - grid[0]) / (grid[1] - grid[0])
        block, shift = shift_at(place)
        miss = np.abs(low + place * per_sample + shift - picked)
        scores[block] -= _PAIR_COST * np.maximum(miss - _PAIR_TOLERANCE, 0)

    through = _sweep(scores, drifts) + _sweep(scores[::-1], -drifts)[::-1] - scores
    best = through.max(axis=1)
    chosen = best.argmax(axis=1)
    rivals = np.where(np.abs(shifts - shifts[chosen, None]) > _RIVAL, best, -np.inf).max(axis=1)
    first, last = (speeds[through[block, :, chosen[block]].argmax()] for block in (0, -1))
    path = guess + shifts[chosen]
    wavenumber = np.interp(
        np.arange(pattern.size),
        np.r_[0, middles, pattern.size - 1],
        np.r_[path[0] - first * length / 2, path, path[-1] + last * length / 2],
    )
    centres = grid[0] + middles * (grid[1] - grid[0])
    margin = best.max(axis=1) - rivals
    return Match(wavenumber[order], float(best.max()), centres[order], margin[order])


def _block_scores(
    pattern: Array, middle: float, length: float, speeds: Array, reference: Profile, centres: Array
) -> Array:
    """The evidence for each speed (rows) and each wavenumber of the block's centre (columns)."""
    half = int(speeds.max() * length / 2 / STEP) + 1
    offsets = STEP * np.arange(-half, half + 1) / speeds[:, None]
    inside = np.abs(offsets) <= length / 2
    pieces = np.interp(middle + offsets, np.arange(pattern.size), pattern) * inside
    stretch = reference.pattern_at(centres[0] + STEP * np.arange(-half, centres.size + half))
    windows = np.ascontiguousarray(sliding_window_view(stretch, 2 * half + 1).T)
    quiet = _QUIET * inside.sum(axis=1, keepdims=True)
    own = (pieces**2).sum(axis=1, keepdims=True) + quiet
    other = (pieces != 0) @ windows**2 + quiet
    # Like a log likelihood: one close fit counts for more than two loose ones.
    return np.asarray(-np.log1p(-_SHARPNESS * (pieces @ windows) / np.sqrt(own * other)))


def _sweep(scores: Array, drifts: Array) -> Array:
    """The score of the best path from the first block to each state."""
    totals = scores.copy()
    size, pad = scores.shape[2], int(np.abs(drifts).max()) + max(_SLIPS)
    rows = np.arange(drifts.size)[:, None]
    # Half of the drift comes before the change of speed and half after, alike in both directions.
    before = drifts // 2 if drifts[-1] > 0 else drifts + -drifts // 2
    sources = [pad + np.arange(size) - part[:, None] for part in (before, drifts - before)]
    padded = np.full((drifts.size, size + 2 * pad), 2 * _BARRED, scores.dtype)
    for block in range(1, len(scores)):
        padded[:, pad:-pad] = totals[block - 1]
        moved = padded[rows, sources[0]]
        turned = moved.copy()
        np.maximum(turned[1:], moved[:-1] - _SPEED_COST, out=turned[1:])
        np.maximum(turned[:-1], moved[1:] - _SPEED_COST, out=turned[:-1])
        padded[:, pad:-pad] = turned
        for slip in _SLIPS:
            slipped = padded[:, pad + slip : pad + slip + size] - _SLIP_COST * slip**2
            np.maximum(turned, slipped, out=turned)
        padded[:, pad:-pad] = turned
        totals[block] += padded[rows, sources[1]]
    return totals
