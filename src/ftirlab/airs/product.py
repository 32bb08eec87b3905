"""The Level 1C file: netCDF-4, with the names of NASA's product."""

from collections.abc import Iterable, Mapping
from enum import Enum
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
from imagecodecs import zlibng_encode

from ftirlab._version import __version__
from ftirlab.airs.granule import GEOLOCATION, Granule
from ftirlab.airs.level1c import Level1C, Processing
from ftirlab.analysis.cleaning import Reason, Verdict
from ftirlab.analysis.cleaning.scale import FILL_VALUE
from ftirlab.core.arrays import Array
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.names import readable
from ftirlab.core.writing import replacing
from ftirlab.physics.airs_channels import l1c_sources, l1c_wavenumbers

_CUBE = ("GeoTrack", "GeoXTrack", "Channel")
_MAP, _CHANNEL = _CUBE[:2], _CUBE[2:]
_ABOUT = {
    "title": "AIRS Level 1C radiances, cleaned and gap-filled by ftirlab",
    "comment": "Made with tables trained by the user. This is not NASA's operational product.",
    "source": f"ftirlab {__version__}",
}


def write_level1c(
    path: Path, product: Level1C, granule: Granule, attributes: Mapping[str, str]
) -> None:
    with replacing(path) as temporary, open_hdf5(temporary, "w", h5netcdf.File) as file:
        file.attrs.update(_ABOUT | {key: readable(text) for key, text in attributes.items()})
        file.dimensions = dict(zip(_CUBE, product.radiance.shape, strict=True))

        def add(name: str, axes: tuple[str, ...], values: Array, text: str, **more: Any) -> None:
            if axes == _CUBE and values.dtype == np.uint8:
                variable = _packed_flags(file, name, values)
            else:
                can_lack = values.dtype.kind == "f" and axes != _CHANNEL
                fill = values.dtype.type(FILL_VALUE) if can_lack else None
                variable = file.create_variable(name, axes, data=values, fillvalue=fill)
            variable.attrs.update(long_name=text, **more)

        on_map = {"coordinates": "Latitude Longitude"}
        in_cube = {"coordinates": "Latitude Longitude nominal_freq"}
        add("radiances", _CUBE, product.radiance, "radiance", units="mW/(m2 sr cm-1)", **in_cube)
        add("L1cProc", _CUBE, product.processing, "what was done", **_flags(Processing, "masks"))
        add("L1cSynthReason", _CUBE, product.reason, "why it was made up", **_flags(Reason))
        add("nominal_freq", _CHANNEL, l1c_wavenumbers(), "wavenumber", units="cm-1")
        numbers = (l1c_sources() + 1).astype(np.int16)
        add("ChanID", _CHANNEL, numbers, "Level 1B channel, or above 2378 in a gap")
        synthesized = np.count_nonzero(product.reason, axis=(0, 1)).astype(np.int32)
        add("L1cNumSynth", _CHANNEL, synthesized, "number of values that were made up")
        inhomogeneity = np.nan_to_num(product.inhomo850, nan=FILL_VALUE)
        add("Inhomo850", _MAP, inhomogeneity, "distortion by an uneven scene", units="K", **on_map)
        add("verdict", _MAP, product.verdict, "likeness to the training set", **_flags(Verdict))
        for name, (text, unit) in GEOLOCATION.items():
            if name in granule.fields:
                add(name, _MAP, granule[name], text, units=unit)


def _packed_flags(file: h5netcdf.File, name: str, values: Array) -> h5netcdf.Variable:
    """They hardly change between spectra. zlib-ng packs them thrice as fast as HDF5's zlib."""
    chunks = (1, *values.shape[1:])
    variable = file.create_variable(name, _CUBE, values.dtype, chunks=chunks, compression=1)
    with open_hdf5(file.filename, "r+") as same:
        for scan, chunk in enumerate(values):
            same[name].id.write_direct_chunk((scan, 0, 0), zlibng_encode(chunk.tobytes(), level=1))
    return variable


def _flags(members: Iterable[Enum], kind: str = "values") -> dict[str, Any]:
    """As the CF conventions describe them."""
    return {
        f"flag_{kind}": np.array([each.value for each in members], np.uint8),
        "flag_meanings": " ".join(each.name.lower() for each in members),
    }
