"""Wavenumber calibration: from places along a roll to cm-1, by a reference or by printed ticks."""

from ftirlab.rolls.axis.calibrate import axis_from_pairs, calibrate_axis
from ftirlab.rolls.axis.printed import printed_axis
from ftirlab.rolls.axis.result import Axis, MatchedLine, Model, ModelFit, NoMatchError
from ftirlab.rolls.axis.shifts import LocalShift, local_shifts

__all__ = [
    "Axis",
    "LocalShift",
    "MatchedLine",
    "Model",
    "ModelFit",
    "NoMatchError",
    "axis_from_pairs",
    "calibrate_axis",
    "local_shifts",
    "printed_axis",
]
