"""Other labs' rocks and field surfaces. The values to meet are programs' results, not truths."""

import numpy as np
import pytest
from support import cli, cli_error, invoke, real_data

import ftirlab

BLACKBODIES = {"igneous1": (343.78, 373.69), "metamorphic": (343.76, 373.67)}
# The set, the chamber's temperature, and the rock's by the program of Northern Arizona University.
ROCKS = {
    "001_-_Biotite_Granite": ("igneous1", 284.92, 352.42),
    "031_-_Gabbro": ("igneous1", 284.90, 350.04),
    "079_-_Mica_Schist": ("metamorphic", 285.52, 352.52),
}
# Measured by Ryan LaClair and Carl Salvaggio. The values are those of a trial program of ours.
PROBES = (850, 950, 1100, 1175)
FIELD = {
    "06_04_1435": (312.0, (0.96, 0.94, 0.73, 0.75)),
    "06_20_1238": (332.4, (0.94, 0.94, 0.94, 0.95)),
    "06_20_1247": (322.6, (0.73, 0.75, 0.76, 0.76)),
    "06_20_1315": (325.4, (0.98, 0.95, 0.73, 0.76)),
}
SHINY = "06_04_1402"


def rock_arguments(rock, folder):
    group, chamber, _ = ROCKS[rock]
    raw = real_data("emission/rocks") / group
    views = zip(("bbwarm.CSV", "bbhot.CSV"), BLACKBODIES[group], strict=True)
    cli("calibrate", *(f"{raw / name}={each}K" for name, each in views), "-o", folder / "cal.h5")
    return raw / f"{rock}.CSV", "-c", folder / "cal.h5", "--surroundings", f"{chamber}K"


def beside_its_owner(rock, folder):
    """Our result, and how far its temperature and its emissivity (rms) are from the owner's."""
    group, _, kelvin = ROCKS[rock]
    arguments = (*rock_arguments(rock, folder), "--highest", 1, "-o", folder / "e.csv")
    (found,) = cli("emissivity", *arguments)["results"]
    ours = ftirlab.read(folder / "e.csv").crop((400, 1400))
    theirs = ftirlab.read(real_data(f"other_labs/rocks_emissivity/{group}_emissivity.csv"), rock)
    difference = ours.values - np.interp(ours.wavenumber, theirs.wavenumber, theirs.values)
    return found, found["temperature"]["value"] - kelvin, np.sqrt(np.mean(difference**2))


def field_arguments(name, folder):
    """The sample with its calibration, and the plate."""
    files = {path.suffix: path for path in real_data(f"other_labs/dp_field/2013_{name}").iterdir()}
    views = [ftirlab.read_raw(files[each]) for each in (".cbb", ".wbb")]
    stated = [(view, view.metadata["blackbody_temperature"]) for view in views]
    ftirlab.calibrate(stated).save(folder / "cal.h5")
    return (files[".sam"], "-c", folder / "cal.h5"), ("--sky", files[".dwr"])


def beside_the_trial(name, folder):
    """Our result, and how far its temperature and, at worst, its emissivity are off."""
    kelvin, emissivities = FIELD[name]
    sample, sky = field_arguments(name, folder)
    (found,) = cli("emissivity", *sample, *sky, "-o", folder / "e.csv")["results"]
    ours = ftirlab.read(folder / "e.csv")
    difference = np.interp(PROBES, ours.wavenumber, ours.values) - emissivities
    return found, found["temperature"]["value"] - kelvin, np.abs(difference).max()


@pytest.mark.parametrize("rock", ROCKS)
def test_a_rock_agrees_with_its_owner(tmp_path, rock):
    found, kelvin, emissivity = beside_its_owner(rock, tmp_path)
    assert abs(kelvin) < 0.4
    assert emissivity < 0.006
    assert 1225 < found["highest_at"] < 1375


@pytest.mark.parametrize("rock", ROCKS)
def test_a_rock_cannot_be_fitted_as_grey_and_is_told_why(tmp_path, rock):
    result = invoke("temperature", *rock_arguments(rock, tmp_path), "--emissivity", "fit")
    assert "is not grey" in result.stderr


@pytest.mark.parametrize("name", FIELD)
def test_a_surface_in_the_field(tmp_path, name):
    _, kelvin, emissivity = beside_the_trial(name, tmp_path)
    assert abs(kelvin) < 2
    assert emissivity < 0.03


@pytest.mark.parametrize("name", FIELD)
def test_a_planck_fit_in_the_field_is_doubted(tmp_path, name):
    doubts = cli("temperature", *field_arguments(name, tmp_path)[0])["notices"]
    assert {"not-grey", "not-a-blackbody"} & {each["code"] for each in doubts}


def test_the_shiny_surface_is_refused(tmp_path):
    sample, sky = field_arguments(SHINY, tmp_path)
    assert "is shiny" in cli_error("emissivity", *sample, *sky, "-o", tmp_path / "e.csv")
