"""Why a channeling fit may mislead."""

from collections.abc import Iterator

import numpy as np

from ftirlab.analysis.channeling.etalon import Etalon
from ftirlab.analysis.channeling.film_doubts import FEW_FILM_SWINGS, film_doubts
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam
from ftirlab.analysis.channeling.search import Found
from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice

_MOST_MASKED = 0.4
# With fewer swings, a fringe and the baseline's own bends take up parts of each other.
_FEW_SWINGS = 3.0
_NOTABLE_TRACE = 0.02  # of a film's amplitude; less is hard to see in a plot
# An absorbance lies near zero, with bands that rise from it. Its unit is the only way to be sure.
_MOST_ABSORBANCE, _USUAL_BASELINE, _BAND_OVER_BASELINE = 6.0, 0.25, 2.0


def doubts(fit: ChannelingFit, pieces: list[Found], chosen: ChannelingOptions) -> Iterator[Notice]:
    step = float(np.median(np.diff(fit.measured.wavenumber)))
    found = [each for beam in fit.beams for each in _of_beam(beam, step)]
    found += film_doubts(fit, chosen)
    found += _of_search(pieces, chosen.most_beams)
    found += _of_spectrum(fit)
    found += _of_removal(fit, pieces[0].removed)
    return (Notice(text, code, "channeling") for code, text in found)


def _of_beam(beam: FittedBeam, step: float) -> Iterator[tuple[str, str]]:
    period, width = beam.period.value, beam.band[1] - beam.band[0]
    which = f"The beam of period {period:.4g} cm-1"
    if width / period < (FEW_FILM_SWINGS if beam.film else _FEW_SWINGS):
        yield (
            "few-swings",
            f"{which} swings only {width / period:.1f} times in the range, so it may merely fit "
            "the background. Widen the range, or leave it to slope and curvature.",
        )
    elif period < 2.5 * step:
        yield "aliased-fringe", f"{which} is barely sampled, and may be the alias of a shorter one."
    if beam.film:
        return
    if beam.amplitude.value < 3 * beam.amplitude.uncertainty:
        yield "insignificant-fringe", f"{which} is not significant."
    elif beam.amplitude.value >= 1:
        yield (
            "impossible-fringe",
            f"{which} is larger than the continuum, so the fit failed. Try without start values.",
        )


def _of_search(pieces: list[Found], most_beams: int) -> Iterator[tuple[str, str]]:
    if refused := [f"{period:.3g}" for piece in pieces for period in piece.refused]:
        yield (
            "regular-lines",
            f"Periods of {', '.join(refused)} cm-1 look like regular lines, and were left alone.",
        )
    if len(pieces) > 1 and any(piece.priors for piece in pieces):
        yield (
            "fitted-in-pieces",
            f"The fringes change along the range, so it was fitted in {len(pieces)} pieces.",
        )
    if dark := [
        piece.solution.window.band for piece in pieces if piece.is_dark and not piece.removed
    ]:
        ranges = ", ".join(f"{low:.0f}:{high:.0f}" for low, high in dark)
        yield "no-light", f"There is too little light in {ranges} cm-1 to look for fringes."
    if drifting := [f"{period:.4g}" for piece in pieces for period in piece.drifting]:
        yield (
            "changing-fringe",
            f"Near {', '.join(drifting)} cm-1 the period or size changes, or two periods are too "
            "close to separate. One beam describes them, as they are at the centre.",
        )
    if any(len(piece.priors) + bool(piece.removed) == most_beams > 0 for piece in pieces):
        yield "most-beams", f"The search stopped at {most_beams} beams. There may be more."


def _of_spectrum(fit: ChannelingFit) -> Iterator[tuple[str, str]]:
    has_film = any(beam.film for beam in fit.beams)
    if (masked := 1 - fit.used.mean()) > _MOST_MASKED and not has_film:
        yield (
            "lines-hide-fringes",
            f"Lines cover {masked:.0%} of the range, and may hide fringes, even above the upper "
            "limit. Give a modelled transmittance.",
        )
    if fit.verdict.model not in (None, fit.model):
        yield "other-fringe-model", f"The fit uses {fit.model}. {fit.verdict}"
    if has_film and not fit.measured.unit and _may_be_absorbance(fit.measured.values):
        yield (
            "unit-in-doubt",
            f"{fit.measured.name} states no unit, and was taken as an intensity. If it is an "
            "absorbance, the thickness holds, but the amplitude and the correction need "
            "--unit absorbance.",
        )


def _of_removal(fit: ChannelingFit, etalon: Etalon | None) -> Iterator[tuple[str, str]]:
    if etalon is None:
        return
    search, (low, high) = fit.search, fit.measured.band
    traces = etalon.takes(search.path, high - low) & (search.left > search.threshold)
    share = float(search.left[traces].max(initial=0) / etalon.amplitudes.mean())
    if share > _NOTABLE_TRACE:
        yield (
            "fringe-remains",
            f"The corrected spectrum keeps {share:.0%} of the film's fringe, whose shape is too "
            "sharp for the step or too uneven to follow. Any weaker beam may be a trace of it.",
        )


def _may_be_absorbance(values: Array) -> bool:
    usual, highest = np.median(values), values.max()
    is_low = usual < _USUAL_BASELINE or highest > _BAND_OVER_BASELINE * usual
    return bool(is_low and highest < _MOST_ABSORBANCE)
