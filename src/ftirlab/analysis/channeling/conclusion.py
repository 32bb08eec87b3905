"""From the beams that a search found to a result, with uncertainties and warnings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ftirlab.analysis.channeling.fit import PER_BEAM, Prior, covariance, sigmas
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.analysis.channeling.periodogram import Periodogram
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam, Search
from ftirlab.analysis.channeling.search import Found
from ftirlab.analysis.channeling.verdict import ModelChoice
from ftirlab.core.arrays import Array
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum


def conclude(
    spectrum: Spectrum,
    part: Spectrum,
    pieces: list[Found],
    verdict: ModelChoice,
    chosen: ChannelingOptions,
) -> ChannelingFit:
    solutions = [piece.solution for piece in pieces]
    first, window = solutions[0], solutions[0].window
    lefts = [piece.periodogram() for piece in pieces]
    estimates = [_estimates(piece, left) for piece, left in zip(pieces, lefts, strict=True)]
    beams = tuple(beam for own, _ in estimates for beam in own)

    def joined(name: str) -> Array:
        return np.concatenate([getattr(each, name) for each in solutions])

    values = spectrum.values.copy()
    values[np.searchsorted(spectrum.wavenumber, part.wavenumber)] = joined("corrected")
    step = f"channeling: {len(beams)} beams removed, {window.model}"
    before = Periodogram(
        part.wavenumber, joined("residual") + joined("carrier") * joined("swing"), joined("carrier")
    )
    after = (
        Periodogram(part.wavenumber, joined("residual"), joined("carrier"))
        if pieces[1:]
        else lefts[0]
    )
    parabola = None
    if len(pieces) == 1 and window.intervals == 1:
        level, *rest = np.polynomial.polynomial.polyfit(
            window.x - window.x[0], first.background.continuum, 2
        )
        parabola = float(rest[0] / level), float(rest[1] / level)
    fit = ChannelingFit(
        model=window.model,
        beams=beams,
        pieces=tuple((float(each.window.x[0]), float(each.window.x[-1])) for each in solutions),
        verdict=verdict,
        zero=estimates[0][1],
        background=parabola,
        false_alarm=chosen.false_alarm,
        measured=part,
        modelled=joined("modelled"),
        used=np.concatenate([each.window.weights > 0 for each in solutions]),
        corrected=replace(spectrum, values=values, history=(*spectrum.history, step)),
        search=Search(before.path, before.amplitude, after.threshold(chosen.false_alarm)),
    )
    warnings = (*spectrum.warnings, *_doubts(fit, pieces, chosen))
    return replace(fit, warnings=tuple(dict.fromkeys(warnings)))


def _estimates(found: Found, left: Periodogram) -> tuple[list[FittedBeam], Estimate]:
    solution, noise = found.solution, found.noise(left)
    window, sigma = solution.window, sigmas(found.priors, found.zero_sigma)
    spread = covariance(solution, sigma, noise)
    band, shift = (float(window.x[0]), float(window.x[-1])), window.centre - window.origin
    beams = []
    for number, (beam, prior) in enumerate(zip(solution.beams, found.priors, strict=True)):
        factor = 1 + beam.slope * shift
        turns = round(
            (window.centre - beam.phase) / beam.period - 0.5 * (beam.amplitude * factor < 0)
        )
        turns_on = turns + 0.5 * (beam.amplitude * factor < 0)
        values = (
            abs(beam.amplitude * factor),
            beam.period,
            beam.phase + turns_on * beam.period,
            beam.slope / factor,
        )
        change = np.diag([factor, 1, 1, factor**-2])
        change[0, 3], change[2, 1] = beam.amplitude * shift, turns_on
        own = slice(PER_BEAM * number, PER_BEAM * number + 4)
        errors = np.sqrt(np.abs(np.diag(change @ spread[own, own] @ change.T)))
        if prior.sigma[:4] == Prior(beam).sigma:
            errors[3] = errors[0] / max(values[0], 1e-300) * math.sqrt(12) / window.width
        units = ("", "cm-1", "cm-1", "1/cm-1")
        amplitude, period, phase, slope = map(Estimate, values, errors, units)
        beams.append(
            FittedBeam(
                amplitude=amplitude,
                period=period,
                phase=phase,
                slope=slope,
                band=band,
                bend=beam.bend,
                drift=beam.drift,
            )
        )
    return beams, Estimate(solution.zero, math.sqrt(abs(spread[-1, -1])), "")


def _doubts(fit: ChannelingFit, pieces: list[Found], chosen: ChannelingOptions) -> Iterator[str]:
    step = float(np.median(np.diff(fit.measured.wavenumber)))
    for beam in fit.beams:
        period, width = beam.period.value, beam.band[1] - beam.band[0]
        which = f"The beam of period {period:.4g} cm-1"
        if period > width / 2:
            yield (
                Notice(
                    f"{which} swings only {width / period:.1f} times in the range, so it may "
                    "merely fit the background. Widen the range, or leave it to slope and "
                    "curvature.",
                    code="few-swings",
                    source="channeling",
                )
            )
        elif period < 2.5 * step:
            yield Notice(
                f"{which} is barely sampled, and may be the alias of a shorter one.",
                code="aliased-fringe",
                source="channeling",
            )
        if beam.amplitude.value < 3 * beam.amplitude.uncertainty:
            yield f"{which} is not significant."
    if refused := [f"{period:.3g}" for piece in pieces for period in piece.refused]:
        yield Notice(
            f"Periods of {', '.join(refused)} cm-1 look like regular lines, and were left alone.",
            code="regular-lines",
            source="channeling",
        )
    if len(pieces) > 1:
        yield Notice(
            f"The fringes change along the range, so it was fitted in {len(pieces)} pieces.",
            code="fitted-in-pieces",
            source="channeling",
        )
    if drifting := [f"{period:.4g}" for piece in pieces for period in piece.drifting]:
        yield (
            Notice(
                f"Near {', '.join(drifting)} cm-1 the period or size changes, or two periods are "
                "too close to separate. One beam describes them, as they are at the centre.",
                code="changing-fringe",
                source="channeling",
            )
        )
    if any(len(piece.priors) == chosen.most_beams > 0 for piece in pieces):
        yield Notice(
            f"The search stopped at {chosen.most_beams} beams. There may be more.",
            code="most-beams",
            source="channeling",
        )
    if fit.used.mean() < 0.6:
        yield (
            Notice(
                f"Lines cover {1 - fit.used.mean():.0%} of the range, and may hide fringes. "
                "Give a modelled transmittance.",
                code="lines-hide-fringes",
                source="channeling",
            )
        )
    if fit.verdict.model not in (None, fit.model):
        yield f"The fit uses {fit.model}. {fit.verdict}"
