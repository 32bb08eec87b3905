"""What the labels of a JCAMP-DX block say about its spectrum: units and metadata."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime
from typing import Any
from urllib.parse import unquote

from ftirlab.core import spectrum
from ftirlab.core.arrays import Array
from ftirlab.formats.axes import WAVENUMBER
from ftirlab.formats.jcamp.records import Block
from ftirlab.formats.percent import percent_or_fraction

WIDTH = 80
EXACT = "$FTIRLAB "
"""Before a label, marks the percent-encoded text that the label itself could not hold."""

TEXT_LABELS = {
    "title": "TITLE",
    "origin": "ORIGIN",
    "owner": "OWNER",
    "instrument": "SPECTROMETER/DATA SYSTEM",
    "cas": "CAS REGISTRY NO",
    "formula": "MOLFORM",
    "state": "STATE",
    "partial_pressure": "PARTIAL_PRESSURE",
    "pressure": "PRESSURE",
    "path_length": "PATH LENGTH",
    "temperature": "TEMPERATURE",
    "concentrations": "CONCENTRATIONS",
}
FIRST_ORIGIN = "$FIRST ORIGIN"
"""In our own files, where ORIGIN names ftirlab."""

Y_UNITS = {
    spectrum.ABSORBANCE: "ABSORBANCE",
    spectrum.TRANSMITTANCE: "TRANSMITTANCE",
    spectrum.PERCENT_TRANSMITTANCE: "PERCENT TRANSMITTANCE",
    spectrum.ABSORBANCE_PER_PPM_M: "(micromol/mol)-1m-1 (base 10)",
    spectrum.CROSS_SECTION: spectrum.CROSS_SECTION,
    spectrum.RADIANCE: spectrum.RADIANCE,
    spectrum.UNSTATED: "ARBITRARY UNITS",
}
_AXES = {
    WAVENUMBER: r"1/cm|cm-1|wavenumbers?(1/cm|cm-1)?",
    "um": r"(wavelength)?(microm(eter|etre)s?|microns?|[u\u03bc]m)",
    "nm": r"(wavelength)?(nanom(eter|etre)s?|nm)",
    "Hz": r"hz",
}


def _squeezed(unit: str) -> str:
    return re.sub(r"[\s()^*_]", "", unicodedata.normalize("NFKC", unit).lower())


_UNITS = {_squeezed(words): unit for unit, name in Y_UNITS.items() for words in (unit, name)}
_UNITS |= {"transmission": spectrum.TRANSMITTANCE, "cm2molecule-1": spectrum.CROSS_SECTION}
_UNITS |= dict.fromkeys(
    ("%transmittance", "transmittance%", "%transmission", "transmission%", "t%"),
    spectrum.PERCENT_TRANSMITTANCE,
)
_UNITS |= dict.fromkeys(("a", "abs", "abs.", "absorbanceunits", "absorbancea"), spectrum.ABSORBANCE)


def names_ftirlab(origin: str) -> bool:
    return bool(re.fullmatch(r"ftirlab \d\S*", origin))


def harmless(label: str, text: str) -> str:
    """As much of a text as fits its label's line, in ASCII, with no comment or label in it."""
    letters = unicodedata.normalize("NFKD", text[: 2 * WIDTH].replace("\u00b5", "u"))
    plain = re.sub(r"[^ -~]", "?", "".join(c for c in letters if not unicodedata.combining(c)))
    return " ".join(re.sub(r"([#$])(?=\1)", r"\1 ", plain)[: WIDTH - len(f"##{label}=")].split())


def _text(block: Block, label: str) -> str:
    shown, exact = block.text(label), unquote(block.text(EXACT + label).replace(" ", ""))
    # If someone has edited the label since, the edit counts.
    return " ".join(exact.split()) if exact and harmless(label, exact) == shown else shown


def axis_of(block: Block) -> str:
    words, kind = _text(block, "XUNITS"), block.text("DATATYPE").upper()
    known = (axis for axis, names in _AXES.items() if re.fullmatch(names, _squeezed(words)))
    axis = next(known, words if names_ftirlab(block.text("ORIGIN")) else words.lower())
    if "INTERFEROGRAM" in kind and axis in _AXES:
        return "interferogram position"
    if "RAMAN" in kind and axis == WAVENUMBER:
        return "Raman shift"
    return axis or "unstated"


def unit_of(block: Block, values: Array) -> tuple[str, list[str]]:
    """And any warnings about it."""
    words, ours = _text(block, "YUNITS"), names_ftirlab(block.text("ORIGIN"))
    unit = _UNITS.get(_squeezed(words), words if ours else words.lower())
    return (unit, []) if ours else percent_or_fraction(block.source, unit, values)


def metadata_of(block: Block) -> dict[str, Any]:
    found: dict[str, Any] = {key: _text(block, label) for key, label in TEXT_LABELS.items()}
    if names_ftirlab(found["origin"]):
        found["origin"] = _text(block, FIRST_ORIGIN) or found["origin"]
    found |= {"time": _time(block), "page": block.text("PAGE")}
    if _squeezed(block.text("RESOLUTION")).lstrip("0123456789.,e+-") in ("", "cm-1", "/cm"):
        in_wavenumbers = axis_of(block) == WAVENUMBER
        found["resolution"] = in_wavenumbers and max(block.stated("RESOLUTION") or 0, 0)
    return {"format": "JCAMP-DX"} | {key: value for key, value in found.items() if value}


def _time(block: Block) -> str | None:
    """Only where the year is plainly first: writers put the parts of DATE in any order."""
    text = block.text("LONGDATE") or f"{block.text('DATE')} {block.text('TIME')}"
    text = re.sub(r"^(?=[6-9]\d/)", "19", text.replace("/ ", "/").strip())
    for clock in (" %H:%M:%S.%f %z", " %H:%M:%S %z", " %H:%M:%S.%f", " %H:%M:%S", " %H:%M.%S", ""):
        with suppress(ValueError):
            moment = datetime.strptime(text, f"%Y/%m/%d{clock}")
            return (moment if clock else moment.date()).isoformat()
    return None
