"""Learning a cleaning model from spectra that may themselves be dirty."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import binary_opening

from ftirlab.analysis.cleaning.basis import principal_components
from ftirlab.analysis.cleaning.buddies import train_buddies
from ftirlab.analysis.cleaning.model import Channels, CleaningModel
from ftirlab.analysis.cleaning.noisy import refit_noisy
from ftirlab.analysis.cleaning.outliers import spikes_and_lines
from ftirlab.analysis.cleaning.scale import TemperatureScale, ever, is_missing, where
from ftirlab.analysis.cleaning.screening import column_median, own_noise, typical_nearby
from ftirlab.analysis.cleaning.spectra import as_spectra
from ftirlab.analysis.cleaning.thresholds import SIGMAS, train_scatter
from ftirlab.analysis.cleaning.validation import cross_validate
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError

COMPONENTS = 100
FEWEST_SPECTRA, _FEWEST_CHANNELS = 5, 16
_LARGEST_MODULE = 200  # channels
_LONGEST_INTERPOLATED = 8  # channels
_LEAST_UNCERTAINTY = 0.3  # K; so that spectra without noise do not give a few channels all weight
_NO_WEIGHT = 1e3  # K
_LEAST_SPIKE = 2.0  # K
_KNEE = 5.0  # times the noise
_NOISY, _NOISY_RATIO = 2.0, 3.0  # K, and times the neighbours'
_REFITTED = 1.5  # times the neighbours' uncertainty
_LEAST_NOISE = 1e-4  # K
_USUAL_TEMPERATURES = (160.0, 2000.0)
_MOST_FOR_SPREAD = 2000  # spectra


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
    radiance
        (spectrum, channel), in mW/(m2 sr cm-1), and NaN where a channel is dead. The scenes should
        be as varied as those to be cleaned. Spikes among them are found and left out.
    components
        At most this many principal components; fewer if the spectra support no more.
    module
        A label for each channel. Buddies come from the same module. Default: runs of adjacent
        channels.
    """
    channels, spectra = as_spectra(wavenumber, radiance, "The training set")
    if components < 1:
        raise InputError("A cleaning model needs at least one component.")
    spectra, known, warnings = _usable_part(spectra)
    order, measured = np.argsort(channels, kind="stable"), ever(known)
    seen = order[measured[order]]
    modules = module_numbers(channels, module)
    scale = TemperatureScale.suited_to(channels, spectra)
    temperature = scale.temperature(spectra)
    del spectra
    warnings += _doubts(temperature, known) + _sparseness(channels[order])

    _fill_roughly(temperature, known, channels, modules)
    uncertainty = np.where(measured, _LEAST_UNCERTAINTY, _NO_WEIGHT).astype(np.float32)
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
        raise InputError("The training spectra are all the same. Give spectra of varied scenes.")

    residual[~known] = np.nan
    table = _describe_channels(residual, temperature, scale, order, measured)
    noisy = measured & (table.noise > _REFITTED * typical_nearby(uncertainty, seen))
    if noisy.any():
        quiet = order[(measured & ~noisy)[order]]
        basis = refit_noisy(basis, scale, temperature, known, np.flatnonzero(noisy), quiet)
    for rows in (basis.mean[None], basis.components):
        _interpolate_unmeasured(rows, channels, measured)
    error = float(np.sqrt(np.median(np.nanmean(residual[:, measured] ** 2, axis=0))))
    buddies = train_buddies(temperature, modules, measured)
    warnings += _unmeasured(table)
    return CleaningModel(scale, basis, buddies, table, len(temperature), error, tuple(warnings))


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
    in_radiance = np.abs(_sample(residual)) * scale.slope(_sample(temperature))
    noise = typical_nearby(1.4826 * column_median(in_radiance), order)
    raised = scale.with_knee_above(_KNEE * noise)
    return raised, raised.temperature(scale.radiance(temperature))


def _sample(spectra: Array) -> Array:
    return spectra[:: -(-len(spectra) // _MOST_FOR_SPREAD)]


def _usable_part(radiance: Array) -> tuple[Array, Array, list[str]]:
    """The spectra that have most channels, and which of their values to learn from."""
    known = ~is_missing(radiance)
    counts = np.count_nonzero(known, axis=1)
    full = (counts > 0) & (counts >= 0.5 * counts.max())
    if (count := np.count_nonzero(full)) < FEWEST_SPECTRA:
        raise InputError(
            f"Training needs at least {FEWEST_SPECTRA} spectra with values, and there "
            f"{'is' if count == 1 else 'are'} {count}. Some hundreds of varied scenes are best."
        )
    known = known[full]
    known &= np.count_nonzero(known, axis=0) >= min(max(3, count // 4), 50)
    if np.count_nonzero(ever(known)) < _FEWEST_CHANNELS:
        raise InputError(f"Training needs at least {_FEWEST_CHANNELS} channels with values.")
    radiance = radiance[full]
    radiance[~known] = np.nan
    dropped = f"{full.size - count} spectra lack most of their channels, and were left out."
    return radiance, known, [dropped] * int(count < full.size)


def _doubts(temperature: Array, known: Array) -> list[str]:
    warnings = []
    typical = np.median(_sample(temperature)[_sample(known)])
    if not _USUAL_TEMPERATURES[0] < typical < _USUAL_TEMPERATURES[1]:
        warnings.append(
            "The radiances are far from those of any usual scene, so the limits in kelvin may mean "
            "little. Are they in mW/(m2 sr cm-1)?"
        )
    if len(temperature) < 30:
        warnings.append(f"{len(temperature)} spectra are few: expect other scenes to be flagged.")
    return warnings


def _sparseness(ascending: Array) -> list[str]:
    steps = np.diff(ascending)
    nearest = np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf])
    # A Fourier spectrometer's steps are constant, and a grating's grow with the wavenumber.
    apart = [each > 4 * np.percentile(each, 20) for each in (nearest, nearest / ascending)]
    text = (
        "Many channels lie far from their neighbours. A gas line on one of them looks like a "
        "spike, and would be replaced. Name the bands to keep when cleaning: --keep 920:970."
    )
    return [text] * int(np.mean(apart[0] & apart[1]) > 0.1)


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
    spread = np.nan_to_num(1.4826 * column_median(np.abs(_sample(judged))))
    threshold = np.maximum(1.5 * SIGMAS * spread, _LEAST_SPIKE)
    size = np.nan_to_num(np.abs(judged))
    # Among few spectra one spike widens its channel's spread, so the tallest is judged by others'.
    tallest = size == size.max(axis=0)
    by_others = np.clip(1.5 * SIGMAS * typical_nearby(spread, order), _LEAST_SPIKE, threshold)
    rows, channels = where((size > threshold) | (tallest & (size > by_others)))
    for some in np.array_split(np.arange(rows.size), max(1, rows.size // 100_000)):
        values = rows[some], channels[some]
        spike, _ = spikes_and_lines(judged, *values, by_others[values[1]], order)
        known[values[0][spike], values[1][spike]] = False
    judged[~known] = 0
    variance = np.einsum("ij,ij->j", judged, judged) / np.maximum(known.sum(axis=0), 1)
    uncertainty = np.sqrt(variance + _LEAST_UNCERTAINTY**2).astype(np.float32)
    uncertainty[~ever(known)] = _NO_WEIGHT
    return uncertainty, max(float(np.mean((variance / uncertainty**2)[order])), 1e-6)


def _describe_channels(
    residual: Array, temperature: Array, scale: TemperatureScale, order: Array, measured: Array
) -> Channels:
    noise = own_noise(_sample(residual), order)
    nearby = np.maximum(typical_nearby(noise, order), _LEAST_NOISE)
    noise = np.where(noise > _LEAST_NOISE, noise, nearby)
    baseline = np.where(noise > np.maximum(_NOISY, _NOISY_RATIO * nearby), nearby, noise)
    fillable = np.empty_like(measured)
    fillable[order] = ~binary_opening(~measured[order], np.ones(_LONGEST_INTERPOLATED + 1, bool))
    scatter = train_scatter(residual, temperature, scale)
    return Channels(measured, fillable, scatter, noise, np.maximum(baseline, nearby))


def _unmeasured(channels: Channels) -> list[str]:
    count = np.count_nonzero(channels.fillable & ~channels.measured)
    text = (
        f"{count} channels have no values in the training set, so their fills are only "
        "interpolated from their neighbours, and can be kelvins off."
    )
    return [text] * int(count > 0)
