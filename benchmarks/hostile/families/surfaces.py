"""Surfaces that are not grey: a mineral under the sky, a warm one in a room, and a Planck fit.

The minerals are drawn from Lorentz's oscillators, with bands anywhere from 650 to 1250 cm-1.
"""

import numpy as np

import ftirlab
from hostile.case import Case, Result, Truth, attempt
from hostile.lab import Lab, draw_faults, either_way, random_for

_UNLIKE_THE_SKY = {"impossible-emissivity", "lines-remain"}
CAUSES = {
    "sky changed": _UNLIKE_THE_SKY,
    "plate is dirty": _UNLIKE_THE_SKY,
    "overcast": set(),
    "shiny": set(),
    "humid air": {"air-in-path", "highest-in-water-band"},
    "little contrast": set(),
    "never black": set(),
    "taken for grey": {"not-grey", "not-a-blackbody"},
}
STANDING = set()
OLD_WORDING = {"is not a blackbody": "not-a-blackbody"}

_OUTDOORS = ("sky changed", "plate is dirty", "overcast", "shiny", "humid air")
_INDOORS = ("little contrast", "never black", "humid air")
_PLANCK = ("taken for grey", "humid air")
_PROBE = (1090.0, 1110.0)  # cm-1: where an emissivity is compared
_PLATE_EMISSIVITY = 0.05


class _Scenes:
    """Takes the place of the world's sand and plate."""

    def __init__(self, radiances):
        self.SCENES, self._radiances = tuple(radiances), radiances

    def radiance(self, scene, sky):
        return self._radiances[scene]


def draw(seed, hostile):
    from ftirlab_simulators.world.air import WAVENUMBER, sky_radiance
    from ftirlab_simulators.world.outdoors import reflecting

    random = random_for(seed, "surfaces")
    faults = draw_faults(random, CAUSES) if hostile else ()

    def either(fault, faulty, sound):
        return random.uniform(*(faulty if fault in faults else sound))

    lab = Lab(
        seed,
        resolution=float(random.choice((1.0, 2.0, 4.0))),
        scans=64,
        noise=float(random.uniform(0.5, 2)),
        humid_path=either("humid air", (1, 5), (0, 0)),
    )
    views = lab.blackbody_views(np.array((278, 298, 328, 353)) + random.uniform(-2, 2, 4))
    air, humidity = random.uniform(274, 300), random.uniform(0.4, 1.2)
    cloud = either("overcast", (0.7, 1), (0, 0.2))
    change = either_way(random, *((0.1, 0.4) if "sky changed" in faults else (0, 0.03)))
    sky, later = (
        (1 - cloud) * sky_radiance(air, each) + cloud * ftirlab.planck(WAVENUMBER, air - 5)
        for each in (humidity, humidity * (1 + change))
    )
    plate = _PLATE_EMISSIVITY + either("plate is dirty", (0.03, 0.1), (-0.01, 0.01))
    room = ftirlab.planck(WAVENUMBER, lab.world.room)
    soil = _mineral(random, random.uniform(0.1, 0.5)) * either("shiny", (0.03, 0.4), (0.9, 1))
    rock = _mineral(random, random.uniform(0.1, 0.6)) * either(
        "never black", (0.9, 0.97), (0.97, 1)
    )
    paint = _mineral(random, 10 ** random.uniform(-2, -0.5))
    kelvin = {
        "soil": air + random.uniform(0, 30),
        "rock": lab.world.room + either("little contrast", (-3, 3), (25, 60)),
        "paint": air + random.uniform(5, 30),
    }
    lab.world.outdoors = _Scenes(
        {
            "plate": reflecting(plate, air + random.normal(), later),
            "soil": reflecting(soil, kelvin["soil"], sky),
            "rock": reflecting(rock, kelvin["rock"], room),
            "paint": reflecting(paint, kelvin["paint"], sky),
        }
    )
    data = {name: lab.view(name) for name in lab.world.outdoors.SCENES}
    known = None if "taken for grey" in faults else ftirlab.Spectrum(WAVENUMBER[::30], paint[::30])
    data |= {"blackbodies": views, "air": air, "emissivity of the paint": known}
    probe = (_PROBE[0] <= WAVENUMBER) & (_PROBE[1] >= WAVENUMBER)

    def truth(value, touching):
        return Truth(float(value), tuple(each for each in faults if each in touching))

    truths = {
        "soil": truth(kelvin["soil"], _OUTDOORS),
        "soil's emissivity": truth(soil[probe].mean(), _OUTDOORS),
        "rock": truth(kelvin["rock"], _INDOORS),
        "rock's emissivity": truth(rock[probe].mean(), _INDOORS),
        "paint": truth(kelvin["paint"], (*_PLANCK, "sky changed", "plate is dirty")),
    }
    # In a room, a surface that is nowhere black looks just like a cooler one that is.
    return Case(data, truths, faults, hidden=("never black",))


def _mineral(random, escaping):
    from ftirlab_simulators.world.outdoors import mineral

    oscillators = [(random.uniform(900, 1120), random.uniform(0.2, 0.7), random.uniform(10, 60))]
    oscillators += [
        (random.uniform(650, 1200), random.uniform(0.005, 0.08), random.uniform(8, 30))
        for _ in range(random.integers(0, 4))
    ]
    return 1 - escaping * mineral(oscillators, random.uniform(2.2, 2.8))


def analyse(data):
    calibration = ftirlab.calibrate(data["blackbodies"])
    seen = {name: calibration.apply(data[name]) for name in ("plate", "soil", "rock", "paint")}
    sky = ftirlab.sky_from_plate(seen["plate"], data["air"], _PLATE_EMISSIVITY)
    known = data["emissivity of the paint"]
    stated = {"emissivity": known, "surroundings": sky} if known else {}
    return {
        **_both("soil", calibration, seen["soil"], sky),
        **_both("rock", calibration, seen["rock"], 293.15, highest=1.0),
        "paint": attempt(_planck_fit, calibration, seen["paint"], stated),
    }


def analyse_old(data):
    """All that 0.1.0 can do is a Planck fit, which takes every emissivity as 1."""
    calibration = ftirlab.calibrate(data["blackbodies"])
    results = {
        name: attempt(_planck_fit, calibration, calibration.apply(data[name]), {})
        for name in ("soil", "rock", "paint")
    }
    absent = Result(refusal="0.1.0 finds no spectral emissivity.")
    return results | dict.fromkeys(("soil's emissivity", "rock's emissivity"), absent)


def _both(name, calibration, *arguments, **options):
    names = (name, f"{name}'s emissivity")
    try:
        found = ftirlab.retrieve_emissivity(*arguments, **options)
    except ftirlab.InputError as error:
        return dict.fromkeys(names, Result(refusal=str(error)))
    warnings, probe = calibration.warnings + found.warnings, found.emissivity.crop(_PROBE)
    emissivity = Result(refusal="It is masked there.")
    if probe.valid.all():
        emissivity = Result.of(
            ftirlab.Estimate(probe.values.mean(), probe.noise.mean(), ""), warnings
        )
    return dict(zip(names, (Result.of(found.temperature, warnings), emissivity), strict=True))


def _planck_fit(calibration, radiance, stated):
    fit = ftirlab.fit_temperature(radiance, **stated)
    return fit.temperature, calibration.warnings + fit.warnings
