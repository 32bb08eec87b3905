"""Cleaning spectra with a trained model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ftirlab.analysis.cleaning.flags import POOR_FILL, Doubt, Reason, Tally, Verdict
from ftirlab.analysis.cleaning.inspection import Inspection, Inspector
from ftirlab.analysis.cleaning.limits import CleaningLimits
from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.analysis.cleaning.scale import is_missing, where
from ftirlab.analysis.cleaning.screening import Health, judge_channels, own_noise, typical_nearby
from ftirlab.analysis.cleaning.sparse import sparse_channels
from ftirlab.analysis.cleaning.spectra import as_spectra
from ftirlab.analysis.cleaning.uncertainty import fill_uncertainty
from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.settings import validate

# This only bounds the memory.
_VALUES_AT_ONCE = 1_000_000
# Ten give a channel's noise to about a quarter. At 500 it is 3 %, and more would only cost time.
_FEWEST_FOR_NOISE, _MOST_FOR_NOISE = 10, 500  # spectra
_SPIKES = (Reason.SPIKE_UP, Reason.SPIKE_DOWN)


@dataclass(frozen=True, eq=False)
class Cleaned:
    """Arrays like the radiances given, and a `Verdict` for each spectrum.

    Attributes
    ----------
    reason
        A `Reason` for each value, and zero where the value is the one given.
    fill_uncertainty
        One standard deviation of each fill from what a sound detector would have measured, in
        mW/(m2 sr cm-1). It is NaN where the value is the one given.
    doubt
        A `Doubt` for each value.
    """

    wavenumber: Array
    radiance: Array
    reason: Array
    verdict: Array
    fill_uncertainty: Array
    doubt: Array

    @property
    def warnings(self) -> list[Notice]:
        return self._tally().warnings

    def to_json(self) -> dict[str, Any]:
        return self._tally().to_json()

    def _tally(self) -> Tally:
        return Tally(self.wavenumber).add(self.reason, self.verdict, self.doubt)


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
    kinds = {"radiance": spectra.dtype, "reason": "u1", "fill_uncertainty": "f4", "doubt": "u1"}
    arrays = {name: np.empty(spectra.shape, kind) for name, kind in kinds.items()}
    verdict = np.empty(len(spectra), np.uint8)
    step = max(1, _VALUES_AT_ONCE // channels.size)
    for rows in (slice(start, start + step) for start in range(0, len(spectra), step)):
        block = repair(model, Inspection(inspector, ordered[rows]))
        verdict[rows] = block.verdict
        for name, values in arrays.items():
            values[rows, places] = getattr(block, name)
    if np.ndim(radiance) == 1:
        single = {name: values[0] for name, values in arrays.items()}
        return Cleaned(channels, verdict=verdict.reshape(()), **single)
    return Cleaned(channels, verdict=verdict, **arrays)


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
    fills = _, channels = where(reason != 0)
    filled = expected[fills]
    radiance[fills] = model.scale.radiance(filled, channels)
    sound = (reason == 0) & ~np.isnan(inspection.residual)
    kelvin = fill_uncertainty(model, inspection.residual, sound, fills, filled)
    uncertainty = np.full(reason.shape, np.nan, np.float32)
    uncertainty[fills] = kelvin * model.scale.slope(filled, channels)

    doubt = np.zeros_like(reason)
    doubt[inspection.lines.index] = doubt[inspection.spikes.index] = Doubt.KEPT_OUTLIER
    doubt[verdict >= Verdict.FOREIGN] = Doubt.NONE
    lone = np.isin(reason[fills], _SPIKES) & sparse_channels(model)[channels]
    doubt[fills] = np.select(
        [lone, kelvin > POOR_FILL], [Doubt.REPLACED_LONE_LINE, Doubt.POOR_FILL], Doubt.NONE
    )
    return Cleaned(model.wavenumber, radiance, reason, verdict, uncertainty, doubt)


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
