"""Wavenumber calibration: from places along a roll to cm-1, by matching a reference spectrum."""

from ftirlab.rolls.axis.calibrate import calibrate_axis
from ftirlab.rolls.axis.result import Axis, MatchedLine, Model, ModelFit, NoMatchError
from ftirlab.rolls.axis.shifts import LocalShift, local_shifts

__all__ = [
    "Axis",
    "LocalShift",
    "MatchedLine",
    "Model",
    "ModelFit",
    "NoMatchError",
    "calibrate_axis",
    "local_shifts",
]
