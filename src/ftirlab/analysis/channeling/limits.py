"""How strong a fringe could be, and yet have been missed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ftirlab.analysis.channeling.fit import Solution
from ftirlab.analysis.channeling.lines import OUTLIER
from ftirlab.analysis.channeling.periodogram import Periodogram
from ftirlab.analysis.channeling.pieces import FEW_LINES, views_of
from ftirlab.analysis.channeling.search import Found, least_amplitude
from ftirlab.analysis.channeling.window import Window
from ftirlab.core.arrays import Band, robust_sigma

# Noise lowers a peak by more than 1.28 sigma one time in ten. The floor is 1.18 sigma.
_HEADROOM = 1.28 / math.sqrt(2 * math.log(2))  # floors
# The background takes up part of any fringe that swings less often.
_SWINGS_PER_KNOT, _FEWEST_SWINGS = 2.0, 3.0
# With fewer, the noise is judged by so few cells that a fringe at the limit was missed too often.
_SWINGS_FOR_A_PROMISE = 8.0
_MOST_OF_THE_SAMPLING = 0.8  # of the greatest path difference that the step can show
# A higher limit unmasks more lines, which raise it again. Among dense lines that need not end.
_ROUNDS = 3


@dataclass(frozen=True)
class UpperLimit:
    """A fringe of this ``amplitude`` within ``band`` is found at least nine times in ten.

    That holds for all ``periods``, from the shortest to the longest, in cm-1. An amplitude of one
    excludes nothing.
    """

    band: Band
    periods: Band
    amplitude: float

    def to_json(self) -> dict[str, Any]:
        return {
            "range": list(self.band),
            "periods": list(self.periods),
            "amplitude": self.amplitude,
        }


def upper_limits(pieces: list[Found], false_alarm: float) -> tuple[UpperLimit, ...]:
    """For each piece with light, and in it for each power of ten of the period."""
    views = [(piece, *view) for piece in pieces if not piece.is_dark for view in views_of(piece)]
    share = false_alarm / (3 * len(views) if views[1:] else 1)  # as the search shares it out
    return tuple(limit for view in views for limit in _limits(*view, share))


def _limits(
    piece: Found, window: Window, left: Periodogram, false_alarm: float
) -> Iterator[UpperLimit]:
    shortest = 1 / (_MOST_OF_THE_SAMPLING * float(left.path[-1]))
    longest = window.width / max(_FEWEST_SWINGS, _SWINGS_PER_KNOT * window.intervals)
    longest = max(longest, shortest)
    promised = max(min(longest, window.width / _SWINGS_FOR_A_PROMISE), shortest)
    powers = 10.0 ** np.arange(math.ceil(math.log10(2 * shortest)), math.log10(promised / 2))
    for periods in pairwise([shortest, *powers.tolist(), longest]):
        amplitude = _needed(left, periods, false_alarm, least_amplitude(piece))
        for _ in range(_ROUNDS):
            rougher = _beneath_a_fringe(piece.solution, window.band, amplitude)
            if rougher is None or amplitude >= 1:
                break
            amplitude = max(amplitude, _needed(rougher, periods, false_alarm, 0.0))
        stated = periods[0], min(periods[1], promised)
        yield UpperLimit(window.band, stated, amplitude if amplitude < 1 else 1.0)


def _needed(left: Periodogram, periods: Band, false_alarm: float, least: float) -> float:
    needed = np.maximum(left.threshold(false_alarm), least) + _HEADROOM * left.floor
    return float(needed[left.place_of(periods[1]) : left.place_of(periods[0]) + 1].max())


def _beneath_a_fringe(solution: Solution, band: Band, amplitude: float) -> Periodogram | None:
    """What the search would face: a fringe widens the scatter, so shallow lines escape their masks.

    None if there are few lines, or if the fringe is too weak for that.
    """
    window = solution.window
    points = slice(np.searchsorted(window.x, band[0]), np.searchsorted(window.x, band[1]) + 1)
    used, continuum = window.weights[points] > 0, solution.background.continuum[points]
    if used.mean() > 1 - FEW_LINES or not continuum[used].min() > 0:
        return None
    swing = amplitude * np.abs(continuum)
    if np.median(swing[used]) < robust_sigma((window.y - solution.modelled)[points][used]):
        return None
    lines = window.y[points] - continuum * solution.shape[points]
    kept = used | (np.abs(lines) < OUTLIER * swing)
    return Periodogram(window.x[points], (lines - lines[kept].mean()) * kept, continuum * kept)
