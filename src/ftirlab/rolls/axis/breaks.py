"""Stretches of the trace that fit the reference better somewhere else than on the smooth axis.

A fold, a cut or a drive that stalled puts a step into the axis. A smooth curve ramps across the
step, or leaves all that lies beyond it misplaced.
"""

from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.axis.profiles import STEP, Profile

_BLOCK = 25  # samples, which is 1 cm-1
_FARTHEST, _SAME_PLACE = 3.0, 0.1  # cm-1 from the axis
# Beside a step, the curve runs at the wrong speed. So the shift may change from block to block.
_MOST_DRIFT = 4  # samples
_SHARPNESS, _QUIET = 0.99, 0.03  # as in the search
# This and the block were chosen on the tuning half of the drafts, whole and with a piece cut out.
_LEAST_GAIN = 4.0


@dataclass(frozen=True, eq=False)
class Misplaced:
    """``shift`` is how far each of the trace's ``samples`` would move, in cm-1."""

    samples: Array
    shift: Array


def misplaced_stretches(trace: Profile, reference: Profile, wavenumber: Array) -> list[Misplaced]:
    """``wavenumber`` is that of each sample of the trace. The clearest stretch comes first."""
    blocks = np.array_split(np.arange(trace.grid.size), max(trace.grid.size // _BLOCK, 1))
    shifts = STEP * np.arange(-round(_FARTHEST / STEP), round(_FARTHEST / STEP) + 1)
    evidence = np.array([_evidence(trace, reference, wavenumber, each, shifts) for each in blocks])
    in_place = evidence[:, np.abs(shifts) <= _SAME_PLACE].max(axis=1, keepdims=True)
    gains = evidence - in_place
    found: list[Misplaced] = []
    while True:
        gain, chosen, path = _best_stretch(gains)
        if gain < _LEAST_GAIN:
            return found
        samples = np.concatenate([blocks[each] for each in chosen])
        middles = [blocks[each].mean() for each in chosen]
        found.append(Misplaced(samples, np.interp(samples, middles, shifts[path])))
        gains[chosen] = -np.inf


def _evidence(
    trace: Profile, reference: Profile, wavenumber: Array, block: Array, shifts: Array
) -> Array:
    """Like a log likelihood, for each shift of one block."""
    own = trace.pattern[block]
    other = reference.pattern_at(wavenumber[block] + shifts[:, None]) * trace.valid[block]
    quiet = _QUIET * block.size
    likeness = other @ own / np.sqrt((own @ own + quiet) * ((other**2).sum(axis=1) + quiet))
    return np.asarray(-np.log1p(-_SHARPNESS * likeness))


def _best_stretch(gains: Array) -> tuple[float, Array, Array]:
    """The straight run through blocks and shifts with the greatest sum: that, and the indices."""
    drifts = np.arange(-2 * _MOST_DRIFT, 2 * _MOST_DRIFT + 1) / 2
    shift, rows = np.arange(gains.shape[1]), np.arange(drifts.size)[:, None]
    moved = np.rint(np.arange(-1, len(gains))[:, None] * drifts).astype(int)
    total, length = np.zeros((2, drifts.size, shift.size))
    best = 0.0, np.arange(0), np.arange(0)
    for block, step in enumerate(np.diff(moved, axis=0)):
        source = shift - step[:, None]
        inside = np.clip(source, 0, shift.size - 1)
        goes_on = (source == inside) & (total[rows, inside] > 0)
        total = np.where(goes_on, total[rows, inside], 0) + gains[block]
        length = np.where(goes_on, length[rows, inside], 0) + 1
        drift, end = np.unravel_index(total.argmax(), total.shape)
        if total[drift, end] > best[0]:
            chosen = np.arange(block + 1 - int(length[drift, end]), block + 1)
            path = end + moved[chosen + 1, drift] - moved[block + 1, drift]
            best = float(total[drift, end]), chosen, path
    return best
