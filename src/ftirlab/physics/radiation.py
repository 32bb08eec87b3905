"""Planck's law. Wavenumbers in cm-1, temperatures in K, radiance in mW/(m2 sr cm-1)."""

import numpy as np
from numpy.typing import ArrayLike

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.physics.constants import C1, C2


def planck(wavenumber: ArrayLike, temperature: ArrayLike) -> Array:
    """Compute a blackbody's radiance, by Planck's law.

    Parameters
    ----------
    wavenumber : float or array
        In cm-1.
    temperature : float or array
        In K. It broadcasts against ``wavenumber``.

    Returns
    -------
    array
        Radiance in mW/(m2 sr cm-1).

    Raises
    ------
    InputError
        If a temperature is not above 0 K.

    References
    ----------
    Tiesinga et al. (2021), CODATA recommended values of the fundamental physical constants: 2018.
    Rev. Mod. Phys. 93, 025010. https://doi.org/10.1103/RevModPhys.93.025010

    Examples
    --------
    >>> ftirlab.planck([500, 1000], 300).round(2)
    array([148.87,  99.24])
    """
    wavenumber = np.asarray(wavenumber, dtype=float)
    return np.asarray(C1 * wavenumber * wavenumber * wavenumber / _excess(wavenumber, temperature))


def planck_slope(wavenumber: ArrayLike, temperature: ArrayLike) -> Array:
    """Change of a blackbody's radiance per kelvin."""
    return planck_and_slope(wavenumber, temperature)[1]


def planck_and_slope(wavenumber: ArrayLike, temperature: ArrayLike) -> tuple[Array, Array]:
    """Both from one exponential."""
    wavenumber = np.asarray(wavenumber, dtype=float)
    excess = _excess(wavenumber, temperature)
    radiance = np.asarray(C1 * wavenumber * wavenumber * wavenumber / excess)
    per_kelvin = C2 / np.square(temperature, dtype=float) * wavenumber
    return radiance, np.asarray(radiance * per_kelvin * (1 + 1 / excess))


def greybody(
    wavenumber: ArrayLike, temperature: float, emissivity: float, surroundings: float
) -> Array:
    """Radiance of an opaque surface: its own emission, plus the surroundings that it reflects."""
    emitted = emissivity * planck(wavenumber, temperature)
    if emissivity == 1:
        return emitted
    return emitted + (1 - emissivity) * planck(wavenumber, surroundings)


def brightness_temperature(wavenumber: ArrayLike, radiance: ArrayLike) -> Array:
    """Compute the temperature of the blackbody that has a given radiance.

    Parameters
    ----------
    wavenumber : float or array
        In cm-1.
    radiance : float or array
        In mW/(m2 sr cm-1). It broadcasts against ``wavenumber``.

    Returns
    -------
    array
        Temperature in K, and NaN where the radiance is not positive.

    References
    ----------
    Tiesinga et al. (2021), CODATA recommended values of the fundamental physical constants: 2018.
    Rev. Mod. Phys. 93, 025010. https://doi.org/10.1103/RevModPhys.93.025010

    Examples
    --------
    >>> ftirlab.brightness_temperature(1000, [99.24, -1]).round(2)
    array([300.,  nan])
    """
    wavenumber = np.asarray(wavenumber, dtype=float)
    radiance = np.asarray(radiance, dtype=float)
    radiance = np.where((radiance > 0) & (wavenumber > 0), radiance, np.nan)
    return np.asarray(
        C2 * wavenumber / np.log1p(C1 * wavenumber * wavenumber * wavenumber / radiance)
    )


def _excess(wavenumber: Array, temperature: ArrayLike) -> Array:
    """exp(c2 v / T) - 1, kept finite and above zero."""
    kelvin = np.asarray(temperature)
    if np.count_nonzero(kelvin <= 0):
        raise InputError("Planck's law needs a temperature in kelvin, above zero.")
    return np.asarray(np.expm1(np.minimum(np.maximum(C2 * wavenumber / kelvin, 1e-100), 700)))
