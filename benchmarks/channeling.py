"""Channeling. Arguments name the parts: real, injected, noise, budget, speed.

The first needs ../shared/data.
"""

import time
from dataclasses import replace

from measuring import run_parts  # isort: skip

import numpy as np
from analysis.test_gas import PATH, built_in_depth, pair
from scipy.ndimage import gaussian_filter1d
from scipy.stats import qmc
from support import real_data

import ftirlab

REAL = {
    "channeling/lab_empty_cell_444-1450.t15asc.gz": [(830, 990), (1100, 1230)],
    "channeling/lab_co_356torr_4000-4400.t15asc.gz": [(4000, 4130), (4150, 4360)],
    "channeling/lab_co_708torr_4000-4400.t15asc.gz": [(4000, 4130), (4150, 4360)],
    "solar/thule_20190414_750-1350.bnr.gz": [(810, 865)],
}


def real():
    for name, bands in REAL.items():
        for band in bands:
            beams = ftirlab.fit_channeling(ftirlab.read(real_data() / name), range=band).beams
            print(name, band, *(f"{b.period.value:.4f}: {b.amplitude.value:.1e}" for b in beams))


def lamp(random, points, beams=(), smoothing=0.0):
    x = 900 + 0.01 * np.arange(points)
    noise = random.normal(0, 5e-4, points)
    noise = gaussian_filter1d(noise, smoothing) if smoothing else noise
    fringes = ftirlab.channeled(x, np.ones(points), beams, "IP")
    return ftirlab.Spectrum(x, (2 + np.sin(x / 70)) * (fringes + noise))


def injected(count=50):
    random = np.random.default_rng(0)
    for amplitude in (1e-4, 1e-3, 2e-2):
        errors = []
        for _ in range(count):
            beam = ftirlab.Beam(amplitude, random.uniform(0.1, 3), random.uniform(900, 903))
            found = ftirlab.fit_channeling(lamp(random, 8000, [beam]), model="IP").beams
            if len(found) == 1:
                pairs = (found[0].amplitude, amplitude), (found[0].period, beam.period)
                errors.append([(each.value - truth) / each.uncertainty for each, truth in pairs])
        spread = np.sqrt(np.mean(np.square(errors), axis=0)).round(2)
        print(f"{amplitude:g}: {len(errors)} of {count}; amplitude and period, rms sigmas {spread}")


def noise(count=400):
    random = np.random.default_rng(1)
    for points, smoothing in ((300, 0), (2000, 0), (2000, 2)):
        spectra = (lamp(random, points, smoothing=smoothing) for _ in range(count))
        alarms = sum(bool(ftirlab.fit_channeling(each).beams) for each in spectra)
        print(f"{points} points, smoothed over {smoothing}: {alarms} of {count} yield a beam")


def budget():
    for sigma in (0.0, 0.5):
        budget_at(sigma)


def budget_at(sigma, count=32):
    """Whole retrievals of a spectrum with fringes of random phases, against the propagated cost."""
    sample, background = pair(built_in_depth(300))
    periods = np.array([3.0, 7.0, 18.5])
    fixed = {"line_shape": "triangular", "gas_temperature": 296, "channeling_periods": [*periods]}

    def retrieve(phases=None):
        angles = 2 * np.pi * sample.wavenumber[:, None] / periods
        waves = 0 if phases is None else np.cos(angles + phases).sum(axis=1) * 5e-4 / 3**0.5
        rippled = replace(sample, values=sample.values * (1 + waves))
        return ftirlab.retrieve_gas(
            [(rippled, background)], PATH, gas_temperature_uncertainty=sigma, **fixed
        )

    phases = 2 * np.pi * qmc.Sobol(3, seed=2).random(count)
    columns = [retrieve(each).column.value for each in phases]
    stated = retrieve().details["channeling"]["total"]
    print(
        f"gas temperature within {sigma} K: stated {stated:.2f} ppm m, found {np.std(columns):.2f}"
    )


def speed():
    beams = [ftirlab.Beam(*each, 900) for each in ((2e-3, 0.92), (1e-3, 0.23), (3e-4, 0.11))]
    spectrum = lamp(np.random.default_rng(3), 100_000, beams)
    for _ in range(3):  # the first includes imports
        start = time.perf_counter(), time.process_time()
        found = len(ftirlab.fit_channeling(spectrum).beams)
        wall, cpu = time.perf_counter() - start[0], time.process_time() - start[1]
        print(f"100 000 points, {found} beams: {wall:.2f} s, {cpu:.2f} s of processor")


if __name__ == "__main__":
    run_parts([real, injected, noise, budget, speed])
