"""A spectrum as a 1950s recorder would have drawn it, and the tiles that a scanner makes of it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np
from scipy.interpolate import CubicSpline

from ftirlab.core.arrays import Array

_PAPER, _RULING = (250, 236, 178), (176, 140, 72)
_INK, _PENCIL, _BLACK = (250, 92, 92), (120, 118, 112), (35, 38, 40)
_ROW_RULING, _COLUMN_RULING, _UPTICK_PERIOD = 58.97, 299.7, 474.3  # px, as on a real roll
_BLOCK = 2048  # columns drawn at once
_SUBPIXEL = 4  # bits
_WORDS = ("CH4", "2901", "H2O", "3.446", "N2O ?", "557", "fin de g a h", "12 oct. 51")


@dataclass(frozen=True, eq=False)
class PaperRoll:
    """Drawn block by block, so that a roll of any length needs little memory.

    Attributes
    ----------
    wavenumber, intensity
        The spectrum, with a highest intensity of about one.
    per_pixel, wobble
        The paper's mean speed in cm-1 per column, and by how many cm-1 it strays from that.
    zero_stretch
        For how many columns the pen rests at zero after the spectrum, as with the shutter closed.
    red_notes
        How many notes are written in the pen's own ink, some of them across the trace.
    """

    wavenumber: Array
    intensity: Array
    seed: int = 0
    per_pixel: float = 0.004525
    wobble: float = 0.1
    height: int = 4000
    pen: float = 9.0
    zero_stretch: int = 400
    upticks: bool = True
    red_notes: int = 0
    name: str = "synthetic roll"
    _blocks: dict[int, Array] = field(default_factory=dict, repr=False)

    @cached_property
    def spectrum_width(self) -> int:
        return int((self.wavenumber[-1] - self.wavenumber[0]) / self.per_pixel) + 1

    @property
    def width(self) -> int:
        return self.spectrum_width + self.zero_stretch

    @property
    def zero_row(self) -> float:
        return 0.87 * self.height

    @property
    def full_scale(self) -> float:
        return 0.75 * self.height

    def wavenumber_at(self, column: Array) -> Array:
        part = np.asarray(column) / (self.spectrum_width - 1)
        stray = np.sin(np.pi * part) * np.cos(1.7 * np.pi * part + self.seed)
        return np.asarray(self.wavenumber[0] + column * self.per_pixel + self.wobble * stray)

    def row_at(self, column: Array) -> Array:
        """The true centre of the pen, without the upticks."""
        inside = np.minimum(column, self.spectrum_width - 1)
        shutter = np.exp(-np.maximum(column - inside, 0) / 12)
        return np.asarray(
            self.zero_row - self.full_scale * self._spline(self.wavenumber_at(inside)) * shutter
        )

    def read(self, left: int, right: int, step: int = 1) -> Array:
        """Columns ``left:right`` as (row, column, RGB) bytes."""
        numbers = range(left // _BLOCK, (min(right, self.width) - 1) // _BLOCK + 1)
        joined = np.concatenate([self._block(number) for number in numbers], axis=1)
        start = numbers[0] * _BLOCK
        return joined[::step, left - start : min(right, self.width) - start : step]

    def tile_count(self, tile_width: int, overlap: int) -> int:
        return max(1, math.ceil((self.width - overlap) / (tile_width - overlap)))

    def tile(self, number: int, tile_width: int, overlap: int, tilt: float = 0.4) -> Array:
        """One scan: laid on the glass a little askew (up to ``tilt`` degrees) and off the mark."""
        random = np.random.default_rng([self.seed, 1, number])
        start = number * (tile_width - overlap) + random.uniform(-0.1, 0.1) * overlap * (number > 0)
        width = int(min(tile_width, self.width - start))
        left = max(int(start) - 200, 0)
        turn = cv2.getRotationMatrix2D((width / 2, self.height / 2), random.uniform(-tilt, tilt), 1)
        turn[0, 2] += start - left
        turn[1, 2] += random.uniform(-0.006, 0.006) * self.height
        return np.asarray(
            cv2.warpAffine(
                self.read(left, int(start) + width + 200),
                turn,
                (width, self.height),
                flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                borderValue=(255, 255, 255),
            )
        )

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.wavenumber, self.intensity)

    @cached_property
    def _notes(self) -> list[tuple[str, int, int, float, tuple[int, int, int]]]:
        random, notes = np.random.default_rng([self.seed, 2]), []
        colours = [_INK] * self.red_notes + [_PENCIL, _PENCIL, _BLACK] * (self.width // 500)
        for place, colour in enumerate(colours):
            column = int(random.uniform(0, self.width))
            beside_trace = float(self.row_at(np.array(column))) + random.normal(
                0, 0.03 * self.height
            )
            row = beside_trace if place % 2 else random.uniform(0.05, 0.97) * self.height
            size = random.uniform(0.6, 1.3) * self.height / 1000
            notes.append((str(random.choice(_WORDS)), column, int(row), size, colour))
        return notes

    def _block(self, number: int) -> Array:
        if number not in self._blocks:
            if len(self._blocks) > 6:
                del self._blocks[next(iter(self._blocks))]
            self._blocks[number] = self._draw(number * _BLOCK)
        return self._blocks[number]

    def _draw(self, left: int) -> Array:
        random = np.random.default_rng([self.seed, 3, left])
        image = np.empty((self.height, _BLOCK, 3), dtype=np.uint8)
        image[:] = _PAPER
        for row in np.arange(17, self.height, _ROW_RULING):
            _stroke(image, np.array([[-9, row], [_BLOCK + 9, row]]), _RULING, 4)
        for column in np.arange(
            -left % _COLUMN_RULING - _COLUMN_RULING, _BLOCK + 9, _COLUMN_RULING
        ):
            _stroke(image, np.array([[column, 0], [column, self.height]]), _RULING, 6)
        _stroke(
            image, np.array([[-9, self.zero_row - 12], [_BLOCK + 9, self.zero_row - 12]]), _BLACK, 6
        )
        for text, column, row, size, colour in self._notes:
            if -1500 < column - left < _BLOCK + 50:
                font, thickness = (
                    cv2.FONT_HERSHEY_SCRIPT_SIMPLEX,
                    round(self.pen) if colour == _INK else 5,
                )
                cv2.putText(
                    image, text, (column - left, row), font, size, colour, thickness, cv2.LINE_AA
                )
        cover = self._pen_cover(left)
        inked = np.nonzero(cover)
        part = cover[inked][:, None] / 255
        image[inked] = image[inked] * (1 - part) + np.array(_INK) * part
        grain = random.integers(0, 13, (self.height // 4 + 1, _BLOCK // 4), dtype=np.uint8)
        grain_image = cv2.resize(grain, (_BLOCK, self.height))
        return np.asarray(cv2.subtract(image, cv2.merge([grain_image] * 3)))

    def _pen_cover(self, left: int) -> Array:
        """How much ink each pixel got, of 255. A fast pen leaves less."""
        cover = np.zeros((self.height, _BLOCK), dtype=np.uint8)
        columns = np.arange(max(left - 40, 0), min(left + _BLOCK + 40, self.width - 1) + 0.1, 0.5)
        points = np.column_stack([columns - left, self.row_at(columns)])
        darkness = 255 * (0.4 + 0.6 / (1 + np.abs(np.gradient(points[:, 1], 0.5)) / 12))
        for first in sorted(range(0, len(points) - 1, 4), key=lambda first: darkness[first]):
            _stroke(cover, points[first : first + 5], (int(darkness[first]),), self.pen)
        for number in (
            range(1, int(self.spectrum_width / _UPTICK_PERIOD) + 1) if self.upticks else ()
        ):
            random = np.random.default_rng([self.seed, 4, number])
            column = number * _UPTICK_PERIOD + random.normal(0, 3)
            if abs(column - left - _BLOCK / 2) < _BLOCK:
                row, tall = (
                    float(self.row_at(np.array(column))),
                    random.uniform(0.02, 0.055) * self.height,
                )
                tick = np.zeros_like(cover)
                _stroke(
                    tick,
                    np.array([[column - left, row], [column - left, row - tall]]),
                    (170,),
                    self.pen,
                )
                np.maximum(cover, tick, out=cover)
        return cover


def _stroke(image: Array, points: Array, colour: tuple[int, ...], width: float) -> None:
    fixed = np.rint(points * 2**_SUBPIXEL).astype(np.int32)
    # OpenCV's smoothed lines come out a pixel wider than asked.
    cv2.polylines(image, [fixed], False, colour, max(1, round(width - 1)), cv2.LINE_AA, _SUBPIXEL)
