"""Absorption cross-sections, line by line, and the ideal gas that turns them into amounts."""

import math

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.physics.constants import ATMOSPHERE, AVOGADRO, BOLTZMANN, LIGHT_SPEED
from ftirlab.physics.lines import REFERENCE_TEMPERATURE, LineList
from ftirlab.physics.voigt_sum import EvenAxis, Profiles, voigt_sum

WING = 25.0
"""Each line is cut this far from its centre, cm-1, as is the custom with HITRAN's lines."""


def number_density(temperature: float, pressure: float = ATMOSPHERE) -> float:
    """Molecules per m3 of an ideal gas, from kelvin and pascal."""
    return pressure / (BOLTZMANN * temperature)


def molecules_per_ppm_m(temperature: float, pressure: float = ATMOSPHERE) -> float:
    """Molecules per cm2 in a column of 1 ppm m."""
    return number_density(temperature, pressure) * 1e-6 * 1e-4


def lines_reaching(lines: LineList, band: Band) -> LineList:
    """Those inside the band, and those whose wings reach into it."""
    reaching = (lines.position > band[0] - WING) & (lines.position < band[1] + WING)
    return lines if reaching.all() else lines.select(reaching)


def line_widths(
    lines: LineList, temperature: float, pressure: float, mole_fraction: float = 0.0
) -> tuple[Array, Array]:
    """Lorentz half widths and Doppler standard deviations, cm-1."""
    mixed = (1 - mole_fraction) * lines.air_width + mole_fraction * lines.self_width
    cooling = (REFERENCE_TEMPERATURE / temperature) ** lines.width_exponent
    speed = np.sqrt(BOLTZMANN * temperature * AVOGADRO * 1e3 / lines.mass)
    return mixed * cooling * pressure / ATMOSPHERE, lines.position * speed / LIGHT_SPEED


def cross_section(
    lines: LineList,
    wavenumber: Array,
    temperature: float = REFERENCE_TEMPERATURE,
    pressure: float = ATMOSPHERE,
    mole_fraction: float = 0.0,
) -> Array:
    """Compute a gas's absorption line by line, with Voigt lines cut at 25 cm-1 from their centres.

    Parameters
    ----------
    lines : LineList
        From `ammonia_lines`, or from a HITRAN file by `read_reference`.
    wavenumber : array
        In cm-1, ascending and evenly spaced.
    temperature : float
        Of the gas, K.
    pressure : float
        The total pressure, Pa.
    mole_fraction : float
        The gas's share of the molecules, from 0 to 1. It sets the self-broadening.

    Returns
    -------
    array
        The cross-section at each wavenumber, in cm2/molecule.

    References
    ----------
    Gordon et al. (2022), The HITRAN2020 molecular spectroscopic database. J. Quant. Spectrosc.
    Radiat. Transfer 277, 107949. https://doi.org/10.1016/j.jqsrt.2021.107949

    Examples
    --------
    >>> x = np.arange(900, 1000, 0.01)
    >>> sigma = ftirlab.cross_section(ftirlab.ammonia_lines(), x, temperature=296)
    >>> print(f"{sigma.max():.0e} cm2 at {x[sigma.argmax()]:.0f} cm-1")
    2e-18 cm2 at 967 cm-1
    """
    if not (0 < temperature < math.inf and 0 <= pressure < math.inf and 0 <= mole_fraction <= 1):
        raise InputError(
            f"No gas has {temperature:g} K, {pressure:g} Pa and a mole fraction of "
            f"{mole_fraction:g}. Give kelvin, pascal, and a fraction from 0 to 1."
        )
    wavenumber = np.asarray(wavenumber, dtype=float)
    start, step = _start_and_step(wavenumber)
    lines = lines_reaching(lines, (start, wavenumber[-1]))
    if not len(lines):
        return np.zeros(wavenumber.size)
    centre = lines.position + lines.air_shift * (1 - mole_fraction) * pressure / ATMOSPHERE
    strength = lines.strength_at(temperature)
    lorentz, doppler = line_widths(lines, temperature, pressure, mole_fraction)
    profiles = Profiles(centre, strength, lorentz, doppler)
    return voigt_sum(profiles, EvenAxis(start, step, wavenumber.size), WING)


def _start_and_step(wavenumber: Array) -> tuple[float, float]:
    if wavenumber.ndim == 1 and wavenumber.size > 1:
        step = (wavenumber[-1] - wavenumber[0]) / (wavenumber.size - 1)
        if step > 0 and np.abs(np.diff(wavenumber) - step).max() <= 1e-3 * step:
            return wavenumber[0], step
    raise InputError("A cross-section needs two or more ascending, evenly spaced wavenumbers.")
