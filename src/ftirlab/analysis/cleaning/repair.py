"""Cleaning spectra with a trained model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ftirlab.analysis.cleaning.cleaned import Cleaned
from ftirlab.analysis.cleaning.flags import POOR_FILL, Doubt, Reason, Verdict
from ftirlab.analysis.cleaning.inspection import Inspection, Inspector
from ftirlab.analysis.cleaning.limits import CleaningLimits
from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.analysis.cleaning.scale import is_missing, where
from ftirlab.analysis.cleaning.screening import (
    Health,
    judge_channels,
    own_noise,
    stuck_channels,
    typical_nearby,
)
from ftirlab.analysis.cleaning.spectra import as_spectra
from ftirlab.analysis.cleaning.uncertainty import fill_uncertainty
from ftirlab.analysis.cleaning.unmeasured import judge_unmeasured
from ftirlab.core.arrays import Array, Band
from ftirlab.core.keywords import fields_among, refusing_misspelt
from ftirlab.core.settings import validate

# This only bounds the memory.
_VALUES_AT_ONCE = 1_000_000
# Ten give a channel's noise to about a quarter. At 500 it is 3 %, and more would only cost time.
_FEWEST_FOR_NOISE, _MOST_FOR_NOISE = 10, 500  # spectra


@refusing_misspelt
def clean(
    model: CleaningModel,
    wavenumber: ArrayLike,
    radiance: ArrayLike,
    *,
    bad_channels: Sequence[int] = (),
    keep: Sequence[Band] = (),
    least_outlier: float = 2.0,
    bad_noise: float | None = None,
    bad_ratio: float = 3.0,
    suspect_noise: float | None = None,
    suspect_ratio: float = 1.75,
    quiet_noise: float = 0.85,
    coldest: float | None = None,
    hottest: float | None = None,
    reconstruction: str = "fit",
) -> Cleaned:
    """Replace the dead, noisy and spiking channels of spectra by what the other channels imply.

    A bad channel is replaced. A suspect one stays, but is not used to replace others. Ten spectra
    or more also show which channels have turned noisy since training.

    Parameters
    ----------
    model : CleaningModel
        From `train_cleaning`, for the same instrument.
    wavenumber : array_like
        The model's channels in any order, cm-1.
    radiance : array_like
        One spectrum, or (spectrum, channel), mW/(m2 sr cm-1). A dead value is NaN or -9999.
    bad_channels : list of int
        Channels that are always replaced, counted from 1 in the order of the training set.
    keep : list of (float, float)
        Ranges in which an outlier is taken for a real line, however narrow it is, cm-1.
    least_outlier : float
        A value nearer than this to its reconstruction is no outlier, K.
    bad_noise : float, optional
        A channel with more noise than this is bad, K.
    bad_ratio : float
        A channel with more than this many times its baseline noise is bad.
    suspect_noise : float, optional
        A channel with more noise than this is suspect, K.
    suspect_ratio : float
        A channel with more than this many times its baseline noise is suspect.
    quiet_noise : float
        With less noise than this, a channel passes both ratios, K.
    coldest, hottest : float, optional
        A value beyond these brightness temperatures, by five times its noise, is bad, K.
    reconstruction : str
        ``"fit"`` fits the model's components to the usable channels. ``"project"`` fills the
        others from similar channels, and then projects once.

    Returns
    -------
    Cleaned
        With the ``radiance``, in which good values stay bit for bit. Each value has a ``reason``,
        a ``doubt`` and, if it was replaced, a ``fill_uncertainty`` in mW/(m2 sr cm-1). Each
        spectrum has a ``verdict``, and ``warnings`` sums them up.

    References
    ----------
    Manning et al. (2014), AIRS Level 1C Algorithm Theoretical Basis, version 3.0 draft. Jet
    Propulsion Laboratory.

    Examples
    --------
    A black body of 285 K has a dead channel and a spike:

    >>> x, random = np.arange(900.0, 1000), np.random.default_rng(1)
    >>> kelvin = random.uniform(270, 300, (100, 1)) + random.normal(0, 0.05, (100, 100))
    >>> model = ftirlab.train_cleaning(x, ftirlab.planck(x, kelvin))
    >>> damaged = ftirlab.planck(x, 285.0)
    >>> damaged[30], damaged[70] = np.nan, 200
    >>> result = ftirlab.clean(model, x, damaged)
    >>> print(x[result.reason > 0])
    [930. 970.]
    >>> print(ftirlab.brightness_temperature(x, result.radiance)[[30, 70]].round(1))
    [285. 285.]
    """
    settings = validate(CleaningLimits, fields_among(locals(), CleaningLimits), "clean")
    channels, spectra = as_spectra(wavenumber, radiance, "The input")
    places = model.match(channels, "The input")
    ordered = spectra[:, places]
    inspector = Inspector(model, _health(model, ordered, settings), settings)
    kinds = {"radiance": spectra.dtype, "reason": "u1", "fill_uncertainty": "f4", "doubt": "u1"}
    arrays = {name: np.empty(spectra.shape, kind) for name, kind in kinds.items()}
    verdict: Array = np.empty(len(spectra), np.uint8)
    step = max(1, _VALUES_AT_ONCE // channels.size)
    for rows in (slice(start, start + step) for start in range(0, len(spectra), step)):
        block = repair(model, Inspection(inspector, ordered[rows]))
        verdict[rows] = block.verdict
        for name, values in arrays.items():
            values[rows, places] = getattr(block, name)
    discarded = spectra[arrays["reason"] > 0]
    if np.ndim(radiance) == 1:
        arrays, verdict = {name: values[0] for name, values in arrays.items()}, verdict.reshape(())
    return Cleaned(channels, verdict=verdict, discarded=discarded, **arrays)


def repair(model: CleaningModel, inspection: Inspection) -> Cleaned:
    """Put the reconstruction in place of the bad values, and of the spikes."""
    verdict, reason = inspection.verdicts(), inspection.reason.copy()
    spikes = inspection.sure_spikes(verdict).index
    reason[spikes] = np.where(inspection.residual[spikes] > 0, Reason.SPIKE_UP, Reason.SPIKE_DOWN)
    sound = (reason == 0) & ~np.isnan(inspection.residual)
    expected = inspection.expected + model.basis.mean
    for row in np.flatnonzero(verdict == Verdict.NEW_FEATURE):
        # A fill within a new line must follow its neighbours into the line.
        residual, kept = inspection.residual[row], model.order[sound[row, model.order]]
        feature = np.where(np.abs(residual) > 2 * model.basis.uncertainty, residual, 0)
        expected[row] += np.interp(model.wavenumber, model.wavenumber[kept], feature[kept])

    doubt = np.zeros_like(reason)
    strays = judge_unmeasured(inspection, expected, sound, reason)
    for outliers in (inspection.lines, inspection.spikes, strays):
        doubt[outliers.index] = Doubt.KEPT_OUTLIER
    for channel in np.flatnonzero(~model.channels.fillable):
        doubt[reason[:, channel] != 0, channel] = Doubt.NOT_FILLED
        reason[:, channel] = Reason.KEPT
    untouched = verdict >= Verdict.FOREIGN
    reason[untouched], doubt[untouched] = Reason.KEPT, Doubt.NONE

    radiance = inspection.radiance.copy()
    fills = _, channels = where(reason != 0)
    filled = expected[fills]
    radiance[fills] = model.scale.radiance(filled, channels)
    kelvin = fill_uncertainty(model, inspection.residual, sound, fills, filled)
    uncertainty = np.full(reason.shape, np.nan, np.float32)
    uncertainty[fills] = kelvin * model.scale.slope(filled, channels)
    lone = inspection.lone[fills] & (inspection.reason[fills] == Reason.KEPT)
    doubt[fills] = np.select(
        [lone, kelvin > POOR_FILL], [Doubt.REPLACED_LONE_LINE, Doubt.POOR_FILL], Doubt.NONE
    )
    discarded = inspection.radiance[fills]
    return Cleaned(model.wavenumber, radiance, reason, verdict, uncertainty, doubt, discarded)


def _health(model: CleaningModel, radiance: Array, limits: CleaningLimits) -> Health:
    """From the noise that these spectra show, or else from the noise in training."""
    noise, baseline = model.channels.noise, model.channels.baseline
    slope = model.scale.slope(model.basis.mean)
    if len(radiance) >= _FEWEST_FOR_NOISE:
        sample = radiance[:: -(-len(radiance) // _MOST_FOR_NOISE)]
        trusting = judge_channels(baseline, baseline, slope, limits)
        trial = Inspection(Inspector(model, trusting, limits), sample)
        residual = trial.residual[trial.verdicts() == Verdict.FAMILIAR]
        if len(residual) >= _FEWEST_FOR_NOISE:
            count = np.count_nonzero(~np.isnan(residual), axis=0)
            seen = np.where(count >= _FEWEST_FOR_NOISE, own_noise(residual, model.order), np.nan)
            baseline = np.fmax(baseline, typical_nearby(seen, model.order))
            # A spread from few spectra is uncertain: only its sure part counts against a channel.
            sure = seen / (1 + 2 / np.sqrt(np.maximum(count, 1)))
            noise = np.where(seen > 0, np.fmax(sure, np.minimum(noise, seen)), noise)
        # In spectra without noise a sound channel can be constant too, so training must agree.
        noise = np.where(stuck_channels(sample) & ~model.channels.measured, 0, noise)
    health = judge_channels(noise, baseline, slope, limits)
    health.suspect[is_missing(radiance).all(axis=0)] = True  # so that the fit is solved once
    return health
