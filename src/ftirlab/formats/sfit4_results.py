"""SFIT4's other spectra: binary .bnr, the fit in pbpfile, and the components in spc.* files."""

import re
import struct
from pathlib import Path

import numpy as np

from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError
from ftirlab.core.reading import read_start
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.sfit4_ascii import stated_resolution
from ftirlab.formats.source import Contents, Source

# Fortran encloses each record in its length: a title, the axis, then the intensities.
_BINARY_HEADER = struct.Struct("<i80si i3dii i")
_PBP_TITLE = b"OBSERVED, FITTED AND DIFFERENCE"
_COMPONENT_TITLE = re.compile(rb"[^\n]*BAND +\d+ +SCAN +\d+ +ITER +-?\d+\s*\n")
_PBP_NUMBER = re.compile(r"-?\d\.\d+E[-+]\d{4}")
_PBP_ROWS = ("observed", "fitted", "difference")


def recognizes(source: Source) -> bool:
    start = source.start
    return is_binary(start) or _is_fit(start) or bool(_COMPONENT_TITLE.match(start))


def is_fit(path: Path) -> bool:
    return _is_fit(read_start(path))


def holds_beams(path: Path) -> bool:
    """Whether it has SFIT4's whole model, with any channeling. Other ``spc`` files have one gas."""
    return is_fit(path) or "spc.all" in path.name


def contents(source: Source) -> Contents:
    return Contents.of(_blocks(source), windows=True)


def _blocks(source: Source) -> dict[str, Spectrum]:
    """A pbpfile has ``observed``, ``fitted`` and ``difference``; from its second on, numbered."""
    path = source.path
    if is_binary(source.start):
        return {"1": _binary(path, source.content)}
    lines = read_text(path).rstrip().split("\n")
    try:
        return _fits(path, lines) if _is_fit(source.start) else {"1": _component(path, lines)}
    except InputError:
        raise
    except (ValueError, IndexError):
        raise _damaged(path) from None


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is cut off or damaged: it lacks values that its header promises.")


def _is_fit(start: bytes) -> bool:
    return _PBP_TITLE in start.partition(b"\n")[0]


def is_binary(start: bytes) -> bool:
    return start[:4] == start[84:88] == struct.pack("<i", 80)


def _spectrum(
    path: Path, first: float, step: float, values: object, title: str, **more: object
) -> Spectrum:
    array = np.asarray(values, dtype=float)
    metadata = {"format": "sfit4", "title": title.replace("\0", " ").strip(), **more}
    if resolution := stated_resolution(title):
        metadata["resolution"] = resolution
    return Spectrum(first + step * np.arange(array.size), array, name=str(path), metadata=metadata)


def _binary(path: Path, content: bytes) -> Spectrum:
    if len(content) < _BINARY_HEADER.size:
        raise _damaged(path)
    _, title, _, _, first, _, step, count, _, size = _BINARY_HEADER.unpack_from(content)
    if count < 2 or size != 4 * count or len(content) != _BINARY_HEADER.size + size + 4:
        raise _damaged(path)
    values = np.frombuffer(content, "<f4", count, _BINARY_HEADER.size)
    return _spectrum(path, first, step, values, title.decode("latin-1"))


def _component(path: Path, lines: list[str]) -> Spectrum:
    first, _, step, count = map(float, lines[1].split())
    values = list(map(float, lines[2:]))
    if len(values) != count:
        raise _damaged(path)
    return _spectrum(path, first, step, values, lines[0])


def _fits(path: Path, lines: list[str]) -> dict[str, Spectrum]:
    blocks, place = {}, 2
    for number in range(1, int(lines[1].split()[0]) + 1):
        title, (_, step, count, first, *rest) = lines[place], map(float, lines[place + 1].split())
        end = place + 2 + 3 * -(-int(count) // 12)
        for row, name in enumerate(_PBP_ROWS):
            values = _PBP_NUMBER.findall(" ".join(lines[place + 2 + row : end : 3]))
            if len(values) != count:
                raise _damaged(path)
            blocks[name + (f" {number}" if number > 1 else "")] = _spectrum(
                path, first, step, values, title, window=int(rest[2]) if rest[2:] else None
            )
        place = end
    if not blocks:
        raise _damaged(path)
    return blocks
