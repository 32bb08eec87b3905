"""Three gases in the beam of a source, from the interferograms of the full and the empty cell."""

import ftirlab
from hostile import gases
from hostile.case import Case
from hostile.lab import Lab, draw_faults, either_way, random_for

CAUSES = {
    **gases.CAUSES,
    "source drifts": set(),
    "gain changed": {"brighter-sample", "instrument-changed"},
    "non-linear detector": {"nonlinear-detector"},
}
STANDING = gases.STANDING

_PATH = 2.0  # m


def draw(seed, hostile):
    random = random_for(seed, "transmission")
    habits = {
        "resolution": float(random.choice((0.5, 1.0, 2.0, 4.0))),
        "noise": float(random.uniform(0.5, 10)),
        "talkative": bool(random.random() < 0.75),
    }
    told = random.random() < 0.5
    faults = draw_faults(random, CAUSES) if hostile else ()
    columns, named = gases.draw_filling(random, faults)
    settings = {"nonlinearity": 0.003, **gases.world_settings(random, faults)}
    if "source drifts" in faults:
        settings["gain_drift"] = either_way(random, 0.01, 0.1)
    if "gain changed" in faults:
        settings["gain_change"] = float(random.choice((0.25, 0.5, 2.0, 4.0)))
    if "non-linear detector" in faults:
        settings["nonlinearity"] = random.uniform(0.02, 0.1)
    lab = Lab(seed, source=True, mixture=columns, path_length=_PATH, **habits, **settings)
    background = lab.view(name="empty cell")
    lab.world.operate("readjust")
    lab.clock.sleep(random.uniform(0, 3600))
    if "humid air" in faults:  # as when the purge fails after the background
        gases.let_in_humid_air(lab, random.uniform(1, 30))
    lab.world.operate("fill-cell")
    measured = lab.world.cell.temperature + random.normal(0, 0.5)
    data = {
        "beams": (lab.view(name="full cell"), background),
        "named": named,
        "path": _PATH,
        "options": {"gas_temperature": measured} if told else {},
    }
    return Case(data, gases.truths_of(columns, named), faults)


def analyse(data):
    return gases.amounts(data, lambda: (ftirlab.transmittance(*data["beams"]), ()))
