"""Finding beams without start values: add the most significant, refit, and look again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ftirlab.analysis.channeling.causes import SHORTEST_FILM_PERIOD
from ftirlab.analysis.channeling.etalon import Etalon
from ftirlab.analysis.channeling.fit import (
    BEND,
    DRIFT,
    FREE,
    PER_BEAM,
    SLOPE,
    Prior,
    Solution,
    covariance,
    fit_beams,
    sigmas,
)
from ftirlab.analysis.channeling.lines import is_line_pattern, mask_lines
from ftirlab.analysis.channeling.periodogram import Periodogram
from ftirlab.analysis.channeling.window import Window
from ftirlab.core.arrays import Array
from ftirlab.physics.channeling import Beam

# As many as SFIT4 takes in one window.
MOST_BEAMS = 20

# Up to 60 terms are tested, so at 3 sigma one would be freed by chance in one fit of seven.
_FREEING_SIGMAS = 4.0
# The values from here on were chosen by trial. A cell is the periodogram's resolution: one over the
# width of the window.
_WORTH_A_FIT = 0.6  # of the threshold; a peak lifts the floor around it until it is fitted
# Far below the weakest real fringes at hand, of 3e-5; and what a strong beam's misfit may leave.
_LEAST_AMPLITUDE, _DYNAMIC_RANGE = 2e-6, 1000
# Closer beams cannot be told apart; and within the second, a drifting beam has its sidebands.
_CLOSEST, _SIDEBAND = 0.5, 3.0  # cells
# By how much a second beam must fit better than a first one that drifts.
_BEYOND_DRIFT = 12.0  # chi-square
# The share takes in the 0.8 % by which a real cell's periods differ from one range to another.
_CLUSTER_CELLS, _CLUSTER_SHARE = 5.0, 0.012
# Each half of a window must still fix the period and the noise by itself.
_FEWEST_PERIODS_IN_A_PIECE, _FEWEST_POINTS_IN_A_PIECE = 25, 200
# Over a wide range, the two branches of a gas band look like up to three swings of a long fringe.
_FEWEST_SWINGS, _FEWEST_LONG_SWINGS = 1.5, 3.5
# This ends the search in a spectrum that is all line patterns.
_MOST_REFUSALS = 12
_WORTH_SPLITTING = 1.25  # one set of beams is of more use than several, if it nearly does as well
# Over more, square terms are not expected to follow a drift, and the window is halved at once.
_MOST_DRIFTING_SWINGS = 600


@dataclass(frozen=True, eq=False)
class Found:
    """``priors`` go with the solution's beams.

    ``refused`` are the periods of line patterns, and ``drifting`` those of beams that are not
    quite regular. A film may have been ``removed`` from the window beforehand. A window
    that ``is_dark`` was not searched.
    """

    solution: Solution
    priors: tuple[Prior, ...]
    zero_sigma: float
    refused: tuple[float, ...] = ()
    drifting: tuple[float, ...] = ()
    removed: Etalon | None = None
    is_dark: bool = False

    def periodogram(self) -> Periodogram:
        solution = self.solution
        return Periodogram(solution.window.x, solution.residual, solution.carrier, solution.beams)

    def refitted(self) -> "Found":
        noise = 1.0
        if any(0 < sigma < FREE for sigma in sigmas(self.priors, self.zero_sigma)):
            noise = float(self.noise(self.periodogram()).max())
        return replace(self, solution=fit_beams(self.solution, self.priors, self.zero_sigma, noise))

    def noise(self, left: Periodogram) -> Array:
        """For each fitted value, the noise that bears on it."""
        periods = np.repeat([beam.period for beam in self.solution.beams], PER_BEAM)
        least = 1e-12 * float(np.abs(self.solution.window.y).max())
        return np.maximum([left.noise_near(each) for each in (*periods, left.width / 4)], least)

    def with_beam(self, beam: Beam) -> "Found":
        solution = replace(self.solution, beams=(*self.solution.beams, beam))
        return replace(self, solution=solution, priors=(*self.priors, Prior(beam)))


def begin(
    window: Window,
    priors: Sequence[Prior],
    zero_sigma: float,
    zero: float,
    removed: Etalon | None = None,
) -> Found:
    """Fit the given beams, with the lines masked. A free phase is found first."""
    found = Found(
        mask_lines(Solution(window, (), zero)), (), zero_sigma, removed=removed
    ).refitted()
    if not priors:
        return found
    left, beams = found.periodogram(), []
    for prior in priors:
        beam = prior.beam
        if prior.sigma[2] > beam.period / 2:
            seen = left.at(beam.period, window.centre)
            peak = window.centre - np.angle(seen * beam.amplitude) / (2 * math.pi) * beam.period
            turns = round((beam.phase - peak) / beam.period) * (prior.sigma[2] < FREE)
            beam = replace(beam, phase=float(peak + turns * beam.period))
        beams.append(beam)
    solution = replace(found.solution, beams=tuple(beams))
    return _remasked(replace(found, solution=solution, priors=tuple(priors)).refitted())


def search(
    found: Found, false_alarm: float, most: int, may_split: bool = True, cells: float = math.inf
) -> list[Found]:
    """One result; or several, side by side, if a period drifts along the window.

    Only fringes that swing at most ``cells`` times in the window are looked for.
    """
    whole = add_beams(found, false_alarm, most, may_split, cells)
    window = whole.solution.window
    if not (may_split and (whole.drifting or _clustered(whole)) and _can_split(whole)):
        return [whole]
    middle = int(np.searchsorted(window.x, window.centre))
    intervals = (window.intervals + 1) // 2
    pieces = [
        piece
        for half in (slice(middle), slice(middle, None))
        for piece in search(
            begin(
                window.part(half, intervals),
                (),
                found.zero_sigma,
                found.solution.zero,
                found.removed,
            ),
            false_alarm / 2,
            most,
        )
    ]
    return pieces if is_hopeless(whole) or fits_better(pieces, whole) else [whole]


def add_beams(
    found: Found, false_alarm: float, most: int, may_split: bool = True, cells: float = math.inf
) -> Found:
    """If the window ``may_split``, this gives up as soon as one set of beams is hopeless."""
    left = found.periodogram()
    while len(found.priors) < most and len(found.refused + found.drifting) < _MOST_REFUSALS:
        if may_split and is_hopeless(found) and _can_split(found):
            break
        for place in candidates(found, left, false_alarm, cells):
            beam = left.beam_at(place)
            if is_line_pattern(beam, found.solution, left):
                found = replace(found, refused=(*found.refused, beam.period))
                break
            trial = found.with_beam(beam).refitted()
            after = trial.periodogram()
            if _stands(trial, found, after, false_alarm):
                if parent := _drifting_neighbour(trial, found, after):
                    found = replace(found, drifting=(*found.drifting, parent.period))
                    break
                found = _freed(_remasked(trial), after, [SLOPE])
                left = found.periodogram()
                break
        else:
            break
    return _freed(found, left, [SLOPE, BEND, DRIFT]) if found.drifting else found


def least_amplitude(found: Found) -> float:
    """No weaker fringe is looked for, however little noise there is."""
    sizes = [abs(beam.amplitude) for beam in found.solution.beams]
    sizes += [float(found.removed.amplitudes.max())] if found.removed else []
    return max(_LEAST_AMPLITUDE, max(sizes, default=0) / _DYNAMIC_RANGE)


def is_evident(found: Found, number: int) -> bool:
    """Whether a beam that was found early still stands, now that the others are fitted."""
    noise, sigma = found.noise(found.periodogram()), sigmas(found.priors, found.zero_sigma)
    variance = covariance(found.solution, sigma, noise).diagonal()[PER_BEAM * number]
    least = max(least_amplitude(found), _FREEING_SIGMAS * math.sqrt(abs(variance)))
    return abs(found.solution.beams[number].amplitude) > least


def candidates(found: Found, left: Periodogram, false_alarm: float, cells: float) -> list[int]:
    """The peak that stands highest above its threshold, and the highest of all."""
    window, beams = found.solution.window, found.solution.beams
    least = least_amplitude(found)
    amplitude = left.amplitude
    open_to = (left.path * window.width > max(2, window.intervals)) & (amplitude > least)
    open_to[1:-1] &= (amplitude[1:-1] >= amplitude[:-2]) & (amplitude[1:-1] >= amplitude[2:])
    open_to[-8:] = open_to[left.path * window.width > cells] = False
    for period in found.refused:
        harmonic = np.maximum(np.rint(left.path * period), 1)
        open_to &= np.abs(left.path - harmonic / period) * window.width > 1 + harmonic / 2
        for beam in beams:  # lines that modulate a fringe give it sidebands
            open_to &= np.abs(np.abs(left.path - 1 / beam.period) - 1 / period) * window.width > 1
    for period in found.drifting:
        open_to &= np.abs(left.path - 1 / period) * window.width > _SIDEBAND
    if found.removed:
        open_to &= ~found.removed.takes(left.path, window.width)
    if not open_to.any():
        return []
    standing = open_to * amplitude / np.maximum(left.threshold(false_alarm), 1e-300)
    best, highest = int(standing.argmax()), int((open_to * amplitude).argmax())
    places = dict.fromkeys([highest, best])
    few_cells = left.path * window.width < 40
    return [each for each in places if standing[each] > _WORTH_A_FIT / (1 + 3 * few_cells[each])]


def _stands(trial: Found, before: Found, after: Periodogram, false_alarm: float) -> bool:
    """Judged by what the beam gains, since two close beams can grow large by cancelling."""
    solution = trial.solution
    window, new = solution.window, solution.beams[-1]
    paths = np.sort([1 / beam.period for beam in solution.beams])
    fewest = _FEWEST_LONG_SWINGS if new.period >= SHORTEST_FILM_PERIOD else _FEWEST_SWINGS
    if not (window.width / new.period > fewest and 1 / new.period < after.path[-1]):
        return False
    if (np.diff(paths) * window.width < _CLOSEST).any() or not solution.is_physical:
        return False
    gain = np.sum(before.solution.residual**2) - np.sum(solution.residual**2)
    place = after.place_of(new.period)
    ratio = after.threshold(false_alarm)[place] / max(after.floor[place], 1e-300)
    return bool(gain / 2 > math.log(2) * (ratio * after.noise_near(new.period)) ** 2)


def _drifting_neighbour(trial: Found, before: Found, after: Periodogram) -> Beam | None:
    """A close beam whose changing period or size would explain the new one about as well."""
    solution, new = before.solution, trial.solution.beams[-1]
    window = solution.window
    place = (window.x - window.centre) / window.width
    for beam in solution.beams:
        if abs(1 / beam.period - 1 / new.period) * window.width < _SIDEBAND:
            wave = solution.carrier * np.exp(1j * beam.angle(window.x))
            rows = [part * place**power for part in (wave.real, wave.imag) for power in range(3)]
            basis = solution.background.project_out(np.array(rows)).T
            rest = solution.residual - basis @ np.linalg.lstsq(basis, solution.residual)[0]
            lead = np.sum(rest**2) - np.sum(trial.solution.residual**2)
            if lead < _BEYOND_DRIFT * after.noise_near(new.period) ** 2:
                return beam
    return None


def _remasked(found: Found) -> Found:
    """With the fringes gone, weaker lines show."""
    old, new = found.solution.window.weights, mask_lines(found.solution)
    if np.abs(new.window.weights - old).mean() < 0.01:
        return found
    refitted = replace(found, solution=new).refitted()
    return refitted if refitted.solution.is_physical else found


def _freed(found: Found, left: Periodogram, terms: list[int]) -> Found:
    """These terms stay zero unless the data ask for them, since each blurs the others."""
    solution, noise = found.solution, found.noise(left)
    sigma = sigmas(found.priors, found.zero_sigma)
    tried = sigma.copy()
    own = [number for number, prior in enumerate(found.priors) if prior.sigma[:3] == (FREE,) * 3]
    tried[[PER_BEAM * number + term for number in own for term in terms]] = FREE
    free, spread = tried > 0, covariance(solution, tried, noise)
    step = spread[:, free] @ (solution.slopes(free) @ solution.residual / noise[free] ** 2)
    wanted = (np.abs(step) > _FREEING_SIGMAS * np.sqrt(np.diag(spread))) & (sigma == 0)
    if not wanted.any():
        return found
    rows = np.where(wanted, FREE, sigma)[:-1].reshape(-1, PER_BEAM).tolist()
    priors = tuple(
        Prior(prior.beam, tuple(row)) for prior, row in zip(found.priors, rows, strict=True)
    )
    freed = replace(found, priors=priors).refitted()
    return freed if freed.solution.is_physical else found


def _clustered(found: Found) -> int:
    """The most beams that lie close to one of them, or 0: a drifting period looks like that."""
    paths = np.array([1 / beam.period for beam in found.solution.beams])
    reach = np.maximum(_CLUSTER_CELLS / found.solution.window.width, _CLUSTER_SHARE * paths)
    most = int((np.abs(paths - paths[:, None]) < reach).sum(axis=0).max(initial=0))
    return most * (most > 1)


def is_hopeless(found: Found) -> bool:
    """Whether one set of beams is plainly not going to describe the window."""
    width, close = found.solution.window.width, _clustered(found)
    swings = max((width / period for period in found.drifting), default=0)
    if close:
        swings = max(swings, width / found.solution.beams[0].period / 2)
    return close > 2 or swings > _MOST_DRIFTING_SWINGS


def _can_split(found: Found) -> bool:
    window, strongest = found.solution.window, found.solution.beams[0]
    left = int(np.searchsorted(window.x, window.centre))
    return (
        window.width / 2 > _FEWEST_PERIODS_IN_A_PIECE * strongest.period
        and min(left, window.x.size - left) > _FEWEST_POINTS_IN_A_PIECE
    )


def fits_better(pieces: list[Found], whole: Found) -> bool:
    """By Akaike's criterion, of the beams alone: the backgrounds differ too."""
    window = whole.solution.window
    weights = window.weights / whole.noise(whole.periodogram())[0]

    def merit(parts: list[Found]) -> float:
        fringes = np.concatenate([p.solution.swing * p.solution.background.values for p in parts])
        values = sum(int((sigmas(part.priors, 0) > 0).sum()) for part in parts)
        return float(np.sum((fringes * weights) ** 2) - 2 * values)

    return merit(pieces) > _WORTH_SPLITTING * merit([whole])
