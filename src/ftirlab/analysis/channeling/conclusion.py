"""From the beams that a search found to a result, with its uncertainties."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ftirlab.analysis.channeling.doubts import doubts
from ftirlab.analysis.channeling.etalon import Etalon
from ftirlab.analysis.channeling.film import as_beam
from ftirlab.analysis.channeling.fit import PER_BEAM, Prior, covariance, sigmas
from ftirlab.analysis.channeling.limits import upper_limits
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.analysis.channeling.periodogram import Periodogram
from ftirlab.analysis.channeling.prepared import with_correction
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam, Search
from ftirlab.analysis.channeling.search import Found
from ftirlab.analysis.channeling.verdict import ModelChoice
from ftirlab.core.arrays import Array
from ftirlab.core.estimate import Estimate
from ftirlab.core.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Findings:
    """The ``pieces`` were searched once an ``etalon``, if any, had been divided out as ``factor``.

    The first ``priors`` beams are those that the caller gave.
    """

    pieces: list[Found]
    verdict: ModelChoice
    priors: int
    etalon: Etalon | None
    factor: Array


def conclude(
    spectrum: Spectrum, part: Spectrum, findings: Findings, chosen: ChannelingOptions
) -> ChannelingFit:
    pieces, etalon = findings.pieces, findings.etalon
    solutions = [piece.solution for piece in pieces]
    first, window = solutions[0], solutions[0].window
    lefts = [piece.periodogram() for piece in pieces]
    estimates = [_estimates(piece, left) for piece, left in zip(pieces, lefts, strict=True)]
    found = [beam for own, _ in estimates for beam in own] + ([as_beam(etalon)] if etalon else [])
    beams = [
        replace(
            beam,
            prior=place if place < findings.priors else None,
            refractive_index=chosen.refractive_index,
        )
        for place, beam in enumerate(found)
    ]

    def joined(name: str) -> Array:
        return np.concatenate([getattr(each, name) for each in solutions])

    def lit(name: str) -> Array:
        """Weighted, and zero in the pieces without light."""
        return np.concatenate([getattr(p.solution, name) * (not p.is_dark) for p in pieces])

    values = with_correction(spectrum, part, joined("corrected"))
    step = f"channeling: {len(beams)} beams removed, {window.model}"
    x, residual, carrier = (
        np.concatenate([s.window.x for s in solutions]),
        lit("residual"),
        lit("carrier"),
    )
    before = Periodogram(x, residual + carrier * (joined("swing") + findings.factor - 1), carrier)
    after = Periodogram(x, residual, carrier) if pieces[1:] else lefts[0]
    parabola = None
    if len(pieces) == 1 and window.intervals == 1:
        level, *rest = np.polynomial.polynomial.polyfit(
            window.x - window.x[0], first.background.continuum, 2
        )
        parabola = (float(rest[0] / level), float(rest[1] / level)) if level else None
    fit = ChannelingFit(
        model=window.model,
        beams=tuple(sorted(beams, key=lambda beam: -beam.amplitude.value)),
        pieces=tuple(each.window.band for each in solutions),
        verdict=findings.verdict,
        zero=estimates[0][1],
        background=parabola,
        false_alarm=chosen.false_alarm,
        measured=part,
        modelled=joined("modelled") * findings.factor,
        used=np.concatenate([each.window.weights > 0 for each in solutions]),
        corrected=replace(spectrum, values=values, history=(*spectrum.history, step)),
        search=Search(
            before.path, before.amplitude, after.threshold(chosen.false_alarm), after.amplitude
        ),
        limits=upper_limits(pieces, chosen.false_alarm),
    )
    warnings = (*spectrum.warnings, *doubts(fit, pieces, chosen))
    return replace(fit, warnings=tuple(dict.fromkeys(warnings)))


def _estimates(found: Found, left: Periodogram) -> tuple[list[FittedBeam], Estimate]:
    solution, noise = found.solution, found.noise(left)
    window, sigma = solution.window, sigmas(found.priors, found.zero_sigma)
    spread = covariance(solution, sigma, noise)
    band, shift = window.band, window.centre - window.origin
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
