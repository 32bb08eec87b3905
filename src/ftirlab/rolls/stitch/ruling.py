"""The tilt of a scan, from the lines that are printed along the roll."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft, ndimage

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.geometry import vertex
from ftirlab.rolls.stitch.store import Pixels

MAX_TILT = math.radians(5)
# A strip is so narrow that tilt does not blur its lines. All of these were chosen by trial.
_STRIP, _STRIPS = 16, 16  # a station is so many strips of so many columns
_STATIONS, _MAX_SPACING = 12, 2000
_MIN_LIKENESS, _MIN_LINES = 0.35, 5


@dataclass(frozen=True, eq=False)
class Ruling:
    """``tilt`` is clockwise, in radians. ``profile`` is the darkness down the middle column.

    ``wander`` is how far, in px, the lines stray from straight.
    """

    tilt: float
    uncertainty: float
    wander: float
    profile: Array


def find_ruling(pixels: Pixels, first: int, last: int) -> Ruling | None:
    """Measure between two columns.

    Narrow stations give a rough slope that cannot be one line off. Following the lines from
    each station to the next then gives the slope over the whole width.
    """
    strips = min(_STRIPS, (last - first) // (4 * _STRIP))
    if strips < 2:
        return None
    span, width = last - first, strips * _STRIP
    count = max(min(_STATIONS, span // width), math.ceil(span / _MAX_SPACING) + 1)
    lefts = np.linspace(first, last - width, count).astype(int)
    size = fft.next_fast_len(pixels.height + 64, real=True)
    phase = 2j * np.pi * fft.rfftfreq(size)
    spectra = np.array([fft.rfft(_darkness(pixels, left, strips), size) for left in lefts])
    across = (np.arange(strips) - (strips - 1) / 2) * _STRIP

    def stations(slope: float, chosen: Array) -> Array:
        shift = np.exp(np.outer(across * slope, phase).astype(np.complex64))
        return np.asarray((chosen * shift).sum(axis=1))

    slopes = np.linspace(-MAX_TILT, MAX_TILT, 2 * math.ceil(MAX_TILT * width / 1.5) + 1)
    some = spectra[:: max(1, count // 6)]
    power = np.array([np.linalg.norm(stations(slope, some), axis=1).sum() for slope in slopes])
    rough = float(np.interp(vertex(power, int(power.argmax())), range(len(slopes)), slopes))
    profiles = fft.irfft(stations(rough, spectra), size)[:, : pixels.height]
    columns = lefts + (width - pixels.width) / 2
    kept, rows = _follow(profiles, columns, rough)
    if len(kept) < max(3, count / 2):
        return None
    columns = columns[kept]
    slope, middle = np.polyfit(columns, rows, 1)
    level = [
        ndimage.shift(profile, middle - row, order=1)
        for profile, row in zip(profiles[kept], rows, strict=True)
    ]
    common = np.median(level, axis=0)
    lines = ndimage.label(common > 0.3 * common.max())[1]
    if lines < _MIN_LINES or np.mean(common**2) < 0.2 * np.mean(np.square(level)):
        return None
    stray = rows - middle - slope * columns
    uncertainty = max(stray.std(), 0.02) / columns.std()  # strays are not independent
    return Ruling(math.atan(slope), float(uncertainty), float(np.abs(stray).max()), common)


def best_shift(upper: Array, lower: Array, expected: float, reach: float) -> tuple[float, float]:
    """How many rows further down the lines lie in ``lower``, and the correlation there."""
    size = fft.next_fast_len(2 * max(len(upper), len(lower)), real=True)
    product = fft.irfft(fft.rfft(lower, size) * fft.rfft(upper, size).conj(), size)
    shifts = np.arange(math.floor(expected - reach), math.ceil(expected + reach) + 1)
    near = product[shifts % size]
    peak, norm = int(near.argmax()), np.linalg.norm(upper) * np.linalg.norm(lower)
    if not norm or peak in (0, len(near) - 1):
        return expected, 0.0
    return float(shifts[0] + vertex(near, peak)), float(near[peak] / norm)


def _darkness(pixels: Pixels, left: int, strips: int) -> Array:
    """Thin lines in each strip, as (strip, row), clipped so that faint ones outvote the pen."""
    grey = cv2.cvtColor(
        pixels.crop(left, left + strips * _STRIP, 0, pixels.height), cv2.COLOR_RGB2GRAY
    )
    means = cv2.resize(grey, (strips, pixels.height), interpolation=cv2.INTER_AREA)
    profiles = np.ascontiguousarray(means.T)
    paper = cv2.morphologyEx(profiles, cv2.MORPH_CLOSE, np.ones((1, 15), np.uint8))
    dark = (paper - profiles).astype(np.float32)
    dark = np.minimum(dark, max(float(np.percentile(dark[:, ::3], 98)), 8))
    return np.asarray(cv2.GaussianBlur(dark, (7, 1), 1) - cv2.blur(dark, (31, 1)))


def _follow(profiles: Array, columns: Array, slope: float) -> tuple[list[int], Array]:
    """The stations that show the same lines, and the row of these lines in each."""
    best: tuple[list[int], list[float]] = [], []
    for start in range(len(profiles) // 2):  # the first stations may be bare or stained
        kept, rows = [start], [0.0]
        for number in range(start + 1, len(profiles)):
            distance = columns[number] - columns[kept[-1]]
            reach = min(3 + 0.004 * distance, 12)
            shift, likeness = best_shift(
                profiles[kept[-1]], profiles[number], slope * distance, reach
            )
            if likeness > _MIN_LIKENESS:
                kept.append(number)
                rows.append(rows[-1] + shift)
        if len(kept) > len(best[0]):
            best = kept, rows
        if len(kept) >= len(profiles) / 2:
            break
    return best[0], np.array(best[1])
