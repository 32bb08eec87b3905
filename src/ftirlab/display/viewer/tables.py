"""Peaks and band areas, as tables and as marks on a plot."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ftirlab.analysis.bands import BANDS_HANG_DOWN, Peak, band_area, find_peaks
from ftirlab.core.arrays import Band
from ftirlab.core.errors import FtirlabError
from ftirlab.core.estimate import Estimate
from ftirlab.core.names import as_cell
from ftirlab.core.plots import Curve, value_axis
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import write_text
from ftirlab.display.viewer.overlay import reciprocal
from ftirlab.display.worker import explain

_LABEL_WIDTH = 1 / 60  # of the axis: one line of 7 pt across a figure of 170 mm

Cell = str | float | Estimate


@dataclass(frozen=True)
class Listing:
    """A table. As CSV, a column of estimates becomes three: value, uncertainty and unit."""

    headings: tuple[str, ...] = ()
    rows: tuple[tuple[Cell, ...], ...] = ()

    def texts(self) -> list[list[str]]:
        return [[_shown(cell) for cell in row] for row in self.rows]

    def save(self, path: Path) -> None:
        wide = {
            at for row in self.rows for at, cell in enumerate(row) if isinstance(cell, Estimate)
        }
        table: list[list[str | float]] = [[] for _ in range(len(self.rows) + 1)]
        for at, heading in enumerate(self.headings):
            table[0] += [heading, "Uncertainty", "Unit"] if at in wide else [heading]
            for line, row in zip(table[1:], self.rows, strict=True):
                if isinstance(cell := row[at], Estimate):
                    line += [cell.value, cell.uncertainty, cell.unit]
                else:
                    line.append(as_cell(cell) if isinstance(cell, str) else cell)
                    line += ["", ""] if at in wide else []
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(table)
        write_text(path, text.getvalue(), "utf-8-sig")


def peaks_of(
    spectrum: Spectrum, least: float, dips: bool | None, *, micrometres: bool
) -> tuple[Listing, list[Curve]]:
    """All of them in the table, and the most prominent marked."""
    peaks = [each for each in find_peaks(spectrum, least, dips) if each.position > 0]
    decimals = max(0, math.ceil(-math.log10(spectrum.step / 4)))
    wavelengths = {each: reciprocal((each.position, each.position))[0] for each in peaks}
    rows = tuple(
        (round(each.position, decimals), wavelengths[each], each.value, round(each.width, decimals))
        for each in peaks
    )
    headings = ("Peak (cm⁻¹)", "Peak (µm)", value_axis(spectrum.unit), "Width (cm⁻¹)")
    marked = _with_room(peaks, spectrum.band, micrometres=micrometres)
    texts = tuple(
        f"{wavelengths[each]:.{decimals + 3}g}" if micrometres else f"{each.position:.{decimals}f}"
        for each in marked
    )
    x, y = np.array([each.position for each in marked]), np.array([each.value for each in marked])
    below = spectrum.unit in BANDS_HANG_DOWN if dips is None else dips
    marks = Curve(f"Peaks of {spectrum.name}", x, y, "marks", texts=texts, texts_below=below)
    return Listing(headings, rows), [marks] if marked else []


def areas_of(
    spectra: Sequence[Spectrum], band: Band, *, baseline: bool
) -> tuple[Listing, list[Curve], list[str]]:
    """A row and a baseline for each, and the doubts. One with no area does not stop the rest."""
    rows: list[tuple[Cell, ...]] = []
    lines, warnings = [], []
    for spectrum in spectra:
        try:
            found = band_area(spectrum, band, baseline=baseline)
        except FtirlabError as error:
            rows.append((spectrum.name, "none", *band))
            warnings.append(explain(error))
            continue
        rows.append((spectrum.name, found.area, *band))
        # Many points, so that it is still the same line against wavelength.
        lines.append(Curve("", np.linspace(*band), np.linspace(*found.baseline), "context"))
        warnings += found.warnings
    return Listing(("Spectrum", "Area", "From (cm⁻¹)", "To (cm⁻¹)"), tuple(rows)), lines, warnings


def _with_room(peaks: list[Peak], band: Band, *, micrometres: bool) -> list[Peak]:
    """Of two whose labels would overlap, the more prominent is marked."""

    def place(wavenumber: float) -> float:
        return 1 / wavenumber if micrometres else wavenumber

    if not peaks:
        return []
    marked: list[Peak] = []
    room = _LABEL_WIDTH * abs(place(band[1]) - place(max(band[0], peaks[0].position)))
    for peak in sorted(peaks, key=lambda each: -each.prominence):
        if all(abs(place(peak.position) - place(each.position)) > room for each in marked):
            marked.append(peak)
    return sorted(marked, key=lambda each: each.position)


def _shown(cell: Cell) -> str:
    if isinstance(cell, Estimate):
        return str(cell).replace("cm-1", "cm⁻¹")
    return cell if isinstance(cell, str) else f"{cell:.{7 if abs(cell) >= 100 else 4}g}"
