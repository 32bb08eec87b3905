"""What the digitizer made of a roll."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.axis import Axis
from ftirlab.rolls.edits import doubtful_places
from ftirlab.rolls.pen import ZeroLevel
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Flag, Trace


def normalized(trace: Trace, zero: ZeroLevel) -> tuple[Array, Array]:
    """Intensity and its uncertainty for each column: zero level 0, maximum 1."""
    full_scale = zero.row - trace.row.min()
    if full_scale < trace.pen_width:
        raise InputError(
            f"The trace nowhere rises above its zero level, row {zero.row:.0f}. "
            "Rows count from the top."
        )
    intensity = (zero.row - trace.row) / full_scale
    return intensity, np.hypot(trace.uncertainty, zero.uncertainty * (1 - intensity)) / full_scale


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

    ``sheet`` can be read for as long as the digitizer that made it is open.
    """

    project: RollProject
    sheet: Sheet
    trace: Trace
    zero: ZeroLevel
    axis: Axis | None = None
    reference: Spectrum | None = None
    failure: str | None = None
    warnings: tuple[str, ...] = ()

    def columns(self) -> dict[str, Array]:
        """Those of ``spectrum.csv``, by rising wavenumber."""
        if self.axis is None:
            raise InputError(self.failure)
        intensity, uncertainty = normalized(self.trace, self.zero)
        order = np.argsort(self.axis.wavenumber)
        return {
            "wavenumber": self.axis.wavenumber[order],
            "intensity": intensity[order],
            "uncertainty": uncertainty[order],
            "flag": self.trace.flag[order],
        }

    def spectrum(self) -> Spectrum:
        wavenumber, intensity, uncertainty, _ = self.columns().values()
        return Spectrum(
            wavenumber, intensity, name=self.sheet.name, noise=uncertainty, warnings=self.warnings
        )

    def to_json(self) -> dict[str, Any]:
        trace = self.trace
        return {
            "calibrated": self.axis is not None,
            "range": self.spectrum().band if self.axis else None,
            "axis": describe_axis(self.axis) if self.axis else None,
            "trace": {
                "method": self.project.method,
                "ink": bytes(trace.ink).hex(),
                "pen_width": trace.pen_width,
                "upticks": trace.upticks,
                "points": {flag.name.lower(): int((trace.flag == flag).sum()) for flag in Flag},
                "doubtful_places": doubtful_places(trace),
                "zero_row": self.zero.row,
                "zero_source": self.zero.source,
            },
        }
