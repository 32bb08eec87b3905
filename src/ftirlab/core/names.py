"""Paths, and labels made fit to be a file's name or a spreadsheet's cell."""

import os
import re
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def safe_name(text: str) -> str:
    """A file name for any label, on any system."""
    name = re.sub(r"[^\w.+-]+", "_", text).strip("._")[:80] or "unnamed"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name
