"""Reading Level 1B granules (AIRIBRAD, version 5), which are HDF4 files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ftirlab.airs.carried import PER_FOOTPRINT, PER_GRANULE, PER_SCAN
from ftirlab.airs.hdf4 import read_fields
from ftirlab.analysis.cleaning.scale import is_missing
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.reading import read_bytes
from ftirlab.physics.airs_channels import DETECTORS, L1C_CHANNELS, l1b_wavenumbers

_PER_CHANNEL = ("NeN", "nominal_freq", "ExcludedChans", "spectral_freq")
_REQUIRED = (*_PER_CHANNEL[:3], "radiances", "CalFlag", "state", "Latitude", "Longitude", "Time")
_USED = (*_REQUIRED, "spectral_freq", "solzen", "landFrac")
_SAME_CHANNEL = 1e-4  # of the wavenumber: a quarter of the step


@dataclass(frozen=True, eq=False)
class Granule:
    """Fields by their names in the file. Radiances are (scan, footprint, channel)."""

    name: str
    fields: Mapping[str, Array]
    simulated: bool = False

    def __post_init__(self) -> None:
        fields = self.fields
        shape = fields["radiances"].shape if "radiances" in fields else None
        if shape and (len(shape) != 3 or shape[2] != DETECTORS or not all(shape)):
            hint = " It is Level 1C already." if shape[-1] == L1C_CHANNELS else ""
            raise InputError(
                f"{self.name}: its radiances have the shape {shape}, and those of Level 1B have "
                f"{DETECTORS} channels: (scan, footprint, {DETECTORS}).{hint}"
            )
        if not shape or set(_REQUIRED) - set(fields):
            lacking = ", ".join(name for name in _REQUIRED if name not in fields)
            raise InputError(
                f"{self.name} lacks the field {lacking}. It must be a whole Level 1B granule "
                "(AIRIBRAD), not a subset."
            )
        for name, wanted in self._shapes().items():
            if name in _USED and name in fields and fields[name].shape != wanted:
                raise InputError(
                    f"{self.name}: {name} has the shape {fields[name].shape}, and beside these "
                    f"radiances it must be {wanted}."
                )
        if not (np.abs(self.nominal / l1b_wavenumbers() - 1) < _SAME_CHANNEL).all():
            raise InputError(f"{self.name}: its nominal_freq are not the channels of AIRS.")

    @property
    def nominal(self) -> Array:
        """``nominal_freq``. The channels are fixed, so the known ones stand in for -9999."""
        stated = self.fields["nominal_freq"]
        return np.where(is_missing(stated), l1b_wavenumbers(), stated)

    def has(self, name: str) -> bool:
        """In the shape that the field should have."""
        return name in self.fields and self.fields[name].shape == self._shapes()[name]

    @property
    def warnings(self) -> list[Notice]:
        odd = [name for name in self._shapes() if name in self.fields and not self.has(name)]
        texts = {}
        if odd:
            texts["field-left-out"] = (
                f"Not copied, since the shape does not suit the radiances: {', '.join(odd)}."
            )
        if withheld := np.count_nonzero(self["state"]):
            texts["footprints-withheld"] = (
                f"{withheld} of {self['state'].size} footprints have a state other than 0, so they "
                "are no sound views of the Earth. They count as empty, and are not processed."
            )
        if (unknown := np.count_nonzero(~(self["NeN"] > 0))) > DETECTORS / 2:
            texts["noise-unknown"] = (
                f"The field NeN gives no noise for {unknown} of the {DETECTORS} channels, so they "
                "count as bad. The instrument may not have been calibrated at that time."
            )
        return [Notice(text, code=code, source="airs") for code, text in texts.items()]

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        shape = self.fields["radiances"].shape
        return {
            **dict.fromkeys(PER_FOOTPRINT, shape[:2]),
            **dict.fromkeys(PER_SCAN, shape[:1]),
            **dict.fromkeys(PER_GRANULE, (1,)),
            **dict.fromkeys(_PER_CHANNEL, shape[2:]),
            "CalFlag": shape[::2],
        }

    def __getitem__(self, name: str) -> Array:
        return self.fields[name]


def is_hdf4(path: Path) -> bool:
    return read_bytes(path, 4) == b"\x0e\x03\x13\x01"


def read_granule(path: Path) -> Granule:
    if not is_hdf4(path):
        raise InputError(f"{path} is not an HDF4 file, as a Level 1B granule (AIRIBRAD) is.")
    fields = read_fields(path, {*_USED, *PER_FOOTPRINT, *PER_SCAN, *PER_GRANULE, "simulated"})
    return Granule(str(path), fields, simulated=fields.pop("simulated", None) is not None)
