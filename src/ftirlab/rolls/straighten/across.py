"""The lines across the roll: how they lean, and where paper is missing between them."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array
from ftirlab.rolls.straighten.ridges import summit

_GREATEST_LEAN = 0.12  # columns for each row: 7 degrees
_COVERED = 0.55  # of the height; a note or a stain is shorter
_FAINTEST_LINE = 4.0  # grey levels
_FEWEST_LINES = 5
_NEIGHBOURS = 7  # lines that give the local spacing, which perspective changes slowly
# Of the height. The joint of the printing drum puts 0.4 % into the one real roll at hand.
_LEAST_SLIP = 0.006


@dataclass(frozen=True)
class Slip:
    """Between two lines, ``columns`` of paper are missing; or were added, if negative."""

    left: float
    right: float
    columns: float


@dataclass(frozen=True, eq=False)
class CrossLines:
    """``columns`` are taken at half height, and ``lean`` is in columns for each row down."""

    columns: Array
    lean: Array
    slips: tuple[Slip, ...]


def find_cross_lines(darkness: Array, band_height: int) -> CrossLines | None:
    """``darkness`` is (band, column), and NaN where it is not known."""
    height = len(darkness) * band_height
    most = int(_GREATEST_LEAN * height / 3) + 1
    leans = np.arange(-most, most + 1) * 3 / height
    cover = _cover(_presence(darkness), leans, band_height)
    best = cover.max(axis=0)
    # A line also shows, more weakly, at other leans in the columns beside it.
    columns = find_peaks(best, height=_COVERED, prominence=0.15, distance=5)[0]
    if len(columns) < _FEWEST_LINES:
        return None
    own = ndimage.gaussian_filter1d(cover[:, columns].T, 1.5, axis=1)
    lean = np.interp(summit(own, own.argmax(axis=1))[0], range(len(leans)), leans)
    trend = _running_median(columns, lean)
    ruled = np.abs(lean - trend) * height < 0.01 * height + 3  # a crease leans as it likes
    if ruled.sum() < max(_FEWEST_LINES, 0.6 * len(columns)):
        return None
    upright = np.abs(leans - trend[ruled, None]).argmin(axis=1)
    centres = _centres(cover, upright, columns[ruled])
    return CrossLines(columns, trend, _slips(centres, _LEAST_SLIP * height))


def _centres(cover: Array, leans: Array, columns: Array) -> Array:
    """A bold line has a flat top, so its highest column can be a column or two off."""
    near = np.clip(columns[:, None] + np.arange(-4, 5), 0, cover.shape[1] - 1)
    profiles = cover[leans[:, None], near]
    weights = profiles - profiles.min(axis=1, keepdims=True) + 1e-6
    return np.asarray(np.average(near, axis=1, weights=weights))


def _presence(darkness: Array) -> Array:
    """From 0 on bare paper to 1 on a line, however bold."""
    unknown = np.isnan(darkness)
    known = np.where(unknown, 0, darkness)
    grain = float(np.median(known[:, ::7]))
    excess = cv2.GaussianBlur(known, (5, 1), 1) - grain
    presence = np.tanh(np.maximum(excess, 0) / max(3 * grain, 2 * _FAINTEST_LINE))
    return np.where(unknown, _COVERED / 2, presence).astype(np.float32)


def _cover(presence: Array, leans: Array, band_height: int) -> Array:
    """The share of the height that a line covers, as (lean, column)."""
    bands, width = presence.shape
    moves = np.rint(np.outer(leans, (np.arange(bands) - (bands - 1) / 2) * band_height)).astype(int)
    margin = int(np.abs(moves).max())
    padded = np.pad(presence / bands, ((0, 0), (margin, margin)))
    cover = np.zeros((len(leans), width), np.float32)
    for total, starts in zip(cover, moves + margin, strict=True):
        for band, start in zip(padded, starts, strict=True):
            total += band[start : start + width]
    return cover


def _running_median(columns: Array, lean: Array) -> Array:
    """Taken about the common trend, which a plain median would flatten at both ends."""
    half = len(columns) // 2
    slope = np.median((lean[half:] - lean[:-half]) / (columns[half:] - columns[:-half]))
    return np.asarray(
        slope * columns + ndimage.median_filter(lean - slope * columns, 5, mode="mirror")
    )


def _slips(columns: Array, least: float) -> tuple[Slip, ...]:
    """Where an even ruling falls out of step, and stays so."""
    fitting = np.abs(_shortfalls(columns)) < least
    if fitting.mean() < 0.7:  # not an even ruling
        return ()
    columns = columns[np.append(fitting, False) | np.append(False, fitting)]
    missing = _shortfalls(columns)
    # A crease that is taken for a line shares one slip out among two gaps.
    stretches = ndimage.find_objects(ndimage.label(np.abs(missing) > least / 2)[0])
    return tuple(
        Slip(float(columns[part.start]), float(columns[part.stop]), float(missing[part].sum()))
        for (part,) in stretches
        if min(abs(missing[part].sum()), np.abs(missing[part]).max()) >= least
    )


def _shortfalls(columns: Array) -> Array:
    """By how much each gap falls short of a whole number of spacings. Faint lines get missed."""
    gaps = np.diff(columns).astype(float)
    spacing = np.sort(gaps)[len(gaps) // 2]
    if np.mean(np.abs(2 * gaps / spacing - 1) < 0.05) > 0.15:
        spacing /= 2
    counts = np.maximum(np.rint(gaps / spacing), 1)
    local = ndimage.median_filter(gaps / counts, _NEIGHBOURS, mode="mirror")
    return np.asarray(np.rint(gaps / local) * local - gaps)
