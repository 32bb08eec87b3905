"""A cleaning model of the channels of AIRS, with the tables that Level 1C adds to it."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.airs.first_pass import ComputedLines, with_dead_channels
from ftirlab.airs.gaps import GapWeights
from ftirlab.airs.shift import ShiftCoefficients
from ftirlab.airs.shipped import shipped_gap_weights, shipped_lines
from ftirlab.analysis.cleaning.flags import POOR_FILL
from ftirlab.analysis.cleaning.model import (
    KIND,
    VERSION,
    CleaningModel,
    channel_places,
    read_arrays,
    write_arrays,
)
from ftirlab.core.arrays import rms
from ftirlab.core.errors import InputError
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.json_text import to_json
from ftirlab.core.notice import Notice, warnings_from_json, warnings_to_json
from ftirlab.core.stored import open_stored
from ftirlab.core.writing import replacing
from ftirlab.physics.airs_channels import l1b_wavenumbers

# The warnings that the first pass answers. By their words: those in a file of 0.1.0 have no codes.
_OUTDATED = ("only interpolated", "too long to interpolate")


@dataclass(frozen=True, eq=False)
class AirsModel:
    """Without ``gaps`` of its own, it uses the shipped weights.

    It is ``simulated`` if any of what it learnt from was made up by the simulator, and has
    ``simulated_gaps`` if the spectra without gaps were.
    """

    cleaning: CleaningModel
    gaps: GapWeights | None = None
    shift: ShiftCoefficients | None = None
    simulated: bool = False
    simulated_gaps: bool = False

    @property
    def gap_weights(self) -> GapWeights:
        return self.gaps or shipped_gap_weights()

    @property
    def warnings(self) -> list[str]:
        return [*self.cleaning.warnings, *self.gap_weights.warnings]

    def to_json(self) -> dict[str, Any]:
        return {
            **self.cleaning.to_json(),
            "gap_error": rms(self.gap_weights.error),
            "own_gaps": self.gaps is not None,
            "shift": self.shift is not None,
            "simulated": self.simulated,
        }

    def save(self, path: Path) -> None:
        with replacing(path, "cleaning model") as temporary, open_hdf5(temporary, "w") as file:
            self.cleaning.write(file)
            file.attrs.update(simulated=self.simulated, simulated_gaps=self.simulated_gaps)
            if self.gaps:
                write_arrays(file.create_group("gaps"), self.gaps)
                file.attrs["gap_warnings"] = to_json(warnings_to_json(self.gaps.warnings))
            if self.shift:
                write_arrays(file.create_group("shift"), self.shift)

    @classmethod
    def load(cls, path: Path) -> "AirsModel":
        """Also one that 'clean train' made of spectra on the 2378 channels."""
        cleaning = CleaningModel.load(path)
        places = channel_places(l1b_wavenumbers(), cleaning.wavenumber, f"The model {path}", "AIRS")
        if not isinstance(places, slice):
            raise InputError(f"{path}: its channels are not in Level 1B's order. Use 'airs train'.")
        with open_stored(path, KIND, VERSION) as file:
            gaps = read_arrays(file, "gaps", GapWeights) if "gaps" in file else None
            if gaps and (coded := file.attrs.get("gap_warnings")):
                gaps = replace(gaps, warnings=warnings_from_json(json.loads(coded)))
            shift = read_arrays(file, "shift", ShiftCoefficients) if "shift" in file else None
            simulated = bool(file.attrs.get("simulated"))
            simulated_gaps = bool(gaps and file.attrs.get("simulated_gaps", simulated))
        return cls(completed(cleaning), gaps, shift, simulated, simulated_gaps)


def completed(model: CleaningModel, computed: ComputedLines | None = None) -> CleaningModel:
    """With the first pass in place of interpolation, and a warning of what it does poorly."""
    if not (dead := model.channels.interpolated).any():
        return model
    model = with_dead_channels(model, computed or shipped_lines())
    warnings = [each for each in model.warnings if not any(words in each for words in _OUTDATED)]
    if poor := np.count_nonzero(model.channels.scatter[0, dead] > POOR_FILL):
        text = (
            f"{poor} of the {dead.sum()} channels that are dead throughout can be estimated only "
            f"to worse than {POOR_FILL:g} K. Their fills are marked as poor. Granules in which "
            "they work mend that, if 'airs train' gets them; so may a --first-set."
        )
        warnings.append(Notice(text, code="poor-dead-channels", source="airs"))
    return replace(model, warnings=tuple(warnings))


def load_any_model(path: Path) -> AirsModel | CleaningModel:
    with open_stored(path, KIND, VERSION) as file:
        of_airs = "simulated" in file.attrs
    return AirsModel.load(path) if of_airs else CleaningModel.load(path)
