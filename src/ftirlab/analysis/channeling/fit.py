"""Least squares of beams and a zero shift. The background is solved for at each step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np
from scipy import optimize

from ftirlab.analysis.channeling.window import Background, Window
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.physics.channeling import Beam

FREE = math.inf
SLOPE, BEND, DRIFT = 3, 4, 5  # places among a beam's fields
PER_BEAM = 6


@dataclass(frozen=True)
class Prior:
    """A beam's start values, and how far a fit may move each of them.

    Parameters
    ----------
    beam : Beam
        The start values.
    sigma : tuple of float, optional
        One standard deviation for each of the beam's values, in their order and their units.
        Zero holds a value, and infinity leaves it free. Those left out are zero. By default,
        amplitude, period and phase are free.

    References
    ----------
    These are the ``apriori`` and ``sigma`` of a beam in SFIT4 v1.0.21, whose sigmas are relative.
    https://github.com/NCAR/sfit-core-code

    Examples
    --------
    Fit the amplitude and the phase of a fringe whose period is known:

    >>> x = np.arange(900, 920, 0.02)
    >>> measured = ftirlab.Spectrum(x, 1 + 0.002 * np.cos(2 * np.pi * x / 0.93))
    >>> known = ftirlab.Prior(ftirlab.Beam(0.001, 0.93, 910), sigma=(np.inf, 0, np.inf))
    >>> beam = ftirlab.fit_channeling(measured, priors=[known]).beams[0]
    >>> print(f"{beam.amplitude.value:.4f} at {beam.period.value} cm-1")
    0.0020 at 0.93 cm-1
    """

    beam: Beam
    sigma: tuple[float, ...] = (FREE, FREE, FREE, 0.0)

    def __post_init__(self) -> None:
        if len(self.sigma) > PER_BEAM or not all(each >= 0 for each in self.sigma):
            raise InputError(f"A prior takes up to {PER_BEAM} sigmas from 0 up, not {self.sigma}.")
        object.__setattr__(self, "sigma", (*self.sigma, *[0.0] * (BEND - len(self.sigma))))


@dataclass(frozen=True, eq=False)
class Solution:
    window: Window
    beams: tuple[Beam, ...] = ()
    zero: float = 0.0

    @cached_property
    def _waves(self) -> list[tuple[Array, Array]]:
        x, origin = self.window.x, self.window.origin
        return [(beam.envelope(x, origin), np.cos(beam.angle(x))) for beam in self.beams]

    @cached_property
    def swing(self) -> Array:
        """The sum of the beams, about zero."""
        return sum((size * cosine for size, cosine in self._waves), np.zeros(self.window.x.size))

    @cached_property
    def level(self) -> Array:
        """PS lowers the mean by the sum of the amplitudes."""
        lowered = [size for size, _ in self._waves if self.window.model == "PS"]
        return 1 - sum(lowered, np.zeros(self.window.x.size))

    @cached_property
    def _reach(self) -> Array:
        return self.window.clear if self.window.model == "PS" else np.ones(self.window.x.size)

    @cached_property
    def shape(self) -> Array:
        return np.asarray(self.window.clear * self.level + self._reach * self.swing + self.zero)

    @cached_property
    def background(self) -> Background:
        return Background(self.window, self.shape)

    @cached_property
    def modelled(self) -> Array:
        return np.asarray(self.background.values * self.shape)

    @cached_property
    def residual(self) -> Array:
        """Weighted."""
        return np.asarray((self.window.y - self.modelled) * self.window.weights)

    @cached_property
    def carrier(self) -> Array:
        """What a beam of amplitude one would add to the weighted spectrum, at its maxima."""
        return np.asarray(self.background.values * self._reach * self.window.weights)

    @property
    def is_physical(self) -> bool:
        """Whether the fringes are smaller than the light. A fit can trade one for the other."""
        reach = sum((np.abs(size) for size, _ in self._waves), np.zeros(1))
        return bool(reach.max() < 1 and (self.level + self.swing).min() > 0)

    @property
    def corrected(self) -> Array:
        """The measurement without its fringes, in the masked lines too."""
        y, continuum = self.window.y, self.background.continuum
        if self.window.model == "IP":
            return np.asarray(y - continuum * self.swing)
        floor = continuum * self.zero
        return np.asarray(floor + (y - floor) * self.level / (self.level + self.swing))

    def slopes(self, free: Array) -> Array:
        """Of the weighted model, by the free ones among each beam's values and the zero."""
        x, offset, chosen = self.window.x, self.window.x - self.window.origin, []
        wanted = free[:-1].reshape(-1, PER_BEAM)
        for beam, (size, cosine), own in zip(self.beams, self._waves, wanted, strict=True):
            growing = (cosine - (self.window.model == "PS")) * self.carrier
            turning, apart = size * np.sin(beam.angle(x)) * self.carrier, x - beam.phase
            rows = [
                (1 + (beam.slope + beam.bend * offset) * offset, growing),
                (2 * math.pi / beam.period**2 * apart, turning),
                (2 * math.pi / beam.period + 2 * beam.drift * apart, turning),
                (beam.amplitude * offset, growing),
                (beam.amplitude * offset**2, growing),
                (-(apart**2), turning),
            ]
            chosen += [factor * wave for factor, wave in compress(rows, own)]
        chosen += [self.background.values * self.window.weights] if free[-1] else []
        return self.background.project_out(np.array(chosen))

    def vector(self) -> Array:
        return _vector(self.beams, self.zero)


def _vector(beams: Sequence[Beam], zero: float) -> Array:
    return np.array([*(value for beam in beams for value in vars(beam).values()), zero])


def sigmas(priors: Sequence[Prior], zero_sigma: float) -> Array:
    padded = [(*prior.sigma, *[0.0] * PER_BEAM)[:PER_BEAM] for prior in priors]
    return np.append(padded, zero_sigma)


def fit_beams(
    start: Solution, priors: Sequence[Prior], zero_sigma: float, noise: float = 1.0
) -> Solution:
    """``noise`` of the weighted residual matters only against a finite prior."""
    sigma = sigmas(priors, zero_sigma)
    free = sigma > 0
    size = float(np.linalg.norm(start.window.y * start.window.weights))
    if not (free.any() and size):
        return start
    first, expected = start.vector(), _vector([prior.beam for prior in priors], start.zero)
    pull = np.diag(noise / sigma[free])
    # Steps count from the start, each in a unit that would move the model by its own size.
    slopes = lru_cache(maxsize=1)(lambda trial: trial.slopes(free))
    unit = size / np.maximum(np.linalg.norm(slopes(start), axis=1), 1e-9 * size)

    @lru_cache(maxsize=2)
    def at(steps: tuple[float, ...]) -> Solution:
        if not any(steps):
            return start
        values = first.copy()
        values[free] += unit * steps
        beams = tuple(Beam(*each) for each in values[:-1].reshape(-1, PER_BEAM).tolist())
        return replace(start, beams=beams, zero=float(values[-1]))

    def residual(steps: Array) -> Array:
        trial = at(tuple(steps))
        return np.append(trial.residual / size, pull @ (expected - trial.vector())[free] / size)

    def jacobian(steps: Array) -> Array:
        return np.asarray(np.hstack([slopes(at(tuple(steps))), pull]) * (-unit[:, None] / size))

    with np.errstate(all="ignore"):  # in its own covariance, which is not used
        steps, *_ = optimize.leastsq(
            residual,
            np.zeros(unit.size),
            Dfun=jacobian,
            full_output=True,  # or else it warns when the evaluations run out
            col_deriv=True,
            ftol=0.1 / start.window.x.size,
            xtol=1e-7,
            maxfev=40,
        )
    return at(tuple(steps))


def covariance(solution: Solution, sigma: Array, noise: Array) -> Array:
    """Of all values, with zeros for the fixed. ``noise`` is that near each value's own period."""
    free, whole = sigma > 0, np.zeros((sigma.size, sigma.size))
    if free.any():
        rows = solution.slopes(free) / noise[free, None]
        curvature = rows @ rows.T + np.diag(1 / sigma[free] ** 2)
        norm = np.sqrt(np.outer(*[np.maximum(np.diag(curvature), 1e-150)] * 2))
        inverse = np.linalg.inv(curvature / norm + 1e-13 * np.eye(len(rows)))
        whole[np.ix_(free, free)] = inverse / norm
    return whole
