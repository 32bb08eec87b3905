"""One granule from its Level 1B file to its Level 1C file, as a job of a batch."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.airs.granule import Granule, read_granule
from ftirlab.airs.level1c import level1c_parts
from ftirlab.airs.model import AirsModel
from ftirlab.airs.overview import Overview
from ftirlab.airs.own_model import learn_from
from ftirlab.airs.product import writing_level1c
from ftirlab.airs.properties import read_baseline, read_properties
from ftirlab.airs.screening import AirsLimits
from ftirlab.airs.shift import ShiftCoefficients, read_shift_coefficients
from ftirlab.analysis.cleaning.flags import Tally
from ftirlab.core.errors import InputError
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.json_text import to_json
from ftirlab.core.notice import Notice
from ftirlab.core.writing import require_replaceable, write_bytes
from ftirlab.jobs.batch import Job
from ftirlab.jobs.batch.receipts import fingerprint
from ftirlab.physics.airs_channels import l1c_wavenumbers

_RECEIPT = "ftirlab_inputs"


@dataclass(frozen=True)
class GranuleRecipe:
    """How to process granules. It names files, so that it is small enough to send to workers.

    Without a ``model``, each granule is cleaned by what it teaches itself.
    """

    model: Path | None
    limits: AirsLimits
    properties: Path | None = None
    baseline: Path | None = None
    shift: bool = False
    shift_coefficients: Path | None = None
    picture: bool = True

    @classmethod
    def of(cls, **choices: Any) -> "GranuleRecipe":
        """With paths that hold in any working folder."""
        choices |= {key: each.absolute() for key, each in choices.items() if isinstance(each, Path)}
        return cls(**choices)

    def check(self) -> list[str]:
        """Open every file, so that a wrong one is refused before any granule. Gives warnings."""
        model, tables = _load(self, self.fingerprint())
        warnings = [
            each for part in (model, tables["properties"]) if part for each in part.warnings
        ]
        if self.shift and not (self.shift_coefficients or (model and model.shift)):
            warnings.append(
                Notice(
                    "No model or table gives shift coefficients, so a plain spline shifts.",
                    code="no-shift-coefficients",
                    source="airs",
                )
            )
        return warnings

    def fingerprint(self, *sources: Path) -> str:
        return fingerprint({**vars(self), "picture": None}, *sources)


@lru_cache(maxsize=1)
def _load(recipe: GranuleRecipe, state_of_files: str) -> tuple[AirsModel | None, dict[str, Any]]:
    model, shift = AirsModel.load(recipe.model) if recipe.model else None, None
    if recipe.shift_coefficients:
        shift = read_shift_coefficients(recipe.shift_coefficients)
    elif recipe.shift:
        shift = (model.shift if model else None) or ShiftCoefficients.spline_only()
    return model, {
        "properties": read_properties(recipe.properties) if recipe.properties else None,
        "baseline": read_baseline(recipe.baseline) if recipe.baseline else None,
        "shift": shift,
    }


def job_for(granule: Path, folder: Path) -> Job:
    return Job(granule, folder / f"{granule.name.removesuffix('.hdf')}.l1c.nc")


def convert_granule(source: Path, target: Path, recipe: GranuleRecipe) -> dict[str, Any]:
    require_replaceable(target)
    given, tables = _load(recipe, recipe.fingerprint())
    granule = read_granule(source)
    if given and given.simulated and not granule.simulated:
        raise InputError(
            f"{recipe.model} was trained on simulated scenes, whose lines are made up, and "
            f"{source} is not simulated. Leave out -m, or train a model on real granules."
        )
    model = given or learn_from(granule, recipe.limits)
    parts = level1c_parts(granule, model, recipe.limits, **tables)
    done, overview = Tally(l1c_wavenumbers()), Overview(granule["state"].shape)
    with writing_level1c(target, granule) as file:
        for part in parts:
            file.add(part)
            done.add(part.reason, part.verdict, part.doubt)
            if recipe.picture:
                overview.add(part)
        warnings = [*granule.warnings, *_about_made_up_lines(granule, model), *done.warnings]
        named = {key: getattr(value, "name", value) for key, value in vars(recipe).items()}
        file.describe(
            {
                "input": source.name + (" (simulated)" if granule.simulated else ""),
                "settings": to_json(named),
                "warnings": "\n".join([*model.warnings, *warnings]) or "none",
                _RECEIPT: recipe.fingerprint(source.absolute()),
            }
        )
        if recipe.picture:  # first, since the netCDF file marks the job as finished
            from ftirlab.report.airs import quick_look

            write_bytes(_picture(target), quick_look(overview, granule))
    if not given:  # the warnings of a given model are told once for the whole batch
        warnings = [*model.warnings, *warnings]
    picture = _picture(target).name if recipe.picture else None
    return {**done.to_json(), "picture": picture, "warnings": warnings}


def _about_made_up_lines(granule: Granule, model: AirsModel) -> list[str]:
    text = (
        "The granule is simulated, and its made-up lines are not those that the gap weights know. "
        "Its gap channels can be many kelvin off, as their uncertainty says."
    )
    applies = granule.simulated and not model.simulated_gaps
    return [Notice(text, code="simulated-lines", source="airs")] if applies else []


def is_converted(job: Job, recipe: GranuleRecipe) -> bool:
    """From this granule, with this model and these settings."""
    try:
        with open_hdf5(job.target, "r") as file:
            made = np.asarray(file.attrs[_RECEIPT]).astype(str).item()
    except (OSError, KeyError):
        return False
    pictured = not recipe.picture or _picture(job.target).exists()
    return pictured and bool(made == recipe.fingerprint(job.source.absolute()))


def describe(summary: dict[str, Any]) -> str:
    each = sum(summary["replaced"].values()) / summary["spectra"]
    flagged = sum(summary["flagged"].values())
    return f"{summary['spectra']} spectra, {each:.0f} values replaced in each, {flagged} flagged."


def _picture(target: Path) -> Path:
    return target.with_suffix(".png")
