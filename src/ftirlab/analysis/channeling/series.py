"""Following each fringe through a series of spectra, to see whether it is stable."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ftirlab.analysis.channeling.limits import UpperLimit
from ftirlab.core.arrays import Band
from ftirlab.core.estimate import Estimate

QUANTITIES = ("amplitude", "period", "phase")

# Warmth changes a period by far less than this share, and the usual fringes differ by far more.
_SAME_PERIOD = 0.01
_CHANCE = 0.003  # of calling a stable quantity changing, as at three sigma
# A fringe at the upper limit is missed one time in ten, and one of twice that size hardly ever.
_SURELY_FOUND = 2.0  # upper limits


class Sighting(NamedTuple):
    """One beam in the spectrum at ``place`` of a series."""

    place: int
    band: Band
    amplitude: Estimate
    period: Estimate
    phase: Estimate
    thickness: Estimate | None = None


@dataclass(frozen=True)
class Fringe:
    """One sighting for each spectrum that shows it. Their phases all mean the same maximum.

    It ``vanishes`` if another spectrum lacks it, although it would have been found there.
    """

    sightings: tuple[Sighting, ...]
    vanishes: bool = False

    def values(self, quantity: str) -> list[Estimate]:
        return [getattr(each, quantity) for each in self.sightings]

    def summary(self, quantity: str) -> Estimate:
        """The mean, with the standard deviation of the single values as its uncertainty."""
        estimates = self.values(quantity)
        if len(estimates) == 1:
            return estimates[0]
        values = [each.value for each in estimates]
        return Estimate(float(np.mean(values)), float(np.std(values, ddof=1)), estimates[0].unit)

    def changes(self, quantity: str) -> bool:
        """Whether the values scatter by more than their uncertainties allow."""
        if quantity == "amplitude" and self.vanishes:
            return True
        fitted = [each for each in self.values(quantity) if 0 < each.uncertainty < math.inf]
        if len(fitted) < 2:
            return False
        values, sigmas = np.array([(each.value, each.uncertainty) for each in fitted]).T
        misses = (values - np.average(values, weights=sigmas**-2)) / sigmas
        return bool(special.chdtrc(len(fitted) - 1, misses @ misses) < _CHANCE)


def fringes_in(
    sightings: Sequence[Sighting], limits: Sequence[Sequence[UpperLimit]] = ()
) -> list[Fringe]:
    """Those seen most often come first. Within a spectrum, give the strongest beam first.

    ``limits`` has those of the spectrum at each place.
    """
    groups: list[list[Sighting]] = []
    for new in sorted(sightings, key=lambda each: each.place):
        open_to = [group for group in groups if _may_follow(group[-1], new)]
        if open_to:
            group = min(open_to, key=lambda each: abs(each[-1].period.value - new.period.value))
            group.append(_at_the_same_maximum(new, group[-1]))
        else:
            groups.append([new])
    fringes = [Fringe(tuple(group), _vanishes(group, sightings, limits)) for group in groups]
    return sorted(fringes, key=lambda f: (-len(f.sightings), -f.summary("amplitude").value))


def _vanishes(
    group: list[Sighting], everything: Sequence[Sighting], limits: Sequence[Sequence[UpperLimit]]
) -> bool:
    weakest = min(group, key=lambda each: each.amplitude.value)
    size, period = weakest.amplitude.value, weakest.period.value
    # A range may be cut into other pieces from one spectrum to the next.
    seen = {each.place for each in group}
    seen |= {
        e.place for e in everything if _are_alike(weakest, e) and _shared(weakest.band, e.band)
    }
    return any(
        _SURELY_FOUND * limit.amplitude < size
        and limit.periods[0] <= period <= limit.periods[1]
        and _shared(weakest.band, limit.band) > 1 / 2
        for place, own in enumerate(limits)
        if place not in seen
        for limit in own
    )


def _may_follow(last: Sighting, new: Sighting) -> bool:
    return new.place > last.place and _shared(last.band, new.band) > 1 / 2 and _are_alike(last, new)


def _shared(one: Band, other: Band) -> float:
    """As a share of the narrower."""
    overlap = min(one[1], other[1]) - max(one[0], other[0])
    return max(overlap, 0) / min(one[1] - one[0], other[1] - other[0])


def _are_alike(last: Sighting, new: Sighting) -> bool:
    allowed = _SAME_PERIOD * last.period.value
    allowed += 3 * math.hypot(last.period.uncertainty, new.period.uncertainty)
    return abs(new.period.value - last.period.value) < allowed


def _at_the_same_maximum(new: Sighting, last: Sighting) -> Sighting:
    """Between two spectra, a fringe is taken to have moved by less than half a period."""
    turns = round((last.phase.value - new.phase.value) / new.period.value)
    phase = replace(
        new.phase,
        value=new.phase.value + turns * new.period.value,
        uncertainty=math.hypot(new.phase.uncertainty, turns * new.period.uncertainty),
    )
    return new._replace(phase=phase)
