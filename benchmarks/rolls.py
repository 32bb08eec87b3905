"""The digitizer's accuracy, on ../shared/data. Arguments name the parts, listed at the end."""

from measuring import run_parts  # isort: skip

from collections import Counter
from contextlib import suppress
from itertools import product

import cv2
import lab_chart
import numpy as np
import real_roll
from drafts import halves, read_draft, windows
from real_roll import rms, table
from support import real_data

import ftirlab
from ftirlab.jobs import round_trip
from ftirlab.jobs.recalibrating import recalibrate
from ftirlab.rolls.axis import NoMatchError
from ftirlab.rolls.calibration import Matcher
from ftirlab.rolls.project import RollProject

SOLAR = {
    "bremen_20100418_800-1200.t15asc.gz": [(1120, 1160), (930, 970)],
    "thule_20190414_750-1350.bnr.gz": [(1100, 1150), (1170, 1220)],
    "jungfraujoch_20121201_785-807.t15asc": [(785.5, 806.5)],
}
WIDE_SOLAR = {
    "bremen_20100418_800-1200.t15asc.gz": (810, 1190),
    "thule_20190414_750-1350.bnr.gz": (760, 1340),
    "boulder_20110623_4200-5000.bnr.gz": (4210, 4990),
}


def real(folder):
    for name, tiles in (
        ("as it is", [real_roll.real_scan()]),
        ("cut", real_roll.mirrored_tiles(folder)),
    ):
        ftirlab.digitize_roll(RollProject(tiles=tiles, range=(2901, 2926)), folder / name)
        lines, modern = real_roll.errors_of_the_scan(folder / name)
        print(f"{name}: {lines:.3f} cm-1 from the seven lines, {modern:.3f} from the modern one")


def solar(folder):
    for name, bands in SOLAR.items():
        for band in bands:
            truth = round_trip.known_spectrum(real_data() / "solar" / name, band, 0.25)
            project = RollProject(range=(band[0] + 1.5, band[1] - 1))
            pens = round_trip.PEN_WIDTHS if band == (1120, 1160) else [9]
            for reference in (None, real_data() / "solar" / name):
                chosen = project.changed(reference=reference)
                for trip in round_trip.round_trips(
                    truth, chosen, folder, pens if reference else [9]
                ):
                    errors = f"{trip.intensity_error:.2%}, {trip.wavenumber_error:.4f} cm-1"
                    where = name[:6], band, "itself" if reference else "built-in"
                    print(*where, trip.pen_width, trip.method, trip.failure or errors)


def formats(folder):
    """The same tiles as TIFF and as JPEG."""
    tiffs = real_roll.mirrored_tiles(folder)
    jpegs = [path.with_suffix(".jpg") for path in tiffs]
    for tiff, jpeg in zip(tiffs, jpegs, strict=True):
        cv2.imwrite(str(jpeg), cv2.imread(str(tiff)), [cv2.IMWRITE_JPEG_QUALITY, 75])
    one, other = (
        ftirlab.digitize_roll(RollProject(tiles=tiles, range=(2901, 2926)), folder / name)
        for name, tiles in (("tiff", tiffs), ("jpeg", jpegs))
    )
    there = np.interp(one.trace.column, other.trace.column, other.axis.wavenumber, np.nan, np.nan)
    apart = np.abs(there - one.axis.wavenumber)
    print(
        f"at most {np.nanmax(apart):.3f} cm-1, {np.nanmax(apart / one.axis.uncertainty):.1f} sigma"
    )


def chart(folder):
    ticks = [(round(lab_chart.column_of(value)), value) for value in lab_chart.TICKS]
    levels = {"zero_row": lab_chart.ZERO_ROW, "full_row": lab_chart.FULL_ROW}
    project = RollProject(tiles=[lab_chart.draw_chart(folder / "a.png")], ticks=ticks, **levels)
    result = ftirlab.digitize_roll(project, folder / "out")
    x, y = result.spectrum().wavenumber, result.spectrum().values
    print(f"bands within {np.abs(lab_chart.band_errors(x, y)).max():.2f} cm-1")
    print(f"stated {result.axis.combined_error:.2f} cm-1")
    print(f"transmittance {rms(y - lab_chart.transmittance(x)):.2%} rms")


def drafts(folder):
    for half, files in halves().items():
        found = []
        for path in files:
            try:
                recalibrate(path, folder, {})
                found.append(table(folder / "spectrum.csv"))
            except ftirlab.InputError as error:
                print(path.name, str(error)[:100])
        print(f"{half}: {len(found)} of {len(files)} matched")
        own = np.concatenate([windows(x, y, x, 6) for x, y in map(read_draft, files)])
        print(f"  their own axes: shift {rms(own[:, 0]):.2f} rms")
        for width, least in ((6, 0.85), (3, 0.8)):
            names = ("wavenumber", "intensity", "wavenumber_uncertainty")
            spectra = [[each[name] for name in names] for each in found]
            rows = [windows(*each, width, least) for each in spectra]
            total = sum(len(windows(*each, width, -1)) for each in spectra)
            shift, sigma, at_end = np.abs(np.concatenate(rows)).T
            within = shift <= 2 * sigma
            print(
                f"  {shift.size} of {total} windows of {width} cm-1 resemble the simulation: "
                f"{within.mean():.1%} within two sigma, "
                f"{within[at_end > 0].mean():.1%} of the {at_end.sum():.0f} at the ends; shift "
                f"{rms(shift):.3f} rms, at most {shift.max():.2f}; sigma {np.median(sigma):.3f}"
            )


def cuts():
    """A piece is cut out of each draft. The axis of the whole draft is the right answer."""
    random = np.random.default_rng(4)
    for half, files in halves().items():
        counts = Counter()
        for old, intensity in map(read_draft, files):
            matcher = Matcher(RollProject(range=(old[0], old[-1])), is_picture=False)
            at, cut = old[0] + np.ptp(old) * random.uniform(0.2, 0.8), random.uniform(0.5, 2)
            kept = (old < at) | (old > at + cut)
            try:
                whole = matcher.axis(old, intensity)
            except NoMatchError:
                continue
            counts["whole"] += 1
            counts["whole, taken for cut"] += any(w.code == "axis-stepped" for w in whole.warnings)
            try:
                axis = matcher.axis((old - cut * (old > at))[kept], intensity[kept])
            except NoMatchError:
                counts["refused"] += 1
                continue
            beyond = np.abs(axis.wavenumber - whole.wavenumber[kept]) > 3 * axis.uncertainty
            if any(each.code == "axis-stepped" for each in axis.warnings):
                counts["named"] += 1
            else:
                counts["missed" if beyond.mean() > 0.05 else "95 % within three sigma"] += 1
        print(f"{half}: {dict(counts)}")


def pieces(count_each=20):
    """Random pieces of measured spectra on a known, wandering axis. Every point is judged."""
    random = np.random.default_rng(19)
    for name, (lowest, highest) in WIDE_SOLAR.items():
        whole = round_trip.known_spectrum(real_data() / "solar" / name, (lowest, highest), 0.25)
        errors, sigmas = [], []
        for _ in range(count_each):
            span = random.uniform(15, 60)
            low = random.uniform(lowest + 2, highest - span - 2)
            along = np.linspace(0, 1, round(span / 0.02))
            turns = span / random.uniform(8, 25)
            wobble = 0.05 * np.sin(2 * np.pi * (turns * along + random.uniform()))
            true = low + span * along + random.uniform(-2, 2) * along * (1 - along) + wobble
            drawn = np.interp(true, whole.wavenumber, whole.values)
            drawn = drawn / drawn.max() + random.normal(0, 0.005, drawn.size)
            rough = tuple(true[[0, -1]] + random.uniform(-2, 2, 2))
            with suppress(NoMatchError):
                axis = Matcher(RollProject(range=rough)).axis(along * 1e4, drawn)
                errors.append(np.abs(axis.wavenumber - true))
                sigmas.append(axis.uncertainty)
        error, sigma = np.concatenate(errors), np.concatenate(sigmas)
        print(
            f"{name[:6]}: {len(errors)} of {count_each} matched; {np.mean(error < 2 * sigma):.1%} "
            f"of the points within two sigma, {np.mean(error < 3 * sigma):.1%} within three; error "
            f"{rms(error):.3f} rms, at most {error.max():.2f}; sigma {np.median(sigma):.3f}"
        )


def wrong(trials_each=12):
    """Each draft as a picture, with ranges that are 10 to 70 cm-1 off, and with any range."""
    random = np.random.default_rng(1)
    for half, files in halves().items():
        matched = 0
        for path, trial in product(files, range(trials_each)):
            old, intensity = read_draft(path)
            near = random.choice([-1, 1]) * random.uniform(10, 70)
            shift = near if trial % 2 else random.uniform(520, 4850) - old[0]
            with suppress(NoMatchError):
                project = RollProject(range=(old[0] + shift, old[-1] + shift))
                axis = Matcher(project).axis(old, intensity)
                if np.median(np.abs(axis.wavenumber - old)) > 2:  # else it found the true place
                    matched += 1
                    print(path.name, f"matches {shift:+.1f} cm-1 away")
        print(f"{half}: {matched} wrong matches in {len(files) * trials_each} trials")


if __name__ == "__main__":
    run_parts([real, solar, formats, chart, drafts, cuts, pieces, wrong])
