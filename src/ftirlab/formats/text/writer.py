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
from ftirlab.core.plots import Plot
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
        columns[f"{BRIGHTNESS} [K]"] = brightness_temperature(spectrum.wavenumber, spectrum.values)
    return columns


def write_plot_csv(path: PathLike, plot: Plot) -> None:
    """Each curve as its own columns, since their axes can differ. Short ones end in empty cells."""
    columns = []
    for curve in (*plot.curves, *([plot.residual] if plot.residual else [])):
        if curve.label:
            columns += [
                [as_cell(plot.x_label), *curve.x.tolist()],
                [as_cell(curve.label), *curve.y.tolist()],
            ]
            if curve.error is not None:
                columns.append([as_cell(f"{curve.label}, uncertainty"), *curve.error.tolist()])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip_longest(*columns, fillvalue=""))
    write_text(path, text.getvalue(), "utf-8-sig")
