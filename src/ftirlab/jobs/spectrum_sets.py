"""Radiances from .npz files, runs and spectrum files, as blocks of (spectrum, channel)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ftirlab.analysis.cleaning.model import channel_places
from ftirlab.analysis.cleaning.spectra import as_spectra
from ftirlab.analysis.radiance import default_band, usable_radiance
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.stored import stored_kind
from ftirlab.experiment.replay import recorded_radiances
from ftirlab.formats import MeasurementFile
from ftirlab.formats.npz import SpectraFile, is_npz
from ftirlab.formats.reading import as_spectrum

_VALUES_IN_BLOCK = 4_000_000
_SPECTRA_IN_BLOCK = 200

Progress = Callable[[Sequence[Path], str], Iterable[Path]]


def no_progress(paths: Sequence[Path], description: str) -> Iterable[Path]:
    return paths


@dataclass(frozen=True, eq=False)
class Block:
    """``about`` has further arrays, with one entry for each spectrum."""

    wavenumber: Array
    radiance: Array
    about: dict[str, Array] = field(default_factory=dict)


def blocks_of(path: Path) -> Iterator[Block]:
    if is_npz(path):
        arrays = SpectraFile(path)
        for radiance in arrays.blocks(_VALUES_IN_BLOCK):
            yield Block(*as_spectra(arrays.wavenumber, radiance, str(path)))
    elif stored_kind(path) == "run":
        frames = recorded_radiances(path)
        while some := list(islice(frames, _SPECTRA_IN_BLOCK)):
            about = {"frame": np.array([index for index, _ in some])}
            yield _stacked([radiance for _, radiance in some], str(path), about)
    else:
        file = MeasurementFile(path)
        spectra = (as_spectrum(file.read(name)) for name in file.series)
        of_the_sky = (each for each in spectra if each.metadata.get("hatch", "open") == "open")
        while scenes := list(islice(of_the_sky, _SPECTRA_IN_BLOCK)):
            usable_radiance(scenes[0], default_band(scenes[0]))
            yield _stacked(scenes, str(path), {})


def on_the_same_channels(
    paths: Iterable[Path], read: Callable[[Path], Iterable[Block]] = blocks_of
) -> Iterator[Block]:
    """The blocks of several files, in the first one's order of channels."""
    first: tuple[Path, Array] | None = None
    for path in paths:
        for block in read(path):
            first = first or (path, block.wavenumber)
            places = channel_places(first[1], block.wavenumber, str(path), str(first[0]))
            yield Block(first[1], block.radiance[:, places], block.about)


def _stacked(spectra: Sequence[Spectrum], name: str, about: dict[str, Array]) -> Block:
    axis = spectra[0].wavenumber
    if any(not np.array_equal(each.wavenumber, axis) for each in spectra):
        raise InputError(f"{name}: its spectra are not all on one wavenumber grid.")
    return Block(axis[axis > 0], np.array([each.values[axis > 0] for each in spectra]), about)
