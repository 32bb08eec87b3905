"""A surface's radiance beside what falls on it, and what a method finds for its temperature."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftirlab.analysis.noise import moving_average
from ftirlab.analysis.surroundings import Downwelling, shared_errors
from ftirlab.core.arrays import Array, Band, rms, robust_sigma
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.radiation import planck

MEASURE_IT = Advice(
    "Measure its temperature with a thermometer, and give it with --temperature.",
    "Measure its temperature with a thermometer, and give it in Settings.",
)

# A solid's bands are tens of cm-1 wide, so what is finer than this is noise, or a gas's line.
_FINEST_BAND = 15.0  # cm-1
_FEWEST_IN_A_MEAN = 5  # apodization ties neighbours together, so fewer average nothing
_QUIET: Band = (800.0, 1750.0)  # air has few lines in the window, and a sky none where it is opaque
_STRETCH = 60.0  # cm-1: some as long as this are almost free of them
_FEWEST_IN_A_STRETCH = 16  # for an rms that is good to a fifth
_LINES_OVER_NOISE = 3.0  # the quietest of several stretches can lie at half the true noise


@dataclass(frozen=True, eq=False)
class Finding:
    """A temperature by one method.

    Attributes
    ----------
    own_uncertainty
        From the noise and from the method's assumption, K.
    gain
        Its change for a change of the emitted radiance at each point, which carries the errors
        of the calibration and of the surroundings into it.
    """

    kelvin: float
    own_uncertainty: float
    gain: Array
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Surface:
    """``radiance`` has no masked points."""

    radiance: Spectrum
    falling: Downwelling

    @property
    def name(self) -> str:
        return self.radiance.name

    @property
    def wavenumber(self) -> Array:
        return self.radiance.wavenumber

    @cached_property
    def excess(self) -> Array:
        """The radiance above what falls on it, which is e (B - D)."""
        return np.asarray(self.radiance.values - self.falling.values)

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.wavenumber)))

    def points_in(self, band: Band) -> Array:
        return np.asarray((self.wavenumber >= band[0]) & (self.wavenumber <= band[1]))

    def within(self, band: Band) -> Array:
        """For a range that must hold enough points to work with."""
        inside = self.points_in(band)
        if inside.sum() < 2 * _FEWEST_IN_A_MEAN:
            low, high = self.radiance.band
            raise InputError(
                f"{self.name} has too few points in the range {band[0]:g}:{band[1]:g} cm-1; it "
                f"covers {low:.0f}:{high:.0f}. Choose a range within that."
            )
        return inside

    def contrast(self, kelvin: float) -> Array:
        """B - D: the excess that a blackbody would show."""
        return np.asarray(planck(self.wavenumber, kelvin) - self.falling.values)

    def emissivity(self, kelvin: float) -> Array:
        """Smoothed, and within 0 and 1 even where there is no contrast. For weighing errors."""
        return np.asarray(np.clip(self.ratio(self.excess, self.contrast(kelvin)), 0, 1))

    def fine_structure(self, kelvin: float) -> Array:
        """The radiance that a smooth emissivity does not explain: noise, and the lines of gases."""
        contrast = self.contrast(kelvin)
        return np.asarray(self.excess - self.ratio(self.excess, contrast) * contrast)

    def has_lines(self, fine: Array, points: Array) -> bool:
        """Whether the fine structure at these points is clearly more than noise.

        Dense lines look like noise, so that is taken from the quietest stretch.
        """
        stated, window = self.radiance.noise, self.points_in(_QUIET)
        size = max(_FEWEST_IN_A_STRETCH, round(_STRETCH / self.step))
        if window.sum() < size or points.sum() < _FEWEST_IN_A_STRETCH:
            return False
        relative = fine if stated is None or not (stated > 0).all() else fine / stated
        noise = min(map(rms, np.array_split(relative[window], window.sum() // size)))
        return robust_sigma(relative[points]) > _LINES_OVER_NOISE * noise

    def errors(self, kelvin: float) -> Array:
        return shared_errors(self.radiance, self.falling, self.emissivity(kelvin))

    def temperature(self, finding: Finding) -> Estimate:
        shared = np.linalg.norm(self.errors(finding.kelvin) @ finding.gain)
        return Estimate(finding.kelvin, np.hypot(finding.own_uncertainty, shared), "K")

    def smoothed(self, values: Array, widths: int = 1) -> Array:
        return moving_average(
            values, widths * max(_FEWEST_IN_A_MEAN, round(_FINEST_BAND / self.step))
        )

    def ratio(self, numerator: Array, denominator: Array) -> Array:
        """By least squares over each point's neighbours, so that it has no poles."""
        weight = np.maximum(self.smoothed(denominator**2), np.finfo(float).tiny)
        return np.asarray(self.smoothed(numerator * denominator) / weight)

    def scatter(self, values: Array) -> Array:
        """The size of the noise and the lines around each point, without the bands' curvature."""
        fine = values - self.smoothed(values)
        fine -= self.smoothed(fine)
        return np.asarray(np.sqrt(np.maximum(self.smoothed(fine**2, widths=3), 0)))
