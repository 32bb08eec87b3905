"""Unpacking that never reaches beyond the end of a file."""

import struct
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.formats.source import Source

_LARGEST_SAMPLE = 1e15  # far beyond any converter, and its squares still add up in single precision


def require(source: Source, offset: int, size: int) -> None:
    if offset < 0 or size < 0:
        raise source.damaged("it states a negative place or length")
    if offset + size > len(source.content):
        raise source.damaged(f"it has {len(source.content)} bytes of at least {offset + size}")


def unpack(source: Source, layout: str, offset: int) -> tuple[Any, ...]:
    require(source, offset, struct.calcsize(layout))
    return struct.unpack_from(layout, source.content, offset)


def array(source: Source, kind: str, offset: int, count: int) -> Array:
    """A read-only view of the file's bytes."""
    require(source, offset, source.counted(count) * np.dtype(kind).itemsize)
    return np.frombuffer(source.content, kind, count, offset)


def even_axis(source: Source, first: float, last: float, count: int) -> Array:
    # Whoever takes the axis refuses one that is not finite.
    with np.errstate(all="ignore"):
        return np.linspace(first, last, source.counted(count))


def samples_of(source: Source, values: Array) -> Array:
    """An interferogram's own copy of its samples, none of which may be missing."""
    with np.errstate(all="ignore"):
        if not np.isfinite(values).all():
            raise source.damaged("its interferogram holds values that are not numbers")
        if (np.abs(values) > _LARGEST_SAMPLE).any():
            raise source.damaged("its interferogram holds values that no detector gives")
    return values.copy()


def words(field: bytes) -> str:
    """The text in a field that ends at its first zero byte, on one line."""
    field = field.partition(b"\0")[0]
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("cp1252", "replace")
    return " ".join(text.split())


def stated(**metadata: Any) -> dict[str, Any]:
    """Without what the file leaves empty."""
    return {key: value for key, value in metadata.items() if value not in (None, "")}
