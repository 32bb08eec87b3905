"""What a transform's settings decide, worked out once for a whole stream of scans."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import RESOLUTION_TIMES_PATH, TransformSettings
from ftirlab.physics.apodization import WINDOWS, window

_PHASE_MODES = ("mertz", "power", "complex")
# The shorter side reaches at least this part of the path that is used. The last tenth is faded
# out by most windows, so losing it costs less than treating the scan as single-sided.
_DOUBLE_SIDED = 0.9
_FEWEST_SAMPLES_PER_SIDE = 4  # fewer do not hold one swing of the burst, so give no phase
_MOST_ZERO_FILLING = 64  # more adds only memory; instruments offer up to 16 or 32


@dataclass(frozen=True, eq=False)
class TransformPlan:
    """The weights and grids for sweeps of one length, step and centres.

    Attributes
    ----------
    weights, phase_weights
        Of the samples around the centre, for the spectrum (with its scale) and for the phase.
    size, phase_size
        The lengths of the two FFTs.
    bins
        The part of the first FFT that lies in the band.
    """

    centres: tuple[int, ...]
    weights: Array
    phase_weights: Array
    size: int
    phase_size: int
    bins: slice
    wavenumber: Array
    resolution: float
    single_sided: bool

    @cached_property
    def in_phase_grid(self) -> tuple[Array, Array]:
        """For each bin, the point of the coarse phase below it, and how far on to the next."""
        place = np.arange(self.bins.start, self.bins.stop) * self.phase_size / self.size
        below = np.minimum(place.astype(np.intp), self.phase_size // 2 - 1)
        return below, (place - below).astype(np.float32)


@lru_cache(maxsize=8)
def plan_for(
    settings: TransformSettings, step: float, samples: int, centres: tuple[int, ...]
) -> TransformPlan:
    _check(settings)
    reach, phase_reach, single_sided = _extent(settings, step, samples, centres)
    size = max(settings.zero_filling, 2) * _power_of_two_above(reach)
    spacing = 1 / (size * step)
    bins = _bins(settings, spacing, size)
    ramp_reach = phase_reach if single_sided else 0
    weights = _weights(settings.apodization, reach, settings.edge_taper, ramp_reach)
    return TransformPlan(
        centres,
        weights=weights * (2 * step * settings.scale),
        phase_weights=_weights("blackman-harris-3", abs(phase_reach), 0.0, 0),
        size=size,
        phase_size=_power_of_two_above(2 * abs(phase_reach)),
        bins=bins,
        wavenumber=settings.true_wavenumber(np.arange(bins.start, bins.stop) * spacing),
        resolution=RESOLUTION_TIMES_PATH / (reach * step),
        single_sided=single_sided,
    )


def _check(settings: TransformSettings) -> None:
    for key, choices in (("apodization", WINDOWS), ("phase", _PHASE_MODES)):
        if getattr(settings, key) not in choices:
            raise InputError(
                f"the {key} '{getattr(settings, key)}' is not supported. "
                f"Set the {key} to one of: {', '.join(choices)}."
            )
    if not 1 <= settings.zero_filling <= _MOST_ZERO_FILLING:
        raise InputError(f"zero filling must be from 1 to {_MOST_ZERO_FILLING}.")
    for resolution in (settings.resolution, settings.phase_resolution):
        if resolution is not None and not 0 < resolution < math.inf:
            raise InputError("a resolution must be a positive number of cm-1.")


def _extent(
    settings: TransformSettings, step: float, samples: int, centres: tuple[int, ...]
) -> tuple[int, int, bool]:
    """Samples used on each side for the spectrum and for the phase, and if one side is short.

    The second is negative when the long side comes before the centre.
    """

    def samples_for(resolution: float) -> int:
        return math.floor(RESOLUTION_TIMES_PATH / (resolution * step) + 1e-9) - 1

    before, after = min(centres), samples - 1 - max(centres)
    short, long = sorted((before, after))
    if short < _FEWEST_SAMPLES_PER_SIDE:
        raise InputError(
            "the centre burst lies at the very end of the scan, so its phase cannot be measured."
        )
    reach = short if short >= _DOUBLE_SIDED * long else long
    if settings.resolution is not None:
        reach = samples_for(settings.resolution)
        if reach > 1.02 * long:
            raise InputError(
                f"the scan is too short for a resolution of {settings.resolution:g} cm-1. "
                f"The finest that it allows is {RESOLUTION_TIMES_PATH / (long * step):.3g}."
            )
    phase_reach = min(samples_for(settings.phase_resolution), short, reach)
    if phase_reach < _FEWEST_SAMPLES_PER_SIDE:
        raise InputError("the resolution is so coarse that no data remain.")
    return reach, phase_reach if after >= before else -phase_reach, short < _DOUBLE_SIDED * reach


def _bins(settings: TransformSettings, spacing: float, size: int) -> slice:
    low, high = settings.range or (0, size // 2 * spacing)
    ends = np.array([low, high], float)
    if settings.range and settings.dispersion:
        reached = settings.true_wavenumber(np.array([0, size // 2 * spacing]))
        ends = settings.nominal_wavenumber(ends.clip(*reached))
    first = max(math.ceil(ends[0] / spacing - 1e-9), 0)
    last = min(math.floor(ends[1] / spacing + 1e-9), size // 2)
    if last <= first:
        raise InputError(
            f"no data in the range {low:g}:{high:g} cm-1; "
            f"the interferogram covers 0:{size // 2 * spacing:.0f}."
        )
    return slice(first, last + 1)


def _power_of_two_above(number: int) -> int:
    return 1 << int(number).bit_length()


@lru_cache(maxsize=8)
def _weights(apodization: str, reach: int, edge_taper: float, ramp_reach: int) -> Array:
    """The weight of each sample from -reach to +reach."""
    offset = np.arange(-reach, reach + 1)
    weights = window(apodization)(np.abs(offset) / reach)
    if tapered := int(reach * edge_taper):
        weights = weights * np.minimum((reach - np.abs(offset)) / tapered, 1)
    if ramp_reach:
        # Samples measured on both sides count once, the rest twice, with a smooth passage.
        v = np.clip(offset / ramp_reach, -1, 1)
        weights = weights * (1 + (5 * v**3 - 3 * v**5) / 2)
    return weights
