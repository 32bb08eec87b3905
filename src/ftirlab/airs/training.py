"""What a granule offers for training, and the bins of the algorithm document's appendices."""

import numpy as np

from ftirlab.airs.granule import Granule
from ftirlab.airs.inhomogeneity import ENDS, inhomo850
from ftirlab.airs.screening import AirsLimits, badly_calibrated
from ftirlab.analysis.cleaning import Reason
from ftirlab.analysis.cleaning.buddies import module_medians
from ftirlab.analysis.cleaning.scale import is_missing
from ftirlab.analysis.cleaning.screening import Health, column_median, judge_values
from ftirlab.analysis.cleaning.training_set import contrast_tags
from ftirlab.core.arrays import Array
from ftirlab.physics.airs_channels import DETECTORS, MODULES, l1b_wavenumbers
from ftirlab.physics.radiation import brightness_temperature, planck_slope

_HOPELESS_NOISE = 8.0  # K; below it, the noise of many spectra averages out
_MODULE_BINS = {"M-12": 12, "M-01b": 12, "M-01a": 12, "M-02a": 12, "M-04d": 8}
# The bins from here to the latitude's are those of the algorithm document's training set.
_BAND_EDGES = (800.0, 1200.0, 1700.0, 2400.0)
_WINDOW = (1230.5, 1232.0)  # cm-1
_SCENE_BIN = 10.0  # K
_NIGHT, _LAND, _LATITUDE_BIN = 90.0, 0.01, 30.0
# A channel with a value in a smaller share of the spectra counts as dead. Chosen by trial.
_RARELY_MEASURED = 0.25


def training_spectra(granule: Granule, health: Health, limits: AirsLimits) -> tuple[Array, Array]:
    """The even scenes of a granule, with NaN for bad values, and the kind of place of each.

    Noisy channels stay, since nothing else can teach how they follow the others.
    """
    nedt = health.noise / planck_slope(l1b_wavenumbers(), 250.0)
    tolerated = (health.reason == Reason.NOISY) & (nedt < _HOPELESS_NOISE)
    lenient = Health(np.where(tolerated, 0, health.reason), health.suspect, health.noise)
    radiance = granule["radiances"].astype(np.float32)
    np.copyto(radiance, np.nan, where=badly_calibrated(granule["CalFlag"]))
    radiance = radiance.reshape(-1, DETECTORS)
    radiance[judge_values(l1b_wavenumbers(), radiance, lenient, limits) != 0] = np.nan
    usable = (granule["state"].ravel() == 0) & (np.isnan(radiance).mean(axis=1) < 0.5)
    usable[usable] = _even(radiance[usable], (health.reason == 0) & ~health.suspect, limits)
    return radiance[usable], _places(granule)[usable]


def _even(radiance: Array, good: Array, limits: AirsLimits) -> Array:
    """Cloud edges stay out: components that knew their distortion would hide it.

    With no model yet, the step between M-09 and M-08 is held against that of like scenes.
    """
    ends = np.array(ENDS)
    temperature = brightness_temperature(l1b_wavenumbers()[ends], radiance[:, ends])
    step, _ = inhomo850(temperature, temperature, good[ends] & ~np.isnan(temperature))
    known = np.flatnonzero(~np.isnan(step))
    alike = np.argsort(column_median(temperature[known, 0].T))
    for group in np.array_split(known[alike], max(1, known.size // 100)):
        step[group] -= np.median(step[group]) if group.size else 0
    return np.asarray(~(np.abs(step) >= limits.inhomogeneous))


def _places(granule: Granule) -> Array:
    """Night or day, the band of latitude, and outside the polar bands land or sea."""
    latitude = granule["Latitude"].ravel()
    sun, land = (granule.fields.get(name, 0 * latitude).ravel() for name in ("solzen", "landFrac"))
    columns = sun > _NIGHT, latitude // _LATITUDE_BIN, (land >= _LAND) & (np.abs(latitude) < 60)
    return np.nan_to_num(np.column_stack(columns))


def module_tags(medians: Array) -> Array:
    """Appendix A, from each spectrum's median temperature in each module."""
    names = list(MODULES)
    return contrast_tags(medians, {names.index(name): n for name, n in _MODULE_BINS.items()})


def scene_tags(radiance: Array, places: Array) -> Array:
    """Appendix B: the place, the window at 1231 cm-1, and five bands' distance from it.

    Its bins of surface temperature and of cloud thickness need what only a simulation knows.
    """
    wavenumber = l1b_wavenumbers()
    temperature = brightness_temperature(wavenumber, radiance).astype(np.float32)
    window = column_median(temperature[:, (wavenumber > _WINDOW[0]) & (wavenumber < _WINDOW[1])].T)
    bands = module_medians(temperature, np.digitize(wavenumber, _BAND_EDGES))
    bins = np.column_stack([window, bands - window[:, None]]) // _SCENE_BIN
    return np.asarray(np.nan_to_num(np.column_stack([places, bins])), np.int16)


def never_measured(radiance: Array) -> Array:
    return np.asarray((~is_missing(radiance)).mean(axis=0) < _RARELY_MEASURED)
