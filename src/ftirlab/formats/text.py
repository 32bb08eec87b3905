"""Spectra as columns of text."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ftirlab.core import spectrum as units
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.files import PathLike, as_cell, read_bytes, write_text
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.plots import Plot
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.source import Contents, Source
from ftirlab.formats.table import Table, read_table
from ftirlab.physics.radiation import brightness_temperature

_AXIS = "wavenumber [cm-1]"
_PATH_AXIS = "path [cm]"
_NOISE = "noise"
_CALIBRATION = "calibration_uncertainty"
_BRIGHTNESS = "brightness_temperature [K]"
_IMAGINARY = "imaginary"

_WAVELENGTH_UNITS = {r"(?<![a-z])[uµμ]m\b|micro(n|met)": 1e4, r"(?<![a-z])nm\b|nanomet": 1e7}
_WAVENUMBER_HEADING = r"wave\s*_?num|cm\s*(\^?-1|⁻¹)|1/cm"
# Heading pattern, unit, factor to that unit. The first match wins.
_WATTS = re.compile(r"(?<![a-zA-Z])(nano|micro|milli|[nuµμmk]|)\s?(?:W|[Ww]atts?)(?![a-zA-Z])(.*)")
_MILLIWATTS = {"n": 1e-6, "u": 1e-3, "µ": 1e-3, "μ": 1e-3, "m": 1.0, "": 1e3, "k": 1e6}
_MILLIWATTS |= {"nano": 1e-6, "micro": 1e-3, "milli": 1.0}
_VALUE_UNITS = (
    (r"cm\^?[2²](\W*mol|\W*$)", units.CROSS_SECTION, 1.0),
    (r"absorbance", units.ABSORBANCE, 1.0),
    (r"%\s*t|transmi.*(%|percent)", units.TRANSMITTANCE, 0.01),
    (r"transmi", units.TRANSMITTANCE, 1.0),
    (r"\[signal\]", units.SIGNAL, 1.0),
    (r"temperature", "K", 1.0),
)


def is_ours(path: Path) -> bool:
    return read_bytes(path, 40).startswith((f"{_AXIS},".encode(), f"{_PATH_AXIS},".encode()))


def recognizes(source: Source) -> bool:
    return True


def contents(source: Source) -> Contents:
    names = column_names(source.path)
    blocks = {name: partial(read_spectrum, source.path, name) for name in names}
    blocks[names[0]] = partial(read_spectrum, source.path)
    return Contents(blocks, ranked=True)


def column_names(path: Path) -> list[str]:
    table = _axis_before_values(read_table(path))
    axis = _axis_column(table)
    return [name or str(place) for place, name in enumerate(table.headings, 1)][axis + 1 :]


def read_spectrum(path: Path, column: str | None = None) -> Spectrum:
    """The first column of values, or the one with this name or number (the axis is 1)."""
    table = _axis_before_values(read_table(path))
    if len(table.headings) < 2:
        raise InputError(f"{path}: it has no values: every one is missing or NaN.")
    axis = _axis_column(table)
    chosen = axis + 1 if column is None else _find_column(path, table, column)
    wavenumber = _wavenumbers(path, table, axis)
    order = slice(None, None, 1 if wavenumber[-1] > wavenumber[0] else -1)
    unit, factor = _unit(path, table.headings[chosen])
    values: Array = table.rows[order, chosen] * factor
    ours = {
        heading.split(" [")[0]: table.rows[order, place] * factor
        for place, heading in enumerate(table.headings)
        if chosen == axis + 1 and place > chosen
    }
    if _IMAGINARY in ours:
        values = values + 1j * ours[_IMAGINARY]

    warnings = list(table.warnings)
    if column is None and len(table.headings) > chosen + 1 and table.headings[axis] != _AXIS:
        used = table.headings[chosen] or f"column {chosen + 1}"
        warnings.append(
            f"{path} has several columns of values, and {used} was used. "
            "'ftirlab convert --block' extracts another."
        )
    missing = np.isnan(table.rows[:, chosen])
    if missing.any() and _NOISE not in ours:
        warnings.append(
            f"{path}: {missing.sum()} values are missing or NaN, the first on line "
            f"{table.lines[missing][0]}. They are masked."
        )
    return Spectrum(
        wavenumber[order],
        values,
        unit,
        str(path),
        noise=ours.get(_NOISE),
        # The file keeps only the errors' combined size, so they count as one, fully correlated.
        calibration_errors=ours[_CALIBRATION][None] if _CALIBRATION in ours else None,
        metadata={"format": "text"},
        warnings=tuple(warnings),
    )


def _axis_before_values(table: Table) -> Table:
    named = [
        bool(re.search(_WAVENUMBER_HEADING, each.lower())) and not _WATTS.search(each)
        for each in table.headings
    ]
    if len(named) < 2 or not named[-1] or any(named[:-1]):
        return table
    return replace(
        table,
        headings=[table.headings[-1], *table.headings[:-1]],
        rows=np.roll(table.rows, 1, axis=1),
    )


def _axis_column(table: Table) -> int:
    """The column named as wavenumbers; else the first, unless that only counts the rows."""
    for place, heading in enumerate(table.headings[:-1]):
        if re.search(_WAVENUMBER_HEADING, heading.lower()):
            return place
    first = table.rows[:, 0]
    return int(len(table.headings) > 2 and first[0] in (0, 1) and (np.diff(first) == 1).all())


def _find_column(path: Path, table: Table, column: str) -> int:
    for place, heading in enumerate(table.headings):
        names = (str(place + 1), heading.lower(), heading.lower().split(" [")[0])
        if place > _axis_column(table) and column.lower() in names:
            return place
    raise InputError(f"{path} has no column '{column}'. It has: {', '.join(column_names(path))}.")


def _wavenumbers(path: Path, table: Table, column: int) -> Array:
    axis, heading = table.rows[:, column], table.headings[column].lower()
    if heading == _PATH_AXIS:
        raise InputError(f"{path} holds an interferogram. Use the OPUS file that it came from.")
    if np.isnan(axis).any():
        raise InputError(f"{path}: line {table.lines[np.isnan(axis)][0]} has no wavenumber.")
    out_of_order = np.diff(axis) * np.sign(np.median(np.diff(axis))) <= 0
    if out_of_order.any():
        raise InputError(
            f"{path}: the wavenumber on line {table.lines[1:][out_of_order][0]} repeats or is out "
            "of order. The first column must rise or fall throughout; with decimal commas, "
            "separate the columns by semicolons or tabs."
        )
    for pattern, factor in _WAVELENGTH_UNITS.items():
        if re.search(pattern, heading) and axis.min() > 0:
            return np.asarray(factor / axis)
    if "wavelength" in heading and not re.search(_WAVENUMBER_HEADING, heading):
        raise InputError(f"{path}: add the unit, um or nm, to the heading '{heading}'.")
    return axis


def _unit(path: Path, heading: str) -> tuple[str, float]:
    if watts := _WATTS.search(heading) or _WATTS.search(heading.replace("mw", "mW")):
        return units.RADIANCE, _MILLIWATTS[watts[1]] * _per_square_metre(path, heading, watts[2])
    for pattern, unit, factor in _VALUE_UNITS:
        if re.search(pattern, heading.lower()):
            return unit, factor
    return units.UNSTATED, 1.0


def _per_square_metre(path: Path, heading: str, denominator: str) -> float:
    rest, areas = re.subn(r"(c?m)\s?\^?[-⁻]?[2²]", r" \1-area ", denominator.lower())
    if re.search(r"[uµμn]m\b|micro", rest):
        raise InputError(f"{path}: '{heading}' is per wavelength. Export it per wavenumber.")
    if areas != 1 or not (re.search("sr|ster", rest) and re.search("cm(?!-area)", rest)):
        raise InputError(
            f"{path}: '{heading}' is not a unit of radiance, such as {units.RADIANCE}."
        )
    return 1e4 if "cm-area" in rest else 1.0


def write_csv(path: PathLike, data: Measurement) -> None:
    """One header row, then the axis ascending, the values and whatever else is known."""
    columns = _sweep_columns(data) if isinstance(data, Interferogram) else _spectrum_columns(data)
    write_text(path, format_columns(columns))


def format_columns(columns: Mapping[str, Array]) -> str:
    """CSV text of equally long columns. A masked value is written as ``nan``."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(columns)
    np.savetxt(text, np.column_stack(list(columns.values())), fmt="%.10g", delimiter=",")
    return text.getvalue()


def _sweep_columns(interferogram: Interferogram) -> dict[str, Array]:
    columns = {_PATH_AXIS: np.arange(interferogram.sweeps.shape[1]) * interferogram.step}
    for place, sweep in enumerate(interferogram.sweeps):
        columns[f"{'backward' if interferogram.backward[place] else 'forward'}_{place + 1}"] = sweep
    return columns


def _spectrum_columns(spectrum: Spectrum) -> dict[str, Array]:
    unit = f" [{spectrum.unit}]" if spectrum.unit else ""
    name = "radiance" if spectrum.unit == units.RADIANCE else "value"
    columns = {_AXIS: spectrum.wavenumber, name + unit: spectrum.values.real}
    if np.iscomplexobj(spectrum.values):
        columns[_IMAGINARY + unit] = spectrum.values.imag
    if spectrum.noise is not None:
        columns[_NOISE + unit] = spectrum.noise
    if spectrum.calibration_errors is not None:
        columns[_CALIBRATION + unit] = np.linalg.norm(spectrum.calibration_errors, axis=0)
    if spectrum.unit == units.RADIANCE:
        columns[_BRIGHTNESS] = brightness_temperature(spectrum.wavenumber, spectrum.values)
    return columns


def write_plot_csv(path: PathLike, plot: Plot) -> None:
    """Each curve as its own columns, since their axes can differ. Short ones end in empty cells."""
    columns = []
    for curve in (*plot.curves, *([plot.residual] if plot.residual else [])):
        if curve.label:
            columns += [
                [plot.x_label, *curve.x.tolist()],
                [as_cell(curve.label), *curve.y.tolist()],
            ]
            if curve.error is not None:
                columns.append([as_cell(f"{curve.label}, uncertainty"), *curve.error.tolist()])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip_longest(*columns, fillvalue=""))
    write_text(path, text.getvalue(), "utf-8-sig")
