"""Accuracy on real files and on spectra computed from HITRAN. Needs ../shared/data."""

import sys
from pathlib import Path

import numpy as np

import ftirlab

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from analysis.test_gas import PATH, SHAPES, hitran_depth, pair
from support import DATA


def opus():
    for path in sorted((DATA / "opus").glob("*.0*")):
        for block in ("sm", "rf"):
            try:
                stored, scan = ftirlab.read(path, block), ftirlab.read(path, "ig" + block)
            except ftirlab.InputError:
                continue
            error = (ftirlab.transform(scan).values - stored.values) / stored.values.max()
            print(f"{path.name} {block}: {np.sqrt(np.mean(error**2)):.1e} of the peak")


def practical():
    results = ftirlab.analyze("lab-report", folder=DATA / "emission/lab").results
    for row in results["calibration"]["blackbodies"]:
        print(f"Left out, {row['state']['temperature']} K: {row['error']:+.2f} K")
    for name, result in {**results["gas"]["samples"], "together": results["gas"]}.items():
        print(f"{name}: {ftirlab.Estimate(**result['column'])}")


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
    for name in sys.argv[1:] or ["opus", "practical", "hitran"]:
        globals()[name]()
