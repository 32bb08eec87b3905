"""A sample and its background, checked and on one grid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ftirlab.analysis.noise import moving_average, relative_weights
from ftirlab.analysis.radiance import default_band, usable_radiance
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import Spectrum, on_one_grid
from ftirlab.physics.radiation import planck, planck_slope

POOR_CONTRAST = 3.0  # K
_FEWEST_POINTS = 20


@dataclass(frozen=True, eq=False)
class Pair:
    sample: Spectrum
    background: Spectrum

    @classmethod
    def within(cls, sample: Spectrum, background: Spectrum, band: Band) -> "Pair":
        """The points of the band at which both have a value."""
        for spectrum in (sample, background):
            usable_radiance(spectrum, band)
        sample, background = (each.crop(band) for each in on_one_grid([sample, background]))
        if len(sample) != len(background):  # a rounded axis can cross the band's edge
            sample, background = on_one_grid([sample, background])
        both = sample.valid & background.valid
        if both.sum() < _FEWEST_POINTS:
            raise InputError(
                f"{sample.name} and {background.name} share only {both.sum()} usable points in "
                f"{band[0]:g}:{band[1]:g} cm-1, too few for a gas. Choose a wider range."
            )
        return cls(sample.select(both), background.select(both))

    @property
    def name(self) -> str:
        return self.sample.name

    @property
    def wavenumber(self) -> Array:
        return self.sample.wavenumber

    @cached_property
    def weights(self) -> Array:
        return relative_weights(self.sample)

    @cached_property
    def calibration_errors(self) -> tuple[Array, Array] | None:
        """Those of the sample and of the background, if one calibration made both."""
        ours, theirs = self.sample.calibration_errors, self.background.calibration_errors
        if ours is None or theirs is None:
            return None
        # Only one of them may have the last row, which is that of the calibration's drift.
        rows = max(len(ours), len(theirs))
        ours, theirs = (np.pad(each, ((0, rows - len(each)), (0, 0))) for each in (ours, theirs))
        return ours, theirs


def judge_background(background: Spectrum, gas: float | None, band: Band | None) -> Spectrum:
    """The background, with a warning if a gas at this temperature would hardly show against it."""
    kelvin = gas or ROOM_TEMPERATURE
    part = usable_radiance(background, band or default_band(background))
    excess = moving_average(part.values, 9) - planck(part.wavenumber, kelvin)
    contrast = float(np.mean(np.abs(excess) / planck_slope(part.wavenumber, kelvin)))
    if contrast >= POOR_CONTRAST:
        return background
    warning = Notice(
        f"{background.name}: poor thermal contrast. It is within {contrast:.1f} K of a gas at "
        f"{kelvin:.0f} K, which would hardly show. Use a warmer or colder background.",
        code="poor-contrast",
        source="gas",
    )
    return replace(background, warnings=(*background.warnings, warning))


def add_errors(per_pair: list[Array]) -> Array:
    """Variance from each pair's (error, result) table; pairs share a calibration's errors."""
    totals: dict[tuple[int, ...], Array] = {}
    for table in per_pair:
        totals[table.shape] = totals.get(table.shape, 0) + table
    return np.asarray(sum(np.sum(total**2, axis=0) for total in totals.values()))
