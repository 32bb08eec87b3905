"""Keeping spectral lines out of the search."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from ftirlab.analysis.channeling.band_centre import lacks_a_line
from ftirlab.analysis.channeling.causes import SHORTEST_FILM_PERIOD
from ftirlab.analysis.channeling.fit import Solution
from ftirlab.analysis.channeling.periodogram import Periodogram, even_places
from ftirlab.core.arrays import SIGMA_PER_MAD, Array
from ftirlab.physics.channeling import Beam

# Noise alone then masks about one point in 2000.
OUTLIER = 3.5  # sigma
# These end the clipping, which need not settle exactly. Chosen by trial.
_ROUNDS = 12
_SETTLED = 0.002  # share of the points whose mask still changes
# The median of 400 points gives their scatter to 6 %. The number of blocks only bounds the work.
_BLOCK_POINTS, _MOST_BLOCKS = 400, 32
# About the rounding of single precision, so that a spectrum without noise is not all outliers.
_LEAST_NOISE = 1e-7  # of the spectrum's size
# A deeper line of the model is never masked, since it tells PS from IP. Chosen by trial.
_MODELLED_LINE = 0.8  # transmittance


def mask_lines(solution: Solution) -> Solution:
    """Clip what stands out from the model, and weigh the rest by its local scatter."""
    if not solution.window.y.any():  # half of a range may lie within an export's padding
        return solution
    for _ in range(_ROUNDS):
        window = solution.window
        left, used = window.y - solution.modelled, window.weights > 0
        middle, noise = _local_scatter(left, used, _LEAST_NOISE * np.abs(window.y).max())
        noise = np.maximum(noise, _swing_in_step(left))
        lines = _outliers((left - middle) / noise) & (window.clear > _MODELLED_LINE)
        if (~lines).sum() < max(16, 0.05 * lines.size):
            break
        if not window.y[~lines].any():  # beside an export's padding of zeros, all light stands out
            break
        wings = _wings(solution, lines) if window.transmittance is None else None
        solution = replace(solution, window=window.masked(~lines * noise.min() / noise, wings))
        if np.mean(lines == used) < _SETTLED:
            break
    return solution


def _local_scatter(values: Array, used: Array, least: float) -> tuple[Array, Array]:
    places = np.flatnonzero(used)
    blocks = np.array_split(places, int(np.clip(places.size // _BLOCK_POINTS, 1, _MOST_BLOCKS)))
    middles = [np.median(values[block]) for block in blocks]
    scatter = [np.median(np.abs(values[b] - m)) for b, m in zip(blocks, middles, strict=True)]
    everywhere, centres = np.arange(values.size), [block.mean() for block in blocks]
    noise = np.interp(everywhere, centres, SIGMA_PER_MAD * np.array(scatter))
    return np.interp(everywhere, centres, middles), np.maximum(noise, least)


def _swing_in_step(values: Array) -> float:
    """About the amplitude of a fringe of just three or four points; and zero without one.

    Half or more of its points can have one value, and the others would then pass for lines.
    """
    one, three, four = (np.median(np.abs(values[n:] - values[:-n])) for n in (1, 3, 4))
    return float(one / 2) if min(three, four) < one / 2 else 0.0


def _outliers(sigmas: Array) -> Array:
    """Each outlier, out to where the spectrum is back within the noise."""
    runs = np.cumsum(np.r_[0, np.diff(np.sign(sigmas) * (np.abs(sigmas) > 1)) != 0])
    return np.asarray(np.bincount(runs, np.abs(sigmas) > OUTLIER)[runs] > 0)


def _depth(solution: Solution, lines: Array) -> Array:
    return np.asarray((solution.background.continuum * solution.shape - solution.window.y) * lines)


def _wings(solution: Solution, lines: Array) -> Array | None:
    """Pressure-broadened lines fall off as the inverse square of the distance."""
    if lines.mean() < 0.01:
        return None
    places, _ = even_places(solution.window.x)
    size = fft.next_fast_len(2 * int(places[-1] + 1), real=True)
    distance = np.minimum(np.arange(size), size - np.arange(size))
    masks = np.count_nonzero(np.diff(lines, prepend=False) & lines)
    half_mask = np.diff(places).mean() * lines.sum() / masks / 4
    kernel = fft.rfft(1 / (distance**2 + half_mask**2))
    depth = fft.rfft(np.bincount(places, _depth(solution, lines)), size)
    wings = fft.irfft(depth * kernel, size)[places]
    wings /= np.abs(wings[~lines]).max() + 1e-300
    return np.asarray(np.clip(wings, -1, 1))


def is_line_pattern(beam: Beam, without: Solution, seen: Periodogram) -> bool:
    """Whether a peak is the trace of regularly spaced lines.

    It is if the masked lines have the same period, and more strongly; or if it has two harmonics
    that sharpen its minima, which an etalon of low reflectance has not; or if a line is missing,
    as at the centre of a band.
    """
    window = without.window
    if beam.period >= SHORTEST_FILM_PERIOD and window.transmittance is None:
        first = window.x[0] + (beam.phase + beam.period / 2 - window.x[0]) % beam.period
        minima = np.arange(first, window.x[-1], beam.period)
        if lacks_a_line(window.x, window.y, minima, beam.amplitude):
            return True
    lines = window.weights == 0
    if lines.mean() > 0.01:
        continuum = without.background.continuum
        pattern = Periodogram(window.x, -_depth(without, lines), continuum)
        own = pattern.at(beam.period, beam.phase)
        floor = pattern.floor[pattern.place_of(beam.period)]
        if abs(own) > max(beam.amplitude, 3 * floor):
            return True
    minimum = beam.phase + beam.period / 2
    return all(
        -seen.at(beam.period / order, minimum).real
        > max(
            3 * seen.floor[seen.place_of(beam.period / order)],
            beam.amplitude * math.exp(-2 * (order - 1)),
        )
        for order in (2, 3)
    )
