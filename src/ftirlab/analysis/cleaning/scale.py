"""Brightness temperature that stays finite where noise makes the radiance negative."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from ftirlab.core.arrays import Array
from ftirlab.physics.constants import C1, C2
from ftirlab.physics.radiation import brightness_temperature, planck, planck_slope

FILL_VALUE = -9999.0
_FILLS_FROM = (-999.0, 1e30)  # outward; netCDF's own fill value is 9.97e36
# The coldest scene that the AIRS Level 1C algorithm document allows.
_LOWEST_KNEE = 170.0  # K
# Below this, noise can make a radiance negative, which has no brightness temperature.
_KNEE = 5.0  # times the noise
_FARTHEST = 1e4  # K; absurd values must not overflow single precision


@dataclass(frozen=True, eq=False)
class TemperatureScale:
    """Planck's law above each channel's ``knee`` (K), and its tangent below.

    Whole granules pass through here, so it works in single precision and in place.
    """

    wavenumber: Array
    knee: Array

    @classmethod
    def suited_to(cls, wavenumber: Array, radiance: Array) -> "TemperatureScale":
        """With knees above the noise, where these spectra show that it reaches below zero."""
        order = np.argsort(wavenumber)
        depth = np.empty(wavenumber.size)
        lowest = np.fmin.reduce(radiance, axis=0, initial=0.0)
        depth[order] = -median_filter(lowest[order], 15, mode="mirror")
        return cls(wavenumber, np.full(wavenumber.size, _LOWEST_KNEE)).with_knee_above(1.5 * depth)

    def above_noise(self, noise: Array) -> "TemperatureScale":
        """Linear wherever this noise, in radiance, would make a temperature lopsided."""
        return self.with_knee_above(_KNEE * noise)

    def with_knee_above(self, radiance: Array) -> "TemperatureScale":
        knee = np.fmax(self.knee, brightness_temperature(self.wavenumber, radiance))
        return TemperatureScale(self.wavenumber, knee)

    def temperature(self, radiance: Array) -> Array:
        """Of (spectrum, channel) radiances. NaN stays NaN."""
        first, second, bend, slope = self._constants
        with np.errstate(over="ignore", divide="ignore"):
            result: Array = np.maximum(radiance, bend, dtype=np.float32, order="C")
            np.divide(first, result, out=result)
            np.divide(second, np.log1p(result, out=result), out=result)
            rows, channels = where(radiance < bend)
            result[rows, channels] += (radiance[rows, channels] - bend[channels]) / slope[channels]
        return np.clip(result, -_FARTHEST, _FARTHEST, out=result)

    def radiance(self, temperature: Array, channels: Array | slice = slice(None)) -> Array:
        """The inverse, for temperatures whose last axis runs over these channels."""
        first, second, _, slope = (each[channels] for each in self._constants)
        above = np.maximum(temperature, self.knee[channels], dtype=np.float32)
        return np.asarray(first / np.expm1(second / above) + (temperature - above) * slope)

    def slope(self, temperature: Array | float, channels: Array | slice = slice(None)) -> Array:
        """Radiance per kelvin."""
        return planck_slope(self.wavenumber[channels], np.fmax(temperature, self.knee[channels]))

    @cached_property
    def _constants(self) -> tuple[Array, ...]:
        at_knee = planck(self.wavenumber, self.knee), planck_slope(self.wavenumber, self.knee)
        constants = C1 * self.wavenumber**3, C2 * self.wavenumber, *at_knee
        return tuple(each.astype(np.float32) for each in constants)


def is_missing(radiance: Array) -> Array:
    """NaN, or one of the numbers that files use in its place."""
    low, high = _FILLS_FROM
    return np.asarray(~((radiance > low) & (radiance < high)))


def nan_for_missing(radiance: Array) -> Array:
    return np.where(is_missing(radiance), np.nan, radiance)


def ever(mask: Array) -> Array:
    """For each channel, whether it holds in any spectrum."""
    return np.asarray(mask.any(axis=0))


def where(mask: Array) -> tuple[Array, Array]:
    """Rows and columns of a sparse mask, several times faster than `numpy.nonzero`."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])
