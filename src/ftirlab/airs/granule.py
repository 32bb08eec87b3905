"""Reading Level 1B granules (AIRIBRAD, version 5), which are HDF4 files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ftirlab.airs.hdf4 import read_fields
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.reading import read_bytes
from ftirlab.physics.airs_channels import DETECTORS, L1C_CHANNELS, l1b_wavenumbers

GEOLOCATION = {
    "Latitude": ("latitude", "degrees_north"),
    "Longitude": ("longitude", "degrees_east"),
    "Time": ("TAI seconds from 1993-01-01, leap seconds included", "s"),
    "scanang": ("scan angle", "degree"),
    "satzen": ("zenith angle of the satellite", "degree"),
    "satazi": ("azimuth of the satellite", "degree"),
    "solzen": ("zenith angle of the Sun", "degree"),
    "solazi": ("azimuth of the Sun", "degree"),
    "landFrac": ("fraction of land", "1"),
    "topog": ("height of the surface", "m"),
    "state": ("0 process, 1 special, 2 erroneous, 3 missing", "1"),
}
"""The fields that a footprint has, with their meaning and unit."""

_PER_CHANNEL = ("NeN", "nominal_freq", "ExcludedChans", "spectral_freq")
_REQUIRED = (*_PER_CHANNEL[:3], "radiances", "CalFlag", "state", "Latitude", "Longitude", "Time")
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
        expected = dict.fromkeys(GEOLOCATION, shape[:2]) | dict.fromkeys(_PER_CHANNEL, shape[2:])
        for name, wanted in (expected | {"CalFlag": shape[::2]}).items():
            if name in fields and fields[name].shape != wanted:
                raise InputError(
                    f"{self.name}: {name} has the shape {fields[name].shape}, and beside these "
                    f"radiances it must be {wanted}."
                )
        if not (np.abs(fields["nominal_freq"] / l1b_wavenumbers() - 1) < _SAME_CHANNEL).all():
            raise InputError(f"{self.name}: its nominal_freq are not the channels of AIRS.")

    def __getitem__(self, name: str) -> Array:
        return self.fields[name]


def is_hdf4(path: Path) -> bool:
    return read_bytes(path, 4) == b"\x0e\x03\x13\x01"


def read_granule(path: Path) -> Granule:
    if not is_hdf4(path):
        raise InputError(f"{path} is not an HDF4 file, as a Level 1B granule (AIRIBRAD) is.")
    fields = read_fields(path, {*_REQUIRED, *GEOLOCATION, *_PER_CHANNEL, "simulated"})
    return Granule(str(path), fields, simulated=fields.pop("simulated", None) is not None)
