"""What the header of a reference spectrum says of its gas, in numbers."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

from ftirlab.core.errors import InputError
from ftirlab.core.quantities import parse_number, parse_temperature
from ftirlab.core.spectrum import ABSORBANCE_PER_PPM_M, Spectrum
from ftirlab.physics.constants import ATMOSPHERE

_TORR = ATMOSPHERE / 760
_PASCALS = {
    "pa": 1.0, "hpa": 1e2, "kpa": 1e3, "mbar": 1e2, "bar": 1e5, "atm": ATMOSPHERE,
    "torr": _TORR, "mtorr": _TORR / 1000, "mmhg": _TORR, "cmhg": 10 * _TORR,
}  # fmt: skip
_PPM = {
    "ppm": 1.0, "ppmv": 1.0, "ppb": 1e-3, "ppbv": 1e-3, "%": 1e4, "vol%": 1e4,
    "umol/mol": 1.0, "\N{MICRO SIGN}mol/mol": 1.0, "micromol/mol": 1.0,
}  # fmt: skip
_PPM_METRES = {"ppmm": 1.0, "ppm-m": 1.0, "ppm*m": 1.0, "ppm.m": 1.0}
_METRES = {
    "mm": 1e-3, "cm": 1e-2, "m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0,
}  # fmt: skip
_LONGEST = 200  # characters of a header's text that are looked at
_QUANTITY = re.compile(r"([\d.,]+(?:e[+-]?\d+)?)([^\d]+)")
_PRESSURE = r"[\d.,]+ ?(?:[mc]m ?hg|m?torr|[hk]?pa|m?bar|atm)\b"
_TOTAL = re.compile(rf"total(?: pressure)?(?: of|:| =)? ?({_PRESSURE})|({_PRESSURE}) total")
_IN_WORDS = re.compile(rf"(?:{_PRESSURE}|[\d.,]+ ?(?:pp[mb]v?\b|%))(?! (?:of )?(?:n2|air|nitro))")


def temperature(reference: Spectrum) -> float | None:
    """In K."""
    with suppress(InputError):
        return parse_temperature(re.sub(r"deg(rees?|\.)? ?", "", _text(reference, "temperature")))
    return None


def total_pressure(reference: Spectrum) -> float | None:
    """In Pa."""
    pascals = _quantity(_text(reference, "pressure"), _PASCALS)
    if pascals is None and (total := _TOTAL.search(_text(reference, "state"))):
        return _quantity(total[1] or total[2], _PASCALS)
    # Many headers of NIST's quantitative database say 101.3 Pa for 101.3 kPa.
    if pascals and reference.unit == ABSORBANCE_PER_PPM_M and 90 < pascals < 110:
        return 1000 * pascals
    return pascals


def amount(reference: Spectrum, pressure: float) -> float | None:
    """The column that the spectrum shows, in ppm m at this total pressure (Pa)."""
    if reference.unit == ABSORBANCE_PER_PPM_M:
        return 1.0
    path = _quantity(_text(reference, "path_length"), _METRES)
    for text in (
        _text(reference, "partial_pressure"),
        _concentration(_text(reference, "concentrations")),
        _share_in_words(_text(reference, "state")),
    ):
        if column := _quantity(text, _PPM_METRES):
            return column
        if path and (ppm := _quantity(text, _PPM)):
            return ppm * path
        if path and (pascals := _quantity(text, _PASCALS)):
            return 1e6 * pascals / pressure * path
    return None


def is_condensed(reference: Spectrum) -> bool:
    state = _text(reference, "state")
    return bool(re.match("liquid|solid|solution|film|melt", state)) and "vapo" not in state


def is_chart(reference: Spectrum) -> bool:
    """The Coblentz Society's spectra were digitized from paper."""
    return any("coblentz" in _text(reference, key) for key in ("owner", "origin"))


def atoms(formula: str) -> Counter[str]:
    """The same for NH3 and for H3 N. It is empty for what is no plain formula."""
    formula, counted = formula[:_LONGEST].replace(" ", ""), Counter[str]()
    if re.fullmatch(r"(?:[A-Z][a-z]?\d{0,3})+", formula):
        for element, count in re.findall(r"([A-Z][a-z]?)(\d*)", formula):
            counted[element] += int(count or 1)
    return counted


def _text(reference: Spectrum, key: str) -> str:
    return " ".join(str(reference.metadata.get(key, ""))[:_LONGEST].lower().split())


def _quantity(text: str, units: Mapping[str, float]) -> float | None:
    """None unless the text is one positive number and one of the units."""
    match = _QUANTITY.fullmatch(text.strip())
    if match and (unit := match[2].replace(" ", "").rstrip(".")) in units:
        with suppress(InputError):
            return parse_number(match[1]) * units[unit] or None
    return None


def _concentration(text: str) -> str:
    """JCAMP-DX lists components as (name, concentration, unit). A mixture is no reference."""
    components = re.findall(r", ?([\d.e+-]+) ?, ?([^(),]+)\)", text)
    return " ".join(components[0]) if len(components) == 1 else text


def _share_in_words(state: str) -> str:
    """As in GAS (150 mmHg DILUTED TO A TOTAL PRESSURE OF 600 mmHg WITH N2), if it is clear."""
    state = _TOTAL.sub("", state)
    shares = _IN_WORDS.findall(state)
    others = re.search(r"(?<![a-z\d])\d", re.sub(r"[\d.]+ ?[ck]\b", "", _IN_WORDS.sub("", state)))
    return str(shares[0]) if len(shares) == 1 and not others else ""
