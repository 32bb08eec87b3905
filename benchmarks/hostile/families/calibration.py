"""Temperatures of grey surfaces, and the radiance of the sky, on an instrument with faults."""

import numpy as np

import ftirlab
from hostile.case import Case, Result, Truth, attempt
from hostile.lab import Lab, draw_faults, either_way, random_for

# The last of these offers drift, gain and aperture as causes. In 0.1.0 it named only drift.
_READJUSTED = {"instrument-changed", "gain-changed", "phase-mismatch"}
CAUSES = {
    "wandering burst": {"uncertain-alignment"},
    "burst changes sign": set(),
    "gain changed": _READJUSTED,
    "aperture changed": _READJUSTED,
    "stretched axis": set(),
    "drift": {"phase-mismatch", "old-calibration", "drift"},
    "thermometer off": {"blackbodies-disagree", "unusual-nonlinearity"},
    "humid air": {"air-in-path"},
}
STANDING = {"two-temperatures", "unchecked-nonlinearity"}
OLD_WORDING = {
    "Two temperatures cannot": "two-temperatures",
    "so nothing checks": "unchecked-nonlinearity",
    "phase does not match": "drift",
    "disagree by up to": "blackbodies-disagree",
    "non-linearity is unusual": "unusual-nonlinearity",
}

_SURFACES = ("skin", "wall", "roof", "ice pack")
_WINDOW = (850.0, 1000.0)
_TEMPERATURES = {
    2: (283, 343),
    3: (278, 313, 353),
    4: (278, 298, 328, 353),
    5: (275, 293, 313, 333, 353),
}


def draw(seed, hostile):
    random = random_for(seed, "calibration")
    count = int(random.integers(2, 6))
    habits = {
        "resolution": float(random.choice((2.0, 4.0, 8.0))),
        "kept": int(random.choice((1, 4))),
        "talkative": bool(random.random() < 0.75),
        "noise": float(random.uniform(0.5, 3)),
        "phase_jitter": float(random.uniform(0, 0.003)),
        "humidity_change": float(random.uniform(0.9, 1.1)),
        # Two blackbodies always bring a notice of non-linearity, which would excuse anything.
        "nonlinearity": 0.0 if count == 2 else float(random.uniform(0, 0.08)),
    }
    temperatures = np.array(_TEMPERATURES[count]) + random.uniform(-2, 2, count)
    wait = random.uniform(0, 3 * 3600)
    second_look = str(random.choice(("none", "earlier calibration", "repeated view")))
    faults = draw_faults(random, CAUSES) if hostile else ()
    settings = {key: value for fault in faults for key, value in _settings(fault, random).items()}
    lab = Lab(seed, **habits, **settings)
    earlier = lab.blackbody_views(temperatures) if second_look == "earlier calibration" else None
    again = temperatures[[0, -1]] if second_look == "repeated view" else ()
    views = lab.blackbody_views([*temperatures, *again])
    lab.world.operate("readjust")
    lab.clock.sleep(wait)
    known = lab.world.truth()
    scenes = {name: (lab.view(name), known["emissivities"][name]) for name in _SURFACES}
    truths = {name: Truth(known["surfaces"][name]) for name in _SURFACES}
    sky = lab.view("sky")
    # Humid air before the sky is just more sky.
    touching = tuple(fault for fault in faults if fault != "humid air")
    truths["sky"] = Truth(_mean_radiance(lab.world), touching)
    data = {
        "blackbodies": views,
        "surfaces": scenes,
        "sky": sky,
        "earlier": earlier if habits["talkative"] else None,
    }
    is_watched = second_look != "none" and habits["talkative"]
    return Case(data, truths, faults, _hidden(faults, count, is_watched))


def _settings(fault, random):
    match fault:
        case "wandering burst":
            return {"burst_wander": int(random.integers(2, 21))}
        case "burst changes sign":
            kelvin = random.uniform(290, 315)
            return {"own_emissivity": 1.0, "instrument_temperature": f"{kelvin}K"}
        case "gain changed":
            return {"gain_change": float(random.choice((0.25, 0.5, 2.0, 4.0)))}
        case "aperture changed":
            return {"aperture_change": float(random.choice((0.5, 0.75, 0.9, 1.2)))}
        case "stretched axis":
            return {"axis_stretch": either_way(random, 0.001, 0.01)}
        case "drift":
            return {"drift": either_way(random, 0.2, 1), "gain_drift": either_way(random, 0, 0.01)}
        case "thermometer off":
            body = str(random.choice(("cold", "hot")))
            return {"thermometer_errors": {body: either_way(random, 0.5, 3)}}
        case "humid air":
            return {"humid_path": random.uniform(2, 30)}
    raise ValueError(fault)


def _hidden(faults, temperatures, is_watched):
    """By how the lab works alone, and never by how large a fault is or what came of it.

    Two temperatures always fit a line, and three a curve. Drift shows only where a blackbody is
    seen twice, in files that state their time.
    """
    blind = {"thermometer off": temperatures < 4, "drift": not is_watched}
    return tuple(fault for fault in faults if blind.get(fault))


def _mean_radiance(world):
    from ftirlab_simulators.world.air import WAVENUMBER

    inside = (_WINDOW[0] <= WAVENUMBER) & (_WINDOW[1] >= WAVENUMBER)
    return float(world.radiance()[inside].mean())


def analyse(data):
    def calibrate():
        earlier = data["earlier"] and ftirlab.calibrate(data["earlier"])
        return ftirlab.calibrate(data["blackbodies"], earlier=earlier)

    return _results(calibrate, data)


def analyse_old(data):
    return _results(lambda: ftirlab.calibrate(data["blackbodies"]), data)


def _results(calibrate, data):
    try:
        calibration = calibrate()
    except ftirlab.InputError as error:
        return dict.fromkeys([*data["surfaces"], "sky"], Result(refusal=str(error)))
    results = {
        name: attempt(_temperature, calibration, *scene) for name, scene in data["surfaces"].items()
    }
    return {**results, "sky": attempt(_sky, calibration, data["sky"])}


def _temperature(calibration, view, emissivity):
    fit = ftirlab.fit_temperature(calibration.apply(view), emissivity=emissivity)
    return fit.temperature, calibration.warnings + fit.warnings


def _sky(calibration, view):
    radiance = calibration.apply(view).crop(_WINDOW)
    independent = (_WINDOW[1] - _WINDOW[0]) / (2 * view.settings.resolution)
    noise = np.nanmean(radiance.noise) / np.sqrt(independent)
    sigma = np.hypot(noise, np.linalg.norm(np.nanmean(radiance.calibration_errors, axis=1)))
    mean = ftirlab.Estimate(np.nanmean(radiance.values), sigma, radiance.unit)
    return mean, calibration.warnings + radiance.warnings
