"""A file of any format as a spectrum that shows its lines as dips."""

import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftirlab.core.errors import InputError
from ftirlab.core.reading import read_bytes
from ftirlab.core.spectrum import (
    ABSORBANCE,
    ABSORBANCE_PER_PPM_M,
    CROSS_SECTION,
    PERCENT_TRANSMITTANCE,
    TRANSMITTANCE,
    Spectrum,
)
from ftirlab.formats import MeasurementFile
from ftirlab.formats.npz import is_npz
from ftirlab.formats.reading import as_spectrum


def read_dips(path: Path, low: float, high: float) -> Spectrum:
    if is_npz(path):
        return _read_arrays(path)
    file = MeasurementFile(path)
    spectrum = as_spectrum(file.read(file.window_for((low, high))))
    if spectrum.unit in (CROSS_SECTION, ABSORBANCE_PER_PPM_M):
        raise InputError(
            f"{path} holds cross-sections ({spectrum.unit}). A reference must show lines as dips."
        )
    if spectrum.unit == PERCENT_TRANSMITTANCE:
        return replace(spectrum, values=spectrum.values.real / 100, unit=TRANSMITTANCE)
    if spectrum.unit == ABSORBANCE:
        return replace(spectrum, values=10 ** -spectrum.values.clip(-1, 30), unit=TRANSMITTANCE)
    return replace(spectrum, values=spectrum.values.real)


def _read_arrays(path: Path) -> Spectrum:
    """A NumPy archive of two arrays, of which the one that rises or falls is the axis."""
    try:
        with np.load(io.BytesIO(read_bytes(path))) as stored:
            arrays = [np.asarray(stored[name], dtype=float) for name in stored.files]
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or is not a NumPy archive of numbers.") from error
    if len(arrays) == 2 and arrays[0].ndim == 1 and arrays[0].shape == arrays[1].shape:
        for axis, values in (arrays, arrays[::-1]):
            for order in (slice(None), slice(None, None, -1)):
                if (np.diff(axis[order]) > 0).all():
                    return Spectrum(axis[order], values[order], name=str(path))
    raise InputError(
        f"{path} must hold two arrays of one length: rising or falling wavenumbers, and values."
    )
