"""The terms and units that reports use, for a reader who has not met them."""

import re
from collections.abc import Iterable, Iterator

from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Table

_TERMS = {
    "±": "one standard deviation: the truth lies that near in two cases of three",
    "cm⁻¹": "the unit of wavenumber, which is waves per centimetre: 1000 cm⁻¹ is 10 µm",
    "radiance": "power per area, solid angle and wavenumber, in mW/(m² sr cm⁻¹)",
    "brightness temperature": "that of the blackbody which has the same radiance",
    "emissivity": "what a surface emits, as a part of what a blackbody would",
    "NESR": "noise-equivalent spectral radiance: the noise of one spectrum, as a radiance",
    "residual": "what was measured, less the fitted model",
    "mole fraction": "the part of all molecules that are of this gas; ppm is parts per million",
    "ppm m": "the unit of a column, which is the mole fraction times the path through the gas",
    "detection limit": "the least column that this measurement could tell from none",
    "optical depth": "-ln of the transmittance; well above 1, a line is saturated",
    "channeling": "fringes in a spectrum, from reflections between parallel surfaces",
    "r²": "the part of the spectrum's variance that a regression explains",
}


def terms_in(parts: Iterable[str | Table | Plot]) -> dict[str, str]:
    """Those that the parts use, each with its meaning."""
    text = "\n".join(words for part in parts for words in _words(part))
    return {
        term: meaning
        for term, meaning in _TERMS.items()
        if re.search(rf"(?<!\w){re.escape(term)}(?!\w)", text, re.IGNORECASE)
    }


def _words(part: str | Table | Plot) -> Iterator[str]:
    if isinstance(part, Plot):
        yield from (part.title, part.x_label, part.y_label)
        yield part.residual.label if part.residual else ""
    elif isinstance(part, Table):
        yield from (str(cell) for row in (part.headings, *part.rows) for cell in row)
    else:
        yield str(part)
