"""Text in any encoding that users save it in."""

import codecs
import locale
import re
import sys
from contextlib import suppress
from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.reading import read_unzipped

_WESTERN_PAGE = "cp1252"
_ACCENTED = "[À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ]"
# Accents come singly or in pairs within Latin words. Other scripts, misread, give long runs.
_WESTERN = re.compile(
    rf"(?<=[A-Za-z]){_ACCENTED}{{1,2}}(?![^\0-\x7f])|(?<![^\0-\x7f])(?:{_ACCENTED}{{1,2}}(?=[A-Za-z])"
    r"|[àèéÀ°µ±²³¹·ºª«»§©®€\xd7\xa0\u2013\u2014\u2018\u2019\u201c-\u201e…](?![^\0-\x7f\xa0°µ]))"
    r"|(?<=\xa0)[°µ]|\xa0"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    return decode_text(read_unzipped(path), path)


def decode_text(
    content: bytes, path: Path, encoding: str | None = None, *, whole: bool = True
) -> str:
    """Text in any encoding that Windows programs save, with ``\\n`` line ends.

    Unless it is ``whole``, it may stop within a character.
    """
    try:
        known = _marked_encoding(content) or encoding
        text = _decode(content, known, whole) if known else _unmarked(content, whole)[0]
    except UnicodeError as error:
        raise InputError(
            f"{path}: the text is cut off, damaged or in another encoding ({error})."
        ) from error
    except (LookupError, ValueError):
        raise InputError(f"{path}: '{encoding}' is not an encoding, such as cp1251.") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, nor a format that ftirlab reads.")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def may_be_garbled(words: str, content: bytes) -> bool:
    """Whether words from a file were taken for Western European, and do not look it."""
    if _WESTERN.sub("", words).isascii() or _marked_encoding(content):
        return False
    return _unmarked(content, whole=True)[1] == _WESTERN_PAGE


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > 0.3 * len(start) and 0 not in start[others::2]:
            return encoding
    return None


def _unmarked(content: bytes, whole: bool) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    for encoding in ("utf-8", _own_code_page()):
        with suppress(UnicodeDecodeError):
            return _decode(content, encoding, whole), encoding
    return content.decode(_WESTERN_PAGE, errors="replace"), _WESTERN_PAGE


def _own_code_page() -> str:
    return locale.getencoding() if sys.platform == "win32" else _WESTERN_PAGE


def _decode(content: bytes, encoding: str, whole: bool) -> str:
    if whole:
        return content.decode(encoding)
    b" ".decode(encoding, "ignore")  # Refuses the codecs that are not for text.
    return codecs.getincrementaldecoder(encoding)().decode(content)
