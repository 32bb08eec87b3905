"""The marker pulses that a recorder adds to its trace: hairlines upward, evenly spaced."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import grey_closing, maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks, peak_widths

from ftirlab.core.arrays import Array
from ftirlab.rolls.pen.stroke import Stroke, odd

# Fewer marks may be evenly spaced by chance.
_FEWEST_IN_A_COMB = 4
# On the one real roll at hand, the upticks lie 1.2 % rms from even spacing.
_JITTER = 0.04  # of the period


@dataclass(frozen=True, eq=False)
class Upticks:
    """Places along the stroke, how many fit no even spacing, and the columns that they hide."""

    places: Array
    irregular: int
    hidden: Array


def find_upticks(stroke: Stroke, pen: float, beside: Array) -> Upticks:
    """``beside`` is the top of ink that rises next to the stroke, as an uptick on a flank does."""
    places, height, upright, peaked, tremor = _hairlines(stroke, pen, beside)
    tall = height > max(2.5 * pen, 4 * tremor)
    alone = uniform_filter1d(stroke.crowded.astype(float), odd(6 * pen))[places] < 1 / 3
    alone &= ~peaked
    regular, due = np.zeros(len(places), dtype=bool), []
    for sure in (tall & upright & alone, tall & alone, alone):
        if period := _period(places[sure], pen):
            regular = _on_comb(places, height, sure, period, pen)
            due = _missing_teeth(places[regular], period, len(beside))
            tall &= height > min(0.7 * np.median(height[regular]), 10 * pen)
            break
    irregular = tall & upright & alone & ~regular & (height > 4 * pen)

    hidden = np.zeros(len(beside), dtype=bool)
    for place in places[regular | irregular]:
        hidden[max(0, place - int(pen) - 1) : place + int(pen) + 2] = True
    # An uptick may be lost in a note or a flank, but the spacing says where it is.
    for tooth in due:
        hidden[max(0, int(tooth - 1.5 * pen)) : int(tooth + 1.5 * pen) + 1] = True
    hidden &= stroke.plunge(pen) == 0
    return Upticks(places[regular | irregular], int(irregular.sum()), hidden)


def _hairlines(
    stroke: Stroke, pen: float, beside: Array
) -> tuple[Array, Array, Array, Array, float]:
    """Upward spikes: places, heights, which stand free, which sit on a peak; and the tremor."""
    tops = np.array([stroke.top, np.minimum(stroke.top, beside)])
    # Closing takes off what is about as narrow as the pen; a line, which points down, is safe.
    free, leaning = grey_closing(tops, (1, odd(1.6 * pen + 2)), mode="nearest") - tops
    rise = np.maximum(leaning, _spikes(stroke, pen))
    places, shape = find_peaks(rise, height=1.5 * pen, distance=max(2 * pen, 1), width=0)
    height = shape["peak_heights"]
    centres = np.rint((shape["left_ips"] + shape["right_ips"]) / 2).astype(int)
    narrow, wide = (peak_widths(rise, places, depth)[0] for depth in (0.3, 0.8))
    stands = maximum_filter1d(free, odd(pen))[places] > 0.7 * height
    upright = stands & ((narrow > 0.55 * wide) | (wide < pen))

    # Under a true peak the lower edge goes up as well.
    lower = stroke.bounds(pen)[1]
    lifted = grey_closing(lower, (odd(5 * pen),), mode="nearest") - lower
    peaked = maximum_filter1d(lifted, odd(pen))[places] > 0.6 * height
    kept = stroke.plunge(pen)[places] == 0
    return centres[kept], height[kept], upright[kept], peaked[kept], float(np.percentile(free, 90))


def _spikes(stroke: Stroke, pen: float) -> Array:
    """How far the pen could have darted up and back, which shows on a flank as well."""
    upper, lower = stroke.bounds(0.8 * pen)
    reach = int(pen / 2) + 1

    def bulge(edge: Array) -> Array:
        padded = np.pad(edge, reach, mode="edge")
        return np.asarray((padded[: -2 * reach] + padded[2 * reach :]) / 2 - edge)

    gap = lower - upper
    return np.asarray(np.minimum(bulge(upper) - np.abs(bulge(lower)), -bulge(gap)))


def _missing_teeth(teeth: Array, period: float, length: int) -> list[float]:
    due = [teeth[0] - 2 * period, teeth[0] - period, teeth[-1] + period, teeth[-1] + 2 * period]
    for left, right in pairwise(teeth):
        due += np.linspace(left, right, round((right - left) / period) + 1)[1:-1].tolist()
    return [place for place in due if 0 <= place < length]


def _period(places: Array, pen: float) -> float | None:
    """The spacing that most places share with a neighbour, if it is too common for chance."""
    if len(places) < _FEWEST_IN_A_COMB:
        return None
    steps = np.concatenate([places[skip:] - places[:-skip] for skip in (1, 2, 3)])
    steps = np.sort(steps[steps > 8 * pen])
    if not len(steps):
        return None
    low = np.searchsorted(steps, steps * (1 - _JITTER / 2) - 2)
    high = np.searchsorted(steps, steps * (1 + _JITTER / 2) + 2, "right")
    votes = high - low
    if votes.max() < max(_FEWEST_IN_A_COMB - 1, 0.3 * len(places)):
        return None
    # The first with enough votes is the period, and not a multiple of it.
    best = np.argmax(votes >= max(_FEWEST_IN_A_COMB - 1, 0.5 * votes.max()))
    return float(np.median(steps[low[best] : high[best]]))


def _on_comb(places: Array, height: Array, tall: Array, period: float, pen: float) -> Array:
    """Walk from tooth to tooth both ways, so that the paper's speed may drift."""
    tolerance = max(_JITTER * period, pen)
    sure = places[tall]
    neighbours = sure[:, None] + period * np.array([-3, -2, -1, 1, 2, 3])
    near = np.searchsorted(sure, neighbours + tolerance)
    support = np.sum(near > np.searchsorted(sure, neighbours - tolerance), axis=1)
    start = np.flatnonzero(tall)[np.argmax(support)]
    regular = np.zeros(len(places), dtype=bool)
    regular[start] = True
    for step in (period, -period):
        due = places[start] + step
        while places[0] - tolerance < due < places[-1] + tolerance:
            miss = np.abs(places - due) / tolerance
            fit = np.where(miss < 1, height * (1 - miss**2 / 2), 0)
            if fit.any():
                regular[fit.argmax()] = True
                due = places[fit.argmax()] if tall[fit.argmax()] else due
            due += step
    return regular
