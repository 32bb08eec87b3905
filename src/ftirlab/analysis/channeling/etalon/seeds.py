"""Where a spectrum seems to swing regularly: periodograms of its parts, long and short."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ftirlab.analysis.channeling.etalon.stretch import FEWEST_POINTS
from ftirlab.core.arrays import Array, Band

FEWEST_SWINGS = 3.0
# Each part is averaged to so many points, which hold this many swings and a harmonic.
_BINS, _MOST_SWINGS = 256, 60
_NARROWEST = 40.0  # cm-1; it still holds the fringes of a silicon wafer 2 mm thick
_OVERSAMPLING = 4
# The flanks of absorption bands are cut to this many median slopes. A sine's are below 1.5.
_STEEPEST = 3.0
# A peak is compared with the power from the end of its main lobe to these multiples of its place.
_LOBE, _SIDES = 1.3, (0.4, 1.7)
# Few swings with strong harmonics stand out little, so the widest parts are always tried.
_ALWAYS_TRIED = 3  # widths
_TRIALS_PER_SWING = 3.0


class Seed(NamedTuple):
    """``trials`` counts the places where noise could as well have given it."""

    band: Band
    path: float
    trials: float


def seeds(x: Array, values: Array, short_period: float, strong: float) -> Iterator[Seed]:
    """The best few. Below ``short_period``, only those whose amplitude is ``strong`` count."""
    width = float(x[-1] - x[0])
    narrowest = max(_NARROWEST, FEWEST_POINTS * width / (x.size - 1))
    count = 1 + max(int(2 * math.log2(width / narrowest)), 0)
    area = np.r_[0, np.cumsum(np.diff(x) * (values[1:] + values[:-1]) / 2)]
    for number in range(count):
        length = width / math.sqrt(2) ** number
        starts = np.linspace(x[0], x[-1] - length, math.ceil(2 * width / length - 1.001))
        bins = min(_BINS, round((x.size - 1) * length / width))
        edges = starts[:, None] + np.linspace(0, length, bins + 1)
        swings, size, surprise = _peaks(np.diff(np.interp(edges, x, area)) * bins / length)
        size *= (length / swings >= short_period) | (size >= strong)
        trials = starts.size * _TRIALS_PER_SWING * swings
        merit = np.where(size > 0, surprise - np.log(trials), 0)
        rankings = [merit, size * np.sqrt(swings)] if number < _ALWAYS_TRIED else [merit]
        for best in {int(each.argmax()) for each in rankings if each.max() > 0}:
            part, peak = divmod(best, swings.size)
            band = float(edges[part, 0]), float(edges[part, -1])
            yield Seed(band, float(swings[peak] / length), float(count * trials[peak]))


def _peaks(parts: Array) -> tuple[Array, Array, Array]:
    """Numbers of swings; and for each part the amplitude of a peak there, and its surprise."""
    slopes = np.diff(parts)
    slopes -= np.median(slopes, axis=1, keepdims=True)
    steepest = _STEEPEST * np.median(np.abs(slopes), axis=1, keepdims=True)
    slopes = np.clip(slopes, -steepest, steepest)
    bins = parts.shape[1]
    taper = np.minimum(np.hanning(bins + 1)[1:-1] * 4, 1)
    slopes -= (slopes @ taper / taper.sum())[:, None]
    power = np.abs(fft.rfft(slopes * taper, _OVERSAMPLING * bins)) ** 2
    first, end = (int(_OVERSAMPLING * n) for n in (FEWEST_SWINGS, min(_MOST_SWINGS, 0.42 * bins)))
    places, lobe = np.arange(first, end), round(_LOBE * _OVERSAMPLING)
    own, total = power[:, places], np.cumsum(power, axis=1)
    low = np.minimum((_SIDES[0] * places).astype(int), places - lobe)
    high = np.minimum((_SIDES[1] * places).astype(int) + lobe, power.shape[1] - 1)
    sides = total[:, places - lobe] - total[:, low] + total[:, high] - total[:, places + lobe]
    cells = (high - low - 2 * lobe) / _OVERSAMPLING
    surprise = cells * np.log1p(own * _OVERSAMPLING / (sides + 1e-12 * own + 1e-300))
    swings = places / _OVERSAMPLING
    is_peak = (own > power[:, places - 1]) & (own >= power[:, places + 1])
    size = is_peak * np.sqrt(own) / (taper.sum() * np.sin(math.pi * swings / bins))
    return swings, size, surprise
