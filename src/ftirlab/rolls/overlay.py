"""The trace drawn on the scan, to judge it by eye."""

import math
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.writing import write_bytes
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Colour, Flag, Trace

FLAG_COLOURS: dict[Flag, Colour] = {
    Flag.SEEN: (0, 70, 255),
    Flag.BRIDGED: (255, 0, 255),
    Flag.UPTICK: (0, 160, 60),
    Flag.EDITED: (0, 200, 220),
    Flag.FORKED: (255, 130, 0),
    Flag.GUIDED: (130, 0, 200),
    Flag.SHUTTER: (90, 90, 90),
}
_ZERO_COLOUR = (0, 200, 220)
_HEIGHT, _WIDEST = 1400, 16_000  # px; browsers show nothing much wider
_LEGEND = 30  # px
_SUBPIXEL = 4  # bits


def flag_colour(flag: Flag) -> str:
    return "#" + bytes(FLAG_COLOURS[flag]).hex()


def draw_overlay(
    sheet: Sheet, trace: Trace, zero_row: float | Array, wavenumber: Array | None = None
) -> Array:
    """A reduced RGB picture, with a legend and, once calibrated, a wavenumber scale.

    ``zero_row`` is one row, or one for each point of the trace.
    """
    step = math.ceil(max(sheet.height / _HEIGHT, sheet.width / _WIDEST))
    picture = cv2.convertScaleAbs(sheet.read(0, sheet.width, step), alpha=0.8, beta=51)
    dashes = np.flatnonzero(np.arange(picture.shape[1]) % 16 < 8)
    zero = np.interp(dashes * step, trace.column, np.broadcast_to(zero_row, trace.column.shape))
    zero = np.rint(zero / step).astype(int)
    inside = (zero >= 0) & (zero < len(picture))
    picture[zero[inside], dashes[inside]] = _ZERO_COLOUR
    points = np.rint(np.column_stack([trace.column, trace.row]) / step * 2**_SUBPIXEL)
    changes = [0, *(np.flatnonzero(np.diff(trace.flag)) + 1), len(points)]
    for first, end in pairwise(changes):
        flag, piece = Flag(trace.flag[first]), points[first : end + 1].astype(np.int32)
        width = 1 if flag == Flag.SEEN else 2
        cv2.polylines(picture, [piece], False, FLAG_COLOURS[flag], width, cv2.LINE_AA, _SUBPIXEL)

    framed = cv2.copyMakeBorder(
        picture, _LEGEND, _LEGEND, 0, 0, cv2.BORDER_CONSTANT, value=(255, 255, 255)
    )
    for flag, colour in FLAG_COLOURS.items():
        _write(framed, flag.name.lower(), 10 + 100 * flag, 21, colour)
    if wavenumber is None:
        _write(framed, "not calibrated", 10, len(framed) - 8)
    else:
        _draw_scale(framed, trace.column / step, wavenumber)
    return framed


def write_png(path: Path, picture: Array) -> None:
    _, encoded = cv2.imencode(".png", cv2.cvtColor(picture, cv2.COLOR_RGB2BGR))
    write_bytes(path, encoded.tobytes())  # OpenCV cannot open accented paths on Windows


def _draw_scale(picture: Array, column: Array, wavenumber: Array) -> None:
    order = np.argsort(wavenumber)
    low, high = wavenumber[order[[0, -1]]]
    needed = 150 * (high - low) / np.ptp(column)
    spacing = next((each for each in (1, 2, 5, 10, 20, 50) if each >= needed), 100)
    for value in np.arange(math.ceil(low / spacing) * spacing, high, spacing):
        place = round(np.interp(value, wavenumber[order], column[order]))
        picture[-_LEGEND:, place : place + 1] = 0
        _write(picture, f"{value:.0f} cm-1", place + 5, len(picture) - 8)


def _write(picture: Array, text: str, column: int, row: int, colour: Colour = (0, 0, 0)) -> None:
    cv2.putText(picture, text, (column, row), cv2.FONT_HERSHEY_SIMPLEX, 0.6, colour, 1, cv2.LINE_AA)
