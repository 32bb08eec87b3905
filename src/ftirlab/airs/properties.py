"""The tables of channel properties and of baseline noise, each with a row for every detector."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import parse_number
from ftirlab.formats.text.table import Table, read_table
from ftirlab.physics.airs_channels import DETECTORS

_COLUMNS = {"l1b_channel": slice(0, 5), "cij": slice(38, 46), "ab_state": slice(68, 71)}
# Real values lie near 1. JPL's file of 2003-11-19 has placeholders from -0.08 to 9.9999 instead.
_PLAUSIBLE_CIJ = (0.5, 1.0)


@dataclass(frozen=True, eq=False)
class ChannelProperties:
    """``cij`` says how well each channel looks where the others do; NaN if the file does not."""

    ab_state: Array
    cij: Array
    warnings: tuple[str, ...] = ()


def read_properties(path: Path) -> ChannelProperties:
    """JPL's text of fixed columns, or a CSV file with l1b_channel, cij and ab_state."""
    number, cij, state = _named_columns(path) or _fixed_columns(path)
    if not np.array_equal(number, np.arange(1, DETECTORS + 1)):
        raise InputError(
            f"{path} has {number.size} channels, and must list 1 to {DETECTORS} in order."
        )
    if not np.isin(state, range(7)).all():
        raise InputError(f"{path}: AB_State must be a whole number from 0 to 6.")
    if np.mean((cij >= _PLAUSIBLE_CIJ[0]) & (cij <= _PLAUSIBLE_CIJ[1])) > 0.8:
        return ChannelProperties(state, cij)
    warning = Notice(
        f"{path}: its Cij column holds placeholders, and is ignored. Version 9.5.3 has values.",
        code="placeholder-properties",
        source="airs",
    )
    return ChannelProperties(state, np.full(DETECTORS, np.nan), (warning,))


def read_baseline(path: Path) -> Array:
    """NEdT at 250 K with both sides of a detector: the column baseline_nedt, or else the last."""
    table = read_table(path)
    baseline = _by_heading(table).get("baseline_nedt", table.rows[:, -1])
    if baseline.size != DETECTORS or not ((baseline > 0) & (baseline < 10)).all():
        raise InputError(f"{path} must hold {DETECTORS} baseline NEdT, in kelvin and above zero.")
    return baseline


def _rows(path: Path) -> list[tuple[int, str]]:
    lines = enumerate(read_text(path).split("\n"), 1)
    return [(number, line) for number, line in lines if line.strip() and line.lstrip()[0] != "!"]


def _fixed_columns(path: Path) -> list[Array]:
    rows = _rows(path)
    return [_numbers(path, [(n, line[part]) for n, line in rows]) for part in _COLUMNS.values()]


def _named_columns(path: Path) -> list[Array] | None:
    if not any("l1b_channel" in line.lower() for _, line in _rows(path)):
        return None
    table = read_table(path)
    columns = _by_heading(table)
    for name in _COLUMNS:
        if name not in columns:
            raise InputError(f"{path} has no column of numbers named '{name}'.")
        if (missing := np.isnan(columns[name])).any():
            raise InputError(f"{path}: line {table.lines[missing][0]} has no value for '{name}'.")
    return [columns[name] for name in _COLUMNS]


def _by_heading(table: Table) -> dict[str, Array]:
    """A row of units, or of titles, may be part of a heading."""
    columns = zip(table.headings, table.rows.T, strict=True)
    return {word: column for heading, column in columns for word in heading.lower().split()}


def _numbers(path: Path, cells: list[tuple[int, str]]) -> Array:
    values = []
    for line, cell in cells:
        try:
            values.append(parse_number(cell))
        except InputError:
            raise InputError(
                f"{path}, line {line}: '{cell.strip()}' is not a number. Is this a table of the "
                "channels of AIRS?"
            ) from None
    return np.array(values)
