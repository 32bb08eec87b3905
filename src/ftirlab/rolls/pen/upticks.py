"""The marker pulses that a recorder adds to its trace: hairlines upward, evenly spaced."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import grey_closing, median_filter
from scipy.signal import find_peaks, peak_widths

from ftirlab.core.arrays import Array
from ftirlab.rolls.pen.stroke import Stroke, odd

_FEWEST_IN_A_COMB = 4
_JITTER = 0.04  # of the period


@dataclass(frozen=True, eq=False)
class Upticks:
    """Places along the stroke, how many fit no even spacing, and the columns that they hide."""

    places: Array
    irregular: int
    hidden: Array


def find_upticks(stroke: Stroke, pen: float, beside: Array) -> Upticks:
    """``beside`` is the top of ink that rises next to the stroke, as an uptick on a flank does."""
    top = np.minimum(stroke.top, beside)
    # Closing takes off what is about as narrow as the pen; a line, which points down, is safe.
    closed = grey_closing(top, odd(1.6 * pen + 2), mode="nearest")
    rise = closed - top
    places, shape = find_peaks(rise, height=1.5 * pen, distance=max(2 * pen, 1), width=0)
    height = shape["peak_heights"]
    # Under a true peak the lower edge goes up as well.
    lower = stroke.bottom
    lifted = median_filter(lower, odd(5 * pen), mode="nearest") - lower
    reach = np.arange(-int(pen / 2), int(pen / 2) + 1)
    follows = lifted[np.clip(places[:, None] + reach, 0, len(top) - 1)].max(axis=1)
    hairline = follows < 0.6 * height
    centres = np.rint((shape["left_ips"] + shape["right_ips"]) / 2).astype(int)
    upright = peak_widths(rise, places, 0.3)[0] > 0.55 * peak_widths(rise, places, 0.8)[0]
    places, height, upright = centres[hairline], height[hairline], upright[hairline]

    tremor = np.percentile(rise, 90)
    tall = height > max(2.5 * pen, 4 * tremor)
    regular = np.zeros(len(places), dtype=bool)
    sure = tall if _period(places[tall], pen) else upright
    period = _period(places[sure], pen)
    if period:
        regular = _on_comb(places, height, sure, period, pen)
        tall &= height > 0.7 * np.median(height[regular])
    else:
        tall &= height > 4 * pen
    in_writing = np.convolve(stroke.crowded, np.ones(odd(6 * pen)))[places + int(3 * pen)] > 2 * pen
    irregular = tall & upright & ~regular & ~in_writing

    hidden = np.zeros(len(top), dtype=bool)
    for place in places[regular | irregular]:
        hidden[max(0, place - int(pen) - 1) : place + int(pen) + 2] = True
    # On a steep flank an uptick merges with the stroke, but the spacing says where it is.
    for due in _missing_teeth(places[regular], period, len(top)) if period else ():
        hidden[max(0, int(due - 1.5 * pen)) : int(due + 1.5 * pen) + 1] = True
    return Upticks(places[regular | irregular], int(irregular.sum()), hidden)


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
    best = np.argmax(votes >= 0.75 * votes.max())  # the period, not a multiple of it
    return float(np.median(steps[low[best] : high[best]]))


def _on_comb(places: Array, height: Array, tall: Array, period: float, pen: float) -> Array:
    """Walk from tooth to tooth both ways, so that the paper's speed may drift."""
    tolerance = max(_JITTER * period, pen)
    sure = places[tall]
    support = [
        sum(
            np.any(np.abs(sure - place - teeth * period) < tolerance)
            for teeth in (-3, -2, -1, 1, 2, 3)
        )
        for place in sure
    ]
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
