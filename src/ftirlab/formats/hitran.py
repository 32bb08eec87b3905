"""HITRAN line lists: records of 160 or 100 characters, or CSV with HITRAN's column names."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice
from ftirlab.formats.source import Source
from ftirlab.formats.text.table import parse_table
from ftirlab.physics import molecules
from ftirlab.physics.lines import LineList

_RECORD_LENGTH, _LENGTH_BEFORE_2004 = 160, 100
_RECORD_START = re.compile(r"[ \d]\d[\dAB][ \d]{5}\.\d{6}[ \d][\d.]{5}E?-\d\d")
_ISOTOPOLOGUES = b"1234567890AB"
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
# Far beyond any real line, so that only damage is caught.
_LIMITS = {
    "molec_id": (1, 999),
    "local_iso_id": (0, 999),
    "nu": (1e-9, 1e6),
    "sw": (0, 1e-10),
    "gamma_air": (0, 10),
    "gamma_self": (-1, 100),
    "elower": (-1e6, 1e6),
    "n_air": (-10, 10),
    "delta_air": (-10, 10),
}


def holds_lines(source: Source) -> bool:
    first_line = source.opening.lstrip("\n").partition("\n")[0]
    return bool(_RECORD_START.match(first_line)) or "gamma_air" in first_line


def read_lines(path: Path, gas: str | None = None) -> LineList:
    """The lines of one gas, which must be named if the file has several."""
    lists = read_line_lists(path)
    chosen = [each for each in lists if gas is None or each.name.lower() == gas.lower()]
    if len(chosen) != 1:
        raise InputError(
            f"{path} holds lines of {', '.join(each.name for each in lists)}. Pick one,",
            advice=Advice(
                f"like --reference-gas {lists[0].name} (or reference_gas in a file).",
                "as the reference gas in Settings.",
            ),
        )
    return chosen[0]


def read_line_lists(path: Path) -> list[LineList]:
    """The lines of each gas in a file, in the order of HITRAN's molecule numbers."""
    source = Source(path)
    if not holds_lines(source):
        raise InputError(f"{path} is not a HITRAN line list.")
    read = _records if _RECORD_START.match(source.opening.lstrip("\n")) else _csv
    columns, line_numbers = read(source)
    for name, (low, high) in _LIMITS.items():
        values = columns[name]
        good = (values >= low) & (values <= high)
        if name.endswith("_id"):
            good &= values == np.round(values)
        if not good.all():
            raise source.error(f"line {line_numbers[~good][0]} has no usable value for '{name}'.")
    order = np.lexsort((columns["nu"], columns["molec_id"]))
    groups = np.split(order, np.flatnonzero(np.diff(columns["molec_id"][order])) + 1)
    try:
        return [_gas({name: each[rows] for name, each in columns.items()}) for rows in groups]
    except InputError as error:
        raise source.error(str(error)) from None


def _gas(columns: dict[str, Array]) -> LineList:
    molecule = int(columns["molec_id"][0])
    name = molecules.molecule_name(molecule)
    isotopologues, which = np.unique(columns["local_iso_id"], return_inverse=True)
    masses = np.array([molecules.molecule_mass(molecule, int(each)) for each in isotopologues])
    return LineList(
        name=name,
        position=columns["nu"],
        strength=columns["sw"],
        # HITRAN writes -1 for a lower energy that is not known.
        lower_energy=np.maximum(columns["elower"], 0),
        air_width=columns["gamma_air"],
        self_width=np.where(columns["gamma_self"] > 0, columns["gamma_self"], columns["gamma_air"]),
        width_exponent=columns["n_air"],
        air_shift=columns["delta_air"],
        mass=masses[which],
        partition_sum=partial(molecules.partition_sum, molecule),
    )


def _records(source: Source) -> tuple[dict[str, Array], Array]:
    characters, line_numbers = _record_starts(source)
    # An exponent of three digits leaves no room for its E: " 2.700-164".
    tiny = (characters[:, 21] == ord("-")) & (characters[:, 20] != ord("E"))
    characters[tiny, 15:20], characters[tiny, 20] = characters[tiny, 16:21], ord("E")
    codes = np.full(256, np.nan)
    codes[list(_ISOTOPOLOGUES)] = np.arange(1, len(_ISOTOPOLOGUES) + 1)
    columns = {name: _numbers(characters[:, field]) for name, field in _FIELDS.items()}
    return columns | {"local_iso_id": codes[characters[:, 2]]}, line_numbers


def _record_starts(source: Source) -> tuple[Array, Array]:
    """The characters of each record that hold its numbers, and its line in the file."""
    text = np.frombuffer(source.text.encode("ascii", "replace"), np.uint8)
    ends = np.append(np.flatnonzero(text == ord("\n")), text.size)
    lengths = np.diff(ends, prepend=-1) - 1
    line_numbers = np.flatnonzero(lengths) + 1
    starts, lengths = (ends - lengths)[lengths > 0], lengths[lengths > 0]
    is_old = lengths[0] == _LENGTH_BEFORE_2004 and starts[0] + lengths[0] < text.size
    expected = _LENGTH_BEFORE_2004 if is_old else _RECORD_LENGTH
    whole = lengths == expected
    for place in np.flatnonzero(~whole):
        line = source.text[starts[place] : starts[place] + lengths[place]]
        # HITRAN appends further parameters after a comma.
        whole[place] = len(line) > expected and line[expected:].strip()[:1] in ("", ",")
        if not whole[place] and line.strip():
            raise source.damaged(
                f"the record on line {line_numbers[place]} has {len(line)} characters, "
                f"not {expected}"
            )
    return sliding_window_view(text, _FIELDS["delta_air"].stop)[starts[whole]], line_numbers[whole]


def _numbers(characters: Array) -> Array:
    """One from each row. If there is a row without one, at least the first such gives NaN."""
    cells = np.ascontiguousarray(characters).view(f"S{characters.shape[1]}")[:, 0]
    numbers = np.full(cells.size, np.nan)
    with np.errstate(over="ignore"):
        try:
            return np.asarray(cells.astype(float))
        except ValueError:
            for place, cell in enumerate(cells):
                try:
                    numbers[place] = float(cell)
                except ValueError:
                    break
    return numbers


def _csv(source: Source) -> tuple[dict[str, Array], Array]:
    table = parse_table(source.text, source.path)
    # What a spectrum's table passes over as a title or a footer is here a damaged line.
    lines = source.text.lstrip("\n").split("\n")[1:]
    if len(table.rows) != sum(line.lstrip(" \t,;")[:1] not in ("", "#") for line in lines):
        raise source.damaged("not every line below its headings is a row of numbers")
    # Without a line end, only its length shows that the last number is whole.
    ending = lines[-50:]
    *earlier, last = (len(re.split(r"[,;\t ]", line)[-1].lstrip("-")) for line in ending)
    if ending[-1] and last < max(earlier, default=last + 1):
        raise source.damaged("its last line has no end. If it is whole, add a line break")
    columns = dict(zip(table.headings, table.rows.T, strict=False))
    columns.setdefault("local_iso_id", np.ones(len(table.rows)))
    if missing := [name for name in _LIMITS if name not in columns]:
        raise source.error(f"the line list has no column '{missing[0]}'.")
    return {name: columns[name] for name in _LIMITS}, table.lines
