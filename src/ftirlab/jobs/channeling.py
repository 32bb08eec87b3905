"""Channeling from files to files, in exchange with SFIT4."""

import math
from pathlib import Path
from typing import Any

from ftirlab.analysis.channeling import ChannelingFit, FittedBeam, Prior, fit_channeling
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import together, write_text
from ftirlab.formats import MeasurementFile, read_spectrum, sfit4_control, sfit4_results
from ftirlab.formats.reading import as_spectrum
from ftirlab.formats.text.writer import write_csv
from ftirlab.pipeline.stages.channeling import channeling_section
from ftirlab.report.page import render_page

RESULTS = ("corrected.csv", "beams.ctl", "report.html")


def fit_file(
    path: Path,
    block: str | None,
    transmittance: Path | None,
    start: Path | None,
    band: int,
    options: dict[str, Any],
) -> ChannelingFit:
    priors = []
    if start:
        given = sfit4_control.read_block(start, band)
        priors = list(map(Prior, given.beams, given.sigmas))
        options = {
            "model": given.model,
            **({"range": given.window} if given.window else {}),
            **options,
        }
    file, wanted = MeasurementFile(path), options.get("range")
    block = block or file.window_for(wanted)
    lines: Spectrum | None = None
    if transmittance and sfit4_results.is_fit(transmittance):
        fit = MeasurementFile(transmittance)
        lines = _fitted(fit, fit.window_for(wanted))
    elif transmittance:
        lines = read_spectrum(transmittance)
    elif sfit4_results.is_fit(path):
        block = block or "observed"
        lines = _fitted(file, block)
    return fit_channeling(as_spectrum(file.read(block)), lines, priors, **options)


def _fitted(file: MeasurementFile, observed: str | None) -> Spectrum:
    return as_spectrum(file.read((observed or "observed").replace("observed", "fitted")))


@together()
def write_results(fit: ChannelingFit, folder: Path, band: int = 1) -> None:
    """Each piece of the range becomes a window of its own in the control file."""
    corrected, control, report = (folder / name for name in RESULTS)
    write_csv(corrected, fit.corrected)
    blocks = []
    for number, piece in enumerate(fit.pieces, band):
        own = [beam for beam in fit.beams if beam.band == piece]
        beams, sigmas = [beam.from_start() for beam in own], list(map(_room, own))
        block = sfit4_control.BeamBlock(fit.model, beams, sigmas, piece)
        blocks.append(sfit4_control.format_block(block, number))
    write_text(control, "\n".join(blocks))
    name = Path(fit.measured.name).name
    sections = [channeling_section("Fringes", fit)]
    write_text(report, render_page(f"Channeling of {name}", [], sections, fit.warnings))


def _room(beam: FittedBeam) -> tuple[float, ...]:
    """Priors for other spectra of this instrument: the period stays, size and phase may wander."""
    start = beam.from_start()
    period = 3 * beam.period.uncertainty if math.isfinite(beam.period.uncertainty) else 0.0
    return abs(start.amplitude), period, start.period, abs(start.slope)
