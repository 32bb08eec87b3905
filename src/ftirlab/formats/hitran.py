"""HITRAN line lists: 160-character records, or CSV with HITRAN's column names."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.files import read_text
from ftirlab.formats.source import Source
from ftirlab.formats.table import read_table
from ftirlab.physics import molecules
from ftirlab.physics.lines import LineList

_RECORD_LENGTH = 160
_RECORD_START = re.compile(r"[ \d]\d[\dAB][ \d]{5}\.\d{6}[ \d]\d\.\d{3}E-\d\d")
_ISOTOPOLOGUES = "1234567890AB"
# Fields touch, so they are cut by column.
_FIELDS = {
    "molec_id": slice(0, 2),
    "nu": slice(3, 15),
    "sw": slice(15, 25),
    "gamma_air": slice(35, 40),
    "gamma_self": slice(40, 45),
    "elower": slice(45, 55),
    "n_air": slice(55, 59),
    "delta_air": slice(59, 67),
}


def holds_lines(source: Source) -> bool:
    first_line = source.opening.lstrip("\n").partition("\n")[0]
    return bool(_RECORD_START.match(first_line)) or "gamma_air" in first_line


def read_lines(path: Path) -> LineList:
    """The lines of the one gas in a file."""
    text = read_text(path)
    columns = _records(path, text) if _RECORD_START.match(text.lstrip("\n")) else _csv(path)
    gases = [int(number) for number in np.unique(columns["molec_id"])]
    names = [molecules.molecule_name(number) for number in gases]
    if len(gases) > 1:
        raise InputError(f"{path} holds lines of {', '.join(names)}. Give one gas per file.")
    isotopologues, which = np.unique(columns["local_iso_id"], return_inverse=True)
    masses = np.array([molecules.molecule_mass(gases[0], int(each)) for each in isotopologues])
    lines = LineList(
        name=names[0],
        position=columns["nu"],
        strength=columns["sw"],
        # HITRAN writes -1 for a lower energy that is not known.
        lower_energy=np.maximum(columns["elower"], 0),
        air_width=columns["gamma_air"],
        self_width=np.where(columns["gamma_self"] > 0, columns["gamma_self"], columns["gamma_air"]),
        width_exponent=columns["n_air"],
        air_shift=columns["delta_air"],
        mass=masses[which],
        partition_sum=partial(molecules.partition_sum, gases[0]),
    )
    return lines.select(np.argsort(lines.position, kind="stable"))


def _records(path: Path, text: str) -> dict[str, Array]:
    rows = []
    for number, record in enumerate(text.split("\n"), 1):
        if not record.strip():
            continue
        if len(record) < _RECORD_LENGTH:
            raise InputError(
                f"{path}: the record on line {number} is cut off: it has {len(record)} of "
                f"{_RECORD_LENGTH} characters."
            )
        try:
            fields = [float(record[field]) for field in _FIELDS.values()]
            rows.append([*fields, _ISOTOPOLOGUES.index(record[2]) + 1])
        except ValueError:
            raise InputError(f"{path}: line {number} is not a HITRAN record.") from None
    return dict(zip([*_FIELDS, "local_iso_id"], np.array(rows).T, strict=True))


def _csv(path: Path) -> dict[str, Array]:
    table = read_table(path)
    columns = dict(zip(table.headings, table.rows.T, strict=True))
    columns.setdefault("local_iso_id", np.ones(len(table.rows)))
    for name in (*_FIELDS, "local_iso_id"):
        if name not in columns:
            raise InputError(f"{path}: the line list has no column '{name}'.")
        if (missing := np.isnan(columns[name])).any():
            raise InputError(f"{path}: line {table.lines[missing][0]} has no value for '{name}'.")
    return columns
