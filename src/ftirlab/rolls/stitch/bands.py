"""What the image formats have in common: pages that are decoded a band of rows at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from ftirlab.core.arrays import Array

# This only bounds the memory.
BAND_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Page:
    """A picture as its header describes it. ``bands`` decodes it to RGB bytes, from the top."""

    name: str
    width: int
    height: int
    dpi: float | None
    bands: Callable[[], Iterator[Array]]
    pixels_at_once: int


def to_bytes(samples: Array, bits: int) -> Array:
    if samples.dtype.kind == "f":
        return np.asarray(np.rint(np.nan_to_num(samples).clip(0, 1) * 255), dtype=np.uint8)
    if bits >= 8:
        return (samples >> (bits - 8) if bits > 8 else samples).astype(np.uint8, copy=False)
    return samples.astype(np.uint8) * np.uint8(255 // (2**bits - 1))


def to_rgb(samples: Array) -> Array:
    """Grey or RGB bytes, with or without alpha, as RGB on white."""
    samples = np.atleast_3d(samples)
    if samples.shape[2] in (2, 4):
        samples, alpha = samples[..., :-1], samples[..., -1:]
        if alpha.min() < 255:
            samples = (255 - (255 - samples).astype(np.uint16) * alpha // 255).astype(np.uint8)
    if samples.shape[2] == 1:
        return np.asarray(cv2.cvtColor(samples, cv2.COLOR_GRAY2RGB))
    return np.ascontiguousarray(samples)


def upright(pixels: Array, orientation: int) -> Array:
    """Apply the orientation tag that TIFF and EXIF share."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.transpose(1, 0, 2)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return np.ascontiguousarray(pixels)
