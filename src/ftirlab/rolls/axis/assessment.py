"""The final axis through the peak pairs, with its errors and the comparison of models."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ftirlab.core.arrays import Array, rms
from ftirlab.core.notice import Notice
from ftirlab.rolls.axis.breaks import Misplaced, misplaced_stretches
from ftirlab.rolls.axis.curves import PAIRS_NEEDED, describe_fit, fit_curve, held_out_residuals
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.matching import Matched
from ftirlab.rolls.axis.profiles import correlation
from ftirlab.rolls.axis.result import Axis, MatchedLine, Model, NoMatchError
from ftirlab.rolls.axis.wander import Curve

_PEAK_ERROR = 0.01  # cm-1 between a line's minimum and its centre, from Makkor et al. (2025)
# The next three were chosen on the tuning half of the drafts (see docs/figures.md).
# Neighbouring lines share their errors, of blends and of the paper, so these do not average out.
_SHARED = 0.35  # of the held-out error
# However even the paper ran between the lines, it may slip beyond them.
_DRIFT = 0.008  # cm-1 for each cm-1 from the nearest line
# A reference whose correlation is lower by this has 1/e of the winner's say.
_RIVAL_SCALE = 0.1
_LONG_GAP = 8.0  # cm-1: halfway across, the error is about five times a peak's
_TOO_STIFF = 0.05  # cm-1 of held-out error, below which any model will do
_GRID_POINTS = 2000  # for an axis without a match, which has no profile to take a grid from


def assessed_axis(
    position: Array, lines: Pairs, model: Model, found: Sequence[Matched], warnings: Sequence[str]
) -> Axis:
    """``found`` are the matches with each reference, the best first; none for pairs alone."""
    extent = float(position[0]), float(position[-1])
    grid = found[0].trace.grid if found else np.linspace(*extent, _GRID_POINTS)
    possible = [name for name, needed in PAIRS_NEEDED.items() if len(lines) >= needed]
    curves = {name: fit_curve(lines, name, extent) for name in possible}
    held_out = {name: held_out_residuals(lines, name, curves[name]) for name in curves}
    coarse = curves[model](grid)
    backward = bool(lines.wavenumber[-1] < lines.wavenumber[0])
    if not (np.diff(coarse) * (-1 if backward else 1) > 0).all():
        raise NoMatchError(
            f"The {model} axis through these lines turns back on itself. "
            "Choose a simpler model, or pick pairs nearer to the ends."
        )
    error, flexible_error = rms(held_out[model]), rms(held_out["flexible"])
    flexible = curves["flexible"](grid)
    misplaced = misplaced_stretches(found[0].trace, found[0].profile, flexible) if found else []
    variance = (
        _own_variance(grid, lines, curves["flexible"], held_out["flexible"])
        + _rivals_variance(grid, flexible, found)
        + _steps_variance(grid, lines, misplaced)
        + (coarse - flexible) ** 2
    )
    likeness, drawn = math.nan, coarse
    if found:
        trace, reference = found[0].trace, found[0].profile
        likeness = correlation(trace.pattern, reference.pattern_at(coarse) * trace.valid)
        drawn = coarse[trace.valid]
    columns = (lines.position, lines.wavenumber, held_out[model], lines.picked)
    return Axis(
        wavenumber=np.interp(position, grid, coarse),
        uncertainty=np.interp(position, grid, np.sqrt(variance)),
        model=model,
        backward=backward,
        correlation=likeness,
        held_out_rms=error,
        combined_error=math.hypot(error, _PEAK_ERROR),
        lines=tuple(MatchedLine(*row) for row in zip(*(c.tolist() for c in columns), strict=True)),
        comparison=tuple(describe_fit(lines, n, curves[n], held_out[n]) for n in curves),
        warnings=(
            *warnings,
            *(_about_a_step(each, coarse) for each in misplaced),
            *_about_gaps(np.r_[drawn[0], lines.wavenumber, drawn[-1]]),
            *_about_the_model(model, error, flexible_error),
        ),
        reference=found[0].reference.name if found else None,
        matched=found[0].reference if found else None,
    )


def _own_variance(grid: Array, lines: Pairs, curve: Curve, held_out: Array) -> Array:
    """The fit's error, what the lines' errors share, and what the paper may do away from them."""
    wavenumber = curve(grid)
    at_lines = np.r_[np.inf, curve(lines.position), np.inf]
    after = np.searchsorted(lines.position, grid)
    left, right = (np.abs(wavenumber - at_lines[after + side]) + 1e-9 for side in (0, 1))
    distance = 1 / (1 / left + 1 / right)
    found = held_out[~lines.picked]
    shared = _SHARED * rms(found) if found.size else 0.0
    return np.asarray(
        curve.sigma(grid) ** 2 + shared**2 + (_DRIFT * distance) ** 2 + _PEAK_ERROR**2
    )


def _rivals_variance(grid: Array, wavenumber: Array, found: Sequence[Matched]) -> Array:
    """How far another reference, which might as well have won, is sure of another axis."""
    variance = np.zeros(grid.size)
    for rival in found[1:]:
        say = math.exp((rival.likeness - found[0].likeness) / _RIVAL_SCALE)
        excess = (rival.curve(grid) - wavenumber) ** 2 - rival.curve.sigma(grid) ** 2
        variance = np.maximum(variance, say / (1 + say) * excess)
    return variance


def _steps_variance(grid: Array, lines: Pairs, misplaced: Sequence[Misplaced]) -> Array:
    """Two sigma reach the other place. The doubt goes on to the next line on either side."""
    variance = np.zeros(grid.size)
    for each in misplaced:
        places = grid[each.samples]
        left = lines.position[lines.position < places[0]].max(initial=-np.inf)
        right = lines.position[lines.position > places[-1]].min(initial=np.inf)
        shift = np.interp(grid, places, each.shift) * ((grid > left) & (grid < right))
        variance = np.maximum(variance, (shift / 2) ** 2)
    return variance


def _about_a_step(stretch: Misplaced, wavenumber: Array) -> Notice:
    low, high = np.sort(wavenumber[stretch.samples[[0, -1]]])
    return Notice(
        f"Between {low:.1f} and {high:.1f} cm-1, the trace fits the reference better up to "
        f"{np.abs(stretch.shift).max():.1f} cm-1 away. Paper may be missing nearby, as in a fold "
        "or a cut, or the drive may have stalled. If so, digitize the two parts apart. If not, "
        "the reference lacks lines there.",
        code="axis-stepped",
        source="roll",
    )


def _about_gaps(fixed: Array) -> list[Notice]:
    return [
        Notice(
            f"No line fixes the axis between {low:.1f} and {high:.1f} cm-1; it is less certain "
            "there.",
            code="axis-without-lines",
            source="roll",
        )
        for low, high in pairwise(np.sort(fixed))
        if high - low > _LONG_GAP
    ]


def _about_the_model(model: Model, error: float, flexible_error: float) -> list[Notice]:
    if math.isnan(error):
        text = "No pair is left over to check the axis with. Pick at least one more."
        return [Notice(text, code="axis-unchecked", source="roll")]
    if error > max(2 * flexible_error, _TOO_STIFF):
        text = (
            f"The {model} axis misses the lines by {error:.3f} cm-1, the flexible one by "
            f"{flexible_error:.3f}."
        )
        return [Notice(text, code="axis-too-stiff", source="roll")]
    return []
