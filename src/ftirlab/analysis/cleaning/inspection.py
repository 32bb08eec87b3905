"""Holding spectra against their reconstruction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftirlab.analysis.cleaning.basis import Fit
from ftirlab.analysis.cleaning.flags import Verdict
from ftirlab.analysis.cleaning.limits import CleaningLimits
from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.analysis.cleaning.outliers import (
    TEMPERATURES,
    TOWERING,
    outlier_level,
    spikes_and_lines,
    temperature_range,
)
from ftirlab.analysis.cleaning.scale import where
from ftirlab.analysis.cleaning.screening import Health, column_spread, judge_values
from ftirlab.analysis.cleaning.sparse import has_companion, is_repeated, sparse_channels
from ftirlab.core.arrays import Array

# A fifth lower, as in the AIRS Level 1C algorithm document.
_SUSPECT_THRESHOLD = 0.8
# The limits from here on were chosen by trial, on the sets that docs/figures.md scores. The worst
# outliers leave the fit first, in rounds, since they drag the reconstruction of the others.
_ROUNDS = 6
_SHARE_OF_WORST = 0.4
# Beyond these, too little of the spectrum is left to reconstruct it from.
_MOST_SET_ASIDE = 0.15  # of the channels
_FEWEST_USABLE = 0.5
# Lines that the model does not know must add up to more than noise gives by chance.
_LEAST_FEATURE, _BY_CHANCE = 3.0, 5e-4  # summed heights in thresholds, and more for each channel
# A scene a little beyond the training set misfits everywhere, and a line must stand out from that.
# The bound keeps a plume that bends the whole fit from hiding itself.
_MOST_WIDENED = 2.5
# So many give a spectrum's scatter to a tenth.
_PROBES = 200  # channels
# A spectrum is foreign only if its misfit is large both for this model and in kelvin.
_FOREIGN_RATIO, _FOREIGN_SCATTER = 4.0, 1.0  # times the usual, and K
_DIMMEST = 0.01  # of the training set's radiance


class Inspector:
    """A model, prepared for an instrument in one state of health.

    ``thresholds`` is (temperature range, channel), in kelvin, and may be adjusted before use.
    Below ``lowest_thresholds``, noise alone would make outliers.
    """

    def __init__(self, model: CleaningModel, health: Health, limits: CleaningLimits) -> None:
        self.model, self.health, self.limits = model, health, limits
        noise = health.noise / model.scale.slope(TEMPERATURES[:, None])
        scatter = np.maximum(model.channels.scatter, noise)
        self.judged = model.channels.measured & (health.reason == 0)
        self.level = outlier_level(int(self.judged.sum()), model.spectra)
        self.thresholds = np.maximum(self.level * scatter, limits.least_outlier, dtype=np.float32)
        self.lowest_thresholds = np.maximum(self.level * noise, limits.least_outlier)
        self.usual_scatter = scatter[temperature_range(model.basis.mean), np.arange(noise.shape[1])]
        self.order = model.order[self.judged[model.order]]
        self.probes = self.order[:: max(1, self.order.size // _PROBES)]
        self.kept = limits.keeps(model.wavenumber)
        usual_noise = health.noise / model.scale.slope(model.basis.mean)
        if limits.reconstruction == "fit":
            self.fit = Fit(model.basis, self.judged & ~health.suspect, usual_noise)
        else:
            self.fit = Fit(model.basis, model.channels.measured)

    def reconstruct(self, anomaly: Array, left_out: Array) -> Array:
        if self.limits.reconstruction == "project":
            mean = self.model.basis.mean
            anomaly = self.model.buddies.fill(anomaly + mean, left_out) - mean
            left_out = np.isnan(anomaly)
        return self.fit.reconstruct(anomaly, left_out)


@dataclass(frozen=True, eq=False)
class Values:
    """Some places in a (spectrum, channel) array."""

    rows: Array
    channels: Array

    def __getitem__(self, chosen: Array) -> "Values":
        return Values(self.rows[chosen], self.channels[chosen])

    @property
    def index(self) -> tuple[Array, Array]:
        return self.rows, self.channels


class Inspection:
    """A block of (spectrum, channel) radiances, reconstructed without its bad values and outliers.

    Attributes
    ----------
    reason
        Why each value is known to be bad, or zero.
    expected, residual
        The reconstruction less the model's mean, and the measurement less the reconstruction, K.
        The residual of a bad value is NaN.
    spikes, lines
        The outliers that are too narrow to be real, and the others.
    lone
        For each value, whether it is an outlier that might be a line, though nothing else shows
        one: it lies on a sparse channel, or it recurs in other spectra.
    """

    def __init__(self, inspector: Inspector, radiance: Array, suspect: Array | None = None) -> None:
        self.inspector, model, health = inspector, inspector.model, inspector.health
        self.radiance = radiance
        self.reason = judge_values(model.wavenumber, radiance, health, inspector.limits)
        unjudged = (self.reason != 0) | ~inspector.judged
        self._anomaly = model.scale.temperature(radiance)
        self._anomaly -= model.basis.mean
        np.copyto(self._anomaly, np.nan, where=unjudged)
        self._suspect = np.broadcast_to(
            health.suspect if suspect is None else health.suspect | suspect, radiance.shape
        )
        self._left_out = unjudged | self._suspect
        usable = np.count_nonzero(~self._left_out, axis=1)
        self._empty = usable < _FEWEST_USABLE * np.count_nonzero(model.channels.measured)
        self._set_aside = np.zeros(len(radiance), int)
        self._lowest_threshold = _SUSPECT_THRESHOLD * inspector.thresholds.min(0)
        self.expected = inspector.reconstruct(self._anomaly, self._left_out)
        self.residual = self._anomaly - self.expected
        self._classify(self._refit_without_outliers())

    def leave_out(self, values: Values) -> None:
        """Reconstruct again, without these values too."""
        self._left_out[values.index] = True
        rows = np.unique(values.rows)
        anomaly = self._anomaly[rows]
        expected = self.inspector.reconstruct(anomaly, self._left_out[rows])
        self.expected[rows], self.residual[rows] = expected, anomaly - expected

    def verdicts(self) -> Array:
        count, judged = len(self.radiance), self.inspector.order.size
        verdict = np.zeros(count, np.uint8)
        lines = self._outstanding(self.lines)
        in_lines = np.bincount(lines.rows, self._height(lines), count)
        verdict[in_lines > _LEAST_FEATURE + _BY_CHANCE * judged] = Verdict.NEW_FEATURE
        verdict[self.lines.rows[self._shoulderless[self.lines.index]]] = Verdict.NEW_FEATURE
        verdict[self._foreign] = Verdict.FOREIGN
        verdict[self._empty] = Verdict.EMPTY
        return verdict

    def _outstanding(self, lines: Values) -> Values:
        """Those that are outliers by the scatter of their own spectrum too."""
        if not lines.rows.size:
            return lines
        some, usual = self.inspector.probes, self.inspector.usual_scatter
        widening = np.minimum(
            column_spread((self.residual[:, some] / usual[some]).T), _MOST_WIDENED
        )
        least = self.inspector.level * widening[lines.rows] * usual[lines.channels]
        return lines[np.abs(self.residual[lines.index]) > least]

    @cached_property
    def _foreign(self) -> Array:
        some, model = self.inspector.probes, self.inspector.model
        if not some.size:
            return np.asarray(self._empty)
        usual = model.channels.scatter[temperature_range(model.basis.mean[some]), some]
        limit = max(_FOREIGN_SCATTER, _FOREIGN_RATIO * float(np.median(usual)))
        scatter = column_spread(self.residual[:, some].T)
        return np.asarray((scatter > limit) | self._hopeless() | self._dim(some))

    def sure_spikes(self, verdicts: Array) -> Values:
        """Among new lines, a spike might be one more, unless it towers above them all."""
        tallest = np.zeros(len(self.radiance))
        np.maximum.at(tallest, self.lines.rows, self._height(self.lines))
        tallest[verdicts == Verdict.FAMILIAR] = 0
        return self.spikes[self._height(self.spikes) > TOWERING * tallest[self.spikes.rows]]

    def _height(self, values: Values) -> Array:
        return np.asarray(np.abs(self.residual[values.index]) / self._threshold(values))

    def _dim(self, channels: Array) -> Array:
        """Near zero, as in a wrong unit, any spectrum is flat in kelvin and seems to fit."""
        model = self.inspector.model
        mean = model.basis.mean[channels]
        own, usual = (
            np.abs(model.scale.radiance(each, channels)).sum(axis=-1)
            for each in (self.expected[:, channels] + mean, mean)
        )
        return np.asarray(own < _DIMMEST * usual)

    def _hopeless(self) -> Array:
        return np.asarray(
            self._empty | (self._set_aside > _MOST_SET_ASIDE * self.radiance.shape[1])
        )

    def _refit_without_outliers(self) -> Values:
        """Worst first, since a tall spike bends the fit enough to put good values in doubt."""
        rows, settled = np.arange(len(self.radiance)), []
        for remaining in reversed(range(_ROUNDS)):
            found, excess = self._beyond_threshold(rows)
            fresh = ~self._left_out[found.index] & ~self._hopeless()[found.rows] & (remaining > 0)
            worst = np.zeros(len(self.radiance))
            np.maximum.at(worst, found.rows[fresh], excess[fresh])
            settled.append(found[worst[found.rows] == 0])
            outliers = found[fresh & (excess >= _SHARE_OF_WORST * worst[found.rows])]
            if not outliers.rows.size:
                break
            self._set_aside += np.bincount(outliers.rows, minlength=len(worst))
            self.leave_out(outliers)
            rows = np.flatnonzero(worst)
        return Values(*np.concatenate([each.index for each in settled], axis=1))

    def _beyond_threshold(self, rows: Array) -> tuple[Values, Array]:
        """The outliers of these spectra, and how many thresholds each is off."""
        inflation = self.inspector.fit.inflation
        residual = self.residual if rows.size == len(self.residual) else self.residual[rows]
        some, channels = where(np.abs(residual) > self._lowest_threshold / inflation)
        found = Values(rows[some], channels)
        distance = np.abs(self.residual[found.index])
        distance *= np.where(self._left_out[found.index], 1, inflation[channels])
        excess = distance / self._threshold(found)
        return found[excess > 1], excess[excess > 1]

    def _threshold(self, values: Values) -> Array:
        scene = self.expected[values.index] + self.inspector.model.basis.mean[values.channels]
        threshold = self.inspector.thresholds[temperature_range(scene), values.channels]
        return np.where(self._suspect[values.index], _SUSPECT_THRESHOLD * threshold, threshold)

    def _classify(self, outliers: Values) -> None:
        self.spikes = self.lines = outliers = outliers[~self._hopeless()[outliers.rows]]
        # Such a line may yet be a spike, so even one flags its spectrum.
        self._shoulderless = np.zeros(self.radiance.shape, bool)
        self.lone = np.zeros(self.radiance.shape, bool)
        if outliers.rows.size:
            spike, line = spikes_and_lines(
                self.residual, *outliers.index, self._threshold(outliers), self.inspector.order
            )
            likely, self.lone[outliers.index] = self._may_be_lines(outliers)
            doubted = ~line & likely
            self._shoulderless[outliers[doubted].index] = True
            line |= doubted | (spike & self.inspector.kept[outliers.channels])
            self.spikes, self.lines = outliers[spike & ~line], outliers[line]

    def _may_be_lines(self, outliers: Values) -> tuple[Array, Array]:
        """Which are likely to be lines without shoulders, and of which it is only possible.

        Such a line shows by the rest of its band, and by its return. On a sparse channel either is
        enough. Elsewhere a line should have shoulders, so it takes both.
        """
        inspector = self.inspector
        scatter, order = inspector.usual_scatter, inspector.order
        accompanied = has_companion(self.residual, *outliers.index, scatter, order)
        repeated = is_repeated(self.residual, *outliers.index)
        sparse = sparse_channels(inspector.model)[outliers.channels]
        recurring = repeated & ~self._suspect[outliers.index]
        return np.where(sparse, accompanied | repeated, accompanied & recurring), sparse | recurring
