"""The six tests for a bad channel and the six for a suspect one, and the outlier thresholds."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import PositiveInt

from ftirlab.airs.granule import Granule
from ftirlab.airs.properties import ChannelProperties
from ftirlab.analysis.cleaning import CleaningLimits
from ftirlab.analysis.cleaning.screening import (
    Health,
    judge_channels,
    stuck_channels,
    typical_nearby,
)
from ftirlab.core.arrays import Array
from ftirlab.core.settings import NonNegative, Positive, Temperature
from ftirlab.physics.airs_channels import DETECTORS, MODULES, l1b_wavenumbers
from ftirlab.physics.radiation import planck_slope

# The scene for which a granule states its noise.
_NOISE_SCENE = 250.0  # K
# Values of AB_State. Those above 2 are the same choices of sides, at lower quality.
_SINGLE_SIDED = (1, 2, 4, 5)
_BEST_STATES = 2
_CALIBRATION_FAULTS = 64 | 32 | 16 | 2  # offset, gain, pop, telemetry
# Spread over the granule. More would only cost time.
_SPECTRA_FOR_STUCK = 200


class AirsLimits(CleaningLimits):
    """The algorithm document's values. Noise is the granule's NEdT for a scene of 250 K."""

    bad_noise: Positive | None = 0.85
    suspect_noise: Positive | None = 0.70
    quiet_noise: NonNegative = 0.0
    coldest: Temperature | None = 170.0
    hottest: Temperature | None = 420.0

    cross_wired: tuple[PositiveInt, ...] = (121, 122, 133, 134)
    """By UMBC's list. They are replaced, as the ``bad_channels`` are."""

    least_cij: NonNegative = 0.92
    """A channel with a lower Cij in the channel properties is suspect."""

    inhomogeneous: Positive = 0.84
    """From this Inhomo850 on, in kelvin, the channels that feel it have a threshold of 1 K."""

    very_inhomogeneous: Positive = 1.69
    """From this one on, they have one of 0.7 K."""


@dataclass(frozen=True, eq=False)
class Screening:
    """``doubtful`` channels are those that are suspect for another cause than their Cij."""

    health: Health
    doubtful: Array


def screen_channels(
    granule: Granule,
    limits: AirsLimits,
    properties: ChannelProperties | None = None,
    baseline: Array | None = None,
) -> Screening:
    slope, state = planck_slope(l1b_wavenumbers(), _NOISE_SCENE), granule["ExcludedChans"]
    spectra = granule["radiances"].reshape(-1, DETECTORS)
    views = np.flatnonzero(granule["state"].ravel() == 0)
    stuck = stuck_channels(spectra[views[:: 1 + views.size // _SPECTRA_FOR_STUCK]])
    nedt = np.where(stuck, 0, granule["NeN"] / slope)
    sides = np.where(np.isin(state, _SINGLE_SIDED), np.sqrt(2), 1)
    if baseline is None:
        baseline = _baseline_from_neighbours(nedt / sides, (nedt > 0) & (state <= _BEST_STATES))
    listed = {"bad_channels": limits.bad_channels + limits.cross_wired}
    health = judge_channels(nedt, baseline * sides, slope, limits.model_copy(update=listed))
    doubtful = health.suspect | (state > _BEST_STATES)
    misaligned = np.zeros(DETECTORS, bool)
    if properties:
        doubtful |= properties.ab_state > _BEST_STATES
        misaligned = properties.cij < limits.least_cij
    return Screening(replace(health, suspect=doubtful | misaligned), doubtful)


def suspect_values(radiance: Array, calibration_flag: Array) -> Array:
    """Of (scan, footprint, channel) radiances, with their (scan, channel) CalFlag."""
    return np.asarray((radiance < 0) | badly_calibrated(calibration_flag))


def badly_calibrated(calibration_flag: Array) -> Array:
    return np.asarray(calibration_flag[:, None].astype(np.uint8) & _CALIBRATION_FAULTS != 0)


def adjust_thresholds(thresholds: Array, lowest: Array | float = 0.0) -> None:
    """In place, for the regions that the algorithm document singles out. Kelvin.

    None falls below ``lowest``: over the coldest clouds, the document's 2 K lie within the noise.
    """
    siberian = thresholds[:, 2037:2048]  # near 2324 cm-1, where reconstruction fails over Siberia
    np.maximum(siberian, 2.75, out=siberian)
    for name in ("M-12", "M-11"):
        thresholds[:, MODULES[name]] *= 1.5
    for name in ("M-09", "M-08", "M-07"):
        thresholds[:, MODULES[name]] = 2.0
    np.maximum(thresholds, lowest, out=thresholds, casting="same_kind")


def _baseline_from_neighbours(nedt: Array, good: Array) -> Array:
    known = np.where(good, nedt, np.nan)
    parts = [known[module] for module in MODULES.values()]
    return np.concatenate([typical_nearby(part, np.arange(part.size)) for part in parts])
