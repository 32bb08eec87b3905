"""From a file's own axis to ascending wavenumbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.source import Source

WAVENUMBER = "cm-1"
_PER_CENTIMETRE = {"um": 1e4, "nm": 1e7}
_NEGLIGIBLE = 1e-3  # of a step
_SINGLE_PRECISION = 2.0**-23
_FEWEST_TO_SHOW_ROUNDING = 16  # a few round numbers may be uneven on purpose
_COARSEST_ROUNDING = 0.25  # of a step; 0.48 cm-1 to one decimal passes, and a missing point fails


def is_even(x: Array) -> bool:
    """Whether the points are evenly spaced, but for the rounding of a file that they came from."""
    line = np.linspace(x[0], x[-1], x.size)
    step, unevenness = abs(line[1] - line[0]), np.abs(x - line).max()
    if unevenness <= min(_NEGLIGIBLE * step, _SINGLE_PRECISION * np.abs(x).max()):
        return True
    if x.size < _FEWEST_TO_SHOW_ROUNDING:
        return False
    rounding = max(_last_digit(x), _SINGLE_PRECISION * np.abs(x).max())
    place = np.linspace(-1, 1, x.size)
    off = x - np.polynomial.Polynomial.fit(place, x, 1)(place)
    # Rounding errors span one last digit, and a fitted line lies a little beside the true one.
    return bool(rounding <= _COARSEST_ROUNDING * step and np.ptp(off) <= 1.25 * rounding)


def _last_digit(x: Array) -> float:
    """What the last digit of the greatest is worth, with fixed decimals or with an exponent."""
    size = 10.0 ** np.floor(np.log10(np.maximum(np.abs(x), 1.0)))

    def last_digit(values: Array) -> float:
        for digit in 10.0 ** -np.arange(10):
            if np.abs(values / digit - np.rint(values / digit)).max() < 1e-4:
                return float(digit)
        return 0.0

    return max(last_digit(x), last_digit(x / size) * float(size.max()))


def spectrum_from(
    source: Source,
    x: Array,
    values: Array,
    *,
    axis: str,
    unit: str,
    metadata: Mapping[str, Any],
    warnings: Sequence[str] = (),
    noise: Array | None = None,
    calibration_errors: Array | None = None,
) -> Spectrum:
    """``axis`` is ``cm-1``, ``um`` or ``nm``, or else names what it is, like ``Hz``.

    Another kind is kept as it is, so that the file can be converted. It is noted under ``axis`` in
    the metadata, by which the analysis refuses it.
    """
    axis, x = source.options.axis or axis, np.asarray(x, float)
    with np.errstate(all="ignore"):
        if axis in _PER_CENTIMETRE:
            if not (x > 0).all():
                raise source.error(f"its wavelengths in {axis} must be above zero.")
            x, metadata = _PER_CENTIMETRE[axis] / x, {**metadata, "converted_from": axis}
        elif axis != WAVENUMBER:
            metadata = {**metadata, "axis": axis}
            warnings = [
                *warnings,
                Notice(
                    f"{source.path}: its axis is '{axis}', not a wavenumber.",
                    code="other-axis",
                    source="file",
                ),
            ]
        order = slice(None, None, -1 if x.size and x[-1] < x[0] else 1)
        if not (np.isfinite(x).all() and (np.diff(x[order]) > 0).all()):
            raise source.damaged("its axis does not rise or fall throughout")
        return Spectrum(
            x[order],
            values[order],
            unit,
            str(source.path),
            noise=None if noise is None else noise[order],
            calibration_errors=None if calibration_errors is None else calibration_errors[:, order],
            metadata=metadata,
            warnings=tuple(warnings),
        )
