"""The way into the channeling fit: checks, defaults and warnings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ftirlab.analysis.channeling.fit import FREE, PER_BEAM, Prior, covariance, sigmas
from ftirlab.analysis.channeling.periodogram import Periodogram
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam, Search
from ftirlab.analysis.channeling.search import MOST_BEAMS, Found, begin, search
from ftirlab.analysis.channeling.verdict import Verdict, judge
from ftirlab.analysis.channeling.window import Window
from ftirlab.analysis.noise import relative_weights
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.settings import Positive, Range, Settings, validate
from ftirlab.core.spectrum import ABSORBANCE, CROSS_SECTION, Spectrum, require_spectrum
from ftirlab.physics.channeling import Beam, FringeModel

_FEWEST_POINTS, _MOST_GRID_POINTS = 40, 4_000_000
_KNOT_SPACING, _POINTS_PER_KNOT, _MOST_KNOTS = 8.0, 60, 150  # cm-1
_DEEP_LINE = 0.3  # transmittance


class ChannelingOptions(Settings):
    range: Range | None = None
    """Of the fit, cm-1. Default: the whole spectrum."""

    model: FringeModel | None = None
    """Default: PS, unless the data favour IP."""

    periods: tuple[Positive, ...] = ()
    """Fringes to fit even if they are not significant, cm-1."""

    most_beams: Annotated[int, Field(ge=0, le=MOST_BEAMS)] = MOST_BEAMS
    """The search ends at this many. With 0, only the given ones are fitted."""

    false_alarm: Annotated[float, Field(gt=0, le=0.5)] = 0.003
    """The share of spectra of pure noise in which a beam may be found."""

    knot_spacing: Positive | None = None
    """Of the background, which takes up all longer periods, cm-1. Default: 8, or as needed."""

    zero_shift: float | None = None
    """Default: fitted if a transmittance with deep lines is given, else 0."""


def fit_channeling(
    spectrum: Spectrum,
    transmittance: Spectrum | None = None,
    priors: Sequence[Prior] = (),
    **options: Any,
) -> ChannelingFit:
    """Find, fit and remove fringes. No start values are needed.

    Parameters
    ----------
    transmittance
        A model of the lines, on any scale. Without one, lines are masked.
    priors
        Beams to begin with. Their slopes count from the first point, as in SFIT4.
    options
        The fields of `ChannelingOptions`.
    """
    require_spectrum(spectrum)
    chosen = validate(ChannelingOptions, options, "channeling")
    part = _usable(spectrum, transmittance, chosen.range)
    given = [*priors, *(_prior_at(period, part) for period in chosen.periods)]
    _check_priors(given, part)
    window = _window(part, transmittance, chosen, given)
    zero_sigma = FREE if window.clear.min() < _DEEP_LINE and chosen.zero_shift is None else 0.0

    def run(model: FringeModel) -> list[Found]:
        start = begin(replace(window, model=model), given, zero_sigma, chosen.zero_shift or 0.0)
        if chosen.knot_spacing is None:
            start = _with_long_beams(start, chosen)
        return search(start, chosen.false_alarm, chosen.most_beams, may_split=not given)

    pieces = run(chosen.model or "PS")
    verdict = judge(pieces)
    if chosen.model is None and verdict.model == "IP":
        pieces = run("IP")
        verdict = judge(pieces)
    return _conclude(spectrum, part, pieces, verdict, chosen)


def _usable(spectrum: Spectrum, transmittance: Spectrum | None, band: Band | None) -> Spectrum:
    name = spectrum.name
    if spectrum.unit in (ABSORBANCE, CROSS_SECTION) or np.iscomplexobj(spectrum.values):
        kind = spectrum.unit if np.isrealobj(spectrum.values) else "a complex spectrum"
        raise InputError(f"{name} is {kind}. Fringes are fitted in signal or transmittance.")
    part = spectrum.crop(band) if band else spectrum
    if transmittance is not None:
        (low, high), slack = transmittance.band, transmittance.step
        if not band:
            part = part.crop((low - slack, high + slack))
        elif part.band[0] < low - slack or part.band[1] > high + slack:
            raise InputError(f"{transmittance.name} covers only {low:.2f}:{high:.2f} cm-1.")
    if part.valid.sum() < _FEWEST_POINTS:
        raise InputError(
            f"{name}: the range is too short, with {part.valid.sum()} usable points. "
            f"A search for fringes needs {_FEWEST_POINTS}."
        )
    part = part.select(part.valid)
    if np.ptp(part.wavenumber) / np.median(np.diff(part.wavenumber)) > _MOST_GRID_POINTS:
        raise InputError(f"{name}: the range spans over {_MOST_GRID_POINTS} steps. Narrow it.")
    if not np.mean(part.values) > 0.2 * np.mean(np.abs(part.values)):
        raise InputError(f"{name} has no positive continuum in the range for fringes to ride on.")
    return part


def _prior_at(period: float, part: Spectrum) -> Prior:
    return Prior(Beam(1e-4, period, sum(part.band) / 2), (FREE, 0.01 * period, FREE, 0.0))


def _check_priors(priors: Sequence[Prior], part: Spectrum) -> None:
    if len(priors) > MOST_BEAMS:
        raise InputError(f"At most {MOST_BEAMS} beams can be fitted, not {len(priors)}.")
    step = float(np.median(np.diff(part.wavenumber)))
    for prior in priors:
        if not prior.beam.period > 2 * step:
            raise InputError(
                f"A period of {prior.beam.period:g} cm-1 is below the sampling of {part.name}, "
                f"whose step of {step:.4g} cm-1 shows only periods above {2 * step:.4g}."
            )


def _window(
    part: Spectrum, transmittance: Spectrum | None, chosen: ChannelingOptions, given: list[Prior]
) -> Window:
    x, clear = part.wavenumber, None
    if transmittance is not None:
        known = transmittance.select(transmittance.valid)
        clear = np.interp(x, known.wavenumber, known.values.real)
        if not clear.max() > 0:
            raise InputError(f"{transmittance.name} is no transmittance: it is nowhere positive.")
        clear /= max(clear.max(), 1.0) if 0.5 < clear.max() < 1.5 else clear.max()
    spacing = chosen.knot_spacing or max([_KNOT_SPACING, *(3 * p.beam.period for p in given)])
    intervals = int(np.clip(min(np.ptp(x) / spacing, x.size / _POINTS_PER_KNOT), 1, _MOST_KNOTS))
    from_start = any(prior.beam.slope or prior.sigma[3] for prior in given)
    weights = relative_weights(part)
    return Window(x, part.values, clear, "PS", intervals, weights, from_start=from_start)


def _with_long_beams(found: Found, chosen: ChannelingOptions) -> Found:
    """Look under a stiff background for a fringe that the usual one would take up in part."""
    window = found.solution.window
    if window.intervals < 3 or found.priors or not chosen.most_beams:
        return found
    size = max(window.x.size // (_POINTS_PER_KNOT * window.intervals), 1)
    stiff = window.binned(size, max(window.intervals // 8, 1))
    start = replace(found, solution=replace(found.solution, window=stiff))
    (trial,) = search(start, chosen.false_alarm / 10, 1, False, 2 * window.intervals)
    if not trial.priors:
        return found
    (beam,) = trial.solution.beams
    intervals = max(int(window.width / (3 * beam.period)), stiff.intervals)
    eased = replace(window, intervals=intervals)
    return replace(trial, solution=replace(trial.solution, window=eased)).refitted()


def _conclude(
    spectrum: Spectrum,
    part: Spectrum,
    pieces: list[Found],
    verdict: Verdict,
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
        window.model,
        beams,
        tuple((float(each.window.x[0]), float(each.window.x[-1])) for each in solutions),
        verdict,
        estimates[0][1],
        parabola,
        chosen.false_alarm,
        part,
        joined("modelled"),
        np.concatenate([each.window.weights > 0 for each in solutions]),
        replace(spectrum, values=values, history=(*spectrum.history, step)),
        Search(before.path, before.amplitude, after.threshold(chosen.false_alarm)),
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
        beams.append(FittedBeam(amplitude, period, phase, slope, band, beam.bend, beam.drift))
    return beams, Estimate(solution.zero, math.sqrt(abs(spread[-1, -1])), "")


def _doubts(fit: ChannelingFit, pieces: list[Found], chosen: ChannelingOptions) -> Iterator[str]:
    step = float(np.median(np.diff(fit.measured.wavenumber)))
    for beam in fit.beams:
        period, width = beam.period.value, beam.band[1] - beam.band[0]
        which = f"The beam of period {period:.4g} cm-1"
        if period > width / 2:
            yield (
                f"{which} swings only {width / period:.1f} times in the range, so it may merely "
                "fit the background. Widen the range, or leave it to slope and curvature."
            )
        elif period < 2.5 * step:
            yield f"{which} is barely sampled, and may be the alias of a shorter one."
        if beam.amplitude.value < 3 * beam.amplitude.uncertainty:
            yield f"{which} is not significant."
    if refused := [f"{period:.3g}" for piece in pieces for period in piece.refused]:
        yield f"Periods of {', '.join(refused)} cm-1 look like regular lines, and were left alone."
    if len(pieces) > 1:
        yield f"The fringes change along the range, so it was fitted in {len(pieces)} pieces."
    if drifting := [f"{period:.4g}" for piece in pieces for period in piece.drifting]:
        yield (
            f"Near {', '.join(drifting)} cm-1 the period or size changes, or two periods are too "
            "close to separate. One beam describes them, as they are at the centre."
        )
    if any(len(piece.priors) == chosen.most_beams > 0 for piece in pieces):
        yield f"The search stopped at {chosen.most_beams} beams. There may be more."
    if fit.used.mean() < 0.6:
        yield (
            f"Lines cover {1 - fit.used.mean():.0%} of the range, and may hide fringes. "
            "Give a modelled transmittance."
        )
    if fit.verdict.model not in (None, fit.model):
        yield f"The fit uses {fit.model}. {fit.verdict}"
