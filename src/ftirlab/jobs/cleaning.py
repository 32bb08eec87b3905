"""Training and applying the cleaner on files of any size."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ftirlab.analysis.cleaning import CleaningLimits, CleaningModel, clean, train_cleaning
from ftirlab.analysis.cleaning.buddies import module_medians
from ftirlab.analysis.cleaning.flags import Tally
from ftirlab.analysis.cleaning.scale import nan_for_missing
from ftirlab.analysis.cleaning.train import module_numbers
from ftirlab.analysis.cleaning.training_set import choose, contrast_tags
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import RADIANCE
from ftirlab.core.writing import write_text
from ftirlab.formats.npz import SpectraFile, is_npz, write_blocks
from ftirlab.formats.text.headings import OUR_AXIS
from ftirlab.formats.text.writer import format_columns
from ftirlab.jobs.spectrum_sets import (
    Block,
    Progress,
    blocks_of,
    no_progress,
    on_the_same_channels,
)
from ftirlab.physics.radiation import brightness_temperature

_MOST_SPECTRA, _MOST_VALUES = 20_000, 50_000_000
_CONTRASTS, _CONTRAST_BINS = 5, 12


@dataclass(frozen=True, eq=False)
class Sample:
    """The spectra chosen for training, of so many ``offered``."""

    wavenumber: Array
    radiance: Array
    offered: int


def sample(
    read: Callable[[str], Iterable[Block]],
    most: int | None,
    describe: Callable[[Block], Array],
    to_tags: Callable[[Array], Array] = lambda features: features,
) -> Sample:
    """Hold only a few numbers of each spectrum, choose by them, and read again if need be.

    ``read`` is told what the pass is for. ``describe`` gives the numbers, and ``to_tags`` turns
    those of all spectra into the tags that the choice is spread over.
    """
    held: list[Array] = []
    features, count = [], 0
    for block in read("Reading"):
        wavenumber, count = block.wavenumber, count + len(block.radiance)
        most = most or min(_MOST_SPECTRA, _MOST_VALUES // wavenumber.size)
        features.append(describe(block))
        held.append(block.radiance)
        if count > most:
            held.clear()
    if not count or most is None:
        raise InputError("There are no usable spectra to train on.")
    if count <= most:
        return Sample(wavenumber, np.concatenate(held, dtype=np.float32), count)
    chosen = choose(to_tags(np.concatenate(features)), most)
    radiance, start = np.empty((most, wavenumber.size), np.float32), 0
    for block in read("Choosing"):
        first, last = np.searchsorted(chosen, [start, start + len(block.radiance)])
        radiance[first:last] = block.radiance[chosen[first:last] - start]
        start += len(block.radiance)
    if start < count:
        raise InputError("The training files changed while they were read. Try again.")
    return Sample(wavenumber, radiance, count)


def untagged(block: Block) -> Array:
    return np.zeros((len(block.radiance), 1), np.int8)


def medians_of(block: Block, module: Array) -> Array:
    """Each spectrum's median brightness temperature in each module."""
    radiance = nan_for_missing(block.radiance)
    temperature = brightness_temperature(block.wavenumber, radiance).astype(np.float32)
    return module_medians(temperature, module)


def train_from_files(
    paths: Sequence[Path],
    *,
    components: int,
    most: int | None,
    diverse: bool,
    progress: Progress = no_progress,
) -> tuple[CleaningModel, int]:
    """The model, and the number of spectra that were offered."""
    first = SpectraFile(paths[0]) if is_npz(paths[0]) else None
    labels = first.array("module") if first and "module" in first.names else None

    def tags(medians: Array) -> Array:
        lit = np.flatnonzero(np.isfinite(medians).any(axis=0))
        some = [each[each.size // 2] for each in np.array_split(lit, _CONTRASTS) if each.size]
        return contrast_tags(medians, dict.fromkeys(some, _CONTRAST_BINS))

    def medians(block: Block) -> Array:
        return medians_of(block, module_numbers(block.wavenumber, labels))

    def read(purpose: str) -> Iterator[Block]:
        return on_the_same_channels(progress(paths, purpose))

    chosen = sample(read, most, medians, tags) if diverse else sample(read, most, untagged)
    try:
        model = train_cleaning(
            chosen.wavenumber, chosen.radiance, components=components, module=labels
        )
    except InputError as error:
        named = f"{paths[0]} and the others" if len(paths) > 1 else paths[0]
        raise InputError(f"{named}: {error}") from None
    return model, chosen.offered


def clean_files(
    paths: Sequence[Path],
    model: CleaningModel,
    target: Path,
    limits: CleaningLimits,
    progress: Progress = no_progress,
) -> Tally:
    """Into one .npz file, or a single spectrum into a .csv file."""
    if target.suffix.lower() not in (".npz", ".csv"):
        raise InputError(f"{target}: end the name with .npz, or for one spectrum with .csv.")
    blocks = on_the_same_channels(progress(paths, "Cleaning"), _reader(paths, model))
    if not (first := next(blocks, None)):
        raise InputError(f"{paths[0]} holds no scenes to clean.")
    tally = Tally(first.wavenumber)

    def cleaned(block: Block) -> dict[str, Array]:
        result = clean(model, block.wavenumber, block.radiance, **limits.to_json())
        tally.add(result.reason, result.verdict, result.doubt)
        written = ("radiance", "reason", "verdict", "fill_uncertainty", "doubt")
        return {name: getattr(result, name) for name in written} | block.about

    if target.suffix.lower() == ".npz":
        beside = SpectraFile(paths[0]) if len(paths) == 1 and is_npz(paths[0]) else None
        wavenumber = beside.wavenumber if beside else first.wavenumber
        write_blocks(target, wavenumber, map(cleaned, chain([first], blocks)), beside)
    elif len(first.radiance) == 1 and not next(blocks, None):
        result, order = cleaned(first), np.argsort(first.wavenumber)
        columns = first.wavenumber, result["radiance"][0], result["reason"][0]
        named = zip((OUR_AXIS, f"radiance [{RADIANCE}]", "reason"), columns, strict=True)
        write_text(target, format_columns({name: values[order] for name, values in named}))
    else:
        raise InputError(f"{target}: a .csv file holds one spectrum. End the name with .npz.")
    return tally


def doubts_left_out(tally: Tally, target: Path) -> list[Notice]:
    """A .csv file keeps the three columns that programs expect of it."""
    text = (
        f"{tally.doubted.total()} values are doubted, and a .csv file does not show which. "
        "Write an .npz file to get the doubts and the uncertainties."
    )
    applies = tally.doubted and target.suffix.lower() == ".csv"
    return [Notice(text, code="doubts-left-out", source="cleaning")] if applies else []


def _reader(paths: Sequence[Path], model: CleaningModel) -> Callable[[Path], Iterator[Block]]:
    """It checks the channels, and among several files notes which each spectrum came from."""
    numbers = {path: number for number, path in enumerate(paths)}

    def read(path: Path) -> Iterator[Block]:
        for block in blocks_of(path):
            model.match(block.wavenumber, str(path))
            if len(paths) > 1:  # in double precision, which holds the values of any of them
                source = {"file": np.full(len(block.radiance), numbers[path])}
                block = Block(block.wavenumber, block.radiance.astype(float), source)
            yield block

    return read
