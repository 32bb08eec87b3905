"""The error that gap weights have beyond that of their training, on the spectra at hand.

No detector sees into a gap. But weights from real or computed spectra hold only as well as such
spectra describe the lines of these, and that can be seen in the channels beside the gap.
"""

from functools import cache

import numpy as np

from ftirlab.airs.gaps import GapWeights
from ftirlab.airs.shipped import shipped_basis
from ftirlab.analysis.cleaning.basis import Fit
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
