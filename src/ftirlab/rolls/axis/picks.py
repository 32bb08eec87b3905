"""Pairs that the user gives: whether they make sense, and which of them are mistaken."""

from collections.abc import Sequence

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.axis.curves import fit_curve, polynomial
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.wander import Curve

WIDEST = 5000.0  # cm-1. Far more than a roll holds: this only catches a mistyped number.

# A pick by hand is taken as good to a third of the finest resolution. It is wrong if it is off by a
# whole usual one, and by so many sigmas that the axis cannot be at fault.
_PICKING_ERROR, _BLUNDER, _BLUNDER_SIGMAS = 0.04, 0.25, 4.0
_FEWEST_TO_OUTVOTE = 3


def checked_pairs(
    pairs: Sequence[tuple[float, float]], position: Array, either_direction: bool
) -> Pairs:
    if any(np.shape(pair) != (2,) or not np.isfinite(pair).all() for pair in pairs):
        raise InputError("Each picked pair must be two numbers: a position and a wavenumber.")
    places, wavenumbers = np.array(sorted(map(tuple, pairs)), float).reshape(-1, 2).T
    for place in places[(places < position[0]) | (places > position[-1])]:
        raise InputError(
            f"The pair at position {place:g} lies outside the trace ({position[0]:g} to "
            f"{position[-1]:g}). Give the position first, then the wavenumber."
        )
    steps = np.diff(wavenumbers)
    if either_direction and np.sign(steps).sum() < 0:
        steps = -steps
    for at in np.flatnonzero((np.diff(places) == 0) | (steps <= 0)):
        direction = "all rise or all fall" if either_direction else "all rise"
        raise InputError(
            f"The pairs picked at positions {places[at]:g} and {places[at + 1]:g} contradict each "
            f"other. Positions must differ, and wavenumbers must {direction} with position."
        )
    sigma = np.full(places.size, _PICKING_ERROR)
    return Pairs(places, wavenumbers, sigma, np.ones(places.size, bool))


def ends_by(picked: Pairs, extent: Band) -> tuple[float, float]:
    """The wavenumbers of the first and the last position, on a line through the pairs."""
    first, last = polynomial(picked, 1)(np.array(extent))
    if not (1 <= abs(last - first) <= WIDEST and min(first, last) > 0):
        raise InputError(f"The picked pairs put the trace at {first:g}:{last:g} cm-1. Check them.")
    return float(first), float(last)


def misses(picked: Pairs, curve: Curve) -> Array:
    """How far each pair lies from the curve if that makes it mistaken, and else zero."""
    miss = picked.wavenumber - curve(picked.position)
    allowed = _BLUNDER_SIGMAS * np.hypot(picked.sigma, curve.sigma(picked.position))
    return np.where(np.abs(miss) > np.maximum(allowed, _BLUNDER), miss, 0.0)


def outvoted(picked: Pairs, extent: Band) -> Array:
    """As `misses`, for the one pair that fits the others worst."""
    miss, badness = np.zeros((2, len(picked)))
    if len(picked) > _FEWEST_TO_OUTVOTE:
        for out in np.eye(len(picked), dtype=bool):
            one, curve = picked.select(out), fit_curve(picked.select(~out), "flexible", extent)
            miss[out] = misses(one, curve)
            badness[out] = np.abs(miss[out]) / np.hypot(one.sigma, curve.sigma(one.position))
    return np.where(badness == badness.max(initial=0), miss, 0.0)


def left_out(picked: Pairs, miss: Array, judge: str) -> list[Notice]:
    return [
        Notice(
            f"The pair picked at position {place:g} lies {by:+.2f} cm-1 from {judge}, "
            "and is left out. Check it.",
            code="pair-left-out",
            source="roll",
        )
        for place, by in zip(picked.position[miss != 0], miss[miss != 0], strict=True)
    ]
