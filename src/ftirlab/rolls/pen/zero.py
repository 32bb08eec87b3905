"""The row at which the pen stands when no light reaches the detector."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import label, median_filter
from scipy.signal import find_peaks

from ftirlab.core.arrays import Array, robust_sigma
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.ink import sample_strips
from ftirlab.rolls.pen.stroke import odd
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.straighten import PaperShape
from ftirlab.rolls.trace import Flag, Trace

_DRAWN_LINE_ERROR = 0.01  # of full scale: what it is on the one real roll at hand
_MOST_DRAWN_LINES = 4  # more are ruling
# With less room than this below the trace, the picture is cropped, and its edge is not the paper's.
_CROPPED = 0.05  # of the trace's height
_LOWEST_POINT = "the lowest point of the trace"


@dataclass(frozen=True)
class ZeroLevel:
    """``row`` and ``uncertainty`` are in pixels; ``source`` says what they were read from.

    On paper that is not flat, the level follows the ruling: ``row`` is on the flat ``paper``.
    """

    row: float
    uncertainty: float
    source: str
    warnings: tuple[str, ...] = ()
    full_row: float | None = None
    """The 100 % level, if the chart has one."""
    paper: PaperShape = field(default_factory=PaperShape)

    def on_sheet(self, column: Array) -> Array:
        return self.paper.sheet_row(column, self.row)


def find_zero(trace: Trace, sheet: Sheet) -> ZeroLevel:
    """The pen at rest at its lowest; else a drawn line below the trace; else the lowest point."""
    lowest, span = _lowest_and_span(trace)
    below = [row for row in _drawn_lines(trace, sheet) if row > lowest - 0.04 * span]
    resting = np.zeros(len(trace.row), dtype=bool)
    for stretch in rests(trace):
        resting[stretch] = True
    rest = trace.row[resting & (trace.flag != Flag.BRIDGED)]
    if len(rest):
        row = float(np.median(rest))
        independent = max(1.0, len(rest) / (4 * trace.pen_width))
        uncertainty = float(np.hypot(robust_sigma(rest) / np.sqrt(independent), 0.5))
        warnings = []
        if below and below[0] - row > 0.04 * span:
            warnings.append(
                Notice(
                    f"The pen rests at row {row:.0f}, which is taken as zero, but the nearest "
                    f"drawn line is at row {below[0]:.0f}. Check which of them is the zero.",
                    code="zero-in-doubt",
                    source="roll",
                )
            )
        return ZeroLevel(row, uncertainty, "the pen at rest", tuple(warnings))
    if below:
        warning = Notice(
            f"The pen never rests at zero, so the line drawn at row {below[0]:.0f} is taken as "
            "zero. Check that it is not a border.",
            code="zero-in-doubt",
            source="roll",
        )
        scale = span + below[0] - lowest
        return ZeroLevel(below[0], _DRAWN_LINE_ERROR * scale, "a drawn zero line", (warning,))
    warning = Notice(
        "The pen never rests at zero and no zero line is drawn. The lowest point is taken as "
        "zero, so the depths of lines are only relative.",
        code="no-zero",
        source="roll",
    )
    # The true zero may be anywhere between here and the edge of the paper.
    room = sheet.height - lowest
    if room < _CROPPED * span:
        room = span
    uncertainty = max(room / 3**0.5, trace.pen_width)
    return ZeroLevel(lowest, uncertainty, _LOWEST_POINT, (warning,))


def zero_after_change(zero: ZeroLevel, trace: Trace, sheet: Sheet) -> ZeroLevel:
    """A zero that was only the lowest point of the trace moves with that point."""
    if zero.source != _LOWEST_POINT:
        return zero
    found = find_zero(trace, sheet)
    return replace(zero, row=found.row, uncertainty=found.uncertainty)


def rests(trace: Trace) -> list[slice]:
    """The stretches at the lowest level that are flat, unlike the core of a line."""
    _, span = _lowest_and_span(trace)
    shortest = max(5 * trace.pen_width, 30)
    steady = median_filter(trace.row, odd(shortest), mode="nearest")
    low = steady > steady.max() - 0.03 * span
    tolerance = max(0.004 * span, 4 * robust_sigma((trace.row - steady)[low]))
    floors = label(steady > steady.max() - tolerance)[0]
    basins = label(steady > steady.max() - 9 * tolerance)[0]
    stretches = []
    # Nothing may lie far below zero, not even a line too narrow to survive the median.
    if trace.row.max() - steady.max() < 0.03 * span + tolerance and tolerance < 0.08 * span:
        for basin in np.unique(basins[floors > 0]):
            floor = (basins == basin) & (floors > 0) & (trace.flag != Flag.BRIDGED)
            # A parabola is a third as wide at one ninth of the depth.
            if floor.sum() >= max(shortest, 0.5 * np.sum(basins == basin)):
                first, last = np.flatnonzero(floor)[[0, -1]]
                stretches.append(slice(int(first), int(last) + 1))
    return stretches


def _lowest_and_span(trace: Trace) -> tuple[float, float]:
    lowest = float(median_filter(trace.row, 3).max())
    return lowest, lowest - float(np.percentile(trace.row, 1))


def _drawn_lines(trace: Trace, sheet: Sheet) -> list[float]:
    """Rows of the few level lines that are much darker than the ruling, from the top down."""
    grey = sample_strips(sheet)[:, ::8].mean(axis=2)
    profile = np.percentile(grey, 40, axis=1)
    darkness = np.median(profile) - profile
    rows, shape = find_peaks(darkness, height=25, prominence=25, width=(0, 5 * trace.pen_width))
    if not len(rows):
        return []
    height = shape["peak_heights"]
    drawn = height > 0.7 * height.max()
    if drawn.sum() > _MOST_DRAWN_LINES:
        return []
    centres = ((shape["left_ips"] + shape["right_ips"]) / 2)[drawn]
    return [float(row) for row in centres if np.mean(abs(trace.row - row) < trace.pen_width) < 0.3]
