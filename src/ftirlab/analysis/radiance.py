"""The checks that every fit makes on the radiance that it is given."""

from dataclasses import replace

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import RADIANCE, SIGNAL, UNSTATED, Spectrum
from ftirlab.physics.radiation import brightness_temperature, planck

ATMOSPHERIC_WINDOW: Band = (800.0, 1200.0)
_CALIBRATE = Advice(
    "Give a calibration (-c).", "Measure two blackbodies, or choose a calibration in Settings."
)
_IF_RAW = Advice("give a calibration (-c).", "it needs a calibration.")
_FEWEST_POINTS = 8  # with fewer, the residual says nothing of the noise
_PLAUSIBLE_KELVIN = (160.0, 4000.0)  # from a polar sky's warmest points to beyond any furnace
_COLDER_THAN_USUAL = 185.0  # K: of all scenes, only a dry sky is so cold in the window
_OPAQUE_AIR: Band = (650.0, 690.0)  # where any sky has the temperature of the air near the ground
_COLDEST_AIR = 200.0  # K
_END = 0.03  # of the points: enough for noise to show, and few enough to lie at the very end
_BLIND = 0.25  # of the expected radiance; a clear sky is warmer, not colder, at low wavenumbers
_COLDER_THAN_ANY_AIR = 170.0  # K: so that cool air before a furnace is not taken for blindness
_STRETCH = 5.0  # cm-1: a cut-off may leave no more than this, and noise is not low for so long
_FAR_TOO_WARM = 1.4  # times the temperature: reflected sunlight adds less, up to 3000 cm-1
_SUNLIGHT_FROM = 3000.0  # cm-1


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
    whole, spectrum = spectrum, spectrum.crop(band)
    usable = spectrum.valid & (spectrum.wavenumber > 0)
    if usable.sum() < _FEWEST_POINTS:
        raise InputError(
            f"{name} has only {usable.sum()} usable points in {band[0]:g}:{band[1]:g} cm-1. The "
            "rest are NaN, or lie where the instrument does not respond. Choose another range."
        )
    spectrum = spectrum if usable.all() else spectrum.select(usable)
    if spectrum.unit == UNSTATED:
        lowest, highest = (planck(spectrum.wavenumber, kelvin) for kelvin in _PLAUSIBLE_KELVIN)
        # A few warm lines are enough, as in a cold sky; but most must lie below the upper limit.
        if np.mean(spectrum.values > lowest) < 0.02 or np.mean(spectrum.values > highest) > 0.5:
            raise InputError(
                f"{name}: values around {np.median(spectrum.values):.3g} are not radiance in "
                f"{RADIANCE}. If it is radiance, state the unit in the column's heading, like "
                f"'radiance [{RADIANCE}]'. If it is a raw spectrum,",
                advice=_IF_RAW,
            )
        if reason := _unlike_radiance(whole, spectrum):
            notice = Notice(
                f"{name} states no unit and is taken for radiance in {RADIANCE}, but {reason}. "
                "If it is absorbance or transmittance, the result means nothing. If it is a raw "
                "spectrum,",
                code="doubtful-radiance",
                source="calibration",
                advice=_IF_RAW,
            )
            spectrum = replace(spectrum, warnings=(*spectrum.warnings, notice))
    return spectrum


def _unlike_radiance(whole: Spectrum, part: Spectrum) -> str | None:
    """How a spectrum differs from that of any scene, judged by the temperature in one ``part``."""
    kelvin = _middle_temperature(part.wavenumber, part.values)
    usable = whole.valid & (whole.values != 0) & (whole.wavenumber > 0)  # zeros may be filling
    x, values = whole.wavenumber[usable], whole.values[usable]
    if kelvin < _COLDER_THAN_USUAL:
        opaque = (x >= _OPAQUE_AIR[0]) & (x <= _OPAQUE_AIR[1])
        is_sky = opaque.any() and _middle_temperature(x[opaque], values[opaque]) > _COLDEST_AIR
        return None if is_sky else "it is fainter than anything but a polar sky"
    if (blind := _blind_stretch(x[x < part.wavenumber[0]], values, kelvin)) is not None:
        return f"it falls to nothing at {blind:.0f} cm-1, as a detector's response does"
    count = max(_FEWEST_POINTS, int(_END * x.size))
    high = np.flatnonzero(x < _SUNLIGHT_FROM)[-count:]
    if high.size and np.mean(values[high] > planck(x[high], _FAR_TOO_WARM * kelvin)) > 0.9:
        return "it does not fall towards high wavenumbers, as thermal radiation does"
    return None


def _blind_stretch(wavenumber: Array, values: Array, kelvin: float) -> float | None:
    """Where the first few values stay near zero. True radiance is noisy there, not small."""
    if wavenumber.size < _FEWEST_POINTS:
        return None
    least = np.minimum(
        _BLIND * planck(wavenumber, kelvin), planck(wavenumber, _COLDER_THAN_ANY_AIR)
    )
    size = max(_FEWEST_POINTS, round(_STRETCH / float(np.median(np.diff(wavenumber)))))
    dark = np.abs(values[: wavenumber.size]) < least
    throughout = dark[: dark.size // size * size].reshape(-1, size).all(axis=1)
    return float(wavenumber[size * np.flatnonzero(throughout)[-1]]) if throughout.any() else None


def _middle_temperature(wavenumber: Array, values: Array) -> float:
    return float(np.median(np.fmax(brightness_temperature(wavenumber, values), 1.0)))
