"""Spectra for pandas and xarray, with their units. Both are imported only when asked for."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import Spectrum, on_one_grid, require_spectrum

if TYPE_CHECKING:
    import xarray


def to_xarray(spectra: Iterable[Spectrum] | Mapping[str, Spectrum]) -> "xarray.DataArray":
    """Put spectra of one unit and one grid into one labelled array.

    Parameters
    ----------
    spectra : list of Spectrum, or dict of str to Spectrum
        They are labelled by their keys, or else by their names. They are cut to the
        wavenumbers that all of them hold, and never interpolated.

    Returns
    -------
    xarray.DataArray
        With the dimensions ``spectrum`` and ``wavenumber`` (cm-1). The attributes ``units`` and
        ``warnings`` come from the spectra, and so does the coordinate ``noise`` if any has one.
        ``.to_pandas()`` makes it a table with a row for each spectrum.

    Raises
    ------
    InputError
        If the spectra differ in their unit or their grid.

    References
    ----------
    The manual's page *Python*.

    Examples
    --------
    >>> x = np.arange(800.0, 1200)
    >>> walls = {f"{t} K": ftirlab.Spectrum(x, ftirlab.planck(x, t)) for t in (280, 300)}
    >>> ftirlab.to_xarray(walls).sel(spectrum="300 K", wavenumber=1000).item()
    99.24...
    """
    import xarray

    listed = list(spectra.values() if isinstance(spectra, Mapping) else spectra)
    for each in listed:
        require_spectrum(each)
    if not listed:
        raise InputError("There are no spectra to put into an array.")
    if len(units := {each.unit or "no unit" for each in listed}) > 1:
        raise InputError(f"The spectra differ in their unit: {', '.join(sorted(units))}.")
    labels = list(spectra) if isinstance(spectra, Mapping) else [each.name for each in listed]
    alike = on_one_grid(listed)
    dimensions = ("spectrum", "wavenumber")
    array = xarray.DataArray(
        np.array([each.values for each in alike]),
        dims=dimensions,
        coords={"spectrum": labels, "wavenumber": alike[0].to_xarray().wavenumber.variable},
        attrs={
            "units": alike[0].unit,
            "warnings": "\n".join(dict.fromkeys(x for each in alike for x in each.warnings)),
        },
    )
    if any(each.noise is not None for each in alike):
        unknown = np.full(len(alike[0]), np.nan)
        noise = [unknown if each.noise is None else each.noise for each in alike]
        array.coords["noise"] = (dimensions, np.array(noise))
    return array
