"""The instrument's response: signal x (1 + k level) = gain x radiance + offset.

Signals are arrays of (direction of sweep, wavenumber), with a leading axis for several views.
They are complex when they come from interferograms. The level is the signal's integral over
the band: a detector's sensitivity falls with the total flux on it, at all wavenumbers alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftirlab.core.arrays import Array

LARGEST_NONLINEARITY = 0.6
"""The greatest change of gain, between the views, that is put down to the detector."""


@dataclass(frozen=True, eq=False)
class Response:
    gain: Array
    offset: Array
    k: float = 0.0

    @cached_property
    def inverse_gain(self) -> Array:
        return np.asarray(1 / self.gain)

    @cached_property
    def _shares(self) -> Array:
        weights = np.abs(self.gain) ** 2
        return np.asarray(weights / weights.sum(axis=0))

    def signals(self, radiances: Array) -> Array:
        """What a linear detector gives for each of several scenes."""
        return np.asarray(self.gain * radiances[:, None] + self.offset)

    def linearize(self, signal: Array, level: float) -> Array:
        return signal * (1 + self.k * level)

    def complex_radiance(self, signal: Array, level: float) -> Array:
        """Of each direction. Its imaginary part is noise, if all is well."""
        return np.asarray((self.linearize(signal, level) - self.offset) * self.inverse_gain)

    def combine(self, by_direction: Array) -> Array:
        """The real part, averaged over the directions by the inverse of their noise."""
        if len(by_direction) == 1:
            return np.asarray(by_direction[0].real)
        return np.asarray((by_direction.real * self._shares).sum(axis=0))

    def radiance(self, signal: Array, level: float) -> Array:
        return self.combine(self.complex_radiance(signal, level))


def fit_line(signals: Array, radiances: Array) -> tuple[Array, Array]:
    """Gain and offset by least squares at each wavenumber; through two views, exactly."""
    mean = radiances.mean(axis=0)
    spread = radiances - mean
    squares = np.maximum((spread**2).sum(axis=0), np.finfo(float).tiny)
    gain = np.einsum("vdn,vn->dn", signals, spread) / squares
    gain = _never_zero(gain)
    return gain, signals.mean(axis=0) - gain * mean


def average_pairs(
    signals: Array, radiances: Array, pairs: Sequence[tuple[int, int]]
) -> tuple[Array, Array]:
    """Gain and offset from the mean slope and intercept of radiance against signal."""
    first, second = np.transpose(pairs)
    rise = signals[second] - signals[first]
    usable = rise != 0
    slopes = (radiances[second] - radiances[first])[:, None] / np.where(usable, rise, np.inf)
    intercepts = usable * (radiances[first][:, None] - slopes * signals[first])
    count = np.maximum(usable.sum(axis=0), 1)
    gain = count / _never_zero(slopes.sum(axis=0))
    return gain, -gain * intercepts.sum(axis=0) / count


def _never_zero(values: Array) -> Array:
    """Exports are rounded, which can leave two views exactly equal where the signal is weak."""
    return np.where(values == 0, 1e-30, values)


def fit_nonlinearity(signals: Array, levels: Array, radiances: Array) -> float:
    """The k that puts the views most nearly on a straight line, in radiance."""
    parts = []
    for scaled in (signals, signals * levels[:, None, None]):
        gain, offset = fit_line(scaled, radiances)
        parts.append((gain, scaled - offset - gain * radiances[:, None]))
    (gain, misfit), (extra_gain, extra_misfit) = parts
    # Minimize |misfit + k extra|^2 / (1 + k growth)^2, or shrinking the signals would pay.
    growth = np.vdot(gain, extra_gain).real / np.vdot(gain, gain).real
    mixed = np.vdot(misfit, extra_misfit).real
    own, extra = np.vdot(misfit, misfit).real, np.vdot(extra_misfit, extra_misfit).real
    return float((growth * own - mixed) / (extra - growth * mixed))
