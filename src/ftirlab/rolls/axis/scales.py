"""The printed scale that explains a chart's ticks: what is even on it, and where it changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError

TickUnit: TypeAlias = Literal["cm-1", "um"]
MICROMETRES_PER_CM = 1e4

# How far a right tick may lie from its place, as shares of the ticks' length: by itself, and
# together with its neighbours, since paper stretches. These are generous, as they only sort out
# mistakes. The stated uncertainty comes from the ticks themselves.
_SCATTER, _LEAST_SCATTER, _STRETCH, _STRETCH_LENGTH = 5e-4, 1.5, 2e-3, 0.3  # the second is in px
# What each assumption costs, in chi square. So a tick is mistaken from about four sigma on.
_OTHER_UNIT, _CHANGE, _BETWEEN_TICKS, _ODD_RATIO, _MISTAKE = 6.0, 9.0, 2.0, 6.0, 18.0
_TIE = 4.0
_WORST_MISFIT = 16.0  # chi square for each spare tick
_USUAL_RATIOS, _RATIO_TOLERANCE, _LEAST_RATIO = np.array([2, 2.5, 3, 4, 5]), 0.02, 1.2
_ROUND: dict[TickUnit, float] = {"cm-1": 100.0, "um": 0.5}  # a scale changes at a multiple
_MOST_MISTAKES, _SUSPECTS = 3, 2


@dataclass(frozen=True)
class Scale:
    """``changes`` are in the ticks' unit. A ``reciprocal`` scale is even in the other unit."""

    reciprocal: bool = False
    changes: tuple[float, ...] = ()
    mistaken: tuple[int, ...] = ()

    def even(self, values: Array) -> Array:
        """What runs evenly along the chart, from the ticks' unit; and also the way back."""
        return MICROMETRES_PER_CM / values if self.reciprocal else values

    def design(self, even: Array) -> Array:
        """A column for the offset, one for the slope, and one for each change of the slope."""
        kinks = np.sort(self.even(np.array(self.changes)))
        return np.column_stack([np.ones(even.size), even, np.maximum(even[:, None] - kinks, 0)])


def find_scale(columns: Array, values: Array, unit: TickUnit, changes: Sequence[float]) -> Scale:
    """The simplest that fits. If any ``changes`` are given, no others are looked for."""
    search = _Search(columns, values, given=bool(changes))
    for each in [tuple(sorted(set(changes)))] if changes else _possible_changes(values, unit):
        for reciprocal in (False, True):
            search.consider(Scale(reciprocal, each))
    if not search.costs:
        raise InputError(_why_none_fits(values, changes))
    best, *others = sorted(search.costs, key=search.costs.__getitem__)
    for other in others:
        is_tied = search.costs[other] < search.costs[best] + _TIE
        if is_tied and best.mistaken and not set(best.mistaken) <= set(other.mistaken):
            suspects = sorted({*best.mistaken, *other.mistaken})
            named = " and ".join(f"{columns[at]:.0f}={values[at]:g}" for at in suspects)
            what = "them and the change of scale" if changes else "them"
            raise InputError(
                f"The ticks do not fit one scale, and the others cannot tell which of {named} is "
                f"wrong. Check {what}, or give more ticks."
            )
    return best


class _Search:
    """Keeps the cost of each scale that fits."""

    def __init__(self, columns: Array, values: Array, given: bool) -> None:
        self.costs: dict[Scale, float] = {}
        self._columns, self._values, self._given = columns, values, given
        length = np.ptp(columns)
        apart = (columns[:, None] - columns) / (_STRETCH_LENGTH * length)
        covariance = (_STRETCH * length) ** 2 * np.exp(-(apart**2) / 2)
        covariance += max(_SCATTER * length, _LEAST_SCATTER) ** 2 * np.eye(columns.size)
        root = np.linalg.cholesky(covariance)
        self._whiten = solve_triangular(root, np.eye(columns.size), lower=True)

    def consider(self, scale: Scale) -> None:
        """And the same without each of the ticks that spoil it most."""
        cost = self._price(scale)
        if cost > min(self.costs.values(), default=np.inf) + _TIE:
            return
        trend = scale.design(scale.even(self._values))
        # Leaving a tick out is the same as giving it an offset of its own.
        design = np.c_[self._whiten @ trend, self._whiten[:, scale.mistaken]]
        target = self._whiten @ self._columns
        solution, _, rank, _ = np.linalg.lstsq(design, target, rcond=1e-10)
        spare, residual = len(design) - design.shape[1], target - design @ solution
        if rank < design.shape[1]:
            return
        misfit = float(residual @ residual)
        if misfit <= _WORST_MISFIT * max(spare, 1):
            slopes = np.cumsum(solution[1 : trend.shape[1]])
            if (surcharge := self._surcharge(scale, slopes)) is not None:
                self.costs[scale] = cost + surcharge + misfit
        if misfit > _MISTAKE - _TIE and spare > 1 and len(scale.mistaken) < _MOST_MISTAKES:
            unexplained = self._whiten - design @ np.linalg.lstsq(design, self._whiten)[0]
            gain = (residual @ unexplained) ** 2 / ((unexplained**2).sum(axis=0) + 1e-12)
            for suspect in np.argsort(-gain)[:_SUSPECTS]:
                self.consider(replace(scale, mistaken=tuple(sorted((*scale.mistaken, suspect)))))

    def _price(self, scale: Scale) -> float:
        found = () if self._given else scale.changes
        between = sum(change not in self._values for change in found)
        assumed = _OTHER_UNIT * scale.reciprocal + _CHANGE * len(found) + _BETWEEN_TICKS * between
        return assumed + _MISTAKE * len(scale.mistaken)

    def _surcharge(self, scale: Scale, slopes: Array) -> float | None:
        """For changes by an unusual ratio. None if no chart has such a scale."""
        if not ((slopes > 0).all() or (slopes < 0).all()):
            return None
        ratios = np.exp(np.abs(np.diff(np.log(np.abs(slopes)))))
        odd = np.abs(ratios[:, None] / _USUAL_RATIOS - 1).min(axis=1) > _RATIO_TOLERANCE
        if not self._given:
            even = scale.even(np.delete(self._values, scale.mistaken))
            edges = np.r_[-np.inf, np.sort(scale.even(np.array(scale.changes))), np.inf]
            ticks = np.array([((even >= a) & (even <= b)).sum() for a, b in pairwise(edges)])
            # Any mistyped tick at an end can be explained by a change just before it.
            too_few = np.minimum(ticks[1:], ticks[:-1]) < np.where(odd, 3, 2)
            if (too_few | (ratios < _LEAST_RATIO)).any():
                return None
        return _ODD_RATIO * float(odd.sum())


def _possible_changes(values: Array, unit: TickUnit) -> Iterator[tuple[float, ...]]:
    """None; one, at a tick or a round number; two, at ticks."""
    inner = np.unique(values)[1:-1].tolist()
    low, high = np.sort(values)[[1, -2]]
    step = _ROUND[unit] * max(1, round((high - low) / _ROUND[unit] / 100))
    rounds = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    yield ()
    yield from ((each,) for each in sorted({*inner, *rounds.tolist()}))
    yield from combinations(inner, 2)


def _why_none_fits(values: Array, changes: Sequence[float]) -> str:
    for change in changes:
        if not values.min() < change < values.max():
            return (
                f"The scale changes at {change:g}, but the ticks run from {values.min():g} to "
                f"{values.max():g}. Give ticks on both sides of it, in the same unit."
            )
    if values.size < len(changes) + 2:
        return f"With this many changes of scale, at least {len(changes) + 2} ticks are needed."
    return (
        "The ticks do not fit one scale, and too few agree to tell which is wrong. Check them and "
        "their unit, say where the scale changes, or give more ticks."
    )
