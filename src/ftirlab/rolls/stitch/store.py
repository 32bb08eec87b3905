"""Decoded pixels, in memory or in a temporary file that is laid out in column blocks."""

import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import StorageError
from ftirlab.rolls.stitch.bands import BAND_BYTES, Page
from ftirlab.rolls.stitch.pages import decode

_BLOCK = 512  # columns
_ROW_BY_ROW = 12  # from this step on, skipping rows is faster than reading them


class Pixels(Protocol):
    width: int
    height: int

    def crop(self, left: int, right: int, top: int, bottom: int, step: int = 1) -> Array:
        """A part that lies inside the picture. It may be a view, not to be changed."""


class MemoryPixels:
    def __init__(self, page: Page) -> None:
        self.width, self.height = page.width, page.height
        self._pixels: Array = np.empty((page.height, page.width, 3), np.uint8)
        top = 0
        for band in decode(page):
            if len(band) == page.height:
                self._pixels = band
            else:
                self._pixels[top : top + len(band)] = band
            top += len(band)
        self._pixels.flags.writeable = False

    def crop(self, left: int, right: int, top: int, bottom: int, step: int = 1) -> Array:
        return self._pixels[top:bottom:step, left:right:step]


class Scratch:
    """One temporary file, which the system removes when it is closed or the process ends."""

    def __init__(self) -> None:
        with _storing():
            self._file = tempfile.TemporaryFile(prefix="ftirlab-roll-")  # noqa: SIM115
        self._lock, self._size = threading.Lock(), 0

    def reserve(self, size: int) -> int:
        self._size += size
        return self._size - size

    def write(self, offset: int, data: Array) -> None:
        with self._lock, _storing():
            self._file.seek(offset)
            self._file.write(np.ascontiguousarray(data).data)
            self._file.flush()

    def read(self, offsets: Iterable[int], parts: Iterable[Array]) -> None:
        with self._lock, _storing():
            for offset, part in zip(offsets, parts, strict=True):
                self._file.seek(offset)
                self._file.readinto(part.data)

    def close(self) -> None:
        with self._lock, suppress(OSError):  # a full disk has been reported by write
            self._file.close()


class DiskPixels:
    """Files store rows, but a roll is read by columns. A mapped file would count as memory."""

    def __init__(self, page: Page, scratch: Scratch) -> None:
        self.width, self.height, self._scratch = page.width, page.height, scratch
        self._start = scratch.reserve(page.width * page.height * 3)
        top = 0
        for band in _gathered(decode(page)):
            for first in range(0, self.width, _BLOCK):
                scratch.write(self._offset(first, top), band[:, first : first + _BLOCK])
            top += len(band)

    def crop(self, left: int, right: int, top: int, bottom: int, step: int = 1) -> Array:
        rows = range(top, bottom, step)
        result = np.empty((len(rows), len(range(left, right, step)), 3), np.uint8)
        column = left
        while column < right:
            first = column - column % _BLOCK
            width = min(_BLOCK, self.width - first)
            if step >= _ROW_BY_ROW:
                block = np.empty((len(rows), width, 3), np.uint8)
                self._scratch.read([self._offset(first, row) for row in rows], block)
            else:
                block = np.empty((bottom - top, width, 3), np.uint8)
                self._scratch.read([self._offset(first, top)], [block])
                block = block[::step]
            part, done = block[:, column - first : right - first : step], (column - left) // step
            result[:, done : done + part.shape[1]] = part
            column += part.shape[1] * step
        return result

    def _offset(self, first: int, row: int) -> int:
        return self._start + 3 * (first * self.height + row * min(_BLOCK, self.width - first))


def _gathered(bands: Iterable[Array]) -> Iterator[Array]:
    """Thin strips would each need a write for every block."""
    waiting: list[Array] = []
    for band in bands:
        waiting.append(band)
        if len(waiting) * band.nbytes >= BAND_BYTES // 2:
            yield band if len(waiting) == 1 else np.concatenate(waiting)
            waiting = []
    if waiting:
        yield np.concatenate(waiting)


@contextmanager
def _storing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"Cannot keep the roll's pixels in the temporary folder: {error.strerror}. It needs "
            "3 bytes for each pixel. Free some space, or set TMPDIR to a folder on a larger disk."
        ) from error
