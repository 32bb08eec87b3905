"""Fringes from parallel surfaces in the beam, in the two forms that SFIT4 has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ftirlab.core.arrays import Array

FringeModel: TypeAlias = Literal["PS", "IP"]
"""Phase-shifted reflection multiplies the spectrum; an interferogram perturbation adds to it."""


@dataclass(frozen=True)
class Beam:
    """One fringe.

    Attributes
    ----------
    amplitude
        Half the swing, as a share of the continuum, at the window's first point.
    period
        From maximum to maximum, cm-1.
    phase
        The wavenumber of a maximum, cm-1.
    slope
        The amplitude's relative change per cm-1.
    bend, drift
        Beyond SFIT4's model: the square terms of the relative amplitude and of the angle.
    """

    amplitude: float
    period: float
    phase: float
    slope: float = 0.0
    bend: float = 0.0
    drift: float = 0.0

    def envelope(self, wavenumber: Array, origin: float) -> Array:
        offset = wavenumber - origin
        return np.asarray(self.amplitude * (1 + (self.slope + self.bend * offset) * offset))

    def angle(self, wavenumber: Array) -> Array:
        offset = wavenumber - self.phase
        return np.asarray((2 * math.pi / self.period + self.drift * offset) * offset)


def channeled(
    wavenumber: Array,
    transmittance: Array,
    beams: Sequence[Beam],
    model: FringeModel = "PS",
    *,
    origin: float | None = None,
    zero: float = 0.0,
    slope: float = 0.0,
    curvature: float = 0.0,
) -> Array:
    """The spectrum with fringes, a zero shift and a background. ``transmittance`` may be complex.

    All slopes count from ``origin``, by default the first wavenumber.
    """
    x = np.asarray(wavenumber, dtype=float)
    origin = float(x[0]) if origin is None else origin
    waves = sum(beam.envelope(x, origin) * np.exp(1j * beam.angle(x)) for beam in beams)
    if model == "PS":
        seen = transmittance * (1 + waves - sum(beam.envelope(x, origin) for beam in beams))
    else:
        seen = transmittance + waves
    background = (1 + slope * (x - origin) + curvature * (x - origin) ** 2) / (1 + zero)
    return np.asarray(background * (np.real(seen) + zero))
