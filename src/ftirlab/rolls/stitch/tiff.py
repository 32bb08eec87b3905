"""TIFF pages, read strip by strip."""

import math
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, TiffPage

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.bands import BAND_BYTES, Page, to_bytes, to_rgb, upright

_UNITS_PER_INCH = {2: 1.0, 3: 2.54}
_JPEG = 7


def tiff_pages(path: Path) -> list[Page]:
    with tifffile.TiffFile(path) as file:
        pages = [page.aspage() for page in file.pages]
        handle = file.filehandle
        # tifffile only logs a broken chain of pages, which would shorten the roll unnoticed.
        handle.seek(file.pages.next_page_offset or 0)
        if not pages or struct.unpack(file.tiff.offsetformat, handle.read(file.tiff.offsetsize))[0]:
            raise ValueError("pages are missing")
        scans = [
            (number, page)
            for number, page in enumerate(pages)
            if not (page.is_reduced or page.is_mask)
        ] or [(0, pages[0])]
        return [
            _describe(path, number, page, f", page {number + 1}" if len(scans) > 1 else "")
            for number, page in scans
        ]


def _describe(path: Path, number: int, page: TiffPage, suffix: str) -> Page:
    width, height = page.imagewidth, page.imagelength
    orientation = int(page.tags.valueof("Orientation", 1))
    rows_at_once = 1 if _is_plain(page) else min(page.tilelength or page.rowsperstrip, height)
    at_once = max(width, page.tilewidth) * (rows_at_once if orientation == 1 else height)
    if orientation in (5, 6, 7, 8):
        width, height = height, width
    dots, length = page.tags.valueof("XResolution", (0, 1))
    units = _UNITS_PER_INCH.get(int(page.tags.valueof("ResolutionUnit", 2)), 0)
    dpi = dots / length * units if length else None
    bands = partial(_bands, path, number, orientation)
    return Page(path.name + suffix, width, height, dpi, bands, at_once)


def _is_plain(page: TiffPage) -> bool:
    return (
        page.compression == 1
        and page.predictor == 1
        and page.fillorder == 1
        and not page.is_tiled
        and page.bitspersample in (8, 16)
    )


def _bands(path: Path, number: int, orientation: int) -> Iterator[Array]:
    with tifffile.TiffFile(path) as file:
        page = file.pages[number].aspage()
        if page.compression != _JPEG and page.photometric != PHOTOMETRIC.YCBCR:
            page.subsampling = None  # some scanners write this tag where it has no meaning
        raw = _plain_samples(page) if _is_plain(page) else _decoded_samples(page)
        bands = (_colours(page, samples) for samples in raw)
        if orientation == 1:
            yield from bands
        else:
            yield upright(np.concatenate(list(bands)), orientation)


def _read(page: TiffPage, offset: int, count: int) -> bytes:
    handle = page.parent.filehandle
    if not offset or not count or offset + count > handle.size:
        raise ValueError("part of the picture is missing")
    handle.seek(offset)
    return handle.read(count)


def _plain_samples(page: TiffPage) -> Iterator[Array]:
    """Uncompressed files are often one strip, so they are read by position."""
    planes, _, height, width, samples = page.shaped
    kind = np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
    row_bytes = width * samples * kind.itemsize
    strips, rows = math.ceil(height / page.rowsperstrip), max(1, BAND_BYTES // row_bytes)
    for strip in range(strips):
        strip_rows = min(page.rowsperstrip, height - strip * page.rowsperstrip)
        for top in range(0, strip_rows, rows):
            count = min(rows, strip_rows - top) * row_bytes
            parts = [
                np.frombuffer(_read(page, offset + top * row_bytes, count), kind)
                for offset in page.dataoffsets[strip::strips][:planes]
            ]
            yield _joined([part.reshape(-1, width, samples) for part in parts], axis=2)


def _decoded_samples(page: TiffPage) -> Iterator[Array]:
    planes, _, height, width, _ = page.shaped
    rows = page.tilelength or page.rowsperstrip
    down, across = math.ceil(height / rows), math.ceil(width / (page.tilewidth or width))

    def segment(index: int) -> Array:
        data = _read(page, page.dataoffsets[index], page.databytecounts[index])
        return np.asarray(page.decode(data, index, jpegtables=page.jpegtables)[0])[0]  # type: ignore[no-any-return]

    for band in range(down):
        firsts = [(plane * down + band) * across for plane in range(planes)]
        parts = [_joined([segment(first + n) for n in range(across)], axis=1) for first in firsts]
        yield _joined(parts, axis=2)[: height - band * rows, :width]


def _joined(parts: list[Array], axis: int) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=axis)


def _colours(page: TiffPage, samples: Array) -> Array:
    kind = page.photometric
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None:
        palette = to_bytes(page.colormap.T, 16 if page.colormap.max() > 255 else 8)
        return np.asarray(palette[samples[..., 0].astype(np.uint16)])
    if samples.dtype.kind == "i":
        raise ValueError("signed samples are not supported")
    samples = to_bytes(samples, page.bitspersample)
    if kind == PHOTOMETRIC.MINISWHITE:
        return to_rgb(255 - samples[..., :1])
    if kind == PHOTOMETRIC.SEPARATED:
        light = (255 - samples).astype(np.uint16)
        return (light[..., :3] * light[..., 3:4] // 255).astype(np.uint8)
    if kind in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) or page.compression == _JPEG:
        return to_rgb(samples[..., :4])
    raise ValueError("its colours are not RGB, CMYK, grey or a palette")
