"""What the families of gases share: the filling, its references, and the faults of both."""

from pathlib import Path

import numpy as np

import ftirlab
from hostile.case import Result, Truth
from hostile.lab import either_way

CAUSES = {
    "unnamed gas": {"unexplained-residual"},
    "humid air": {"unexplained-residual"},
    "stretched axis": {"axis-corrected"},
    "wandering burst": {"phase-mismatch", "uncertain-alignment"},
}
# Each says something true of a healthy lab's gases.
STANDING = {"saturated", "unresolved-saturation"}

_COLUMNS = {"NH3": (20, 1000), "Vapour A": (10, 200), "Vapour B": (50, 1000)}  # ppm m
_REFERENCES = Path(__file__).parents[2] / "configs" / "references"
_ABSENT = 0.15  # how often a named gas is not there


def draw_filling(random, faults):
    """The columns, and the names that the analysis is given. An unnamed gas is always there."""
    named = list(_COLUMNS)
    unnamed = named.pop(random.integers(len(named))) if "unnamed gas" in faults else None
    columns = {
        name: float(np.exp(random.uniform(*np.log(limits)))) for name, limits in _COLUMNS.items()
    }
    absent = [name for name in columns if random.random() < _ABSENT and name != unnamed]
    return columns | dict.fromkeys(absent, 0.0), named


def world_settings(random, faults):
    settings = {}
    if "stretched axis" in faults:
        settings["axis_stretch"] = either_way(random, 0.001, 0.02)
    if "wandering burst" in faults:
        settings["burst_wander"] = int(random.integers(2, 21))
    return settings


def let_in_humid_air(lab, metres):
    lab.world.settings = lab.world.settings.model_copy(update={"humid_path": metres})


def truths_of(columns, named):
    return {name: Truth(columns[name]) for name in named}


def amounts(data, make_views):
    """``make_views`` gives what `ftirlab.retrieve_gas` takes, and the warnings of getting there."""
    references = [_reference(name) for name in data["named"]]
    try:
        views, warnings = make_views()
        result = ftirlab.retrieve_gas(views, data["path"], reference=references, **data["options"])
    except ftirlab.InputError as error:
        return dict.fromkeys(data["named"], Result(refusal=str(error)))
    return {
        name: Result.of(result.gases[name].column, [*warnings, *result.warnings])
        for name in data["named"]
    }


def _reference(name):
    if name == "NH3":
        return ftirlab.ammonia_lines()
    return ftirlab.read_reference(_REFERENCES / f"{name.lower().replace(' ', '-')}.jdx")
