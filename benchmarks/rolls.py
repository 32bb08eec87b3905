"""The digitizer's accuracy, on ../shared/data. Arguments name the parts: real, solar, drafts."""

from measuring import run_parts  # isort: skip

import numpy as np
import real_roll
from real_roll import rms, table, window_shifts
from support import real_data

import ftirlab
from ftirlab.jobs import round_trip
from ftirlab.jobs.recalibrating import recalibrate
from ftirlab.rolls.project import RollProject

SOLAR = {
    "bremen_20100418_800-1200.t15asc.gz": [(1120, 1160), (930, 970)],
    "thule_20190414_750-1350.bnr.gz": [(1100, 1150), (1170, 1220)],
    "jungfraujoch_20121201_785-807.t15asc": [(785.5, 806.5)],
}


def real(folder):
    for name, tiles in (
        ("as it is", [real_roll.real_scan()]),
        ("cut", real_roll.mirrored_tiles(folder)),
    ):
        ftirlab.digitize_roll(RollProject(tiles=tiles, range=(2885, 2928)), folder / name)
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


def drafts(folder):
    source = real_data() / "scans" / "jungfraujoch_1951_spectra"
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


if __name__ == "__main__":
    run_parts([real, solar, drafts])
