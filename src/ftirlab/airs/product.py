"""The Level 1C file: netCDF-4, with the names of NASA's product."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
from imagecodecs import zlibng_encode

from ftirlab._version import __version__
from ftirlab.airs.carried import PER_FOOTPRINT, PER_GRANULE, PER_SCAN
from ftirlab.airs.clock import time_unit
from ftirlab.airs.filling import Processing
from ftirlab.airs.granule import Granule
from ftirlab.airs.level1c import Level1C
from ftirlab.analysis.cleaning import Doubt, Reason, Verdict
from ftirlab.analysis.cleaning.scale import FILL_VALUE
from ftirlab.core.arrays import Array
from ftirlab.core.hdf5 import open_hdf5
from ftirlab.core.names import readable
from ftirlab.core.units import RADIANCE
from ftirlab.core.writing import replacing
from ftirlab.physics.airs_channels import DETECTORS, L1C_CHANNELS, l1c_sources, l1c_wavenumbers

_CUBE = ("GeoTrack", "GeoXTrack", "Channel")
_MAP, _CHANNEL = _CUBE[:2], _CUBE[2:]
_ABOUT = {
    "title": "AIRS Level 1C radiances, cleaned and gap-filled by ftirlab",
    "comment": "Made without JPL's tables. This is not NASA's operational product.",
    "source": f"ftirlab {__version__}",
}
# What NeN and AB_Weight hold for a value that no detector gave.
_NO_NOISE, _NO_SIDE = 999.0, -1


@contextmanager
def writing_level1c(path: Path, granule: Granule) -> Iterator["Level1CFile"]:
    """The file appears when the block ends, together with any that were written within it."""
    with replacing(path) as temporary, open_hdf5(temporary, "w", h5netcdf.File) as file:
        file.attrs.update(_ABOUT)
        sizes = dict(zip(_CUBE, (*granule["state"].shape, L1C_CHANNELS), strict=True))
        file.dimensions = sizes | {"L1bChannel": DETECTORS}
        cubes = _declare_cubes(file)
        with open_hdf5(temporary, "r+") as same:
            level1c = Level1CFile(file, {name: same[name] for name in cubes}, granule)
            yield level1c
        _write_channels(file, level1c.synthesized)
        inhomo850, verdict = map(np.concatenate, zip(*level1c.maps, strict=True))
        _write_footprints(file, inhomo850, verdict, granule)


class Level1CFile:
    """Takes the parts of a granule in their order. Each scan of a cube is one chunk of HDF5."""

    def __init__(self, file: h5netcdf.File, cubes: Mapping[str, Any], granule: Granule) -> None:
        self._file, self._cubes, self._scans = file, cubes, 0
        self._noise = _of_the_detectors(granule["NeN"].astype(np.float32), _NO_NOISE)
        # AB_State repeats its three choices of sides at each lower quality.
        self._sides = _of_the_detectors((granule["ExcludedChans"] % 3).astype(np.int8), _NO_SIDE)
        self.synthesized = np.zeros(L1C_CHANNELS, np.int32)
        self.maps: list[tuple[Array, Array]] = []

    def add(self, part: Level1C) -> None:
        made_up = part.reason != 0
        cubes = {
            "radiances": part.radiance,
            "fill_uncertainty": part.fill_uncertainty,
            "L1cProc": part.processing,
            "L1cSynthReason": part.reason,
            "doubt": part.doubt,
            "NeN": np.where(made_up, np.float32(_NO_NOISE), self._noise),
            "AB_Weight": np.where(made_up, np.int8(_NO_SIDE), self._sides),
        }
        for name, scans in cubes.items():
            cube = self._cubes[name]
            is_packed = bool(cube.compression)
            for scan, values in enumerate(np.ascontiguousarray(scans, cube.dtype), self._scans):
                raw = values.reshape(-1).view(np.uint8).data
                # zlib-ng packs thrice as fast as HDF5's own filter.
                chunk = zlibng_encode(raw, level=1) if is_packed else raw
                cube.id.write_direct_chunk((scan, 0, 0), chunk)
        self._scans += len(made_up)
        self.synthesized += made_up.sum(axis=(0, 1), dtype=np.int32)
        self.maps.append((part.inhomo850, part.verdict))

    def describe(self, attributes: Mapping[str, str]) -> None:
        self._file.attrs.update({key: readable(text) for key, text in attributes.items()})


def _of_the_detectors(values: Array, otherwise: float) -> Array:
    """On the channels of Level 1C."""
    padded = np.full(l1c_sources().max() + 1, otherwise, values.dtype)
    padded[:DETECTORS] = values
    return np.asarray(padded[l1c_sources()])


def _declare_cubes(file: h5netcdf.File) -> list[str]:
    unit, where = {"units": RADIANCE}, {"coordinates": "Time Latitude Longitude nominal_freq"}
    sides = {"flag_values": np.arange(_NO_SIDE, 3, dtype="i1"), "flag_meanings": "none both a b"}
    cubes: dict[str, tuple[str, str, Mapping[str, Any]]] = {
        "radiances": ("f4", "radiance", unit | where),
        "fill_uncertainty": (
            "f4",
            "standard deviation of a made-up radiance from a measured one",
            unit,
        ),
        "L1cProc": ("u1", "what was done", _flags(Processing, "masks")),
        "L1cSynthReason": ("u1", "why it was made up", _flags(Reason)),
        "doubt": ("u1", "what speaks against it", _flags(Doubt)),
        "NeN": ("f4", f"noise for a scene of 250 K; {_NO_NOISE:g} for a made-up value", unit),
        "AB_Weight": ("i1", "sides of the detector that were used", sides),
    }
    chunks = (1, *(file.dimensions[axis].size for axis in _CUBE[1:]))
    for name, (kind, text, more) in cubes.items():
        variable = file.create_variable(
            name,
            _CUBE,
            kind,
            chunks=chunks,
            # The others change little between spectra. Radiances hold noise, which does not pack.
            compression=None if name == "radiances" else 1,
            fillvalue=np.float32(FILL_VALUE) if kind == "f4" else None,
        )
        variable.attrs.update(long_name=text, **more)
    return list(cubes)


def _write_channels(file: h5netcdf.File, synthesized: Array) -> None:
    sources = l1c_sources()
    _add(file, "nominal_freq", _CHANNEL, l1c_wavenumbers(), "wavenumber", units="cm-1")
    numbers = (sources + 1).astype(np.int16)
    _add(file, "ChanID", _CHANNEL, numbers, "Level 1B channel, or above 2378 in a gap")
    places = np.full(sources.max() + 1, -1, np.int16)
    places[sources] = np.arange(sources.size) + 1
    text = "Level 1C channel, from 1; -1 if it was dropped"
    _add(file, "ChanMapL1b", ("L1bChannel",), places[:DETECTORS], text)
    _add(file, "L1cNumSynth", _CHANNEL, synthesized, "number of values that were made up")


def _write_footprints(
    file: h5netcdf.File, inhomo850: Array, verdict: Array, granule: Granule
) -> None:
    inhomogeneity = np.nan_to_num(inhomo850, nan=FILL_VALUE)
    about = {"units": "K", "coordinates": "Time Latitude Longitude"}
    _add(file, "Inhomo850", _MAP, inhomogeneity, "distortion by an uneven scene", **about)
    _add(file, "verdict", _MAP, verdict, "likeness to the training set", **_flags(Verdict))
    for fields, axes in ((PER_FOOTPRINT, _MAP), (PER_SCAN, _MAP[:1])):
        for name in filter(granule.has, fields):
            text, unit = fields[name]
            unit = time_unit(granule[name]) if name == "Time" else unit
            _add(file, name, axes, granule[name], text, units=unit)
    file.attrs.update({name: granule[name][0] for name in filter(granule.has, PER_GRANULE)})


def _add(
    file: h5netcdf.File, name: str, axes: tuple[str, ...], values: Array, text: str, **more: Any
) -> None:
    can_lack = values.dtype.kind == "f" and axes != _CHANNEL
    fill = values.dtype.type(FILL_VALUE) if can_lack else None
    variable = file.create_variable(name, axes, data=values, fillvalue=fill)
    variable.attrs.update(long_name=text, **more)


def _flags(members: Iterable[Enum], kind: str = "values") -> dict[str, Any]:
    """As the CF conventions describe them."""
    return {
        f"flag_{kind}": np.array([each.value for each in members], np.uint8),
        "flag_meanings": " ".join(each.name.lower() for each in members),
    }
