"""Spectra for the tests and benchmarks of cleaning. ``data`` is the shared data folder."""

from functools import cache

import numpy as np

from ftirlab import clean, cross_section, read_reference, train_cleaning
from ftirlab.airs.gaps import GapTrainer
from ftirlab.airs.granule import Granule
from ftirlab.airs.level1c import make_level1c
from ftirlab.airs.own_model import learn_from
from ftirlab.airs.screening import AirsLimits
from ftirlab.airs.shift import ShiftTrainer
from ftirlab.physics.airs_channels import DETECTORS, l1b_wavenumbers, l1c_sources, l1c_wavenumbers
from ftirlab.physics.radiation import brightness_temperature, planck, planck_slope

IASI_WAVENUMBERS = 645 + 0.25 * np.arange(8461)


def iasi_draws(data, count, seed=0, spread=0.5):
    """Wavenumbers, and random radiances from the IASI eigenvectors.

    The three bands are drawn independently. At their full spread, many radiances are negative.
    """
    random = np.random.default_rng(seed)
    bands = []
    with np.load(data / "airs" / "iasi_eigenvectors.npz") as basis:
        for band in ("band1", "band2", "band3"):
            sigma = spread * np.sqrt(basis[f"{band}_eigenvalues"])
            scores = sigma * random.standard_normal((count, sigma.size))
            scaled = basis[f"{band}_mean"] + scores @ basis[f"{band}_eigenvectors"]
            bands.append(scaled * basis[f"{band}_nedr"] * 1e5)
    return IASI_WAVENUMBERS, np.hstack(bands)


def iasi_real(data):
    """Wavenumbers, and the radiances of 90 real spectra over Antarctica."""
    with np.load(data / "airs" / "iasi_real_90.npz") as spectra:
        return spectra["wavenumber"], spectra["radiance"]


def l1c_real(data, column="radiance"):
    """Brightness temperatures of the real Level 1C spectrum, or of its ``radiance_model``."""
    table = np.genfromtxt(data / "airs" / "l1c_real_2023-04-02_g049.csv", delimiter=",", names=True)
    return brightness_temperature(l1c_wavenumbers(), table[column])


def l1c_simulated(data):
    return np.loadtxt(data / "airs" / "l1c_simulated_profile1.csv", delimiter=",", skiprows=1)[:, 2]


def split_l1c(temperature):
    """Level 1C spectra as the detectors (NaN where dropped) and the gap channels."""
    temperature = np.atleast_2d(temperature)
    both = np.full((len(temperature), l1c_sources().max() + 1), np.nan, np.float32)
    both[:, l1c_sources()] = temperature
    return both[:, :DETECTORS], both[:, DETECTORS:]


def rippled_scenes(wavenumber, count, seed=0):
    """Radiances of made-up scenes: a surface, and two absorbers that ripple in wavenumber."""
    surface, first, second = (
        np.random.default_rng(seed).uniform([230, 2, 0], [310, 15, 5], (count, 3)).T[..., None]
    )
    phase = 2 * np.pi * 1200 * np.log(wavenumber)  # one turn in a channel's width
    dips = first * (1 + np.sin(phase / 2.3)) + second * (1 + np.sin(phase / 7.1))
    return planck(wavenumber, surface - dips)


def train_gap_weights(batches, avoid=None):
    return _trained(GapTrainer(avoid), batches)


def train_shift_coefficients(batches):
    return _trained(ShiftTrainer(), batches)


def _trained(trainer, batches):
    for wavenumber, radiance in batches:
        trainer.add(wavenumber, radiance)
    return trainer.result()


def table(path):
    return _table(path).copy()


@cache
def _table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="ascii")


def cleaning_set(data, name):
    """Wavenumbers, radiances, and the groups that are left out of training one at a time."""
    with np.load(data / "airs" / name) as spectra:
        wavenumber = spectra["wavenumber"]
        if "radiance" in spectra:
            radiance = spectra["radiance"].astype(float)
        else:
            radiance = planck(wavenumber, spectra["brightness_temperature"])
        return wavenumber, radiance, spectra.get("group", np.arange(len(radiance)) % 4)


def spoilt(wavenumber, radiance, random, dead=0.05, spikes=0.003):
    """A copy with dead values and spikes of 9 K, and where each are."""
    fate = random.random(radiance.shape)
    is_dead, is_spike = fate < dead, fate > 1 - spikes
    struck = brightness_temperature(wavenumber, radiance) + random.choice([9, -9], radiance.shape)
    changed = np.where(is_spike, planck(wavenumber, struck), radiance)
    return np.where(is_dead, np.nan, changed), is_dead, is_spike


@cache
def model_without(data, name, left_out):
    wavenumber, radiance, group = cleaning_set(data, name)
    return train_cleaning(wavenumber, radiance[group != left_out])


def cleaning_scores(data, name, draws=1, **limits):
    """The rms of the fills in K, the share of spikes caught, that of good values changed, and the
    fills' errors over their uncertainties."""
    wavenumber, radiance, group = cleaning_set(data, name)
    random, errors, caught, changed, sigmas = np.random.default_rng(0), [], [], [], []
    for each in np.unique(group):
        model, truth = model_without(data, name, each), radiance[group == each]
        for _ in range(draws):
            given, dead, spike = spoilt(wavenumber, truth, random)
            result = clean(model, wavenumber, given, **limits)
            after, before = brightness_temperature(wavenumber, np.array([result.radiance, truth]))
            errors.extend((after - before)[dead])
            caught.extend(np.abs(after - before)[spike] < 4.5)
            changed.extend((result.radiance != truth)[~dead & ~spike])
            sigmas.extend((np.abs(result.radiance - truth) / result.fill_uncertainty)[dead])
    return np.sqrt(np.mean(np.square(errors))), np.mean(caught), np.mean(changed), np.array(sigmas)


def with_ammonia(data, wavenumber, radiance, strength):
    """Under a layer 35 K colder than the window, whose deepest real line has this optical depth."""
    fine, depth = _ammonia(data)
    passed, inside = np.ones(wavenumber.size), (wavenumber > 755) & (wavenumber < 1195)
    response = np.exp(-2.77 * ((fine / wavenumber[inside, None] - 1) * 1200) ** 2)
    passed[inside] = response @ np.exp(-strength * depth) / response.sum(1)
    window = [np.abs(wavenumber - 917.3).argmin()]
    air = brightness_temperature(wavenumber[window], radiance[:, window]) - 35
    return radiance * passed + (1 - passed) * planck(wavenumber, air)


@cache
def _ammonia(data):
    (path,) = data.glob("*/NH3_500-5000_hitran2020.csv.gz")
    fine = np.arange(750, 1200, 0.02)
    depth = cross_section(read_reference(path), fine, 270, 70000)
    return fine, depth / depth.max()


def granule_of(radiance, dead=(), nedt=0.2):
    """The fields of a granule of one scan, from spectra on the channels of Level 1C.

    The detectors that Level 1C drops are dead, and so are those listed.
    """
    measured, wavenumber = split_l1c(radiance)[0], l1b_wavenumbers()
    measured[:, list(dead)] = np.nan
    return {
        "radiances": np.nan_to_num(measured, nan=-9999)[None],
        "NeN": (nedt * planck_slope(wavenumber, 250.0)).astype(np.float32),
        "nominal_freq": wavenumber.astype(np.float32),
        "ExcludedChans": np.zeros(DETECTORS, np.uint8),
        "CalFlag": np.zeros((1, DETECTORS), np.uint8),
        "state": np.zeros((1, len(measured)), np.int32),
        **dict.fromkeys(("Latitude", "Longitude", "Time"), np.zeros((1, len(measured)))),
    }


def really_dead(data):
    """The 62 detectors that have no value in the real Level 1B spectrum."""
    return np.flatnonzero(real_granule_fields(data)["radiances"] == -9999)


class Scored:
    """Level 1C from these fields, by default with no model, held against the true radiances."""

    def __init__(self, fields, truth, model=None):
        granule = Granule("test", fields)
        self.model = model or learn_from(granule, AirsLimits())
        self.product = product = make_level1c(granule, self.model)
        after, before = (
            brightness_temperature(l1c_wavenumbers(), each) for each in (product.radiance, truth)
        )
        self.error = after - before
        self.sigmas = np.abs(product.radiance - truth) / product.fill_uncertainty

    @classmethod
    def simulated(cls, granule, model=None):
        truth = np.dstack([granule.truth, granule.gap_truth])[..., l1c_sources()]
        return cls(granule.fields, truth, model)

    def rms(self, reason):
        return np.sqrt(np.nanmean(self.error[self.product.reason == reason] ** 2))

    def within(self, sigmas, reason):
        return np.mean(self.sigmas[self.product.reason == reason] < sigmas)


def real_granule_fields(data):
    """The one real Level 1B spectrum as a granule, with the noise of that week's table."""
    spectrum = table(data / "airs/l1b_real_2003-01-12_g166.csv")
    epochs = table(data / "airs/cal_prop_six_epochs.csv")
    nedt = epochs["nedt"][epochs["epoch"] == "2003-01-10"]
    wavenumber = spectrum["nominal_freq"]
    place = {"Latitude": 5.53, "Longitude": 134.42, "Time": 316542929.0}
    return {
        "radiances": spectrum["radiance"].astype(np.float32)[None, None],
        "NeN": (nedt * planck_slope(wavenumber, 250.0)).astype(np.float32),
        "nominal_freq": wavenumber.astype(np.float32),
        "ExcludedChans": spectrum["ExcludedChans"].astype(np.uint8),
        "CalFlag": spectrum["CalFlag"].astype(np.uint8)[None],
        "state": np.zeros((1, 1), np.int32),
        **{name: np.full((1, 1), value) for name, value in place.items()},
    }


def write_granule(path, fields):
    """With pyhdf alone: no code of the simulator or the reader is involved."""
    from pyhdf.HDF import HC, HDF
    from pyhdf.SD import SD, SDC
    from pyhdf.VS import VS

    file = SD(str(path), SDC.WRITE | SDC.CREATE | SDC.TRUNC)
    for name, values in fields.items():
        if values.ndim > 1:
            file.create(name, getattr(SDC, values.dtype.name.upper()), values.shape).set(values)
    file.end()
    file = HDF(str(path), HC.WRITE)
    tables = VS(file)
    for name, values in fields.items():
        if values.ndim == 1:
            kind = getattr(HC, values.dtype.name.upper())
            tables.storedata(name, values.tolist(), kind, name, "Field")
    tables.end()
    file.close()
    return path
