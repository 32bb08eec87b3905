"""The tracer among notes in the pen's own ink, on ../shared/data. Arguments name the parts."""

from measuring import run_parts  # isort: skip

from collections import Counter
from functools import cache

import cv2
import numpy as np
import real_roll
from drawn_rolls import NOTES, PENS, ArraySheet, DrawnRoll, Layer
from real_roll import rms
from scipy.special import expit
from support import real_data

import ftirlab
from ftirlab.rolls.digitized import normalized
from ftirlab.rolls.pen import ZeroLevel, follow_pen, guided_by
from ftirlab.rolls.pen.shutter import flag_shutter
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import load_reference
from ftirlab.rolls.trace import Flag, Trace

BREMEN, THULE = "bremen_20100418_800-1200.t15asc.gz", "thule_20190414_750-1350.bnr.gz"
# Each is drawn from the first site's spectrum, and guided by the second's.
BANDS = [
    *((BREMEN, THULE, low) for low in (1090, 1125, 1160)),
    *((THULE, BREMEN, low) for low in (1105, 1140, 1165)),
]
SPAN, COLUMNS = 30, 4200  # cm-1, px
TUNING, HELD_OUT = range(100), range(7100, 7130)
WRONG = 0.05  # of full scale


@cache
def solar(name, low):
    return load_reference(real_data(f"solar/{name}"), low - 1, low + SPAN + 1, 0.25)


def drawn(seed, kinds=tuple(NOTES), count=10):
    """A roll, the wavenumber of each column, and another site's spectrum."""
    random = np.random.default_rng(seed)
    site, other, low = BANDS[random.integers(len(BANDS))]
    wavenumber, spectrum = np.linspace(low, low + SPAN, COLUMNS), solar(site, low)
    signal = np.interp(wavenumber, spectrum.wavenumber, spectrum.values)
    notes, width = random.choice(kinds, count), random.uniform(3.5, 7)
    roll = DrawnRoll(signal / signal.max(), notes, seed, PENS[seed % len(PENS)], width)
    return roll, wavenumber, solar(other, low)


class Score:
    def __init__(self):
        self.errors, self.points = [], Counter()

    def add(self, trace, roll):
        """By the intensity that is exported, in which a wrong maximum spoils every point."""
        intensity, uncertainty = normalized(trace, ZeroLevel(roll.zero_row, 0, "known"))
        truth = (roll.zero_row - roll.row) / (roll.zero_row - roll.row.min())
        error = np.abs(intensity - truth[trace.column])
        wrong, beyond = error > WRONG, error > 3 * uncertainty
        self.errors.append(rms(error))
        kinds = {
            "flagged": trace.flag != Flag.SEEN,
            "beyond 3 sigma": beyond,
            "5 % wrong": wrong,
            "5 % wrong, beyond 3 sigma": wrong & beyond,
            "5 % wrong, beyond 3 sigma, unflagged": wrong & beyond & (trace.flag == Flag.SEEN),
            "taken for a shutter": trace.flag == Flag.SHUTTER,
        }
        self.points.update({name: int(each.sum()) for name, each in kinds.items()})
        self.points.update({"all": roll.width, "not traced": roll.width - len(error)})

    def __str__(self):
        errors, points = np.array(self.errors), self.points
        return (
            f"{len(errors)} rolls: median {np.median(errors):.2%} rms, worst {errors.max():.2%}, "
            f"{(errors > 0.01).sum()} over 1 %\n    points: "
            + "; ".join(f"{count} {name}" for name, count in points.items())
        )


def measure(seeds, **notes):
    alone, guided = Score(), Score()
    for seed in seeds:
        roll, wavenumber, reference = drawn(seed, **notes)
        try:
            trace = follow_pen(roll)
        except ftirlab.InputError as refusal:
            print(f"  refused: {refusal}")
            continue
        alone.add(trace, roll)
        guided.add(guided_by(reference, trace, wavenumber[trace.column], roll.zero_row), roll)
    print(f"  by the ink alone, {alone}\n  with the reference, {guided}")


def tuning():
    measure(TUNING)


def held_out():
    measure(HELD_OUT)


def scribbles():
    measure(range(8100, 8115), kinds=("scribble", "wave"))


def clean():
    """False alarms."""
    measure(range(9000, 9012), count=0)


def grey():
    score = Score()
    for seed in range(9100, 9106):
        roll, _, _ = drawn(seed, count=0)
        pixels = cv2.cvtColor(cv2.cvtColor(roll.pixels, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
        try:
            score.add(follow_pen(ArraySheet(pixels, roll.name)), roll)
        except ftirlab.InputError as refusal:
            print(f"  refused: {refusal}")
    print(f"  {score}")


def shutter():
    """On the rows of real spectra with black lines: as they are, and with a shutter at one end."""
    counts = Counter()
    for site, low in [(BREMEN, low) for low in range(980, 1070, 10)] + [
        (THULE, low) for low in (*range(980, 1070, 10), *range(1230, 1320, 10))
    ]:
        spectrum, column = solar(site, low), np.arange(COLUMNS)
        signal = np.interp(low + SPAN * column / COLUMNS, spectrum.wavenumber, spectrum.values)
        for name, light in (("open", 1), ("closed", expit((COLUMNS - 300 - column) / 3))):
            row = 1260 - 1000 * light * signal / signal.max()
            seen = np.zeros(COLUMNS, np.uint8)
            trace = flag_shutter(Trace(column, row, np.ones(COLUMNS), seen, (0, 0, 0), 5))
            shut = trace.flag == Flag.SHUTTER
            counts[name, "flagged" if shut.any() else "warned" if trace.warnings else "silent"] += 1
    print("  " + "; ".join(f"{a}, {b}: {count}" for (a, b), count in sorted(counts.items())))


def real_pen():
    """Notes on the real scan at 300 dpi, against its own trace without them."""
    scan = cv2.imread(str(real_roll.real_scan()), cv2.IMREAD_REDUCED_COLOR_2)[:, :4500, ::-1]
    plain, score = follow_pen(ArraySheet(scan)), Score()
    row = np.interp(np.arange(scan.shape[1]), plain.column, plain.row)
    for seed in range(9200, 9212):
        random, layer = np.random.default_rng(seed), Layer(*scan.shape[1::-1])
        layer.annotate(random, row, random.choice(tuple(NOTES), 10), plain.pen_width)
        roll = ArraySheet(layer.laid_on(scan, plain.ink))
        roll.row, roll.zero_row = row, 2200
        score.add(follow_pen(roll), roll)
    print(f"  {score}")


def real(folder):
    """Each against the undamaged scan at 600 dpi, where the shutter is open."""
    small = cv2.resize(
        cv2.imread(str(real_roll.real_scan())), None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA
    )
    cv2.imwrite(str(folder / "150_dpi.jpg"), small)
    cv2.imwrite(str(folder / "150_dpi_grey.jpg"), cv2.cvtColor(small, cv2.COLOR_BGR2GRAY))
    damaged = real_data("other_labs/damaged_rolls")
    scans = [damaged / "red_baseline.jpg", damaged / "grey.jpg", *sorted(folder.glob("*.jpg"))]
    truth = None
    for scan in (real_roll.real_scan(), *scans):
        project = RollProject(tiles=[scan], range=(2885, 2928))
        try:
            spectrum = ftirlab.digitize_roll(project, folder / scan.stem).spectrum()
        except ftirlab.InputError as refusal:
            print(f"  refused: {refusal}")
            continue
        truth, x, y = truth or spectrum, spectrum.wavenumber, spectrum.values
        error = y - np.interp(x, truth.wavenumber, truth.values)
        print(
            f"  {scan.name}: methane {y[(x > 2905) & (x < 2908)].min():.3f}, {rms(error):.2%} rms, "
            f"{np.mean(np.abs(error) > 3 * spectrum.noise):.1%} beyond 3 sigma, to {x[-1]:.2f} cm-1"
        )


if __name__ == "__main__":
    run_parts([real, real_pen, tuning, held_out, scribbles, clean, grey, shutter])
