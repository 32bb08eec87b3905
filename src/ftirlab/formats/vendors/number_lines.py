"""The numbers in an instrument's text file, whose header says how many there are."""

import io

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.formats.source import Source


def counted_rows(source: Source, text: str, rows: int, columns: int) -> Array:
    """``text`` runs to the end of the file. A comma in it can only be a decimal mark."""
    source.counted(rows)
    if not text.strip():
        raise source.damaged("it holds no values")
    if not text.rstrip(" \t").endswith("\n"):
        raise source.damaged("its last line has no line end, so the last value may lack digits")
    try:
        lines = io.BytesIO(text.replace(",", ".").encode())
        table = np.loadtxt(lines, comments=None, ndmin=2)
    except ValueError as error:
        raise source.damaged(f"its values are not all rows of {columns} number(s)") from error
    if table.shape != (rows, columns):
        raise source.damaged(
            f"it holds {len(table)} rows of {table.shape[1]} number(s), "
            f"and should hold {rows} rows of {columns}"
        )
    return table


def number(text: str) -> float:
    """NaN if it is none."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan
