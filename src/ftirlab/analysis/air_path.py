"""Noticing a long path of air between a surface and the instrument.

The calibration removes only the air that the blackbodies were seen through. Any more draws a
surface's radiance towards the air's own: slightly in the window, and plainly in the water band.
"""

import numpy as np

from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.radiation import greybody, planck_and_slope

_WATER_BAND = (1490.0, 1720.0)  # cm-1: its strongest lines
_FEWEST_POINTS = 8  # as for any fit
_LEAST_CONTRAST = 5.0  # K from the air, whose temperature is only guessed from the surroundings
_AIR_UNCERTAINTY = 1.0  # K
# A real lab's views of skin lose 0.07. Few surfaces have an emissivity that dips this far
# there, and by the time that the air takes this much, it has begun to show in the window.
_MUCH_ABSORBED = 0.35


def air_in_path(radiance: Spectrum, kelvin: float, emissivity: float, air: float) -> list[Notice]:
    """For a surface of this temperature and emissivity in the window, and air at ``air`` K."""
    if abs(kelvin - air) < _LEAST_CONTRAST:
        return []
    first, last = radiance.wavenumber.searchsorted(_WATER_BAND)
    every = max(1, (last - first) // 200)  # this runs on each live frame, and only a mean is needed
    points = np.arange(first, last, every)
    points = points[np.isfinite(radiance.values[points])]
    if points.size < _FEWEST_POINTS:
        return []
    x = radiance.wavenumber[points]
    expected, (of_air, slope) = greybody(x, kelvin, emissivity, air), planck_and_slope(x, air)
    contrast = np.mean(expected - of_air)
    lost = (expected - radiance.values[points]) / contrast
    errors = [
        lost.std() / np.sqrt(points.size),
        lost.mean() * _AIR_UNCERTAINTY * slope.mean() / contrast,
    ]
    if radiance.calibration_errors is not None:
        errors += list(radiance.calibration_errors[:, points].mean(axis=1) / contrast)
    # Air cannot take more than all. If it seems to, something else is amiss.
    sigma = float(np.linalg.norm(errors))
    if not max(_MUCH_ABSORBED, 3 * sigma) < lost.mean() < 1 + 3 * sigma:
        return []
    return [
        Notice(
            f"{radiance.name}: water vapour takes much of its signal near 1600 cm-1, so it was "
            "seen through more air than the blackbodies were. That draws its temperature towards "
            "the air's. Measure from closer by, or put the blackbodies as far away.",
            code="air-in-path",
            source="temperature",
        )
    ]
