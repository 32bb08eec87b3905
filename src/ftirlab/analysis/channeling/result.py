"""What a channeling fit returns."""

import math
from dataclasses import dataclass
from typing import Any

from ftirlab.analysis.channeling import causes
from ftirlab.analysis.channeling.verdict import ModelChoice
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.estimate import Estimate
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.channeling import Beam, FringeModel


@dataclass(frozen=True)
class FittedBeam:
    """Amplitude and slope hold at the centre of ``band``, and the phase is the maximum nearest it.

    A slope that the data did not ask for is zero, with the uncertainty that it would have had.
    """

    amplitude: Estimate
    period: Estimate
    phase: Estimate
    slope: Estimate
    band: Band
    bend: float = 0.0
    drift: float = 0.0

    def from_start(self) -> Beam:
        """The nearest beam that SFIT4 has, which counts from the window's first point."""
        half = (self.band[1] - self.band[0]) / 2
        factor = 1 + self.bend * half**2 / 3 - self.slope.value * half
        size, slope = self.amplitude.value * factor, self.slope.value / factor
        delay = self.drift * half**2 / 3 * self.period.value / (2 * math.pi)
        return Beam(size, self.period.value, self.phase.value - delay, slope)

    def to_json(self) -> dict[str, Any]:
        period = self.period.value
        return {
            **{
                key: getattr(self, key).to_json()
                for key in ("amplitude", "period", "phase", "slope")
            },
            "bend": self.bend,
            "drift": self.drift,
            "range": list(self.band),
            "optical_thickness_mm": causes.optical_thickness(period),
            "thickness_mm": causes.thicknesses(period),
            "candidates": causes.usual_parts(period),
        }


@dataclass(frozen=True, eq=False)
class Search:
    """Amplitude by path difference (cm) before the beams were removed, and the limit after."""

    path: Array
    amplitude: Array
    threshold: Array


@dataclass(frozen=True, eq=False)
class ChannelingFit:
    """The fringes of one range, which is cut into ``pieces`` where a period drifts.

    Attributes
    ----------
    measured, modelled, used
        Within the range. ``used`` is False on the lines that were masked.
    corrected
        The whole spectrum, without the fringes within the range, and at its old mean level.
    background
        Slope and curvature from the first point, if the background is SFIT4's parabola.
    """

    model: FringeModel
    beams: tuple[FittedBeam, ...]
    pieces: tuple[Band, ...]
    verdict: ModelChoice
    zero: Estimate
    background: tuple[float, float] | None
    false_alarm: float
    measured: Spectrum
    modelled: Array
    used: Array
    corrected: Spectrum
    search: Search
    warnings: tuple[str, ...] = ()

    @property
    def residual(self) -> Array:
        return self.measured.values - self.modelled

    def to_json(self) -> dict[str, Any]:
        survey = causes.survey_at(sum(self.measured.band) / 2)
        return {
            "model": self.model,
            "beams": [beam.to_json() for beam in self.beams],
            "range": list(self.measured.band),
            "pieces": [list(piece) for piece in self.pieces],
            "favoured_model": self.verdict.model,
            "persistence": self.verdict.persistence.to_json(),
            "zero_shift": self.zero.to_json(),
            "background": self.background
            and dict(zip(("slope", "curvature"), self.background, strict=True)),
            "false_alarm": self.false_alarm,
            "masked_share": 1 - float(self.used.mean()),
            "residual_rms": rms(self.residual[self.used]),
            "survey": survey and survey._asdict(),
            "warnings": list(self.warnings),
        }
