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
