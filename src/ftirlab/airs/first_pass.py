"""The first pass: channels that no training spectrum has, estimated from the channels around.

Two things are known of such a channel. Computed spectra show which neighbours it follows, its
buddies. And AIRS samples each line width twice, so its neighbours overlap it. Both are covariances
between channels, and the best weights follow from their sum (kriging: Rasmussen and Williams,
Gaussian Processes for Machine Learning, 2006). The live channels around each hole decide how much
each covariance counts, so computed lines that the spectra lack get no say.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ftirlab.analysis.cleaning import CleaningModel
from ftirlab.analysis.cleaning.scale import is_missing
from ftirlab.analysis.cleaning.screening import typical_nearby
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.physics.airs_channels import RESOLVING_POWER, l1b_wavenumbers
from ftirlab.physics.radiation import brightness_temperature

# 32 components describe UMBC's computed spectra to well within the noise of AIRS.
_COMPONENTS, _FEWEST_COMPUTED = 32, 5
# The settings from here on were chosen by trial, on simulated granules and on real IASI spectra.
_BUDDIES = 64
# Of the search for the amounts. More rounds would fit chance, and an eagerness of 1 may swing.
_ROUNDS, _EAGERNESS = 6, 0.75
# The lengths over which a spectrum varies, in line widths: continuum, bands, blends, one line.
_LENGTHS = (25.0, 3.4, 1.06, 0.6)
# Lines are deeper in some places than in others, as at the head of a band.
_PLACE = 2.0  # line widths
# The lines of carbon dioxide are evenly spaced, which carries across a hole.
_CO2_BANDS, _CO2_SPACING, _CO2_COHERENCE = ((0, 790), (2200, 2400)), 1.56, 10.0  # cm-1
# The misses of live channels this near correct the stated error, which counts as two of them.
_NEAR, _PRIOR_MISSES = 1.5, 2.0  # line widths
# Live channels this near tell most of a line's depth, but never all. Chosen on dead runs in
# cloudy scenes that were made from computed spectra.
_SEEN, _ALWAYS_HIDDEN = 8.0, 0.1  # line widths, and a share
# Computed spectra have no clouds and no land, whose broad features a wide hole hides as well.
_UNKNOWN_SURFACE = 1.1  # K
# No hole spans the band from 1614 to 2181 cm-1, where AIRS has no channels.
_BETWEEN_BANDS = 200.0  # cm-1
# Far below any noise: it only keeps the covariance invertible.
_LEAST_VARIANCE = 1e-4  # K2


@dataclass(frozen=True, eq=False)
class ComputedLines:
    """How the 2378 channels follow each other in computed spectra, in kelvin.

    ``variations`` are principal components, each times the standard deviation of its scores.
    """

    mean: Array
    variations: Array

    @classmethod
    def of(cls, radiance: Array) -> "ComputedLines":
        temperature = brightness_temperature(l1b_wavenumbers(), radiance.astype(float))
        if (is_missing(radiance) | np.isnan(temperature)).any() or len(radiance) < _FEWEST_COMPUTED:
            raise InputError(
                "The first set must be five or more spectra, with every channel above zero."
            )
        mean = temperature.mean(axis=0)
        _, singular, directions = np.linalg.svd(temperature - mean, full_matrices=False)
        sizes = singular[:_COMPONENTS, None] / np.sqrt(len(radiance) - 1)
        return cls(mean, sizes * directions[:_COMPONENTS])

    @cached_property
    def line_variation(self) -> Array:
        """By how much each channel varies against those around it, rms."""
        order = np.argsort(l1b_wavenumbers())
        lines = [each - typical_nearby(each, order) for each in self.variations]
        return np.asarray(np.linalg.norm(lines, axis=0))


def with_dead_channels(model: CleaningModel, computed: ComputedLines) -> CleaningModel:
    """The model, with an estimate and its error for each channel that it only interpolates."""
    table, basis = model.channels, model.basis
    if not table.interpolated.any():
        return model
    rows, scatter = basis.mean_and_variations(table.measured), table.scatter.copy()
    # What the noise of training left in each channel's coefficients.
    noise = table.noise**2 * len(rows) / model.spectra + _LEAST_VARIANCE
    wavenumber, live = model.wavenumber, np.flatnonzero(table.measured)
    for hole in _holes(wavenumber, table.interpolated):
        low, high = wavenumber[hole[[0, -1]]]
        distance = np.maximum(low - wavenumber[live], wavenumber[live] - high)
        buddies = live[np.argsort(distance, kind="stable")[:_BUDDIES]]
        buddies = buddies[np.argsort(wavenumber[buddies])]
        rows[:, hole], scatter[:, hole] = _kriged(rows, noise, buddies, hole, computed)
    components = rows[1:] / basis.spread(table.measured)[:, None]
    return replace(
        model,
        basis=replace(basis, mean=rows[0].astype("f4"), components=components.astype("f4")),
        channels=replace(table, scatter=scatter, fillable=np.ones_like(table.fillable)),
    )


def _holes(wavenumber: Array, dead: Array) -> list[Array]:
    """The runs of dead channels, each by wavenumber."""
    order = np.argsort(wavenumber)
    places = np.flatnonzero(dead[order])
    apart = (np.diff(places) > 1) | (np.diff(wavenumber[order[places]]) > _BETWEEN_BANDS)
    return np.split(order[places], np.flatnonzero(apart) + 1)


def _kriged(
    rows: Array, noise: Array, buddies: Array, hole: Array, computed: ComputedLines
) -> tuple[Array, Array]:
    """The hole's part of each row, and each of its channels' rms error."""
    level = rows[:, buddies].mean(axis=1, keepdims=True)
    values, count = rows[:, buddies] - level, buddies.size
    channels = np.r_[buddies, hole]
    kernels = _kernels(channels, computed, _roughness(values, buddies, channels))
    variance = (values**2).sum() / count + _LEAST_VARIANCE
    # A large constant leaves the level free, so that the weights sum to 1.
    free_level = 10 * variance
    fixed = np.diag(noise[buddies]) + free_level
    amounts = _likeliest_amounts(values, kernels[:, :count, :count], fixed, variance)
    covariance = np.tensordot(amounts, kernels, 1)
    precision = np.linalg.inv(covariance[:count, :count] + fixed)
    across = covariance[:count, count:] + free_level
    weights = precision @ across
    expected = covariance.diagonal()[count:] + free_level - (across * weights).sum(axis=0)

    # Each buddy's squared miss, were it left out, over what the covariance expects of it.
    misses = ((values @ precision) ** 2).sum(axis=0) / precision.diagonal()
    near = _nearness(hole, buddies, _NEAR)
    correction = (near @ misses + _PRIOR_MISSES) / (near.sum(axis=1) + _PRIOR_MISSES)
    error = np.maximum(expected * correction, _unseen_lines(buddies, hole, computed) ** 2)
    return level + values @ weights, np.sqrt(np.maximum(error, _LEAST_VARIANCE))


def _unseen_lines(buddies: Array, hole: Array, computed: ComputedLines) -> Array:
    """The least error of each channel of a hole, K: a share of how much its line varies.

    Deep within a hole a line leaves no trace in the live channels, so their misses cannot tell.
    """
    hidden = 1 - _nearness(hole, buddies, _SEEN).max(axis=1)
    unknown = np.hypot(computed.line_variation[hole], _UNKNOWN_SURFACE)
    return np.asarray(np.maximum(hidden, _ALWAYS_HIDDEN) * unknown)


def _nearness(channels: Array, others: Array, reach: float) -> Array:
    """(channel, other): a Gaussian of their distance. ``reach`` is in line widths."""
    wavenumber = l1b_wavenumbers()
    widths = (wavenumber[others] / wavenumber[channels, None] - 1) * RESOLVING_POWER
    # The small term gives a channel that is far from all others their mean.
    return np.asarray(np.exp(-0.5 * (widths / reach) ** 2) + 1e-9)


def _roughness(values: Array, buddies: Array, channels: Array) -> Array:
    """The size of the lines around each channel, from the ``values`` of the ascending buddies."""
    near = _nearness(channels, buddies[1:-1], _PLACE)
    return np.asarray(np.sqrt(near @ (np.diff(values, 2) ** 2).sum(axis=0) / near.sum(axis=1)))


def _kernels(channels: Array, computed: ComputedLines, roughness: Array) -> Array:
    """(kind, channel, channel): the ways in which these channels may vary together."""
    wavenumber = l1b_wavenumbers()[channels]
    apart, middle = wavenumber[:, None] - wavenumber, np.median(wavenumber)

    def bell(length: float) -> Array:
        return np.asarray(np.exp(-0.5 * (apart / length) ** 2))

    lines, variations = computed.mean[channels], computed.variations[:, channels]
    lines = lines - lines.mean()
    kernels = [np.eye(channels.size), np.outer(lines, lines), variations.T @ variations]
    kernels += [bell(length * middle / RESOLVING_POWER) for length in _LENGTHS]
    kernels += [narrow * np.outer(roughness, roughness) for narrow in kernels[-2:]]
    if any(low < middle < high for low, high in _CO2_BANDS):
        phase = 2 * np.pi * apart / _CO2_SPACING
        kernels += [bell(_CO2_COHERENCE) * np.cos(harmonic * phase) for harmonic in (1, 2)]
    return np.array([each for each in kernels if each.any()])


def _likeliest_amounts(values: Array, kernels: Array, fixed: Array, variance: float) -> Array:
    """The amount of each kernel. Each grows while the values show more of it than is expected."""
    flat = kernels.reshape(len(kernels), -1)
    amounts = variance / len(kernels) / np.einsum("kii->ki", kernels).mean(axis=1)
    amounts[0] /= 100  # the first is what a channel shares with no other, which is little
    for _ in range(_ROUNDS):
        precision = np.linalg.inv(fixed + (amounts @ flat).reshape(fixed.shape))
        whitened = values @ precision
        shown, expected = flat @ (whitened.T @ whitened).ravel(), flat @ precision.ravel()
        amounts *= np.abs(shown / expected) ** _EAGERNESS
    return np.asarray(amounts)
