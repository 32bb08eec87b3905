"""The beams that SFIT4 has retrieved, from the end of its file ``statevec``."""

import re
from dataclasses import astuple
from pathlib import Path

from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError
from ftirlab.formats.sfit4_control import BeamBlock
from ftirlab.physics.channeling import Beam

RELATIVE_ROUNDING = 3e-5
"""One sigma, of a factor near one that is written with five digits."""

_NAMES = ("PeakAmp", "ChanSep", "ZroPhsR", "DlPkAmp")
_COUNT_BEFORE_NAMES = re.compile(r"^[ \t]*(\d+)[ \t]*\r?\n(?=\s*[A-Za-z])", re.MULTILINE)


def retrieved_beams(path: Path, band: int, apriori: BeamBlock) -> list[Beam]:
    """The file holds factors to multiply the a priori by, and none for a value that was held."""
    factors = _factors(path)
    beams = []
    for number, (beam, sigmas) in enumerate(zip(apriori.beams, apriori.sigmas, strict=True), 1):
        names = [f"{name}_{band}_{number}" for name in _NAMES]
        if [name in factors for name in names] != [sigma > 0 for sigma in sigmas]:
            raise InputError(
                f"{path} is not from a run with this control file: it has other values for beam "
                f"{number} of band {band}."
            )
        values = astuple(beam)[:4]
        beams.append(Beam(*(v * factors.get(n, 1) for v, n in zip(values, names, strict=True))))
    return beams


def _factors(path: Path) -> dict[str, float]:
    """The file ends with a count, and so many names, a priori values and retrieved values."""
    text = read_text(path)
    try:
        *_, last = _COUNT_BEFORE_NAMES.finditer(text)
        count, words = int(last[1]), text[last.end() :].split()
        return dict(zip(words[:count], map(float, words[2 * count :]), strict=True))
    except ValueError:
        raise InputError(f"{path} is cut off, or is no statevec of SFIT4.") from None
