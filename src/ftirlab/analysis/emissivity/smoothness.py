"""The temperature at which the sky's lines vanish from the emissivity.

A solid has no narrow lines, so those in its radiance are the sky's, weakened by its reflectance.
In each short window their depth gives the emissivity, whatever the temperature. The temperature
is the one at which (L - D) / (B - D) agrees with those. This is the smoothest emissivity, found
without a scan across the poles at which B equals D.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ftirlab.analysis.emissivity.surface import MEASURE_IT, Finding, Surface
from ftirlab.analysis.noise import moving_average
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.physics.radiation import brightness_temperature, planck_and_slope

USUAL_RANGE: Band = (780.0, 1250.0)
"""Beyond these, the air between the surface and the instrument adds lines of its own."""

# A window holds several of the sky's lines, and a parabola still follows a mineral's bands in it.
_WINDOW = 30.0  # cm-1
_FEWEST_POINTS = 10
_FITTED = 4  # in each window: the parabola's three numbers, and the reflectance
_STARTS_PER_WINDOW = 2  # so that no line falls only on the windows' edges
# Noise in the sky passes for lines that the surface does not reflect. At three times the noise,
# that takes at most a tenth from the reflectance.
_LINES_OVER_NOISE = 3.0
_LEAST_NOISE = 1e-4  # of the radiance: in a computed spectrum, mere curvature would pass for lines
_FEWEST_WINDOWS = 4  # two that do not overlap could agree by chance
_BLURS_PER_WINDOW = 5  # wider than the lines, and still too narrow for a mineral's bands
_SHARP_SHARE = 0.25  # a running mean turns fine ripples over, but by no more than about this
_GROUPS = 5  # enough for a spread, and each still averages its noise
# A clear sky spans 40 K or more between its window and its lines. A room or a low cloud spans 2.
_FLATTEST_SKY = 5.0  # K
# Real surfaces above 0.6 gave a temperature, and those near 0.2 gave tens of kelvin of spread.
_SHINY = 0.4
_MOST_ITERATIONS = 30


class ShinySurface(InputError):
    """The sky's lines show a surface that emits too little to tell its temperature."""


@dataclass(frozen=True, eq=False)
class _Windows:
    """One row or value for each window whose lines stand clear of the noise.

    Attributes
    ----------
    points
        Places in the surface's arrays.
    lines
        The sky less its parabola.
    emissivity, weight
        From the depth of the reflected lines, and the inverse of its variance.
    by_area
        The same from the blurred lines. It differs if the two views resolve them differently.
    """

    points: Array
    lines: Array
    emissivity: Array
    weight: Array
    by_area: Array

    @property
    def shares(self) -> Array:
        """How much each point counts in its window's emissivity."""
        return np.asarray(self.lines**2 / np.sum(self.lines**2, axis=1, keepdims=True))

    def mean(self, values: Array) -> Array:
        """Taken where the lines are, so that a slope of the emissivity cancels."""
        return np.asarray(np.sum(values[self.points] * self.shares, axis=1))


def is_shiny(emissivity: Array) -> bool:
    """By its upper quartile, since one deep band does not make a surface shiny."""
    return bool(np.quantile(emissivity, 0.75) < _SHINY)


def by_smoothness(surface: Surface, band: Band) -> tuple[Finding, float]:
    """The temperature, and its spread between parts of the range, K."""
    windows = _windows(surface, band)
    if is_shiny(windows.emissivity):
        reflectance = min(1 - float(np.median(windows.emissivity)), 1)
        raise ShinySurface(
            f"{surface.name} is shiny: it reflects {reflectance:.0%} of the sky, so its "
            "emissivity is too low for its own emission to tell its temperature.",
            advice=MEASURE_IT,
        )
    excess = windows.mean(surface.excess)
    kelvin = _first_guess(surface, windows, excess)
    for _ in range(_MOST_ITERATIONS):
        emitted, slope = planck_and_slope(surface.wavenumber, kelvin)
        contrast = windows.mean(emitted - surface.falling.values)
        per_kelvin = windows.emissivity * windows.mean(slope)
        misfit = excess - windows.emissivity * contrast
        # Without contrast, a window's error is no longer its emissivity's but its radiance's.
        depth = np.mean(windows.lines**2, axis=1)
        weight = per_kelvin**2 * windows.weight / (contrast**2 + depth)
        weight /= weight.sum()
        offsets = misfit / per_kelvin
        step = float(weight @ offsets)
        kelvin += float(np.clip(step, -0.1 * kelvin, 0.1 * kelvin))
        if abs(step) < 1e-3:
            break
    else:
        raise InputError(
            f"{surface.name}: the sky's lines vanish from its emissivity at no temperature.",
            advice=MEASURE_IT,
        )
    spread, error_of_mean = _disagreement(offsets, weight)
    by_depth = windows.lines * (contrast / np.sum(windows.lines**2, axis=1))[:, None]
    gain = np.zeros(len(surface.radiance))
    np.add.at(gain, windows.points, (windows.shares + by_depth) * (weight / per_kelvin)[:, None])
    # Blurring takes away only about half of a difference in resolution.
    unlike = 2 * weight @ ((windows.by_area - windows.emissivity) * contrast / per_kelvin)
    return Finding(kelvin, float(np.hypot(max(spread, error_of_mean), unlike)), gain), spread


def _windows(surface: Surface, band: Band) -> _Windows:
    inside = np.flatnonzero(surface.within(band))
    _require_a_cold_sky(surface, inside)
    size = max(_FEWEST_POINTS, round(_WINDOW / surface.step))
    if inside.size < size * (_FEWEST_WINDOWS + 1) / _STARTS_PER_WINDOW:
        raise InputError(
            f"{surface.name}: the range {band[0]:.0f}:{band[1]:.0f} cm-1 is too narrow, at this "
            "resolution, to compare the sky's lines in several windows. Widen it."
        )
    points = sliding_window_view(inside, size)[:: size // _STARTS_PER_WINDOW]
    x = surface.wavenumber[points]
    parabolas = np.linalg.qr((x - x.mean(axis=1, keepdims=True))[..., None] ** np.arange(3))[0]

    def fine(values: Array) -> Array:
        coefficients = np.einsum("wpk,wp->wk", parabolas, values[points])
        return np.asarray(values[points] - np.einsum("wpk,wk->wp", parabolas, coefficients))

    lines, seen = fine(surface.falling.values), fine(surface.radiance.values)
    power = np.maximum(np.sum(lines**2, axis=1), np.finfo(float).tiny)
    reflectance = np.sum(lines * seen, axis=1) / power
    variance = np.sum((seen - reflectance[:, None] * lines) ** 2, axis=1) / (size - _FITTED)
    # A window's few points can look quiet by chance, and would then outweigh all others.
    variance = np.maximum(variance, np.median(variance))
    variance += (_LEAST_NOISE * surface.radiance.values[points].mean(axis=1)) ** 2
    clear = power / size > _LINES_OVER_NOISE**2 * variance
    if clear.sum() < _FEWEST_WINDOWS:
        raise InputError(
            f"{surface.name}: the sky shows no lines clear of the noise in {band[0]:.0f}:"
            f"{band[1]:.0f} cm-1, so the smoothness of the emissivity cannot tell the temperature.",
            advice=MEASURE_IT,
        )
    weight = power / variance
    blurred = fine(moving_average(surface.falling.values, max(3, size // _BLURS_PER_WINDOW)))
    # Where blurring leaves nothing of the lines, their depth is all that there is to go by.
    probe = blurred + _SHARP_SHARE * lines
    by_area = np.sum(probe * seen, axis=1)[clear] / np.sum(probe * lines, axis=1)[clear]
    return _Windows(points[clear], lines[clear], 1 - reflectance[clear], weight[clear], 1 - by_area)


def _require_a_cold_sky(surface: Surface, inside: Array) -> None:
    """A noisy view of a room must not pass for lines."""
    kelvin = brightness_temperature(surface.wavenumber, surface.falling.values)[inside]
    averaged = moving_average(np.nan_to_num(kelvin), 3)
    if np.ptp(np.quantile(averaged, [0.02, 0.98])) < _FLATTEST_SKY:
        raise InputError(
            f"{surface.name}: what falls on it has no lines, as in a room or under low cloud, so "
            "the smoothness of the emissivity cannot tell the temperature.",
            advice=MEASURE_IT,
        )


def _first_guess(surface: Surface, windows: _Windows, excess: Array) -> float:
    emitted = windows.mean(surface.falling.values) + excess / np.maximum(windows.emissivity, _SHINY)
    kelvin = brightness_temperature(windows.mean(surface.wavenumber), emitted)
    return float(np.median(np.fmax(kelvin, 100.0)))  # where it is not positive, that is very cold


def _disagreement(offsets: Array, weight: Array) -> tuple[float, float]:
    """The spread between broad parts of the range, and the standard error from all windows.

    The spread is not divided by the root of the parts' number: what makes them differ, such as
    a changing sky, is no noise and does not average out.
    """
    parts = np.array_split(np.arange(weight.size), min(_GROUPS, weight.size))
    shares = np.array([weight[part].sum() for part in parts])
    means = np.array([weight[part] @ offsets[part] for part in parts]) / shares
    # Where few windows carry all the weight, the mean follows them, and their offsets look small.
    spread = np.sqrt(shares @ means**2 / (1 - shares @ shares))
    concentration = weight @ weight
    variance = _STARTS_PER_WINDOW * concentration * (weight @ offsets**2) / (1 - concentration)
    return float(spread), float(np.sqrt(variance))
