"""Cloud edges. The channels do not all look at quite the same spot, so an edge distorts them."""

import numpy as np

from ftirlab.airs.screening import AirsLimits
from ftirlab.core.arrays import Array
from ftirlab.physics.airs_channels import MODULES, l1b_wavenumbers
from ftirlab.physics.radiation import planck_slope

_JOINT = MODULES["M-08"].start
ENDS = (np.arange(_JOINT - 1, _JOINT - 61, -1), np.arange(_JOINT, _JOINT + 60))
"""The channels of M-09 and of M-08, from where the two meet near 850 cm-1."""

# The ten channels, the warm scene and the two thresholds are the algorithm document's. With fewer
# than half of the ten, no step is stated.
_AVERAGED, _FEWEST = 10, 5
_WARM_SCENE = 250.0  # K
_THRESHOLD, _STRICT_THRESHOLD = 1.0, 0.7  # K

# Table 2 of the algorithm document: cm-1, and the lowest AB_State that is affected.
_SENSITIVE = (
    (745, 785, 1), (800, 845, 2), (850, 875, 0), (880, 900, 1), (910, 925, 0),
    (925, 1000, 1), (1040, 1150, 1), (1200, 1220, 0), (1340, 1360, 0),
)  # fmt: skip


def inhomo850(residual: Array, expected: Array, good: Array) -> tuple[Array, Array]:
    """Each spectrum's Inhomo850 in kelvin, and its CijFactor. NaN with too few good channels.

    The arguments are (spectrum, end, channel) over `ENDS`: the measurement less its
    reconstruction, the reconstruction, and which values may be used.
    """
    used = good & (np.cumsum(good, axis=2) <= _AVERAGED)
    count = used.sum(axis=2)
    count = np.where(count >= _FEWEST, count, np.nan)
    step, scene = (np.where(used, each, 0).sum(axis=2) / count for each in (residual, expected))
    scene = np.clip(scene.mean(axis=1), 100, _WARM_SCENE)
    factor = planck_slope(850.0, scene) / planck_slope(850.0, _WARM_SCENE)
    return (step[:, 0] - step[:, 1]) * factor, factor


def sensitive_channels(ab_state: Array) -> Array:
    wavenumber = l1b_wavenumbers()
    within = [(wavenumber >= a) & (wavenumber <= b) & (ab_state >= c) for a, b, c in _SENSITIVE]
    return np.asarray(np.any(within, axis=0))


def edge_threshold(inhomogeneity: Array, factor: Array, limits: AirsLimits) -> Array:
    """For the sensitive channels of each spectrum, in kelvin; infinite for an even scene."""
    size = np.abs(inhomogeneity)
    classes = [size >= limits.very_inhomogeneous, size >= limits.inhomogeneous]
    return np.select(classes, [_STRICT_THRESHOLD / factor, _THRESHOLD / factor], np.inf)
