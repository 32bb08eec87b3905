"""How far a spectrum's axis is off, from where the lines of its gases lie."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from ftirlab.analysis.gas.mixture import Mixture
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.noise import moving_average
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import Spectrum, require_spectrum
from ftirlab.physics.line_shape import LineShape
from ftirlab.physics.lines import REFERENCE_TEMPERATURE

LARGEST_ERROR = 0.02
"""Of the wavenumber. A diode laser taken for another, or a rounded step, stays within it."""

_MOST_ELEMENTS = 3000  # of resolution in a range; finer detail only slows the search
_FEWEST_ELEMENTS = 12  # fewer match anything
_COARSENINGS = (1, 4, 16)  # for lines, for Q branches, and for whole bands
_KEPT_SCALES = 10  # features up to this many elements wide are compared; the rest is baseline
_UNCOVERED = 0.02  # of a pattern; the little that is left of it at an end is not blown up
_USUAL_SHIFT = 3e-4  # of the wavenumber: what a field of view of 25 mrad causes
# A match counts if it stands this far above those at other lags, of which there are up to 1e5,
# or if it explains this share of the detail, as for a regular band, whose other lags match too.
_STANDS_OUT, _EXPLAINS_MOST = 5.5, 0.55
_WORTH_A_FIT = 4.0  # lower, since a false match costs only the time of a fit
# In chi-squared: what any match must gain, an unusual one more, and one with an offset yet more.
_LEAST_GAIN, _UNUSUAL, _OFFSET = 25.0, 25.0, 20.0


@dataclass(frozen=True)
class AxisCorrection:
    """The error of an axis that shows a true wavenumber v at v (1 + stretch) + offset.

    `retrieve_gas` gives the one that it found as its result's ``axis``.

    Parameters
    ----------
    stretch : float
        As a fraction: 0.005 for an axis that reads 0.5 % too high.
    offset : float
        In cm-1.

    Examples
    --------
    >>> shown = ftirlab.Spectrum([1005, 2010], [0.2, 0.4])
    >>> ftirlab.AxisCorrection(stretch=0.005).apply(shown).wavenumber.round(3)
    array([1000., 2000.])
    """

    stretch: float = 0.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        if not (abs(self.stretch) <= 5 * LARGEST_ERROR and math.isfinite(self.offset)):
            raise InputError(
                f"No axis has a stretch of {self.stretch:g} and an offset of {self.offset:g} cm-1. "
                "The stretch is a fraction: write 0.005 for 0.5 %."
            )

    def shown(self, band: Band) -> Band:
        low, high = (each * (1 + self.stretch) + self.offset for each in band)
        return low, high

    def apply(self, spectrum: Spectrum) -> Spectrum:
        """The same values at their true wavenumbers."""
        require_spectrum(spectrum)
        step = f"axis corrected for a stretch of {self.stretch:.4g} and {self.offset:+.4g} cm-1"
        true = (spectrum.wavenumber - self.offset) / (1 + self.stretch)
        return replace(spectrum, wavenumber=true, history=(*spectrum.history, step))


class Match(NamedTuple):
    """One that is not ``sure`` could be noise, and only a fit can tell."""

    sure: bool
    gain: float
    axis: AxisCorrection


def find_axis(mixture: Mixture, pairs: Sequence[Pair], temperature: float) -> Match:
    """A first estimate, to half a line's width. It is no correction unless the lines call for one.

    The pairs are whole, since lines may have moved out of the windows.
    """
    span = mixture.windows[-1][1] - mixture.windows[0][0]
    # Half saturated, the weak lines count too.
    depths = np.array([gas.thin_depth(REFERENCE_TEMPERATURE) for gas in mixture.gases])
    patterns = mixture.convolver.to_path(np.tanh(2 * depths * mixture.unit_columns[:, None]))
    matches = [Match(False, -math.inf, AxisCorrection())]
    for pair in pairs:
        absorbed = _absorbed(pair, temperature)
        finest = max(2 * pair.step, span / _MOST_ELEMENTS)
        for width in (finest * each for each in _COARSENINGS):
            if span / width > _FEWEST_ELEMENTS:
                matches += _matches(mixture, patterns, pair, absorbed, width)
    return max(matches, key=lambda match: (match.sure, match.gain))


def _absorbed(pair: Pair, temperature: float) -> Array:
    """Roughly 1 - t. In emission, its size and even its sign hang on the gas's temperature."""
    lost = pair.background.values.real - pair.sample.values.real
    if pair.transmission:
        return np.asarray(np.clip(lost, -1, 1.2))
    return np.asarray(lost * np.sign(pair.background.values.real - pair.emitted(temperature)))


def _matches(
    mixture: Mixture, patterns: Array, pair: Pair, absorbed: Array, width: float
) -> Iterator[Match]:
    """For each offset, the gain of the best stretch, which is a lag in log(wavenumber)."""
    low, high = mixture.windows[0][0], mixture.windows[-1][1]
    log_step = width / 2 / high
    count, reach = int(math.log(high / low) / log_step), math.ceil(LARGEST_ERROR / log_step) + 1
    grid = low * np.exp(np.arange(-reach, count + reach) * log_step)
    true, lags = grid[reach:-reach], np.expm1(np.arange(-reach, reach + 1) * log_step)
    inside = np.any([(true >= first) & (true <= last) for first, last in mixture.windows], axis=0)
    expected = mixture.convolver.to_instrument(patterns, LineShape("gaussian", width), true)
    expected = _tamed(expected - moving_average(expected, 2 * _KEPT_SCALES)) * inside
    size = fft.next_fast_len(grid.size, real=True)
    kernels = fft.rfft(np.vstack([inside, expected]), size).conj()

    # At each lag, only that part of the gases' patterns counts which the spectrum covers.
    covered = fft.rfft(np.interp(grid, pair.wavenumber, np.isfinite(absorbed), 0, 0), size)
    products = fft.rfft(expected[:, None] * expected, size).conj()
    gram = fft.irfft(covered * products, size)[..., : lags.size].T
    unmixing = np.linalg.inv(gram + np.diag(_UNCOVERED * np.sum(expected**2, axis=1) + 1e-9))

    points = width / pair.step
    detail = moving_average(absorbed, round(points))
    detail = np.nan_to_num(detail - moving_average(absorbed, round(_KEPT_SCALES * points)))
    near = (pair.wavenumber > low) & (pair.wavenumber < high)
    detail = _tamed(detail, rms(detail[near]) if near.any() else 0.0)
    # The next offset moves the ends of the range by half a width against its middle.
    offset_step = width * mixture.pivot / (high - low)
    steps = round(LARGEST_ERROR * mixture.pivot / offset_step)
    for offset in np.arange(-steps, steps + 1) * offset_step:
        # Each offset is taken about the pivot, so that the lag alone says how far that has moved.
        tilted = grid + offset * (1 - grid / mixture.pivot)
        measured = np.interp(tilted, pair.wavenumber, detail, 0, 0)
        energy = fft.irfft(fft.rfft(measured**2, size) * kernels[0], size)[: lags.size]
        overlaps = fft.irfft(fft.rfft(measured, size) * kernels[1:], size)[:, : lags.size]
        shares = _explained(overlaps, unmixing, energy)
        # What several gases explain by chance varies less: for up to ten, by about this power.
        chance = np.mean(shares) / len(mixture) ** 0.7 + 1e-30
        # The mean holds the match itself. For mere noise, this multiple of the median equals it.
        noise = chance * np.median(shares) * (1 + 1.2 / len(mixture)) / (np.mean(shares) + 1e-30)
        if pair.transmission:
            shares = np.minimum(shares, _explained(np.maximum(overlaps, 0), unmixing, energy))
        unusual = (np.abs(lags) > _USUAL_SHIFT + width / mixture.pivot) | bool(offset)
        gains = -inside.sum() / 2 * np.log1p(-shares) - _UNUSUAL * unusual - _OFFSET * bool(offset)
        for best in sorted({int(np.argmax(gains)), int(np.argmax(shares))}):
            real = shares[best] > min(_STANDS_OUT**2 * chance, _EXPLAINS_MOST)
            if real or shares[best] > _WORTH_A_FIT**2 * noise:
                stretch = (1 + lags[best]) * (1 - offset / mixture.pivot) - 1
                axis = AxisCorrection(float(stretch), float(offset))
                yield Match(bool(real and gains[best] > _LEAST_GAIN), float(gains[best]), axis)


def _explained(overlaps: Array, unmixing: Array, energy: Array) -> Array:
    """At each lag, the share of the measured detail that the best sum of the gases explains."""
    explained = np.einsum("il,lij,jl->l", overlaps, unmixing, overlaps)
    return np.asarray(np.clip(explained / np.maximum(energy, 0.2 * energy.max() + 1e-30), 0, 0.99))


def _tamed(detail: Array, scale: float | None = None) -> Array:
    """With its peaks flattened, so that many lines must agree and not only the strongest."""
    size = np.sqrt(np.mean(detail**2, axis=-1, keepdims=True)) if scale is None else scale
    return np.asarray(np.tanh(detail / (2 * size + 1e-300)))
