"""The digitizer. Arguments name the parts: real, solar, drafts, speed, huge.

The first three need ../shared/data. The last writes 3 GB of temporary files.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))

import cv2
import numpy as np
import psutil
import real_roll
import tifffile
from real_roll import rms, table, window_shifts
from support import DATA, FTIRLAB

import ftirlab
from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import built_in_reference
from ftirlab.workflows import round_trip
from ftirlab.workflows.recalibrating import recalibrate
from ftirlab_simulators.paper_roll import PaperRoll

SOLAR = {
    "bremen_20100418_800-1200.t15asc.gz": [(1120, 1160), (930, 970)],
    "thule_20190414_750-1350.bnr.gz": [(1100, 1150), (1170, 1220)],
    "jungfraujoch_20121201_785-807.t15asc": [(785.5, 806.5)],
}


def real(folder):
    for name, tiles in (("as it is", [real_roll.SCAN]), ("cut", real_roll.mirrored_tiles(folder))):
        ftirlab.digitize_roll(RollProject(tiles=tiles, range=(2885, 2928)), folder / name)
        lines, modern = real_roll.errors_of_the_scan(folder / name)
        print(f"{name}: {lines:.3f} cm-1 from the seven lines, {modern:.3f} from the modern one")


def solar(folder):
    for name, bands in SOLAR.items():
        for band in bands:
            truth = round_trip.known_spectrum(DATA / "solar" / name, band, 0.25)
            project = RollProject(range=(band[0] + 1.5, band[1] - 1))
            pens = round_trip.PEN_WIDTHS if band == (1120, 1160) else [9]
            for reference in (None, DATA / "solar" / name):
                chosen = project.changed(reference=reference)
                for trip in round_trip.round_trips(
                    truth, chosen, folder, pens if reference else [9]
                ):
                    errors = f"{trip.intensity_error:.2%}, {trip.wavenumber_error:.4f} cm-1"
                    where = name[:6], band, "itself" if reference else "built-in"
                    print(*where, trip.pen_width, trip.method, trip.failure or errors)


def drafts(folder):
    source = DATA / "scans" / "jungfraujoch_1951_spectra"
    with np.load(source / "simulated.npz") as stored:
        reference = stored["simulated_wn"], stored["simulated_in"]
    before, after, files = [], [], sorted(source.glob("*.dat"))
    for path in files:
        try:
            recalibrate(path, folder, {})
        except ftirlab.InputError as error:
            print(path.name, error)
            continue
        old, new = ftirlab.read(path), table(folder / "spectrum.csv")
        before.append(window_shifts(old.wavenumber, old.values, reference, 6, 0.85))
        after.append(window_shifts(new["wavenumber"], new["intensity"], reference, 6, 0.85))
    print(f"{len(after)} of {len(files)} matched")
    for name, found in (("before", before), ("after", after)):
        shifts = np.abs(np.concatenate(found))
        print(
            f"{name}: median {np.median(shifts):.3f}, rms {rms(shifts):.3f}, {shifts.size} windows"
        )


def draw(path, width, height):
    """A raw TIFF, filled block by block. Returns the roll and its range."""
    band = (2850, 2850 + (width - 400) * 0.004525)
    truth = built_in_reference(*band).crop(band)
    values = truth.values / truth.values.max()
    roll = PaperRoll(truth.wavenumber, values, height=height, red_notes=10)
    image = tifffile.memmap(path, shape=(height, roll.width, 3), dtype=np.uint8, photometric="rgb")
    for left in range(0, roll.width, 2048):
        image[:, left : left + 2048] = roll.read(left, left + 2048)
    image.flush()
    return roll, band


def papers_recipe(path):
    """As described by Makkor et al., on the whole image at once. It does not calibrate."""
    image = cv2.imread(str(path))
    red = cv2.inRange(cv2.cvtColor(image, cv2.COLOR_BGR2HSV), (0, 100, 100), (10, 255, 255))
    grey = cv2.cvtColor(cv2.bitwise_and(image, image, mask=red), cv2.COLOR_BGR2GRAY)
    rows, columns = np.nonzero(cv2.GaussianBlur(grey, (13, 13), 0) > 27)
    count, total = np.bincount(columns), np.bincount(columns, rows)
    seen = np.flatnonzero(count)
    return np.interp(np.arange(image.shape[1]), seen, total[seen] / count[seen])


def timed(work):
    start = time.perf_counter(), time.process_time()
    product = work()
    return time.perf_counter() - start[0], time.process_time() - start[1], product


def speed(folder):
    roll, band = draw(folder / "roll.tif", 20_000, 4000)
    project = RollProject(tiles=[folder / "roll.tif"], range=band)

    def ours():
        with Digitizer() as digitizer:
            return digitizer.run(project).trace

    for _ in range(3):
        wall, cpu, rows = timed(lambda: papers_recipe(folder / "roll.tif"))
        our_wall, our_cpu, trace = timed(ours)
        print(
            f"the paper's {wall:.2f} s, ours with its calibration {our_wall:.2f} s: "
            f"{our_wall / wall:.1f} times, or {our_cpu / cpu:.1f} in processor time"
        )
    errors = rows - roll.row_at(np.arange(rows.size)), trace.row - roll.row_at(trace.column)
    print("rms of full scale:", *(f"{rms(each) / roll.full_scale:.2%}" for each in errors))


def huge(folder):
    for width in (17_500, 70_000):
        _, band = draw(folder / "roll.tif", width, 6000)
        options = ["--range", f"{band[0]}:{band[1]:.0f}", "-o", folder / str(width), "--json"]
        command = [*FTIRLAB, "roll", "digitize", folder / "roll.tif", *options]
        process, most, cpu = psutil.Popen(command, stdout=subprocess.DEVNULL), 0, 0
        while process.poll() is None:
            most, cpu = max(most, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.02)
        print(f"{width} x 6000: {cpu:.1f} s of processor, {most / 2**20:.0f} MiB", process.wait())


if __name__ == "__main__":
    for name in sys.argv[1:] or ["real", "solar", "drafts", "speed", "huge"]:
        with tempfile.TemporaryDirectory() as scratch:
            globals()[name](Path(scratch))
