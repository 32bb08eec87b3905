"""How far the lines along the roll lie from where they would be on flat paper.

Neighbouring strips give a smooth guess of shift and stretch. Every strip is then matched with one
pattern of the whole ruling: first over the full height, where bold lines tell one ruled line from
the next, and then zone by zone, since a tear need not run straight across.
"""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array
from ftirlab.rolls.straighten.ridges import LONGEST_SLIDE, best_ridges, summit, with_true_summits
from ftirlab.rolls.straighten.strips import STRIP

_ZONES = 12  # down the sheet: each holds a few lines, and is too short for stretch to blur them
_STEEPEST = 4  # rows from one strip to the next
_LONGEST_LEAP = 0.05  # of the height: 12 mm on a roll of 25 cm
_SEED_STRIPS = 24
_FEWEST_STRIPS, _FEWEST_LINES = 8, 3
_FAINTEST_LINE = 3.0  # grey levels; below this are the paper's grain and the blocks of a JPEG
_SEEN = 0.45  # correlation; grain alone stays near 0.2
_AS_GOOD = 0.015  # correlations that differ by less do not tell one ruled line from the next
_PULL = 0.01  # correlation that a zone gives up for each row that it strays from the others
_SLANT = 60  # strips, to either side, over which a tear may cross the sheet
_HIDDEN_SLOPE = 0.005  # the least that is allowed for where the ruling cannot be seen


@dataclass(frozen=True)
class Break:
    """The ruling leaps by ``rows`` between two strips."""

    first: int
    last: int
    rows: float


@dataclass(frozen=True, eq=False)
class Wander:
    """What lies at ``rows`` on flat paper is seen ``shift`` lower, as (zone, strip).

    Attributes
    ----------
    doubt
        The standard uncertainty of ``shift``.
    hidden
        The strips in which no ruling is seen.
    ambiguity
        The ruling's period, if it is so even that a break could be longer or shorter by that.
    pattern
        The darkness of the ruling down the flat paper.
    """

    rows: Array
    shift: Array
    doubt: Array
    hidden: Array
    breaks: tuple[Break, ...]
    ambiguity: float
    pattern: Array


def follow_ruling(darkness: Array) -> Wander | None:
    """None if the paper has no lines along it. ``darkness`` is (strip, row)."""
    count, height = darkness.shape
    profiles = _evened(darkness)
    edges = np.linspace(0, height, _ZONES + 1).astype(int)
    rows = (edges[:-1] + edges[1:] - 1) / 2
    guess = _smooth_guess(profiles, edges[::2], rows)
    guessed = _flattened(profiles, rows, guess)
    reach = int(_LONGEST_LEAP * height)

    # A pattern from one place may hold a note or a drawn line. One from all places does not.
    _, whole = _scores(guessed, _seed_pattern(guessed), edges, reach)
    rough = guess + _main_ridge(whole) - reach
    pattern = np.median(_flattened(profiles, rows, rough)[:: 1 + count // 200], axis=0)
    zones, whole = _scores(guessed, pattern, edges, reach)
    main = _main_ridge(whole)
    ridges = _zone_ridges(zones, main)
    place, likeness = summit(zones, ridges)
    seen = likeness > _SEEN
    hidden = ndimage.grey_closing(seen.sum(axis=0) < 2, (3,))
    if hidden.mean() > 0.7:
        return None
    seen &= ~hidden
    offset = _filled(place - reach, seen)
    stretch = 1 + (guess[-1] - guess[0]) / (rows[-1] - rows[0])
    shift = ndimage.median_filter(guess + offset * stretch, (1, 3), mode="nearest")
    ruling = np.median(_flattened(darkness, rows, shift)[~hidden][:: 1 + count // 200], axis=0)
    if len(find_peaks(ruling, prominence=_FAINTEST_LINE)[0]) < _FEWEST_LINES:
        return None
    ridges = np.where(seen, ridges, main)
    breaks = _breaks(main, ridges)
    doubt = np.maximum(_doubt_at_leaps(offset, zones, ridges), _doubt_where_hidden(shift, hidden))
    doubt = np.maximum(doubt, _doubt_under_tape(offset, seen))
    return Wander(rows, shift, doubt, hidden, breaks, _ambiguity(whole, main, breaks), ruling)


def _evened(darkness: Array) -> Array:
    """Bold lines count for more than faint ones, but cannot outvote them all."""
    usual = max(float(np.percentile(darkness[:: 1 + len(darkness) // 100], 95)), _FAINTEST_LINE)
    limited = np.tanh(darkness / np.float32(2 * usual))
    return np.asarray(cv2.GaussianBlur(limited, (9, 1), 1.2) - cv2.blur(limited, (31, 1)))


def _smooth_guess(profiles: Array, edges: Array, rows: Array) -> Array:
    """The shift at ``rows``, summed from each strip to the next. It leaves out every leap."""
    lags, middle = np.arange(-_STEEPEST, _STEEPEST + 1), edges[-1] / 2
    padded = np.pad(profiles[1:], ((0, 0), (_STEEPEST, _STEEPEST)))
    moves, weights = [], []
    for top, bottom in pairwise(edges):
        own = profiles[:-1, top:bottom]
        others = [padded[:, top + lag : bottom + lag] for lag in lags + _STEEPEST]
        products = np.stack([np.einsum("ij,ij->i", own, other) for other in others], axis=1)
        norm = np.linalg.norm(own, axis=1) * np.linalg.norm(others[_STEEPEST], axis=1)
        likeness = products / np.maximum(norm, 1e-6)[:, None]
        place, best = summit(likeness, (likeness - _PULL * lags**2).argmax(axis=1))
        moves.append(ndimage.median_filter(np.where(best > _SEEN, place - _STEEPEST, 0), 5))
        weights.append(ndimage.median_filter(best, 5) > _SEEN)
    design = np.column_stack([np.ones(len(moves)), (edges[:-1] + edges[1:]) / 2 / middle - 1])
    normal = np.einsum("zs,zi,zj->sij", weights, design, design) + np.diag([1e-3, 1e-2])
    sums = np.einsum("zs,zi->si", np.multiply(weights, moves), design)
    move, widening = np.pad(np.linalg.solve(normal, sums[..., None])[..., 0].T, ((0, 0), (1, 0)))
    stretch = np.cumprod(1 + widening / middle)
    stretch /= np.median(stretch)
    centre = np.cumsum(move / stretch)
    return np.asarray((centre - np.median(centre)) * stretch + np.outer(rows - middle, stretch - 1))


def _flattened(profiles: Array, rows: Array, shift: Array) -> Array:
    every = np.arange(profiles.shape[1])
    zone = np.clip(np.searchsorted(rows, every) - 1, 0, len(rows) - 2)
    part = ((every - rows[zone]) / np.diff(rows)[zone]).astype(np.float32)
    result = np.empty_like(profiles)
    for strip, (profile, own) in enumerate(zip(profiles, shift.T, strict=True)):
        seen_at = every + own[zone] + part * np.diff(own)[zone]
        result[strip] = np.interp(seen_at, every, profile, left=0, right=0)
    return result


def _seed_pattern(profiles: Array) -> Array:
    """The ruling where strips some way apart are most alike."""
    span = min(_SEED_STRIPS, len(profiles) // 2)
    unit = profiles / np.maximum(np.linalg.norm(profiles, axis=1, keepdims=True), 1e-6)
    alike = np.einsum("ij,ij->i", unit[: -(span // 2)], unit[span // 2 :])
    first = int(np.convolve(alike, np.ones(span // 2), "valid").argmax())
    return np.asarray(np.median(profiles[first : first + span], axis=0))


def _scores(profiles: Array, pattern: Array, edges: Array, reach: int) -> tuple[Array, Array]:
    """Correlations with the pattern: as (zone, strip, shift), and over the full height."""
    padded = np.pad(profiles, ((0, 0), (reach, reach)))
    summed = np.pad(np.cumsum(padded**2, axis=1), ((0, 0), (1, 0)))
    count = 2 * reach + 1
    zones = np.empty((len(edges) - 1, len(profiles), count), np.float32)
    whole = np.zeros(zones.shape[1:], np.float32)
    # So that a zone without lines, such as a margin, correlates with nothing.
    floor = 0.1 * float(pattern @ pattern) / len(zones) + 1e-6
    for zone, (top, bottom) in enumerate(pairwise(edges)):
        part = pattern[top:bottom]
        shifted = np.lib.stride_tricks.sliding_window_view(np.pad(part, 2 * reach), count)[:, ::-1]
        product = padded[:, top : bottom + 2 * reach] @ np.ascontiguousarray(shifted)
        energy = summed[:, bottom : bottom + count] - summed[:, top : top + count]
        zones[zone] = product / np.sqrt(np.maximum(energy, floor) * max(part @ part, floor))
        whole += product
    norm = np.sqrt(np.maximum(summed[:, -1:], floor) * max(pattern @ pattern, floor))
    return zones, with_true_summits(whole / norm)


def _main_ridge(whole: Array) -> Array:
    """Small differences add up over a long roll, and must not pay for a leap."""
    capped = np.minimum(whole, whole.max(axis=1, keepdims=True) - _AS_GOOD)
    return np.asarray(best_ridges(capped[None])[0])


def _zone_ridges(zones: Array, main: Array) -> Array:
    """Each zone stays near the main ridge, or near where that is beyond a break close by."""
    shifts = np.arange(zones.shape[2])
    away = np.abs(shifts - main[:, None])
    for extreme in (ndimage.minimum_filter1d, ndimage.maximum_filter1d):
        beyond = extreme(main, 2 * _SLANT + 1)
        away = np.minimum(away, np.abs(shifts - beyond[:, None]) + 2 * _STEEPEST)
    return best_ridges(zones - (_PULL * away).astype(np.float32))


def _filled(offset: Array, seen: Array) -> Array:
    """A zone without ruling follows the others in its strip, and a whole strip its neighbours."""
    zones, strips = np.arange(len(offset)), np.arange(offset.shape[1])
    known = seen.any(axis=0)
    for strip in np.flatnonzero(known & ~seen.all(axis=0)):
        own = seen[:, strip]
        offset[:, strip] = np.interp(zones, zones[own], offset[own, strip])
    return np.array([np.interp(strips, strips[known], zone[known]) for zone in offset])


def _breaks(main: Array, ridges: Array) -> tuple[Break, ...]:
    """Each leap of the main ridge, with the strips over which the zones follow it."""
    leaping = np.abs(np.diff(main)) > LONGEST_SLIDE
    # One zone alone may be at the paper's edge, where lines leave the picture.
    split = (np.abs(ridges - main) > _STEEPEST).sum(axis=0) > 1
    stretches = ndimage.find_objects(ndimage.label(leaping | split[:-1] | split[1:])[0])
    return tuple(
        Break(part.start, part.stop, float(max(np.diff(main)[part], key=abs)))
        for (part,) in stretches
        if leaping[part].any()
    )


def _doubt_at_leaps(offset: Array, zones: Array, ridges: Array) -> Array:
    """Close to a leap, a point may lie on either side of it."""
    spread = ndimage.morphological_gradient(offset, (3, 5), mode="nearest")
    doubt = np.where(spread > _STEEPEST, spread / 2, 0)
    # Where the zones disagree by a whole period, only those with a bold line know their side.
    own = summit(zones, ridges)[1]
    for rival in (ridges.min(axis=0), ridges.max(axis=0)):
        apart = np.abs(ridges - rival)
        undecided = summit(zones, np.broadcast_to(rival, ridges.shape))[1] > own - 0.1
        doubt = np.maximum(doubt, np.where(undecided & (apart > _STEEPEST), apart / 2, 0))
    return doubt


def _doubt_under_tape(offset: Array, seen: Array) -> Array:
    """Where a zone's ruling comes back at another height, it may have leapt anywhere unseen."""
    doubt = np.zeros(offset.shape)
    for zone, own in enumerate(seen):
        strips = np.flatnonzero(own)
        leaps = np.abs(np.diff(offset[zone, strips]))
        for at in np.flatnonzero(leaps > _STEEPEST):
            # A strip that is half covered still counts as seen.
            doubt[zone, max(strips[at] - 1, 0) : strips[at + 1] + 2] = leaps[at] / 2
    return np.asarray(ndimage.maximum_filter1d(doubt, 3, axis=0))


def _doubt_where_hidden(shift: Array, hidden: Array) -> Array:
    """Unseen paper may slope as the rest does."""
    slopes = np.abs(np.diff(np.median(shift, axis=0)))[~hidden[1:] & ~hidden[:-1]]
    slope = max(float(np.percentile(slopes, 80)) if slopes.size else 0, _HIDDEN_SLOPE * STRIP)
    return np.asarray(slope * ndimage.distance_transform_edt(hidden))


def _ambiguity(whole: Array, main: Array, breaks: tuple[Break, ...]) -> float:
    """How far off the nearest place is at which a piece between breaks would fit as well."""
    if not breaks:
        return 0.0
    reach = whole.shape[1] // 2
    offsets = np.arange(-reach, reach + 1)
    around = np.take_along_axis(whole, np.clip(main[:, None] + offsets, 0, 2 * reach), axis=1)
    fits = ndimage.maximum_filter1d(around, 3, axis=1)
    distances = [0.0]
    for piece in np.split(fits, [each.last for each in breaks]):
        if len(piece) >= _FEWEST_STRIPS:
            fit = piece.mean(axis=0)
            rivals = np.abs(offsets[fit > fit[reach] - _AS_GOOD])
            distances += sorted(rivals[rivals > _STEEPEST])[:1]
    return float(max(distances))
