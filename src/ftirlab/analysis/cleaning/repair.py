"""Cleaning spectra with a trained model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ftirlab.analysis.cleaning.flags import Reason, Tally, Verdict
from ftirlab.analysis.cleaning.inspection import Inspection, Inspector
from ftirlab.analysis.cleaning.limits import CleaningLimits
from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.analysis.cleaning.scale import is_missing, where
from ftirlab.analysis.cleaning.screening import Health, judge_channels, own_noise, typical_nearby
from ftirlab.analysis.cleaning.spectra import as_spectra
from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.settings import validate

# This only bounds the memory.
_VALUES_AT_ONCE = 1_000_000
# Ten give a channel's noise to about a quarter. At 500 it is 3 %, and more would only cost time.
_FEWEST_FOR_NOISE, _MOST_FOR_NOISE = 10, 500  # spectra


@dataclass(frozen=True, eq=False)
class Cleaned:
    """Arrays like the radiances given, and a `Verdict` for each spectrum.

    ``reason`` holds a `Reason` for each value, and is zero where the value is the one given.
    """

    wavenumber: Array
    radiance: Array
    reason: Array
    verdict: Array

    @property
    def warnings(self) -> list[Notice]:
        return Tally(self.wavenumber).add(self.reason, self.verdict).warnings

    def to_json(self) -> dict[str, Any]:
        return Tally(self.wavenumber).add(self.reason, self.verdict).to_json()


def clean(
    model: CleaningModel, wavenumber: ArrayLike, radiance: ArrayLike, **limits: Any
) -> Cleaned:
    """Replace the dead, noisy and spiking channels of one spectrum, or of (spectrum, channel).

    Radiance is in mW/(m2 sr cm-1), and NaN or -9999 where a channel is dead. The channels must be
    the model's, in any order. Ten spectra or more also show which channels have turned noisy.

    Parameters
    ----------
    limits
        Any of the keys of the ``cleaning`` stage, such as ``bad_channels`` or ``least_outlier``.
    """
    settings = validate(CleaningLimits, limits, "clean")
    channels, spectra = as_spectra(wavenumber, radiance, "The input")
    places = model.match(channels, "The input")
    ordered = spectra[:, places]
    inspector = Inspector(model, _health(model, ordered, settings), settings)
    flags = np.empty(spectra.shape, np.uint8), np.empty(len(spectra), np.uint8)
    result = Cleaned(channels, np.empty_like(spectra), *flags)
    step = max(1, _VALUES_AT_ONCE // channels.size)
    for rows in (slice(start, start + step) for start in range(0, len(spectra), step)):
        block = repair(model, Inspection(inspector, ordered[rows]))
        result.radiance[rows, places], result.reason[rows, places] = block.radiance, block.reason
        result.verdict[rows] = block.verdict
    if np.ndim(radiance) == 1:
        return Cleaned(channels, result.radiance[0], result.reason[0], result.verdict.reshape(()))
    return result


def repair(model: CleaningModel, inspection: Inspection) -> Cleaned:
    """Put the reconstruction in place of the bad values, and of the spikes."""
    verdict, reason = inspection.verdicts(), inspection.reason.copy()
    spikes = inspection.sure_spikes(verdict).index
    reason[spikes] = np.where(inspection.residual[spikes] > 0, Reason.SPIKE_UP, Reason.SPIKE_DOWN)
    reason[verdict >= Verdict.FOREIGN] = Reason.KEPT
    reason[:, ~model.channels.fillable] = Reason.KEPT

    expected = inspection.expected + model.basis.mean
    for row in np.flatnonzero(verdict == Verdict.NEW_FEATURE):
        # A fill within a new line must follow its neighbours into the line.
        residual = inspection.residual[row]
        kept = model.order[((reason[row] == 0) & ~np.isnan(residual))[model.order]]
        feature = np.where(np.abs(residual) > 2 * model.basis.uncertainty, residual, 0)
        expected[row] += np.interp(model.wavenumber, model.wavenumber[kept], feature[kept])

    radiance = inspection.radiance.copy()
    rows, channels = where(reason != 0)
    radiance[rows, channels] = model.scale.radiance(expected[rows, channels], channels)
    return Cleaned(model.wavenumber, radiance, reason, verdict)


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
    health = judge_channels(noise, baseline, slope, limits)
    health.suspect[is_missing(radiance).all(axis=0)] = True  # so that the fit is solved once
    return health
