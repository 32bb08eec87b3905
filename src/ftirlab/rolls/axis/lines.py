"""Peak pairs: each line of the trace, placed on the reference by fitting its whole shape."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array
from ftirlab.rolls.axis.profiles import STEP, Profile, local_agreement, smooth

# Half of the window, and the blurs of trace and reference. Saturated lines need the broad set.
_NARROW, _BROAD = (0.56, 0.04, 0.04), (0.9, 0.15, 0.2)  # cm-1
# These, like the two sets above, were chosen by trial on the spectra that docs/figures.md scores. A
# line whose surroundings agree less with the reference may be a blend, and gets a larger error.
_NEIGHBOURHOOD, _BLEND = 1.2, 0.1  # cm-1
_FARTHEST = 0.2  # cm-1 that a line may lie from where the axis so far puts it
_LEAST_PROMINENCE = 0.4  # in the levelled pattern
_LEAST_LIKENESS, _LEAST_AGREEMENT = 0.8, 0.5
_BEST_SIGMA, _WORST_SIGMA = 0.004, 0.08  # cm-1


@dataclass(frozen=True, eq=False)
class Pairs:
    """``sigma`` is each wavenumber's expected error; ``picked`` marks those that were given."""

    position: Array
    wavenumber: Array
    sigma: Array
    picked: Array

    def __len__(self) -> int:
        return self.position.size

    def select(self, which: Array) -> "Pairs":
        return Pairs(*(column[which] for column in vars(self).values()))

    def joined(self, other: "Pairs") -> "Pairs":
        columns = zip(vars(self).values(), vars(other).values(), strict=True)
        both = Pairs(*(np.concatenate(two) for two in columns))
        return both.select(np.argsort(both.position))


def line_samples(trace: Profile) -> Array:
    """The samples at which the trace has a line."""
    peaks = find_peaks(trace.pattern, height=0, prominence=_LEAST_PROMINENCE, distance=6)[0]
    return np.asarray(peaks[trace.valid[peaks]])


def pair_lines(trace: Profile, reference: Profile, wavenumber: Array, peaks: Array) -> Pairs:
    """The lines among ``peaks`` that the reference has too, near where ``wavenumber`` puts them."""
    narrow = _fit_shapes(trace, reference, wavenumber, peaks, *_NARROW)
    broad = _fit_shapes(trace, reference, wavenumber, peaks, *_BROAD)
    shift, sigma = np.where(np.isfinite(narrow[1]), narrow, broad)
    # One line resembles any other, so its neighbours must agree too. Where they do not, the two
    # spectra differ in their blends, which moves the lines.
    agreement = local_agreement(trace, reference, wavenumber, _NEIGHBOURHOOD)[peaks]
    sigma = np.sqrt(sigma**2 + (_BLEND * (1 - agreement)) ** 2 + _BEST_SIGMA**2)
    pairs = Pairs(trace.grid[peaks], wavenumber[peaks] + shift, sigma, np.zeros(peaks.size, bool))
    return pairs.select((sigma < _WORST_SIGMA) & (agreement > _LEAST_AGREEMENT))


def _fit_shapes(
    trace: Profile,
    reference: Profile,
    wavenumber: Array,
    peaks: Array,
    half_window: float,
    own_blur: float,
    blur: float,
) -> Array:
    """Shift and sigma of each line, as two rows. Sigma is infinite where no shift fits."""
    offsets = np.arange(-round(half_window / STEP), round(half_window / STEP) + 1)
    samples = np.clip(peaks[:, None] + offsets, 0, trace.grid.size - 1)
    places = wavenumber[samples]
    seen = trace.valid[samples] & (samples == peaks[:, None] + offsets)
    seen &= np.interp(places, reference.grid, reference.valid, left=0, right=0) == 1
    taper = np.cos(np.pi / 2 * offsets / (offsets[-1] + 1))
    whole = (seen * taper).sum(axis=1) > 0.85 * taper.sum()
    weight = np.where(whole[:, None], seen, True) * taper

    # Broad neighbours that only one of the two has leave a sloping background, which is free.
    background = np.linalg.qr(weight[..., None] * np.vander(offsets / offsets[-1], 2))[0]

    def detail(values: Array) -> Array:
        weighted = (values * weight)[..., None]
        return np.asarray(weighted - background @ (background.transpose(0, 2, 1) @ weighted))[
            ..., 0
        ]

    def dot(first: Array, second: Array) -> Array:
        return np.asarray((first * second).sum(axis=-1))

    observed = detail(smooth(trace.depth, trace.valid, own_blur)[samples])
    shape = CubicSpline(reference.grid, smooth(reference.depth, reference.valid, blur))
    trials = np.linspace(-_FARTHEST, _FARTHEST, 21)
    models = detail(shape(places + trials[:, None, None]))
    likeness = dot(models, observed) / np.sqrt(
        dot(models, models) * dot(observed, observed) + 1e-60
    )
    best = np.clip(likeness.argmax(axis=0), 1, trials.size - 2)
    left, top, right = (likeness[best + side, np.arange(best.size)] for side in (-1, 0, 1))
    bend = np.maximum(2 * top - left - right, 1e-12)
    spacing = trials[1] - trials[0]
    shift = trials[best] + spacing * (right - left) / (2 * bend)
    misfit = np.maximum(1 - (top + (right - left) ** 2 / (8 * bend)) ** 2, 0)
    # The misfit is smooth, so a window holds about one independent sample of it.
    sigma = spacing * np.sqrt(misfit / bend)
    found = whole & (top > _LEAST_LIKENESS) & (top >= left) & (top >= right)
    return np.array([shift, np.where(found, sigma, np.inf)])
