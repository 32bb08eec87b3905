"""Where a fit's residual is more than noise, and more than a slight misfit of its own lines."""

import numpy as np
from scipy import ndimage

from ftirlab.analysis.gas.forward import Solved, noise_floor
from ftirlab.analysis.gas.pair import Pair
from ftirlab.analysis.noise import moving_average, noise_by_lag, white_noise
from ftirlab.core.arrays import Array, Band, rms

_SIGMAS = 6.0  # five is rare in a million points; one more allows for the noise's own estimate
_SMOOTHINGS = (1, 4, 16)  # line widths: for lines, for Q branches and for bands
# Of the gases' absorption nearby. Real cells of one gas leave up to 8 %, from the lines' shapes.
_MISFIT = 0.12
# Of the light: what windows and drift leave in real spectra without any gas.
_FLOOR_IN_TRANSMISSION, _FLOOR_IN_EMISSION = 1e-3, 5e-3
# Over this many line widths, the rms of mere noise seldom exceeds its median by this factor.
_LOCAL_WIDTHS, _FEWEST_LOCAL_POINTS, _USUAL = 6, 13, 1.6
_NOISIER = 3.0  # than the background: both spectra's noise, with a quarter of the scans in one
_LOPSIDED = 0.7  # a skewness; five sigma of that of 300 independent points of noise
# From one lag to its double. Smooth noise grows up to 16-fold, and has over half of its full size
# once it grows less than fourfold. Crowded lines grow two- to threefold at every lag.
_STEEP, _STILL_GROWING = 4.0, 1.5
_UNPROVEN = 5e-3  # of the light; few spectra are noisier, and more must level off to pass as noise
_MOST_PLACES = 3  # to name in a sentence


def trust_in(pair: Pair, solved: Solved, width: float) -> Array:
    """Weights of at most one, which bring the residual's worst stretches down to its usual size."""
    span = round(max(_LOCAL_WIDTHS * width / pair.step, _FEWEST_LOCAL_POINTS))
    local = np.sqrt(np.abs(moving_average((solved.residual / pair.trust) ** 2, span)))
    usual = _USUAL * max(float(np.median(local)), noise_floor(pair.sample.values))
    return np.asarray(usual / np.maximum(local, usual))


def unexplained_bands(pair: Pair, solved: Solved, width: float) -> list[Band]:
    """The worst stretches, on the spectrum's own axis. ``width`` is the line shape's."""
    points = max(width / pair.step, 1.0)
    level = max(_noise_level(pair, solved), noise_floor(pair.sample.values))
    noise = level * pair.trust / pair.weights
    absorbed = np.abs(solved.contrast * (1 - solved.transmittance))
    nearby = ndimage.maximum_filter1d(absorbed, 2 * round(3 * points) + 1)
    floor = _FLOOR_IN_TRANSMISSION if pair.transmission else _FLOOR_IN_EMISSION
    excess = np.zeros(noise.size)
    for widths in _SMOOTHINGS:
        span = 1 if widths == 1 else round(widths * points)
        left = moving_average(solved.residual / pair.weights, span)
        # Near an end, fewer points are averaged.
        share = ndimage.uniform_filter1d(np.ones(noise.size), span, mode="constant")
        allowed = (
            _SIGMAS * noise * np.sqrt(np.minimum(2 / (widths * share), 1))
            + _MISFIT * moving_average(nearby, span) / np.sqrt(widths)
            + floor * rms(solved.model)
        )
        # A gas that is missing absorbs. Too little absorption is rather a line that the list has
        # and the sample lacks, as in a gas of one isotope.
        allowed += moving_average(nearby, span) * (left * solved.contrast > 0)
        excess = np.maximum(excess, np.abs(left) / allowed)
    x = pair.wavenumber
    reach = 2 * round(max(3 * points, x.size / 100)) + 1
    # The baseline spreads a strong band's misfit far beyond it.
    worst = excess > max(1, excess.max() / 3)
    labels, _ = ndimage.label(ndimage.maximum_filter1d(worst, reach))
    places = sorted(ndimage.find_objects(labels), key=lambda place: -excess[place].max())
    return [(float(x[place][0]), float(x[place][-1])) for place in places[:_MOST_PLACES]]


def _noise_level(pair: Pair, solved: Solved) -> float:
    """Of the weighted residual.

    At low resolution, a missing gas's lines pass for noise, except that they all point one way.
    The background's noise is then the better guide. Otherwise it may just have had more scans.
    """
    left = solved.residual / pair.trust
    level = white_noise(left)
    if pair.transmission:
        level = min(level, _most_noise_under_bands(left, rms(solved.model)))
    skewness = abs(np.mean(left**3)) / (rms(left) ** 3 + 1e-300)
    if skewness < max(_LOPSIDED, 5 * np.sqrt(6 / left.size)):
        return level
    if not pair.transmission:
        return min(level, _NOISIER * white_noise(pair.background.values))
    stated = pair.sample.noise
    return level if stated is None else min(level, _NOISIER * float(stated.min()))


def _most_noise_under_bands(residual: Array, light: float) -> float:
    """A limit for a range so full of bands that no part of it shows the noise alone."""
    levels = np.array(noise_by_lag(residual)) + 1e-300
    growth = levels[1:] / levels[:-1]
    if growth.size < 2 or growth[-2:].min() < _STILL_GROWING:
        return np.inf
    full = np.flatnonzero(growth > _STEEP).max(initial=-1) + 2
    return min(2 * float(levels[full]) if full < levels.size else np.inf, _UNPROVEN * light)
