"""What files state of the instrument that measured them, and when, and whether that has changed."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, TypeAlias

from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice

Instrument: TypeAlias = Mapping[str, str]
"""By the keys of a measurement's metadata."""

_WARMTH = "instrument_temperature"
_TRAITS = {
    "instrument": "instrument",
    "serial_number": "serial number",
    "detector": "detector",
    "beamsplitter": "beamsplitter",
    "port": "port",
    "aperture": "aperture",
    "optical_filter": "optical filter",
    "gain": "gain",
    "preamplifier_gain": "preamplifier's gain",
    "velocity": "mirror's velocity",
    _WARMTH: "instrument's temperature",
}
_SAME_WARMTH = 0.5  # K: an instrument that emits like a blackbody moves a result by as much
_HOUR, _DAY, _YEAR = 3600.0, 86400.0, 365.25 * 86400.0
_OLD = 12 * _HOUR  # longer than a day's work, so the instrument has probably been off since


def instrument_of(metadata: Mapping[str, Any]) -> dict[str, str]:
    stated = {key: _as_text(metadata[key]) for key in _TRAITS if metadata.get(key) is not None}
    if math.isfinite(kelvin := _number(stated.pop(_WARMTH, None))):
        stated[_WARMTH] = f"{kelvin:.2f}"
    return {key: text for key, text in stated.items() if text}


def common_instrument(views: Sequence[Measurement]) -> tuple[dict[str, str], list[str]]:
    """All that the blackbodies' files state, and a notice for each that contradicts the others."""
    instrument: dict[str, str] = {}
    warnings: list[str] = []
    for view in views:
        own = instrument_of(view.metadata)
        if found := differences(instrument, own):
            warnings.append(
                Notice(
                    f"{view.name} was not measured like the other blackbodies: {found}. Measure "
                    "all on one instrument, with the same settings.",
                    code="instrument-changed",
                    source="calibration",
                )
            )
        instrument = own | instrument
    return instrument, warnings


def differences(before: Instrument, now: Instrument) -> str:
    """In words; empty if there are none. What only one of them states is no difference."""
    found = []
    for key, title in _TRAITS.items():
        if key not in before or key not in now:
            continue
        if key == _WARMTH:
            if abs(_number(now[key]) - _number(before[key])) > _SAME_WARMTH:
                found.append(
                    f"the {title} is {float(now[key]):.1f} K, not {float(before[key]):.1f}"
                )
        elif now[key].casefold() != before[key].casefold():
            found.append(f"the {title} is {now[key]}, not {before[key]}")
    return "; ".join(found)


def in_words(instrument: Instrument) -> str:
    return ", ".join(
        f"{title} {instrument[key]}{' K' if key == _WARMTH else ''}"
        for key, title in _TRAITS.items()
        if key in instrument
    )


def changed(name: str, before: Instrument, metadata: Mapping[str, Any]) -> list[str]:
    if not (before and (found := differences(before, instrument_of(metadata)))):
        return []
    return [
        Notice(
            f"{name} was not measured like the calibration's blackbodies: {found}. The radiance "
            "may be far off. Calibrate with this instrument and these settings.",
            code="instrument-changed",
            source="calibration",
        )
    ]


def stated_time(metadata: Mapping[str, Any]) -> float | None:
    """Seconds since 1970. A time with no zone counts as UTC, so that it is the same anywhere."""
    with suppress(KeyError, TypeError, ValueError):
        time = datetime.fromisoformat(metadata["time"])
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    return None


def mean_time(views: Sequence[Measurement]) -> float | None:
    times = [time for view in views if (time := stated_time(view.metadata)) is not None]
    return sum(times) / len(times) if times else None


def describe_age(seconds: float) -> str:
    """When a scene was measured, like '25 minutes after the calibration'."""
    size = abs(seconds)
    units = (("years", _YEAR), ("days", _DAY), ("hours", _HOUR), ("minutes", 60.0))
    span = next((f"{size / unit:.0f} {name}" for name, unit in units if size >= 2 * unit), None)
    if span is None:
        return "within two minutes of the calibration"
    return f"{span} {'after' if seconds > 0 else 'before'} the calibration"


def too_old(name: str, age: float | None) -> list[str]:
    if age is None or abs(age) < _OLD:
        return []
    return [
        Notice(
            f"{name} was measured {describe_age(age)}. An instrument's own emission follows the "
            "room's temperature, so the radiance may be off by kelvins. Calibrate on the same day.",
            code="old-calibration",
            source="calibration",
        )
    ]


def stated_temperature(view: Measurement) -> float | None:
    """That of the blackbody in view, K."""
    kelvin = _number(view.metadata.get("blackbody_temperature"))
    return kelvin if math.isfinite(kelvin) else None


def require_stated_temperature(view: Measurement, how_to_give: str) -> float:
    if (kelvin := stated_temperature(view)) is None:
        raise InputError(f"{view.name} does not state a blackbody's temperature. {how_to_give}")
    return kelvin


def _number(value: Any) -> float:
    with suppress(TypeError, ValueError):
        return float(value)
    return math.nan


def _as_text(value: Any) -> str:
    """A number is the same whether it was stored as 4 or as 4.0."""
    return " ".join(value.split()) if isinstance(value, str) else f"{_number(value):.8g}"
