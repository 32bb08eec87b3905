"""The digitizer's self-test: draw a known spectrum, scan it, digitize it and compare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ftirlab.core.arrays import Band, rms
from ftirlab.core.errors import InputError
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.plugins import load_plugin
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import replacing
from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.axis import local_shifts
from ftirlab.rolls.overlay import write_png
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import load_reference

PEN_WIDTHS = (4.5, 9.0, 18.0)  # px at 600 dpi: half, once and twice the real pen
_TILE, _OVERLAP = 4200, 900  # px
_NOTES_PER_CM1 = 0.1
_SHEET_DPI, _SHEET, _SHEET_SPECTRUM = 600, (6400, 4400), 6000  # px; fits A4 and Letter
_EDGE = 0.25  # cm-1, left out at each end, where the shutter closes


@dataclass(frozen=True, eq=False)
class RoundTrip:
    """Errors are rms: of the intensity as a share of full scale, and of the axis in cm-1."""

    method: str
    pen_width: float | None
    intensity_error: float = np.nan
    wavenumber_error: float = np.nan
    failure: str | None = None
    plot: Plot | None = None

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "plot"}


def known_spectrum(path: Path | None, band: Band, resolution: float) -> Spectrum:
    spectrum = load_reference(path, *band, resolution).crop(band)
    return replace(spectrum, values=spectrum.values / spectrum.values.max())


def round_trips(
    truth: Spectrum, project: RollProject, folder: Path, pens: Sequence[float], seed: int = 0
) -> Iterator[RoundTrip]:
    """For each pen, tilted tiles with upticks and red notes, digitized by both methods."""
    notes = max(2, round(_NOTES_PER_CM1 * np.ptp(truth.wavenumber)))
    for pen in pens:
        roll = _drawn(truth, seed=seed, pen=pen, red_notes=notes)
        tiles = [
            folder / f"pen-{pen:g}" / f"{number + 1:03d}.png"
            for number in range(roll.tile_count(_TILE, _OVERLAP))
        ]
        for number, path in enumerate(tiles):
            write_png(path, roll.tile(number, _TILE, _OVERLAP))
        yield from digitize_and_compare(truth, project.changed(tiles=tiles), pen)


def digitize_and_compare(
    truth: Spectrum, project: RollProject, pen: float | None = None
) -> Iterator[RoundTrip]:
    with Digitizer() as digitizer:
        digitizer.sheet(project)
        for method in ("path", "column-mean"):
            try:
                found = digitizer.run(project.changed(method=method)).spectrum()
                yield RoundTrip(method, pen, *compare(found, truth), plot=_plot(found, truth))
            except InputError as error:
                yield RoundTrip(method, pen, failure=str(error))


def compare(found: Spectrum, truth: Spectrum) -> tuple[float, float]:
    """The errors of intensity and axis. Nothing is fitted first: an axis error shows in both."""
    found, residual = _residual(found, truth)
    shifts = [each.shift for each in local_shifts(found.wavenumber, found.values, truth)]
    axis_error = rms(shifts) if shifts else np.nan
    return rms(residual), axis_error


def write_test_sheet(truth: Spectrum, path: Path) -> None:
    """One page to print at its true size, scan, and compare."""
    per_pixel = np.ptp(truth.wavenumber) / _SHEET_SPECTRUM
    width, height = _SHEET
    roll = _drawn(
        truth, per_pixel=per_pixel, height=height, zero_stretch=width - _SHEET_SPECTRUM, wobble=0
    )
    with replacing(path) as temporary:
        picture = Image.fromarray(roll.read(0, roll.width))
        picture.save(temporary, "PDF", resolution=_SHEET_DPI, quality=92)


def _drawn(truth: Spectrum, **style: float) -> Any:
    return load_plugin("simulations", "roll")(truth.wavenumber, truth.values, **style)


def _residual(found: Spectrum, truth: Spectrum) -> tuple[Spectrum, Any]:
    low, high = truth.band
    found = found.crop((low + _EDGE, high - _EDGE))
    return found, found.values - np.interp(found.wavenumber, truth.wavenumber, truth.values)


def _plot(found: Spectrum, truth: Spectrum) -> Plot:
    found, residual = _residual(found, truth)
    curves = (
        Curve("Drawn", truth.wavenumber, truth.values),
        Curve("Digitized", found.wavenumber, found.values, "model"),
    )
    return Plot("Round trip", "Intensity", curves, residual=Curve("", found.wavenumber, residual))
