"""The error that gap weights have beyond that of their training, on the spectra at hand.

No detector sees into a gap. But weights from real or computed spectra hold only as well as such
spectra describe the lines of these, and that can be seen in the channels beside the gap.
"""

from functools import cache

import numpy as np

from ftirlab.airs.gaps import GapWeights
from ftirlab.airs.shipped import shipped_basis
from ftirlab.analysis.cleaning.basis import Fit
from ftirlab.analysis.cleaning.scale import TemperatureScale
from ftirlab.analysis.cleaning.screening import typical_nearby
from ftirlab.core.arrays import Array, rms
from ftirlab.physics.airs_channels import DETECTORS, gap_wavenumbers, l1c_sources

# About a module's worth: so many channels hold the same kind of lines as the gap.
_BESIDE = 100
# The channels within a gap are less than 1.2 cm-1 apart.
_BETWEEN_GAPS = 5.0  # cm-1
# The weights are trained on Gaussian channels, which those of AIRS are not. Chosen on UMBC's
# computed spectrum of all 2645 channels.
_LINE_SHAPE_ERROR = 0.3  # K
# AIRS samples a line twice in its width, so a channel this far from its core is beside it.
_LINE_WIDTH = 3  # channels
# Far below any line: it only keeps a ratio finite.
_LEAST_CONTRAST = 0.01  # K


def gap_misfit(weights: GapWeights, temperature: Array) -> Array:
    """For each gap channel, in kelvin, from (spectrum, detector) brightness temperatures.

    It is the rms by which the shipped components miss the lines beside the gap, and more for a
    gap channel that lies in a deeper line than those.
    """
    misfit = np.zeros(gap_wavenumbers().size)
    complete = temperature[~np.isnan(temperature).any(axis=1)]
    if not len(complete):
        return misfit
    mean, basis = complete.mean(axis=0, dtype=float), shipped_basis()
    anomaly = (mean - basis.mean).astype(np.float32)[None]
    residual = (anomaly - _fit().reconstruct(anomaly, np.zeros(anomaly.shape, bool)))[0]
    missed, lines = (
        _lines(residual, _kept()),
        _lines(np.r_[mean, weights.fill(mean)], l1c_sources()),
    )
    for gap, beside in _gaps():
        contrast = max(rms(lines[beside]), _LEAST_CONTRAST)
        misfit[gap] = rms(missed[beside]) * np.hypot(1, lines[DETECTORS + gap] / contrast)
    return np.asarray(np.hypot(misfit, _LINE_SHAPE_ERROR))


class NewLines:
    """The lines beside each gap that one spectrum has and those around it lack, as in a plume.

    A gas with lines beside a gap is likely to have more within it. The shipped components judge
    that, since a model may have learnt the plume. ``noise`` is each detector's, in radiance.
    """

    def __init__(self, scale: TemperatureScale, noise: Array) -> None:
        self._scale, self._widths = scale, [gap.size for gap, _ in _gaps()]
        self._beside = np.array([np.sort(beside) for _, beside in _gaps()])
        self._components = shipped_basis().components[:, self._beside.ravel()]
        self._noise = np.sqrt(np.mean(noise[self._beside] ** 2, axis=1))

    def __call__(self, temperature: Array) -> Array:
        """Their rms, as (spectrum, gap channel), from (spectrum, detector) temperatures. Kelvin."""
        size = np.zeros((len(temperature), len(self._widths)), np.float32)
        complete = np.isfinite(temperature.sum(axis=1))
        if complete.any():
            size[complete] = self._beyond_noise(
                temperature if complete.all() else temperature[complete]
            )
        return np.repeat(size, self._widths, axis=1)

    def _beyond_noise(self, temperature: Array) -> Array:
        near = np.take(temperature, self._beside, axis=1)
        residual = near - (_fit().scores(temperature) @ self._components).reshape(near.shape)
        residual -= residual.mean(axis=0)
        # Differences across a line's width drop the broad shape, which the weights follow.
        steps = residual[..., _LINE_WIDTH:] - residual[..., :-_LINE_WIDTH]
        variance = np.vecdot(steps, steps) / (2 * steps.shape[2])
        noise = self._noise / self._scale.slope(near.mean(axis=2), self._beside[:, _BESIDE // 2])
        return np.asarray(np.sqrt(np.maximum(variance - noise**2, 0)))


def _lines(temperature: Array, order: Array) -> Array:
    """Without the broad shape, which clouds and surfaces change and the weights follow."""
    return np.asarray(temperature - typical_nearby(temperature, order))


def _kept() -> Array:
    return np.asarray(l1c_sources()[l1c_sources() < DETECTORS])


@cache
def _fit() -> Fit:
    return Fit(shipped_basis(), np.isin(np.arange(DETECTORS), _kept()))


@cache
def _gaps() -> list[tuple[Array, Array]]:
    """The channels of each gap, counted among the gap channels, and the detectors beside it."""
    ends = np.flatnonzero(np.diff(gap_wavenumbers()) > _BETWEEN_GAPS) + 1
    gaps = np.split(np.arange(gap_wavenumbers().size), ends)
    place = np.zeros(l1c_sources().max() + 1)
    place[l1c_sources()] = np.arange(l1c_sources().size)
    distances = (np.abs(place[_kept()] - place[DETECTORS + gap].mean()) for gap in gaps)
    beside = (_kept()[np.argsort(each, kind="stable")[:_BESIDE]] for each in distances)
    return list(zip(gaps, beside, strict=True))
