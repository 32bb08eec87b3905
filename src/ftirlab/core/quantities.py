"""Temperatures, durations and ranges as people type them."""

import math
import re
from numbers import Real

from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError

ZERO_CELSIUS = 273.15
ROOM_TEMPERATURE = 293.15

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_TEMPERATURE = re.compile(rf"({_NUMBER})\s*(?:[°º]|deg)?\s*([CKF]?)", re.IGNORECASE)
_DURATION = re.compile(rf"({_NUMBER})\s*(ms|s|min|h)", re.IGNORECASE)
_BAND = re.compile(rf"({_NUMBER})\s*(?::|-|\.\.)\s*({_NUMBER})")
_PER_METRE = {"mm": 1000, "cm": 100, "m": 1, "km": 0.001}
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}


def parse_temperature(text: object) -> float:
    """Kelvin from ``40C``, ``313.15K`` or ``104F``. A bare number could be any, so is refused."""
    match = _TEMPERATURE.fullmatch(str(text).strip().replace("\N{MINUS SIGN}", "-"))
    if match is None:
        raise InputError(f"'{text}' is not a temperature. Write it like 40C or 313.15K.")
    value, unit = _number(match[1]), match[2].upper()
    if not unit:
        raise InputError(f"The temperature {text} has no unit. Write {value:g}C or {value:g}K.")
    celsius = {"C": value, "F": (value - 32) / 1.8}.get(unit)
    kelvin = value if celsius is None else round(celsius + ZERO_CELSIUS, 9)
    if kelvin <= 0:
        hint = f" Did you mean {value:g}C?" if unit == "K" else ""
        raise InputError(f"{text} is not above absolute zero.{hint}")
    return kelvin


def parse_duration(text: object) -> float:
    """Seconds from ``30s``, ``5min`` or ``2h``. A bare number is seconds."""
    if isinstance(text, int | float) and not isinstance(text, bool):
        seconds = float(text)
    elif match := _DURATION.fullmatch(str(text).strip()):
        seconds = _number(match[1]) * _SECONDS[match[2].lower()]
    else:
        raise InputError(f"'{text}' is not a duration. Write it like 30s, 5min or 2h.")
    if not 0 <= seconds < math.inf:
        raise InputError(f"A duration cannot be {text}.")
    return seconds


def parse_length(text: object) -> float:
    """Metres from ``26cm``, ``260 mm`` or ``0.26m``. A bare number is metres."""
    number, unit = re.split(r"\s*([cmk]?m)?$", str(text).strip(), maxsplit=1)[:2]
    if re.search(r"[a-df-zA-DF-Z]", number):
        raise InputError(f"'{text}' is not a length. Write it like 0.26m, 26cm or 260mm.")
    return parse_number(number) / _PER_METRE[unit or "m"]


def parse_band(text: object) -> Band:
    """A wavenumber range from ``800:1200`` or a pair of numbers, in either order."""
    ends: list[float] = []
    if isinstance(text, list | tuple) and all(isinstance(end, Real) for end in text):
        ends = sorted(map(float, text))
    elif match := _BAND.fullmatch(str(text).strip()):
        ends = sorted(map(_number, match.groups()))
    if len(ends) != 2 or not 0 <= ends[0] < ends[1] < math.inf:
        raise InputError(f"'{text}' is not a range of wavenumbers. Write it like 800:1200.")
    return ends[0], ends[1]


def parse_number(text: object) -> float:
    """A finite number, with a decimal point or a decimal comma, whatever the locale."""
    cleaned = str(text).strip().replace("\N{MINUS SIGN}", "-")
    if not re.fullmatch(rf"{_NUMBER}([eE][+-]?\d{{1,2}})?", cleaned):
        raise InputError(f"'{text}' is not a number.")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cleaned):
        raise InputError(f"'{text}' could be thousands or decimals. Write it without the comma.")
    return _number(cleaned)


def number_or_text(text: str) -> float | str:
    """For a setting that takes either, like an emissivity or 'fit'."""
    try:
        return parse_number(text)
    except InputError:
        return text.strip()


def format_temperature(kelvin: float) -> str:
    return f"{kelvin:.2f} K ({kelvin - ZERO_CELSIUS:z.2f} C)"


def _number(text: str) -> float:
    if not math.isfinite(number := float(text.replace(",", "."))):
        raise InputError(f"The number {text[:20]}... is too large.")
    return number
