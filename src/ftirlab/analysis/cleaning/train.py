"""Learning a cleaning model from spectra that may themselves be dirty."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import binary_opening

from ftirlab.analysis.cleaning.basis import (
    LEAST_UNCERTAINTY,
    principal_components,
    refit_noisy,
    share_left,
)
from ftirlab.analysis.cleaning.buddies import train_buddies
from ftirlab.analysis.cleaning.model import Channels, CleaningModel
from ftirlab.analysis.cleaning.outliers import SIGMAS, TOWERING, spikes_and_lines, train_scatter
from ftirlab.analysis.cleaning.scale import TemperatureScale, ever, where
from ftirlab.analysis.cleaning.screening import column_spread, own_noise, typical_nearby
from ftirlab.analysis.cleaning.spectra import as_spectra
from ftirlab.analysis.cleaning.training_set import (
    about_unmeasured,
    doubts_about,
    leave_out_absurd,
    thinned,
    usable_part,
)
from ftirlab.analysis.cleaning.validation import cross_validate
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.keywords import refusing_misspelt

# As in the AIRS Level 1C algorithm document.
COMPONENTS = 100
# About the size of AIRS's largest module, which has 192.
_LARGEST_MODULE = 200  # channels
# A longer gap may hide whole lines. Chosen by trial.
_LONGEST_INTERPOLATED = 8  # channels
# So uncertain that the channel has no say in a fit.
_NO_WEIGHT = 1e3  # K
# The algorithm document's lowest threshold.
_LEAST_SPIKE = 2.0  # K
# Chance and a pair of spikes give fewer values with shoulders than a band of a gas does.
_FEWEST_IN_PLUME = 5
# The document calls a channel bad above 2 K, and replaces one at three times its baseline.
_NOISY, _NOISY_RATIO = 2.0, 3.0  # K, and times the neighbours'
# Chosen by trial.
_REFITTED = 1.5  # times the neighbours' uncertainty
# Far below any detector's: a channel with less has no known noise.
_LEAST_NOISE = 1e-4  # K


@refusing_misspelt
def train_cleaning(
    wavenumber: ArrayLike,
    radiance: ArrayLike,
    *,
    components: int = COMPONENTS,
    module: ArrayLike | None = None,
) -> CleaningModel:
    """Learn how the channels of an instrument follow each other.

    Parameters
    ----------
    wavenumber : array_like
        Of each channel, in any order, cm-1.
    radiance : array_like
        (spectrum, channel), in mW/(m2 sr cm-1), and NaN where a channel is dead. The scenes should
        be as varied as those to be cleaned. Spikes among them are found and left out.
    components : int
        At most this many principal components; fewer if the spectra support no more.
    module : array_like, optional
        A label for each channel's detector array. The channels that stand in for a bad one come
        from the same array. Default: runs of adjacent channels.

    Returns
    -------
    CleaningModel
        For `clean`. Its ``error`` is that of a typical fill, K, and its ``warnings`` say what the
        training set lacks.

    References
    ----------
    Manning et al. (2014), AIRS Level 1C Algorithm Theoretical Basis, version 3.0 draft. Jet
    Propulsion Laboratory.

    Examples
    --------
    A hundred black bodies are seen with a noise of 0.05 K, which is all that a fill misses:

    >>> x, random = np.arange(900.0, 1000), np.random.default_rng(1)
    >>> kelvin = random.uniform(270, 300, (100, 1)) + random.normal(0, 0.05, (100, 100))
    >>> model = ftirlab.train_cleaning(x, ftirlab.planck(x, kelvin))
    >>> print(model.spectra, round(model.error, 2))
    100 0.05
    """
    channels, spectra = as_spectra(wavenumber, radiance, "The training set")
    if components < 1:
        raise InputError("A cleaning model needs at least one component.")
    spectra, known, warnings = usable_part(spectra)
    modules = module_numbers(channels, module)
    scale = TemperatureScale.suited_to(channels, spectra)
    temperature = scale.temperature(spectra)
    del spectra
    leave_out_absurd(temperature, known)
    warnings += doubts_about(channels, temperature, known)
    order, measured = np.argsort(channels, kind="stable"), ever(known)
    seen = order[measured[order]]

    _fill_roughly(temperature, known, channels, modules)
    uncertainty = np.where(measured, LEAST_UNCERTAINTY, _NO_WEIGHT).astype(np.float32)
    left = 1.0
    for step, most in enumerate(_schedule(len(temperature), components)):
        validation = cross_validate(temperature, known, uncertainty, most, left)
        residual = validation.residual
        uncertainty, left = _leave_out_spikes(residual, known, seen)
        np.subtract(temperature, residual, out=temperature, where=~known & measured)
        if step == 0:
            scale, temperature = _above_the_noise(scale, temperature, residual, order)
    basis = principal_components(temperature, uncertainty, validation.components, left)
    if not len(basis):
        raise InputError(
            "The training spectra have no usable brightness temperatures. Radiance must be in "
            "mW/(m2 sr cm-1), and wavenumber in cm-1."
        )

    residual[~known] = np.nan
    table = _describe_channels(residual, temperature, scale, order, measured)
    noisy = measured & (table.noise > _REFITTED * typical_nearby(uncertainty, seen))
    if noisy.any():
        quiet = order[(measured & ~noisy)[order]]
        basis = refit_noisy(basis, scale, temperature, known, np.flatnonzero(noisy), quiet)
    for rows in (basis.mean[None], basis.components):
        _interpolate_unmeasured(rows, channels, measured)
    error = float(np.sqrt(np.median(np.nanmean(residual[:, ever(known)] ** 2, axis=0))))
    buddies = train_buddies(temperature, modules, measured)
    warnings += about_unmeasured(table)
    return CleaningModel(
        scale=scale,
        basis=basis,
        buddies=buddies,
        channels=table,
        spectra=len(temperature),
        error=error,
        warnings=tuple(warnings),
    )


def module_numbers(wavenumber: Array, labels: ArrayLike | None) -> Array:
    """Each channel's module, from zero up."""
    if labels is None:
        place = np.argsort(np.argsort(wavenumber, kind="stable"))
        return np.asarray(place * -(-place.size // _LARGEST_MODULE) // place.size)
    if np.shape(labels) != wavenumber.shape:
        raise InputError(f"'module' must name a module for each of the {wavenumber.size} channels.")
    return np.unique(np.asarray(labels), return_inverse=True)[1]


def _schedule(spectra: int, components: int) -> list[int]:
    """The components of each pass. With nearly as many as spectra, they would learn the spikes."""
    cautious = [most for most in (spectra // 4, spectra // 2) if most < components]
    return [*cautious, components, components, components]


def _above_the_noise(
    scale: TemperatureScale, temperature: Array, residual: Array, order: Array
) -> tuple[TemperatureScale, Array]:
    """The same spectra, on a scale that is linear wherever noise would make it lopsided."""
    in_radiance = thinned(residual) * scale.slope(thinned(temperature))
    noise = typical_nearby(column_spread(in_radiance), order)
    raised = scale.above_noise(noise)
    return raised, raised.temperature(scale.radiance(temperature))


def _fill_roughly(temperature: Array, known: Array, wavenumber: Array, modules: Array) -> None:
    """In place: from neighbours first, and then from the buddies that this lets us find."""
    measured = ever(known)
    usual = np.nansum(temperature, axis=0, dtype=float) / np.maximum(known.sum(axis=0), 1)
    order = np.argsort(wavenumber)
    holed = np.flatnonzero((~known & measured).any(axis=1))
    for row in holed:
        have, lack = order[known[row, order]], ~known[row]
        anomaly = temperature[row, have] - usual[have]
        temperature[row, lack] = usual[lack] + np.interp(
            wavenumber[lack], wavenumber[have], anomaly
        )
    _interpolate_unmeasured(temperature, wavenumber, measured)
    if holed.size:
        buddies = train_buddies(temperature, modules, measured)
        for rows in np.array_split(holed, -(-holed.size // 500)):
            filled = buddies.fill(temperature[rows], ~known[rows] & measured)
            temperature[rows] = np.where(np.isnan(filled), temperature[rows], filled)


def _interpolate_unmeasured(temperature: Array, wavenumber: Array, measured: Array) -> None:
    have = np.flatnonzero(measured)[np.argsort(wavenumber[measured])]
    place = np.interp(wavenumber[~measured], wavenumber[have], np.arange(have.size))
    below, share = have[np.floor(place).astype(int)], (place % 1).astype(np.float32)
    above = have[np.ceil(place).astype(int)]
    temperature[:, ~measured] = (1 - share) * temperature[:, below] + share * temperature[:, above]


def _leave_out_spikes(residual: Array, known: Array, order: Array) -> tuple[Array, float]:
    """Clears them in ``known``. Gives the channels' uncertainty, and the variance in its units."""
    judged = np.where(known, residual, np.float32(np.nan))
    spread = np.nan_to_num(column_spread(thinned(judged)))
    threshold = np.maximum(1.5 * SIGMAS * spread, _LEAST_SPIKE)
    size = np.nan_to_num(np.abs(judged))
    # Among few spectra one spike widens its channel's spread, so the tallest is judged by others'.
    tallest = size == size.max(axis=0)
    by_others = np.clip(1.5 * SIGMAS * typical_nearby(spread, order), _LEAST_SPIKE, threshold)
    rows, channels = where((size > threshold) | (tallest & (size > by_others)))
    for some in np.array_split(np.arange(rows.size), max(1, rows.size // 100_000)):
        values = rows[some], channels[some]
        spike, line = spikes_and_lines(judged, *values, by_others[values[1]], order)
        spike &= ~_among_lines(values[0], size[values] / by_others[values[1]], line)
        known[values[0][spike], values[1][spike]] = False
    judged[~known] = 0
    variance = np.einsum("ij,ij->j", judged, judged) / np.maximum(known.sum(axis=0), 1)
    uncertainty = np.sqrt(variance + LEAST_UNCERTAINTY**2).astype(np.float32)
    uncertainty[~ever(known)] = _NO_WEIGHT
    return uncertainty, share_left(uncertainty[order][ever(known)[order]])


def _among_lines(rows: Array, height: Array, line: Array) -> Array:
    """Which outliers may be the narrow lines of a plume: its other lines are about as tall.

    A model that learnt a plume without them would take them for spikes ever after.
    """
    count = rows.max(initial=0) + 1
    tallest = np.zeros(count)
    np.maximum.at(tallest, rows[line], height[line])
    tallest[np.bincount(rows[line], minlength=count) < _FEWEST_IN_PLUME] = 0
    return np.asarray(height <= TOWERING * tallest[rows])


def _describe_channels(
    residual: Array, temperature: Array, scale: TemperatureScale, order: Array, measured: Array
) -> Channels:
    noise = own_noise(thinned(residual), order)
    nearby = np.maximum(typical_nearby(noise, order), _LEAST_NOISE)
    noise = np.where(noise > _LEAST_NOISE, noise, nearby)
    baseline = np.where(noise > np.maximum(_NOISY, _NOISY_RATIO * nearby), nearby, noise)
    fillable = np.empty_like(measured)
    fillable[order] = ~binary_opening(~measured[order], np.ones(_LONGEST_INTERPOLATED + 1, bool))
    scatter = train_scatter(residual, temperature, scale)
    return Channels(measured, fillable, scatter, noise, np.maximum(baseline, nearby))
