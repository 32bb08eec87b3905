"""Training on AIRS granules, and making some up to train on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.airs import training
from ftirlab.airs.convolve import is_l1c_grid
from ftirlab.airs.first_pass import ComputedLines
from ftirlab.airs.gaps import GapTrainer, GapWeights
from ftirlab.airs.granule import is_hdf4, read_granule
from ftirlab.airs.model import AirsModel, completed
from ftirlab.airs.screening import AirsLimits, screen_channels
from ftirlab.airs.shared_faults import leave_out_shared_faults
from ftirlab.airs.shift import ShiftCoefficients, ShiftTrainer
from ftirlab.analysis.cleaning import train_cleaning
from ftirlab.analysis.cleaning.model import channel_places
from ftirlab.analysis.cleaning.scale import nan_for_missing
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError, as_notice
from ftirlab.core.notice import Notice
from ftirlab.core.plugins import load_plugin
from ftirlab.core.writing import together
from ftirlab.formats.npz import SpectraFile, is_npz, write_blocks
from ftirlab.jobs.cleaning import medians_of, sample, untagged
from ftirlab.jobs.spectrum_sets import Block, Progress, blocks_of, no_progress
from ftirlab.physics.airs_channels import (
    l1b_wavenumbers,
    l1c_wavenumbers,
    module_numbers,
)

_SPECTRA_IN_BLOCK = 2000
# Ample for the few components that the first pass takes from them.
_MOST_COMPUTED = 1000


class _Offers:
    """The training spectra of granules and .npz files. A bad granule does not stop the rest."""

    def __init__(self, paths: Sequence[Path], limits: AirsLimits, progress: Progress) -> None:
        self._paths, self._limits, self._progress = paths, limits, progress
        self.failures: dict[Path, InputError] = {}
        self.simulated = False

    def __call__(self, purpose: str) -> Iterator[Block]:
        for path in self._progress(self._paths, purpose):
            if is_hdf4(path):
                yield from self._of_granule(path)
            else:
                self.simulated |= _is_simulated(path)
                yield from _on_the_detectors(path)
        if len(self.failures) == len(set(self._paths)):
            raise self.failures[self._paths[0]]

    def _of_granule(self, path: Path) -> Iterator[Block]:
        try:
            granule = read_granule(path)
        except InputError as error:
            self.failures[path] = error
            return
        self.simulated |= granule.simulated
        health = screen_channels(granule, self._limits).health
        radiance, places = training.training_spectra(granule, health, self._limits)
        if not len(radiance):
            self.failures[path] = InputError(f"{path} has no usable views of the Earth.")
            return
        for start in range(0, len(radiance), _SPECTRA_IN_BLOCK):
            rows = slice(start, start + _SPECTRA_IN_BLOCK)
            yield Block(l1b_wavenumbers(), radiance[rows], {"place": places[rows]})


def _on_the_detectors(path: Path) -> Iterator[Block]:
    for block in blocks_of(path):
        places = channel_places(l1b_wavenumbers(), block.wavenumber, str(path), "AIRS Level 1B")
        radiance = nan_for_missing(block.radiance)[:, places]
        yield Block(l1b_wavenumbers(), radiance, {"place": np.zeros((len(radiance), 3))})


def _is_simulated(path: Path) -> bool:
    return is_npz(path) and "simulated" in SpectraFile(path).names


_SELECTIONS: dict[str, tuple[Callable[[Any], Array], ...]] = {
    "diverse": (lambda block: medians_of(block, module_numbers()), training.module_tags),
    "scenes": (lambda block: training.scene_tags(block.radiance, block.about["place"]),),
    "random": (untagged,),
}


def train_airs(
    paths: Sequence[Path],
    *,
    gap_free: Sequence[Path],
    first_set: Path | None,
    limits: AirsLimits,
    components: int,
    most: int | None,
    select: str,
    progress: Progress = no_progress,
) -> tuple[AirsModel, int]:
    """The model, and the number of spectra that were offered."""
    made_up = {path for path in [*gap_free, first_set] if path and _is_simulated(path)}
    offers = _Offers(paths, limits, progress)
    chosen = sample(offers, most, *_SELECTIONS[select])
    faults = [] if offers.simulated else leave_out_shared_faults(chosen.radiance)
    dead = training.never_measured(chosen.radiance)
    gaps, shift, warnings = (
        _train_gaps(progress(gap_free, "Gap fill"), dead) if gap_free else (None, None, [])
    )
    computed = None
    if first_set:
        spectra = sample(lambda _: _on_the_detectors(first_set), _MOST_COMPUTED, untagged)
        computed = ComputedLines.of(spectra.radiance)
    chosen.radiance[:, dead] = np.nan
    cleaning = train_cleaning(
        chosen.wavenumber, chosen.radiance, components=components, module=module_numbers()
    )
    cleaning = completed(cleaning, computed)
    warnings += [*faults, *cleaning.warnings]
    warnings += [
        as_notice(error, "granule-left-out", "airs", "Left out of training: ")
        for error in offers.failures.values()
    ]
    cleaning = replace(cleaning, warnings=tuple(warnings))
    simulated, simulated_gaps = bool(made_up) or offers.simulated, not made_up.isdisjoint(gap_free)
    return AirsModel(cleaning, gaps, shift, simulated, simulated_gaps), chosen.offered


def _train_gaps(
    paths: Iterable[Path], avoid: Array
) -> tuple[GapWeights, ShiftCoefficients | None, list[str]]:
    """The shift too, if the spectra are fine and wide enough for it."""
    gaps, shift = GapTrainer(avoid), ShiftTrainer()
    fine, refusal = False, None
    for path in paths:
        for block in blocks_of(path):
            try:
                gaps.add(block.wavenumber, block.radiance)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            if not (refusal or is_l1c_grid(block.wavenumber)):
                try:
                    shift.add(block.wavenumber, block.radiance)
                    fine = True
                except InputError as error:
                    refusal = Notice(
                        f"The frequency shift was not trained. {path}: {error}",
                        code="shift-untrained",
                        source="airs",
                    )
    weights = gaps.result()
    return weights, shift.result() if fine and not refusal else None, [refusal] if refusal else []


@together()
def write_simulated(
    folder: Path,
    granules: int,
    scans: int,
    seed: int,
    progress: Callable[[Sequence[int], str], Iterable[int]],
) -> dict[Path, str]:
    """The files written, and what each is. The granule called plume.hdf is not for training."""
    simulator, files = load_plugin("simulations", "airs")(seed), {}
    for number in progress(range(1, granules + 1), "Simulating"):
        granule = simulator.granule((2 * number - 2) % 240 + 1 + (number > 120), scans)
        granule.write(path := folder / granule.name)
        files[path] = "a granule"
    simulator.granule(10, scans, plume=True).write(path := folder / "plume.hdf")
    files[path] = "another granule, with a plume of ammonia"
    simulator.write_properties(path := folder / "properties.anc")
    files[path] = "channel properties, for --properties"
    for name, wavenumber, count, what in (
        ("gaps.npz", l1c_wavenumbers(), 600, "spectra without gaps, for --gaps"),
        ("first.npz", l1b_wavenumbers(), 300, "spectra of every detector, for --first-set"),
    ):
        block = {
            "radiance": simulator.spectra(count, wavenumber),
            "simulated": np.ones(count, bool),
        }
        write_blocks(path := folder / name, wavenumber, iter([block]))
        files[path] = what
    return files
