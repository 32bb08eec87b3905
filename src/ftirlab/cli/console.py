"""Printing to a console or a file whose code page lacks some of our characters, as on Windows."""

import codecs
import sys
import unicodedata

_HANDLER = "ftirlab-nearest"
_SPELT_OUT = {
    "\N{MINUS SIGN}": "-",
    "\N{PLUS-MINUS SIGN}": "+/-",
    "\N{MULTIPLICATION SIGN}": "x",
    "\N{GREEK SMALL LETTER MU}": "u",
    "\N{PER MILLE SIGN}": "per mille",
    "\N{DEGREE SIGN}": "deg ",
}


def spell_out_missing_characters() -> None:
    """A result must not end in an encoding error, nor its unit in question marks."""
    codecs.register_error(_HANDLER, _nearest)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def _nearest(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    # Western code pages have raised digits but no raised minus, and "cm-¹" would look wrong.
    end = len(error.object) - len(error.object[error.end :].lstrip("¹²³"))
    # This turns superscripts into plain digits, and parts a letter from its accent.
    parts = unicodedata.normalize("NFKD", error.object[error.start : end])
    plain = "".join(_SPELT_OUT.get(each, each) for each in parts if not unicodedata.combining(each))
    return plain.encode("ascii", "replace").decode(), end
