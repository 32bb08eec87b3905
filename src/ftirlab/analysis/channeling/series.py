"""Following each fringe through a series of spectra, to see whether it is stable."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ftirlab.core.arrays import Band
from ftirlab.core.estimate import Estimate

QUANTITIES = ("amplitude", "period", "phase")

# Warmth changes a period by far less than this share, and the usual fringes differ by far more.
_SAME_PERIOD = 0.01
_CHANCE = 0.003  # of calling a stable quantity changing, as at three sigma


class Sighting(NamedTuple):
    """One beam in the spectrum at ``place`` of a series."""

    place: int
    band: Band
    amplitude: Estimate
    period: Estimate
    phase: Estimate


@dataclass(frozen=True)
class Fringe:
    """One sighting for each spectrum that shows it. Their phases all mean the same maximum."""

    sightings: tuple[Sighting, ...]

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
        fitted = [each for each in self.values(quantity) if 0 < each.uncertainty < math.inf]
        if len(fitted) < 2:
            return False
        values, sigmas = np.array([(each.value, each.uncertainty) for each in fitted]).T
        misses = (values - np.average(values, weights=sigmas**-2)) / sigmas
        return bool(special.chdtrc(len(fitted) - 1, misses @ misses) < _CHANCE)


def fringes_in(sightings: Sequence[Sighting]) -> list[Fringe]:
    """Those seen most often come first. Within a spectrum, give the strongest beam first."""
    groups: list[list[Sighting]] = []
    for new in sorted(sightings, key=lambda each: each.place):
        open_to = [group for group in groups if _may_follow(group[-1], new)]
        if open_to:
            group = min(open_to, key=lambda each: abs(each[-1].period.value - new.period.value))
            group.append(_at_the_same_maximum(new, group[-1]))
        else:
            groups.append([new])
    fringes = [Fringe(tuple(group)) for group in groups]
    return sorted(fringes, key=lambda f: (-len(f.sightings), -f.summary("amplitude").value))


def _may_follow(last: Sighting, new: Sighting) -> bool:
    overlap = min(last.band[1], new.band[1]) - max(last.band[0], new.band[0])
    width = min(each.band[1] - each.band[0] for each in (last, new))
    allowed = _SAME_PERIOD * last.period.value
    allowed += 3 * math.hypot(last.period.uncertainty, new.period.uncertainty)
    is_alike = abs(new.period.value - last.period.value) < allowed
    return new.place > last.place and overlap > width / 2 and is_alike


def _at_the_same_maximum(new: Sighting, last: Sighting) -> Sighting:
    """Between two spectra, a fringe is taken to have moved by less than half a period."""
    turns = round((last.phase.value - new.phase.value) / new.period.value)
    phase = replace(
        new.phase,
        value=new.phase.value + turns * new.period.value,
        uncertainty=math.hypot(new.phase.uncertainty, turns * new.period.uncertainty),
    )
    return new._replace(phase=phase)
