"""The practical on real files, and gas retrieval on spectra from HITRAN. Needs ../shared/data."""

from measuring import run_parts  # isort: skip

from analysis.test_gas import PATH, SHAPES, hitran_depth, pair
from support import real_data

import ftirlab


def practical():
    lab = real_data() / "emission/lab"
    analysis = ftirlab.analyze("lab-report", folder=lab)
    results, calibrated = analysis.results, analysis.pipeline.conclusions()["calibration"]
    for row in results["calibration"]["blackbodies"]:
        print(f"Left out, {row['state']['temperature']} K: {row['error']:+.2f} K")
    for name, result in {**results["gas"]["samples"], "together": results["gas"]}.items():
        print(f"{name}: {ftirlab.Estimate(**result['column'])}", end=" at ")
        print(ftirlab.Estimate(**result["gas_temperature"]))
    names = ("G4_STOMACH_EMPTYBUCKET.0.dpt", "G4_STOMACH.0.dpt")
    empty = [calibrated.calibration.apply(ftirlab.read(lab / name)) for name in names]
    print(f"empty cell: {ftirlab.retrieve_gas([empty], 0.26).column}")


def field():
    def kelvin(calibration, data):
        part = calibration.apply(data).crop((850, 1000))
        return ftirlab.brightness_temperature(part.wavenumber, part.values).mean()

    sets = real_data() / "other_labs/dp_field"
    for folder in sorted(sets.iterdir()):
        ours, makers = (
            ftirlab.calibrate([read(path) for path in sorted(folder.glob("*bb"))])
            for read in (ftirlab.read_raw, ftirlab.read)
        )
        for path in (*folder.glob("*.sam"), *folder.glob("*.dwr")):
            expected = kelvin(makers, ftirlab.read(path))
            error = kelvin(ours, ftirlab.read_raw(path)) - expected
            print(f"{path.name}: {expected:.2f} K by the maker's spectra, ours {error:+.3f} K")
    six = ftirlab.calibrate([*map(ftirlab.read_raw, sorted(sets.glob("2013_06_20*/*bb")))])
    print("Left out:", ", ".join(f"{row.error:+.3f}" for row in six.blackbodies), "K")


def hitran():
    for behind in (255, 305, 330):
        for column in (100, 300, 1000, 5000):
            depth = hitran_depth(column)
            found = [
                ftirlab.retrieve_gas([pair(depth, behind, shape=shape)], PATH) for shape in SHAPES
            ]
            errors = " ".join(f"{each.column.value / column - 1:+.1%}" for each in found)
            print(f"Background {behind} K, {column} ppm m: {errors}")


if __name__ == "__main__":
    run_parts([practical, field, hitran])
