"""How far a calibrated spectrum lies from a reference, window by window."""

from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.axis.profiles import STEP, reference_profile, trace_profile

_FARTHEST = 0.7  # cm-1: less than the spacing of the lines in most bands


@dataclass(frozen=True)
class LocalShift:
    """``shift`` is the spectrum's wavenumber minus the reference's, around ``centre`` (cm-1).

    It means little where ``correlation`` is below about 0.8.
    """

    centre: float
    shift: float
    correlation: float


def local_shifts(
    wavenumber: Array, intensity: Array, reference: Spectrum, window: float = 6.0
) -> tuple[LocalShift, ...]:
    """Windows that are mostly blank, or that fit best beyond 0.7 cm-1, are left out."""
    wavenumber, intensity = np.asarray(wavenumber, float), np.asarray(intensity, float)
    if wavenumber.ndim != 1 or wavenumber.shape != intensity.shape:
        raise InputError("Wavenumbers and intensities must be two lists of one length.")
    if not window >= 1:
        raise InputError(f"The window must be at least 1 cm-1 wide, not {window:g}.")
    known = np.isfinite(wavenumber) & np.isfinite(intensity)
    wavenumber, first = np.unique(wavenumber[known], return_index=True)
    if wavenumber.size < 10 or np.ptp(wavenumber) < window:
        return ()
    span = float(np.ptp(wavenumber))
    trace = trace_profile(wavenumber, intensity[known][first], np.ones(first.size, bool), span)
    other = reference_profile(reference, (wavenumber[0] - 3, wavenumber[-1] + 3))
    trials = np.linspace(-_FARTHEST, _FARTHEST, 561)
    found = []
    for centre in wavenumber[0] + span % window / 2 + window * (np.arange(span // window) + 0.5):
        inside = trace.valid & (np.abs(trace.grid - centre) <= window / 2)
        if inside.sum() * STEP < window / 2:
            continue
        own, moved = trace.pattern[inside], other.pattern_at(trace.grid[inside] - trials[:, None])
        likeness = moved @ own / np.sqrt((moved**2).sum(axis=1) * (own @ own) + 1e-30)
        best = int(likeness.argmax())
        if 0 < best < trials.size - 1:
            found.append(LocalShift(float(centre), float(trials[best]), float(likeness[best])))
    return tuple(found)
