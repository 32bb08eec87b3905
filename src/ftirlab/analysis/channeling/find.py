"""The way into the channeling fit: first a film or a cell, then the instrument's own beams."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftirlab.analysis.channeling.conclusion import Findings, conclude
from ftirlab.analysis.channeling.etalon import find_etalon
from ftirlab.analysis.channeling.fit import FREE, SLOPE, Prior
from ftirlab.analysis.channeling.options import FALSE_ALARM, ChannelingOptions
from ftirlab.analysis.channeling.pieces import search_range
from ftirlab.analysis.channeling.prepared import as_intensity, true_axis, usable_part
from ftirlab.analysis.channeling.result import ChannelingFit
from ftirlab.analysis.channeling.search import MOST_BEAMS, Found, begin, is_evident, search
from ftirlab.analysis.channeling.verdict import judge
from ftirlab.analysis.channeling.window import Window, has_continuum
from ftirlab.analysis.noise import relative_weights
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.keywords import fields_among, refusing_misspelt
from ftirlab.core.settings import validate
from ftirlab.core.spectrum import Spectrum, require_spectrum
from ftirlab.physics.channeling import Beam, FringeModel

# The background must be too stiff to follow a fringe, and the usual periods are below 3 cm-1. The
# other two were chosen by trial.
_KNOT_SPACING, _POINTS_PER_KNOT, _MOST_KNOTS = 8.0, 60, 150  # cm-1
# Only a deep line tells a zero shift from the background's level. Chosen by trial.
_DEEP_LINE = 0.3  # transmittance
# The searches for long periods get this share of the false alarms, and the main one nearly all.
_SIDE_SEARCH = 0.1


@refusing_misspelt
def fit_channeling(
    spectrum: Spectrum,
    transmittance: Spectrum | None = None,
    priors: Sequence[Prior] = (),
    *,
    range: Band | str | None = None,
    model: FringeModel | None = None,
    periods: Sequence[float] = (),
    most_beams: int = MOST_BEAMS,
    false_alarm: float = FALSE_ALARM,
    knot_spacing: float | None = None,
    zero_shift: float | None = None,
    refractive_index: float | None = None,
) -> ChannelingFit:
    """Find, fit and remove fringes. No start values are needed.

    Parameters
    ----------
    spectrum : Spectrum
        A signal, radiance, transmittance, reflectance or absorbance.
    transmittance : Spectrum, optional
        A model of the lines, on any scale. Without one, lines are masked.
    priors : sequence of Prior, optional
        Beams to begin with. Their slopes count from the first point, as in SFIT4.
    range : (float, float) or str, optional
        Lowest and highest wavenumber of the fit, in cm-1. By default the whole spectrum.
    model : {"PS", "IP"}, optional
        ``"PS"`` if the fringes multiply the spectrum, and ``"IP"`` if they add to it. By default
        PS, unless the data favour IP.
    periods : sequence of float, optional
        Fringes to fit even if they are not significant, in cm-1.
    most_beams : int, default 20
        The search ends at this many. With 0, only the given ones are fitted.
    false_alarm : float, default 0.003
        The share of spectra of pure noise in which a beam may be found.
    knot_spacing : float, optional
        Of the background, which takes up all longer periods, in cm-1. By default 8, or as needed.
    zero_shift : float, optional
        As a share of the continuum. By default it is fitted if ``transmittance`` has deep lines,
        and is 0 otherwise.
    refractive_index : float, optional
        Of a film, or 1 for an empty cell. With it, each beam has a ``thickness`` in micrometres.

    Returns
    -------
    ChannelingFit
        Its ``beams`` come strongest first, each with an ``amplitude`` as a share of the
        continuum, and a ``period`` and a ``phase`` in cm-1. ``corrected`` is the spectrum without
        them, and ``upper_limit`` the amplitude of a further fringe that would have been found.

    References
    ----------
    The models PS and IP are those of SFIT4 v1.0.21, in ``src/channel.f90`` of
    https://github.com/NCAR/sfit-core-code

    Blumenstock et al. (2021), Atmos. Meas. Tech. 14, 1239, surveys the fringes of NDACC's
    spectrometers. https://doi.org/10.5194/amt-14-1239-2021

    Examples
    --------
    A film 40 micrometres thick, with a refractive index of 1.5:

    >>> x = np.arange(1000.0, 4000.0, 2.0)
    >>> film = ftirlab.Spectrum(x, 1 / (1 + 0.17 * np.sin(2 * np.pi * 1.5 * 40e-4 * x) ** 2))
    >>> fit = ftirlab.fit_channeling(film, refractive_index=1.5)
    >>> print(f"{fit.beams[0].thickness.value:.1f} um")
    40.0 um
    """
    options = fields_among(locals(), ChannelingOptions)
    require_spectrum(spectrum)
    chosen = validate(ChannelingOptions, options, "channeling")
    part = usable_part(as_intensity(spectrum), transmittance, chosen.range)
    if not has_continuum(part.values):
        advice = "" if part.unit else " If it is an absorbance, say so with --unit absorbance."
        raise InputError(
            f"{part.name} has no positive continuum in the range for fringes to ride on.{advice}"
        )
    given = [*priors, *(_prior_at(period, part) for period in chosen.periods)]
    _check_priors(given, part)

    x, y, factor, etalon = true_axis(spectrum, part), part.values, np.ones(len(part)), None
    if chosen.most_beams and not (given or chosen.knot_spacing) and transmittance is None:
        expected = chosen.refractive_index is not None
        etalon = find_etalon(x, y, _SIDE_SEARCH * chosen.false_alarm, expected)
    if etalon:
        y, factor = etalon.remove(x, y)
    window = _window(x, replace(part, values=y), transmittance, chosen, given)
    zero_sigma = FREE if window.clear.min() < _DEEP_LINE and chosen.zero_shift is None else 0.0
    most = chosen.most_beams - bool(etalon)

    def run(model: FringeModel) -> list[Found]:
        zero = chosen.zero_shift or 0.0
        start = begin(replace(window, model=model), given, zero_sigma, zero, etalon)
        if given:
            return search(start, chosen.false_alarm, most, may_split=False)
        if most and chosen.knot_spacing is None:
            eased = _with_long_beam(start, _SIDE_SEARCH * chosen.false_alarm)
            pieces = search_range(eased, chosen.false_alarm, most) if eased else []
            # Until it is fitted, a strong and short fringe can pass for a long one.
            if pieces and (pieces[1:] or is_evident(pieces[0], 0)):
                return pieces
        return search_range(start, chosen.false_alarm, most)

    pieces = run(chosen.model or "PS")
    verdict = judge(pieces)
    if chosen.model is None and verdict.model == "IP":
        pieces = run("IP")
        verdict = judge(pieces)
    return conclude(spectrum, part, Findings(pieces, verdict, len(priors), etalon, factor), chosen)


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
    if 4 * len(priors) > len(part) / 2:
        raise InputError(
            f"{part.name}: {len(part)} points are too few for {len(priors)} beams. Widen the range."
        )


def _window(
    x: Array,
    part: Spectrum,
    transmittance: Spectrum | None,
    chosen: ChannelingOptions,
    given: list[Prior],
) -> Window:
    clear = None
    if transmittance is not None:
        known = transmittance.select(transmittance.valid)
        clear = np.interp(part.wavenumber, known.wavenumber, known.values.real)
        if not clear.max() > 0:
            raise InputError(f"{transmittance.name} is no transmittance: it is nowhere positive.")
        clear /= max(clear.max(), 1.0) if 0.5 < clear.max() < 1.5 else clear.max()
    spacing = chosen.knot_spacing or max([_KNOT_SPACING, *(3 * p.beam.period for p in given)])
    intervals = int(np.clip(min(np.ptp(x) / spacing, x.size / _POINTS_PER_KNOT), 1, _MOST_KNOTS))
    from_start = any(prior.beam.slope or prior.sigma[SLOPE] for prior in given)
    weights = relative_weights(part)
    return Window(x, part.values, clear, "PS", intervals, weights, from_start=from_start)


def _with_long_beam(found: Found, false_alarm: float) -> Found | None:
    """Look under a stiff background for a fringe that the usual one would take up in part."""
    window = found.solution.window
    if window.intervals < 3:
        return None
    size = max(window.x.size // (_POINTS_PER_KNOT * window.intervals), 1)
    stiff = window.binned(size, max(window.intervals // 8, 1))
    start = replace(found, solution=replace(found.solution, window=stiff))
    (trial,) = search(start, false_alarm, 1, False, 2 * window.intervals)
    if not trial.priors:
        return None
    (beam,) = trial.solution.beams
    intervals = max(int(window.width / (3 * beam.period)), stiff.intervals)
    eased = replace(window, intervals=intervals)
    refitted = replace(trial, solution=replace(trial.solution, window=eased)).refitted()
    return refitted if refitted.solution.is_physical else None
