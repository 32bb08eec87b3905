"""What the headings and titles of a table say about its axis and its values."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ftirlab.core import spectrum as units
from ftirlab.core.errors import InputError
from ftirlab.formats import advice

OUR_AXIS = "wavenumber [cm-1]"
OUR_PATH = "path [cm]"
NOISE = "noise"
UNCERTAINTY = "uncertainty"
CALIBRATION = "calibration_uncertainty"
BRIGHTNESS = "brightness_temperature"
IMAGINARY = "imaginary"
WAVELENGTH = "wavelength"
"""An axis that lacks its unit."""

_LONGEST = 200  # characters; no heading needs more, and the patterns stay quick
# A unit that follows a number, as in "10 um film", belongs to that number.
_ALONE = r"(?<![a-z\d])(?<!\d )"
_AXIS_UNITS = {
    "cm-1": rf"wave[\s_]?num\w*|{_ALONE}(1\s?/\s?cm|cm[\s^{{(]*[-\u2013\u2212⁻?][1¹]\}}?)|^/cm",
    "um": rf"{_ALONE}([uµμ]m(?![a-z])|micro(n|met)\w*)",
    "nm": rf"{_ALONE}(nm(?![a-z])|nanomet\w*)",
}
_OTHER_AXIS = (
    r"(?<![a-z])(time|pixels?|[kmgt]?hz|k?ev|ppm|seconds|minutes|angstroms?|opd|m/z)(?![a-z])"
    r"|^(sample|point|channel)s?([ _]?(number|no\.?|index))?$|^index$|[(\[].+[)\]]$"
)
_WATTS = re.compile(r"(?<![a-zA-Z])(nano|micro|milli|[nuµμmk]|)\s?(?:W|[Ww]atts?)(?![a-zA-Z])(.*)")
_MILLIWATTS = {"n": 1e-6, "u": 1e-3, "µ": 1e-3, "μ": 1e-3, "m": 1.0, "": 1e3, "k": 1e6}
_MILLIWATTS |= {"nano": 1e-6, "micro": 1e-3, "milli": 1.0}
_PERCENT = r"%\s?t(\b|rans)|\bt\s?[(\[/]?\s?%|transmi.*(%|percent)|percent.?transmi"
# Heading pattern, unit, factor to that unit. The first match wins.
_VALUE_UNITS = (
    (r"cm\^?[2²](\W*mol|\W*$)", units.CROSS_SECTION, 1.0),
    (r"(/|per)[ (]*ppm\W{0,3}m\b|(ppm\W?m|mol/mol)\)\^?-1", units.ABSORBANCE_PER_PPM_M, 1.0),
    (r"absorbance|\babs\b", units.ABSORBANCE, 1.0),
    (_PERCENT, units.TRANSMITTANCE, 0.01),
    (r"transmi", units.TRANSMITTANCE, 1.0),
    (r"\[signal\]", units.SIGNAL, 1.0),
    (r"^emissivity$", units.EMISSIVITY, 1.0),
    (r"temperature", "K", 1.0),
)
_NO_UNIT = (units.UNSTATED, 1.0)


def stem(heading: str) -> str:
    """The name without its unit."""
    return heading.lower().split(" [")[0]


def axis_in(heading: str) -> str | None:
    """``cm-1``, ``um``, ``nm``, the name of another kind of axis, or None if it does not say."""
    heading = heading[:_LONGEST]
    lower = heading.lower()
    if ours := re.fullmatch(r"x \[(.+)\]", heading):
        known = (unit for unit, form in _AXIS_UNITS.items() if re.fullmatch(form, lower[3:-1]))
        return next(known, ours[1])
    if "raman" in lower:
        return heading
    if _WATTS.search(heading.replace("mw", "mW")) or "uncertainty" in lower:
        return None
    for unit, form in _AXIS_UNITS.items():
        if re.search(form, lower):
            return unit
    if WAVELENGTH in lower:
        return WAVELENGTH
    return heading if re.search(_OTHER_AXIS, lower) else None


def spelled_out(unit: str) -> str:
    """For text that is known to name a unit. Elsewhere, "A" may just name a column."""
    return units.ABSORBANCE if unit == "A" else unit


def unit_of(text: str) -> tuple[str, float]:
    """The unit that a user names, and the factor that takes the values to it."""
    found = unit_in(f"[{spelled_out(text.strip())}]")
    return (text.strip(), 1.0) if found == _NO_UNIT else found


def unit_in(heading: str) -> tuple[str, float]:
    """The same for a column's heading, which need not state a unit."""
    heading = heading[:_LONGEST]
    if ours := re.fullmatch(r"value \[(.+)\]", heading):
        with suppress(InputError):
            found = unit_in(ours[1])
            simple = re.fullmatch(r"(?i)%t|absorbance|transmittance", ours[1])
            if simple or found[0] == units.RADIANCE:
                return found
        return ours[1], 1.0
    if watts := _WATTS.search(heading) or _WATTS.search(heading.replace("mw", "mW")):
        return units.RADIANCE, _MILLIWATTS[watts[1]] * _per_square_metre(heading, watts[2])
    for pattern, unit, factor in _VALUE_UNITS:
        if re.search(pattern, heading.lower()):
            return unit, factor
    return _NO_UNIT


def _per_square_metre(heading: str, denominator: str) -> float:
    rest, areas = re.subn(r"(c?m)\s?\^?[-⁻]?[2²]", r" \1-area ", denominator.lower())
    if re.search(r"[uµμn]m\b|micro", rest):
        raise InputError(f"'{heading}' is per wavelength. Export it per wavenumber.")
    if areas != 1 or not (re.search("sr|ster", rest) and re.search("cm(?!-area)", rest)):
        raise InputError(
            f"'{heading}' is not a unit of radiance, such as {units.RADIANCE}.",
            advice=advice.RADIANCE_UNIT,
        )
    return 1e4 if "cm-area" in rest else 1.0


def axis_in_titles(titles: Sequence[str]) -> str | None:
    """From lines like ``XUNITS=MICROMETERS`` or ``Wavelength (nm)``, but not ``Laser: 633 nm``."""
    found = {axis_in(value) for value in _stated(titles, "x")}
    for line in _short(titles):
        if bare := re.match(r"\W*(nm|[uµμ]m|microns?)(?![\w.])[^\d]*$", line):
            found.add(axis_in(bare[1]))
        for named in re.finditer(r"wave(length|[ _]?number)s?\b[^,;\t]{0,16}", line.lower()):
            is_setting = re.search(r"(?<![\w^-])\d(?!/cm)", line[named.start() :])
            if not (is_setting or re.search("(?i)laser|excit|resol", line)):
                found.add(axis_in(named[0]))
    found -= {None}
    if found & {"um", "nm"}:
        found -= {WAVELENGTH}
    if len(found) > 1:
        raise InputError(
            f"the lines above the table name several axes: {', '.join(sorted(map(str, found)))}.",
            advice=advice.AXIS,
        )
    return next(iter(found), None)


def unit_in_titles(titles: Sequence[str]) -> tuple[str, float]:
    """From lines like ``YUNITS=ABSORBANCE`` or ``%T``, but not from a word in passing."""
    found = {unit_in(spelled_out(value)) for value in _stated(titles, "y")}
    for line in _short(titles):
        for field in re.split(r"[,;:=\t]| vs\.? | against ", line):
            words = field.strip('#!/" ').lower()
            alone = re.fullmatch(r"absorbance|transmittance", words)
            percent = re.search(
                r"(?<![\d.])(?<!\d )%\s?t(\b|ransm)|transmi\w+\W+(in )?(%|perc)", words
            )
            if alone or percent or (_WATTS.search(field) and re.search(r"\bsr\b", words)):
                found.add(unit_in(field))
    found -= {_NO_UNIT}
    if (units.TRANSMITTANCE, 0.01) in found:
        found -= {(units.TRANSMITTANCE, 1.0)}
    if len(found) > 1:
        raise InputError(
            "the lines above the table name several units for the values.", advice=advice.UNIT
        )
    return next(iter(found), _NO_UNIT)


def _short(titles: Sequence[str]) -> Iterator[str]:
    return (line[:_LONGEST] for line in titles)


def _stated(titles: Sequence[str], letter: str) -> Iterator[str]:
    key = rf"(?i)(?<![a-z]){letter}(?:[ _-]?(?:units?|axis|label)\b)+[\s\"=:,;]+([^,;\t\"]+)"
    return (found[1].strip() for line in _short(titles) if (found := re.search(key, line)))
