"""Other labs' rocks and field surfaces. The values to meet are programs' results, not truths."""

import numpy as np
import pytest
from support import cli, cli_error, invoke, planck, real_data

import ftirlab

BLACKBODIES = {"igneous1": (343.78, 373.69), "metamorphic": (343.76, 373.67)}
# The set, the chamber's temperature, and the rock's by the program of Northern Arizona University.
ROCKS = {
    "001_-_Biotite_Granite": ("igneous1", 284.92, 352.42),
    "031_-_Gabbro": ("igneous1", 284.90, 350.04),
    "079_-_Mica_Schist": ("metamorphic", 285.52, 352.52),
}
# Of these, the data hold the owner's results but no raw files.
OTHER_ROCKS = {
    "002_-_Muscovite-biotite_Granite": ("igneous1", 284.85, 345.37),
    "007_-_Granodiorite": ("igneous1", 285.04, 352.08),
    "022_-_Quartz_Monzonite": ("igneous1", 284.91, 348.29),
    "025_-_Diorite": ("igneous1", 285.35, 348.88),
    "026_-_Andesite_Porphyry": ("igneous1", 284.91, 349.65),
    "029_-_Hornblende_Gabbro": ("igneous1", 284.89, 348.84),
    "090_-_Granitoid_Gneiss": ("metamorphic", 286.35, 351.31),
    "091_-_Biotite_Gneiss": ("metamorphic", 285.93, 348.55),
    "097_-_Hornblende_Gneiss": ("metamorphic", 284.26, 351.75),
    "098_-_Epidosite": ("metamorphic", 285.43, 340.77),
}
OWNERS_BLACKBODY = 0.995  # times Planck's law, with nothing reflected
# Measured by Ryan LaClair and Carl Salvaggio. The values are those of a trial program of ours.
PROBES = (850, 950, 1100, 1175)
FIELD = {
    "06_04_1435": (312.0, (0.96, 0.94, 0.73, 0.75)),
    "06_20_1238": (332.4, (0.94, 0.94, 0.94, 0.95)),
    "06_20_1247": (322.6, (0.73, 0.75, 0.76, 0.76)),
    "06_20_1315": (325.4, (0.98, 0.95, 0.73, 0.76)),
}
SHINY = "06_04_1402"


def by_its_owner(rock):
    group = (ROCKS | OTHER_ROCKS)[rock][0]
    return ftirlab.read(real_data(f"other_labs/rocks_emissivity/{group}_emissivity.csv"), rock)


def rebuilt(rock):
    """The raw spectrum, by undoing the owner's arithmetic."""
    group, chamber, kelvin = (ROCKS | OTHER_ROCKS)[rock]
    raw, theirs = real_data("emission/rocks") / group, by_its_owner(rock)
    (x, warm), (_, hot) = (
        np.loadtxt(raw / name, delimiter=",").T for name in ("bbwarm.CSV", "bbhot.CSV")
    )
    emissivity = np.interp(x, theirs.wavenumber, theirs.values)
    radiance = emissivity * planck(x, kelvin) + (1 - emissivity) * planck(x, chamber)
    low, high = (OWNERS_BLACKBODY * planck(x, each) for each in BLACKBODIES[group])
    return np.column_stack([x, warm + (hot - warm) * (radiance - low) / (high - low)])


def rock_arguments(rock, folder, *calibrating):
    group, chamber, _ = (ROCKS | OTHER_ROCKS)[rock]
    raw = real_data("emission/rocks") / group
    views = zip(("bbwarm.CSV", "bbhot.CSV"), BLACKBODIES[group], strict=True)
    stated = [f"{raw / name}={each}K" for name, each in views]
    cli("calibrate", *stated, *calibrating, "-o", folder / "cal.h5")
    file = (raw if rock in ROCKS else folder) / f"{rock}.CSV"
    if rock in OTHER_ROCKS:
        np.savetxt(file, rebuilt(rock), delimiter=",")
    return file, "-c", folder / "cal.h5", "--surroundings", f"{chamber}K"


def beside_its_owner(rock, folder, *calibrating):
    """Our result, and how far its temperature and its emissivity (rms) are from the owner's."""
    kelvin = (ROCKS | OTHER_ROCKS)[rock][2]
    arguments = (
        *rock_arguments(rock, folder, *calibrating),
        "--highest",
        1,
        "-o",
        folder / "e.csv",
    )
    (found,) = cli("emissivity", *arguments)["results"]
    ours = ftirlab.read(folder / "e.csv").crop((400, 1400))
    theirs = by_its_owner(rock)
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
def test_the_owners_blackbody_explains_the_offset_from_the_owner(rock):
    file = real_data("emission/rocks") / ROCKS[rock][0] / f"{rock}.CSV"
    x, real = np.loadtxt(file, delimiter=",").T
    error = (rebuilt(rock)[:, 1] / real - 1)[(x > 400) & (x < 1400)]
    assert np.sqrt(np.mean(error**2)) < (1 - OWNERS_BLACKBODY) / 3


@pytest.mark.parametrize("rock", ROCKS | OTHER_ROCKS)
def test_a_rock_agrees_with_its_owner(tmp_path, rock):
    found, kelvin, emissivity = beside_its_owner(rock, tmp_path)
    assert abs(kelvin) < 0.4
    assert emissivity < 0.006
    assert 1225 < found["highest_at"] < 1375
    assert not [each for each in found["notices"] if each["source"] == "emissivity"]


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


@pytest.mark.parametrize("name", ["06_04_1435", "06_20_1315"])
def test_sand_in_the_field_is_not_taken_to_lie_in_a_room(tmp_path, name):
    sample, _ = field_arguments(name, tmp_path)
    document = cli("emissivity", *sample, "--surroundings", "25C", "-o", tmp_path / "e.csv")
    assert "reflects-a-sky" in {each["code"] for each in document["notices"]}


def test_the_shiny_surface_is_refused(tmp_path):
    sample, sky = field_arguments(SHINY, tmp_path)
    assert "is shiny" in cli_error("emissivity", *sample, *sky, "-o", tmp_path / "e.csv")
