"""Channeling. Arguments name the parts, which are listed at the end.

Those named ``real`` need ../shared/data.
"""

import os
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace

from measuring import run_parts  # isort: skip

import numpy as np
from analysis.test_gas import PATH, built_in_depth, pair
from etalons import gas_band, hostile_film, solid
from scipy.ndimage import gaussian_filter1d
from scipy.stats import qmc
from support import real_data

import ftirlab
from ftirlab.core.notice import has_code

REAL = {
    "channeling/lab_empty_cell_444-1450.t15asc.gz": [(830, 990), (1100, 1230)],
    "channeling/lab_co_356torr_4000-4400.t15asc.gz": [(4000, 4130), (4150, 4360)],
    "channeling/lab_co_708torr_4000-4400.t15asc.gz": [(4000, 4130), (4150, 4360)],
    "solar/thule_20190414_750-1350.bnr.gz": [(810, 865), None],
}


def real():
    for name, bands in REAL.items():
        for band in bands:
            beams = ftirlab.fit_channeling(ftirlab.read(real_data() / name), range=band).beams
            print(name, band, *(f"{b.period.value:.4f}: {b.amplitude.value:.1e}" for b in beams))


def real_films():
    folder = real_data() / "other_labs" / "fringes"
    cavity = ftirlab.read(folder / "vacant_cavity.csv")
    ranges = [(low, low + 1500) for low in range(1000, 6501, 250)]
    ranges += [(low, high) for low in (1000, 2000, 3300) for high in (5000, 6000, 8000)]
    found = [ftirlab.fit_channeling(cavity, range=each).beams for each in ranges]
    sizes = [beams[0].optical_thickness.value for beams in found]
    print(f"cavity, {len(ranges)} ranges: {min(sizes):.2f} to {max(sizes):.2f} um")
    print(f"  with a further beam: {sum(len(beams) > 1 for beams in found)}")
    wafer = ftirlab.read(folder / "AC4_OL27_REF_a.CSV")
    for band in (None, (2100, 2700), (1500, 3000), (400, 4000), (4000, 8000)):
        beam = ftirlab.fit_channeling(wafer, range=band, refractive_index=1.71).beams[0]
        print(f"wafer, {band}: {beam.thickness}")


def films(seeds=range(2000, 2120)):
    """How often a thickness is confidently wrong: over three sigma off, with no notice."""
    verdicts = Counter()
    for seed in seeds:
        spectrum, thickness, index = hostile_film(seed)
        fit = ftirlab.fit_channeling(spectrum, refractive_index=index)
        if not fit.beams:
            verdict = "missed"
        elif abs((found := fit.beams[0].thickness).value - thickness) < 3 * found.uncertainty:
            verdict = "right"
            verdicts["right, and within 1 %"] += bool(abs(found.value / thickness - 1) < 0.01)
        else:
            doubted = any(has_code(fit.warnings, code) for code in ("few-swings", "dispersion"))
            verdict = "doubted" if doubted else "confidently wrong"
        verdicts[verdict] += 1
        verdicts["with a beam too many"] += len(fit.beams) > 1
        if verdict != "right" or fit.beams[1:]:
            print(f"  seed {seed}: {verdict}, {len(fit.beams)} beams")
    print(dict(verdicts))


def no_films(seeds=range(3000, 3100)):
    """Any beam in these is a false alarm."""
    for draw in (solid, gas_band):
        fits = {seed: ftirlab.fit_channeling(draw(seed)) for seed in seeds}
        alarms = [seed for seed, fit in fits.items() if fit.beams]
        as_films = [seed for seed in alarms if any(beam.film for beam in fits[seed].beams)]
        print(f"{draw.__name__}: {len(alarms)} of {len(fits)} {alarms}; as a film: {as_films}")


def limit(count=60):
    """A fringe of the stated size goes into new noise, at a period drawn from the stated ones."""
    random = np.random.default_rng(4)
    for points, smoothing in ((100, 0), (400, 0), (4000, 0), (4000, 2), (30_000, 0)):
        found = Counter()
        for _ in range(trials := count if points < 10_000 else count // 3):
            blank = ftirlab.fit_channeling(lamp(random, points, smoothing=smoothing))
            shortest, longest = blank.limits[0].periods[0], blank.limits[-1].periods[1]
            period = np.exp(random.uniform(np.log(shortest), np.log(longest)))
            for share in (1, 0.3):
                beam = ftirlab.Beam(share * blank.upper_limit, period, random.uniform(0, period))
                beams = ftirlab.fit_channeling(lamp(random, points, [beam], smoothing)).beams
                found[share] += any(abs(b.period.value / period - 1) < 0.1 for b in beams)
        print(
            f"{points} points, smoothed over {smoothing}: {found[1]} of {trials} found at the "
            f"limit, {found[0.3]} at 0.3 of it"
        )


def real_limit(count=10):
    """The fringe goes into the very spectrum whose limit was stated."""
    random = np.random.default_rng(6)
    for name, band in (
        ("channeling/lab_co_356torr_4000-4400.t15asc.gz", (4200, 4240)),
        ("solar/thule_20190414_750-1350.bnr.gz", (900, 915)),
        ("solar/thule_20190414_750-1350.bnr.gz", (1120, 1135)),
        ("solar/thule_20190414_750-1350.bnr.gz", (1000, 1005)),
        ("solar/thule_20190414_750-1350.bnr.gz", (1160, 1170)),
    ):
        spectrum, found = ftirlab.read(real_data() / name).crop(band), 0
        blank = ftirlab.fit_channeling(spectrum)
        periods = np.log([blank.limits[0].periods[0], blank.limits[-1].periods[1]])
        for period in np.exp(random.uniform(*periods, count)):
            wave = np.cos(2 * np.pi * (spectrum.wavenumber / period + random.random()))
            rippled = replace(spectrum, values=spectrum.values * (1 + blank.upper_limit * wave))
            beams = ftirlab.fit_channeling(rippled).beams
            found += any(abs(beam.period.value / period - 1) < 0.03 for beam in beams)
        print(f"{name} {band}: {found} of {count} found at {blank.upper_limit:.1e}")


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


def noise(count=200):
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


def processor_time(*arguments):
    """Of a Python process and its children. Windows does not count them."""
    before = sum(os.times()[2:4])
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return sum(os.times()[2:4]) - before


def series(folder, count=200):
    random = np.random.default_rng(5)
    files = [folder / f"{number}.csv" for number in range(count)]
    for file in files:
        ftirlab.write(file, lamp(random, 2000, [ftirlab.Beam(2e-3, 0.92, 900)]))
    command = "-m", "ftirlab", "channeling"
    start = time.perf_counter()
    busy = processor_time(*command, *files, "--workers", 2, "-o", folder / "out") / count
    wall = (time.perf_counter() - start) / count
    print(f"{count} small files, with outputs: {wall:.3f} s each, {busy:.3f} s of processor")


if __name__ == "__main__":
    run_parts(
        [
            real,
            real_films,
            films,
            no_films,
            injected,
            noise,
            limit,
            real_limit,
            budget,
            speed,
            series,
        ]
    )
