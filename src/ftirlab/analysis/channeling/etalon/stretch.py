"""A few swings of a fringe, fitted with its harmonics over a smooth baseline.

The fit is to the logarithm of the spectrum. There absorption bands add to the fringe and do not
scale it, and the sharp peaks of a cavity between mirrors need only a few harmonics.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ftirlab.core.arrays import SIGMA_PER_MAD, Array, Band, block_means

FEWEST_POINTS = 40
MOST_HARMONICS = 8
# Enough for all the harmonics. More points are averaged, which bounds the work.
_POINTS_PER_SWING = 24
# A polynomial of this degree follows structure down to about four periods of the fringe.
_DEGREE_PER_SWING, _MOST_DEGREE = 0.8, 30
_ROUNDS = 8
_CAUCHY_WIDTH = 2.385  # sigma; with it the robust fit loses 5 % in Gaussian noise
# A misfit below this share of the fringe is never taken for an absorption band.
_LEAST_SCATTER = 0.01
# The noise that counts is that at nearby path differences, as multiples of the fringe's.
_NEARBY = (0.4, 1.7)
# The fringe is plain to see in a swing where the misfit, averaged over sixths of it, has an rms
# below half the amplitude. Where a modelled fringe is absent, the misfit has 0.7.
_PARTS_OF_A_SWING, _PLAIN_MISFIT = 6, 0.5
_SEEN = 3.5  # sigma; a weaker harmonic is noise, and is not removed
_MOST_RIPPLE = 20.0  # a stretch without a fringe may fit wildly, and its exponential must exist


@dataclass(frozen=True, eq=False)
class Stretch:
    """The fringe within ``band``. Its path difference is one over its period.

    Attributes
    ----------
    waves
        A row for each harmonic: its complex amplitude at the centre, and the change to the end.
    noise
        Of the fundamental's amplitude, from ``freedom`` independent values of the residual.
    plain
        The share of its swings in which the fringe outweighs all other structure.
    baseline
        Legendre coefficients across the band.
    """

    band: Band
    path: float
    waves: Array
    noise: float
    freedom: float
    plain: float
    baseline: Array

    @property
    def centre(self) -> float:
        return sum(self.band) / 2

    @property
    def width(self) -> float:
        return self.band[1] - self.band[0]

    @property
    def swings(self) -> float:
        return self.width * self.path

    @property
    def size(self) -> float:
        return max(float(abs(self.waves[0, 0])), 1e-300)

    @property
    def angle(self) -> float:
        """At the centre, and zero at a maximum."""
        return float(np.angle(self.waves[0, 0]))

    @property
    def angle_noise(self) -> float:
        return self.noise / self.size

    @property
    def surprise(self) -> float:
        """Minus the logarithm of the chance that noise gives such a fringe, by Fisher's test."""
        return self.freedom / 2 * math.log1p((self.size / self.noise) ** 2 / self.freedom)

    @property
    def harmonics(self) -> int:
        """How many are seen, with the fundamental."""
        seen = np.abs(self.waves[1:, 0]) > _SEEN * self.noise
        return 1 + int(np.cumprod(seen).sum())

    def place(self, x: Array) -> Array:
        """From -1 to 1 across the band."""
        return np.asarray((x - self.centre) * 2 / self.width)

    def ripple(self, angle: Array, place: Array) -> Array:
        """The fringe at these angles from the centre's. The two arrays are broadcast."""
        total = np.zeros(np.broadcast_shapes(angle.shape, place.shape))
        for order, (wave, change) in enumerate(self.waves[: self.harmonics], 1):
            total += ((wave + change * place) * np.exp(1j * order * angle)).real
        return np.clip(total, -_MOST_RIPPLE, _MOST_RIPPLE)


def fit_stretch(x: Array, values: Array, path: float) -> Stretch:
    """Refine the path difference from a guess that is right to within about half a swing.

    Absorption bands get little weight, as outliers.
    """
    band, step = (float(x[0]), float(x[-1])), float(np.ptp(x)) / (x.size - 1)
    width, averaged = band[1] - band[0], max(int(1 / (path * step * _POINTS_PER_SWING)), 1)
    x, values = (block_means(each, averaged) for each in (x, values))
    offset = x - sum(band) / 2
    place = 2 * offset / width
    sampled = int(np.clip(0.4 / (path * step * averaged), 1, MOST_HARMONICS))
    degree = int(np.clip(_DEGREE_PER_SWING * width * path + 1, 3, _MOST_DEGREE))
    smooth, weights = legendre.legvander(place, degree), np.ones(x.size)
    turn, size = 0.0, 0.0
    for _ in range(_ROUNDS):
        # Only a strong fringe has many harmonics. Needless ones would be fitted to bands.
        count = min(sampled, 2 + int(MOST_HARMONICS * size))
        orders = np.arange(1, count + 1)
        kept = np.sinc(orders * path * step * averaged) / np.sinc(orders * path * step)
        path += turn / (math.pi * width)
        wave = kept * np.exp(2j * math.pi * path * np.outer(offset, orders))
        wave = np.hstack([wave, wave * place[:, None]])
        design = np.hstack([wave.real, -wave.imag, smooth])
        weighted = design.T * weights
        inverse = np.linalg.inv(weighted @ design + 1e-9 * np.eye(design.shape[1]))
        terms = inverse @ (weighted @ values)
        waves = (terms[: 2 * count] + 1j * terms[2 * count : 4 * count]).reshape(2, -1).T
        residual = values - design @ terms
        size = abs(waves[0, 0])
        weights = _robust_weights(residual, design.shape[1], size)
        # A wrong period shows as an angle that changes from the centre to the end.
        turn = float(np.clip((waves[0, 1] / (waves[0, 0] + 1e-300)).imag, -0.6, 0.6))

    pull = weights * residual / max(float(np.mean(weights * (2 * weights - 1))), 0.2)
    scatter, freedom = _scatter_nearby(place, width * path, pull, design)
    spread = (inverse[0, 0] + inverse[2 * count, 2 * count]) / 2
    noise = max(scatter * math.sqrt(abs(spread)), 1e-12)
    plain = _plain_share(residual / (np.abs(waves[0] @ [place**0, place]) + 1e-300), width * path)
    return Stretch(band, path, waves, noise, freedom, plain, terms[4 * count :])


def _plain_share(misfit: Array, swings: float) -> float:
    """``misfit`` is in amplitudes of the fringe."""
    misfit = block_means(misfit, max(int(misfit.size / swings / _PARTS_OF_A_SWING), 1))
    squares = block_means(np.minimum(np.abs(misfit), 1e6) ** 2, min(_PARTS_OF_A_SWING, misfit.size))
    return float(np.mean(squares < _PLAIN_MISFIT**2))


def _robust_weights(residual: Array, fitted: int, size: float) -> Array:
    lost = residual.size / max(residual.size - fitted, 1)
    scatter = SIGMA_PER_MAD * np.median(np.abs(residual)) * lost
    scale = _CAUCHY_WIDTH * max(scatter, _LEAST_SCATTER * size, 1e-12)
    return np.asarray(1 / (1 + (residual / scale) ** 2))


def _scatter_nearby(
    place: Array, swings: float, residual: Array, design: Array
) -> tuple[float, float]:
    """The white noise that would match the residual near the fringe, and its degrees of freedom."""
    most = min(_NEARBY[1] * swings + 1, place.size / 2)
    angles = math.pi * np.outer(place, np.arange(math.ceil(_NEARBY[0] * swings), most))
    probes = np.hstack([np.cos(angles), np.sin(angles)]) * math.sqrt(2 / place.size)
    overlap = design.T @ probes
    normal = design.T @ design + 1e-9 * np.eye(design.shape[1])
    taken = np.sum(overlap * np.linalg.solve(normal, overlap))
    freedom = max(float(np.sum(probes**2) - taken), 0.1)
    nearby = np.sum((residual @ probes) ** 2) / freedom
    everywhere = np.sum(residual**2) / max(place.size - design.shape[1], 1)
    return math.sqrt(max(nearby, everywhere)), freedom
