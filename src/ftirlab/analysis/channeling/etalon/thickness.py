"""An etalon's path difference, from how fast its angle grows with the wavenumber."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ftirlab.analysis.channeling.etalon.track import Track, angle_between
from ftirlab.core.arrays import Array

# No stretch outweighs the others for being cleaner than this, so all the range counts alike.
_BEST_ANGLE = 0.02  # radians
_REAL_CHANGE = 4.0  # sigma
_OVERLAP = math.sqrt(2)  # each point is in two stretches


class PathDifference(NamedTuple):
    """In cm. Dispersion makes it change along the range, between ``least`` and ``most``."""

    mean: float
    uncertainty: float
    least: float
    most: float


def path_difference(track: Track) -> PathDifference:
    """Each run has an angle of its own to start from, since swings between runs are not counted.

    The uncertainty is the greater of what the noise and what the scatter say. Whatever the local
    periods differ by, beyond their noise, is added to it.
    """
    seen = track.seen
    lengths = [len(run) for run in track.runs]
    run_of = np.repeat(np.arange(len(lengths)), lengths)
    angles = np.concatenate(
        [np.cumsum([0, *(sum(angle_between(*p)) for p in pairwise(run))]) for run in track.runs]
    )
    centre, width, path, noise = (
        np.array([getattr(each, name) for each in seen])
        for name in ("centre", "width", "path", "angle_noise")
    )
    offset = centre - centre.mean()
    # A stretch gives an angle and a path difference. This scale makes the two equally noisy.
    scale = 2 * math.pi * width / math.sqrt(12)
    measured, noise = np.r_[angles, path * scale], np.tile(noise, 2)
    starts = np.vstack([np.eye(len(lengths))[run_of], np.zeros((len(seen), len(lengths)))])
    steady = np.column_stack([np.r_[2 * math.pi * offset, scale], starts])
    mean, uncertainty = _first_term(steady, measured, noise)
    weights = 1 / (noise[: len(seen)] ** 2 + _BEST_ANGLE**2)
    excess = np.average((path - mean) ** 2 - (noise[: len(seen)] / scale) ** 2, weights=weights)
    uncertainty = math.sqrt(uncertainty**2 + max(float(excess), 0))
    if len(seen) > 2:
        growing = np.r_[math.pi * offset**2, offset * scale]
        rate, rate_noise = _first_term(np.column_stack([growing, steady]), measured, noise)
        if abs(rate) > _REAL_CHANGE * rate_noise:
            least, most = sorted(mean + rate * (np.array(track.band) - centre.mean()))
            return PathDifference(mean, uncertainty, least, most)
    return PathDifference(mean, uncertainty, mean, mean)


def _first_term(design: Array, measured: Array, noise: Array) -> tuple[float, float]:
    """Of a weighted linear fit, with its uncertainty."""
    weights = 1 / np.hypot(noise, _BEST_ANGLE)
    gains = np.linalg.pinv(design * weights[:, None]) * weights
    left = measured - design @ gains @ measured
    freedom = max(len(measured) - design.shape[1], 1)
    scatter = math.sqrt(np.sum((left * weights) ** 2) / freedom) / weights
    spread = max(float(np.linalg.norm(gains[0] * each)) for each in (noise, scatter))
    return float(gains[0] @ measured), _OVERLAP * spread
