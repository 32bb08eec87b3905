"""A roll as one level picture, which may be far too large to hold in memory."""

from typing import Protocol

from ftirlab.core.arrays import Array


class Sheet(Protocol):
    """Pixel (column, row) counts from the top left, and its centre has whole coordinates."""

    @property
    def name(self) -> str: ...

    @property
    def width(self) -> int: ...

    @property
    def height(self) -> int: ...

    def read(self, left: int, right: int, step: int = 1) -> Array:
        """Every ``step``-th column and row of ``left:right``, as (row, column, RGB) bytes."""


class FlippedSheet:
    """Top and bottom exchanged. Left and right need no such help: the axis may run either way."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.name, self.width, self.height = sheet.name, sheet.width, sheet.height

    def read(self, left: int, right: int, step: int = 1) -> Array:
        return self._sheet.read(left, right, step)[::-1].copy()
