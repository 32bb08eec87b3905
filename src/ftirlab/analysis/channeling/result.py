"""What a channeling fit returns."""

import math
import statistics
from dataclasses import dataclass
from typing import Any

from ftirlab.analysis.channeling import causes
from ftirlab.analysis.channeling.limits import UpperLimit
from ftirlab.analysis.channeling.verdict import ModelChoice
from ftirlab.core.arrays import Array, Band, rms
from ftirlab.core.estimate import Estimate
from ftirlab.core.plots import Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.channeling import Beam, FringeModel


@dataclass(frozen=True)
class Film:
    """What was seen of a film or a cell: its harmonics, and the least and greatest local values."""

    harmonics: int
    amplitudes: tuple[float, float]
    periods: tuple[float, float]


@dataclass(frozen=True)
class FittedBeam:
    """Amplitude and slope hold at the centre of ``band``, and the phase is the maximum nearest it.

    A slope that the data did not ask for is zero, with the uncertainty that it would have had.

    Attributes
    ----------
    film
        Given if the fringe was followed as one etalon with its harmonics. Its amplitude is then
        the mean over ``band``.
    prior
        Its place among the priors of the fit, if it began as one.
    """

    amplitude: Estimate
    period: Estimate
    phase: Estimate
    slope: Estimate
    band: Band
    bend: float = 0.0
    drift: float = 0.0
    film: Film | None = None
    prior: int | None = None
    refractive_index: float | None = None

    @property
    def optical_thickness(self) -> Estimate:
        """Refractive index times thickness, in micrometres."""
        value = 1000 * causes.optical_thickness(self.period.value)
        return Estimate(value, abs(value * self.period.uncertainty / self.period.value), "um")

    @property
    def thickness(self) -> Estimate | None:
        """In micrometres, if the refractive index is given. The index counts as exact."""
        index = self.refractive_index
        return self.optical_thickness.scaled(1 / index, "um") if index else None

    @property
    def is_of_a_sample(self) -> bool:
        """Whether a film or a cell makes it, rather than a part of the instrument."""
        is_thin = self.period.value >= causes.SHORTEST_FILM_PERIOD
        return bool(self.film or self.refractive_index or is_thin)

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
            "candidates": [] if self.is_of_a_sample else causes.usual_parts(period),
            "optical_thickness": self.optical_thickness.to_json(),
            "thickness": self.thickness.to_json() if self.thickness else None,
            "film": self.film and vars(self.film),
        }


@dataclass(frozen=True, eq=False)
class Search:
    """Amplitude by path difference (cm) before the beams were removed, and the limit after.

    ``left`` is the amplitude after they were removed.
    """

    path: Array
    amplitude: Array
    threshold: Array
    left: Array


@dataclass(frozen=True, eq=False, repr=False)
class ChannelingFit(Presentable):
    """The fringes of one range, which is cut into ``pieces`` where they change along it.

    Attributes
    ----------
    beams
        The strongest first.
    limits
        On further fringes, for each piece with light and each power of ten of the period.
    measured, modelled, used
        Within the range, and as transmittance if the spectrum is an absorbance. ``used`` is False
        on the lines that were masked.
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
    limits: tuple[UpperLimit, ...]
    warnings: tuple[str, ...] = ()

    @property
    def upper_limit(self) -> float:
        """For all periods, as a share of the continuum. It holds in at least half of the pieces.

        A fringe that runs through the range needs to be found in only one of them.
        """
        return self.upper_limit_below(math.inf)

    def upper_limit_below(self, period: float) -> float:
        """The same for shorter periods only, which lines disturb less. In cm-1."""
        worst: dict[Band, float] = {}
        for limit in (each for each in self.limits if each.periods[0] < period):
            worst[limit.band] = max(limit.amplitude, worst.get(limit.band, 0))
        return statistics.median_high(worst.values() or [1.0])

    @property
    def survey(self) -> causes.Survey | None:
        """What NDACC's spectrometers have in this range, unless the fringes are a sample's."""
        if self.beams and all(beam.is_of_a_sample for beam in self.beams):
            return None
        return causes.survey_at(sum(self.measured.band) / 2)

    @property
    def residual(self) -> Array:
        return self.measured.values - self.modelled

    def as_plot(self) -> Plot:
        from ftirlab.analysis.channeling.plots import fringe_plot

        return fringe_plot(self)

    def _summary(self) -> dict[str, object]:
        from ftirlab.analysis.channeling.wording import summary

        return summary(self)

    def to_json(self) -> dict[str, Any]:
        survey = self.survey
        return {
            "model": self.model,
            "beams": [beam.to_json() for beam in self.beams],
            "upper_limit": self.upper_limit,
            "upper_limits": [limit.to_json() for limit in self.limits],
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
