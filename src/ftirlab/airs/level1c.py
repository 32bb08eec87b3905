"""Cleaning a granule, and filling it out to the channels of Level 1C."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ftirlab.airs.filling import Filler
from ftirlab.airs.granule import Granule
from ftirlab.airs.inhomogeneity import ENDS, edge_threshold, inhomo850, sensitive_channels
from ftirlab.airs.model import AirsModel
from ftirlab.airs.properties import ChannelProperties
from ftirlab.airs.screening import AirsLimits, adjust_thresholds, screen_channels, suspect_values
from ftirlab.airs.shift import ShiftCoefficients, Shifter
from ftirlab.analysis.cleaning import Cleaned, Reason, Verdict
from ftirlab.analysis.cleaning.inspection import Inspection, Inspector, Values
from ftirlab.analysis.cleaning.repair import repair
from ftirlab.analysis.cleaning.scale import where
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.physics.airs_channels import DETECTORS

# Four scans of 90 footprints. This only bounds the memory.
_SPECTRA_AT_ONCE = 360


@dataclass(frozen=True, eq=False)
class Level1C:
    """The first five are (scan, footprint, channel), and the others (scan, footprint).

    A radiance that could not be made is -9999, and so is the uncertainty of one that is no fill.
    """

    radiance: Array
    fill_uncertainty: Array
    processing: Array
    reason: Array
    doubt: Array
    inhomo850: Array
    verdict: Array


def level1c_parts(
    granule: Granule,
    model: AirsModel,
    limits: AirsLimits | None = None,
    *,
    properties: ChannelProperties | None = None,
    baseline: Array | None = None,
    shift: ShiftCoefficients | None = None,
) -> Iterator[Level1C]:
    """A few scans at a time, in their order, so that the whole need never be in memory.

    Without ``shift``, every value that is not replaced is that of Level 1B, bit for bit.
    """
    cleaner = _GranuleCleaner(granule, model, limits or AirsLimits(), properties, baseline)
    filler = Filler(model, cleaner.health, _shifter(granule, shift) if shift else None)
    scans, footprints = granule["state"].shape
    step = max(1, _SPECTRA_AT_ONCE // footprints)

    def part(start: int) -> Level1C:
        cleaned, inspection, inhomogeneity = cleaner.clean(slice(start, start + step))
        maps = {"inhomo850": inhomogeneity.astype(np.float32), "verdict": cleaned.verdict}
        rows = filler.fill(cleaned, inspection) | maps
        return Level1C(
            **{name: each.reshape(-1, footprints, *each.shape[1:]) for name, each in rows.items()}
        )

    return map(part, range(0, scans, step))


def make_level1c(granule: Granule, model: AirsModel, **options: Any) -> Level1C:
    """The parts of `level1c_parts` as one."""
    parts = [vars(part) for part in level1c_parts(granule, model, **options)]
    return Level1C(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _shifter(granule: Granule, coefficients: ShiftCoefficients) -> Shifter:
    if "spectral_freq" not in granule.fields:
        raise InputError(f"{granule.name} lacks the field spectral_freq, which the shift needs.")
    return Shifter(granule["spectral_freq"], coefficients, granule.nominal)


class _GranuleCleaner:
    def __init__(
        self,
        granule: Granule,
        model: AirsModel,
        limits: AirsLimits,
        properties: ChannelProperties | None,
        baseline: Array | None,
    ) -> None:
        self._granule, self._model, self._limits = granule, model.cleaning, limits
        self._screening = screen_channels(granule, limits, properties, baseline)
        self.health = self._screening.health
        self._inspector = Inspector(model.cleaning, self._screening.health, limits)
        adjust_thresholds(self._inspector.thresholds, self._inspector.lowest_thresholds)
        self._sensitive = sensitive_channels(granule["ExcludedChans"]) & ~self._inspector.kept

    def clean(self, scans: slice) -> tuple[Cleaned, Inspection, Array]:
        """These scans as rows of spectra, what was found in them, and their Inhomo850."""
        radiance = self._granule["radiances"][scans].astype(np.float32, copy=False)
        suspect = suspect_values(radiance, self._granule["CalFlag"][scans]).reshape(-1, DETECTORS)
        # A footprint in another state is no view of the Earth: nothing in it may be used.
        withheld = self._granule["state"][scans].ravel() != 0
        suspect[withheld] = True
        inspection = Inspection(self._inspector, radiance.reshape(-1, DETECTORS), suspect)
        inhomogeneity, factor = self._inhomogeneity(inspection, suspect)
        self._replace_at_edges(inspection, edge_threshold(inhomogeneity, factor, self._limits))
        cleaned = repair(self._model, inspection)
        inhomogeneity[cleaned.verdict >= Verdict.FOREIGN] = np.nan
        return cleaned, inspection, inhomogeneity

    def _inhomogeneity(self, inspection: Inspection, suspect: Array) -> tuple[Array, Array]:
        ends = np.array(ENDS)
        unfit = suspect | self._screening.doubtful
        unfit[inspection.spikes.index] = True
        residual = inspection.residual[:, ends]
        expected = inspection.expected[:, ends] + self._model.basis.mean[ends]
        return inhomo850(residual, expected, ~unfit[:, ends] & ~np.isnan(residual))

    def _replace_at_edges(self, inspection: Inspection, threshold: Array) -> None:
        """Unless the spectrum has new lines that an edge cannot explain."""
        at_edge, lines = np.isfinite(threshold), inspection.lines
        explained = at_edge[lines.rows] & self._sensitive[lines.channels]
        if not at_edge.any():
            return
        inspection.lines = lines[~explained]
        at_edge &= inspection.verdicts() == Verdict.FAMILIAR
        inspection.lines = lines[~(explained & at_edge[lines.rows])]
        rows = np.flatnonzero(at_edge)
        beyond = np.abs(inspection.residual[rows]) > threshold[rows, None]
        some, channels = where(beyond & self._sensitive)
        distorted = Values(rows[some], channels)
        inspection.reason[distorted.index] = np.where(
            inspection.residual[distorted.index] > 0,
            Reason.RAISED_BY_INHOMOGENEITY,
            Reason.LOWERED_BY_INHOMOGENEITY,
        )
        inspection.leave_out(distorted)
