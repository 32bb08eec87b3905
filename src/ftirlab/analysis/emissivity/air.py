"""What the air between a surface and the instrument may have done to its emissivity.

The calibration removes only the air that the blackbodies were seen through. Any more multiplies
the emissivity by its transmittance. That is not removed, but it is measured in the band of water
vapour: by the lines of a short path, or by how little a long one lets through.
"""

from dataclasses import dataclass

import numpy as np

from ftirlab.analysis.emissivity.surface import Surface
from ftirlab.analysis.surroundings import SURROUNDINGS_UNCERTAINTY
from ftirlab.core.arrays import Array, Band, robust_sigma
from ftirlab.core.notice import Notice
from ftirlab.physics.radiation import planck_slope

_WINDOW: Band = (800.0, 1250.0)
_STRONGEST_LINES: Band = (1400.0, 1750.0)
_BEYOND_CARBONATES: Band = (1600.0, 1750.0)  # their own deep band ends near 1550 cm-1
_WATER: Band = (1280.0, 2050.0)
_CARBON_DIOXIDE: Band = (630.0, 705.0)
_FEWEST_POINTS = 12  # for a median that is good to a third
# Real rocks in a purged chamber show lines of 0.002, and real surfaces a metre away show 0.05.
_FAINTEST_LINES = 0.01
_LOSS_PER_LINE_DEPTH = 2.0  # lines overlap, so they take more on average than they scatter by
_LONG_PATH = 0.35  # of the signal: about 5 m of humid air, which begins to show in the window
# Of the loss in the band. The window's own lines are far weaker, but they lie just where the
# sky's do, and so pass for a lower reflectance.
_SHARE_IN_THE_WINDOW = 0.05


@dataclass(frozen=True)
class Air:
    """``loss`` is the share of the surface's contrast that the band of water vapour takes."""

    loss: float

    @property
    def loss_in_the_window(self) -> float:
        return _SHARE_IN_THE_WINDOW * self.loss

    def cost_in_kelvin(self, surface: Surface, kelvin: float) -> float:
        """One sigma of a temperature that was found in the window."""
        return self.loss_in_the_window * abs(kelvin - surface.falling.air_temperature)

    def cost_in_emissivity(self, surface: Surface, emissivity: Array) -> Array:
        """One sigma. Where the air absorbs, a dip may be its own or the surface's."""
        absorbing = surface.points_in(_WATER) | surface.points_in(_CARBON_DIOXIDE)
        if not self.loss:
            return np.zeros(absorbing.size)
        dip = np.maximum(np.quantile(emissivity, 0.9) - emissivity, 0)
        return np.where(absorbing, np.maximum(dip, self.loss * emissivity / 2) / 2, 0)

    def doubts(self, surface: Surface, band: Band) -> list[Notice]:
        """For a temperature that was looked for in this band."""
        if self.loss > _LONG_PATH:
            effect = "So much air also draws the temperature towards its own."
        elif self.loss and band[1] > _WATER[0]:
            effect = "The range includes that band, so the temperature may be off too."
        else:
            return []  # the uncertainties hold all that a short path does
        text = (
            f"{surface.name} was seen through other air than the blackbodies were: water vapour "
            f"changes its emissivity by about {self.loss:.0%} near 1600 cm-1, and somewhat from "
            f"{_WATER[0]:.0f} to {_WATER[1]:.0f} cm-1. {effect} Measure from closer by, or put the "
            "blackbodies as far away."
        )
        return [Notice(text, code="air-in-path", source="emissivity")]


def air_before(surface: Surface, kelvin: float) -> Air:
    """With no loss if none shows, or if the spectrum lacks the window or the band."""
    window, band = surface.points_in(_WINDOW), surface.points_in(_STRONGEST_LINES)
    if min(window.sum(), band.sum()) < _FEWEST_POINTS:
        return Air(0.0)
    fine = surface.fine_structure(kelvin)
    loss = max(_by_its_lines(surface, fine), _by_its_depth(surface, kelvin, fine, window))
    return Air(min(loss, 1.0))


def _by_its_lines(surface: Surface, fine: Array) -> float:
    """By medians, which the few narrow bands of a plastic do not move."""
    band = surface.points_in(_STRONGEST_LINES)
    if not surface.has_lines(fine, band):
        return 0.0
    depth = robust_sigma(fine[band]) / float(np.median(np.abs(surface.excess[band])))
    return _LOSS_PER_LINE_DEPTH * depth if depth > _FAINTEST_LINES else 0.0


def _by_its_depth(surface: Surface, kelvin: float, fine: Array, window: Array) -> float:
    """Through a long path the lines merge, and the surface seems to stop emitting."""
    band = surface.points_in(_BEYOND_CARBONATES)
    if band.sum() < _FEWEST_POINTS:
        return 0.0
    emissivity = np.median(surface.emissivity(kelvin)[window])
    expected = float(emissivity * surface.contrast(kelvin)[band].mean())
    missing = np.sign(expected) * (expected - surface.excess[band].mean())
    shared = np.linalg.norm(surface.errors(kelvin)[:, band].mean(axis=1))
    # The surface must stand well clear of the air there, whose temperature is only guessed.
    slope = planck_slope(surface.wavenumber[band], surface.falling.air_temperature)
    guessed = SURROUNDINGS_UNCERTAINTY * slope.mean()
    sigma = np.linalg.norm([shared, guessed, fine[band].std() / np.sqrt(band.sum())])
    if missing <= max(3 * sigma, _LONG_PATH * abs(expected)):
        return 0.0
    return float(missing / abs(expected))
