"""Writing spectra, interferograms and plots as CSV."""

import csv
import io
from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from ftirlab.core import spectrum as units
from ftirlab.core.arrays import Array
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.names import PathLike, as_cell
from ftirlab.core.plots import WAVENUMBER_AXIS, ColourMap, Plot
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import write_text
from ftirlab.formats.text.headings import (
    BRIGHTNESS,
    CALIBRATION,
    IMAGINARY,
    NOISE,
    OUR_AXIS,
    OUR_PATH,
    UNCERTAINTY,
)
from ftirlab.physics.radiation import brightness_temperature


def write_csv(path: PathLike, data: Measurement) -> None:
    """One header row, then the axis ascending, the values and whatever else is known."""
    columns = _sweep_columns(data) if isinstance(data, Interferogram) else _spectrum_columns(data)
    write_text(path, format_columns(columns))


def format_columns(columns: Mapping[str, Array]) -> str:
    """CSV text of equally long columns. A masked value is written as ``nan``."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(as_cell, columns))
    np.savetxt(text, np.column_stack(list(columns.values())), fmt="%.10g", delimiter=",")
    return text.getvalue()


def _sweep_columns(interferogram: Interferogram) -> dict[str, Array]:
    columns = {OUR_PATH: np.arange(interferogram.sweeps.shape[1]) * interferogram.step}
    for place, sweep in enumerate(interferogram.sweeps):
        columns[f"{'backward' if interferogram.backward[place] else 'forward'}_{place + 1}"] = sweep
    return columns


def emissivity_columns(emissivity: Spectrum, suffix: str = "") -> dict[str, Array]:
    columns = {units.EMISSIVITY + suffix: emissivity.values}
    if emissivity.noise is not None:
        columns[UNCERTAINTY + suffix] = emissivity.noise
    return {OUR_AXIS: emissivity.wavenumber, **columns}


def _spectrum_columns(spectrum: Spectrum) -> dict[str, Array]:
    if spectrum.unit == units.EMISSIVITY and "axis" not in spectrum.metadata:
        return emissivity_columns(spectrum)
    unit = f" [{spectrum.unit}]" if spectrum.unit else ""
    name = "radiance" if spectrum.unit == units.RADIANCE else "value"
    marked = spectrum.metadata.get("axis")
    axis = f"x [{marked}]" if marked else OUR_AXIS
    columns = {axis: spectrum.wavenumber, name + unit: spectrum.values.real}
    if np.iscomplexobj(spectrum.values):
        columns[IMAGINARY + unit] = spectrum.values.imag
    if spectrum.noise is not None:
        columns[NOISE + unit] = spectrum.noise
    if spectrum.calibration_errors is not None:
        columns[CALIBRATION + unit] = np.linalg.norm(spectrum.calibration_errors, axis=0)
    if spectrum.unit == units.RADIANCE and not marked:
        kelvin = brightness_temperature(spectrum.wavenumber, spectrum.values.real)
        columns[f"{BRIGHTNESS} [K]"] = kelvin
    return columns


def write_plot_csv(path: PathLike, plot: Plot) -> None:
    """Each heading names its quantity and unit.

    A curve whose axis differs from the one before it brings its own. Short columns end in empty
    cells.
    """
    columns: list[list[str | float]] = []
    axis = None
    for curve in (*plot.curves, *([plot.residual] if plot.residual else [])):
        if curve.kind == "context" and not curve.label:
            continue
        if axis is None or not np.array_equal(axis, curve.x):
            axis = curve.x
            columns.append([as_cell(plot.x_label), *axis.tolist()])
        name = curve.label or plot.title
        columns.append([as_cell(f"{name}: {plot.y_label}"), *curve.y.tolist()])
        if curve.error is not None:
            heading = f"{name}, uncertainty: {plot.y_label}"
            columns.append([as_cell(heading), *curve.error.tolist()])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip_longest(*columns, fillvalue=""))
    write_text(path, text.getvalue(), "utf-8-sig")


def write_colour_map_csv(path: PathLike, image: ColourMap) -> None:
    """The wavenumber at the middle of each column of the image, and then each of its rows."""
    edges = np.linspace(*image.band, image.rows.shape[1] + 1)
    columns = {WAVENUMBER_AXIS: (edges[:-1] + edges[1:]) / 2}
    for number, row in enumerate(image.rows):
        columns[f"{image.y_label} {number}: {image.colour_label}"] = row
    write_text(path, format_columns(columns), "utf-8-sig")
