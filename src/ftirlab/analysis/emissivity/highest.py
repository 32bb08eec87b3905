"""The temperature at which the emissivity just reaches a highest value."""

from dataclasses import dataclass

import numpy as np

from ftirlab.analysis.emissivity.surface import Finding, Surface
from ftirlab.analysis.temperature import LESS_EMISSIVE
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import Notice
from ftirlab.physics.radiation import brightness_temperature, planck_slope

USUAL_RANGE: Band = (500.0, 1700.0)
"""Silicates are blackest at 1100 to 1400 cm-1, and carbonates near 1650."""

_WATER_BAND: Band = (1400.0, 1900.0)  # even a metre of room air shows its lines here
_NOISE_PEAK = 3.0  # sigma: the highest of some hundred noisy values lies about so far up
_WORTH_SAYING = 0.5  # K: about half of what the assumed emissivity costs anyway
_BLACKEST: Band = (750.0, 1650.0)  # a range that ends outside this has seen the usual places
_AT_AN_END = 20.0  # cm-1: smoothing and the mark-down for scatter move a maximum so far inward
_CLIMB = 60.0  # cm-1: the flank of a mineral's band


@dataclass(frozen=True, eq=False)
class _Candidates:
    """For each point, the temperature at which its emissivity would be the highest.

    Where the emissivity is less, that temperature lies nearer to the surroundings', so the
    farthest one is the truth. ``merit`` is how far a point lies for certain, so that noise and
    lines cannot win.
    """

    kelvin: Array
    scatter: Array
    merit: Array

    @classmethod
    def of(cls, surface: Surface, highest: float, band: Band) -> "_Candidates":
        x, falling = surface.wavenumber, surface.falling.values
        pointwise = brightness_temperature(x, falling + surface.excess / highest)
        kelvin, scatter = surface.smoothed(pointwise), surface.scatter(pointwise)
        apart = kelvin - surface.smoothed(np.nan_to_num(brightness_temperature(x, falling)))
        misjudged = np.linalg.norm(surface.falling.errors, axis=0)
        misjudged /= planck_slope(x, np.fmax(kelvin, 1))
        clear = surface.within(band) & (np.abs(apart) > _NOISE_PEAK * np.hypot(scatter, misjudged))
        if not clear.any():
            raise InputError(
                f"{surface.name} cannot be told from its surroundings in {band[0]:.0f}:"
                f"{band[1]:.0f} cm-1. It has their temperature, or it is shiny. Warm it, or "
                "measure under a clear sky."
            )
        side = 1 if apart[clear].sum() > 0 else -1  # ice in a room lies below
        merit = side * kelvin - _NOISE_PEAK * scatter
        return cls(kelvin, scatter, np.where(clear & (side * apart > 0), merit, -np.inf))

    @property
    def best(self) -> int:
        return int(np.argmax(self.merit))


def by_highest(surface: Surface, highest: Estimate, band: Band) -> tuple[Finding, float]:
    """The temperature, and the wavenumber at which the emissivity is highest."""
    candidates = _Candidates.of(surface, highest.value, band)
    place, x = candidates.best, surface.wavenumber
    kelvin = float(candidates.kelvin[place])
    # With a lower emissivity another point may win, so a derivative at this one would not do.
    lower = max(highest.value - 2 * highest.uncertainty, highest.value / 2)
    other = _Candidates.of(surface, lower, band)
    per_emissivity = (other.kelvin[other.best] - kelvin) / max(highest.value - lower, 1e-9)
    own = float(np.hypot(per_emissivity * highest.uncertainty, candidates.scatter[place]))
    gain = surface.smoothed((np.arange(x.size) == place).astype(float))
    gain /= gain.sum() * highest.value * planck_slope(x[place], kelvin)
    warnings = _in_the_water_band(surface, candidates) + _at_an_end(surface, candidates, band)
    return Finding(kelvin, own, gain, warnings), float(x[place])


def if_less_emissive(surface: Surface, highest: float, band: Band, kelvin: float) -> float | None:
    """By how much that temperature would change if the highest emissivity were 0.02 less."""
    if highest <= LESS_EMISSIVE:
        return None
    other = _Candidates.of(surface, highest - LESS_EMISSIVE, band)
    return float(other.kelvin[other.best] - kelvin)


def _at_an_end(surface: Surface, candidates: _Candidates, band: Band) -> tuple[Notice, ...]:
    """An emissivity that still climbs where the range or the spectrum ends is highest beyond."""
    x, kelvin, place = surface.wavenumber, candidates.kelvin, candidates.best
    ends = x[surface.within(band)][[0, -1]]
    end = ends[np.argmin(np.abs(ends - x[place]))]
    if abs(end - x[place]) > _AT_AN_END or not _BLACKEST[0] < end < _BLACKEST[1]:
        return ()
    inward = np.argmin(np.abs(np.abs(x - end) - _CLIMB) + np.where(surface.within(band), 0, np.inf))
    noise = _NOISE_PEAK * np.hypot(candidates.scatter[place], candidates.scatter[inward])
    if not abs(kelvin[place] - kelvin[inward]) > max(_WORTH_SAYING, noise):
        return ()
    text = (
        f"{surface.name}: the emissivity still climbs at {end:.0f} cm-1, where the range ends. "
        "If it reaches its highest value only beyond, the temperature is off by more than it "
        "states. Widen the range, or measure the temperature."
    )
    return (Notice(text, code="highest-at-an-end", source="emissivity"),)


def _in_the_water_band(surface: Surface, candidates: _Candidates) -> tuple[Notice, ...]:
    x, kelvin, place = surface.wavenumber, candidates.kelvin, candidates.best
    outside = np.where((x > _WATER_BAND[0]) & (x < _WATER_BAND[1]), -np.inf, candidates.merit)
    dry = int(np.argmax(outside))
    if not np.isfinite(outside[dry]) or abs(kelvin[place] - kelvin[dry]) < _WORTH_SAYING:
        return ()
    text = (
        f"{surface.name}: the emissivity is highest at {x[place]:.0f} cm-1, within the band of "
        "water vapour. That is right for a carbonate, but a change of the air's humidity can do "
        f"the same. Outside the band, at {x[dry]:.0f} cm-1, the temperature would be "
        f"{kelvin[dry]:.1f} K."
    )
    return (Notice(text, code="highest-in-water-band", source="emissivity"),)
