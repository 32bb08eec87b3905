"""Checking a set of spectra that comes as bare arrays."""

import numpy as np
from numpy.typing import ArrayLike

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError


def as_spectra(wavenumber: ArrayLike, radiance: ArrayLike, name: str) -> tuple[Array, Array]:
    """Channels, and (spectrum, channel) radiances in single or double precision as they came.

    The masked values of a masked array, as netCDF4 gives, become NaN.
    """
    try:
        channels, spectra = np.asarray(wavenumber), np.atleast_2d(np.asarray(radiance))
    except ValueError:
        raise InputError(f"{name}: the spectra must all have the same length.") from None
    if channels.dtype.kind not in "fiu" or spectra.dtype.kind not in "fiu":
        raise InputError(f"{name}: wavenumber and radiance must be real numbers.")
    if channels.ndim != 1 or spectra.shape[1:] != channels.shape:
        raise InputError(
            f"{name}: radiance must be (spectrum, channel), with a wavenumber for each channel, "
            f"but their shapes are {spectra.shape} and {channels.shape}."
        )
    if not spectra.size:
        raise InputError(f"{name} holds no spectra.")
    if not (np.isfinite(channels) & (channels > 0)).all():
        raise InputError(f"{name}: wavenumbers must be finite and above zero, in cm-1.")
    single = spectra.dtype.kind == "f" and spectra.dtype.itemsize <= 4
    spectra = spectra.astype(np.float32 if single else float, copy=False)
    if isinstance(radiance, np.ma.MaskedArray):
        spectra = np.where(np.ma.getmaskarray(radiance), np.nan, spectra)
    return channels.astype(float), spectra
