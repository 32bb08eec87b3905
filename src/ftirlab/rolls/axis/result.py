"""What a wavenumber calibration gives."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import Spectrum

Model: TypeAlias = Literal["flexible", "linear", "quadratic", "cubic"]


class NoMatchError(InputError):
    """The trace matches the reference nowhere well enough to be trusted."""


@dataclass(frozen=True)
class MatchedLine:
    """A peak pair. ``residual`` is its wavenumber minus that of an axis fitted without it, cm-1."""

    position: float
    wavenumber: float
    residual: float
    picked: bool = False


@dataclass(frozen=True)
class ModelFit:
    """One model's entry in the comparison (Table 2 of Makkor et al. 2025).

    Attributes
    ----------
    parameters
        How many the model has; for the flexible axis, the effective number.
    chi_square, shift_std
        Sum of squares (cm-2) and standard deviation (cm-1) of the peak pairs' residuals.
    held_out_rms
        The residual of pairs that were left out of the fit, cm-1. NaN if none can be spared.
    """

    model: Model
    parameters: float
    chi_square: float
    shift_std: float
    held_out_rms: float


@dataclass(frozen=True, eq=False)
class Axis:
    """A wavenumber for each position. All errors are in cm-1.

    Attributes
    ----------
    uncertainty
        One sigma for each position. It grows with the distance from the nearest line.
    backward
        Whether wavenumber falls as position rises.
    correlation
        Of the trace and the reference on this axis, both levelled so that weak lines count.
        NaN without a reference.
    held_out_rms
        On lines that the fit did not use. NaN if there are only just enough picked pairs.
    combined_error
        ``held_out_rms`` and the error of a peak's position, added in quadrature. For a printed
        axis, the rms of ``uncertainty``.
    reference
        The name of the one that matched best. None if the axis rests on pairs or ticks alone.
    matched
        That reference itself.
    """

    wavenumber: Array
    uncertainty: Array
    model: Model | Literal["printed"]
    backward: bool
    correlation: float
    held_out_rms: float
    combined_error: float
    lines: tuple[MatchedLine, ...]
    comparison: tuple[ModelFit, ...]
    warnings: tuple[str, ...] = ()
    reference: str | None = None
    matched: Spectrum | None = None
