"""PNG files. Large ones are cut into small PNGs, since libraries decode only whole pictures."""

import struct
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.bands import BAND_BYTES, Page, to_bytes, to_rgb

SIGNATURE = b"\x89PNG\r\n\x1a\n"
# A larger picture is decoded in bands, to bound the memory.
WHOLE_BYTES = 256 * 2**20
_HEADER = struct.Struct(">IIBBBBB")
_CHANNELS = {0: 1, 2: 3, 4: 2, 6: 4}  # by colour type; 3 is a palette
_PIECE = 2**20


def png_page(path: Path) -> Page:
    dpi = None
    with closing(_chunks(path)) as chunks:  # Windows cannot move a file that is still open
        header = next(chunks)[1]
        for kind, data in chunks:
            if kind == b"IDAT":
                break
            if kind == b"pHYs" and data[8] == 1:
                dpi = round(int.from_bytes(data[:4], "big") * 0.0254, 1)
    width, height, bits, colour, _, _, interlaced = _HEADER.unpack(header)
    large = width * height * 3 * bits // 8 > WHOLE_BYTES
    if large and bits >= 8 and colour in _CHANNELS and not interlaced:
        return Page(path.name, width, height, dpi, partial(_bands, path, header), width)
    return Page(path.name, width, height, dpi, partial(_whole, path), width * height)


def _chunks(path: Path) -> Generator[tuple[bytes, bytes], None, None]:
    """Long chunks come in several pieces."""
    with path.open("rb") as file:
        file.seek(len(SIGNATURE))
        kind = b""
        while kind != b"IEND":
            length, kind = struct.unpack(">I4s", file.read(8))
            checksum = zlib.crc32(kind)
            for start in range(0, length, _PIECE):
                data = file.read(min(_PIECE, length - start))
                checksum = zlib.crc32(data, checksum)
                yield kind, data
            if file.read(4) != checksum.to_bytes(4, "big"):
                raise ValueError("a checksum is wrong")


def _rgb(samples: Array) -> Array:
    return to_rgb(to_bytes(samples, 8 * samples.itemsize))


def _whole(path: Path) -> Iterator[Array]:
    for _ in _chunks(path):  # libpng reads past the end of a cut-off file without a clear error
        pass
    yield _rgb(imagecodecs.png_decode(path.read_bytes()))


def _bands(path: Path, header: bytes) -> Iterator[Array]:
    width, _, bits, colour, *_ = _HEADER.unpack(header)
    row_bytes = 1 + width * _CHANNELS[colour] * bits // 8
    above = bytes(row_bytes)
    for filtered in _inflated(path, max(1, BAND_BYTES // row_bytes) * row_bytes):
        # A row is stored as its difference from the row above, so that one goes first, unfiltered.
        rows = 1 + len(filtered) // row_bytes
        small = [
            SIGNATURE,
            _chunk(b"IHDR", _HEADER.pack(width, rows, bits, colour, 0, 0, 0)),
            _chunk(b"IDAT", zlib.compress(above + filtered, 0)),
            _chunk(b"IEND", b""),
        ]
        samples = imagecodecs.png_decode(b"".join(small))
        above = b"\0" + np.asarray(samples[-1], dtype=f">u{bits // 8}").tobytes()
        yield _rgb(samples[1:])


def _inflated(path: Path, size: int) -> Iterator[bytes]:
    stream, band = zlib.decompressobj(), bytearray()
    for kind, data in _chunks(path):
        while kind == b"IDAT" and data and not stream.eof:
            band += stream.decompress(data, size - len(band))
            data = stream.unconsumed_tail
            if len(band) == size:
                yield bytes(band)
                band.clear()
    if rest := bytes(band) + stream.flush():
        yield rest


def _chunk(kind: bytes, data: bytes) -> bytes:
    checksum = zlib.crc32(data, zlib.crc32(kind))
    return struct.pack(">I4s", len(data), kind) + data + checksum.to_bytes(4, "big")
