"""Paths, and labels made fit to be shown, or to be a file's name or a spreadsheet's cell."""

import os
import re
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def as_cell(text: str) -> str:
    """One line of text that a spreadsheet will not run as a formula.

    That holds also where it splits at semicolons, and so takes no notice of our quotes.
    """
    line = "".join(each if each.isprintable() else " " for each in readable(text))
    line = re.sub(r';(?=[ "]*+[=+@-])', ",", line)
    return f"'{line}" if line.lstrip().startswith(("=", "+", "-", "@")) else line


def readable(text: str) -> str:
    """Valid Unicode, even if a file's name in it was not.

    Python keeps such a name's bytes as surrogates. They mostly come from a Western code page.
    """

    def as_western(stray: re.Match[str]) -> str:
        byte = ord(stray[0]) - 0xDC00
        return bytes([byte]).decode("cp1252", "replace") if 0x80 <= byte <= 0xFF else "\ufffd"

    return text if text.isascii() else re.sub("[\ud800-\udfff]", as_western, text)


def safe_name(text: str) -> str:
    """A file name for any label, on any system."""
    name = re.sub(r"[^\w.+-]+", "_", readable(text)).strip("._")[:80] or "unnamed"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name
