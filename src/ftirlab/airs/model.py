"""A cleaning model of the channels of AIRS, with the tables that Level 1C adds to it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ftirlab.airs.gaps import GapWeights
from ftirlab.airs.shift import ShiftCoefficients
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
from ftirlab.core.notice import Notice
from ftirlab.core.stored import open_stored
from ftirlab.core.writing import replacing
from ftirlab.physics.airs_channels import l1b_wavenumbers

_NO_GAPS = Notice(
    "The model has no gap weights, so the 331 gap channels stay empty. They need a few hundred "
    "varied spectra without gaps, such as IASI's: give them to 'airs train' with --gaps.",
    code="no-gap-weights",
    source="airs",
)


@dataclass(frozen=True, eq=False)
class AirsModel:
    """It is ``simulated`` if any of what it learnt from was made up by the simulator."""

    cleaning: CleaningModel
    gaps: GapWeights | None = None
    shift: ShiftCoefficients | None = None
    simulated: bool = False

    @property
    def warnings(self) -> list[str]:
        return [*self.cleaning.warnings, *(self.gaps.warnings if self.gaps else [_NO_GAPS])]

    def to_json(self) -> dict[str, Any]:
        return {
            **self.cleaning.to_json(),
            "gap_error": rms(self.gaps.error) if self.gaps else None,
            "shift": self.shift is not None,
            "simulated": self.simulated,
        }

    def save(self, path: Path) -> None:
        with replacing(path, "cleaning model") as temporary, open_hdf5(temporary, "w") as file:
            self.cleaning.write(file)
            file.attrs["simulated"] = self.simulated
            if self.gaps:
                write_arrays(file.create_group("gaps"), self.gaps)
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
            shift = read_arrays(file, "shift", ShiftCoefficients) if "shift" in file else None
            return cls(cleaning, gaps, shift, bool(file.attrs.get("simulated")))


def load_any_model(path: Path) -> AirsModel | CleaningModel:
    with open_stored(path, KIND, VERSION) as file:
        of_airs = "simulated" in file.attrs
    return AirsModel.load(path) if of_airs else CleaningModel.load(path)
