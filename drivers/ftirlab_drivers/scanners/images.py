"""Telling a whole image from one that was cut off."""

import io
from dataclasses import dataclass

import imagecodecs
import tifffile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

LARGEST_FILE = 2**31  # bytes; A3 in colour at 1200 dpi is 0.8 GB uncompressed
_MOST_PIXELS = 2**30  # about an A3 bed at 2400 dpi


class BadImage(Exception):
    """The message continues 'the image ...'."""


@dataclass(frozen=True)
class WholeImage:
    suffix: str
    width: int
    height: int


def inspect_image(data: bytes) -> WholeImage:
    """Decodes all of it, since a scan that ends early can leave a faultless header."""
    try:
        if data.startswith(b"\x89PNG"):
            return _png(data)
        if data.startswith(b"\xff\xd8"):
            return _jpeg(data)
        if data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
            return _tiff(data)
    except (BadImage, MemoryError):
        raise
    except Exception as error:  # the decoders share no error class
        raise BadImage(f"is cut off or damaged ({error})") from None
    raise BadImage("is not a PNG, TIFF or JPEG file" if data else "is empty")


def _sized(suffix: str, width: int, height: int) -> WholeImage:
    if not 0 < width * height <= _MOST_PIXELS:
        raise BadImage(f"has an impossible size, {width} x {height} pixels")
    return WholeImage(suffix, width, height)


def _png(data: bytes) -> WholeImage:
    image = PngImageFile(io.BytesIO(data))
    whole = _sized(".png", *image.size)
    image.verify()
    imagecodecs.png_decode(data)  # Pillow would fill missing rows with black
    return whole


def _jpeg(data: bytes) -> WholeImage:
    image = JpegImageFile(io.BytesIO(data))
    whole = _sized(".jpg", *image.size)
    image.draft(None, (1, 1))
    image.load()
    return whole


def _tiff(data: bytes) -> WholeImage:
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        whole = _sized(".tif", page.imagewidth, page.imagelength)
        if (count := sum(not each.aspage().is_reduced for each in file.pages)) > 1:
            raise BadImage(f"holds {count} pages, where each scan needs a file of its own")
        strips = zip(page.dataoffsets, page.databytecounts, strict=True)
        if not all(start and size and start + size <= len(data) for start, size in strips):
            raise BadImage("is cut off")
        page.asarray()
    return whole
