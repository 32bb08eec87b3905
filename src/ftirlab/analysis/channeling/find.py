"""The way into the channeling fit: checks and defaults."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ftirlab.analysis.channeling.conclusion import conclude
from ftirlab.analysis.channeling.fit import FREE, Prior
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.analysis.channeling.result import ChannelingFit
from ftirlab.analysis.channeling.search import MOST_BEAMS, Found, begin, search
from ftirlab.analysis.channeling.verdict import judge
from ftirlab.analysis.channeling.window import Window
from ftirlab.analysis.noise import relative_weights
from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.settings import validate
from ftirlab.core.spectrum import ABSORBANCE, CROSS_SECTION, Spectrum, require_spectrum
from ftirlab.physics.channeling import Beam, FringeModel

# Enough for a background, a beam and the noise; and a bound on memory where the axis is uneven.
_FEWEST_POINTS, _MOST_GRID_POINTS = 40, 4_000_000
# The background must be too stiff to follow a fringe, and the usual periods are below 3 cm-1. The
# other two were chosen by trial.
_KNOT_SPACING, _POINTS_PER_KNOT, _MOST_KNOTS = 8.0, 60, 150  # cm-1
# Only a deep line tells a zero shift from the background's level. Chosen by trial.
_DEEP_LINE = 0.3  # transmittance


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
    return conclude(spectrum, part, pieces, verdict, chosen)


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
