"""Finding the etalon of a film or a cell, telling it from gas lines, and taking it out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ftirlab.analysis.channeling.band_centre import lacks_a_line
from ftirlab.analysis.channeling.causes import SHORTEST_FILM_PERIOD
from ftirlab.analysis.channeling.etalon.seeds import FEWEST_SWINGS, Seed, seeds
from ftirlab.analysis.channeling.etalon.stretch import MOST_HARMONICS, Stretch
from ftirlab.analysis.channeling.etalon.thickness import PathDifference, path_difference
from ftirlab.analysis.channeling.etalon.track import Track, follow, stretch_in
from ftirlab.core.arrays import Array, Band

# No instrument's own fringe is this strong: the worst in NDACC's survey has 0.021.
_STRONG = 0.03
# A film whose index differs by 0.02 from its surroundings' still gives this amplitude.
_FAINTEST = 2e-4
# Added before the logarithm is taken, so that noise around zero stays finite.
_PEDESTAL = 0.02  # of the bright parts
# The highest peak may be a harmonic, if a longer fringe has at least this share of its size.
_FUNDAMENTAL_SHARE = 0.5
# As shares of the period: how far a film's can change next to a strong band, and what is the same.
_DISPERSION, _SAME = 0.25, 0.05
_MOST_FOLLOWED = 3  # seeds; each refusal costs a walk along the range

# An etalon's second harmonic is the product of its surfaces' reflection coefficients times its
# first, so only a strong fringe is sharp. Germanium gives 0.36, and lines mostly give more.
_SINE_LIKE, _SHARPEST_WITHOUT_MIRRORS = 0.15, 0.45
# One branch of a gas band is regular over at most about 300 cm-1, and a whole band over twice that.
_WIDER_THAN_A_BRANCH, _WIDER_THAN_A_BAND = 400.0, 700.0  # cm-1
_MOST_OF_THE_RANGE = 0.7

# Dividing by less would blow up the noise in a deep minimum.
_LEAST_DIVISOR = 0.3
# What a stretch's misfit leaves lies this close to a harmonic, as a share of the fundamental.
_MISFIT_REACH = 0.3
_WEAKEST_HARMONIC = 1e-3  # of the fundamental; the search for beams goes no lower
_LOBE = 3.0  # cells of a periodogram
_CYCLE = np.linspace(0, 2 * math.pi, 64, endpoint=False)


@dataclass(frozen=True, eq=False)
class Etalon:
    """The ``track`` describes the logarithm of 1 + spectrum / ``pedestal``."""

    track: Track
    pedestal: float

    @cached_property
    def path(self) -> PathDifference:
        return path_difference(self.track)

    @cached_property
    def _cycles(self) -> Array:
        """For each stretch that shows it, one swing from a maximum on, about a mean of one."""
        return np.array(
            [
                self._factor(each, _CYCLE - each.angle, np.zeros(_CYCLE.size))[0]
                for each in self.track.seen
            ]
        )

    @property
    def amplitudes(self) -> Array:
        """Half the swing over the level midway, for each stretch that shows it."""
        top, bottom = self._cycles.max(axis=1), self._cycles.min(axis=1)
        return np.asarray((top - bottom) / (top + bottom))

    @property
    def sharpness(self) -> float:
        """The second harmonic over the first. It is negative if the minima are the sharp ends."""
        waves = np.fft.rfft(self._cycles)
        return float(np.median(waves[:, 2].real / np.abs(waves[:, 1])))

    @property
    def harmonics(self) -> int:
        return round(float(np.median([each.harmonics for each in self.track.seen])))

    def minima(self, band: Band) -> Array:
        """Their wavenumbers, each counted from the nearest stretch that shows the fringe."""
        seen, found = self.track.seen, [band[0] - 0.5 / self.path.mean]
        while found[-1] <= band[1]:
            guess = found[-1] + 1 / self.path.mean
            near = seen[int(np.argmin([abs(each.centre - guess) for each in seen]))]
            angle = near.angle + 2 * math.pi * near.path * (guess - near.centre)
            found.append(
                guess - math.remainder(angle - math.pi, 2 * math.pi) / (2 * math.pi * near.path)
            )
        return np.array([each for each in found[1:-1] if each >= band[0]])

    def takes(self, path: Array, width: float) -> Array:
        """At which path differences of a periodogram its removal may leave traces.

        The last of them is the greatest that the step can show. Harmonics beyond it fold back.
        """
        most = max(each.harmonics for each in self.track.seen)
        paths = [each.path for each in self.track.seen]
        middle, half = (max(paths) + min(paths)) / 2, (max(paths) - min(paths)) / 2
        # Each harmonic is weaker than the last by one factor, which grows with the amplitude.
        ratio = float(np.clip(max(abs(self.sharpness), 0.7 * self.amplitudes.max()), 1e-6, 0.95))
        visible = 1 + int(math.log(_WEAKEST_HARMONIC) / math.log(ratio))
        fitted = 3 * most if most == MOST_HARMONICS else most + 1
        taken, top = np.zeros(path.size, bool), float(path[-1] + path[1])
        for order in range(1, max(fitted, visible) + 1):
            reach = _MISFIT_REACH * middle if order <= fitted else _LOBE / width
            folded = abs(math.remainder(order * middle, 2 * top))
            taken |= np.abs(path - folded) < order * half + reach
        return taken

    def remove(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The spectrum without the fringe, and the factor by which the fringe multiplies it."""
        swing, level, total = np.zeros((3, x.size))
        seen = set(self.track.seen)
        for stretch in self.track.stretches:
            points = slice(
                *np.searchsorted(x, [stretch.band[0], np.nextafter(stretch.band[1], 1e9)])
            )
            place = stretch.place(x[points])
            weight = np.cos(math.pi / 2 * place) ** 2 + 1e-9
            own, mean = self._factor(stretch, math.pi * stretch.swings * place, place)
            swing[points] += weight * (own - 1) * (stretch in seen)
            level[points] += weight * mean
            total[points] += weight
        factor, level = 1 + swing / (total + 1e-300), level / (total + 1e-300)
        return level + (y - level * factor) / np.maximum(factor, _LEAST_DIVISOR), factor

    def _factor(self, stretch: Stretch, angle: Array, place: Array) -> tuple[Array, Array]:
        """The modelled spectrum over its mean during a swing, and that mean."""
        knots = np.linspace(-1, 1, 9)
        raised = np.interp(place, knots, np.exp(stretch.ripple(_CYCLE, knots[:, None])).mean(1))
        baseline = np.exp(np.clip(legendre.legval(place, stretch.baseline), -50, 50))
        mean = np.maximum(baseline * raised - 1, 0.1)
        factor = 1 + baseline * (np.exp(stretch.ripple(angle, place)) - raised) / mean
        return np.maximum(factor, 0), mean * self.pedestal


def find_etalon(x: Array, y: Array, false_alarm: float, expected: bool = False) -> Etalon | None:
    """The strongest, if there is one. A weak, short fringe is left to the search for beams.

    If one is ``expected``, then sharp minima are taken for those of a cavity in reflection.
    """
    pedestal = _PEDESTAL * float(np.quantile(y, 0.95))
    if not pedestal > 0:
        return None
    values = np.log(np.maximum(y / pedestal, 0) + 1)
    proposed = seeds(x, values, SHORTEST_FILM_PERIOD, _STRONG)
    certain = [each for one in proposed for each in _confirmed(x, values, one, false_alarm)]
    for _ in range(_MOST_FOLLOWED):
        if not certain:
            break
        strongest = max(certain, key=lambda each: each.size)
        alike = [each for each in certain if abs(each.path / strongest.path - 1) < _DISPERSION]
        seed = max(alike, key=lambda each: each.surprise)
        etalon = Etalon(follow(x, values, seed), pedestal)
        is_a_band = not expected and _has_a_band_centre(etalon, x, y)
        if _is_no_gas(etalon, float(x[-1] - x[0]), expected) and not is_a_band:
            return etalon
        certain = [each for each in certain if abs(each.path / seed.path - 1) > _SAME]
    return None


def _confirmed(x: Array, values: Array, seed: Seed, false_alarm: float) -> Iterator[Stretch]:
    """The seed if it stands, and any longer fringe of which it is a harmonic."""
    width, least = seed.band[1] - seed.band[0], _FAINTEST
    for order in (1, 2, 3):
        path = seed.path / order
        stretch = (
            stretch_in(x, values, seed.band, path) if path * width > 0.99 * FEWEST_SWINGS else None
        )
        if (
            stretch
            and stretch.surprise > math.log(seed.trials / false_alarm)
            and stretch.size > least
            and stretch.plain > 0
            and abs(stretch.path - path) * width < 0.5
        ):
            least = _FUNDAMENTAL_SHARE * stretch.size
            yield stretch
        elif order == 1:
            return


def _has_a_band_centre(etalon: Etalon, x: Array, y: Array) -> bool:
    if etalon.track.extent > _WIDER_THAN_A_BAND:
        return False
    # The band's centre may lie just beyond the one branch that was followed.
    low, high = np.clip(
        np.add(etalon.track.band, np.array([-3, 3]) / etalon.path.mean), x[0], x[-1]
    )
    return lacks_a_line(x, y, etalon.minima((low, high)), float(np.median(etalon.amplitudes)))


def _is_no_gas(etalon: Etalon, width: float, expected: bool) -> bool:
    sharpness, extent = etalon.sharpness, etalon.track.extent
    if abs(sharpness) > max(_SINE_LIKE, float(np.median(etalon.amplitudes))):
        return False
    throughout = extent > _MOST_OF_THE_RANGE * width
    if abs(sharpness) < _SINE_LIKE:
        return throughout or extent > _WIDER_THAN_A_BRANCH
    if extent > _WIDER_THAN_A_BAND:
        return expected or sharpness > -_SHARPEST_WITHOUT_MIRRORS
    return throughout and (expected or 0 < sharpness < _SHARPEST_WITHOUT_MIRRORS)
