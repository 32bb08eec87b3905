"""What a spectrometer makes of a finely resolved spectrum."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ftirlab.core.arrays import Array
from ftirlab.physics.apodization import width_times_path, window


@dataclass(frozen=True)
class LineShape:
    """An instrument line shape.

    Attributes
    ----------
    form
        The apodization that produces it: ``boxcar`` gives a sinc, ``triangular`` a sinc squared.
    width
        Full width at half maximum of that form alone, cm-1.
    shift, stretch, pivot
        A line at the pivot shows ``shift`` cm-1 above its true position, and one elsewhere by
        ``stretch`` times its distance from the pivot more.
    efficiency
        Of the modulation at the greatest path difference. It falls linearly from 1.
    phase
        The phase error, rad, which makes lines lopsided.
    zero_offset
        The transmittance that an opaque line shows.
    smear
        The width over which the field of view spreads a line, cm-1.
    """

    form: str
    width: float
    shift: float = 0.0
    stretch: float = 0.0
    pivot: float = 0.0
    efficiency: float = 1.0
    phase: float = 0.0
    zero_offset: float = 0.0
    smear: float = 0.0

    @classmethod
    def of_path(cls, form: str, greatest_path: float) -> "LineShape":
        """The line shape of an ideal interferometer that scans to this path difference (cm)."""
        return cls(form, width_times_path(form) / greatest_path)

    @property
    def path(self) -> float:
        """The greatest path difference, cm."""
        return width_times_path(self.form) / self.width

    @property
    def offset(self) -> float:
        """The shift at 0 cm-1. A wrong laser wavenumber or a wide field of view leaves none."""
        return self.shift - self.stretch * self.pivot

    def modulation(self, u: Array) -> Array:
        """The weight of each path difference, given as a fraction of the greatest."""
        weights = window(self.form)(u) * (1 - (1 - self.efficiency) * u) * (1 - self.zero_offset)
        if self.smear:
            weights = weights * np.sinc(u * self.path * self.smear)
        return np.asarray(weights * np.exp(1j * self.phase * (u > 0)) if self.phase else weights)


class Convolver:
    """Applies line shapes to spectra on an even, fine grid, which are zero beyond its ends.

    It works in steps, so that a fit which changes only the line shape or the axis repeats fewer.
    """

    def __init__(self, fine_wavenumber: Array) -> None:
        self._start = float(fine_wavenumber[0])
        self._step = float(fine_wavenumber[-1] - self._start) / (fine_wavenumber.size - 1)
        # The padding keeps the slow wings of a sinc from wrapping around.
        self._size = fft.next_fast_len(int(1.5 * fine_wavenumber.size), real=True)
        self._path_step = 1 / (self._size * self._step)

    def to_path(self, values: Array) -> Array:
        """The interferogram of a spectrum, or of each row."""
        return np.asarray(fft.rfft(values, self._size))

    def to_instrument(self, interferogram: Array, shape: LineShape, wavenumber: Array) -> Array:
        """The absorption that the instrument shows at these wavenumbers."""
        return self.sampled(self.blurred(interferogram, shape), shape, wavenumber)

    def blurred(self, interferogram: Array, shape: LineShape) -> Array:
        """The same on an even grid of its own, which the shift and the stretch do not change."""
        reach = shape.path / self._path_step
        index = np.arange(min(int(reach) + 2, interferogram.shape[-1]))
        # The last sample counts in part, which keeps the result continuous in the width.
        weights = shape.modulation(np.minimum(index / reach, 1))
        weights = weights * np.clip(reach + 0.5 - index, 0, 1)
        # With 16 points to a wave, a cubic errs by 0.1 %. Where the window has faded the shortest
        # waves, half as many do; and lines that the instrument resolves have none.
        sharp = abs(weights[int(0.9 * index.size)]) > 0.5 and reach < index.size
        size = fft.next_fast_len((16 if sharp else 8) * index.size, real=True)
        size = size if sharp else min(size, self._size)
        weights = weights * (size / self._size)
        return np.asarray(fft.irfft(interferogram[..., : index.size] * weights, size))

    def sampled(self, blurred: Array, shape: LineShape, wavenumber: Array) -> Array:
        """What `blurred` gave, at the wavenumbers of an axis with this shift and stretch."""
        true = (wavenumber - shape.offset) / (1 + shape.stretch)
        position = (true - self._start) / self._step * (blurred.shape[-1] / self._size)
        return interpolate_cubic(blurred, position)

    def __call__(self, values: Array, shape: LineShape, wavenumber: Array) -> Array:
        return self.to_instrument(self.to_path(values), shape, wavenumber)


def interpolate_cubic(values: Array, position: Array) -> Array:
    """Four-point Lagrange interpolation along the last axis, at fractional indices."""
    index = np.floor(position).astype(int)
    t = position - index
    a, b, c, d = (values.take(index + k, axis=-1, mode="wrap") for k in (-1, 0, 1, 2))
    outer = t * (t - 1) / 6 * ((t + 1) * d - (t - 2) * a)
    return np.asarray(outer + (t + 1) * (t - 2) / 2 * ((t - 1) * b - t * c))
