"""The Level 1C file: netCDF-4, with the names of NASA's product."""

from collections.abc import Iterable, Iterator, Mapping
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
from ftirlab.core.writing import replacing
from ftirlab.physics.airs_channels import DETECTORS, l1c_sources, l1c_wavenumbers

_CUBE = ("GeoTrack", "GeoXTrack", "Channel")
_MAP, _CHANNEL = _CUBE[:2], _CUBE[2:]
_ABOUT = {
    "title": "AIRS Level 1C radiances, cleaned and gap-filled by ftirlab",
    "comment": "Made without JPL's tables. This is not NASA's operational product.",
    "source": f"ftirlab {__version__}",
}
_RADIANCE = "mW/(m2 sr cm-1)"
# What NeN and AB_Weight hold for a value that no detector gave.
_NO_NOISE, _NO_SIDE = 999.0, -1


def write_level1c(
    path: Path, product: Level1C, granule: Granule, attributes: Mapping[str, str]
) -> None:
    with replacing(path) as temporary, open_hdf5(temporary, "w", h5netcdf.File) as file:
        file.attrs.update(_ABOUT | {key: readable(text) for key, text in attributes.items()})
        sizes = dict(zip(_CUBE, product.radiance.shape, strict=True))
        file.dimensions = sizes | {"L1bChannel": DETECTORS}
        _write_spectra(file, product, granule)
        _write_channels(file, product)
        _write_footprints(file, product, granule)


def _write_spectra(file: h5netcdf.File, product: Level1C, granule: Granule) -> None:
    where = {"coordinates": "Time Latitude Longitude nominal_freq"}
    _add(file, "radiances", _CUBE, product.radiance, "radiance", units=_RADIANCE, **where)
    text = "standard deviation of a made-up radiance from a measured one"
    _add_packed(file, "fill_uncertainty", "f4", product.fill_uncertainty, text, units=_RADIANCE)
    bits = _flags(Processing, "masks")
    _add_packed(file, "L1cProc", "u1", product.processing, "what was done", **bits)
    _add_packed(
        file, "L1cSynthReason", "u1", product.reason, "why it was made up", **_flags(Reason)
    )
    _add_packed(file, "doubt", "u1", product.doubt, "what speaks against it", **_flags(Doubt))

    def of_the_detectors(values: Array, otherwise: float) -> Iterator[Array]:
        padded = np.full(l1c_sources().max() + 1, otherwise, values.dtype)
        padded[:DETECTORS] = values
        return (np.where(scan == 0, padded[l1c_sources()], otherwise) for scan in product.reason)

    noise = of_the_detectors(granule["NeN"].astype(np.float32), _NO_NOISE)
    text = f"noise for a scene of 250 K; {_NO_NOISE:g} for a made-up value"
    _add_packed(file, "NeN", "f4", noise, text, units=_RADIANCE)
    # AB_State repeats its three choices of sides at each lower quality.
    sides = of_the_detectors((granule["ExcludedChans"] % 3).astype(np.int8), _NO_SIDE)
    meanings = {"flag_values": np.arange(_NO_SIDE, 3, dtype="i1"), "flag_meanings": "none both a b"}
    _add_packed(file, "AB_Weight", "i1", sides, "sides of the detector that were used", **meanings)


def _write_channels(file: h5netcdf.File, product: Level1C) -> None:
    sources = l1c_sources()
    _add(file, "nominal_freq", _CHANNEL, l1c_wavenumbers(), "wavenumber", units="cm-1")
    numbers = (sources + 1).astype(np.int16)
    _add(file, "ChanID", _CHANNEL, numbers, "Level 1B channel, or above 2378 in a gap")
    places = np.full(sources.max() + 1, -1, np.int16)
    places[sources] = np.arange(sources.size) + 1
    text = "Level 1C channel, from 1; -1 if it was dropped"
    _add(file, "ChanMapL1b", ("L1bChannel",), places[:DETECTORS], text)
    synthesized = np.count_nonzero(product.reason, axis=(0, 1)).astype(np.int32)
    _add(file, "L1cNumSynth", _CHANNEL, synthesized, "number of values that were made up")


def _write_footprints(file: h5netcdf.File, product: Level1C, granule: Granule) -> None:
    inhomogeneity = np.nan_to_num(product.inhomo850, nan=FILL_VALUE)
    about = {"units": "K", "coordinates": "Time Latitude Longitude"}
    _add(file, "Inhomo850", _MAP, inhomogeneity, "distortion by an uneven scene", **about)
    _add(file, "verdict", _MAP, product.verdict, "likeness to the training set", **_flags(Verdict))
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


def _add_packed(
    file: h5netcdf.File, name: str, kind: str, scans: Iterable[Array], text: str, **more: Any
) -> None:
    """A cube that changes little between spectra. zlib-ng packs it thrice as fast as HDF5."""
    chunks = (1, *(file.dimensions[axis].size for axis in _CUBE[1:]))
    fill = np.float32(FILL_VALUE) if kind == "f4" else None
    variable = file.create_variable(name, _CUBE, kind, chunks=chunks, compression=1, fillvalue=fill)
    variable.attrs.update(long_name=text, **more)
    with open_hdf5(file.filename, "r+") as same:
        for scan, values in enumerate(scans):
            packed = zlibng_encode(values.astype(kind, copy=False).tobytes(), level=1)
            same[name].id.write_direct_chunk((scan, 0, 0), packed)


def _flags(members: Iterable[Enum], kind: str = "values") -> dict[str, Any]:
    """As the CF conventions describe them."""
    return {
        f"flag_{kind}": np.array([each.value for each in members], np.uint8),
        "flag_meanings": " ".join(each.name.lower() for each in members),
    }
