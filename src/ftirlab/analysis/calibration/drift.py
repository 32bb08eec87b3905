"""Radiance between two calibrations of a drifting instrument."""

from dataclasses import replace

from ftirlab.analysis.calibration.model import Calibration
from ftirlab.analysis.fourier import Transformed
from ftirlab.core.interferogram import Measurement
from ftirlab.core.spectrum import Spectrum


def apply_between(
    earlier: Calibration, later: Calibration, part: float, data: Measurement | Transformed
) -> Spectrum:
    """Interpolate linearly; ``part`` runs from 0 at the earlier calibration to 1 at the later."""
    before, after = earlier.apply(data), later.apply(data)
    nearer = before if part < 0.5 else after
    return replace(
        nearer,
        values=(1 - part) * before.values + part * after.values,
        history=(*nearer.history, f"drift: {part:.0%} of the way to the next calibration"),
    )
