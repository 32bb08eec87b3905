"""An SFIT4 spectrum with other intensities, and all else byte for byte as it was."""

import re
from collections.abc import Mapping

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.formats import sfit4_ascii, sfit4_results
from ftirlab.formats.source import Source

_LINE = re.compile(rb"[^\r\n]*(?:\r+\n?|\n|\Z)")  # as the reader splits them


def suffix_of(source: Source) -> str | None:
    """None unless it is a spectrum that SFIT4 reads."""
    if sfit4_results.is_binary(source.start):
        return ".bnr"
    return ".t15asc" if sfit4_ascii.recognizes(source) else None


def with_intensities(source: Source, blocks: Mapping[str, Array]) -> bytes:
    """``blocks`` holds the new values of some, by their names. The result is not zipped."""
    content = source.content
    if sfit4_results.is_binary(source.start):
        (values,) = blocks.values()
        return content[: -4 * values.size - 4] + np.asarray(values, "<f4").tobytes() + content[-4:]
    lines = _LINE.findall(content)
    ending = b"\r\n" if lines[0].endswith(b"\r\n") else b"\n"
    for name, place in reversed(sfit4_ascii.lines_of_intensities(source).items()):
        if name in blocks:
            lines[place] = [b"%16.8e" % value + ending for value in blocks[name].tolist()]
    return b"".join(lines)
