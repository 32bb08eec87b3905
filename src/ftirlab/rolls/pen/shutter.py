"""Telling a closed shutter from a saturated line. Under both, the pen rests at zero.

A line reaches the pen through the spectrometer, so its flank is no steeper than the narrowest
lines of the same roll allow. A shutter is not bound by that.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.stroke import odd
from ftirlab.rolls.pen.zero import rests
from ftirlab.rolls.trace import Flag, Trace

# Steepness is the share of an edge's height that its steepest part would cover in one line width.
# A step seen through a Gaussian line shape has 0.94, the black bands of the built-in reference have
# up to 1.3, and a black Gaussian line seen through no line shape has about 2.1. At an end of the
# roll, where a shutter is expected, less is asked.
_TOO_STEEP_AT_AN_END, _TOO_STEEP_WITHIN = 1.4, 2.5
_STEEPEST_PART = 0.4  # of the edge's height
_LOWEST_EDGE, _SHALLOWEST_LINE, _TREMOR = 0.1, 0.06, 0.05  # of full scale
_FULL_EDGE = 0.4  # of full scale; a lower one may be the foot of a higher, and counts for less
_USUAL_LINE = 6.0  # pen widths, as on the real roll; for a trace without lines
_EDGE_REACH = 3.0  # line widths
_CODE = "shutter-in-doubt"


def flag_shutter(trace: Trace) -> Trace:
    """With every closed shutter flagged, from where it starts to close to where it is open."""
    flag, stretches = trace.flag.copy(), rests(trace)
    warnings = [each for each in trace.warnings if Notice.of(each).code != _CODE]
    height = (np.median(trace.row[stretches[0]]) if stretches else trace.row.max()) - trace.row
    line = _line_width(height, trace.pen_width)
    full_scale = float(height.max())
    for rest in stretches:
        sides = height[: rest.start][::-1], height[rest.stop :]
        at_an_end = [side.max(initial=0) < _TREMOR * full_scale for side in sides]
        edges = [_edge(side, line, full_scale) for side in sides]
        steepness = max(steepness for steepness, _ in edges)
        if steepness > (_TOO_STEEP_AT_AN_END if any(at_an_end) else _TOO_STEEP_WITHIN):
            before, after = (
                len(side) if ends else length + int(trace.pen_width)
                for side, ends, (_, length) in zip(sides, at_an_end, edges, strict=True)
            )
            flag[max(rest.start - before, 0) : rest.stop + after] = Flag.SHUTTER
        elif any(at_an_end) or steepness > _TOO_STEEP_AT_AN_END:
            warnings.append(
                Notice(
                    f"The pen rests at zero from column {trace.column[rest.start]} to "
                    f"{trace.column[rest.stop - 1]}. It gets there no faster than a saturated "
                    "line may, so this is kept as spectrum. If the shutter was closed, mask "
                    "that stretch and set the zero by hand.",
                    code=_CODE,
                    source="roll",
                )
            )
    # A pen that a shutter throws down may leave too little ink to be followed all the way.
    for end in (np.s_[:], np.s_[::-1]):
        rise = height[end] - height[end][0]
        steepness, length = _edge(rise, line, full_scale)
        at_once = rise[: int(line / 2)].max(initial=0) > _LOWEST_EDGE * full_scale
        if at_once and steepness > _TOO_STEEP_WITHIN:
            flag[end][: length + int(trace.pen_width)] = Flag.SHUTTER
    return replace(trace, flag=flag, warnings=tuple(warnings))


def _line_width(height: Array, pen: float) -> float:
    """The full width at half depth of the narrower lines, in columns."""
    steady = median_filter(height, odd(pen), mode="nearest")
    cores, lines = find_peaks(-steady, prominence=_SHALLOWEST_LINE * steady.max(), width=pen)
    unsaturated = lines["widths"][steady[cores] > _SHALLOWEST_LINE * steady.max()]
    return float(np.percentile(unsaturated, 30)) if len(unsaturated) else _USUAL_LINE * pen


def _edge(height: Array, line: float, full_scale: float) -> tuple[float, int]:
    """The steepness and the length of the rise from a rest. ``height`` starts at the rest."""
    foot = int(np.argmax(np.r_[height, np.inf] > _LOWEST_EDGE * full_scale))
    if foot == len(height):
        return 0.0, 0
    height = height[: foot + int(_EDGE_REACH * line)]
    climbed = np.maximum.accumulate(np.r_[0, height])
    levels = np.linspace(0.05, 0.95 - _STEEPEST_PART, 11) * climbed[-1]
    start, end = (
        np.interp(levels + part * climbed[-1], climbed, np.arange(len(climbed)))
        for part in (0, _STEEPEST_PART)
    )
    steepest = int(np.argmin(end - start))
    # The edge is over where the pen gains next to nothing in half a line width.
    ahead = np.minimum(np.arange(len(climbed)) + max(int(line / 2), 1), len(climbed) - 1)
    over = (climbed[ahead] - climbed < 0.02 * climbed[-1]) & (
        np.arange(len(climbed)) >= end[steepest]
    )
    length = int(np.argmax(over)) if over.any() else len(height)
    steepness = _STEEPEST_PART * line / max(float((end - start)[steepest]), 0.1)
    return steepness * min(climbed[-1] / (_FULL_EDGE * full_scale), 1), length
