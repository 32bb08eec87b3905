"""From an interferogram to a spectrum."""

import math
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from ftirlab.analysis.scans import coadd, find_centre_burst
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, TransformSettings
from ftirlab.core.spectrum import SIGNAL, Spectrum
from ftirlab.physics.apodization import WINDOWS, window

PHASE_MODES = ("mertz", "power", "complex")
RESOLUTION_TIMES_PATH = 0.9
"""Bruker's convention: a resolution of r cm-1 scans to a path difference of 0.9 / r cm."""

_DOUBLE_SIDED = 0.9  # the shorter side reaches at least this part of the path that is used
_FEWEST_SAMPLES_PER_SIDE = 4
_MOST_ZERO_FILLING = 64
_CLIPPED_SAMPLES = 3
_FAINTEST_BURST = 5.5  # standard deviations of the whole sweep


def transform(interferogram: Interferogram, **changes: Any) -> Spectrum:
    """The single-channel spectrum, by the interferogram's own settings except for ``changes``.

    The keywords are the fields of `TransformSettings`. Scans are co-added for each direction;
    the directions are transformed apart, since their phases differ, and then averaged.
    """
    first, *others = transform_directions(interferogram, **changes)
    if not others:
        return first
    mean = (first.values + others[0].values) / 2
    warnings = first.warnings
    if np.iscomplexobj(mean) and np.abs(mean).sum() < 0.9 * np.abs(first.values).sum():
        warnings += (
            f"{first.name}: the forward and backward sweeps differ in phase, so they partly "
            "cancel in the complex spectrum. Transform one direction at a time.",
        )
    return replace(first, values=mean, warnings=warnings)


def transform_directions(interferogram: Interferogram, **changes: Any) -> list[Spectrum]:
    """Like `transform`, but with one spectrum for each direction of sweep, forward first."""
    name = interferogram.name
    settings = _checked(name, interferogram.settings, changes)
    averaged = coadd(interferogram)
    sweeps = _conditioned(averaged.sweeps, settings.nonlinearity)
    if not sweeps.any():
        raise InputError(f"{name}: the interferogram is flat. Is the detector cooled and lit?")
    centres = settings.centres or tuple(map(find_centre_burst, sweeps))
    only_noise = np.abs(sweeps[0]).max() < _FAINTEST_BURST * sweeps[0].std()
    if only_noise and settings.phase != "complex" and "centres" not in changes:
        centres = (sweeps.shape[1] // 2,) * len(sweeps)  # the highest sample means nothing
    if len(centres) != len(sweeps):
        raise InputError(f"{name}: {len(sweeps)} directions of sweep, but {len(centres)} centres.")
    reach, phase_reach, single_sided = _extent(interferogram, settings, centres)
    size = max(settings.zero_filling, 2) * _power_of_two_above(reach)
    spacing = 1 / (size * interferogram.step)
    bins = _bins(name, settings, spacing, size)

    shape = (settings.apodization, reach, settings.edge_taper, phase_reach if single_sided else 0)
    resolution = RESOLUTION_TIMES_PATH / (reach * interferogram.step)
    metadata = {
        **averaged.metadata,
        "apodization": settings.apodization,
        "resolution": resolution,
        "single_sided": single_sided,
        "centres": tuple(centres),
    }
    history = (f"transform: {settings.apodization}, {settings.phase}, {resolution:.3g} cm-1",)
    warnings = averaged.warnings + _doubts(interferogram, settings, single_sided, bool(only_noise))
    spectra = []
    for sweep, centre in zip(sweeps, centres, strict=True):
        values = _fourier(sweep, centre, _weights(*shape), size)[bins[0] : bins[-1] + 1]
        if settings.phase == "mertz":
            phase = _phase(sweep, centre, phase_reach, bins / size)
            values = values.real * np.cos(phase) + values.imag * np.sin(phase)
        elif settings.phase == "power":
            values = np.abs(values)
        values = values * (2 * interferogram.step * settings.scale)
        spectra.append(
            Spectrum(bins * spacing, values, SIGNAL, name, None, None, metadata, history, warnings)
        )
    return spectra


def _checked(name: str, own: TransformSettings, changes: dict[str, Any]) -> TransformSettings:
    if unknown := changes.keys() - {field.name for field in fields(own)}:
        raise InputError(f"The transform has no setting '{unknown.pop()}'.")
    settings = replace(own, **changes)
    for key, choices in (("apodization", WINDOWS), ("phase", PHASE_MODES)):
        if getattr(settings, key) not in choices:
            raise InputError(
                f"{name}: the {key} '{getattr(settings, key)}' is not supported. "
                f"Set the {key} to one of: {', '.join(choices)}."
            )
    if not 1 <= settings.zero_filling <= _MOST_ZERO_FILLING:
        raise InputError(f"{name}: zero filling must be from 1 to {_MOST_ZERO_FILLING}.")
    for resolution in (settings.resolution, settings.phase_resolution):
        if resolution is not None and not 0 < resolution < math.inf:
            raise InputError(f"{name}: a resolution must be a positive number of cm-1.")
    return settings


def _conditioned(sweeps: Array, nonlinearity: tuple[float, float] | None) -> Array:
    sweeps = sweeps - sweeps.mean(axis=1, keepdims=True, dtype=float)
    if nonlinearity is not None:
        gain, quadratic = nonlinearity
        sweeps = gain * sweeps * (1 + quadratic * sweeps)
        sweeps -= sweeps.mean(axis=1, keepdims=True)
    return np.asarray(sweeps)


def _extent(
    interferogram: Interferogram, settings: TransformSettings, centres: tuple[int, ...]
) -> tuple[int, int, bool]:
    """Samples used on each side for the spectrum and for the phase, and if one side is short.

    The second is negative when the long side comes before the centre.
    """

    def samples_for(resolution: float) -> int:
        return math.floor(RESOLUTION_TIMES_PATH / (resolution * interferogram.step) + 1e-9) - 1

    before, after = min(centres), interferogram.sweeps.shape[1] - 1 - max(centres)
    short, long = sorted((before, after))
    if short < _FEWEST_SAMPLES_PER_SIDE:
        raise InputError(
            f"{interferogram.name}: the centre burst lies at the very end of the scan, "
            "so its phase cannot be measured."
        )
    reach = short if short >= _DOUBLE_SIDED * long else long
    if settings.resolution is not None:
        reach = samples_for(settings.resolution)
        if reach > 1.02 * long:
            finest = RESOLUTION_TIMES_PATH / (long * interferogram.step)
            raise InputError(
                f"{interferogram.name}: the scan is too short for a resolution of "
                f"{settings.resolution:g} cm-1. The finest that it allows is {finest:.3g}."
            )
    phase_reach = min(samples_for(settings.phase_resolution), short, reach)
    if phase_reach < _FEWEST_SAMPLES_PER_SIDE:
        raise InputError(f"{interferogram.name}: the resolution is so coarse that no data remain.")
    return reach, phase_reach if after >= before else -phase_reach, short < _DOUBLE_SIDED * reach


def _bins(name: str, settings: TransformSettings, spacing: float, size: int) -> Array:
    low, high = settings.band or (0, size // 2 * spacing)
    first, last = math.ceil(low / spacing - 1e-9), math.floor(high / spacing + 1e-9)
    bins = np.arange(max(first, 0), min(last, size // 2) + 1)
    if bins.size < 2:
        raise InputError(
            f"{name}: no data in the range {low:g}:{high:g} cm-1; "
            f"the interferogram covers 0:{size // 2 * spacing:.0f}."
        )
    return bins


def _power_of_two_above(number: int) -> int:
    return 1 << number.bit_length()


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


def _fourier(sweep: Array, centre: int, weights: Array, size: int) -> Array:
    """Transform of the weighted samples around the centre, with the centre as origin."""
    reach = weights.size // 2
    before, after = min(reach, centre), min(reach, sweep.size - 1 - centre)
    rotated = np.zeros(size)
    rotated[: after + 1] = sweep[centre : centre + after + 1] * weights[reach : reach + after + 1]
    rotated[size - before :] = sweep[centre - before : centre] * weights[reach - before : reach]
    return np.asarray(fft.rfft(rotated, overwrite_x=True))


def _phase(sweep: Array, centre: int, phase_reach: int, frequency: Array) -> Array:
    """Mertz's low-resolution phase, at frequencies in cycles per sample."""
    reach = abs(phase_reach)
    size = _power_of_two_above(2 * reach)
    coarse = _fourier(sweep, centre, _weights("blackman-harris-3", reach, 0.0, 0), size)
    return np.asarray(np.interp(frequency, fft.rfftfreq(size), np.unwrap(np.angle(coarse))))


def _doubts(
    interferogram: Interferogram, settings: TransformSettings, single_sided: bool, only_noise: bool
) -> tuple[str, ...]:
    doubts = []
    sweeps = interferogram.sweeps
    at_a_limit = max(np.count_nonzero(sweeps == limit) for limit in (sweeps.min(), sweeps.max()))
    if _CLIPPED_SAMPLES <= at_a_limit < sweeps.size // 100:
        doubts.append(
            f"{interferogram.name}: the centre burst is clipped, which distorts the whole "
            "spectrum. Lower the gain or the aperture, and measure again."
        )
    if only_noise:
        doubts.append(
            f"{interferogram.name}: there is no centre burst, only noise. Is the detector cooled, "
            "and the beam free?"
        )
    if single_sided and settings.phase == "power":
        doubts.append(
            f"{interferogram.name}: the power spectrum of a single-sided scan has distorted "
            "lines. Use the Mertz phase correction."
        )
    return tuple(doubts)
