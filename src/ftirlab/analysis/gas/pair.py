"""A sample and its background, checked and on one grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ftirlab.analysis.noise import moving_average, relative_weights
from ftirlab.analysis.radiance import default_band, usable_radiance
from ftirlab.analysis.transmission import RATIO_UNITS, as_transmittance
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import SIGNAL, TRANSMITTANCE, Spectrum, on_one_grid, require_spectrum
from ftirlab.physics.radiation import planck, planck_slope

View: TypeAlias = tuple[Spectrum, Spectrum] | Spectrum
"""The radiances of a sample and its background; or one absorbance or transmittance."""

POOR_CONTRAST = 3.0  # K; a gas temperature that is 0.5 K off then costs a sixth of the amount
_ROUNDING = 1e-9  # cm-1, by which an end can move when the axis is corrected and moved back
_FEWEST_POINTS = 20  # twice what the baseline, one gas and the line shape use up


@dataclass(frozen=True, eq=False)
class Pair:
    """In transmission, the background is one and the gas emits nothing.

    ``windows`` are the stretches of the axis that it was cut to. ``trust`` lowers the weight of
    points that a fit could not explain.
    """

    sample: Spectrum
    background: Spectrum
    windows: tuple[Band, ...] = ()
    trust: Array | float = 1.0

    @classmethod
    def of(cls, view: View) -> "Pair":
        if isinstance(view, Spectrum):
            ratio = as_transmittance(view)
            return cls(ratio, Spectrum(ratio.wavenumber, np.ones(len(ratio)), TRANSMITTANCE))
        for spectrum in view:
            require_spectrum(spectrum)
            _require_no_transmission(spectrum)
        sample, background = on_one_grid(view)
        return cls(sample, background)

    def within(self, windows: Sequence[Band]) -> "Pair":
        """The points of these ascending bands at which both have a value."""
        band, x = (windows[0][0], windows[-1][1]), self.wavenumber
        for spectrum in (self.sample, self.background):
            if self.transmission:
                spectrum.crop(band)
            else:
                usable_radiance(spectrum, band)
        windows = [(low - _ROUNDING, high + _ROUNDING) for low, high in windows]
        used = np.any([(x >= low) & (x <= high) for low, high in windows], axis=0)
        used &= self.sample.valid & self.background.valid
        if used.sum() < _FEWEST_POINTS:
            has = "has" if self.transmission else f"and {self.background.name} share"
            raise InputError(
                f"{self.name} {has} only {used.sum()} usable points in "
                f"{band[0]:g}:{band[1]:g} cm-1, too few for a gas. Choose a wider range."
            )
        return Pair(self.sample.select(used), self.background.select(used), tuple(windows))

    @property
    def transmission(self) -> bool:
        return self.sample.unit == TRANSMITTANCE

    @property
    def name(self) -> str:
        return self.sample.name

    @property
    def wavenumber(self) -> Array:
        return self.sample.wavenumber

    @cached_property
    def step(self) -> float:
        """Between neighbouring points, whatever gaps there are."""
        return float(np.median(np.diff(self.wavenumber)))

    @cached_property
    def weights(self) -> Array:
        return relative_weights(self.sample) * self.trust

    def emitted(self, temperature: float) -> Array:
        """What an opaque gas would show."""
        x = self.wavenumber
        return np.zeros(x.size) if self.transmission else planck(x, temperature)

    def emitted_slope(self, temperature: float) -> Array:
        x = self.wavenumber
        return np.zeros(x.size) if self.transmission else planck_slope(x, temperature)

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


def _require_no_transmission(spectrum: Spectrum) -> None:
    if spectrum.unit in RATIO_UNITS:
        raise InputError(
            f"{spectrum.name} holds {spectrum.unit}, not radiance, and needs no background.",
            advice=Advice("Give it alone, with --transmission.", "Switch on Absorbance."),
        )
    if spectrum.unit == SIGNAL:
        raise InputError(
            f"{spectrum.name} is a raw spectrum, not radiance.",
            advice=Advice(
                "Give a calibration (-c), or --beams if the gas is in the beam of a source.",
                "Measure two blackbodies, or switch on Absorbance if there is a source.",
            ),
        )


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
