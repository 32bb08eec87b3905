"""Three gases in emission: a cell in front of a warm background, a cold one, or both."""

import ftirlab
from hostile import gases
from hostile.case import Case
from hostile.lab import Lab, draw_faults, random_for

CAUSES = gases.CAUSES
STANDING = gases.STANDING

_PATH = 0.26  # m
_BLACKBODIES = (278.0, 298.0, 328.0, 353.0)
_SCENES = (("skin",), ("ice pack",), ("sky",), ("skin", "sky"))


def draw(seed, hostile):
    random = random_for(seed, "mixtures")
    habits = {
        "resolution": float(random.choice((1.0, 2.0, 4.0))),
        "noise": float(random.uniform(0.5, 2)),
    }
    scenes = _SCENES[random.integers(len(_SCENES))]
    faults = draw_faults(random, CAUSES) if hostile else ()
    columns, named = gases.draw_filling(random, faults)
    settings = gases.world_settings(random, faults)
    lab = Lab(seed, mixture=columns, path_length=_PATH, **habits, **settings)
    blackbodies = lab.blackbody_views(_BLACKBODIES)
    metres = random.uniform(2, 30) * ("humid air" in faults)
    gases.let_in_humid_air(lab, metres)
    lab.world.operate("insert-cell")
    backgrounds = [lab.view(scene, f"{scene}, empty") for scene in scenes]
    gases.let_in_humid_air(lab, metres * random.uniform(0.5, 1.5))
    lab.world.operate("fill-cell")
    samples = [lab.view(scene, f"{scene}, full") for scene in scenes]
    # Against one background, a thin gas cannot be told from its temperature.
    measured = lab.world.cell.temperature + random.normal(0, 0.5)
    data = {
        "blackbodies": blackbodies,
        "pairs": list(zip(samples, backgrounds, strict=True)),
        "named": named,
        "path": _PATH,
        "options": {"gas_temperature": measured} if len(scenes) == 1 else {},
    }
    return Case(data, gases.truths_of(columns, named), faults)


def analyse(data):
    def radiances():
        calibration = ftirlab.calibrate(data["blackbodies"])
        return [tuple(map(calibration.apply, pair)) for pair in data["pairs"]], calibration.warnings

    return gases.amounts(data, radiances)
