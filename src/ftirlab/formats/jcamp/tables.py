"""A JCAMP-DX block's table as x and y, held against every check that the format offers."""

import re

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats import advice
from ftirlab.formats.jcamp.numbers import Rows, last_digit, read_pairs, read_rows
from ftirlab.formats.jcamp.records import Block


def stated_points(block: Block) -> int:
    points = block.number("NPOINTS")
    if points % 1:
        raise block.source.damaged("##NPOINTS is not a whole number")
    return block.source.counted(int(points))


def read_table(block: Block, doubts: list[str]) -> tuple[Array, Array]:
    """What is odd but leaves the numbers sound is added to ``doubts``."""
    source, label = block.source, str(block.table)
    form, _, table = block.records[label].partition("\n")
    form, line = "".join(form.upper().split()), block.lines[label] + 1
    if _has_decimal_commas(block, table):
        table = re.sub(r"(?<=\d),(?=\d)", ".", table)
    points = stated_points(block)
    if not (block.number("XFACTOR", 1.0) and block.number("YFACTOR", 1.0)):
        raise source.damaged("##XFACTOR or ##YFACTOR is zero")
    with np.errstate(all="ignore"):
        if re.fullmatch(r"\(X\+\+\(([YRI])\.\.\1\)\)", form):
            x, stored = _even(block, read_rows(source, table, line, points), points, doubts)
        elif form in ("(XY..XY)", "(XY)"):
            x, stored = _uneven(block, read_pairs(source, table, line), points)
        else:
            raise source.error(
                f"ftirlab does not read tables of the form '{form[:40]}'. "
                "Export the spectrum as (X++(Y..Y)) or (XY..XY)."
            )
        return x, _scaled(block, stored, doubts)


def _has_decimal_commas(block: Block, table: str) -> bool:
    if stated := block.source.options.decimal:
        return stated == ","
    header = "".join(block.text(label) for label in ("FIRSTX", "LASTX", "FIRSTY", "YFACTOR"))
    if "," not in header or "." in table:
        return False
    # Whole numbers may still come as "x,y", one pair to a word.
    return block.table == "XYDATA" or len(table.replace(";", " ").split()) > stated_points(block)


def _miscounted(block: Block, found: int, points: int) -> InputError:
    error = block.source.damaged(f"##NPOINTS states {points} points and the table holds {found}")
    if found > points and "," in block.records[str(block.table)]:
        return InputError(f"{error} Are its commas decimal marks?", advice=advice.DECIMAL)
    return error


def _uneven(block: Block, pairs: Array, points: int) -> tuple[Array, Array]:
    x, stored = pairs[0] * block.number("XFACTOR", 1.0), pairs[1]
    if x.size != points or points < 2:
        raise _miscounted(block, x.size, points)
    ends, step = x[[0, -1]], np.abs(np.diff(x)).max()
    for label in ("FIRSTX", "LASTX"):
        stated = block.stated(label)
        slack = step + last_digit(block.text(label))
        if stated is not None and np.abs(ends - stated).min() > slack:
            raise block.source.damaged(f"##{label} is {stated:g}, which is no end of the table")
    return x, stored


def _even(block: Block, rows: Rows, points: int, doubts: list[str]) -> tuple[Array, Array]:
    is_check = rows.is_check
    if is_check.any() and rows.values.size - is_check.size + 1 == points:
        # The writer repeats a value on every line, also where no difference came before it.
        is_check = np.arange(is_check.size) > 0
    _check_y(block, rows, is_check, doubts)
    stored = np.delete(rows.values, rows.start[is_check])
    if abs(stored.size - points) > 1 or stored.size < 2:
        raise _miscounted(block, stored.size, points)
    x = np.linspace(block.number("FIRSTX"), block.number("LASTX"), stored.size)
    place = rows.start - np.cumsum(is_check)
    offset = (rows.x * block.number("XFACTOR", 1.0) - x[place]) / (x[1] - x[0])
    if stored.size != points:
        if not _confirms_grid(offset, place, stored.size):
            raise _miscounted(block, stored.size, points)
        doubts.append(
            f"##NPOINTS states {points} points, but the table holds {stored.size}, "
            "as the X of every line confirms."
        )
    _check_x(block, rows, x, place, offset, doubts)
    return x, stored


def _confirms_grid(offset: Array, place: Array, points: int) -> bool:
    """A lost or added point would stretch the grid against the lines' X by a whole step."""
    dense = np.diff(place, append=points).max() <= points / 8
    return bool(
        dense and abs(offset[0]) < 0.3 and (abs(offset[1:] - offset[1].round()) < 0.3).all()
    )


def _check_y(block: Block, rows: Rows, is_check: Array, doubts: list[str]) -> None:
    starts = rows.start[is_check]
    repeated, reached = rows.values[starts], rows.values[starts - 1]
    # Sums of whole numbers are exact, and only those of decimals need the allowance.
    wrong = ~np.isclose(repeated, reached, rtol=1e-13, atol=1e-7, equal_nan=True)
    if wrong.size > 1 and wrong[-1] and starts[-1] == rows.values.size - 1 and repeated[-1] == 0:
        # SpectraFile closes a table with a zero in place of the last value.
        wrong[-1] = False
        doubts.append("the table closes with 0, so the values of its last line are unchecked.")
    if wrong.any():
        line = rows.line[is_check][wrong][0]
        raise block.source.damaged(
            f"line {line} does not start with the value that the line before ends in (Y check)"
        )


def _check_x(
    block: Block, rows: Rows, x: Array, place: Array, offset: Array, doubts: list[str]
) -> None:
    """``offset`` is how many steps each line's X lies from that of its first value."""
    step, factor = abs(x[1] - x[0]), block.number("XFACTOR", 1.0)
    digit = rows.x_digit * abs(factor) / step
    ends = max(last_digit(block.text("FIRSTX")), last_digit(block.text("LASTX")))
    slack = 0.5 + digit + (ends / 2 + 1e-6 * np.abs(x).max()) / step
    drift = abs(abs(block.stated("DELTAX") or step) / step - 1)
    if drift < 1e-3 and drift * step <= last_digit(block.text("DELTAX")):
        slack = slack + drift * place  # The lines' X may be sums of a rounded DELTAX.
    # NIST's quantitative spectra give each line the X of the point before, hence the one step.
    wrong = ~(np.abs(offset) <= 1 + slack)
    advance = np.diff(rows.x) * np.sign(factor * (x[-1] - x[0]))
    must_advance = np.diff(place) >= 0.999 * np.maximum(digit[1:], digit[:-1])
    wrong[1:] |= (advance < 0) | ((advance == 0) & must_advance)
    if wrong.any():
        raise block.source.damaged(
            f"the X of line {rows.line[wrong][0]} does not fit its place between ##FIRSTX and "
            "##LASTX (X check)"
        )
    inner = slice(1, -1)
    if not any((abs(offset - habit) <= slack)[inner].all() for habit in (0, -1, 1)):
        doubts.append("the X of its lines and ##FIRSTX to ##LASTX differ by about one step.")


def _scaled(block: Block, stored: Array, doubts: list[str]) -> Array:
    factor = block.number("YFACTOR", 1.0)
    values = stored * factor
    if np.isinf(values).any():
        raise block.source.damaged("a value is too large to be a number")
    first = block.stated("FIRSTY")
    if first is None or np.isnan(values[0]):
        return values
    quantum = 0.0 if np.nansum(stored % 1) else 1.5 * abs(factor)

    def agrees(label: str, value: float) -> bool:
        stated = block.stated(label)
        slack = quantum + last_digit(block.text(label)) + 2e-3 * abs(value)
        return stated is not None and abs(stated - value) <= slack

    if not agrees("FIRSTY", values[0]):
        conflict = f"##FIRSTY is {first:g}, but the table and ##YFACTOR give {values[0]:g}"
        # A zero is a placeholder, and a true maximum vouches for the factor.
        # PerkinElmer's programs may exchange the two extremes.
        if first and not any(agrees(label, np.nanmax(values)) for label in ("MAXY", "MINY")):
            raise block.source.damaged(conflict)
        doubts.append(f"{conflict}.")
    return values
