"""From the cleaned detectors to the channels of Level 1C: the shift, the gaps, and the flags."""

from enum import IntFlag
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from ftirlab.airs.gap_misfit import NewLines, gap_misfit
from ftirlab.airs.model import AirsModel
from ftirlab.airs.shift import Shifter
from ftirlab.analysis.cleaning import Cleaned, Doubt, Reason, Verdict
from ftirlab.analysis.cleaning.flags import POOR_FILL
from ftirlab.analysis.cleaning.inspection import Inspection
from ftirlab.analysis.cleaning.scale import FILL_VALUE, TemperatureScale
from ftirlab.analysis.cleaning.screening import Health
from ftirlab.core.arrays import Array
from ftirlab.physics.airs_channels import DETECTORS, gap_wavenumbers, l1c_sources


class Processing(IntFlag):
    """The bits of ``L1cProc``, which are NASA's. A poor fill shows in ``doubt``."""

    NOT_PROCESSED = 1
    SHIFTED = 32
    CLEANED = 64
    GAP = 128


class Filler:
    def __init__(self, model: AirsModel, health: Health, shifter: Shifter | None) -> None:
        self._model, self._gaps, self._shifter = model, model.gap_weights, shifter
        self._scale, self._noise = model.cleaning.scale, health.noise.astype(np.float32)
        self._new_lines = NewLines(self._scale, np.where(health.reason == 0, health.noise, 0))
        order, gaps = model.cleaning.order, gap_wavenumbers()
        knee = np.interp(gaps, self._scale.wavenumber[order], self._scale.knee[order])
        self._gap_scale = TemperatureScale(gaps, knee)
        self._buddies, places = np.unique(self._gaps.channels, return_inverse=True)
        # In radiance, with the slopes of the mean scene: their ratio changes little with it.
        mean = model.cleaning.basis.mean
        slopes = self._gap_scale.slope(self._gaps.fill(mean))[:, None], self._scale.slope(mean)
        weights = self._gaps.weights * slopes[0] / slopes[1][self._gaps.channels]
        rows = np.indices(weights.shape)[0].ravel()
        self._squared_weights = csr_array((weights.ravel() ** 2, (rows, places.ravel())))

    def fill(self, cleaned: Cleaned, inspection: Inspection) -> dict[str, Array]:
        """The cubes of `Level1C` by their names, as (spectrum, channel)."""
        radiance = cleaned.radiance
        unrepaired = (inspection.reason != 0) & (cleaned.reason == 0)
        unrepaired[cleaned.verdict >= Verdict.FOREIGN] = True
        processing = (cleaned.reason != 0) * np.uint8(Processing.CLEANED) | unrepaired
        temperature = self._scale.temperature(radiance)
        np.copyto(temperature, np.nan, where=unrepaired)
        if self._shifter:
            temperature = self._shifter(temperature)
            np.copyto(radiance, self._scale.radiance(temperature), where=~unrepaired)
            processing |= ~unrepaired * np.uint8(Processing.SHIFTED)
        gaps = self._gaps.fill(temperature)
        empty, slope = np.isnan(gaps), self._gap_scale.slope(gaps)
        uncertainty = self._gap_uncertainty(cleaned, inspection.residual, temperature, slope)
        uncertainty[empty] = np.nan
        poor = uncertainty > POOR_FILL * slope
        doubt = _joined(cleaned.doubt, poor * np.uint8(Doubt.POOR_FILL))
        processing = _joined(processing, np.uint8(Processing.GAP) | empty)
        return {
            "radiance": _with_fill_value(_joined(radiance, self._gap_scale.radiance(gaps))),
            "processing": processing,
            "reason": _joined(cleaned.reason, ~empty * np.uint8(Reason.GAP)),
            "fill_uncertainty": np.fmax(_joined(cleaned.fill_uncertainty, uncertainty), FILL_VALUE),
            "doubt": doubt,
        }

    def _gap_uncertainty(
        self, cleaned: Cleaned, residual: Array, temperature: Array, slope: Array
    ) -> Array:
        """In radiance: the error in training, that of other lines, and that of the buddies."""
        variance = np.tile(self._gaps.error.astype(np.float32) ** 2, (len(slope), 1))
        if not self._model.simulated_gaps:
            variance += gap_misfit(self._gaps, temperature) ** 2
            variance += self._new_lines(temperature) ** 2
        # What the model does not explain in a buddy, a line or a fault, need not go on in the gap.
        doubted = cleaned.doubt == Doubt.KEPT_OUTLIER.value
        rows = np.flatnonzero(doubted.any(axis=1))
        variance[rows] += self._gaps.fill(np.nan_to_num(residual[rows] * doubted[rows])) ** 2
        filled = cleaned.fill_uncertainty[:, self._buddies]
        errors = np.where(np.isnan(filled), self._noise[self._buddies], filled)
        from_buddies = (self._squared_weights @ (errors**2).T).T
        return np.asarray(np.sqrt(variance * slope**2 + from_buddies), np.float32)


def _with_fill_value(values: Array) -> Array:
    """In place."""
    np.copyto(values, FILL_VALUE, where=~np.isfinite(values))
    return values


def _joined(measured: Array, gaps: Array) -> Array:
    """In runs of adjacent channels, which copy far faster than single ones."""
    parts = [
        measured[:, a : b + 1] if a < DETECTORS else gaps[:, a - DETECTORS : b + 1 - DETECTORS]
        for a, b in _runs()
    ]
    return np.concatenate(parts, axis=1)


@cache
def _runs() -> list[tuple[int, int]]:
    """The first and the last source of each."""
    runs = np.split(l1c_sources(), np.flatnonzero(np.diff(l1c_sources()) != 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs]
