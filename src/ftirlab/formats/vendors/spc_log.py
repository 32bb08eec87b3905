"""The lines of KEY=VALUE that may follow the spectra in an SPC file."""

import struct
from typing import Any

from ftirlab.formats.vendors.binary import words

LOG_HEADER = 64
OUR_MARK, OUR_UNIT = "FTIRLAB_VERSION", "FTIRLAB_UNIT"
_LONGEST = 2**16  # bytes; the facts come first, and a long audit trail after them
# Programs choose their own keys. Of several that are there, the first counts.
_FACTS = {
    "instrument": ("MODEL", "INSTRUMENT"),
    "serial_number": ("SERIAL", "SERIALNUMBER", "SERIALNO"),
    "detector": ("DET", "DETECTOR"),
    "aperture": ("JSTOP", "APERTURE"),
    "gain": ("GAIN",),
}


def read_log(content: bytes, place: int, order: str) -> dict[str, str]:
    """Keys are in capitals, without spaces. A log that is damaged only says less."""
    if not 0 < place <= len(content) - LOG_HEADER:
        return {}
    start = place + struct.unpack_from(order + "8xI", content, place)[0]
    lines = content[start : start + _LONGEST].partition(b"\0")[0].splitlines()
    pairs = (words(line).partition("=") for line in reversed(lines))
    return {key.upper().replace(" ", ""): value.strip() for key, _, value in pairs if value.strip()}


def facts_in(log: dict[str, str]) -> dict[str, Any]:
    """What it says of the instrument, as metadata."""
    return {fact: log[key] for fact, keys in _FACTS.items() for key in keys[::-1] if key in log}
