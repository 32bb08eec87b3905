"""Image files, told apart by their content and refused by their headers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL.JpegImagePlugin import JpegImageFile

from ftirlab.core.arrays import Array
from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.rolls.stitch.bands import Page
from ftirlab.rolls.stitch.png import SIGNATURE, png_page
from ftirlab.rolls.stitch.tiff import tiff_pages

# A million columns are 42 m of paper at 600 dpi. These keep a damaged header from filling the disk
# or the memory.
MAX_WIDTH, MAX_HEIGHT, MAX_PIXELS = 1_000_000, 30_000, 4_000_000_000
MAX_PIXELS_AT_ONCE = 1_000_000_000
# A smaller picture is only a few pen widths across.
MIN_SIDE = 32
_EXIF_ORIENTATION = 274
_LOWEST_DPI = 10  # below this a writer has put in a placeholder


def pages_of(path: Path) -> list[Page]:
    with _reading(path.name):
        with path.open("rb") as file:
            start = file.read(8)
        if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            pages = tiff_pages(path)
        elif start == SIGNATURE:
            pages = [png_page(path)]
        elif start[:3] == b"\xff\xd8\xff":
            pages = [_jpeg_page(path)]
        else:
            raise InputError(f"{path.name} is not a TIFF, PNG or JPEG image. Save the scan as one.")
        for page in pages:
            _check_size(page)
    return [page if (page.dpi or 0) >= _LOWEST_DPI else replace(page, dpi=None) for page in pages]


def decode(page: Page) -> Iterator[Array]:
    """The page's bands, which are sure to add up to the size in its header."""
    with _reading(page.name):
        rows = 0
        for band in page.bands():
            rows += len(band)
            if band.shape[1:] != (page.width, 3) or rows > page.height:
                raise ValueError("the picture does not have the size in its header")
            yield band
        if rows < page.height:
            raise ValueError("rows are missing")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except FtirlabError:
        raise
    except MemoryError as error:
        raise InputError(f"{name} does not fit in memory. Save it as a TIFF in strips.") from error
    except Exception as error:  # on damaged data, decoders raise errors of every type
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"Cannot open {error.filename}: {error.strerror}.") from error
        raise InputError(
            f"{name} cannot be read: it is cut off, damaged or of an unusual kind ({error}). "
            "Copy or scan it again."
        ) from error


def _check_size(page: Page) -> None:
    size = f"{page.name} is {page.width} x {page.height} px"
    if page.width > MAX_WIDTH or page.height > MAX_HEIGHT or page.width * page.height > MAX_PIXELS:
        raise InputError(
            f"{size}, above the limit of {MAX_WIDTH} columns, {MAX_HEIGHT} rows and "
            f"{MAX_PIXELS // 10**6} megapixels. Scan it in tiles or at a lower resolution, "
            "with the roll running from side to side."
        )
    if page.pixels_at_once > MAX_PIXELS_AT_ONCE:
        raise InputError(
            f"{size}, above the limit of {MAX_PIXELS_AT_ONCE // 10**6} megapixels for a picture "
            "that is compressed in one piece. Save it as a TIFF in strips."
        )
    if min(page.width, page.height) < MIN_SIDE:
        raise InputError(f"{size}, too small to be a scan of a chart.")


def _jpeg_page(path: Path) -> Page:
    # Image.open would apply Pillow's own size limit, which is below that of a roll.
    with path.open("rb") as file:
        header = JpegImageFile(file)
        data_start, (width, height) = file.tell(), header.size
        if header.getexif().get(_EXIF_ORIENTATION) in (5, 6, 7, 8):
            width, height = height, width
    # Pillow makes up 72 dpi for a file that has EXIF data but states no resolution.
    dpi = float(header.info.get("dpi", (0,))[0])
    stated = dpi != 72 or header.info.get("jfif_unit")
    bands = partial(_jpeg_bands, path, data_start)
    return Page(path.name, width, height, dpi if stated else None, bands, width * height)


def _jpeg_bands(path: Path, data_start: int) -> Iterator[Array]:
    data = path.read_bytes()
    if data.rfind(b"\xff\xd9") < data_start:  # libjpeg would fill in the rest with grey
        raise ValueError("its end is missing")
    pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
    if pixels is None:
        raise ValueError("the JPEG data are invalid")
    yield cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB, dst=pixels)
