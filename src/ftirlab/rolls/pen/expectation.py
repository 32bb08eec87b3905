"""What a reference spectrum expects of the pen, and how far the rest of the roll bears it out."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from ftirlab.core.arrays import Array, robust_sigma
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.pen.stroke import odd
from ftirlab.rolls.trace import Flag, Trace

# All were chosen on the tuning rolls of benchmarks/roll_ink.py.
_SURROUNDINGS = 3.0  # cm-1 on either side, over which the reference is scaled to the trace
_AXIS_SLACK = 0.03  # cm-1, the error of a good axis
_INDEPENDENT = 0.25  # cm-1 between points whose misfits count as separate evidence
_LEAST_MISFIT = 0.01  # of full scale; no reference is taken to be better
_DEPTH_ERROR = 0.1  # of a line's depth
_LEAST_UNLIKENESS, _SHAPE_WEIGHT = 0.1, 1.5
_POWERS = (0.25, 0.35, 0.5, 0.7, 1.0, 2.0, 4.0, 8.0)  # of the reference, for other air masses


@dataclass(frozen=True, eq=False)
class Expectation:
    """Heights are shares of ``full_scale``, one for each point of the trace, ``step`` cm-1 apart.

    A reference may lack whole lines. ``missing_lines`` is how deep those are elsewhere on the roll,
    so that the lack of one at a fork is no reason to erase it.
    """

    height: Array
    tolerance: Array
    missing_lines: float
    step: float
    zero_row: float
    full_scale: float

    def preference(self, rows: Array, rival: Array, place: Array) -> float:
        """For one stroke over another at these points, roughly as a natural logarithm of odds.

        Depths differ from one sky to the next, so the shape counts as well. It only adds to what
        the depths say: a flat stroke can have the shape of the weak lines beside a missing one.
        """
        if np.isnan(self.height[place]).any():
            return 0.0
        ours, theirs = ((self.zero_row - each) / self.full_scale for each in (rows, rival))
        by_depth = self._surprise(theirs, place) - self._surprise(ours, place)
        by_shape = np.log(self._unlikeness(theirs, place) / self._unlikeness(ours, place))
        evidence = by_depth + (by_depth > 0) * _SHAPE_WEIGHT * by_shape
        return float(evidence * len(place) * self.step / _INDEPENDENT)

    def _surprise(self, height: Array, place: Array) -> float:
        """Of the mean point, by Student's distribution with three degrees of freedom."""
        deeper, tolerance = self.height[place] - height, self.tolerance[place]
        scale = np.where(deeper > 0, np.maximum(tolerance, self.missing_lines), tolerance)
        return float(2 * np.mean(np.log1p((deeper / scale) ** 2 / 3)))

    def _unlikeness(self, height: Array, place: Array) -> float:
        """The share of a stroke's slopes that those of the reference explain at no scale."""
        slope, expected = gaussian_filter1d(
            [height, self.height[place]], _AXIS_SLACK / self.step, order=1, mode="nearest"
        )
        likeness = slope @ expected / (np.linalg.norm(slope) * np.linalg.norm(expected) + 1e-12)
        return float(1 - max(likeness, 0) ** 2 + _LEAST_UNLIKENESS)


def expect(
    reference: Spectrum, trace: Trace, wavenumber: Array, zero_row: float
) -> Expectation | None:
    """Learnt where the ink leaves no doubt. None if the reference covers no such point."""
    full_scale = float(zero_row - trace.row.min())
    height = (zero_row - trace.row) / full_scale
    known = np.isfinite(reference.values.real) & reference.valid
    model = np.interp(
        wavenumber, reference.wavenumber[known], reference.values.real[known], np.nan, np.nan
    )
    model = np.clip(model / np.nanmax(model, initial=1e-30), 0, None)
    trusted = np.isin(trace.flag, (Flag.SEEN, Flag.UPTICK, Flag.EDITED)) & np.isfinite(model)
    if not trusted.any():
        return None
    step = float(np.median(np.abs(np.diff(wavenumber))))
    expected = _scaled(model, height, trusted, max(int(_SURROUNDINGS / step), 1))
    misfit = (expected - height)[trusted]
    slope = maximum_filter1d(np.abs(np.gradient(np.nan_to_num(expected))), odd(0.1 / step))
    tolerance = np.sqrt(
        max(robust_sigma(misfit), _LEAST_MISFIT) ** 2
        + (slope * _AXIS_SLACK / step) ** 2
        + (_DEPTH_ERROR * (1 - expected)) ** 2
    )
    missing_lines = float(np.percentile(misfit, 99.5))
    return Expectation(expected, tolerance, missing_lines, step, zero_row, full_scale)


def _scaled(model: Array, height: Array, trusted: Array, reach: int) -> Array:
    """The reference at the air mass that fits best, under a continuum that follows the trace."""
    best, least = np.full(len(model), np.nan), np.inf

    def nearby(values: Array) -> Array:
        coarse = np.add.reduceat(np.where(trusted, values, 0), starts)
        smooth = gaussian_filter1d(coarse, reach / stride, mode="constant")
        return np.asarray(np.interp(np.arange(len(values)), starts + stride / 2, smooth))

    stride = max(reach // 10, 1)
    starts = np.arange(0, len(model), stride)
    shapes = (model**power for power in _POWERS)
    # On a roll that shows no zero, heights count from its lowest point.
    for shape in (each - floor for each in shapes for floor in (0, np.nanmin(each))):
        fitted = shape * nearby(shape * height) / np.maximum(nearby(shape**2), 1e-9)
        if (misfit := float(np.abs(fitted - height)[trusted].mean())) < least:
            best, least = fitted, misfit
    return best
