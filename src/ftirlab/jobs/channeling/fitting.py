"""Fitting the windows of one file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.analysis.channeling import ChannelingFit, Prior, fit_channeling
from ftirlab.analysis.channeling.modelled import ModelledBeams, modelled_beams
from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice, notices, notices_about
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import MeasurementFile, read_spectrum, sfit4_results, sfit4_state
from ftirlab.formats.reading import as_spectrum
from ftirlab.formats.sfit4_control import BeamBlock
from ftirlab.jobs.channeling.request import Request
from ftirlab.jobs.channeling.resolution import finer_than
from ftirlab.jobs.channeling.windows import Microwindow, Windows, microwindows
from ftirlab.physics.channeling import Beam


@dataclass(frozen=True, eq=False)
class WindowFit:
    """SFIT4 counts the slopes of this window from ``origin``, if the control file tells that.

    A fit is ``on_top`` of whatever beams SFIT4 had modelled, if those could not be taken out.
    """

    window: Microwindow
    fit: ChannelingFit
    origin: float | None
    on_top: bool

    @property
    def title(self) -> str:
        block = f", block {self.window.block}" if self.window.block else ""
        return f"Band {self.window.band}{block}"

    def to_json(self) -> dict[str, Any]:
        return {**self.fit.to_json(), "band": self.window.band, "block": self.window.block}


@dataclass(frozen=True, eq=False)
class FileFit:
    """``corrected`` has each block that was fitted, without the fringes of all its windows."""

    path: Path
    windows: tuple[WindowFit, ...]
    corrected: dict[str | None, Spectrum]
    left_out: tuple[Notice, ...]

    @property
    def warnings(self) -> list[Notice]:
        if len(self.windows) == 1:
            return notices([*self.windows[0].fit.warnings, *self.left_out])
        each = [n for w in self.windows for n in notices_about(w.title, w.fit.warnings)]
        return [*each, *self.left_out]

    def to_json(self) -> dict[str, Any]:
        """The first window's result. If there are several, ``windows`` has them all."""
        documents = [each.to_json() for each in self.windows]
        several = {"windows": documents} if documents[1:] else {}
        return {**documents[0], **several, "warnings": self.warnings}


def fit_file(path: Path, request: Request) -> FileFit:
    """A window that cannot be fitted is left as it is, unless none can."""
    file = MeasurementFile(path, unit=request.unit)
    fits, failures = [], []
    corrected: dict[str | None, Spectrum] = {}
    for window in microwindows(file, request):
        spectrum = as_spectrum(file.read(window.block))
        try:
            fits.append(_fit_window(file, corrected.get(window.block, spectrum), window, request))
            corrected[window.block] = fits[-1].fit.corrected
        except InputError as error:
            failures.append((window.band, error))
    if not fits:
        raise failures[0][1]
    left_out = tuple(
        _notice(f"Band {band} was left as it is. {error}", "window-left-out")
        for band, error in failures
    )
    return FileFit(path, tuple(fits), corrected, left_out)


def _fit_window(
    file: MeasurementFile, spectrum: Spectrum, window: Microwindow, request: Request
) -> WindowFit:
    given, source = window.given, request.transmittance or file.path
    lines = _lines(file, window, window.range or spectrum.band, request.transmittance)
    options = {**request.options, "range": window.range}
    origin, priors, within = None, [], None
    if given:
        origin = _first_point(spectrum, given.origin) if given.origin else None
        start = _first_point(spectrum, (window.range or (lines or spectrum).band)[0])
        priors = _priors(given, start - (origin or start))
        options = {"model": given.model if priors else None, **options}
    doubts: list[Notice] = []
    holds_beams = lines is not None and sfit4_results.holds_beams(source)
    if lines is not None and holds_beams and given and priors:
        within = _beams_within(lines, source, window.band, given, origin, doubts)
        lines = within.lines
    fit = fit_channeling(spectrum, lines, priors, **options)
    if within:
        fit = within.added_to(fit)
    elif holds_beams:
        doubts.append(
            _notice(
                f"The fitted spectrum in {source.name} holds any beams that SFIT4 has fitted, so "
                "only what they leave is found here. Keep them in sfit4.ctl. For the total, give "
                "the control file of that run with --start.",
                "beams-in-model",
            )
        )
    if given and given.max_opd:
        doubts += finer_than(given.max_opd, fit, window.band)
    fit = replace(fit, warnings=(*fit.warnings, *doubts))
    return WindowFit(window, fit, origin, on_top=holds_beams and not given)


def _lines(
    file: MeasurementFile, window: Microwindow, wanted: Band, transmittance: Path | None
) -> Spectrum | None:
    """The model of the lines, if there is one."""
    observed = window.block or "observed"
    if transmittance and not sfit4_results.is_fit(transmittance):
        return read_spectrum(transmittance)
    if transmittance:
        file = MeasurementFile(transmittance)
        observed = Windows(file).holding(wanted)[0]
    elif not sfit4_results.is_fit(file.path):
        return None
    return as_spectrum(file.read(observed.replace("observed", "fitted")))


def _first_point(spectrum: Spectrum, low: float) -> float:
    """Of a window that begins at ``low``. Beyond the spectrum, its grid is not known."""
    x = spectrum.wavenumber
    return float(x[np.searchsorted(x, low)]) if x[0] - spectrum.step < low <= x[-1] else low


def _priors(block: BeamBlock, shift: float) -> list[Prior]:
    """For a range that begins ``shift`` above the block's own window."""
    moved = block.counted_from(shift)
    return list(map(Prior, moved.beams, moved.sigmas))


def _beams_within(
    fitted: Spectrum,
    source: Path,
    band: int,
    given: BeamBlock,
    origin: float | None,
    doubts: list[Notice],
) -> ModelledBeams:
    """SFIT4's own values are used if its ``statevec`` lies beside the fit."""
    state = source.with_name(source.name.replace("pbpfile", "statevec"))
    how = (
        "Those were measured among its lines, which is rough in a narrow window. For exact values, "
        "put the run's statevec beside the pbpfile."
    )
    if state != source and state.is_file():
        try:
            beams = sfit4_state.retrieved_beams(state, band, given)
            given = replace(given, beams=beams, sigmas=list(_rounding(beams, given.sigmas)))
            how = f"Those were read from {state.name}."
        except InputError as error:
            how = f"Those were measured among its lines, because {error}"
    doubts.append(
        _notice(
            f"The fitted spectrum in {source.name} holds the beams that SFIT4 has fitted. The "
            f"amplitudes here are totals, which include them. {how}",
            "beams-in-model",
        )
    )
    start = fitted.band[0]
    return modelled_beams(fitted, _priors(given, start - (origin or start)), given.model)


def _rounding(
    beams: Sequence[Beam], sigmas: Sequence[Sequence[float]]
) -> Iterator[tuple[float, ...]]:
    """Five digits fix all but the phase, which is a large wavenumber."""
    for beam, own in zip(beams, sigmas, strict=True):
        yield 0.0, 0.0, min(own[2], sfit4_state.RELATIVE_ROUNDING * abs(beam.phase)), 0.0


def _notice(text: str, code: str) -> Notice:
    return Notice(text, code, "channeling")
