"""The checks that every fit makes on the radiance that it is given."""

import numpy as np

from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice
from ftirlab.core.spectrum import RADIANCE, SIGNAL, UNSTATED, Spectrum
from ftirlab.physics.radiation import planck

ATMOSPHERIC_WINDOW: Band = (800.0, 1200.0)
_CALIBRATE = Advice(
    "Give a calibration (-c).", "Measure two blackbodies, or choose a calibration in Settings."
)
_FEWEST_POINTS = 8
_PLAUSIBLE_KELVIN = (160.0, 4000.0)


def default_band(spectrum: Spectrum, preferred: Band = ATMOSPHERIC_WINDOW) -> Band:
    """The part of the preferred band that has data, or all the data if that is little."""
    usable = spectrum.wavenumber[spectrum.valid]
    if usable.size < 2:
        return preferred
    low, high = max(preferred[0], float(usable[0])), min(preferred[1], float(usable[-1]))
    if high - low < 0.1 * (preferred[1] - preferred[0]):
        return float(usable[0]), float(usable[-1])
    return low, high


def looks_like_radiance(spectrum: Spectrum) -> bool:
    """For a spectrum of unstated unit: whether its values are those of any plausible scene."""
    try:
        usable_radiance(spectrum, default_band(spectrum))
    except InputError:
        return False
    return True


def usable_radiance(spectrum: Spectrum, band: Band) -> Spectrum:
    """The unmasked points of a band, after checking that they are radiance at all."""
    name = spectrum.name
    if spectrum.unit == SIGNAL or np.iscomplexobj(spectrum.values):
        raise InputError(f"{name} is a raw spectrum, not radiance.", advice=_CALIBRATE)
    if spectrum.unit not in (RADIANCE, UNSTATED):
        raise InputError(f"{name} holds {spectrum.unit}, not radiance.")
    spectrum = spectrum.crop(band)
    usable = spectrum.valid & (spectrum.wavenumber > 0)
    if usable.sum() < _FEWEST_POINTS:
        raise InputError(
            f"{name} has only {usable.sum()} usable points in {band[0]:g}:{band[1]:g} cm-1. The "
            "rest are NaN, or lie where the instrument does not respond. Choose another range."
        )
    spectrum = spectrum if usable.all() else spectrum.select(usable)
    if spectrum.unit == UNSTATED:
        lowest, highest = (planck(spectrum.wavenumber, kelvin) for kelvin in _PLAUSIBLE_KELVIN)
        if np.mean(spectrum.values > lowest) < 0.02 or np.mean(spectrum.values > highest) > 0.5:
            raise InputError(
                f"{name}: values around {np.median(spectrum.values):.3g} are not radiance in "
                f"{RADIANCE}. If it is radiance, state the unit in the column's heading, like "
                f"'radiance [{RADIANCE}]'. If it is a raw spectrum,",
                advice=Advice("give a calibration (-c).", "it needs a calibration."),
            )
    return spectrum
