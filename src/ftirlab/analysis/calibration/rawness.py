"""Noticing that what is being calibrated is not this instrument's raw signal."""

import numpy as np

from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.physics.radiation import brightness_temperature

# A detector that is calibrated on laboratory blackbodies saturates long before this. From 350 K,
# it is a scene of 5000 K.
_IMPOSSIBLY_STRONG = 200.0  # times the strongest blackbody's signal
_FAR_STRONGER = 10.0  # the same: from 350 K, a scene of 750 K
_NO_SIGNAL = 0.005  # the same: a scene would have to balance the instrument to 0.3 K everywhere
_EARTHLY = (150.0, 2000.0)  # K, from the coldest sky to a furnace
_FLAT = 0.03  # of the brightness temperature: 9 K, which a surface's emissivity stays within
_NEARLY_BLIND = 0.15  # of the strongest signal, so that a flat spectrum stands out sevenfold there
_LIT = 3.0  # times what the rest of the band suggests; noise and a cold sky stay below 1
_ENOUGH_POINTS = 1000  # so that an edge of 1 % of the band still has enough
_FEWEST_POINTS = 8  # as for any fit
_FLATTER = 3.0  # times, for a calibration to have clearly spoilt a spectrum

_WITHOUT = Advice(
    "If it is radiance already, leave out the calibration (-c).",
    "If it is radiance already, it needs no calibration.",
)


def judge_strength(name: str, signal: Array, strongest: Array) -> list[str]:
    """Both are at some points where the instrument responds well."""
    known = np.isfinite(signal)
    if not known.any():
        return []
    ratio = rms(signal[known]) / rms(strongest[known])
    lead = f"{name}: its signal is {ratio:.3g} times the strongest blackbody's"
    if ratio > _IMPOSSIBLY_STRONG:
        raise InputError(f"{lead}, so it is no raw signal of this instrument.", advice=_WITHOUT)
    if ratio > _FAR_STRONGER:
        text = f"{lead}, far beyond what the calibration covers. Is it from another instrument?"
    elif np.median(np.abs(signal[known]) / strongest[known]) < _NO_SIGNAL:
        text = (
            f"{name} has next to no signal over most of the band, so the result is only the "
            "instrument's own emission. Is it absorbance, or in other units?"
        )
    else:
        return []
    return [Notice(text, code="not-raw", source="calibration", advice=_WITHOUT)]


def calibrated_twice(name: str, wavenumber: Array, given: Array, radiance: Array) -> list[str]:
    """For a spectrum with no unit: whether it followed Planck's law until it was calibrated."""
    kelvin, before = _middle_and_spread(wavenumber, given)
    if not (_EARTHLY[0] < kelvin < _EARTHLY[1] and before < _FLAT):
        return []
    if _middle_and_spread(wavenumber, radiance)[1] < max(_FLATTER * before, _FLAT / _FLATTER):
        return []
    text = f"{name} looks like the radiance of a surface at {kelvin:.0f} K, not like a raw signal."
    return [Notice(text, code="not-raw", source="calibration", advice=_WITHOUT)]


def lit_where_blind(name: str, signal: Array, strongest: Array) -> list[str]:
    """At low wavenumbers no scene stands out more from the blackbodies than it does elsewhere."""
    every = slice(None, None, max(1, signal.size // _ENOUGH_POINTS))
    signal, strongest = signal[every], strongest[every]
    edge = int(np.argmax(strongest > _NEARLY_BLIND * strongest.max()))
    if edge < _FEWEST_POINTS or not np.isfinite(signal[:edge]).all():
        return []
    ratios = np.abs(signal) / np.maximum(strongest, np.finfo(np.float32).tiny)
    at_the_edge = np.median(ratios[:edge])
    if at_the_edge < _LIT or at_the_edge < _LIT * np.median(np.nan_to_num(ratios[edge:])):
        return []
    text = (
        f"{name} does not fall off where the instrument's response does, so it is no raw signal "
        "of this instrument. Is it absorbance or transmittance?"
    )
    return [Notice(text, code="not-raw", source="calibration", advice=_WITHOUT)]


def _middle_and_spread(wavenumber: Array, values: Array) -> tuple[float, float]:
    """Of the brightness temperature. Where there is none, it counts as 1 K."""
    known = np.isfinite(values)
    kelvin = np.sort(np.fmax(brightness_temperature(wavenumber[known], values[known]), 1.0))
    if not kelvin.size:
        return 0.0, 0.0
    low, middle, high = (float(kelvin[int(part * kelvin.size)]) for part in (0.1, 0.5, 0.9))
    return middle, (high - low) / middle
