"""Lining up the blackbodies' interferograms with one another.

Their bursts need not look alike: that of a scene colder than the instrument is upside down, and
one that nearly balances it is shifted in phase. So neither peaks nor correlation can be trusted.
Two things can:

1. At every wavenumber, the views' complex signals lie on one line.
2. The point of that line that gives no signal is the instrument's own emission. It is the same in
   both directions of sweep, and roughly that of a grey body in a room. This decides among the
   slips that the first allows, which for two views is all of them. A slip that puts two
   views in phase throughout the band is favoured too.

The second is only likely, so any scene that does not fit a line of two views may correct it.
"""

from dataclasses import dataclass

import numpy as np

from ftirlab.analysis.calibration.response import Response
from ftirlab.analysis.calibration.slips import CLEARLY_BETTER, NO_SLIP, SLIPS, Blocks
from ftirlab.core.arrays import Array
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.physics.radiation import planck

_DISTINCTLY_BETTER = 2.5  # of two costs; by trial on simulated instruments, mostly right beyond it
_BEYOND_DOUBT = 30.0  # the same, to move two views of an instrument that may count its fringes
_PHASE_REPEATS = 0.002  # rad, at best, so that smaller misfits tell nothing apart
_IN_PHASE, _OUT_OF_PHASE = 0.04, 0.2  # rad: as a D&P's blackbodies are; as chance easily gives
_OWN_TEMPERATURES = (280.0, 290.0, 300.0, 310.0, 320.0)  # K, from a cold field to a heated housing
# The rest are parts of the radiance of a room.
_GREY_AT_BEST = 0.03  # the air and the optics' bands leave no instrument greyer than this
_USUAL_QUADRATURE = 0.3  # out of phase; a D&P Model 102 reaches this at 830 and at 1300 cm-1
_DIRECTIONS_DIFFER = 0.08  # well above the 0.01 by which a D&P's differ once they are aligned


@dataclass(frozen=True, eq=False)
class Alignment:
    """``slips`` is (view, direction). It is not ``certain`` if others would fit about as well."""

    slips: Array
    certain: bool


def align(
    signals: Array, radiances: Array, wavenumber: Array, blocks: Blocks, wanders: bool
) -> Alignment:
    """``signals`` is (view, direction, point), and ``radiances`` what each view emits.

    An instrument that counts its fringes is left alone: unless it is known that it ``wanders``,
    nothing is moved until the views clearly ask for it.
    """
    signals, radiances = blocks.mean(signals), blocks.mean(radiances)
    strongest = int(np.argmax(np.linalg.norm(signals, axis=(1, 2))))
    farthest = int(np.argmax(np.abs(radiances - radiances[strongest]).sum(axis=1)))
    searches = [
        _Search(direction, radiances, (strongest, farthest), blocks.mean(wavenumber), blocks)
        for direction in signals.transpose(1, 0, 2)
    ]
    to_gain = max(search.cost_unmoved / search.costs.min() for search in searches)
    enough = CLEARLY_BETTER if len(signals) > 2 else _BEYOND_DOUBT
    if not wanders and to_gain < enough and not searches[0].contradicts(searches[-1]):
        return Alignment(np.zeros(signals.shape[:2], int), certain=True)
    slips = np.array([_fewest_moves(search.best) for search in searches]).T
    return Alignment(slips, all(search.is_certain for search in searches))


def slips_by_scene(
    response: Response, extremes: Array, scene: Array, wavenumber: Array, blocks: Blocks
) -> Array:
    """Of the colder of two blackbodies against the hotter, with a scene as the third view.

    ``extremes`` is the radiance of both, and the result has one slip for each direction.
    """
    signals = blocks.mean(np.array([*response.signals(extremes), scene]))
    known, centres = blocks.mean(extremes), blocks.mean(wavenumber)
    directions = signals.transpose(1, 0, 2)
    return np.array([_Search(each, known, (1, 0), centres, blocks).best[0] for each in directions])


class _Search:
    """For one direction. Each slip within a ``pair`` of views gives a line for the rest to join."""

    def __init__(
        self,
        signals: Array,
        radiances: Array,
        pair: tuple[int, int],
        wavenumber: Array,
        blocks: Blocks,
    ) -> None:
        first, second = pair
        fixed = signals[first]
        rises = signals[second] * blocks.turns - fixed
        rises[rises == 0] = np.finfo(np.float32).tiny
        self._slips = np.zeros((SLIPS.size, len(signals)), int)
        self._slips[:, second] = SLIPS
        # Only the distance across the line counts: along it lie wrong labels and non-linearity.
        across_unmoved = _PHASE_REPEATS**2 * np.sum(np.abs(signals) ** 2)
        across = np.full(SLIPS.size, across_unmoved)
        for view in sorted(set(range(len(signals))) - {first, second}):
            misfits = blocks.across(signals[view], rises, fixed)
            self._slips[:, view] = SLIPS[misfits.argmin(axis=1)]
            across += misfits.min(axis=1)
            across_unmoved += misfits[NO_SLIP, NO_SLIP]

        self._weights = np.abs(fixed) ** 2 / np.sum(np.abs(fixed) ** 2)
        self._room = planck(wavenumber, ROOM_TEMPERATURE) + np.finfo(np.float32).tiny
        own = radiances[first] - fixed * (radiances[second] - radiances[first]) / rises
        self._own_unmoved = own[NO_SLIP] / self._room
        # A wrong slip makes the pair differ more, and so draws the emission that it implies into a
        # narrow range, which looks grey by mere chance. This factor (a Jacobian) makes up for that.
        by_chance = np.exp(4 * np.log(np.abs(rises / np.abs(fixed).max())) @ self._weights)
        oddness = by_chance * self._unlike_grey(own, wavenumber)
        # However uneven the instrument's emission is, bursts do not look alike by accident.
        apart = np.angle((rises + fixed) * fixed.conj()) ** 2 @ self._weights
        oddness *= (apart + _IN_PHASE**2) / (apart + _OUT_OF_PHASE**2)
        self.costs = across * oddness
        self.cost_unmoved = float(across_unmoved * oddness[NO_SLIP])

    @property
    def best(self) -> Array:
        return np.asarray(self._slips[np.argmin(self.costs)])

    @property
    def is_certain(self) -> bool:
        best, next_best = np.sort(self.costs)[:2]
        return bool(_DISTINCTLY_BETTER * best < next_best)

    def contradicts(self, other: "_Search") -> bool:
        """As they stand. A backward sweep that was not reversed gives the conjugate, and passes."""
        ours, theirs = self._own_unmoved, other._own_unmoved
        gaps = np.abs(ours - np.array([theirs, theirs.conj()])) @ self._weights
        return bool(gaps.min() > _DIRECTIONS_DIFFER)

    def _unlike_grey(self, own: Array, wavenumber: Array) -> Array:
        """For each slip, the squared misfit of a complex emissivity times Planck's law."""
        misfits = []
        for kelvin in _OWN_TEMPERATURES:
            relative, shape = own / self._room, planck(wavenumber, kelvin) / self._room
            emissivity = relative @ (shape * self._weights) / (shape**2 @ self._weights)
            misfit = np.abs(relative - np.outer(emissivity, shape)) ** 2 @ self._weights
            unusual = 1 + (emissivity.imag / _USUAL_QUADRATURE) ** 2
            misfits.append((misfit + _GREY_AT_BEST**2) * unusual)
        return np.asarray(np.min(misfits, axis=0))


def _fewest_moves(slips: Array) -> Array:
    """Slipping all views alike changes nothing, so the commonest slip is taken for none."""
    values, counts = np.unique(slips, return_counts=True)
    commonest = values[counts == counts.max()]
    return np.asarray(slips - commonest[np.argmin(np.abs(commonest))])
