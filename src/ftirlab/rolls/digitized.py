"""What the digitizer made of a roll."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.spectrum import TRANSMITTANCE, Spectrum
from ftirlab.rolls.axis import Axis
from ftirlab.rolls.edits import doubtful_places
from ftirlab.rolls.pen import ZeroLevel
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import GUESSED, Flag, Trace

_TOWERING = 0.015  # of full scale; chosen on the tuning rolls of benchmarks/roll_ink.py


def normalized(trace: Trace, zero: ZeroLevel) -> tuple[Array, Array]:
    """Intensity and its uncertainty for each column: zero level 0, and maximum or 100 % level 1."""
    trace = zero.paper.flatten(trace)
    top, full_error = _maximum(trace, zero)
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
                f"{zero.row:.0f}. Rows count from the top."
            )
    intensity = (zero.row - trace.row) / full_scale
    levels = np.hypot(zero.uncertainty * (1 - intensity), full_error * intensity)
    return intensity, np.hypot(trace.uncertainty, levels) / full_scale


def _maximum(trace: Trace, zero: ZeroLevel) -> tuple[float, float]:
    """Its row and uncertainty. A note that was taken for the pen must not scale the whole roll."""
    guessed = np.isin(trace.flag, GUESSED)
    highest = float(trace.row.min())
    surely_reached = float((trace.row + 3 * trace.uncertainty * guessed).min())
    doubt = surely_reached - highest
    towers = _TOWERING * (zero.row - highest) < doubt < zero.row - highest - trace.pen_width
    return surely_reached if towers else highest, doubt / 2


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


@dataclass(frozen=True, eq=False)
class Digitized:
    """Without a trustworthy match there is no ``axis``, and ``failure`` says why.

    ``sheet`` can be read for as long as the digitizer that made it is open. ``products`` are those
    of all stages, and ``readings`` the numbers that stages from other packages gave.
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
