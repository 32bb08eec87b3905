"""The final axis through the peak pairs, with its errors and the comparison of models."""

import math
from itertools import pairwise

import numpy as np

from ftirlab.core.arrays import Array, rms
from ftirlab.core.notice import Notice
from ftirlab.rolls.axis.curves import (
    PAIRS_NEEDED,
    Curve,
    describe_fit,
    fit_curve,
    held_out_residuals,
)
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.profiles import Profile, correlation
from ftirlab.rolls.axis.result import Axis, MatchedLine, Model, NoMatchError

_PEAK_ERROR = 0.01  # cm-1 between a line's minimum and its centre, from Makkor et al. (2025)
# The paper's speed wanders, so the error grows away from the lines. Chosen by trial.
_DRIFT, _BENDING = 0.008, 0.001  # least error per cm-1 from the nearest line, and per its square
# Halfway across such a gap, the two above give about 0.05 cm-1, five times a peak's error.
_LONG_GAP = 8.0  # cm-1


def assessed_axis(
    position: Array,
    lines: Pairs,
    model: Model,
    trace: Profile,
    reference: Profile,
    warnings: list[str],
) -> Axis:
    warnings = list(warnings)
    curves = {name: fit_curve(lines, name) for name, n in PAIRS_NEEDED.items() if len(lines) >= n}
    held_out = {name: held_out_residuals(lines, name) for name in curves}
    coarse = curves[model](trace.grid)
    backward = bool(lines.wavenumber[-1] < lines.wavenumber[0])
    if not (np.diff(coarse) * (-1 if backward else 1) > 0).all():
        raise NoMatchError(
            f"The {model} axis through these lines turns back on itself. "
            "Choose a simpler model, or pick pairs nearer to the ends."
        )
    uncertainty = _uncertainty(trace.grid, lines, curves[model], curves.get("flexible"))
    edges = np.sort(np.r_[coarse[trace.valid][:1], lines.wavenumber, coarse[trace.valid][-1:]])
    warnings.extend(
        Notice(
            f"No line fixes the axis between {low:.1f} and {high:.1f} cm-1; it is less certain "
            "there.",
            code="axis-without-lines",
            source="roll",
        )
        for low, high in pairwise(edges)
        if high - low > _LONG_GAP
    )
    error = rms(held_out[model])
    if math.isnan(error):
        warnings.append(
            Notice(
                "No pair is left over to check the axis with. Pick at least one more.",
                code="axis-unchecked",
                source="roll",
            )
        )
    elif "flexible" in held_out and error > max(2 * rms(held_out["flexible"]), 0.05):
        warnings.append(
            Notice(
                f"The {model} axis misses the lines by {error:.3f} cm-1, the flexible one by "
                f"{rms(held_out['flexible']):.3f}.",
                code="axis-too-stiff",
                source="roll",
            )
        )
    columns = (lines.position, lines.wavenumber, held_out[model], lines.picked)
    return Axis(
        wavenumber=np.interp(position, trace.grid, coarse),
        uncertainty=np.interp(position, trace.grid, uncertainty),
        model=model,
        backward=backward,
        correlation=correlation(trace.pattern, reference.pattern_at(coarse) * trace.valid),
        held_out_rms=error,
        combined_error=math.hypot(error, _PEAK_ERROR),
        lines=tuple(MatchedLine(*row) for row in zip(*(c.tolist() for c in columns), strict=True)),
        comparison=tuple(describe_fit(lines, n, curves[n], held_out[n]) for n in curves),
        warnings=tuple(warnings),
    )


def _uncertainty(grid: Array, lines: Pairs, curve: Curve, flexible: Curve | None) -> Array:
    """The fit's error, what the paper may have done between lines, and what the model misses."""
    wavenumber = curve(grid)
    at_lines = np.interp(lines.position, grid, wavenumber)
    after = np.searchsorted(lines.position, grid)
    left, right = (
        np.abs(wavenumber - np.r_[np.inf, at_lines, np.inf][after + side]) + 1e-9 for side in (0, 1)
    )
    distance = 1 / (1 / left + 1 / right)
    speed = np.gradient((flexible or curve)(grid))[(after > 0) & (after < len(lines))]
    drift = max(_DRIFT, speed.std() / abs(speed.mean())) if speed.size else _DRIFT
    variance = curve.sigma(grid) ** 2 + (drift * distance + _BENDING * distance**2) ** 2
    if flexible is not None:
        variance += (wavenumber - flexible(grid)) ** 2
    return np.asarray(np.sqrt(variance + _PEAK_ERROR**2))
