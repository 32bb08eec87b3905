"""Noticing that what is being calibrated is not this instrument's raw signal."""

from typing import NamedTuple

import numpy as np

from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.radiation import brightness_temperature

# A detector that is calibrated on laboratory blackbodies saturates long before this. From 350 K,
# it is a scene of 5000 K.
_IMPOSSIBLY_STRONG = 200.0  # times the strongest blackbody's signal
_FAR_STRONGER = 10.0  # the same: from 350 K, a scene of 750 K
_NO_SIGNAL = 0.005  # the same: a scene would have to balance the instrument to 0.3 K everywhere
_EARTHLY = (150.0, 2000.0)  # K, from the coldest sky to a furnace
_FLAT = 0.03  # of the brightness temperature: 9 K, which a surface's emissivity stays within
_NEARLY_BLIND = 0.15  # of the strongest signal, so that a flat spectrum stands out sevenfold there
_RISEN = 0.6  # the same: the top of the edge, near enough for any scene to be much the same there
_LIT = 3.0  # times more at the edge than at its top; real scenes, the sky too, stay below 1.5
_LEAST_LIT = 0.3  # of the strongest blackbody's signal; less may be a scene in near balance
_BELOW_THE_BAND = (0.5, 0.8)  # of its lowest wavenumber: beyond the edge, and above drift and hum
_STILL_LIT = 0.7  # of the signal where the band begins; a true one has fallen far lower by then
_ABOVE_NOISE = 6.0  # since a scene may have had many times fewer scans than the blackbodies
_NEGATIVE = 0.05  # of the coldest blackbody's radiance: more than extrapolating to a sky costs
_BANDS = 24  # their medians follow the response, and pass over the lines of a gas
_FOLLOWS = 0.3  # as a correlation of ranks; real scenes, the sky too, reach 0.7
_UNEVEN = 0.1  # of the brightness temperature; rocks stay within 0.05
_FEWEST_POINTS = 8  # as for any fit
_FLATTER = 3.0  # times, for a calibration to have clearly spoilt a spectrum

_WITHOUT = Advice(
    "If it is radiance already, leave out the calibration (-c).",
    "If it is radiance already, it needs no calibration.",
)


class Reading(NamedTuple):
    """A spectrum before and after it was calibrated, beside what the blackbodies gave."""

    wavenumber: Array
    signal: Array
    radiance: Array
    strongest_signal: Array
    coldest_radiance: Array
    nesr: Array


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


def unlike_the_response(raw: Spectrum, reading: Reading) -> list[str]:
    """Any raw signal bears the shape of the instrument's response, and a ratio has lost it."""
    known = np.isfinite(reading.signal)
    if known.sum() < _FEWEST_POINTS:
        return []
    reading = Reading(*(each[known] for each in reading))
    if _is_lit_at_the_edge(reading) or _is_lit_below_the_band(raw, reading):
        sign = "does not fall off where the instrument's response does"
    elif _ignores_the_response(reading):
        sign = "does not follow the instrument's response"
    elif _is_negative(reading):
        sign = "gives a radiance far below zero"
    else:
        return []
    text = (
        f"{raw.name} {sign}, so it seems to be no raw signal of this instrument with these "
        "settings. Is it absorbance or transmittance?"
    )
    return [Notice(text, code="not-raw", source="calibration", advice=_WITHOUT)]


def _is_lit_at_the_edge(reading: Reading) -> bool:
    """At the band's lower edge, any scene's signal falls as steeply as the blackbodies' did."""
    strongest = np.maximum(reading.strongest_signal, np.finfo(np.float32).tiny)
    edge, top = (int(np.argmax(strongest > at * strongest.max())) for at in (_NEARLY_BLIND, _RISEN))
    if edge < _FEWEST_POINTS // 2:
        return False
    ratios = np.abs(reading.signal) / strongest
    at_the_edge, at_the_top = np.median(ratios[:edge]), np.median(ratios[top : top + edge])
    too_bright = (reading.radiance - reading.coldest_radiance) / reading.nesr
    return bool(
        at_the_edge > max(_LEAST_LIT, _LIT * at_the_top)
        and np.median(np.abs(too_bright[:edge])) > _ABOVE_NOISE
    )


def _is_lit_below_the_band(raw: Spectrum, reading: Reading) -> bool:
    """For a calibration whose band ends before the response has fallen far."""
    low, high = np.searchsorted(raw.wavenumber, np.multiply(_BELOW_THE_BAND, reading.wavenumber[0]))
    below = np.abs(raw.values[low:high][raw.valid[low:high]])
    if below.size < _FEWEST_POINTS:
        return False
    first = slice(_FEWEST_POINTS)
    least = max(
        _STILL_LIT * np.median(np.abs(reading.signal[first])),
        _NEARLY_BLIND * np.median(reading.strongest_signal),
    )
    return bool(np.median(below) > least)


def _ignores_the_response(reading: Reading) -> bool:
    """A furnace, or a scene in balance, does so too, but has one temperature throughout."""
    if (size := reading.signal.size // _BANDS) == 0:
        return False

    def medians(values: Array) -> Array:
        return np.asarray(np.median(values[: size * _BANDS].reshape(_BANDS, size), axis=1))

    signals = (np.abs(reading.signal), reading.strongest_signal)
    given, expected = (medians(each).argsort().argsort() for each in signals)
    # A constant has no ranks but those of its order, which tell nothing.
    if np.ptp(medians(signals[0])) and np.corrcoef(given, expected)[0, 1] > _FOLLOWS:
        return False
    _, spread = _middle_and_spread(medians(reading.wavenumber), medians(reading.radiance))
    return spread > _UNEVEN


def _is_negative(reading: Reading) -> bool:
    """Over a quarter of the band in which the instrument responds well."""
    strong = reading.strongest_signal > _NEARLY_BLIND * reading.strongest_signal.max()
    lowest = -_NEGATIVE * reading.coldest_radiance - _ABOVE_NOISE * reading.nesr
    return bool(strong.any() and np.mean((reading.radiance < lowest)[strong]) > 0.25)


def _middle_and_spread(wavenumber: Array, values: Array) -> tuple[float, float]:
    """Of the brightness temperature. Where there is none, it counts as 1 K."""
    known = np.isfinite(values)
    kelvin = np.sort(np.fmax(brightness_temperature(wavenumber[known], values[known]), 1.0))
    if not kelvin.size:
        return 0.0, 0.0
    low, middle, high = (float(kelvin[int(part * kelvin.size)]) for part in (0.1, 0.5, 0.9))
    return middle, (high - low) / middle
