"""What the digitizer made of a roll."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice
from ftirlab.core.plots import WAVENUMBER_AXIS, Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.spectrum import TRANSMITTANCE, Spectrum
from ftirlab.rolls.axis import Axis
from ftirlab.rolls.edits import doubtful_places
from ftirlab.rolls.overlay import flag_colour
from ftirlab.rolls.pen import ZeroLevel
from ftirlab.rolls.pen.stroke import odd
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import GUESSED, Flag, Trace

_TOWERING = 0.015  # of full scale; chosen on the tuning rolls of benchmarks/roll_ink.py
_SPIKE = 0.05  # of full scale; the tip of the real roll's maximum rises by less than 0.01
_PAST_A_LEVEL = 0.03  # of full scale; the real roll's resting pen trembles by 0.02
_ROUGH = 5.0  # times the usual uncertainty, as where an uptick was left in


def normalized(trace: Trace, zero: ZeroLevel) -> tuple[Array, Array]:
    """Intensity and its uncertainty for each column: zero level 0, and maximum or 100 % level 1."""
    at_a_break = zero.paper.is_unsure(trace)
    trace = zero.paper.flatten(trace)
    top, full_error = _maximum(trace, zero, at_a_break)
    full_scale = zero.row - top
    if full_scale < trace.pen_width:
        raise InputError(
            f"The trace nowhere rises above its zero level, row {zero.row:.0f}. "
            "Rows count from the top."
        )
    if zero.full_row is not None:
        # A row alone does not say where along a wandering chart it was read.
        full_rows = zero.paper.flat_row(trace.column, zero.full_row)
        full_scale = zero.row - np.median(full_rows)
        full_error = np.hypot(trace.pen_width / 2, full_rows.std())
        if full_scale < trace.pen_width:
            raise InputError(
                f"The 100 % level, row {zero.full_row:.0f}, must lie above the zero level, row "
                f"{zero.row:.0f}. Rows count from the top. If the chart lies upside down, turn it."
            )
    intensity = (zero.row - trace.row) / full_scale
    levels = np.hypot(zero.uncertainty * (1 - intensity), full_error * intensity)
    return intensity, np.hypot(trace.uncertainty, levels) / full_scale


def doubts_about_levels(trace: Trace, zero: ZeroLevel) -> list[Notice]:
    """A level that the trace clearly passes is doubted. One that leaves no spectrum is refused."""
    intensity, uncertainty = normalized(trace, zero)
    beyond = {"below the zero level": -intensity}
    if zero.full_row is not None:
        beyond["above the 100 % level"] = intensity - 1
    return [
        Notice(
            f"The trace goes {where} by up to {100 * excess[passes].max():.0f} % of full scale. "
            "Check that level: if it is misplaced, every intensity is wrong.",
            code="level-passed",
            source="roll",
        )
        for where, excess in beyond.items()
        if (passes := excess > _PAST_A_LEVEL + 3 * uncertainty).sum() > trace.pen_width
    ]


def _maximum(trace: Trace, zero: ZeroLevel, at_a_break: Array) -> tuple[float, float]:
    """Its row and uncertainty. No note, spike or edge of a tear may scale the whole roll."""
    rough = trace.uncertainty > _ROUGH * np.median(trace.uncertainty)
    guessed = np.isin(trace.flag, GUESSED) | rough
    without_spikes = _without_spikes(trace, zero)
    row = without_spikes + 3 * trace.uncertainty * at_a_break
    highest = float(row.min())
    surely_reached = float((row + 3 * trace.uncertainty * guessed).min())
    left_out = highest - float(without_spikes.min())
    doubt = surely_reached - highest
    towers = _TOWERING * (zero.row - highest) < doubt < zero.row - highest - trace.pen_width
    return surely_reached if towers else highest, float(np.hypot(doubt / 2, left_out / 3))


def _without_spikes(trace: Trace, zero: ZeroLevel) -> Array:
    """The rows. What rises far and is narrower than two pens, such as the scan's edge, is cut."""
    window = odd(4 * trace.pen_width)
    sustained = median_filter(trace.row.astype(float), window, mode="constant", cval=zero.row)
    full_scale = zero.row - sustained.min()
    spikes = maximum_filter1d(sustained.min() - trace.row > _SPIKE * full_scale, window)
    # A chart of narrow peaks on a bare zero has nothing else to be scaled by.
    is_all_spikes = full_scale < 0.5 * (zero.row - trace.row.min())
    return trace.row if is_all_spikes else np.where(spikes, sustained, trace.row)


def spectrum_columns(trace: Trace, zero: ZeroLevel, axis: Axis) -> dict[str, Array]:
    """Those of ``spectrum.csv``, by rising wavenumber."""
    intensity, uncertainty = normalized(trace, zero)
    order = np.argsort(axis.wavenumber)
    return {
        "wavenumber": axis.wavenumber[order],
        "intensity" if zero.full_row is None else TRANSMITTANCE: intensity[order],
        "uncertainty": uncertainty[order],
        "flag": trace.flag[order],
        "wavenumber_uncertainty": axis.uncertainty[order],
    }


def as_spectrum(
    columns: Mapping[str, Array], name: str, warnings: tuple[str, ...] = ()
) -> Spectrum:
    """A closed shutter is cut off at either end, and masked in between."""
    wavenumber, values, *_ = columns.values()
    shut = columns["flag"] == Flag.SHUTTER
    first, last = np.flatnonzero(~shut)[[0, -1]]
    kept = slice(first, last + 1)
    spectrum = Spectrum(
        wavenumber[kept],
        np.where(shut, np.nan, values)[kept],
        name=name,
        noise=columns["uncertainty"][kept],
        warnings=warnings,
    )
    return replace(spectrum, unit=TRANSMITTANCE) if TRANSMITTANCE in columns else spectrum


def describe_axis(axis: Axis) -> dict[str, Any]:
    return {
        "model": axis.model,
        "backward": axis.backward,
        "correlation": axis.correlation,
        "held_out_rms": axis.held_out_rms,
        "combined_error": axis.combined_error,
        "largest_uncertainty": float(axis.uncertainty.max()),
        "lines": [asdict(line) for line in axis.lines],
        "comparison": [asdict(row) for row in axis.comparison],
    }


@dataclass(frozen=True, eq=False, repr=False)
class Digitized(Presentable):
    """A digitized roll. `spectrum` gives its spectrum, and `plot` draws it with its flags.

    Attributes
    ----------
    project : RollProject
        What it was made from.
    sheet : Sheet
        The stitched picture. It can be read for as long as the digitizer that made it is open.
    trace : Trace
        The ``row``, ``uncertainty`` and ``flag`` of the pen in each ``column``, in pixels.
    zero : ZeroLevel
        The ``row`` of no light, and the shape of the ``paper``.
    axis : Axis or None
        The ``wavenumber`` and ``uncertainty`` of each column, and the ``combined_error``, in cm-1.
        None without a trustworthy match.
    reference : Spectrum or None
        What the trace was matched to.
    failure : str or None
        Why there is no axis.
    warnings : tuple of str
        What is in doubt.
    products : dict
        Those of all stages, by name.
    readings : dict of Estimate
        The numbers that stages from other packages gave.
    """

    project: RollProject
    sheet: Sheet
    trace: Trace
    zero: ZeroLevel
    axis: Axis | None = None
    reference: Spectrum | None = None
    failure: str | None = None
    warnings: tuple[str, ...] = ()
    products: Mapping[str, Any] = field(default_factory=dict)
    readings: Mapping[str, Estimate] = field(default_factory=dict)

    def columns(self) -> dict[str, Array]:
        """Those of ``spectrum.csv``, by rising wavenumber."""
        if self.axis is None:
            raise InputError(self.failure)
        return spectrum_columns(self.trace, self.zero, self.axis)

    def spectrum(self) -> Spectrum:
        return as_spectrum(self.columns(), self.sheet.name, self.warnings)

    def frame(self) -> Frame:
        """The spectrum for the stages that follow a bench, at the middle of the recording."""
        start, end = self.project.start, self.project.end
        time = (start.timestamp() + (end or start).timestamp()) / 2 if start else None
        return Frame(self.spectrum(), self.project.title or self.sheet.name, "sample", time=time)

    def as_plot(self) -> Plot:
        """Against the column if there is no axis. Points that were not simply seen are marked."""
        x = self.axis.wavenumber if self.axis else self.trace.column
        y, flags = normalized(self.trace, self.zero)[0], self.trace.flag
        marks = [
            Curve(
                flag.name.lower(),
                x[flags == flag],
                y[flags == flag],
                "marks",
                colour=flag_colour(flag),
            )
            for flag in Flag
            if flag != Flag.SEEN and flag in flags
        ]
        return Plot(
            self.project.title or self.sheet.name,
            "Intensity" if self.zero.full_row is None else "Transmittance",
            (Curve("trace", x, y), *marks),
            WAVENUMBER_AXIS if self.axis else "Column (px)",
        )

    def _summary(self) -> dict[str, object]:
        rows: dict[str, object] = {"Roll": self.project.title or self.sheet.name}
        if axis := self.axis:
            rows["Range"] = "{:.2f} to {:.2f} cm-1".format(*self.spectrum().band)
            rows["Axis from"] = axis.reference or f"{len(axis.lines)} pairs or ticks"
            if np.isfinite(axis.combined_error):
                rows["Combined error of the axis"] = f"{axis.combined_error:.2g} cm-1"
        else:
            rows["No axis"] = self.failure
        usual = np.median(normalized(self.trace, self.zero)[1])
        return rows | {
            "Median uncertainty": f"{100 * usual:.2g} % of full scale",
            "Zero": self.zero.source,
            "Places to check": len(doubtful_places(self.trace)),
        }

    def to_json(self) -> dict[str, Any]:
        trace = self.trace
        return {
            "calibrated": self.axis is not None,
            "range": self.spectrum().band if self.axis else None,
            "axis": describe_axis(self.axis) if self.axis else None,
            "trace": {
                "method": "hand" if "trace_refusal" in self.products else self.project.method,
                "ink": bytes(trace.ink).hex(),
                "pen_width": trace.pen_width,
                "upticks": trace.upticks,
                "points": {flag.name.lower(): int((trace.flag == flag).sum()) for flag in Flag},
                "doubtful_places": doubtful_places(trace),
                "zero_row": self.zero.row,
                "full_row": self.zero.full_row,
                "zero_source": self.zero.source,
            },
            "readings": {name: each.to_json() for name, each in self.readings.items()},
        }
