"""The application's icon: an interferogram's centre burst."""

import io
import math

from PIL import Image, ImageDraw

from ftirlab.core.plots import PALETTE

_SIZE = 256  # pixels, the most that a Windows icon holds
_FINER = 4  # Pillow draws without smoothing, so the picture is drawn larger and then reduced


def icon(file_format: str = "png") -> bytes:
    """As ``png``, as Windows's ``ico`` or as macOS's ``icns``."""
    size = _SIZE * _FINER
    picture = Image.new("RGBA", (size, size))
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle((0, 0, size - 1, size - 1), size // 5, fill=PALETTE[0])
    for step in range(-400, 401):
        path = step / 400
        signal = math.cos(4.5 * math.pi * path) * math.exp(-5 * path**2)
        pen.circle((size * (0.5 + 0.38 * path), size * (0.55 - 0.36 * signal)), size / 36, "white")
    file = io.BytesIO()
    picture.reduce(_FINER).save(file, file_format)
    return file.getvalue()
