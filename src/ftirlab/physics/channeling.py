"""Fringes from parallel surfaces in the beam, in the two forms that SFIT4 has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from ftirlab.core.arrays import Array

FringeModel: TypeAlias = Literal["PS", "IP"]
"""Phase-shifted reflection multiplies the spectrum; an interferogram perturbation adds to it."""


@dataclass(frozen=True)
class Beam:
    """One fringe, as SFIT4 describes it.

    Parameters
    ----------
    amplitude : float
        Half the swing, as a share of the continuum, at the window's first point.
    period : float
        From maximum to maximum, in cm-1.
    phase : float
        The wavenumber of a maximum, in cm-1.
    slope : float, default 0
        The amplitude's relative change, per cm-1.
    bend : float, default 0
        The square term of the amplitude's relative change, per (cm-1)^2. SFIT4 has none.
    drift : float, default 0
        The square term of the angle, in radians per (cm-1)^2. SFIT4 has none.

    References
    ----------
    SFIT4 v1.0.21, ``src/channel.f90``. https://github.com/NCAR/sfit-core-code

    Examples
    --------
    Two per mille at a window's start, and half as much again 10 cm-1 further on:

    >>> beam = ftirlab.Beam(amplitude=0.002, period=0.93, phase=900.0, slope=0.05)
    >>> round(beam.counted_from(10).amplitude, 6)
    0.003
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

    def counted_from(self, shift: float) -> "Beam":
        """The same fringe, for a window whose first point lies ``shift`` cm-1 higher."""
        # Where the amplitude passes through zero, a relative slope can only be very large.
        factor = 1 + (self.slope + self.bend * shift) * shift or 1e-9
        slope, bend = (self.slope + 2 * self.bend * shift) / factor, self.bend / factor
        return replace(self, amplitude=self.amplitude * factor, slope=slope, bend=bend)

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
    """Put fringes, a zero shift and a background on a transmittance, as SFIT4 does.

    Parameters
    ----------
    wavenumber : array
        In cm-1.
    transmittance : array
        At each wavenumber, from 0 to 1. It may be complex.
    beams : sequence of Beam
        The fringes.
    model : {"PS", "IP"}, default "PS"
        ``"PS"`` if the fringes multiply the spectrum, and ``"IP"`` if they add to it.
    origin : float, optional
        The wavenumber from which all slopes count, in cm-1. By default the first one.
    zero : float, default 0
        The shift of the zero level, as a share of the continuum.
    slope : float, default 0
        The background's relative change, per cm-1.
    curvature : float, default 0
        The square term of the background, per (cm-1)^2.

    Returns
    -------
    numpy.ndarray
        The spectrum, as a share of the continuum at ``origin``.

    References
    ----------
    SFIT4 v1.0.21, ``src/channel.f90`` and ``src/frwdmdl.f90``.
    https://github.com/NCAR/sfit-core-code

    Examples
    --------
    At a maximum, a minimum and a maximum. The last lies in a black line, where only IP shows it.

    >>> x, clear = np.array([900.0, 900.5, 901.0]), np.array([1.0, 1.0, 0.0])
    >>> beams = [ftirlab.Beam(0.01, period=1.0, phase=900.0)]
    >>> ftirlab.channeled(x, clear, beams, "PS").round(3)
    array([1.  , 0.98, 0.  ])
    >>> ftirlab.channeled(x, clear, beams, "IP").round(3)
    array([1.01, 0.99, 0.01])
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
