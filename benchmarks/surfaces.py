"""Emissivity and temperature of other labs' rocks and field surfaces. Needs ../shared/data."""

from measuring import run_parts  # isort: skip

import tempfile
from pathlib import Path

from analysis import test_real_surfaces as real
from support import invoke

from ftirlab import Estimate


def _compare(names, beside):
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            found, kelvin, emissivity = beside(name, Path(folder))
        print(f"{name}: {Estimate(**found['temperature'])}, off by {kelvin:+.2f} K", end="; ")
        print(f"emissivity off by {emissivity:.4f}", *(each["code"] for each in found["notices"]))


def rocks():
    _compare(real.ROCKS, real.beside_its_owner)


def rebuilt_rocks():
    _compare(real.OTHER_ROCKS, real.beside_its_owner)


def rocks_with_the_owners_blackbodies():
    def beside(name, folder):
        return real.beside_its_owner(name, folder, "--emissivity", real.OWNERS_BLACKBODY)

    _compare(real.ROCKS | real.OTHER_ROCKS, beside)


def field():
    _compare(real.FIELD, real.beside_the_trial)
    with tempfile.TemporaryDirectory() as folder:
        sample, sky = real.field_arguments(real.SHINY, Path(folder))
        print(invoke("emissivity", *sample, *sky, "-o", Path(folder, "e.csv")).stderr)


if __name__ == "__main__":
    run_parts([rocks, rebuilt_rocks, rocks_with_the_owners_blackbodies, field])
